"""The design examples, each checked by plain sampling of its formulas at the design that was found.

python scripts/benchmark_design.py [--only shaft ...] [--algorithms adaptive ...] [--seeds 3]
"""

import argparse
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path += [str(ROOT / "tests")]

from design_examples import ANALYSES, designed, sampled  # noqa: E402

ALGORITHMS = ("adaptive", "form", "single_loop")


def row(example, algorithm, seed):
    with tempfile.TemporaryDirectory() as folder:
        summary = designed(Path(folder), example, seed, algorithm=algorithm)
    spent, objective = summary["spent"], summary["objective"]
    goals = [objective, *summary["constraints"].values()]
    truths = [sampled(example, summary["design"], goal["at"], 2_000_000)[goal["of"]] for goal in goals]
    cells = [
        f"{example} | `{algorithm}` | {seed}",
        ", ".join(f"{x:.4g}" for x in summary["design"].values()),
        *(
            f"{goal['value']:.5g} [{goal['ci'][0]:.5g}, {goal['ci'][1]:.5g}] ({truth:.5g})"
            for goal, truth in zip(goals, truths, strict=True)
        ),
        f"{summary['feasible']} | {spent['search']} | {spent.get('search_discipline_runs', '')} | {spent['check']}",
        str(sum(summary.get("discipline_runs", {}).values()) or ""),
    ]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=ANALYSES, default=list(ANALYSES))
    parser.add_argument("--algorithms", nargs="+", choices=ALGORITHMS, default=ALGORITHMS)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    print(
        "Design; each goal's check [interval] (by sampling); feasible; search's runs; its discipline runs; checks'; all"
    )
    for example in arguments.only:
        for algorithm in (x for x in arguments.algorithms if example != "shaft" or x != "single_loop"):
            for seed in range(1, 1 + (arguments.seeds if algorithm == "adaptive" else 1)):
                print(row(example, algorithm, seed), flush=True)
