"""What a calibration says about its observations, checked against them before any model runs."""

from collections.abc import Iterator, Sequence

import numpy as np

from epibound._methods.options.calibration import MOST_FEATURES, Calibration, CdfMatching, Feature
from epibound._study.document import Key
from epibound._uncertainty.errors import suggest
from epibound._uncertainty.observations import Observations


def faults(options: Calibration, sets: Sequence[Observations]) -> Iterator[tuple[Key, str]]:
    """Each with its place under the analysis."""
    observed = list(dict.fromkeys(name for each in sets for name in each.values))
    series = list(dict.fromkeys(name for each in sets for name in each.series))
    for name in (name for name in options.noise if name not in observed):
        yield ("noise", name), f"'{name}' is not observed; {suggest(name, observed)}"
    numbers = [name for name in observed if name not in series]
    for name in options.riskier if isinstance(options, CdfMatching) else ():
        if name not in numbers:
            yield ("riskier", name), f"'{name}' is not an observed number; {suggest(name, numbers)}"
    for i, feature in enumerate(options.features):
        if not series:
            yield ("features",), "features are of series, and none is observed; a data set of series has `along`"
        if feature.of and feature.of not in series:
            yield ("features", i, "of"), f"'{feature.of}' is not an observed series; {suggest(feature.of, series)}"
        for each in sets:
            if each.times is not None and (feature.of is None or feature.of in each.series):
                yield from ((("features", i, key), text) for key, text in _misfits(feature, each.times, each.source))
    sizes = [2 * len(x.fourier) * len(x.peaks) + len(x.times) * (len(x.modes) or 1) for x in options.features]
    if sum(sizes) > MOST_FEATURES:
        yield ("features",), f"these are {sum(sizes)} numbers, over the limit of {MOST_FEATURES}"
    if objection := options.objection_to(sets):
        yield (), objection


def _misfits(feature: Feature, times: np.ndarray, source: str) -> Iterator[tuple[str, str]]:
    span = times[-1] - times[0]
    for time in (time for time in feature.times if not times[0] - 1e-9 * span <= time <= times[-1] + 1e-9 * span):
        yield "times", f"{time:g} is outside the times of {source}, {times[0]:g} to {times[-1]:g}"
    highest = (len(times) - 1) / (2 * span)
    for low, high in feature.fourier:
        if high > highest * (1 + 1e-9):
            yield (
                "fourier",
                f"{high:g} is above {highest:.4g}, the highest frequency that the times of {source} resolve",
            )
        if high - low < 0.5 / span:
            yield "fourier", f"[{low:g}, {high:g}] is narrower than {0.5 / span:.4g}, the least that {source} resolves"
