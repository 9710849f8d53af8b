"""Two masses on springs. A force acts on the first, and a sensor sees the second. All figures are synthetic."""

import numpy as np

TIMES = np.linspace(0, 10, 101)


def plant(a1, a2, a3, a4, e1, e2):
    """The matrix of the free motion of (x1, x2, v1, v2) for each run, and the two masses."""
    m1, m2, spring, drag = 0.85 + 0.15 * a1, 0.85 + 0.15 * a2, 9 + 3 * a3, 0.3 + 0.2 * a4
    anchor, damper = 1 + 2 * e1, 0.05 + 0.3 * e2
    zero, one = np.zeros_like(m1), np.ones_like(m1)
    rows = [
        [zero, zero, one, zero],
        [zero, zero, zero, one],
        [-(anchor + spring) / m1, spring / m1, -(drag + damper) / m1, damper / m1],
        [spring / m2, -spring / m2, damper / m2, -damper / m2],
    ]
    return np.moveaxis(np.array(rows), 2, 0), m1, m2


def motion(matrix, start):
    """Every state at every time, and the eigenvalues."""
    values, vectors = np.linalg.eig(matrix)
    amounts = np.linalg.solve(vectors, start[:, :, None].astype(complex))
    return (vectors @ (amounts * np.exp(values[:, :, None] * TIMES))).real, values


def bench(a1, a2, a3, a4, a5, e1, e2, e3, e4):
    """The test that was measured: the actuator taps the first mass, with no control."""
    matrix, m1, _ = plant(a1, a2, a3, a4, e1, e2)
    start = np.zeros((len(m1), 4))
    start[:, 2] = (0.7 + 0.3 * a5) * (0.95 + 0.05 * e4) / m1
    x, _ = motion(matrix, start)
    leak = 0.15 * e3[:, None]  # the sensor also sees some of the first mass
    return {"t": np.tile(TIMES, (len(m1), 1)), "y": (1 - leak) * x[:, 1] + leak * x[:, 0]}


def controlled(a1, a2, a3, a4, a5, e1, e2, e3, e4, k1, k2, k3, k4, l1, l2, l3, l4, stiffness):
    """A knock on the second mass, met by an observer (gains l, and a model of this stiffness) and feedback k."""
    matrix, m1, m2 = plant(a1, a2, a3, a4, e1, e2)
    zero, one = np.zeros_like(m1), np.ones_like(m1)
    believed, _, _ = plant(one, one, (stiffness - 9) / 3, one, one, one)
    gains, observer = np.column_stack([k1, k2, k3, k4]), np.column_stack([l1, l2, l3, l4])
    sensor = np.column_stack([0.15 * e3, 1 - 0.15 * e3, zero, zero])
    loop = np.zeros((len(m1), 8, 8))
    loop[:, :4, :4], loop[:, 4:, 4:] = matrix, believed
    loop[:, 2, 4:] -= gains * ((0.95 + 0.05 * e4) / m1)[:, None]
    loop[:, 6, 4:] -= gains
    loop[:, 4:, :4] += observer[:, :, None] * sensor[:, None]
    loop[:, 4:, 5] -= observer
    start = np.zeros((len(m1), 8))
    start[:, 3] = (0.7 + 0.3 * a5) / m2
    x, values = motion(loop, start)
    return {
        "time": np.tile(TIMES, (len(m1), 1)),
        "position": x[:, 1],
        "force": -(gains[:, :, None] * x[:, 4:]).sum(axis=1),
        "growth": values.real.max(axis=1),
    }
