"""Posteriors under a uniform prior on the box: by MCMC on the likelihood, or by TMCMC on Bhattacharyya's distance."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from epibound._methods.calibration import samplers
from epibound._methods.calibration.algorithm import Account, Algorithm
from epibound._methods.calibration.calibrate import calibrate
from epibound._methods.calibration.comparison import DataSet
from epibound._methods.calibration.emulator import Emulator
from epibound._methods.calibration.likelihood import Likelihood
from epibound._methods.calibration.posterior import best_fit, cut
from epibound._methods.options import calibration
from epibound._methods.problem import Arrays, Problem, Runs
from epibound._uncertainty.sampling.draws import uniform_points

CHAINS = 32
_MOST_KEPT = 20_000  # draws


def run_mcmc(problem: Problem, runs: Runs, options: calibration.Mcmc) -> xr.Dataset:
    return calibrate(_Mcmc(problem, options), runs)


def run_tmcmc(problem: Problem, runs: Runs, options: calibration.Tmcmc) -> xr.Dataset:
    return calibrate(_Tmcmc(problem, options), runs)


class _Bayesian(Algorithm):
    @abstractmethod
    def sample(self, emulator: Emulator, sets: Sequence[DataSet], near: np.ndarray) -> tuple[samplers.Draws, Arrays]:
        """Draws on the unit cube, whose first and second halves of chains are independent; and diagnostics."""

    @abstractmethod
    def diagnose(self, found: Arrays) -> Account: ...

    def infer(self, emulator: Emulator, sets: Sequence[DataSet], near: np.ndarray) -> Arrays:
        space, (draws, diagnostics) = self.space, self.sample(emulator, sets, near)
        prior = space.to_unit(uniform_points(space, 4096, self.seed("prior")))

        def cuts(unit: np.ndarray) -> list:
            columns = unit.reshape(-1, len(space.parameters)).T
            return [cut(own, before, self.options.confidence) for own, before in zip(columns, prior.T, strict=True)]

        whole, halves = cuts(draws.points), [cuts(half) for half in np.array_split(draws.points, 2, axis=1)]
        ends = np.array([[(x.low, x.high) for x in each] for each in (whole, *halves)])
        unit = draws.points.reshape(-1, len(space.parameters))
        return diagnostics | {
            "low": space.from_unit(ends[0, :, 0]),
            "high": space.from_unit(ends[0, :, 1]),
            "best": space.from_unit(best_fit(unit, draws.logs.ravel())),
            "points": space.from_unit(np.random.default_rng(0).permutation(unit)[:_MOST_KEPT]),
            "end error": np.abs(ends[1] - ends[2]).max(axis=1) / 2 * (space.upper - space.lower),
            "modes": np.array([x.modes for x in whole]),
            "grid": space.from_unit(np.array([x.grid for x in whole]).T),
            "density": np.array([x.density for x in whole]).T,
        }

    def account(self, found: Arrays) -> Account:
        own, points = self.diagnose(found), found["points"]
        posterior = {
            name: {
                "mean": float(column.mean()),
                "std": float(column.std(ddof=1)),
                "modes": int(found["modes"][i]),
                "error_of_ends": float(found["end error"][i]),
            }
            for i, (name, column) in enumerate(zip(self.space.parameters, points.T, strict=True))
        }
        variables = {
            "posterior": (("draw", "parameter"), points),
            "density_at": (("node", "parameter"), found["grid"]),
            "density": (("node", "parameter"), found["density"]),
        }
        return Account(variables, {"posterior": posterior, **own.summary}, [*own.warnings, *self._cautions(found)])

    def _cautions(self, found: Arrays) -> Iterator[str]:
        for i, name in enumerate(self.space.parameters):
            if found["modes"][i] > 1:
                yield f"{name}: the posterior has {found['modes'][i]} separate modes, and the interval spans them all."
            if found["end error"][i] > 0.15 * (found["high"][i] - found["low"][i]):
                yield f"{name}: two independent halves of the draws give different intervals; raise draws."


class _Mcmc(_Bayesian):
    options: calibration.Mcmc

    def sample(self, emulator: Emulator, sets: Sequence[DataSet], near: np.ndarray) -> tuple[samplers.Draws, Arrays]:
        space, options, likelihood = self.space, self.options, Likelihood(emulator, sets, near)
        draws = samplers.mcmc(
            lambda unit: likelihood(space.from_unit(unit)),
            len(space.parameters),
            CHAINS,
            options.draws,
            self.seed("chains"),
        )
        r_hat, size = samplers.diagnostics(draws.points)
        return draws, {"r hat": r_hat, "size": size, "steps": np.array(len(draws.points))}

    def diagnose(self, found: Arrays) -> Account:
        names, r_hat, size = self.space.parameters, found["r hat"], found["size"]
        summary = {
            "chains": CHAINS,
            "steps": int(found["steps"]),
            "r_hat": dict(zip(names, r_hat.tolist(), strict=True)),
            "effective_samples": dict(zip(names, size.tolist(), strict=True)),
        }
        warning = (
            f"The chains have not converged (R-hat is {r_hat.max():.2f} for {names[r_hat.argmax()]}); distrust the "
            "intervals. Raise draws, or use algorithm: tmcmc."
        )
        converged = bool(r_hat.max() < samplers.CONVERGED)
        return Account({}, {"converged": converged, "diagnostics": summary}, [] if converged else [warning])


class _Tmcmc(_Bayesian):
    options: calibration.Tmcmc

    def sample(self, emulator: Emulator, sets: Sequence[DataSet], near: np.ndarray) -> tuple[samplers.Draws, Arrays]:
        space, options = self.space, self.options
        likelihood = Likelihood(emulator, sets, near, by_distance=True, width=options.width)
        # Two populations that never meet show the error that one would hide.
        likelihood(near)  # this fills the emulator's caches, before the threads ask for them
        halves = self.problem.map(
            lambda half: samplers.tmcmc(
                lambda unit: likelihood(space.from_unit(unit)),
                len(space.parameters),
                max(options.draws // 2, 8 * len(space.parameters)),
                self.seed("particles", half),
            ),
            range(2),
        )
        draws = samplers.Draws(*(np.concatenate(parts, axis=1) for parts in zip(*(x for x, _ in halves), strict=True)))
        stages, reached = max(len(powers) - 1 for _, powers in halves), min(powers[-1] for _, powers in halves)
        return draws, {"stages": np.array(stages), "reached": np.array(reached)}

    def diagnose(self, found: Arrays) -> Account:
        summary = {"converged": bool(found["reached"] == 1), "diagnostics": {"stages": int(found["stages"])}}
        warnings = [] if summary["converged"] else ["The stages ran out before the posterior; the intervals are wider."]
        if self.options.width:
            warnings.append("With width, the intervals follow that choice, and have no stated confidence.")
        return Account({}, summary, warnings)
