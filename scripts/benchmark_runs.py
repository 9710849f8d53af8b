"""Benchmarks of the evaluation layer, as ratios measured side by side in one run.

    python scripts/benchmark_runs.py [overhead] [utilisation] [scale] [--repeats N]

`overhead` needs a C compiler and Dakota (the `dakota` extra). Exits with 1 if a target is missed.
"""

import argparse
import json
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from epibound._runs.evaluator import evaluate, lookup
from epibound._runs.graph import Graph
from epibound._runs.model import resolve
from epibound._runs.options import ModelOptions
from epibound._runs.storage.store import Store

CORES = 2

DRIVER = r"""
#include <stdio.h>
int main(int argc, char **argv) {
    double x, y;
    FILE *in = fopen(argv[1], "r"), *out = fopen(argv[2], "w");
    if (!in || !out || fscanf(in, "%*d %*s %lf %*s %lf", &x, &y) != 2) return 1;
    fprintf(out, "%.17g f\n", x * x + y);
    return fclose(out);
}
"""

DECK = """
method sampling samples {count} seed 1 output silent
variables uniform_uncertain 2 lower_bounds 0 0 upper_bounds 1 1 descriptors 'x' 'y'
interface fork analysis_drivers '{driver}' asynchronous evaluation_concurrency {cores}
  parameters_file 'params.in' results_file 'results.out' work_directory named 'run' directory_tag
responses response_functions 1 descriptors 'f' no_gradients no_hessians
"""

UNEVEN = """
import time
def run(x):
    start = time.perf_counter()
    while time.perf_counter() - start < x:
        pass
    return {"busy": time.perf_counter() - start}
"""

FORMULAS = """
from numpy import cos, exp, pi, sin, sqrt, tanh
def run(p1, p2, p3, p4, p5, p6, p7, p8, p9, p10, p11, p12, p13, p14, p15, p16, p17, p18, p19, p20, p21):
    x1 = 0.6 * p1 + 0.1 * sin(pi * p2) * p3 + 0.04 * tanh(p4 * p5 / 6) + 0.06 * exp(-((p5 + 1) ** 2) / 4)
    x2 = 0.8 * p6 * (1 - p6) * p7 + 0.3 * p8 * p10 + 0.3 * p9
    x3 = 0.3 * (p12 - 0.3) ** 2 + 0.5 * p11 * sqrt(p13) + 0.2 * p14 * p15
    x4 = 0.15 * p16 * p17 + 0.3 * p18 * p20 + 0.2 * cos(2 * pi * p19)
    return {
        "g1": x1 + x2 - 1.3, "g2": x1 * x3 - 0.36, "g3": 0.1 / sqrt((x2 + x4 - 1.1) ** 2 + 0.01) - 0.5,
        "g4": x3 + x4 - 0.95, "g5": 0.25 - x1 - 0.2 * x4, "g6": 2 * p21 * (1 + x2) - 0.8,
        "g7": sin(3 * x1) * x4 - 0.5, "g8": x2 * x3 + p21 - 0.45,
    }
"""


def graph_of(folder: Path, **options: object) -> Graph:
    return Graph([resolve("model", ModelOptions.model_validate(options), folder)])


def verdict(text: str, met: bool) -> bool:
    print(f"  {text}: {'met' if met else 'MISSED'}")
    return met


def overhead(folder: Path, repeats: int) -> bool:
    """The cost of each further run of a trivial compiled driver."""
    dakota = shutil.which("dakota", path=str(Path(sys.executable).parent)) or shutil.which("dakota")
    if not dakota or not shutil.which("cc"):
        sys.exit("The overhead benchmark needs `cc` and `dakota`.")
    driver = folder / "driver"
    subprocess.run(["cc", "-O2", "-x", "c", "-", "-o", driver], input=DRIVER, text=True, check=True)
    graph = graph_of(folder, command=["./driver"], protocol="dakota", inputs=["x", "y"], outputs=["f"])

    def ours(place: Path, count: int) -> None:
        x, y = np.random.default_rng(1).random((2, count))
        found = evaluate(Store(place), graph, {"x": x, "y": y}, CORES)
        np.testing.assert_allclose(found.columns["f"], x * x + y)

    def under_dakota(place: Path, count: int) -> None:
        (place / "deck.in").write_text(DECK.format(count=count, driver=driver, cores=CORES))
        subprocess.run([dakota, "-i", "deck.in"], cwd=place, stdout=subprocess.DEVNULL, check=True)

    def under_xargs(place: Path, count: int) -> None:
        (place / "params").write_text("2 variables\n0.5 x\n0.25 y\n")
        names = "\n".join(f"results.{run}" for run in range(count))
        subprocess.run(["xargs", f"-P{CORES}", "-n1", driver, "params"], cwd=place, input=names, text=True, check=True)

    def timed(way: Callable[[Path, int], None], count: int) -> float:
        with tempfile.TemporaryDirectory(dir=folder) as place:
            start = time.perf_counter()
            way(Path(place), count)
            return time.perf_counter() - start

    few, many = 200, 2200
    ways = {"Epibound": ours, "Dakota": under_dakota, "xargs": under_xargs}
    costs: dict[str, list[float]] = {name: [] for name in ways}
    timed(ours, 10)  # The first fold imports h5py.
    for _ in range(repeats):  # In turns, so that a change of load meets all three.
        for name, way in ways.items():
            costs[name].append((timed(way, many) - timed(way, few)) / (many - few))
    cost = {name: statistics.median(values) for name, values in costs.items()}
    for name, seconds in cost.items():
        print(f"  {name}: {1000 * seconds:.2f} ms a run, {seconds / cost['xargs']:.2f} times xargs")
    ratio = cost["Epibound"] / cost["Dakota"]
    return verdict(f"{ratio:.2f} times Dakota (target: at most 1)", ratio <= 1)


def utilisation(folder: Path, repeats: int) -> bool:
    """The share of the cores' time spent inside runs of 0.1 to 0.9 s, start-up and the last run included."""
    (folder / "uneven.py").write_text(UNEVEN)
    graph = graph_of(folder, python="uneven.py:run", inputs=["x"], outputs=["busy"])
    lengths = np.random.default_rng(1).uniform(0.1, 0.9, 80)
    start = time.perf_counter()
    found = evaluate(Store(folder / "uneven"), graph, {"x": lengths}, CORES)
    share = found.columns["busy"].sum() / (CORES * (time.perf_counter() - start))
    return verdict(f"{share:.1%} busy over {len(lengths)} runs (target: at least 95%)", share >= 0.95)


def scale(folder: Path, repeats: int) -> bool:
    """Storing vectorised runs of the 21-input problem and finding them again, each size in a new process."""
    (folder / "formulas.py").write_text(FORMULAS)
    measured: dict[int, list[dict[str, float]]] = {100_000: [], 1_000_000: []}
    for _ in range(repeats):
        for count, results in measured.items():
            command = [sys.executable, __file__, "--measure", str(folder), str(count)]
            results.append(json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout))
            shutil.rmtree(folder / "scale")
    totals = []
    for count, results in measured.items():
        store, find = (statistics.median(result[name] for result in results) for name in ("store", "find"))
        peak = max(result["peak_mb"] for result in results)
        print(f"  {count:,} runs: stored in {store:.2f} s, found in {find:.2f} s, {peak:.0f} MB at most")
        totals.append(store + find)
    ratio = totals[1] / totals[0]
    quick = verdict(f"{ratio:.1f} times as long (target: at most 12)", ratio <= 12)
    return verdict(f"{peak:.0f} MB, workers included (target: under 1000)", peak < 1000) and quick


def measure_scale(folder: Path, count: int) -> None:
    import h5py  # noqa: F401 (its import would flatter the ratio, by adding to the smaller time)

    inputs, outputs = [f"p{i}" for i in range(1, 22)], [f"g{i}" for i in range(1, 9)]
    graph = graph_of(folder, python="formulas.py:run", vectorized=True, inputs=inputs, outputs=outputs)
    points = dict(zip(inputs, np.random.default_rng(1).random((21, count)), strict=True))
    workers: list[int] = []

    def weigh_workers(name: str, done: int, total: int) -> None:
        if done == total:
            listing = subprocess.run(["ps", "-A", "-o", "ppid=", "-o", "rss="], capture_output=True, check=True).stdout
            rows = map(bytes.split, listing.splitlines())
            workers.extend(1024 * int(size) for parent, size in rows if int(parent) == os.getpid())

    start = time.perf_counter()
    made = evaluate(Store(folder / "scale"), graph, points, CORES, weigh_workers)
    middle = time.perf_counter()
    found = lookup(Store(folder / "scale"), graph, points)
    end = time.perf_counter()
    assert all(np.array_equal(made.columns[name], found.columns[name]) for name in outputs)
    own = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    peak = (own + sum(workers)) / 1e6
    print(json.dumps({"store": middle - start, "find": end - middle, "peak_mb": peak}))


def main() -> None:
    benchmarks = {function.__name__: function for function in (overhead, utilisation, scale)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(benchmarks)}; all by default")
    parser.add_argument("--repeats", type=int, default=3, help="the median of this many is reported")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        measure_scale(Path(arguments.measure[0]), int(arguments.measure[1]))
        return
    if unknown := set(arguments.names) - set(benchmarks):
        parser.error(f"there is no benchmark {min(unknown)}")
    met = True
    for name in arguments.names or benchmarks:
        print(f"{name}: {benchmarks[name].__doc__}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            met &= benchmarks[name](Path(folder), arguments.repeats)
    sys.exit(not met)


if __name__ == "__main__":
    main()
