"""The examples of coupled systems and design, and their statistics by plain sampling and plain iteration."""

import json
import runpy
from pathlib import Path

import numpy as np
from ruamel.yaml import YAML
from support import summary_of

ROOT = Path(__file__).resolve().parents[1]
ANALYSES = {"shaft": "lightest", "coupled": "cheapest", "firesat": "frugal"}


def example(name):
    study = YAML(typ="safe").load(ROOT / "config" / f"{name}.yaml")
    for model in study["models"].values():
        model["python"] = str(ROOT / "config" / model["python"])
    return study


def written(folder, study):
    (folder / "study.yaml").write_text(json.dumps(study, indent=1))
    return folder / "study.yaml"


def designed(folder, name, seed=1, **options):
    study = example(name)
    wanted = {
        key: x for key, x in study["analyses"][ANALYSES[name]].items() if key not in ("risks", "measurement_costs")
    }
    return summary_of(written(folder, study | {"seed": seed, "analyses": {"only": wanted | options}}))


def sampled(name, design, at, count=400_000):
    """Each statistic of an example at a design and an epistemic point. A run that fails counts as an event."""
    study, generator, x = example(name), np.random.default_rng(0), {}
    for key, given in study["inputs"].items():
        mean = design.get(key, at.get(f"{key}.mean", given.get("mean", given.get("value"))))
        std = given.get("std", np.sqrt(at.get(f"{key}.variance", 0)))
        sigma, z = np.sqrt(np.log1p((std / mean) ** 2)), generator.normal(size=count)
        x[key] = mean * np.exp(sigma * z - sigma**2 / 2) if given.get("distribution") == "lognormal" else mean + std * z
    x |= {"u21": 10.0, "Imax": 6500.0, "Imin": 5000.0}
    with np.errstate(invalid="ignore"):
        for _ in range({"shaft": 1, "coupled": 30, "firesat": 5}[name]):
            for model in study["models"].values():
                path, function = model["python"].rsplit(":", 1)
                x |= runpy.run_path(path)[function](**{key: x[key] for key in model["inputs"]})
    if name == "shaft":
        weight = np.pi * 4 * 9.8 * (7.85 * x["R0"] ** 2 + 0.1 * x["R"] ** 2)
        return {"weight": weight.mean(), "slip": np.mean(x["torque"] <= 5000)}
    if name == "coupled":
        return {"cost": x["g2"][np.isfinite(x["g1"])].mean(), "failure": 1 - np.mean(x["g1"] > 5)}
    large = {"large_array": np.mean(x["area"] >= 50), "large_torque": np.mean(x["torque"] >= 0.35)}
    return {"demand": x["power"].mean(), **large}
