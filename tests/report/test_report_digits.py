"""The formatter: examples, and properties that hold for any number."""

import math
from decimal import Decimal

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from epibound._report import digits

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)
finite = st.floats(allow_nan=False, allow_infinity=False)
shares = st.floats(0, 1) | st.floats(0, 1e-4) | st.floats(1 - 1e-4, 1)


@pytest.mark.parametrize(
    ("value", "ci", "text", "interval"),
    [
        (0.043062, (0.0426, 0.0435), "0.0431", "0.0426 to 0.0435"),
        (17593.4, (17568.2, 17618.1), "17593", "17568 to 17618"),
        (12345.0, (7000.0, 18000.0), "12000", "7000 to 18000"),
        (2.90034e7, (2.8991e7, 2.9015e7), "2.9003e7", "2.8991e7 to 2.9015e7"),
        (1.234e-4, (0.91e-4, 1.62e-4), "1.2e-4", "9e-5 to 1.6e-4"),
        (0.99996, (0.99, 0.999999), "0.99996", "0.990 to 0.999999"),
        (3e-9, (0.0, 0.02), "3e-9", "0 to 0.020"),
        (0.0, (0.0, 0.0143), "0", "0 to 0.014"),
        (-0.0001, (-0.5, 0.5), "0.0", "-0.5 to 0.5"),
        (2.9e7, (2.9e7, 2.9e7), "2.9e7", "exact"),
        (0.1 + 0.2, (0.1 + 0.2, 0.1 + 0.2), "0.3", "exact"),
        (2.62812, None, "2.628", "none"),
        (2.62812, (1.0, math.nan), "2.628", "none"),
        (None, None, "n/a", "none"),
    ],
)
def test_digits_follow_the_error(value, ci, text, interval):
    assert (digits.estimate(value, ci), digits.interval(ci)) == (text, interval)


def test_a_narrow_span_keeps_its_digits():
    assert digits.number(300.01234) == "300"
    assert digits.number(300.01234, span=0.05) == "300.0123"


def test_typed_numbers_keep_their_digits_and_computed_ones_lose_them():
    given = {"mean": [0.6, 0.7906250000000001], "std": 1.23456789, "value": [1000 + 1 / 3000, 1000 + 1 / 300]}
    assert digits.written(given) == "{mean: [0.6, 0.790625], std: 1.23456789, value: [1000.00033, 1000.00333]}"


def test_ticks_share_a_notation_and_lose_their_noise():
    assert digits.ticks([-0.1, 1.4e-17, 0.1, 0.30000000000000004]) == ["-0.1", "0", "0.1", "0.3"]
    assert digits.ticks([0, 5e5, 1e6]) == ["0", "5e5", "1e6"]


@seeded
@given(st.lists(finite, min_size=3, max_size=3))
def test_rounding_is_small_beside_the_error(numbers):
    low, value, high = sorted(numbers)
    assume(low < high)
    error, size = (Decimal(high) - Decimal(low)) / 2, Decimal(max(abs(low), abs(high)))
    slack = max(error / 6, size / 10**9, Decimal(math.ulp(value)))
    assert abs(Decimal(digits.estimate(value, (low, high))) - Decimal(value)) <= slack


@seeded
@given(st.lists(shares, min_size=3, max_size=3))
def test_a_probability_keeps_its_order_and_is_never_made_certain(numbers):
    low, value, high = numbers = sorted(numbers)
    shown = [Decimal(digits.estimate(x, (low, high))) for x in numbers]
    assert shown == sorted(shown)
    for text in (shown[1], Decimal(digits.estimate(value, None))):
        assert (text == 0, text == 1) == (value == 0, value == 1)


@seeded
@given(finite)
def test_a_given_number_reads_back_exactly(value):
    assert float(digits.given(value)) == value
