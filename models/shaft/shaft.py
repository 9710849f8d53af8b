"""A gear wheel pressed on to a shaft (Zaman 2010, chapter VIII)."""

import numpy as np

INTERFERENCE, LENGTH = 0.01, 4.0


def torque(R, R0, E0, Ei, v0, vi, friction):
    """The most that the fit passes on before it slips."""
    compliance = ((R0**2 + R**2) / (R0**2 - R**2) + v0) / E0 + (1 - vi) / Ei
    pressure = INTERFERENCE / (R * compliance)
    return {"torque": 2 * np.pi * friction * pressure * LENGTH * R**2}
