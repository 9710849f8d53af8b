import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epibound._study.expressions import Expression, ExpressionError

COLUMNS = {"a": np.array([-1.0, 0.0, 2.0, np.nan]), "lambda": np.array([3.0, 0.0, 2.0, 1.0])}


def evaluate(text, columns=COLUMNS, **quantities):
    defined = {}
    for name, definition in quantities.items():
        defined[name] = Expression(definition, columns, defined)
    expression = Expression(text, columns, defined)
    return expression(columns | dict(expression.reduced(columns)))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-a ** 2 + 1e1 * lambda", [29, 0, 16]),
        ("max(a, lambda - 1, 0.5)", [2, 0.5, 2]),
        ("where(a > 0, cos(pi), 7)", [7, 7, -1]),
        ("sqrt(a) / lambda", [np.nan, np.nan, np.sqrt(0.5)]),
        ("9 ** 9 ** 9 ** 9 + a", [np.nan] * 3),
    ],
)
def test_arithmetic_and_failed_runs(text, expected):
    assert evaluate(text) == pytest.approx([*expected, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a >= 0", [False, True, True]),
        ("a > 0", [False, False, True]),
        ("not a > 0", [True, True, False]),
        ("-1 < a <= 2", [False, True, True]),
        ("a == lambda", [False, True, True]),
        ("a < 0 or a >= 1 and lambda > 2", [True, False, False]),
    ],
)
def test_a_condition_holds_exactly_where_its_margin_is_not_negative(text, expected):
    margin = evaluate(text)
    assert (margin[:3] >= 0).tolist() == expected and np.isnan(margin[3])


@pytest.mark.parametrize(
    "text",
    [
        "a.real",
        "a[0]",
        "open('x')",
        "'a'",
        "[a]",
        "a if a else 1",
        "max(a, key=1)",
        "(a > 0) + 1",
        "a +" * 4000,
        "-" * 900 + "a",
    ],
    ids=lambda text: text[:20],
)
def test_only_listed_operations_are_accepted(text):
    with pytest.raises(ExpressionError):
        Expression(text, COLUMNS, {})


def series(*runs):
    return np.array([None if run is None else np.array(run, float) for run in runs], dtype=object)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("max(size)", [4, 2]),
        ("mean(v)", [-2 / 3, 1.5]),
        ("mean(v, t)", [-1 / 3, 1.5]),
        ("integral(k * v, t)", [-2, 4.5]),
        ("at(v, t, 2)", [-1, np.nan]),
        ("min(window(v, t, 0.5, 1)) + k", [3, 4.5]),
        ("integral(window(v, t, 0, 0.5))", [0.25, 0.625]),
        ("item(v, -1) - item(v, 1)", [-4, 1]),
    ],
)
def test_series_of_differing_lengths_are_reduced(text, expected):
    columns = {"t": series([0, 1, 3], [0, 1], None), "v": series([0, 2, -4], [1, 2], None), "k": np.array([2.0, 3, 1])}
    assert evaluate(text, columns, size="abs(v)") == pytest.approx([*expected, np.nan], nan_ok=True)


TOKENS = ["a", "lambda", "1e3", "0", ".5", "max", "where", "at", "window", "not", "and", *"()(),,+-*/<>=.[]_'", "**"]


@settings(derandomize=True, max_examples=500, deadline=None)
@given(st.lists(st.sampled_from(TOKENS), max_size=9), st.sampled_from(["", " "]))
def test_any_text_gives_numbers_or_is_explained(tokens, space):
    try:
        assert evaluate(space.join(tokens)).shape == (4,)
    except ExpressionError as error:
        assert str(error)
