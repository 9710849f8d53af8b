"""Checks of a calibration: what a Kolmogorov-Smirnov test rejects, and the observations beside the predictions."""

from collections.abc import Sequence

import numpy as np

from epibound._methods.calibration.algorithm import Algorithm
from epibound._methods.calibration.comparison import DataSet
from epibound._methods.calibration.emulator import Emulator
from epibound._methods.problem import Arrays, evenly
from epibound._uncertainty.sampling.draws import uniform_points

MOST_PANELS, MOST_ENTRIES = 8, 200


def rejected_shares(algorithm: Algorithm, emulator: Emulator, sets: Sequence[DataSet], found: Arrays) -> np.ndarray:
    """Of the box as given, and of the calibrated one (Chaudhuri et al. 2015, section III.B.2)."""
    space, shares = algorithm.space, []
    ends = zip(space.parameters, found["low"], found["high"], strict=True)
    for box in (space, space.narrowed({name: [low, high] for name, low, high in ends})):
        inside = uniform_points(box, algorithm.tested if box.parameters else 1, algorithm.seed("tested"))
        points = np.tile(found["low"], (len(inside), 1))  # an interval may have closed to a point
        points[:, [space.parameters.index(name) for name in box.parameters]] = inside
        shares.append(np.mean(algorithm.misfit(emulator, sets, points) > 1) if len(points) else np.nan)
    return np.array(shares)


def bands(algorithm: Algorithm, emulator: Emulator, sets: Sequence[DataSet], found: Arrays) -> Arrays:
    """For some names, the sorted observations, and what the box and the plausible points predict for each.

    Under one condition that is the range of the quantile at its rank; under several, the central 95% at its own.
    """
    points, rows = algorithm.draws(emulator, found)
    panels, labels = list[np.ndarray](), []
    for data in sorted(sets, key=lambda data: -data.count):
        if len(panels) >= MOST_PANELS:
            break
        step = -(-len(data.values) // MOST_ENTRIES)
        data = DataSet(data.names, data.values[::step], {name: x[::step] for name, x in data.conditions.items()})
        before = emulator.simulate(algorithm.start(), data)
        after = np.take_along_axis(emulator.simulate(points, data, fill=False), rows[:, None, :, None], axis=2)
        ranked = len(data.values) == 1 and data.count >= 3
        for j in evenly(len(data.names), MOST_PANELS - len(panels)):
            observed = data.values[..., j].ravel()
            order = np.argsort(observed)[evenly(len(observed), MOST_ENTRIES)]
            levels = (np.argsort(np.argsort(observed))[order] + 0.5) / len(observed)
            panel = [levels, observed[order]]
            for draws in (before[..., j], after[..., j]):
                draws = draws[np.isfinite(draws).any(axis=2).all(axis=1)]
                if not len(draws):
                    panel += [np.nan * levels] * 2
                elif ranked:
                    quantiles = np.nanquantile(draws[:, 0], levels, axis=1)
                    panel += [quantiles.min(axis=1), quantiles.max(axis=1)]
                else:
                    panel += list(np.nanquantile(draws, [0.025, 0.975], axis=(0, 2))[:, order // data.values.shape[1]])
            panels.append(np.pad(panel, ((0, 0), (0, MOST_ENTRIES - len(order))), constant_values=np.nan))
            labels.append([emulator.names.index(data.names[j]), ranked])
    return {"panels": np.array(panels), "panel labels": np.array(labels)}
