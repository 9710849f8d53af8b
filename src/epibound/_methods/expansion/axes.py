"""The orthonormal polynomials of one variable, and its Gauss and Leja points."""

from dataclasses import dataclass

import numpy as np

from epibound._methods.options.expansion import MOST_ORDER
from epibound._uncertainty.distributions.laws import SCORE_LIMIT, Law, Mixed

SCORES = np.linspace(-SCORE_LIMIT, SCORE_LIMIT, 2001)
_MASSES = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
_ASKEY = {"uniform": "Legendre", "beta": "Jacobi", "expon": "Laguerre", "gamma": "Laguerre"}
_HEAVY = 6.0  # the kurtosis beyond which polynomials in an unbounded input converge slowly, or not at all
_DECIMALS = 11  # points are rounded, so that another machine's last digits do not cost a stored run


@dataclass(frozen=True, eq=False)
class Axis:
    """The variable is the input less its mean, over its standard deviation; with no `law`, it is a normal score."""

    name: str
    family: str
    centres: np.ndarray  # the diagonal of the Jacobi matrix
    norms: np.ndarray  # and the entries beside it
    table: np.ndarray  # the variable at each of SCORES
    law: Law | None = None
    mean: float = 0.0
    std: float = 1.0

    def polynomials(self, x: np.ndarray, degree: int) -> np.ndarray:
        values = np.ones((degree + 1, len(x)))
        for k in range(degree):
            before = self.norms[k - 1] * values[k - 1] if k else 0.0
            values[k + 1] = ((x - self.centres[k]) * values[k] - before) / self.norms[k]
        return values

    def from_score(self, z: np.ndarray) -> np.ndarray:
        if self.law is None:
            return z
        return np.interp(z, SCORES, self.table) if self.law.costly else (self.law.from_score(z) - self.mean) / self.std

    def gauss(self, count: int) -> np.ndarray:
        """Golub and Welsch (1969)."""
        jacobi = np.diag(self.centres[:count]) + np.diag(self.norms[: count - 1], -1)
        return np.round(np.linalg.eigvalsh(jacobi), _DECIMALS) + 0.0

    def leja(self, count: int) -> np.ndarray:
        """A nested sequence from the mean: each point is as far from the rest as its density warrants.

        After Narayan and Jakeman (2014).
        """
        x = self.table
        logs = -(x**2) / 2 if self.law is None else self.law.log_density(self.mean + self.std * x)
        # An infinite density at the end of a support must not draw every point to it.
        height = np.minimum(logs, logs[np.abs(SCORES) < 2].max()) / 2
        points = [0.0]
        with np.errstate(divide="ignore"):
            while len(points) < count:
                height = height + np.log(np.abs(np.round(x, _DECIMALS) - points[-1]))
                points.append(round(float(x[np.argmax(np.round(height, 8))]), _DECIMALS))
        return np.array(points)

    def interpolation(self, points: np.ndarray) -> np.ndarray:
        """The matrix from values at `points` to the coefficients of the polynomial through them."""
        values = self.polynomials(points, len(points) - 1)
        scales = 1 / np.linalg.norm(values, axis=0)  # at Gauss points this makes the matrix orthogonal
        return np.linalg.inv((values * scales).T) * scales


def hermite(name: str) -> Axis:
    return Axis(name, "Hermite", np.zeros(MOST_ORDER), np.sqrt(np.arange(1, MOST_ORDER + 1)), SCORES)


def own_axis(name: str, law: Law) -> Axis:
    """The polynomials of the law itself. Those of the Askey scheme (Xiu and Karniadakis 2002) come out the same way."""
    kind = getattr(law, "name", "")
    if kind == "norm":
        return hermite(name)
    x, masses = _discretised(law)
    std = float(f"{np.sqrt(masses @ (x - masses @ x) ** 2):.12g}")
    if not 0 < std < np.inf:
        return hermite(name)
    mean = round(float(masses @ x), 13 - int(np.log10(std)))
    x = (x - mean) / std
    heavy = kind not in _ASKEY and masses @ x**4 > _HEAVY and not np.isfinite(law.support()).all()
    if heavy or (recurrence := _lanczos(x, masses)) is None:
        return hermite(name)
    table = (law.from_score(SCORES) - mean) / std
    return Axis(name, _ASKEY.get(kind, "numerical"), *recurrence, table, law, mean, std)


def lacks_variance(law: Law) -> bool:
    """Whether the variance is infinite, or lies so far out that no sample will find it."""
    x = law.from_score(SCORES)
    with np.errstate(all="ignore"):
        shares = _MASSES * (x - x[len(x) // 2]) ** 2
        return not shares[np.abs(SCORES) > 6].sum() <= 0.01 * shares.sum()


def _discretised(law: Law) -> tuple[np.ndarray, np.ndarray]:
    """The trapezoidal rule in the score converges fast only where that is smooth, so a mixture goes part by part."""
    if not isinstance(law, Mixed):
        return law.from_score(SCORES), _MASSES
    parts = [_discretised(part) for part in law.parts]
    step = 1 if len(parts) <= 20 else 8
    x = np.concatenate([x[::step] for x, _ in parts])
    return x, np.concatenate([w * m[::step] / m[::step].sum() for w, (_, m) in zip(law.weights, parts, strict=True)])


def _lanczos(x: np.ndarray, masses: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The discretised Stieltjes procedure (Gautschi 1982); None for a law that sits on a few points."""
    vectors = np.zeros((MOST_ORDER + 1, len(x)))
    vectors[0] = np.sqrt(masses)
    centres, norms = np.empty(MOST_ORDER), np.empty(MOST_ORDER)
    for k in range(MOST_ORDER):
        following = x * vectors[k]
        centres[k] = following @ vectors[k]
        for _ in range(2):
            following -= (vectors[: k + 1] @ following) @ vectors[: k + 1]
        norms[k] = np.linalg.norm(following)
        if not norms[k] > 1e-6:
            return None
        vectors[k + 1] = following / norms[k]
    return centres, norms
