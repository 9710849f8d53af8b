"""A synthetic system model: eight requirements, each met when it is below zero."""

import numpy as np


def requirements(x1, x2, x3, x4, p21):
    return {
        "g1": x1 + x2 - 1.3,
        "g2": x1 * x3 - 0.36,
        "g3": 0.1 / np.sqrt((x2 + x4 - 1.1) ** 2 + 0.01) - 0.5,
        "g4": x3 + x4 - 0.95,
        "g5": 0.25 - x1 - 0.2 * x4,
        "g6": 2 * p21 * (1 + x2) - 0.8,
        "g7": np.sin(3 * x1) * x4 - 0.5,
        "g8": x2 * x3 + p21 - 0.45,
    }
