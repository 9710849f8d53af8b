"""Dakota on a benchmark problem: nested studies under several settings, each in a process of its own."""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from problems import PROBLEMS
from scipy import special

TIME_LIMIT = 240  # seconds for one study

# Each is an outer loop and an inner one. `ego N` allows N iterations for each of the four bounds.
SETTINGS = ("ego 3, lhs", "ego 10, lhs", "ego 3, chaos", "lhs, lhs", "corners, lhs", "corners, chaos")


def deck(problem, setting, budget, seed):
    """None if the setting cannot fit the budget."""
    (outer, inner), count, random = setting.split(", "), len(problem.box), len(problem.random)
    if outer.startswith("ego"):
        first, iterations = min((count + 1) * (count + 2) // 2, 2 * count + 11), int(outer.split()[1])
        points = first + 4 * iterations
        method = f"global_interval_est ego seed {seed + 1} samples {first} max_iterations {iterations}"
    elif outer == "lhs":
        points = round(np.sqrt(budget))
        method = f"global_interval_est lhs seed {seed + 1} samples {points}"
    else:
        points, method = 2**count, f"multidim_parameter_study partitions {count}*1"
    samples = budget // points
    orders = [k for k in range(1, 7) if 1.5 * special.comb(random + k, k) <= samples]
    if samples < 2 or (inner == "chaos" and not orders):
        return None
    estimator = f"sampling sample_type lhs samples {samples}"
    if inner == "chaos":
        estimator = f"polynomial_chaos expansion_order {orders[-1]} collocation_points {samples}"
        estimator += f" samples_on_emulator {50_000 if problem.name == 'rare' else 5000}"
    names = " ".join(f"'t{i}'" for i in range(count))
    lower, upper = (" ".join(map(str, ends)) for ends in zip(*problem.box.values(), strict=True))
    kind = "continuous_design" if outer == "corners" else "continuous_interval_uncertain"
    return f"""
        environment top_method_pointer 'outer' output_precision 12 tabular_data tabular_data_file 'outer.dat' freeform
        method id_method 'outer' model_pointer 'nest' {method}
        model id_model 'nest' nested sub_method_pointer 'inner' variables_pointer 'box' responses_pointer 'statistics'
          primary_variable_mapping {names} primary_response_mapping 1 0 0 0 0 1
        variables id_variables 'box' {kind} {count} lower_bounds {lower} upper_bounds {upper}
        responses id_responses 'statistics' response_functions 2 no_gradients no_hessians
        method id_method 'inner' model_pointer 'single' output silent {estimator} seed {seed + 1001} fixed_seed
          response_levels {problem.threshold} distribution complementary
        model id_model 'single' single interface_pointer 'box' variables_pointer 'inputs' responses_pointer 'w'
        variables id_variables 'inputs' normal_uncertain {random} means {random}*0 std_deviations {random}*1
          continuous_state {count} initial_state {lower} descriptors {names}
        interface id_interface 'box' python analysis_drivers 'box' deactivate evaluation_cache restart_file
        responses id_responses 'w' response_functions 1 no_gradients no_hessians
    """


def answer(problem, setting, budget, seed):
    """The four bounds and the runs spent; None if the setting does not apply, fails or runs out of time."""
    if not (text := deck(problem, setting, budget, seed)):
        return None
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, str(Path(__file__).resolve()), problem.name]
        try:
            done = subprocess.run(command, input=text, cwd=folder, capture_output=True, text=True, timeout=TIME_LIMIT)
        except subprocess.TimeoutExpired:
            print(f"Dakota ran out of time: {problem.name}, {setting}, {budget} runs", file=sys.stderr)
            return None
        if done.returncode:
            print(f"Dakota failed: {problem.name}, {setting}: {done.stderr[-300:]}", file=sys.stderr)
            return None
        if setting.startswith("corners"):
            table = np.loadtxt(Path(folder, "outer.dat"))[:, -2:]
            bounds = np.column_stack([table.min(axis=0), table.max(axis=0)])
        else:
            bounds = np.array(re.findall(r"Min = (\S+)\s+Max = (\S+)", done.stdout)[-2:], float)
        return {"bounds": bounds.tolist(), "runs": json.loads(Path(folder, "runs.json").read_text())}


def _serve(problem):
    from dakota import environment

    calls, random = 0, len(problem.random)

    def box(call):
        nonlocal calls
        calls += 1
        values = np.array(call["cv"])
        at = dict(zip(problem.box, values[random:], strict=True))
        return {"fns": problem.w(at, special.ndtr(values[None, :random])).tolist()}

    environment.study(callbacks={"box": box}, input_string=sys.stdin.read()).execute()
    Path("runs.json").write_text(str(calls))


if __name__ == "__main__":
    _serve(PROBLEMS[sys.argv[1]])
