"""The epistemic points at which some distribution on the unknown inputs' supports fits the data (Bai et al. 2020)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from epibound._methods.calibration.algorithm import KEPT, Account, Algorithm
from epibound._methods.calibration.calibrate import calibrate
from epibound._methods.calibration.comparison import DataSet
from epibound._methods.calibration.emulator import Emulator
from epibound._methods.calibration.programs import Bands, Program
from epibound._methods.calibration.sublevel import Explored, explore
from epibound._methods.options.calibration import Eligibility
from epibound._methods.problem import Arrays, Problem, Runs
from epibound._uncertainty.distributions.unknown import on_supports
from epibound._uncertainty.sampling.designs import normal_scores
from epibound._uncertainty.space import Space

REPEATS = 8  # draws of the inputs whose distributions are known, at each weighted point
_CHEAP = 8  # with no weights to choose, this many times as many points are tested
_HOPELESS = 2.0  # times the threshold; a point known to be beyond it is not worth a program
_WEIGHTED = 8  # points whose weights are kept, for predictions


def run(problem: Problem, runs: Runs, options: Eligibility) -> xr.Dataset:
    space, free = on_supports(problem.space)
    return calibrate(_Eligibility(replace(problem, space=space), options, free), runs)


def weighted_scores(space: Space, free: Sequence[str], count: int, seed: int) -> np.ndarray:
    """A row for each random input. The `free` ones stay the same over each run of draws that shares a weight."""
    others = [name for name in space.random if name not in free]
    each = REPEATS if others else 1
    rows = dict(zip(free, normal_scores("sobol", free, count, seed, replicates=1).repeat(each, axis=1), strict=True))
    rows |= zip(others, normal_scores("sobol", others, count * each, seed + 1, replicates=1), strict=True)
    return np.array([rows[name] for name in space.random])


class _Eligibility(Algorithm):
    options: Eligibility

    def __init__(self, problem: Problem, options: Eligibility, free: list[str]) -> None:
        super().__init__(problem, options)
        self.free, self.count, self.reweights = free, options.samples if free else 1, not free
        self.tested = 24 if free else self.tested

    def sized(self, emulator: Emulator) -> Emulator:
        if not self.free:
            return emulator
        return emulator.with_scores(weighted_scores(self.space, self.free, self.count, self.seed("weights")))

    def _bands(self, emulator: Emulator, sets: Sequence[DataSet], near: np.ndarray, steps: int | None = None) -> Bands:
        summaries, slacks, discrete = [], [], []
        for data in sets:
            # A shift of one deviation moves a normal CDF by 0.4 at most.
            slack = 0.4 * np.sqrt(emulator.doubt(near, data, np.eye(len(data.names))))
            for observed in data.values:
                summaries += list(observed.T)
                slacks += slack.tolist()
                discrete += [name in emulator.atoms for name in data.names]
        return Bands.around(summaries, slacks, discrete, steps)

    def _rows(self, emulator: Emulator, sets: Sequence[DataSet], bands: Bands, points: np.ndarray) -> np.ndarray:
        def rows(chunk: np.ndarray) -> np.ndarray:
            parts = [own for data in sets for own in emulator.simulate(chunk, data, fill=False).swapaxes(0, 1)]
            return np.array([bands.rows_of(own) for own in np.concatenate(parts, axis=2)])

        return emulator.map(rows, points)

    def _degrees(self, emulator: Emulator, sets: Sequence[DataSet], bands: Bands, points: np.ndarray) -> np.ndarray:
        limit = _HOPELESS * bands.threshold(self.options.confidence)

        def degree(rows: np.ndarray) -> float:
            program = Program(bands, rows, self.count)
            return floor if self.free and (floor := program.floor()) > limit else program.least_distance()[0]

        degrees, possible = np.full(len(points), np.inf), self.space.possible(points)
        if possible.any():
            rows = self._rows(emulator, sets, bands, points[possible])
            degrees[possible] = self.problem.map(degree, rows) if self.free else list(map(degree, rows))
        return degrees

    def _explore(
        self, emulator: Emulator, sets: Sequence[DataSet], bands: Bands, near: np.ndarray, count: int
    ) -> Explored:
        return explore(
            lambda unit: self._degrees(emulator, sets, bands, self.space.from_unit(unit)),
            bands.threshold(self.options.confidence),
            self.space.to_unit(near[: count // 12 + 1]),
            count,
            self.seed("points"),
        )

    def plausible(self, emulator: Emulator, sets: Sequence[DataSet], near: np.ndarray) -> np.ndarray:
        if not self.free:
            return super().plausible(emulator, sets, near)
        found = self._explore(emulator, sets, self._bands(emulator, sets, near, steps=8), near, KEPT)
        order = np.argsort(found.degrees)[: max(found.inside.sum(), 8)]
        return self.space.from_unit(np.random.default_rng(0).permutation(found.units[order]))

    def infer(self, emulator: Emulator, sets: Sequence[DataSet], near: np.ndarray) -> Arrays:
        space, bands = self.space, self._bands(emulator, sets, near)
        found = self._explore(emulator, sets, bands, near, self.options.points * (1 if self.free else _CHEAP))
        tested, order = space.from_unit(found.units), np.argsort(found.degrees)
        kept = np.random.default_rng(0).permutation(order[: found.inside.sum() or _WEIGHTED])
        arrays = {
            "low": space.from_unit(found.low),
            "high": space.from_unit(found.high),
            "best": tested[order[0]],
            "points": tested[kept],
            "tested": tested,
            "degrees": found.degrees,
            "threshold": np.array(bands.threshold(self.options.confidence)),
        }
        if not self.free:
            return arrays
        rows = self._rows(emulator, sets, bands, arrays["points"])
        weights = [Program(bands, own, self.count).spread(arrays["threshold"].item()) for own in rows[:_WEIGHTED]]
        scores = emulator.scores[: len(space.random)]
        return arrays | {"rows": rows, "weights": np.array(weights), "scores": scores, "bands": np.array(bands)}

    def draws(self, emulator: Emulator, found: Arrays) -> tuple[np.ndarray, np.ndarray]:
        if not self.free:
            return super().draws(emulator, found)
        totals = np.cumsum(found["weights"].repeat(emulator.size // self.count, axis=1), axis=1)
        marks = (np.arange(emulator.size) + 0.5) / emulator.size
        return found["points"][: len(totals)], np.array([np.searchsorted(x, marks * x[-1]) for x in totals])

    def misfit(self, emulator: Emulator, sets: Sequence[DataSet], points: np.ndarray) -> np.ndarray:
        bands = self._bands(emulator, sets, points)
        return self._degrees(emulator, sets, bands, points) / bands.threshold(self.options.confidence)

    def least_misfit(self, emulator: Emulator, sets: Sequence[DataSet], found: Arrays, *, anywhere: bool) -> float:
        if anywhere:
            return float(found["degrees"].min() / found["threshold"])
        first = self.misfit(emulator, sets, found["best"][None])[0]
        return float(
            first if first <= 1 else min(first, self.misfit(emulator, sets, found["points"][: self.tested]).min())
        )

    def account(self, found: Arrays) -> Account:
        threshold, eligible = float(found["threshold"]), int((found["degrees"] <= found["threshold"]).sum())
        variables: dict[str, Any] = {
            "tested": (("trial", "parameter"), found["tested"]),
            "degree": ("trial", found["degrees"], {"threshold": threshold}),
        }
        if self.free:
            variables |= {
                "eligible": (("member", "parameter"), found["points"]),
                "rows": (("member", "sample", "summary"), found["rows"]),
                "bands": (("field", "step"), found["bands"]),
                "scores": (("input", "sample"), found["scores"], {"weights": self.count}),
                "input": ("input", self.space.random),
                "free": ("input", [name in self.free for name in self.space.random]),
            }
        summary = {"threshold": threshold, "tested": len(found["degrees"]), "eligible": eligible, "free": self.free}
        warnings = []
        if self.space.parameters and eligible < 10:
            warnings.append(
                f"Only {eligible} of the points tested are eligible, so the intervals may be too narrow. Raise points; "
                "but a set this small may also mean that the model barely fits."
            )
        return Account(variables, {"eligibility": summary}, warnings)
