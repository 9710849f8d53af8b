"""Two disciplines, each of which needs a result of the other (Du and Chen 2005)."""

import numpy as np


def first(x1, x2, x3, u21):
    return {"u12": x1**2 + 2 * x2 - x3 + 2 * np.sqrt(u21), "g1": x1**2 + 2 * x2 + x3 + x2 * np.exp(-u21)}


def second(x1, x4, x5, u12):
    return {"u21": x1 * x4 + x4**2 + x5 + u12, "g2": np.sqrt(x1) + x4 + 0.4 * x1 * x5}
