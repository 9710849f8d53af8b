"""The best stand-in for each quantity, judged at runs that it has not seen.

A quantity may be expanded itself, or computed from expansions of the outputs in it. The second is far better for a
maximum of smooth outputs, and the first for the logarithm of a steep one.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from epibound._methods.estimation.estimators import effective_size
from epibound._methods.expansion.cloud import Cloud
from epibound._methods.expansion.designs import Design, Unfit
from epibound._methods.expansion.polynomial import Polynomial
from epibound._methods.problem import Refusal, Statistic

ROUGH = 0.01  # the error, as a share of the standard deviation, from which a fit is no longer taken as it is
ROUNDING = 1e-13

Prediction = tuple[np.ndarray, np.ndarray]  # each member's values, and the shape of the error


@dataclass(frozen=True, eq=False)
class Fit:
    design: Design
    y: np.ndarray
    held_out: np.ndarray  # at each run, the value of the member that has not seen it
    shape: np.ndarray
    over: Callable[[Cloud], Prediction]
    polynomial: Polynomial | None = None  # None if it is computed from the outputs' expansions

    @cached_property
    def weights(self) -> np.ndarray:
        """Of the runs that judge the fit."""
        weights = np.where(np.isnan(self.y), 0.0, self.design.weights)
        return weights / (weights.sum() or 1.0)

    @cached_property
    def size(self) -> float:
        return float(effective_size(self.weights))

    @cached_property
    def residuals(self) -> np.ndarray:
        return np.where(self.weights > 0, self.y - self.held_out, 0.0)

    @property
    def local(self) -> float:
        """The root mean square of the error, if it has its expected shape."""
        return float(np.sqrt(self.weights @ (self.residuals / self.shape) ** 2))

    @cached_property
    def spread(self) -> float:
        """The root mean square of the error. A small sample misses the tails, which the shape then supplies."""
        seen = float(self.weights @ self.residuals**2)
        unseen = max(self.local**2 - seen, 0.0) * min(50 / max(self.size, 1), 1.0)
        return float(np.sqrt(max(seen + unseen, self.polynomial.disagreement if self.polynomial else 0.0)))

    @cached_property
    def error(self) -> float:
        """As a share of the quantity's standard deviation; NaN if too few runs can judge it."""
        if self.size < 3.5:
            return np.nan
        if self.spread <= ROUNDING * np.nanmax(np.abs(self.y)):
            return 0.0
        y = np.nan_to_num(self.y)
        std = np.sqrt(self.weights @ (y - self.weights @ y) ** 2)
        if self.polynomial and self.size < 30:
            std = max(std, np.sqrt(self.polynomial.variance))
        return float(self.spread / max(std, 1e-3 * self.spread))


class _Reading(dict[str, np.ndarray]):
    """Columns that note which of them are read."""

    def __getitem__(self, name: str) -> np.ndarray:
        self.read.add(name)
        return super().__getitem__(name)

    @cached_property
    def read(self) -> set[str]:
        return set()


class Fitter:
    """One design's fits. The levels of a table differ by a constant only, and share one."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self._known: list[tuple[np.ndarray, Polynomial, Prediction, Callable[[Cloud], Prediction]]] = []

    def direct(self, y: np.ndarray) -> Fit:
        if np.isnan(y).all():
            raise Unfit("has no finite value in any run")
        shift = float(np.nanmedian(y))
        scale = float(np.nanmean(np.abs(y - shift)))
        if scale <= ROUNDING * abs(shift) / len(y):
            scale = 0.0
        unit = (y - shift) / scale if scale else 0 * y
        sign, polynomial, (values, shape), over = self._of_unit(unit)
        scale *= sign

        def scaled(cloud: Cloud) -> Prediction:
            values, shape = over(cloud)
            return shift + scale * values, shape

        held_out = shift + scale * values[self.design.folds, np.arange(len(y))]
        return Fit(self.design, y, held_out, shape, scaled, polynomial.scaled(shift, scale))

    def composed(self, statistic: Statistic) -> Fit | None:
        """None where the quantity is one output as it stands."""
        columns, inputs = _Reading(self.design.columns), self.design.basis.space.inputs
        y = statistic.values(columns)
        if statistic.text in columns and statistic.text not in inputs:
            return None
        parts = {name: self.direct(self.design.columns[name]) for name in sorted(columns.read - set(inputs))}
        held_out = statistic.values({**self.design.columns, **{name: x.held_out for name, x in parts.items()}})

        def over(cloud: Cloud) -> Prediction:
            found = {name: part.over(cloud) for name, part in parts.items()}
            own = {"": cloud.weights, **(cloud.inputs if columns.read & set(inputs) else {})}
            members = range(int(self.design.folds.max()) + 1)
            values = [statistic.values(own | {name: x[0][k] for name, x in found.items()}) for k in members]
            return np.array(values), _joint([shape for _, shape in found.values()], len(cloud.weights))

        if np.isnan(held_out[self.design.weights > 0]).any():
            return None
        return Fit(self.design, y, held_out, _joint([part.shape for part in parts.values()], len(y)), over)

    def _of_unit(self, unit: np.ndarray) -> tuple[int, Polynomial, Prediction, Callable[[Cloud], Prediction]]:
        for other, *rest in self._known:
            for sign in (1, -1):
                if np.allclose(sign * unit, other, rtol=0, atol=1e-11, equal_nan=True):
                    return sign, *rest  # type: ignore[return-value]
        polynomial = self.design.fit(unit)
        found = polynomial, polynomial.predict(self.design.germ), cache(lambda cloud: polynomial.predict(cloud.germ))
        self._known.append((unit, *found))
        return 1, *found


def best_direct(fitters: Sequence[Fitter], statistic: Statistic) -> Fit:
    """Of the designs in order of preference."""
    fits, reasons = [], []
    for fitter in fitters:
        try:
            fits.append(fitter.direct(statistic.values(fitter.design.columns)))
        except Unfit as reason:
            reasons.append(reason)
    if not fits:
        raise Refusal(f"{statistic.text} {reasons[-1]}")
    return _preferred(fits)


def best(fitters: Sequence[Fitter], statistic: Statistic, cloud: Cloud) -> Fit:
    direct, fits = best_direct(fitters, statistic), list[Fit]()
    for fitter in fitters:
        with suppress(Unfit):
            fits += filter(None, [fitter.composed(statistic)])
    # On a tie the outputs know more: of a branch, say, that no run has taken.
    if not fits or (composed := _preferred(fits)).spread > 2 * direct.spread + ROUNDING * np.nanmax(np.abs(direct.y)):
        return direct
    values, own = composed.over(cloud)[0].mean(axis=0), direct.over(cloud)[0].mean(axis=0)
    if np.isnan(values).any():
        return direct
    # Where the two are the same, the coefficients give moments with no sampling error.
    gap = np.sqrt(cloud.weights @ (values - own) ** 2)
    return direct if gap <= 1e-10 * np.sqrt(cloud.weights @ own**2) else composed


def _preferred(fits: Sequence[Fit]) -> Fit:
    """A good grid gives moments far better than its error suggests, so it yields only to a much closer fit."""
    first, *others = fits
    margin = 4 if first.error < ROUGH else 1
    return min([x for x in others if margin * x.spread < first.spread], key=lambda x: x.spread, default=first)


def _joint(shapes: Sequence[np.ndarray], size: int) -> np.ndarray:
    return np.sqrt(np.mean(np.square(shapes), axis=0)) if shapes else np.ones(size)
