"""Limit states whose probabilities are known. Failure is g < 0, and the inputs are standard normal unless given."""

from statistics import NormalDist

from support import analyse, normal

PHI = NormalDist().cdf
FAILURE = {"pf": {"probability": "g < 0"}}
UNIFORM = {"distribution": "uniform", "lower": 0, "upper": 1}

# The first two by quadrature, the third in closed form, and the fourth as otbenchmark gives it.
RARE = {
    "parabola": (2, "2.5 - (x1 + x2) / 2**0.5 + 0.1 * (x1 - x2) ** 2", 4.2073e-3),
    "product": (2, "3 - x1 * x2", 9.8193e-3),
    "sum": (10, "5 * 10**0.5 - " + " - ".join(f"x{i}" for i in range(1, 11)), 2.8665e-7),
    "four_branch": (
        2,
        "np.minimum(3 + 0.1 * (x1 - x2) ** 2 - abs(x1 + x2) / 2**0.5, 7 / 2**0.5 - abs(x1 - x2))",
        2.2228e-3,
    ),
}


def solve(folder, inputs, g, algorithm="form", statistics=FAILURE, seed=1, correlations=(), cache=False, **options):
    if isinstance(inputs, int):
        inputs = {f"x{i + 1}": normal() for i in range(inputs)}
    analysis = {"method": "reliability", **({"algorithm": algorithm} if algorithm else {}), **options}
    model = {"cache": cache}
    return analyse(folder, inputs, {"g": g}, statistics, analysis, seed, model, correlations=list(correlations))


def warned(summary, words):
    return any(words in warning for warning in summary["warnings"])
