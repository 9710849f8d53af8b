"""One problem, y = a + b + c - d, posed with each kind of input and of model, for each algorithm."""

import json
from typing import NamedTuple

import numpy as np
from scipy import stats
from support import normal, observed

POINTS = np.round(2 + 0.5 * stats.norm.ppf((np.arange(12) + 0.5) / 12), 3).tolist()
THRESHOLD = 4.0
_BASE = {"a": normal(2, 0.5), "b": normal(1, 0.5), "c": {"value": 0}, "d": {"value": 0, "design": [-1, 4]}}
_UNSURE = {"a": normal([1.5, 2.5], 0.5)}


class Inputs(NamedTuple):
    inputs: dict
    correlation: object
    means: tuple | None  # the range of y's mean, where it is known in closed form
    stds: tuple | None

    @property
    def precise(self):
        return self.means is not None and self.means[0] == self.means[1]


INPUTS = {
    "precise": Inputs({}, None, (3, 3), (0.5**0.5,) * 2),
    "interval": Inputs(_UNSURE | {"c": {"value": [-0.1, 0.1]}}, None, (2.4, 3.6), (0.5**0.5,) * 2),
    "data": Inputs({"a": {"data": POINTS}}, None, None, None),
    "correlated": Inputs({}, 0.5, (3, 3), (0.75**0.5,) * 2),
    "correlated_interval": Inputs(_UNSURE, [0.2, 0.6], (2.5, 3.5), (0.6**0.5, 0.8**0.5)),
    "unknown": Inputs(
        {"a": {"distribution": "unknown", "lower": 0, "upper": 4}, "c": {"value": [-3, 3]}}, None, None, None
    ),
}

_SOURCE = """
import numpy as np

def total(a, b, c, d):
    return {"y": a + b + c - d}

def first(a, b):
    return {"u": a + b}

def second(u, c, d):
    return {"y": u + c - d}

def there(a, b, w):
    return {"u": 0.8 * (a + b) + 0.4 * w}

def back(u, c, d):
    return {"w": 0.5 * u, "y": u + c - d}

def wave(a, b, c, d):
    t = np.linspace(0, 2, 9)
    return {"t": np.tile(t, (len(a), 1)), "v": np.outer(a + b + c - d, t * (2 - t))}

def fragile(a, b, c, d):
    # It fails in a far tail, and here and there at about one point in a hundred.
    return {"y": np.where((b < -0.4) | (np.sin(1e4 * (a + 3 * b)) > 0.9995), np.nan, a + b + c - d)}
"""


def _function(name, inputs="abcd", outputs="y", **more):
    entry = {"python": f"model.py:{name}", "vectorized": True, "inputs": list(inputs), "outputs": list(outputs)}
    return {name: entry | more}


_AWK = "awk -v a={a} -v b={b} -v c={c} -v d={d} -f total.awk"
MODELS = {
    "python": _function("total", vectorized=False),
    "external": {
        "awk": {"command": _AWK, "protocol": "none", "inputs": list("abcd"), "outputs": {"y": {"regex": "{number}"}}}
    },
    "chained": _function("first", "ab", "u") | _function("second", "ucd"),
    "coupled": _function("there", "abw", "u") | _function("back", "ucd", "wy"),
    "series": _function("wave", outputs="tv"),
    "failing": _function("fragile"),
    "uncached": _function("total", cache=False),
}

_FIT = {"method": "calibration", "observations": "observed.csv", "budget": 300}
_DESIGN = {"minimize": "cost", "constraints": ["p <= 0.1"]}
_ELIGIBLE = {"samples": 100, "points": 20}
# Sizes that keep each case quick, by method and then by algorithm.
_OPTIONS = {
    "sampling": {"samples": 256},
    "reliability": {"statistics": ["p"]},
    "reliability importance": {"budget": 400},
    "reliability subset": {"budget": 1500},
    "reliability egra": {"budget": 40},
    "expansion": {"statistics": ["m", "p"], "budget": 60},
    "expansion sampling": {"budget": 500, "degree": 1},
    "bounds": {"statistics": ["m"], "budget": 600},
    "bounds adaptive": {"statistics": ["m", "p"], "budget": 300},
    "bounds decoupled": {"statistics": ["p"], "budget": 1000},
    "bounds eligibility": {"budget": 600},
    "pbox": {"of": "y", "budget": 400},
    "pbox reweight": {"budget": 2000},
    "pbox nested": {"budget": 2000},
    "evidence": {"statistics": ["m"], "budget": 300},
    "sensitivity sobol": {"of": "y", "budget": 1200},
    "sensitivity correlation": {"of": "y", "budget": 200},
    "sensitivity shrink": {"statistics": ["m"], "budget": 200},
    "sensitivity fix": {"statistics": ["m"], "budget": 200},
    "calibration": _FIT,
    "calibration mcmc": {"draws": 200},
    "calibration tmcmc": {"draws": 200},
    "calibration cdf_matching": {"bands": 2, "repetitions": 1},
    "calibration eligibility": _ELIGIBLE,
    "design": _DESIGN | {"budget": 800},
    "design sampling": {"budget": 4000, "samples": 32},
    "design form": {"budget": 1500},
    "design single_loop": {"budget": 2500},
    "design eligibility": {"constraints": ["p <= 0.5"], "budget": 1500},
    "coupling": {"budget": 200},
}


def write_case(folder, method, algorithm, inputs, model):
    """The study, whose last analysis is `only`."""
    (folder / "model.py").write_text(_SOURCE)
    (folder / "total.awk").write_text('BEGIN { printf "%.17g\\n", a + b + c - d }\n')
    given = INPUTS[inputs]
    spread = (0.7 if given.correlation else 0.5) ** 0.5
    observed(folder, {"y": 3 + spread * stats.norm.ppf((np.arange(30) + 0.5) / 30)})
    analysis = _OPTIONS.get(method, {}) | _OPTIONS.get(f"{method} {algorithm}", {})
    analyses = {"only": analysis | {"method": method, "algorithm": algorithm}}
    if algorithm == "eligibility" and method != "calibration" and inputs == "unknown":
        analyses["only"]["within"] = "fit"
        analyses = {"fit": _FIT | _ELIGIBLE | {"algorithm": "eligibility"}} | analyses
    study = {
        "seed": 1,
        "inputs": _BASE | given.inputs,
        "correlations": [{"between": ["a", "b"], "value": given.correlation}] if given.correlation else [],
        "models": MODELS[model],
        "quantities": {"y": "at(v, t, 1)"} if model == "series" else {},
        "statistics": {"m": {"mean": "y"}, "p": {"probability": f"y > {THRESHOLD}"}, "cost": {"mean": "d"}},
        "analyses": analyses,
    }
    (folder / "study.yaml").write_text(json.dumps(study, indent=1))
    return folder / "study.yaml"
