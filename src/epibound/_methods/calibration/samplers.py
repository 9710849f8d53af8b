"""Draws from a posterior on the unit cube with a uniform prior, by many Metropolis chains that move in step."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from epibound._methods.estimation.estimators import effective_size
from epibound._methods.problem import Refusal

LogLikelihood = Callable[[np.ndarray], np.ndarray]  # of rows of points

CONVERGED = 1.05  # the greatest R-hat that passes
MOST_STAGES = 80
_WINDOW = 25


class Draws(NamedTuple):
    points: np.ndarray  # by steps, chains and parameters
    logs: np.ndarray


class _Chains:
    """They move in normal scores, where the cube has no walls, by proposals that are fitted to an archive of states."""

    def __init__(self, likelihood: LogLikelihood, dimensions: int, count: int, seed: int) -> None:
        self.likelihood, self.generator, self.step = likelihood, np.random.default_rng(seed), 0.5
        self.x, self.logs = np.empty((0, dimensions)), np.empty(0)
        for _ in range(200):
            x = self.generator.normal(size=(count, dimensions))
            logs = likelihood(special.ndtr(x))
            self.x, self.logs = np.vstack([self.x, x[logs > -np.inf]]), np.append(self.logs, logs[logs > -np.inf])
            if len(self.x) >= count:
                break
        if not len(self.x):
            raise Refusal("nearly every run is expected to fail, all over the box, so nothing could have been observed")
        self.select(np.arange(count) % len(self.x))
        self.fit(self.x)

    def select(self, rows: np.ndarray) -> None:
        self.x, self.logs = self.x[rows], self.logs[rows]

    def fit(self, archive: np.ndarray) -> None:
        self.archive, self.mean = archive.copy(), archive.mean(axis=0)
        covariance = np.atleast_2d(np.cov(archive.T))
        distinct = len(np.unique(archive[:, 0]))
        ridge = np.diag(covariance) * (1e-6 + (len(self.mean) / distinct) ** 2) + 1e-20
        self.factor = 1.05 * np.linalg.cholesky(covariance + np.diag(ridge))
        self.whiten = np.linalg.inv(self.factor)

    def move(self, power: float = 1.0, *, adapt: bool = True) -> None:
        """Crank-Nicolson steps about the archive's normal (Cotter et al. 2013), or differences of its states (ter
        Braak and Vrugt 2008), which follow ridges and jump between modes.
        """
        generator, (count, dimensions) = self.generator, self.x.shape
        kind, noise = generator.random(count), generator.normal(size=self.x.shape)
        size = np.where(kind < 0.15, 1.0, self.step)[:, None]
        before = (self.x - self.mean) @ self.whiten.T
        after = np.sqrt(1 - size**2) * before + size * noise
        first, second = self.archive[generator.integers(len(self.archive), size=(2, count))]
        stride = np.where(kind > 0.93, 1.0, 2.38 / np.sqrt(2 * dimensions) * 0.02 ** generator.random(count) ** 2)
        jumped = self.x + stride[:, None] * (first - second + 1e-3 * noise @ self.factor.T)
        trial = np.where((kind < 0.7)[:, None], self.mean + after @ self.factor.T, jumped)
        logs = self.likelihood(special.ndtr(trial))
        gain = power * (logs - self.logs) - ((trial**2).sum(axis=1) - (self.x**2).sum(axis=1)) / 2
        gain += np.where(kind < 0.7, ((after**2).sum(axis=1) - (before**2).sum(axis=1)) / 2, 0.0)
        taken = np.log(generator.random(count)) < gain
        self.x, self.logs = np.where(taken[:, None], trial, self.x), np.where(taken, logs, self.logs)
        if adapt and (tuned := (kind >= 0.15) & (kind < 0.7)).any():
            self.step = min(self.step * np.exp((taken[tuned].mean() - 0.3) * min(tuned.sum() / 40, 1.0)), 1.0)

    def walk(self, steps: int, *, adapt: bool) -> Draws:
        states = []
        for _ in range(steps):
            self.move(adapt=adapt)
            states.append((self.x, self.logs))
        return Draws(*map(np.array, zip(*states, strict=True)))


def mcmc(likelihood: LogLikelihood, dimensions: int, chains: int, wanted: int, seed: int) -> Draws:
    """Chains from all over the cube. After a warm-up they are independent, and run until they are worth `wanted`."""
    state, levels = _Chains(likelihood, dimensions, chains, seed), []
    steps, recent = max(_WINDOW, 400 // chains), list[np.ndarray]()
    for window in range(80):
        draws = state.walk(steps, adapt=True)
        heights = draws.logs[steps // 2 :].mean(axis=0)
        # A chain this far behind is in a mode that holds no probability.
        good = heights > heights.max() - 3 * dimensions - 15 if window >= 2 else np.ones(chains, bool)
        good |= heights >= np.median(heights)
        levels.append(float(np.median(heights)))
        steady = window >= 2 and good.all() and abs(levels[-1] - levels[-3]) < 0.5 + 0.15 * np.sqrt(dimensions)
        recent = [*(recent[-3:] if steady else ()), draws.points[steps // 2 :, good].reshape(-1, dimensions)]
        state.fit(np.vstack(recent))
        state.select(np.where(good, np.arange(chains), state.generator.choice(np.flatnonzero(good), chains)))
        if len(recent) >= 3:
            break
    parts = [state.walk(max(2 * _WINDOW, 2 * wanted // chains), adapt=False)]
    while (points := np.concatenate([part.points for part in parts])).size < 60 * wanted * dimensions:
        r_hat, size = diagnostics(points)
        if r_hat.max() < CONVERGED - 0.02 and size.min() >= wanted:
            break
        parts.append(state.walk(len(points) // 3, adapt=False))
    return Draws(special.ndtr(points), np.concatenate([part.logs for part in parts]))


def tmcmc(
    likelihood: LogLikelihood, dimensions: int, count: int, seed: int, *, last: float = 1.0, moves: int = 20
) -> tuple[Draws, list[float]]:
    """Transitional MCMC (Ching and Chen 2007). Returns the particles, and the powers that led to the power `last`."""
    state, powers = _Chains(likelihood, dimensions, count, seed), [0.0]
    while powers[-1] < last and len(powers) <= MOST_STAGES:
        logs, rest = state.logs - state.logs.max(), last - powers[-1]

        def excess(log_rise: float, logs: np.ndarray = logs) -> float:
            return float(effective_size(np.exp(np.exp(log_rise) * logs))) - count / 2

        rise = rest if excess(np.log(rest)) >= 0 else np.exp(optimize.brentq(excess, -700, np.log(rest), xtol=1e-3))
        powers.append(last if rise == rest else powers[-1] + rise)
        totals = np.cumsum(np.exp(rise * logs))
        state.select(np.searchsorted(totals, (np.arange(count) + state.generator.random()) / count * totals[-1]))
        state.fit(state.x)
        start = state.x
        for step in range(moves * (2 if powers[-1] == last else 1)):
            state.move(powers[-1])
            # Once the particles have gone as far as their own spread, they have forgotten where they began.
            gone = (((state.x - start) @ state.whiten.T) ** 2).mean()
            if step >= 2 and gone > (1.5 if powers[-1] == last else 1.0):
                break
    return Draws(special.ndtr(state.x)[None], state.logs[None]), powers


def diagnostics(chains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each parameter's split R-hat and effective sample size, by ranks (Vehtari et al. 2021)."""
    half = len(chains) // 2
    split = np.concatenate([chains[:half], chains[half : 2 * half]], axis=1)
    flat = split.reshape(-1, split.shape[2])
    z = special.ndtri(stats.rankdata(flat, axis=0) / (len(flat) + 1)).reshape(split.shape)
    within = np.maximum(z.var(axis=0, ddof=1).mean(axis=0), 1e-12)
    total = within * (half - 1) / half + z.mean(axis=0).var(axis=0, ddof=1)
    spectra = np.abs(np.fft.rfft(z - z.mean(axis=0), 2 * half, axis=0)) ** 2
    correlations = 1 - (within - np.fft.irfft(spectra, axis=0)[:half].mean(axis=1) / half) / total
    pairs = np.minimum.accumulate(correlations[: half // 2 * 2].reshape(-1, 2, len(total)).sum(axis=1), axis=0)
    return np.sqrt(total / within), len(flat) / np.maximum(2 * np.maximum(pairs, 0).sum(axis=0) - 1, 1.0)
