"""The benchmark's problems, and their true statistics computed with SciPy alone."""

import functools
import itertools
import json
import zlib
from dataclasses import dataclass, replace
from pathlib import Path

import formulas
import numpy as np
from ruamel.yaml import YAML
from scipy import special

ROOT = Path(__file__).resolve().parents[2]
RESULTS = ROOT / "results" / "benchmark"


@dataclass(frozen=True)
class Problem:
    """Two statistics of w, the greatest output: J1 is its mean, and J2 the probability that it reaches `threshold`."""

    name: str
    inputs: dict
    outputs: tuple[str, ...] = ("y",)
    threshold: float = 0.0
    correlations: tuple = ()
    published: tuple | None = None  # the bounds, where they are known apart from this script

    @functools.cached_property
    def box(self):
        box = {
            name if key == "value" else f"{name}.{key}": ends
            for name, given in self.inputs.items()
            for key, ends in given.items()
            if isinstance(ends, list)
        }
        return box | {"~".join(link["between"]): link["value"] for link in self.correlations}

    @functools.cached_property
    def random(self):
        return [name for name, given in self.inputs.items() if "distribution" in given]

    def w(self, at, unit):
        """At the epistemic point `at`, for uniform numbers with a column for each random input."""
        u = dict(zip(self.random, np.clip(unit.T, 1e-15, 1 - 1e-15), strict=True))
        for link in self.correlations:
            (first, second), rho = link["between"], at["~".join(link["between"])]
            z = rho * special.ndtri(u[first]) + np.sqrt(1 - rho**2) * special.ndtri(u[second])
            u[second] = special.ndtr(z)
        x = {}
        for name, given in self.inputs.items():
            p = {key: at.get(name if key == "value" else f"{name}.{key}", value) for key, value in given.items()}
            x[name] = _quantile(p, u[name]) if name in u else np.full(len(unit), p["value"])
        return np.max(list(getattr(formulas, self.name)(**x).values()), axis=0)

    def truth(self, at, power=18, row=None):
        """J1 and J2 from 2^power Sobol points. A small J2 is found again with a wider spread, unless `row` is 0."""
        unit = _sobol(len(self.random), power)
        w = self.w(at, unit)
        probability = np.mean(w >= self.threshold)
        if row != 0 and probability < 0.01 and len(self.random) <= 5:
            z = 2.5 * special.ndtri(_sobol(len(self.random), min(power + 2, 20)))
            weights = np.prod(2.5 * np.exp(-0.42 * z**2), axis=1)
            probability = np.mean(weights * (self.w(at, special.ndtr(z)) >= self.threshold))
        return np.array([w.mean(), probability])

    @functools.cached_property
    def bounds(self):
        """Rows J1 and J2, columns lower and upper."""
        if self.published:
            return np.array(self.published)
        question = zlib.crc32(json.dumps([self.inputs, self.threshold]).encode())
        path = RESULTS / f"truth-{self.name}-{question}.json"
        if not path.exists():
            found = [[self._extreme(row, sense) for sense in (-1, 1)] for row in (0, 1)]
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(found))
        return np.array(json.loads(path.read_text()))

    def _extreme(self, row, sense):
        from scipy import optimize

        def cost(point, power):
            return -sense * self.truth(dict(zip(self.box, point, strict=True)), power, row)[row]

        limits = list(self.box.values())
        if len(limits) > 8:
            return -sense * cost(_coordinate_search(lambda point: cost(point, 12), np.array(limits)), 18)
        start = optimize.differential_evolution(
            cost, limits, args=(10,), popsize=8, maxiter=40, tol=1e-3, polish=False, rng=1
        ).x
        # A population can settle on the broader of two hills, so the best points of a screen are climbed too.
        low, high = np.transpose(limits)
        screened = sorted(low + (high - low) * _sobol(len(limits), 8), key=lambda point: cost(point, 9))[:6]
        climbs = [
            optimize.minimize(cost, x, (10,), "Powell", bounds=limits, options={"maxfev": 150}).x for x in screened
        ]
        start = min([start, *climbs], key=lambda point: cost(point, 13))
        inner = optimize.minimize(cost, start, (14,), "Nelder-Mead", bounds=limits, options={"maxfev": 200}).x
        corners = sorted(itertools.product(*limits), key=lambda corner: cost(corner, 13))[:3]
        return -sense * min(cost(point, 19) for point in (inner, *corners))

    def error(self, found):
        """The largest of the four bounds' errors, each as a share of its statistic's true range."""
        return float(np.max(np.abs(np.array(found) - self.bounds) / np.diff(self.bounds)))


@functools.cache
def _sobol(dimensions, power):
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, rng=7).random_base2(power)


def _quantile(p, u):
    std = p.get("std") or np.sqrt(p.get("variance", 0))
    if p["distribution"] == "normal":
        return p["mean"] + std * special.ndtri(u)
    if p["distribution"] == "uniform":
        return p["lower"] + (p["upper"] - p["lower"]) * u
    if p["distribution"] == "lognormal":
        sigma = np.sqrt(np.log1p((std / p["mean"]) ** 2))
        return p["mean"] * np.exp(sigma * special.ndtri(u) - sigma**2 / 2)
    if p["distribution"] == "gumbel":
        return p["mean"] - std * np.sqrt(6) / np.pi * (np.euler_gamma + np.log(-np.log(u)))
    if "a" not in p:
        total = p["mean"] * (1 - p["mean"]) / std**2 - 1
        p = {"a": p["mean"] * total, "b": (1 - p["mean"]) * total}
    if len(u) < 1000:
        return special.betaincinv(p["a"], p["b"], u)
    return _beta_spline(p["a"], p["b"])(special.ndtri(u))


@functools.lru_cache(256)
def _beta_spline(a, b):
    """Inverting a beta at every point would take most of the benchmark's time. This is within 1e-7."""
    from scipy.interpolate import CubicSpline

    scores = np.linspace(-7, 7, 401)
    return CubicSpline(scores, special.betaincinv(a, b, special.ndtr(scores)))


def _coordinate_search(cost, limits):
    """The best of several starts, each swept over a grid in one coordinate at a time."""
    found = []
    for start in np.random.default_rng(1).random((4, len(limits))):
        point = limits[:, 0] + start * np.diff(limits)[:, 0]
        for steps in (3, 3, 9):
            for i, ends in enumerate(limits):
                trials = [
                    np.where(np.arange(len(point)) == i, x, point) for x in (point[i], *np.linspace(*ends, steps))
                ]
                point = min(trials, key=cost)
        found.append(point)
    return min(found, key=cost)


def second_questions(problem):
    """The same model with one interval narrowed, and with another threshold."""
    name, key, ends, threshold = {
        "toy": ("p2", "mean", [-0.6, 0.5], 2.0),
        "challenge": ("p1", "mean", [0.65, 0.75], -0.05),
        "interior": ("a", "value", [0.5, 1], 0.3),
        "resonance": ("damping", "value", [0.05, 0.07], 7.0),
        "discontinuity": ("x2", "mean", [0, 1], 1.0),
        "rare": ("width", "value", [1.0, 1.05], -1.0),
    }[problem.name]
    narrowed = problem.inputs | {name: problem.inputs[name] | {key: ends}}
    return [replace(problem, inputs=narrowed, published=None), replace(problem, threshold=threshold, published=None)]


def example(name):
    return YAML(typ="safe").load(ROOT / "config" / f"{name}.yaml")


def _random(distribution, **parameters):
    return {"distribution": distribution, **parameters}


_CHALLENGE = example("challenge")
PROBLEMS = {
    problem.name: problem
    for problem in (
        Problem("toy", example("toy")["inputs"], ("g1", "g2"), published=((-0.28840, 14.89593), (0.04312, 0.98310))),
        Problem(
            "challenge",
            _CHALLENGE["inputs"],
            tuple(f"g{i}" for i in range(1, 9)),
            correlations=tuple(_CHALLENGE["correlations"]),
            published=((-0.2642, 0.0388), (0.00015, 0.4785)),  # the best known
        ),
        Problem(
            "interior",
            {
                "a": {"value": [0, 1]},
                "b": {"value": [0, 1]},
                "x1": _random("normal", mean=0, std=[0.7, 1.1]),
                "x2": _random("normal", mean=[0, 6], std=0.5),
            },
            threshold=1.0,
        ),
        Problem(
            "resonance",
            {
                "frequency": {"value": [7, 13]},
                "damping": {"value": [0.04, 0.08]},
                "stiffness": _random("lognormal", mean=[90, 115], std=[5, 9]),
                "mass": _random("normal", mean=1, std=0.03),
                "force": _random("uniform", lower=0.8, upper=1.2),
            },
            threshold=9.0,
        ),
        Problem(
            "discontinuity",
            {
                "gap": {"value": [-1, 1.5]},
                "x1": _random("normal", mean=[-0.5, 0.5], std=[0.7, 1.1]),
                "x2": _random("normal", mean=[-0.5, 1.5], std=0.8),
                "x3": _random("uniform", lower=0, upper=[1.2, 1.8]),
            },
            threshold=2.0,
        ),
        Problem(
            "rare",
            {
                "width": {"value": [0.98, 1.05]},
                "strength": _random("lognormal", mean=[28.2, 32], std=[1.5, 2]),
                "load": _random("gumbel", mean=[9, 10], std=2),
                "moment": _random("normal", mean=[4, 5], std=[0.8, 1.2]),
            },
        ),
    )
}
