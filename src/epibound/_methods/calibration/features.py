"""Numbers that summarise a series: Fourier peaks (Bai et al. 2020), empirical modes (Bi et al. 2021), or values."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from epibound._methods.options.calibration import MOST_FEATURES, Feature
from epibound._methods.problem import Arrays, Refusal

USUAL_TIMES = 12
_PADDING = 16  # the spectrum is this much finer than the series resolves, so that a peak moves smoothly
_HEIGHTS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "amplitude": np.abs,
    "real_max": np.real,
    "real_min": lambda c: -c.real,
    "imag_max": np.imag,
    "imag_min": lambda c: -c.imag,
}


def usual_features(times: np.ndarray) -> list[Feature]:
    """A series often starts from a known state, so its first time is left out unless it is short."""
    rows = np.linspace(0, len(times) - 1, USUAL_TIMES + 1)[1:] if len(times) > USUAL_TIMES else np.arange(len(times))
    return [Feature.model_validate({"times": times[np.round(rows).astype(int)].tolist()})]


def extract(
    features: Sequence[Feature], times: np.ndarray, series: np.ndarray, functions: Mapping[str, Callable[..., Any]]
) -> Arrays:
    """`series` has a row for each observation or run."""
    found: Arrays = {}
    digits = _telling_digits({time for feature in features for time in feature.times})
    for feature in features:
        if feature.python:
            found |= _own(feature.python, functions[feature.python], times, series)
        elif feature.fourier:
            found |= _fourier(feature, times, series)
        else:
            parts = _modes(feature.modes, times, series) if feature.modes else {"": series}
            for label, part in parts.items():
                values = np.array([np.interp(feature.times, times, row) for row in part]).T
                found |= {f"{label}at {time:.{digits}g}": x for time, x in zip(feature.times, values, strict=True)}
    return found


def _telling_digits(times: set[float]) -> int:
    """Enough to give each time a name of its own, as the readings of a clock need."""
    return next(digits for digits in range(6, 18) if len({f"{time:.{digits}g}" for time in times}) == len(times))


def _evenly(times: np.ndarray, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    even = np.linspace(times[0], times[-1], len(times))
    return even, np.array([np.interp(even, times, row) for row in series])


def _fourier(feature: Feature, times: np.ndarray, series: np.ndarray) -> Arrays:
    times, series = _evenly(times, series)
    size = _PADDING * len(times)
    frequencies, found = np.fft.rfftfreq(size, times[1] - times[0]), dict[str, list[np.ndarray]]()
    for rows in np.array_split(series, -(-len(series) * size // 4_000_000)):
        spectrum = np.fft.rfft(rows, size) / len(times)
        for low, high in feature.fourier:
            inside = (frequencies >= low) & (frequencies <= high)
            for peak in feature.peaks:
                heights, label = _HEIGHTS[peak](spectrum[:, inside]), f"{peak} in [{low:g}, {high:g}]"
                top, place = _summit(heights)
                found.setdefault(label, []).append(-top if peak.endswith("min") else top)
                found.setdefault(f"frequency of {label}", []).append(frequencies[inside][0] + place * frequencies[1])
    return {label: np.concatenate(parts) for label, parts in found.items()}


def _summit(heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's greatest value and its position, by a parabola through the three highest neighbours."""
    rows, best = np.arange(len(heights)), heights.argmax(axis=1)
    before, at, after = (heights[rows, np.clip(best + step, 0, heights.shape[1] - 1)] for step in (-1, 0, 1))
    bend = np.where((best > 0) & (best < heights.shape[1] - 1), before - 2 * at + after, 0.0)
    shift = np.divide(before - after, 2 * bend, out=np.zeros(len(rows)), where=bend < 0)
    return at - (before - after) * shift / 4, best + shift


def _modes(orders: Sequence[int], times: np.ndarray, series: np.ndarray) -> Arrays:
    """A mode that a series lacks is zero."""
    from PyEMD import EMD

    even, series = _evenly(times, series)
    modes, sifter = np.zeros((max(orders), *series.shape)), EMD()
    for i, row in enumerate(series):
        if size := np.ptp(row):  # the library's thresholds are absolute
            with np.errstate(all="ignore"):
                sifter.emd(row / size, max_imf=max(orders))
            found = sifter.get_imfs_and_residue()[0][: max(orders)]
            modes[: len(found), i] = [size * np.interp(times, even, mode) for mode in found] or 0.0
    return {f"mode {order} ": modes[order - 1] for order in orders}


def _own(text: str, function: Callable[..., Any], times: np.ndarray, series: np.ndarray) -> Arrays:
    name, rows, keys = text.rpartition(":")[2], [], None
    for row in series:
        try:
            result = function(times.copy(), row.copy())
            own = list(map(str, result)) if isinstance(result, Mapping) else None
            values = np.array(list(result.values()) if isinstance(result, Mapping) else result, float).ravel()
        except (Exception, SystemExit) as error:
            raise Refusal(f"{text} must take times and values and return numbers, but gave {error!r}") from None
        own = own or [str(i + 1) for i in range(len(values))]
        if own != (keys := keys or own) or not 0 < len(own) == len(values) <= MOST_FEATURES:
            raise Refusal(f"{text} must return the same 1 to {MOST_FEATURES} numbers for every series")
        rows.append(values)
    return {f"{name} {key}": x for key, x in zip(keys or (), np.array(rows).T, strict=True)}
