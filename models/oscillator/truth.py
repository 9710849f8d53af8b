"""The truth behind the synthetic observations. `python truth.py` writes them again."""

from pathlib import Path

import numpy as np
from oscillator import TIMES, bench

CONSTANTS = {"e1": 0.6, "e2": 0.5, "e3": 0.7, "e4": 1.3}


def inputs(count, seed):
    """One input is skewed each way, one has two humps, and two depend on each other."""
    generator = np.random.default_rng(seed)
    a1, upper = 2 * generator.beta(4, 4, count), generator.random(count) < 0.4
    random = {
        "a1": a1,
        "a2": 0.3 * a1 + 1.4 * generator.beta(3, 3, count),
        "a3": 2 * np.where(upper, generator.beta(18, 7, count), generator.beta(8, 16, count)),
        "a4": 2 * generator.beta(2.5, 5, count),
        "a5": 2 * generator.beta(6, 3.5, count),
    }
    return random | {name: np.full(count, value) for name, value in CONSTANTS.items()}


if __name__ == "__main__":
    series = bench(**inputs(100, seed=2019))["y"]
    header = ",".join(["t", *(f"test {i + 1}" for i in range(len(series)))])
    table = np.column_stack([TIMES, series.T])
    np.savetxt(Path(__file__).with_name("bench.csv"), table, "%.5g", ",", header=header, comments="")
