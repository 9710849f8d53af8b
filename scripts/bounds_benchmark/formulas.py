"""The benchmark's black boxes, each as one function from inputs to outputs. All but the toy are synthetic."""

import runpy
from pathlib import Path

import numpy as np

_MODELS = Path(__file__).resolve().parents[2] / "models"
_DISCIPLINES = runpy.run_path(str(_MODELS / "challenge" / "disciplines.py"))
_SYSTEM = runpy.run_path(str(_MODELS / "challenge" / "system.py"))
_TOY = runpy.run_path(str(_MODELS / "toy" / "toy.py"))


def toy(**inputs):
    return _TOY["evaluate"](**inputs)


def challenge(**p):
    x = {}
    for i, name in enumerate(("first", "second", "third", "fourth")):
        x |= _DISCIPLINES[name](*(p[f"p{5 * i + j}"] for j in range(1, 6)))
    return _SYSTEM["requirements"](**x, p21=p["p21"])


def interior(a, b, x1, x2):
    """Two rival hills and a hollow inside the box, and a mean that is extreme inside its interval too."""

    def hill(at_a, at_b, width):
        return np.exp(-((a - at_a) ** 2 + (b - at_b) ** 2) / width)

    ground = 2 * hill(0.3, 0.65, 0.06) + 1.7 * hill(0.85, 0.15, 0.1) - 1.5 * hill(0.72, 0.75, 0.05)
    return {"y": ground * (1 + 0.2 * x1) + 0.6 * np.sin(x2) + 1.2 * x1}


def resonance(frequency, damping, stiffness, mass, force):
    """The steady amplitude of a forced oscillator, whose peak is a narrow ridge across the box."""
    ratio = frequency / np.sqrt(stiffness / mass)
    return {"y": 100 * force / stiffness / np.hypot(1 - ratio**2, 2 * damping * ratio)}


def discontinuity(gap, x1, x2, x3):
    """A response that jumps up inside a disc, and down beyond a slanted plane."""
    snapped = (x1 - gap) ** 2 + (x2 - 0.5) ** 2 < 1.2
    return {"y": 0.4 * x1 + 0.5 * x2 * x3 + 3 * snapped - 2 * (x3 + 0.4 * x1 > 1.3)}


def rare(width, strength, load, moment):
    """A margin of safety that fails about once in ten thousand at worst."""
    return {"y": np.hypot(load / width, 2 * moment / width**2) - strength}
