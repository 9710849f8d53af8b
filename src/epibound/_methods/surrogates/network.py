"""A small neural network for all of a model's outputs at once.

It finds ridges, kinks and steps in any direction, and learns from thousands of runs in many dimensions, where a
kernel cannot. It is written out here because single precision and a decaying rate make it several times as accurate,
in the same time, as the general-purpose one in scikit-learn.
"""

from itertools import pairwise

import numpy as np

WIDTH = 64
HELD_BACK = 8  # every eighth run measures the error
_BATCH = 128
_ROWS = 512  # predicted at a time, to stay in the processor's cache


class Network:
    """`x` should have a spread of about one in each column; `y` has a column for each output."""

    def __init__(self, x: np.ndarray, y: np.ndarray) -> None:
        self.offset, self.spread = y.mean(axis=0), y.std(axis=0) + 1e-300
        self.tested = np.random.default_rng(1).permutation(len(y)) % HELD_BACK == 0
        sizes = [x.shape[1], WIDTH, WIDTH, y.shape[1]]
        self.shapes = [shape for a, b in pairwise(sizes) for shape in ((a, b), (b,))]
        self.flat = np.zeros(sum(int(np.prod(shape)) for shape in self.shapes), np.float32)
        self.layers = self._views(self.flat)
        generator = np.random.default_rng(0)
        for layer in self.layers[:-1]:
            layer[...] = generator.normal(size=layer.shape) * (0.6 / np.sqrt(len(layer)) if layer.ndim == 2 else 0.3)
        scaled = ((y - self.offset) / self.spread).astype(np.float32)
        self._train(x[~self.tested].astype(np.float32), scaled[~self.tested], generator)
        errors = y - self.predict(x)
        # The runs it was trained on are fitted too well, by a factor that the others reveal.
        sizes_of = [np.sqrt(np.mean(errors[rows] ** 2, axis=0)) + 1e-300 for rows in (self.tested, ~self.tested)]
        errors[~self.tested] *= np.maximum(sizes_of[0] / sizes_of[1], 1.0)
        self.held_out = y - errors

    def predict(self, x: np.ndarray) -> np.ndarray:
        parts = []
        for start in range(0, len(x), _ROWS):
            signal = x[start : start + _ROWS].astype(np.float32)
            for weights, bias in zip(self.layers[:-2:2], self.layers[1:-2:2], strict=True):
                signal = signal @ weights
                signal += bias
                gate = np.tanh(signal)
                gate += 1
                signal *= gate
            parts.append(signal @ self.layers[-2] + self.layers[-1])
        return self.offset + self.spread * np.concatenate(parts)

    def _views(self, flat: np.ndarray) -> list[np.ndarray]:
        parts = np.split(flat, np.cumsum([np.prod(shape) for shape in self.shapes])[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, self.shapes, strict=True)]

    def _train(self, x: np.ndarray, y: np.ndarray, generator: np.random.Generator) -> None:
        """Adam with decoupled weight decay (Loshchilov and Hutter 2019) on a robust loss, at a rate that falls to 0."""
        steps = int(np.clip(6 * len(y), 3000, 30_000))
        gradient, momentum, power = np.zeros((3, len(self.flat)), np.float32)
        w1, b1, w2, b2, w3, b3 = self.layers
        g1, h1, g2, h2, g3, h3 = self._views(gradient)
        decay = min(30 / len(y), 0.1)
        for step in range(1, steps + 1):
            rows = generator.integers(len(y), size=_BATCH)
            inputs = x[rows]
            first, first_slope = _activate(inputs @ w1 + b1)
            second, second_slope = _activate(first @ w2 + b2)
            error = second @ w3 + b3 - y[rows]
            error /= np.sqrt(error**2 + 0.01)  # a few runs on a spike or a step should not spoil the rest
            np.matmul(second.T, error, out=g3)
            error.sum(axis=0, out=h3)
            error = (error @ w3.T) * second_slope
            np.matmul(first.T, error, out=g2)
            error.sum(axis=0, out=h2)
            error = (error @ w2.T) * first_slope
            np.matmul(inputs.T, error, out=g1)
            error.sum(axis=0, out=h1)
            momentum += 0.1 * (gradient - momentum)
            power += max(0.01, 1 / step) * (gradient**2 + 1e-12 - power)
            rate = 0.01 * min(step / 100, 1.0) * (1 - step / steps)
            self.flat -= rate * (momentum / np.sqrt(power) + decay * self.flat)
            if step % 50 == 0:
                momentum += 1e-20  # denormal numbers are slow
                self.flat[np.abs(self.flat) < 1e-8] = 0.0


def _activate(signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The SiLU function, scaled, and its slope."""
    gate = np.tanh(signal)
    value = signal * (1 + gate)
    return value, 1 + gate + value * (1 - gate)
