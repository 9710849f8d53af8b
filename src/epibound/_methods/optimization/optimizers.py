"""Optimisers behind one interface. On the unit cube, the first value is minimised and the others held below zero."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy import interpolate, optimize, spatial

from epibound._methods.optimization import search

Values = Callable[[np.ndarray], np.ndarray]

SLACK = 1e-4  # by which a scaled constraint may be exceeded
_PENALTY = 30.0
_WORST = 1e3  # stands in where there is no value


class _Stalled(Exception):
    pass


class Record:
    """The values, scaled to about one, at each point that was tried. It ends a search whose evaluations are spent."""

    def __init__(self, values: Values, evaluations: int, step: float) -> None:
        self.values, self.evaluations, self.step = values, evaluations, step
        self.seen: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def __call__(self, unit: np.ndarray) -> np.ndarray:
        unit = np.clip(unit, 0.0, 1.0)
        if (key := unit.tobytes()) not in self.seen:
            if len(self.seen) >= self.evaluations:
                raise search.Exhausted
            self.seen[key] = unit, np.nan_to_num(self.values(unit), nan=_WORST).clip(-_WORST, _WORST)
        return self.seen[key][1]

    def merit(self, unit: np.ndarray) -> float:
        return float(_merit(self(unit)))

    def best(self) -> np.ndarray:
        """The lowest of the feasible points, or else the nearest to feasible."""
        return min(self.seen.values(), key=lambda pair: (max(violation(pair[1]), SLACK), pair[1][0]))[0]


def violation(values: np.ndarray) -> float:
    return float(values[1:].max(initial=0.0))


def _merit(values: np.ndarray) -> np.ndarray:
    return values[..., 0] + _PENALTY * np.maximum(values[..., 1:], 0).sum(axis=-1)


def minimize(
    optimizer: str, values: Values, starts: np.ndarray, evaluations: int, seed: int, step: float = 2e-3
) -> np.ndarray:
    """`starts` has a row for each point to begin from, the most promising first. `step` is of differences."""
    record = Record(values, evaluations, step)
    with suppress(search.Exhausted):
        for start in starts:
            record(start)
        OPTIMIZERS[optimizer](record, starts, np.random.default_rng(seed))
    return record.best() if record.seen else starts[0]


def sequential_quadratic(
    values: Values, slopes: Values, start: np.ndarray, free: int = 0, iterations: int = 40
) -> np.ndarray:
    """SLSQP (Kraft 1988). The last `free` variables have no bounds, and as many last values are held at zero."""
    count, unbounded = len(values(start)) - free, np.arange(len(start)) >= len(start) - free
    low, high = np.where(unbounded, -np.inf, 0.0), np.where(unbounded, np.inf, 1.0)

    def restored(x: np.ndarray) -> np.ndarray:
        """Just outside a limit SLSQP's merit function is level, and it creeps. Newton's steps cross what is left."""
        for _ in range(2):
            if not 1e-7 < (miss := values(x)[1:count].max(initial=0.0)) < 0.05:
                break
            rows = np.append(1 + np.flatnonzero(values(x)[1:count] > 0), np.arange(count, count + free))
            matrix, wanted = np.vstack([slopes(x)[rows], 1e-4 * np.eye(len(x))]), np.append(-values(x)[rows], 0 * x)
            moved = (x + optimize.lsq_linear(matrix, wanted, (low - x, high - x), "bvls").x).clip(low, high)
            if values(moved)[1:count].max() >= miss:
                break
            x = moved
        return x

    def watch(x: np.ndarray) -> None:
        path.append(x.copy())
        if len(path) > 2 and np.ptp(path[-3:], axis=0).max() < 1e-5:
            raise _Stalled

    path = [restored(start)]
    kinds = [("ineq", slice(1, count))] * (count > 1) + [("eq", slice(count, None))] * (free > 0)
    with suppress(_Stalled):
        found = optimize.minimize(
            lambda x: values(x)[0],
            path[0],
            method="SLSQP",
            jac=lambda x: np.ascontiguousarray(slopes(x)[0]),
            bounds=optimize.Bounds(low, high),
            constraints=[
                {"type": kind, "fun": lambda x, at=at: -values(x)[at], "jac": lambda x, at=at: -slopes(x)[at]}
                for kind, at in kinds
            ],
            options={"maxiter": iterations, "ftol": 1e-6},
            callback=watch,
        )
        path.append(found.x)
    return restored(path[-1].clip(low, high))


def _slsqp(record: Record, starts: np.ndarray, generator: np.random.Generator) -> None:
    def slopes(values: Values) -> Values:
        def at(unit: np.ndarray) -> np.ndarray:
            unit = np.clip(unit, 0.0, 1.0)
            moves = np.diag(np.where(unit + record.step > 1, -record.step, record.step))
            return np.transpose([(values(unit + move) - values(unit)) / move.sum() for move in moves])

        return at

    def shortfall(unit: np.ndarray) -> np.ndarray:
        return np.array([np.linalg.norm(np.maximum(record(unit)[1:] + SLACK, 0))])

    for start in starts:
        sequential_quadratic(record, slopes(record), start, iterations=25)
    if violation(record(record.best())) > SLACK:  # its steps mean little where the constraints cannot all hold
        nearest = sequential_quadratic(shortfall, slopes(shortfall), record.best(), iterations=25)
        if violation(record(nearest)) <= SLACK:
            sequential_quadratic(record, slopes(record), nearest, iterations=25)


def _direct(record: Record, starts: np.ndarray, generator: np.random.Generator) -> None:
    """DIRECT reaches neither a face nor a constraint's edge, so COBYQA, which needs no slopes either, follows it."""
    search.direct(lambda unit: -record.merit(unit), starts.shape[1], max(record.evaluations // 2, 1))
    optimize.minimize(
        lambda unit: record(unit)[0],
        record.best(),
        method="COBYQA",
        bounds=[(0.0, 1.0)] * starts.shape[1],
        constraints=optimize.NonlinearConstraint(lambda unit: np.append(record(unit)[1:], -1.0), -np.inf, 0.0),
        options={"initial_tr_radius": 0.05, "final_tr_radius": 1e-4},
    )


def _swarm(record: Record, starts: np.ndarray, generator: np.random.Generator) -> None:
    """Particle swarm (Kennedy and Eberhart 1995), as Bi et al. (2021) use it."""
    from pymoo.algorithms.soo.nonconvex.pso import PSO
    from pymoo.optimize import minimize as evolve
    from pymoo.problems.functional import FunctionalProblem

    size, dimensions = int(np.clip(np.sqrt(record.evaluations), 6, 30)), starts.shape[1]
    swarm = PSO(size, sampling=np.vstack([starts, generator.random((size, dimensions))])[:size])
    problem = FunctionalProblem(dimensions, record.merit, xl=0.0, xu=1.0)
    evolve(problem, swarm, ("n_eval", record.evaluations), seed=int(generator.integers(2**31)))


def _kiefer_wolfowitz(record: Record, starts: np.ndarray, generator: np.random.Generator) -> None:
    """Central differences along one coordinate after another, with falling gains (Bai et al. 2020, algorithm 2)."""
    unit, axes = starts[0].copy(), np.eye(starts.shape[1])
    multipliers = np.zeros(len(record(unit)) - 1)

    def lagrangian(at: np.ndarray) -> float:
        """Augmented, because the kink of a penalty would stop steps along single coordinates."""
        values = record(at)
        return values[0] + (np.maximum(multipliers + 4 * values[1:], 0) ** 2).sum() / 8

    for n in range(1, record.evaluations):
        reach, gain = 0.03 / n**0.25, 2 / (n + 9)
        for axis in axes:
            up, down = np.clip(unit + reach * axis, 0, 1), np.clip(unit - reach * axis, 0, 1)
            slope = (lagrangian(up) - lagrangian(down)) / (up - down).sum()
            unit = np.clip(unit - gain * np.clip(slope, -1, 1) * axis, 0, 1)
        multipliers = np.maximum(multipliers + 2 * record(unit)[1:], 0)


def _radial_basis(record: Record, starts: np.ndarray, generator: np.random.Generator) -> None:
    """Each evaluation is at the best of many candidates on a cubic interpolant (Regis and Shoemaker 2007)."""
    dimensions = starts.shape[1]
    for unit in generator.permuted(np.tile(np.linspace(0, 1, 2 * dimensions + 2), (dimensions, 1)), axis=1).T:
        record(unit)
    radius, misses = 0.2, 0
    for turn in range(min(record.evaluations, 60 * (dimensions + 1))):
        points, table = (np.array(part) for part in zip(*record.seen.values(), strict=True))
        best, valid = record.best(), (table < _WORST).all(axis=1)
        table = np.minimum(table, table[valid].max(axis=0) + 1) if valid.any() else table
        fit = interpolate.RBFInterpolator(points, table, kernel="cubic", smoothing=1e-12)
        candidates = np.clip(best + radius * generator.normal(size=(200 * dimensions, dimensions)), 0, 1)
        gaps = spatial.distance.cdist(candidates, points).min(axis=1)
        merits = np.where(gaps > radius * (0.5, 0.1, 0.02)[turn % 3], _merit(fit(candidates)), np.inf)
        record(candidates[merits.argmin()])
        misses = (misses + 1) * (record.best() is best)
        radius, misses = (radius / 2, 0) if misses > 2 + dimensions // 2 else (radius, misses)
        if radius < 5e-4:
            return


OPTIMIZERS: dict[str, Callable[[Record, np.ndarray, np.random.Generator], None]] = {
    "slsqp": _slsqp,
    "direct": _direct,
    "swarm": _swarm,
    "kiefer_wolfowitz": _kiefer_wolfowitz,
    "rbf": _radial_basis,
}
