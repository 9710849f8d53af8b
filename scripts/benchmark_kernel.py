"""The reweighting kernel beside a loop over `scipy.stats`, on the inputs of the 21-input problem."""

import argparse
import time
from pathlib import Path

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from epibound._study.loading import Study
from epibound._uncertainty.blocks import SOFTNESS
from epibound._uncertainty.sampling.densities import Densities
from epibound._uncertainty.sampling.draws import Draw, box_points


def with_scipy(x, p):
    total = np.zeros(len(x["p1"]))
    for name in ("p3", "p9", "p11", "p19"):
        total += stats.uniform.logpdf(x[name])
    for name in [key.removesuffix(".a") for key in p if key.endswith(".a")]:
        total += stats.beta.logpdf(x[name], p[f"{name}.a"], p[f"{name}.b"])
    shapes = p["p1.mean"] * (1 - p["p1.mean"]) / p["p1.variance"] - 1
    total += stats.beta.logpdf(x["p1"], p["p1.mean"] * shapes, (1 - p["p1.mean"]) * shapes)
    stds, rho = np.sqrt([p["p4.variance"], p["p5.variance"]]), np.clip(p["p4~p5"], SOFTNESS - 1, 1 - SOFTNESS)
    pair = stats.multivariate_normal([p["p4.mean"], p["p5.mean"]], np.outer(stds, stds) * [[1, rho], [rho, 1]])
    return total + pair.logpdf(np.column_stack([x["p4"], x["p5"]]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100_000)
    parser.add_argument("--points", type=int, default=1024)
    arguments = parser.parse_args()
    space = Study(Path(__file__).resolve().parents[1] / "config" / "challenge.yaml").space
    x, points = Draw.spread(space, arguments.runs, 1).points(), box_points(space, arguments.points, 2)
    table = np.full((len(points), arguments.runs), np.nan)

    began = time.process_time()
    for rows, logs in Densities(space.blocks, x).tiles(space.values(points), len(points)):
        table[:, rows] = logs
    kernel = time.process_time() - began

    loop = relative = absolute = 0.0
    for point, row in zip(points, table, strict=True):
        began = time.process_time()
        expected = with_scipy(x, space.values(point))
        loop += time.process_time() - began
        errors = np.abs(row - expected)
        relative = max(relative, (errors / np.maximum(np.abs(expected), 1)).max())
        absolute = max(absolute, errors[expected > -745].max(initial=0))  # below this a weight is zero
    print(f"kernel {kernel:.2f} s, scipy.stats {loop:.1f} s: {loop / kernel:.0f} times as fast, on one core")
    print(f"largest difference in a log density: {relative:.1e} relative, {absolute:.1e} where the density is not zero")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
