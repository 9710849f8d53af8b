"""Four synthetic single-discipline models, five inputs each."""

import numpy as np


def first(p1, p2, p3, p4, p5):
    coupling = 0.04 * np.tanh(p4 * p5 / 6) + 0.06 * np.exp(-((p5 + 1) ** 2) / 4)
    return {"x1": 0.6 * p1 + 0.1 * np.sin(np.pi * p2) * p3 + coupling}


def second(p6, p7, p8, p9, p10):
    return {"x2": 0.8 * p6 * (1 - p6) * p7 + 0.3 * p8 * p10 + 0.3 * p9}


def third(p11, p12, p13, p14, p15):
    return {"x3": 0.3 * (p12 - 0.3) ** 2 + 0.5 * p11 * np.sqrt(p13) + 0.2 * p14 * p15}


def fourth(p16, p17, p18, p19, p20):
    return {"x4": 0.15 * p16 * p17 + 0.3 * p18 * p20 + 0.2 * np.cos(2 * np.pi * p19)}
