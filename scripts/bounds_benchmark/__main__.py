"""Bound error against model runs, for Epibound and Dakota.

    python scripts/bounds_benchmark                 measure whatever is not yet in results/benchmark, then report
    python scripts/bounds_benchmark --only toy      one problem
    python scripts/bounds_benchmark --report        the tables and the plot, from what has been measured

Each measurement is kept in a file, so the benchmark can be stopped, resumed, and run in several processes at once.
"""

import argparse
import json
import resource
import time

import numpy as np
import ours
import peer
from problems import PROBLEMS, RESULTS, second_questions
from tables import report

# For each problem, the seeds at each budget.
PLAN = {
    "toy": {400: 20, 2000: 3, 10_000: 3},
    "challenge": {10_000: 10, 2000: 3},
    **{name: {400: 5, 2000: 3} for name in ("interior", "resonance", "rare")},
    "discontinuity": {400: 10, 2000: 3},
}
PEER_SEEDS = 3
SOLVERS = ("adaptive", "nested", "dakota", "chained")


def epibound(problem, budget, seed, algorithm, chained=False):
    with ours.workspace() as folder:
        began = time.process_time()
        summary = ours.answer(problem, folder, seed, budget, algorithm=algorithm, chained=chained)
        record = scored(problem, summary) | {"seconds": time.process_time() - began}
        record["megabytes"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        if algorithm == "adaptive" and budget == (10_000 if problem.name == "challenge" else 400) and not chained:
            # A quarter of what the first question spent, on the same store.
            questions = second_questions(problem)[: 2 if seed < (1 if problem.name == "challenge" else 4) else 0]
            record["second"] = [
                scored(again, ours.answer(again, folder, seed, record["runs"] // 4))
                for again in questions[seed % 2 :: 2]
            ]
        return record


def scored(problem, summary):
    ends = ours.ends(summary)
    truths = [[problem.truth(end["at"], row=row)[row] for end in ends[row]] for row in (0, 1)]
    held = [
        end["ci"][0] <= truth <= end["ci"][1]
        for row in (0, 1)
        for end, truth in zip(ends[row], truths[row], strict=True)
    ]
    bounds = [[end["value"] for end in row] for row in ends]
    halves = [[np.ptp(end["ci"]) / 2 for end in row] for row in ends]
    runs = summary["runs"]["new"]
    return {
        "bounds": bounds,
        "error": problem.error(bounds),
        "runs": runs,
        "held": list(map(bool, held)),
        "halves": halves,
    }


def dakota(problem, budget, seed, setting):
    found = peer.answer(problem, setting, budget, seed)
    return found | {"error": problem.error(found["bounds"])} if found else {}


def measure(problem, solver):
    for budget, seeds in PLAN[problem.name].items():
        jobs = [(solver, seed, epibound, (solver,)) for seed in range(seeds)]
        if solver == "dakota":
            settings = [each for each in peer.SETTINGS if peer.deck(problem, each, budget, 0)]
            jobs = [(f"dakota {x}", seed, dakota, (x,)) for x in settings for seed in range(min(seeds, PEER_SEEDS))]
        elif solver == "chained":
            chains = problem.name == "challenge" and budget == 10_000
            jobs = [(solver, seed, epibound, ("adaptive", True)) for seed in range(chains)]
        for label, seed, function, settings in jobs:
            path = RESULTS / problem.name / f"{label} {budget} {seed}.json"
            first = path.with_name(f"{label} {budget} 0.json")
            hopeless = seed and "error" not in json.loads(first.read_text())  # Dakota ran out of time, or failed
            if not path.exists() and not hopeless:
                record = {"solver": label, "budget": budget} | function(problem, budget, seed, *settings)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(json.dumps(record))
                print(f"{problem.name}: {path.stem}: {record.get('error', np.nan):.2%}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=PLAN, default=list(PLAN), help="problems")
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    parser.add_argument("--report", action="store_true")
    arguments = parser.parse_args()
    for name in () if arguments.report else arguments.only:
        for solver in arguments.solvers:
            measure(PROBLEMS[name], solver)
    report(list(PLAN))


main()
