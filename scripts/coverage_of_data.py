"""How often the 95% bounds inferred from a few points hold the truth, on synthetic samples of known distributions.

    python scripts/coverage_of_data.py [--points 10] [--samples 1000] [--inference robust classical ...]

The bounds on a statistic are taken over a grid of the epistemic box, where a search could go a little further.
No model is run.
"""

import argparse
import itertools

import numpy as np
from scipy import stats

from epibound._uncertainty.scarce_data.confidence import raw_moments
from epibound._uncertainty.scarce_data.data import central_moments
from epibound._uncertainty.scarce_data.jackknife import correlation_interval
from epibound._uncertainty.space import Space

POPULATIONS = {
    "normal": stats.norm(),
    "uniform": stats.uniform(),
    "Gumbel": stats.gumbel_r(),
    "lognormal, sigma 0.5": stats.lognorm(0.5),
    "exponential": stats.expon(),
    "Student's t, 5 degrees": stats.t(5),
    "lognormal, sigma 1": stats.lognorm(1),
}
TAILS = np.array([0.9, 0.99, 0.1])  # the levels whose true quantiles are the thresholds
SCORES = np.linspace(-7, 7, 281)


def bounds(points, thresholds, settings):
    """Rows of [low, high]: the mean, the standard deviation, and the probability below each threshold."""
    space = Space({"x": {"data": points.tolist(), **settings}})
    marginal = space.marginals["x"]
    # The jackknife's parameters lie in a ball, so its grid is of directions.
    ends = (0, 0.5, 1) if marginal.kind == "jackknife" else (0, 1)
    unit = np.array(list(itertools.product(ends, repeat=len(space.parameters))))
    grid = space.from_unit(unit)
    law = marginal.law({name: x[:, None] for name, x in space.values(grid[space.possible(grid)]).items()})
    mean, variance, *_ = central_moments(law.from_score(SCORES), np.exp(-(SCORES**2) / 2))
    table = np.column_stack([mean, np.sqrt(variance), law.tails(thresholds)[0]])
    found = np.array([table.min(axis=0), table.max(axis=0)]).T
    if marginal.kind == "johnson":
        moments = raw_moments(marginal.inference.bounds)
        found[:2] = moments["mean"], np.sqrt(moments["variance"])
    return found


def coverage(population, count, samples, settings, seed=0):
    """The share of samples whose bounds hold each statistic, and the median width of the mean's, in true deviations."""
    truth, thresholds = np.array([population.mean(), population.std(), *TAILS]), population.ppf(TAILS)
    drawn = population.rvs((samples, count), random_state=np.random.default_rng(seed))
    found = np.array([bounds(points, thresholds, settings) for points in drawn])
    holds = (found[:, :, 0] <= truth) & (truth <= found[:, :, 1])
    return holds.mean(axis=0), np.median(found[:, 0, 1] - found[:, 0, 0]) / population.std()


def correlation_coverage(rho, sigma, count, samples, seed=0):
    """For pairs that are normal (`sigma` 0) or lognormal, with correlation `rho` between their normal scores."""
    z = np.random.default_rng(seed).multivariate_normal([0, 0], [[1, rho], [rho, 1]], (samples, count))
    truth = np.expm1(rho * sigma**2) / np.expm1(sigma**2) if sigma else rho
    holds = 0
    for pairs in np.exp(sigma * z) if sigma else z:
        space = Space({name: {"data": column.tolist()} for name, column in zip("xy", pairs.T, strict=True)})
        low, high = correlation_interval(*(x.data for x in space.marginals.values()), "pearson", 0.95)
        holds += low <= truth <= high
    return holds / samples


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=10)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--inference", nargs="+", default=["robust", "classical", "bootstrap", "jackknife"])
    parser.add_argument("--distribution", default="johnson")
    parser.add_argument("--population", nargs="+", default=list(POPULATIONS), choices=list(POPULATIONS))
    arguments = parser.parse_args()
    print("| Population | `inference` | Mean | Std | Above 90% | Above 99% | Below 10% | Width |\n" + "|---" * 8 + "|")
    for inference, name in itertools.product(arguments.inference, arguments.population):
        settings = {"inference": inference, "distribution": arguments.distribution}
        shares, width = coverage(POPULATIONS[name], arguments.points, arguments.samples, settings)
        print(f"| {name} | {inference} | {' | '.join(f'{100 * x:.1f}' for x in shares)} | {width:.2f} |", flush=True)
    for rho, sigma in itertools.product((0, 0.8), (0, 0.5)):
        share = correlation_coverage(rho, sigma, arguments.points, arguments.samples)
        print(f"Correlation of {'lognormal' if sigma else 'normal'} pairs, scores at {rho}: {100 * share:.1f}")


if __name__ == "__main__":
    main()
