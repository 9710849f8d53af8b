"""Log densities of many input points under many epistemic points: the kernel of reweighting.

In an exponential family the log density is a sum of natural parameters times sufficient statistics. The statistics
are computed once, and a tile of the table is then one matrix product. Other families take a general path.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from epibound._uncertainty.blocks import SOFTNESS, Block, Columns
from epibound._uncertainty.dependence import softened
from epibound._uncertainty.distributions.families import Parameters
from epibound._uncertainty.distributions.laws import Standard, Values
from epibound._uncertainty.distributions.marginals import Parametric

TILE = 1 << 17  # entries of the table computed at a time: 1 MB, to stay in the processor's cache
_STIFF = 2e4  # a narrow normal this far off centre, in squared deviations, loses digits when its square is expanded

# For epistemic values, the log normalising constant and the coefficient of each sufficient statistic.
Natural = Callable[[Parameters], tuple[Values, list[Values]]]


class Densities:
    def __init__(self, blocks: Sequence[Block], x: Columns) -> None:
        self.x, self.size = x, len(next(iter(x.values())))
        self.naturals: list[Natural] = []
        self.normals: list[_Normals] = []
        self.general: list[Block] = []
        self.base = np.zeros(self.size)  # what does not depend on the epistemic point
        statistics = [np.ones(self.size)]
        for block in blocks:
            if not block.box:
                self.base += block.log_density(x, {})
            elif all(isinstance(each, Parametric) and each.distribution == "normal" for each in block.marginals):
                self.normals.append(_Normals(block, x))
            elif form := _exponential_form(block, x):
                statistics += form[0]
                self.naturals.append(form[1])
            else:
                self.general.append(block)
        statistics += [statistic for normals in self.normals for statistic in normals.statistics]
        self.outside = ~(np.isfinite(statistics).all(axis=0) & np.isfinite(self.base))
        self.statistics = np.array([*statistics, self.base])
        self.statistics[:, self.outside] = 0.0

    def tiles(self, values: Parameters, count: int) -> Iterator[tuple[slice, np.ndarray]]:
        """For successive slices of the input points, a table with a row for each of `count` epistemic points."""
        coefficients, column = np.zeros((count, len(self.statistics))), 1
        coefficients[:, -1] = 1.0
        gaussian = [normals.coefficients(values, count) for normals in self.normals]
        for constant, parameters in [natural(values) for natural in self.naturals] + [each[:2] for each in gaussian]:
            coefficients[:, 0] += constant
            for parameter in parameters:
                coefficients[:, column] = parameter
                column += 1
        # Correlated blocks are slow to set up at each point, so they get long rows.
        width = max(TILE * (32 if any(block.correlations for block in self.general) else 1) // count, 64)
        for start in range(0, self.size, width):
            rows = slice(start, start + width)
            logs = coefficients @ self.statistics[:, rows]
            for normals, (_, _, stiff, maps) in zip(self.normals, gaussian, strict=True):
                if len(stiff):
                    whitened = (maps.reshape(-1, maps.shape[2]) @ normals.affine[:, rows]).reshape(*maps.shape[:2], -1)
                    logs[stiff] -= np.einsum("tij,tij->tj", whitened, whitened) / 2
            for block in self.general:
                x = {name: self.x[name][rows] for name in block.names}
                if block.correlations:
                    logs += [block.log_density(x, {k: values[k][i] for k in block.box}) for i in range(count)]
                else:
                    law = block.marginals[0].law({name: values[name][:, None] for name in block.box})
                    logs += law.log_density(x[block.names[0]])
            if self.outside[rows].any():
                logs[:, self.outside[rows]] = -np.inf
            yield rows, logs

    def table(self, values: Parameters, count: int) -> np.ndarray:
        tiles = [logs for _, logs in self.tiles(values, count)]
        return tiles[0] if len(tiles) == 1 else np.hstack(tiles)


def _exponential_form(block: Block, x: Columns) -> tuple[list[np.ndarray], Natural] | None:
    from scipy.special import betaln, gammaln

    marginal = block.marginals[0]
    if len(block.names) > 1 or not isinstance(marginal, Parametric):
        return None

    def law(values: Parameters) -> Standard:
        standard = marginal.law(values)
        assert isinstance(standard, Standard)
        return standard

    def lognormal(values: Parameters) -> tuple[Values, list[Values]]:
        mean, precision = np.log(law(values).scale) - centre, law(values).shapes[0] ** -2.0
        constant = (np.log(precision / (2 * np.pi)) - precision * mean**2) / 2 - centre
        return constant, [precision * mean - 1, -precision / 2]

    def gamma(values: Parameters) -> tuple[Values, list[Values]]:
        shape, scale = (*law(values).shapes, 1.0)[0], law(values).scale
        return -gammaln(shape) - shape * np.log(scale), [shape - 1, -1 / scale]

    def beta(values: Parameters) -> tuple[Values, list[Values]]:
        a, b = law(values).shapes
        return -betaln(a, b) - np.log(ends.scale), [a - 1, b - 1]

    column = x[marginal.name]
    with np.errstate(divide="ignore", invalid="ignore"):
        if marginal.distribution == "lognormal":
            centre = np.median(np.log(column[column > 0])) if (column > 0).any() else 0.0
            return [np.log(column) - centre, (np.log(column) - centre) ** 2], lognormal
        if marginal.distribution in ("gamma", "exponential"):
            return [np.log(column), column], gamma
        if marginal.distribution == "beta" and not {f"{marginal.name}.{k}" for k in ("lower", "upper")} & {*block.box}:
            ends = law({name: np.float64(low) for name, (low, _) in block.box.items()})
            share = (column - ends.loc) / ends.scale
            return [np.log(share), np.log1p(-share)], beta
    return None


class _Normals:
    """Jointly normal inputs, whose log density is a constant less half the square of whitened inputs."""

    def __init__(self, block: Block, x: Columns) -> None:
        self.block = block
        # Centring keeps the expanded square from cancelling when the mean is many deviations from zero.
        self.centres = np.array([np.median(x[name]) for name in block.names])
        centred = [x[name] - centre for name, centre in zip(block.names, self.centres, strict=True)]
        self.affine = np.array([np.ones(len(centred[0])), *centred])
        self.pairs = [(i, j) for i in range(len(self.affine)) for j in range(i + 1)][1:]
        self.statistics = [self.affine[i] * self.affine[j] for i, j in self.pairs]

    def coefficients(self, values: Parameters, count: int) -> tuple[np.ndarray, list[Values], np.ndarray, np.ndarray]:
        """The constant and the natural parameters, and the points that must be whitened instead, with their maps."""
        block = self.block
        mean, std = np.empty((2, count, len(block.names)))
        for i, marginal in enumerate(block.marginals):
            law = marginal.law(values)
            assert isinstance(law, Standard)
            mean[:, i], std[:, i] = law.loc - self.centres[i], law.scale
        factor = np.ones((count, 1, 1))
        if block.correlations:
            points = ({name: values[name][i] for name in block.box} for i in range(count))
            factor = np.linalg.cholesky([softened(block.copula(point)[0], SOFTNESS) for point in points])
        whiten = np.linalg.inv(factor) / std[:, None, :]
        maps = np.concatenate([-whiten @ mean[:, :, None], whiten], axis=2)
        form = maps.transpose(0, 2, 1) @ maps
        stiff = form[:, 0, 0] > _STIFF
        form[stiff] = 0.0
        log_volume = np.log(np.diagonal(factor, axis1=1, axis2=2) * std * np.sqrt(2 * np.pi)).sum(axis=1)
        natural = [-form[:, i, j] / (2 if i == j else 1) for i, j in self.pairs]
        return -log_volume - form[:, 0, 0] / 2, natural, np.flatnonzero(stiff), maps[stiff]
