import numpy as np


def wave(a, b, c):
    t = np.linspace(0, 2, 5)
    return {"t": np.tile(t, (len(a), 1)), "v": np.outer(a + b + c, t * (2 - t))}


def there(a, w):
    return {"u": 0.8 * a + 0.4 * w}


def back(u, d):
    return {"w": 0.5 * u, "y": u - d}
