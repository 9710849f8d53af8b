"""One model's outputs as functions of its inputs, each by the regression that predicts held-out runs best."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from epibound._methods.surrogates.gaussian_process import MOST_CENTRES, GaussianProcess
from epibound._methods.surrogates.network import Network
from epibound._methods.surrogates.plateaus import Plateaus
from epibound._methods.surrogates.polynomial import Basis, Polynomial, degrees, monomials
from epibound._methods.surrogates.regimes import Regimes

Map = Callable[[Callable[[Any], Any], Iterable[Any]], list[Any]]

# Errors as shares of an output's spread, below which a costlier kind of regression is not tried.
_ENOUGH_FOR_POLYNOMIAL = 2e-4
_ENOUGH_FOR_PROCESS = 3e-3
_ENOUGH_FOR_SMOOTH = 0.04


class Scaling:
    """Inputs brought to a spread of one, some after taking logarithms."""

    def __init__(self, x: np.ndarray, logged: np.ndarray) -> None:
        self.logged, self.floor = logged, x.min(axis=0)[logged] / 1e3
        x = self._logs(x)
        self.centre, self.spread = x.mean(axis=0), x.std(axis=0) + 1e-300

    def _logs(self, x: np.ndarray) -> np.ndarray:
        if self.logged.any():
            x = x.copy()
            x[:, self.logged] = np.log(np.maximum(x[:, self.logged], self.floor))
        return x

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return (self._logs(x) - self.centre) / self.spread


@dataclass(frozen=True, eq=False)
class Fit:
    scaling: Scaling
    model: Polynomial | GaussianProcess | Network | Regimes
    ceiling: float | None = None  # set if the model fits the logarithm of the output
    column: int | None = None  # of a network's outputs

    def restore(self, raw: np.ndarray) -> np.ndarray:
        raw = raw if self.column is None else raw[:, self.column]
        return raw if self.ceiling is None else np.exp(np.minimum(raw, self.ceiling))

    @property
    def held_out(self) -> np.ndarray:
        return self.restore(self.model.held_out)


class Regression:
    def __init__(self, x: np.ndarray, y: np.ndarray, spread_over: Map, *, quick: bool = False) -> None:
        """With `quick`, many outputs do not each get a regression that is slow to predict with."""
        self.x, positive = x, x.min(axis=0) > 0
        self.raw = Scaling(x, np.zeros(x.shape[1], bool))
        self.power_law = Scaling(x, positive)
        # A positive input with a long tail, such as a lognormal one, is better resolved on a logarithmic scale.
        self.even = Scaling(x, positive & _long_tailed(x))
        basis = cache(lambda scaling, degree: Basis(scaling(x), degree))
        self.fits = [self._polynomial(column, basis) for column in y.T]
        size, dimensions = x.shape
        each = not quick or y.shape[1] * min(size, MOST_CENTRES) <= 3 * MOST_CENTRES or size < 150
        # Many inputs make a long search, which cannot afford a process for each of many outputs.
        affordable = dimensions <= 12 or size <= (1500 if y.shape[1] <= 2 else 150)
        if each and dimensions and size >= dimensions + 4 and affordable:
            self._try_each(self._process, y, _ENOUGH_FOR_POLYNOMIAL, spread_over)
        if dimensions and size >= 80 and (rough := self._rough(y, _ENOUGH_FOR_PROCESS)):
            self._try_network(y, rough)
        if each and dimensions and size >= 8 * (dimensions + 1):
            self._try_each(
                lambda column: Fit(self.even, Regimes(self.even(x), column)), y, _ENOUGH_FOR_SMOOTH, spread_over
            )
        self.plateaus = [Plateaus(x, column, fit.held_out) for column, fit in zip(y.T, self.fits, strict=True)]
        self.held_out = np.column_stack(
            [each.snap(fit.held_out) for each, fit in zip(self.plateaus, self.fits, strict=True)]
        )
        del self.x

    def predict(self, x: np.ndarray, blur: float = 1.0) -> list[np.ndarray]:
        scaled = {scaling: scaling(x) for scaling in {fit.scaling for fit in self.fits}}
        bases = {(fit.scaling, fit.model.degree) for fit in self.fits if isinstance(fit.model, Polynomial)}
        terms = {(scaling, degree): monomials(scaled[scaling], degree) for scaling, degree in bases}
        raw: dict[object, np.ndarray] = {}
        for model, scaling in {fit.model: fit.scaling for fit in self.fits}.items():
            if isinstance(model, Polynomial):
                raw[model] = model.coefficients @ terms[scaling, model.degree]
            else:
                raw[model] = model.predict(scaled[scaling], *([blur] if isinstance(model, Regimes) else []))
        smooth = [fit.restore(raw[fit.model]) for fit in self.fits]
        return smooth if blur > 1 else [each.snap(y) for each, y in zip(self.plateaus, smooth, strict=True)]

    def _try_each(self, make: Callable[[np.ndarray], Fit], y: np.ndarray, enough: float, spread_over: Map) -> None:
        rough = self._rough(y, enough)
        for j, fit in zip(rough, spread_over(make, y.T[rough]), strict=True):
            if _error(fit.held_out, y[:, j]) < 0.9 * _error(self.fits[j].held_out, y[:, j]):
                self.fits[j] = fit

    def _rough(self, y: np.ndarray, enough: float) -> list[int]:
        return [j for j, fit in enumerate(self.fits) if _error(fit.held_out, y[:, j]) > enough * y[:, j].std() > 0]

    def _polynomial(self, y: np.ndarray, basis: Callable[[Scaling, int], Basis]) -> Fit:
        forms: list[tuple[Scaling, np.ndarray, float | None]] = [(self.raw, y, None)]
        if (y > 0).all():
            forms += [(scaling, np.log(y), np.log(y.max()) + 7) for scaling in (self.raw, self.power_law)]
        fits = (
            Fit(scaling, Polynomial(basis(scaling, degree), target), ceiling)
            for degree in degrees(self.x.shape[1], len(y))
            for scaling, target, ceiling in forms
        )
        best = next(fits)
        while (least := _error(best.held_out, y)) > 1e-9 * y.std() > 0 and (fit := next(fits, None)):
            if _error(fit.held_out, y) < 0.9 * least:
                best = fit
        return best

    def _process(self, y: np.ndarray) -> Fit:
        x = self.even(self.x)
        fits = [Fit(self.even, GaussianProcess(x, y))]
        if _peaked(y):
            fits.append(Fit(self.even, GaussianProcess(x, np.log(y)), np.log(y.max()) + 2))
        return min(fits, key=lambda fit: _error(fit.held_out, y))

    def _try_network(self, y: np.ndarray, rough: list[int]) -> None:
        logged = [_peaked(y[:, j]) for j in rough]
        targets = [np.log(y[:, j]) if log else y[:, j] for j, log in zip(rough, logged, strict=True)]
        network = Network(self.even(self.x), np.column_stack(targets))
        rows = network.tested
        for column, (j, log) in enumerate(zip(rough, logged, strict=True)):
            fit = Fit(self.even, network, np.log(y[:, j].max()) + 2 if log else None, column)
            if _error(fit.held_out[rows], y[rows, j]) < _error(self.fits[j].held_out[rows], y[rows, j]):
                self.fits[j] = fit


def _error(predicted: np.ndarray, y: np.ndarray) -> float:
    """Between the mean and the root-mean-square error, so that neither the bulk nor a few outliers decide alone."""
    errors = np.abs(predicted - y)
    return float(np.sqrt(errors.mean() * np.sqrt(np.mean(errors**2))))


def _long_tailed(x: np.ndarray) -> np.ndarray:
    """Whether each column is skewed to the right, and its logarithm less so."""

    def skewness(v: np.ndarray) -> np.ndarray:
        return np.mean((v - v.mean(axis=0)) ** 3, axis=0) / (v.std(axis=0) ** 3 + 1e-300)

    raw = skewness(x)
    return (raw > 1) & (np.abs(skewness(np.log(np.maximum(x, 1e-300)))) < raw / 2)


def _peaked(y: np.ndarray) -> bool:
    return bool((y > 0).all() and _long_tailed(y))
