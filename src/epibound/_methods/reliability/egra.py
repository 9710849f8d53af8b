"""Efficient global reliability analysis (Bichon et al. 2008).

Gaussian processes stand in for the model's outputs, and are refined where the side of the limit state is in doubt.
The probability is theirs, by importance sampling; its interval is how far it moves within two of their deviations.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr
from scipy import spatial, special

from epibound._methods.estimation.estimators import Estimate
from epibound._methods.options.reliability import Egra
from epibound._methods.problem import Arrays, Columns, Problem, Refusal, Runs, require_budget, stack
from epibound._methods.reliability import masses, mixture
from epibound._methods.reliability.mean_value import first_order_moments
from epibound._methods.reliability.result import Finding, answer
from epibound._methods.reliability.shape import compass
from epibound._methods.reliability.tails import REACH, Tail, inputs_at, is_tail, snapped
from epibound._methods.reliability.tasks import Model
from epibound._methods.surrogates.gaussian_process import GaussianProcess
from epibound._uncertainty.sampling.designs import derive_seed, unit_points

BATCH = 4  # runs a round, and more once there are many
CANDIDATES, FINAL_SAMPLE = 4096, 32768
SPREAD = 2.5  # of the runs' scores, which the process wants brought to one
RECENT = 12  # runs whose predictions test the process's deviations


class Emulator:
    """A process for each output that a tail reads. A maximum of outputs has kinks that the outputs have not."""

    def __init__(self, problem: Problem, tails: Sequence[Tail], u: np.ndarray, columns: Columns) -> None:
        self.space, self.tails, self.processes = problem.space, tails, {}
        for name in (name for name in columns if name not in problem.space.inputs):
            without = {**columns, name: np.full(len(u), np.nan)}
            if any(np.isnan(x.heights(without)).sum() > np.isnan(x.heights(columns)).sum() for x in tails):
                good = np.isfinite(columns[name])
                self.processes[name] = GaussianProcess(u[good] / SPREAD, columns[name][good])
        self._lost, self._tree = np.isnan([tail.heights(columns) for tail in tails]), spatial.KDTree(u)

    def predict(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each tail's heights and their deviations. A height is NaN where the nearest run failed."""
        columns = inputs_at(self.space, u) | {name: x.predict(u / SPREAD) for name, x in self.processes.items()}
        heights = np.array([tail.heights(columns) for tail in self.tails])
        variances = np.zeros_like(heights)
        for name, process in self.processes.items():
            reach = 2 * process.deviation(u / SPREAD)
            moved = [[x.heights(columns | {name: columns[name] + by}) for x in self.tails] for by in (reach, -reach)]
            variances += np.nan_to_num(np.abs(moved - heights).max(axis=0) / 2) ** 2
        if self._lost.any():
            heights[self._lost[:, self._tree.query(u)[1]]] = np.nan
        return heights, np.sqrt(variances)


class Survey:
    """The emulator over a weighted sample of the tails. `caution` widens each tail's deviations."""

    def __init__(self, emulator: Emulator, caution: np.ndarray, size: int, seed: int) -> None:
        self.tails = tails = emulator.tails
        scout = mixture.Scout(tails, [[]] * len(tails), len(emulator.space.random), 4.0)
        for number in range(8):
            density = scout.density(0.3)
            heights, deviations = emulator.predict(u := mixture.draw(density, 512, derive_seed(seed, number)))
            scout.learn(density, u, heights + caution[:, None] * deviations)
            if number and all(scout.reached):
                break
        density = scout.density(0.3)
        self.u = mixture.draw(density, size, seed)
        self.weights = np.exp(mixture.log_weights(density, self.u)) / size
        self.heights, self.bare_deviations = emulator.predict(self.u)
        self.deviations = caution[:, None] * self.bare_deviations
        self.thresholds = [
            0.0 if tail.mass is None else masses.threshold_at(heights, self.weights, tail.mass)
            for tail, heights in zip(tails, self.heights, strict=True)
        ]

    def band(self, i: int) -> Estimate:
        moved = (self.heights[i] + by * self.deviations[i] for by in (0, -2, 2))
        return Estimate(*(float(self.weights[heights >= self.thresholds[i]].sum()) for heights in moved))

    def error(self, i: int) -> float:
        band = self.band(i)
        return band.half_width / max(band.value, 1e-15)

    def picks(self, count: int, seen: np.ndarray) -> np.ndarray:
        """In turn: the likeliest point to be on the wrong side, and that of greatest expected feasibility."""
        order = sorted(range(len(self.tails)), key=self.error, reverse=True)
        squares, chosen = (self.u**2).sum(axis=1), []
        apart = np.log(np.minimum(spatial.KDTree(seen).query(self.u)[0] / 0.2, 1.0) + 1e-300) * 2
        for turn in range(count):
            i = order[turn // 2 % len(order)]
            deviations = self.deviations[i] + 1e-150
            scores = np.minimum(np.abs(self.heights[i] - self.thresholds[i]) / deviations, 1e6)
            if turn % 2:
                merit = np.log(deviations) + _log_feasibility(scores)
                limit = special.chdtri(self.u.shape[1], 0.01 * max(self.band(i).value, 1e-12))
            else:
                merit, limit = special.log_ndtr(-scores) - squares / 2, np.inf
            usable = (squares < min(limit, REACH**2 + self.u.shape[1])) & ~np.isnan(merit)
            chosen.append(int(np.argmax(np.where(usable, merit + apart, -np.inf))))
            apart += 2 * np.log(np.minimum(np.linalg.norm(self.u - self.u[chosen[-1]], axis=1) / 2, 1.0) + 1e-300)
        return np.array(list(dict.fromkeys(chosen)))


def _log_feasibility(scores: np.ndarray) -> np.ndarray:
    """The mean of max(2 - |Z|, 0) for Z normal about `scores`; far out, only its order matters."""
    near = np.minimum(scores, 20.0)
    loss = [np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi) - x * special.ndtr(-x) for x in (near - 2, near, near + 2)]
    return np.log(loss[0] - 2 * loss[1] + loss[2]) - (scores - near)


def run(problem: Problem, runs: Runs, options: Egra) -> xr.Dataset:
    def find(model: Model) -> list[Finding]:
        moments = first_order_moments(problem, model, 0.01)
        return (
            [*moments, *_refine(problem, model, options.tolerance)]
            if len(moments) < len(problem.statistics)
            else moments
        )

    return answer(problem, runs, options, find)


def _first_design(dimensions: int, most: int, seed: int) -> np.ndarray:
    names = [str(i) for i in range(dimensions)]
    inner = (2 * unit_points("sobol", names, dimensions + 5, seed, replicates=1).T - 1) * min(3.5, 7 / dimensions**0.5)
    return snapped(np.vstack([np.zeros(dimensions), inner, 4.5 * compass(dimensions)])[:most])


def _refine(problem: Problem, model: Model, tolerance: float) -> list[Finding]:
    space, seed = problem.space, derive_seed(problem.seed, "egra")
    require_budget(model.limit, model.spent + 2 * len(space.random) + 12)
    u = _first_design(len(space.random), model.left // 2, seed)
    columns = model.finish(model.ask(inputs_at(space, u)))
    centre = {name: column[:1] for name, column in columns.items()}
    tails = [Tail.of(statistic, centre) for statistic in problem.statistics if is_tail(statistic)]
    for tail in tails:
        if (~np.isnan(tail.heights(columns))).sum() < 4:
            raise Refusal(f"too few runs gave a finite value of {tail.statistic.text} to fit a surrogate")
    surprises, calm = np.zeros((len(tails), 1)), 0

    def survey(size: int) -> Survey:
        caution = np.maximum(np.sqrt((surprises[:, -RECENT:] ** 2).mean(axis=1)), 1.0)
        return Survey(Emulator(problem, tails, u, columns), caution, size, derive_seed(seed, len(u)))

    def decide(count: int) -> Arrays:
        now = survey(CANDIDATES)
        rows, error = now.picks(count, u), max(map(now.error, range(len(tails))))
        expected = {"heights": now.heights[:, rows], "deviations": now.bare_deviations[:, rows]}
        return {"u": now.u[rows], "error": np.array([error]), **expected}

    # A process fitted to a few runs is often sure of itself without cause, so it must stay sure through new ones.
    while calm < 3 and model.left and len(u) < 2 * model.limit:
        step = model.runs.remember(f"egra {len(u)}", partial(decide, min(max(BATCH, len(u) // 16), model.left)))
        calm = calm + 1 if step["error"][0] <= tolerance else 0
        new = model.finish(model.ask(inputs_at(space, step["u"])))
        misses = np.abs([tail.heights(new) for tail in tails] - step["heights"]) / (step["deviations"] + 1e-150)
        surprises = np.hstack([surprises, np.minimum(np.nan_to_num(misses), 30.0)])
        u, columns = np.vstack([u, step["u"]]), stack([columns, new])
    final = survey(FINAL_SAMPLE)
    return [_finding(final, i, tail.heights(columns), tolerance, calm >= 3) for i, tail in enumerate(tails)]


def _finding(survey: Survey, i: int, real: np.ndarray, tolerance: float, settled: bool) -> Finding:
    tail, heights, band = survey.tails[i], survey.heights[i], survey.band(i)
    sampled = masses.mass_above(tail, heights, survey.weights, survey.thresholds[i])
    if sampled.value:
        below, above = (
            np.hypot(band.value - band.low, band.value - sampled.low),
            np.hypot(band.high - band.value, sampled.high - band.value),
        )
        mass = Estimate(sampled.value, max(band.value - below, 0.0), min(band.value + above, 1.0))
    else:
        mass = Estimate(0.0, 0.0, band.high) if band.high else Estimate(0.0)
    if tail.mass is None:
        found = masses.of_probability(tail, mass, survey.weights[np.isnan(heights)].sum())
    else:
        found = masses.of_quantile(tail, heights, survey.weights, tail.mass, mass)
    if failed := int(np.isnan(real).sum()):
        found.warnings.append(f"{failed} of {len(real)} runs failed; the estimate leaves out the regions around them.")
    if not (real >= survey.thresholds[i]).any():
        found.warnings.append(
            f"none of {len(real)} runs was in the tail, so the estimate rests on the surrogate alone. "
            "Check it with algorithm: subset."
        )
    elif not settled and (error := survey.error(i)) > tolerance:
        found.converged = False
        amount = f"{error:.0%}" if error < 1 else "over 100%"
        found.warnings.append(
            f"the budget ran out with the surrogate's error at {amount} of the tail's probability, which is itself "
            "a rough figure. Raise the budget, or use algorithm: importance."
        )
    return found
