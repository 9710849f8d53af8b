"""Sandia's challenge problem B: the steady-state magnification factor of a forced mass, spring and damper."""


def evaluate(m, k, c, omega):
    return {"magnification": k / ((k - m * omega**2) ** 2 + (c * omega) ** 2) ** 0.5}
