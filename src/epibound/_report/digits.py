"""Numbers as text, with as many digits as their error supports. The page and the terminal share these rules."""

import math
from collections.abc import Mapping, Sequence
from decimal import Context, Decimal

MISSING = "n/a"
EXACT_DIGITS = 6
TYPED_DIGITS = 9  # a number with more was computed
MOST_DIGITS = 10  # an error smaller than this shows is the arithmetic's own

Ends = Sequence[float | None] | None

_WIDE = Context(prec=700)  # holds any float at any other float's decimal place


def number(value: float | None, digits: int = 4, span: float = 0.0) -> str:
    """A number with no known error. It gets more than `digits` if that is needed to place it within `span`."""
    if value is None or not math.isfinite(value):
        return MISSING
    place = _exponent(value) - digits + 1
    if 0 < span < math.inf:
        place = max(min(place, _exponent(span) - 2), _exponent(value) - 14)
    return _text(_rounded(value, place, share=True).normalize(_WIDE), abs(value))


def estimate(value: float | None, ci: Ends, span: float = 0.0) -> str:
    """A number to the first digit of the half-width of its interval `ci`, or the second if that begins below 3.5."""
    if value is None or not math.isfinite(value):
        return MISSING
    if not (ends := finite_ends(ci)):
        return number(value, span=span)
    low, high = ends
    size, error = max(abs(low), abs(high), abs(value)), high / 2 - low / 2
    if error <= size * 10.0**-MOST_DIGITS:
        return number(value, EXACT_DIGITS if low == high else MOST_DIGITS, span)
    # Whatever lies within 0 and 1 may be a probability, for which those two values mean certainty.
    share = low >= 0 and high <= 1
    if value == 0 or (share and value == 1):
        return number(value)
    rounded = _rounded(value, _exponent(error / 3.5), share)
    return _text(rounded, abs(value) if 0 < rounded < 1e-4 and share else size)


def interval(ci: Ends) -> str:
    """An interval with the digits of the estimate that it belongs to."""
    if not (ends := finite_ends(ci)):
        return "none"
    low, high = ends
    return "exact" if low == high else f"{estimate(low, ends)} to {estimate(high, ends)}"


def given(value: float) -> str:
    """A number that the user wrote, with every digit kept."""
    return _text(Decimal(repr(float(value))).normalize(_WIDE), abs(value)) if math.isfinite(value) else str(value)


def written(value: object) -> str:
    """As a study file would have it. A number that was computed, and not typed, is rounded."""
    if isinstance(value, Mapping):
        pairs = (f"{key}: {written(x)}" for key, x in value.items() if x not in (None, [], {}))
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list | tuple):
        if len(value) == 2 and all(isinstance(x, float) for x in value):
            return f"[{', '.join(_short(x, value[1] - value[0]) for x in value)}]"
        return f"[{', '.join(map(written, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return _short(value, 0.0) if isinstance(value, float) else str(value)


def ticks(values: Sequence[float]) -> list[str]:
    """Evenly spaced marks of an axis, in one notation and free of the noise of adding steps."""
    if len(values) < 2:
        return [number(value) for value in values]
    place, size = _exponent(values[1] - values[0]) - 2, max(map(abs, values))
    return [_text(_rounded(value, place, share=False).normalize(_WIDE), size) for value in values]


def percent(share: float | None, places: int = 0) -> str:
    return MISSING if share is None else f"{fixed(100 * share, places)}%"


def small_percent(share: float, least: float) -> str:
    """An error, whose size matters only down to `least`."""
    return f"under {100 * least:g}%" if share < least else f"{number(100 * share, 2)}%"


def fixed(value: float | None, places: int) -> str:
    """A number whose scale is known beforehand, such as an index or a skewness."""
    return MISSING if value is None or not math.isfinite(value) else f"{round(value, places) + 0.0:.{places}f}"


def count(value: float | None) -> str:
    return MISSING if value is None or not math.isfinite(value) else f"{value:,.0f}"


def finite_ends(ci: Ends) -> tuple[float, float] | None:
    """JSON says null, and a Dataset NaN, where there is no interval."""
    ends = [float(end) for end in ci or () if end is not None and math.isfinite(end)]
    return (ends[0], ends[1]) if len(ends) == 2 else None


def _short(value: float, span: float) -> str:
    return given(value) if float(f"{value:.{TYPED_DIGITS}g}") == value else number(value, EXACT_DIGITS, span)


def _exponent(value: float) -> int:
    return Decimal(repr(float(value))).adjusted()


def _rounded(value: float, place: int, share: bool) -> Decimal:
    """To a multiple of 10**place, but a `share` strictly between 0 and 1 stays so."""
    exact = Decimal(repr(float(value)))
    rounded = exact.quantize(Decimal(1).scaleb(place), context=_WIDE)
    if share and 0 < value < 1 and rounded in (0, 1):
        return _rounded(value, exact.adjusted() if rounded == 0 else place - 1, share)
    return rounded if rounded else abs(rounded)


def _text(value: Decimal, size: float) -> str:
    """`size` picks the notation, so that numbers which are read together look alike."""
    if 1e-3 <= size < 1e6:
        return f"{value:f}"
    return f"{value:e}".replace("e+", "e").removesuffix("e0") if value else "0"
