"""Writes the synthetic observations of x1, from a truth that the study does not know: python truth.py"""

from pathlib import Path

import numpy as np
from disciplines import first

TRUTH = {
    "p1.mean": 0.62,
    "p1.variance": 0.025,
    "p2": 0.1,
    "p4.mean": 3.0,
    "p4.variance": 1.0,
    "p5.mean": -4.0,
    "p5.variance": 0.8,
    "p4~p5": 0.4,
}


def observe(count, seed):
    generator = np.random.default_rng(seed)
    mean, variance = TRUTH["p1.mean"], TRUTH["p1.variance"]
    size = mean * (1 - mean) / variance - 1
    covariance = TRUTH["p4~p5"] * np.sqrt(TRUTH["p4.variance"] * TRUTH["p5.variance"])
    p4, p5 = generator.multivariate_normal(
        [TRUTH["p4.mean"], TRUTH["p5.mean"]],
        [[TRUTH["p4.variance"], covariance], [covariance, TRUTH["p5.variance"]]],
        count,
    ).T
    return first(generator.beta(mean * size, (1 - mean) * size, count), TRUTH["p2"], generator.random(count), p4, p5)


if __name__ == "__main__":
    for seed, name in enumerate(["first.csv", "second.csv"]):
        np.savetxt(Path(__file__).with_name(name), observe(25, seed)["x1"], "%.5f", header="x1", comments="")
