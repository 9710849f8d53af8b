"""Benchmarks of calibration, on synthetic observations.

python scripts/benchmark_calibration.py toy [--sets 40] [--algorithms mcmc ...]    coverage and narrowing
python scripts/benchmark_calibration.py truth [--sets 200]    how often eligibility keeps the oscillator's truth
python scripts/benchmark_calibration.py speed                 the sparse program beside the dense one
"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from epibound._methods.calibration.features import extract
from epibound._methods.calibration.programs import Bands, Program
from epibound._methods.options.calibration import ALGORITHMS, Feature

ROOT = Path(__file__).resolve().parents[1]
sys.path += [str(ROOT / "tests"), str(ROOT / "models" / "oscillator")]

import support  # noqa: E402
import truth  # noqa: E402
from dense_program import dense_distance  # noqa: E402
from oscillator import TIMES, bench  # noqa: E402

TOY = {"p1": 0.5, "p2.mean": 0, "p2.variance": 1, "p3.mean": 0.7, "p3.variance": 0.03}


def toy(arguments):
    """Each data set has 20 observations of g1, and an empty store."""
    print(f"| Algorithm | {' | '.join(f'`{name}`' for name in TOY)} | All five | Runs |\n|---|" + "--:|" * 7)
    for algorithm in arguments.algorithms:
        held, narrowed, runs = [], [], []
        for seed in range(arguments.sets or 40):
            with tempfile.TemporaryDirectory() as name:
                source = support.observed(Path(name), {"g1": support.toy_observations(20, 1000 + seed)})
                analysis = {"method": "calibration", "algorithm": algorithm, "observations": source}
                path = support.write_study(Path(name), support.TOY_INPUTS, support.TOY_OUTPUTS, {}, analysis, seed)
                found = json.loads(support.dataset_of(path).attrs["summary"])
            ends = [found["intervals"].get(name, (np.nan, np.nan)) for name in TOY]
            held.append([low <= x <= high for (low, high), x in zip(ends, TOY.values(), strict=True)])
            narrowed += [[found["narrowing"][name] for name in TOY]] if found["explained"] else []
            runs.append(found["runs"]["new"])
        cells = [f"{a:.1%}, {b:.0%}" for a, b in zip(np.mean(held, axis=0), np.median(narrowed, axis=0), strict=True)]
        print(
            f"| `{algorithm}` | {' | '.join(cells)} | {np.all(held, axis=1).mean():.1%} | {max(runs):,} |", flush=True
        )


def summaries(inputs):
    peaks = Feature(fourier=[[0.05, 0.45], [0.5, 1.3]], peaks=["amplitude", "real_max", "imag_min"])
    return np.column_stack(list(extract([peaks], TIMES, bench(**inputs)["y"], {}).values()))


def trial(seed):
    """The 12 summaries of 100 observations, and of 1,000 runs over the supports at the true constants."""
    uniform = {f"a{i + 1}": row for i, row in enumerate(2 * np.random.default_rng([seed, 1]).random((5, 1000)))}
    return summaries(truth.inputs(100, seed)), summaries(truth.inputs(1000, seed) | uniform)


def sparse_distance(observed, simulated):
    bands = Bands.around(list(observed.T), [0] * 12, [False] * 12)
    return Program(bands, bands.rows_of(simulated), len(simulated)).least_distance()[0], bands.threshold(0.95)


def kept(arguments):
    distances, thresholds = np.array([sparse_distance(*trial(seed)) for seed in range(arguments.sets or 200)]).T
    print(f"{(distances <= thresholds).sum()} of {len(distances)} kept; the greatest q* is {distances.max():.2f}")


def speed(arguments):
    for seed in range(arguments.sets or 3):
        data, began = trial(seed), time.process_time()
        sparse, middle = sparse_distance(*data)[0], time.process_time()
        dense, end = dense_distance(*data), time.process_time()
        ratio = (end - middle) / (middle - began)
        print(f"q* is {sparse:.6f}, off by {abs(sparse - dense):.1e}; {ratio:.0f} times as fast")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("which", choices=["toy", "truth", "speed"])
    parser.add_argument("--sets", type=int)
    parser.add_argument("--algorithms", nargs="+", choices=ALGORITHMS, default=list(ALGORITHMS))
    arguments = parser.parse_args()
    {"toy": toy, "truth": kept, "speed": speed}[arguments.which](arguments)
