"""Templates going in, and numbers coming out."""

import math

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from epibound._runs.drivers import dakota, templates, text
from epibound._runs.drivers.rules import extract
from epibound._runs.errors import RunError, Unreadable
from epibound._runs.options import Rule

QUICK = settings(derandomize=True, database=None, deadline=None)
NUMBERS = st.floats(allow_nan=False, allow_infinity=False)


def read(content, **rule):
    return extract(Rule.model_validate(rule).model_dump(by_alias=True, exclude_none=True), content)


def fortran(value):
    mantissa, exponent = f"{value:.16e}".split("e")
    return mantissa + (exponent if len(exponent) > 3 else "D" + exponent)


@QUICK
@given(NUMBERS)
@example(0.57e-104)
def test_fortran_numbers_are_read_everywhere(value):
    word = fortran(value)
    assert text.number(word) == value
    assert read(f'{{"a": [1, {word}]}}', json="a[1]") == value
    assert read(f"t y\n0 {word}\n", column="y") == [value]
    assert read(f"y = {word} m\n", regex="y = {number}") == value
    assert dakota.results(f"{word} y", ["y"]) == {"y": value}


@QUICK
@given(NUMBERS, st.sampled_from([fortran, repr, "{:.16E}".format]), st.integers(0, 24), st.integers(1, 24))
def test_a_partial_capture_is_never_misread(value, spell, skip, size):
    try:
        found = read(f"y = {spell(value)}\n", regex=rf"y = \S{{{skip}}}(\S{{1,{size}}})")
    except Unreadable:
        return
    assert found == value


@QUICK
@given(st.text(alphabet='y1.-+eD,; \t\n*#"[]{}:|n', max_size=40))
def test_nonsense_is_unreadable_and_nothing_worse(content):
    for rule in ({"json": "y"}, {"column": "y"}, {"column": 2, "row": "last"}, {"regex": r"y(.*)"}, None):
        try:
            read(content, **rule) if rule else [dakota.results(p, ["y"]) for p in dakota.split_results(content, True)]
        except Unreadable:
            continue


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings(encoding, newline):
    assert text.decode(f"T °C{newline}1.5{newline}".encode(encoding)) == "T °C\n1.5\n"


def test_regex():
    log = "step 1 res = 1.5D+02\nstep 2 res = 0.57-104\nstep 3 res = -4.\n"
    assert read(log, regex=r"res = ([-\d.]+)", match="all") == [150, 0.57e-104, -4]
    assert (read(log, regex="res ={number}", match="first"), read(log, regex="res ={number}")) == (150, -4)
    with pytest.raises(Unreadable, match="overflowed"):
        read(log + "step 4 res = ******\n", regex=r"step \d+ res = ([-\d.]+)")
    assert math.isnan(read(log + "step 4 res = NaN\n", regex=r"res = ([-\d.]+)"))
    with pytest.raises(Unreadable, match="only part of `1,5`"):
        read("y = 1,5\n", regex="y = {number}")


@pytest.mark.parametrize(
    "table",
    [
        "t,y\n0,1.5\n1,-2\n",
        '"t";"y";\n0;1.5;\n\n1;-2;\n',
        "Run 5 of y\n\n# t y\n0 1.5\n# restart\n1 -2\nElapsed 3.2\n",
        "t  y\ns  m\n-----\n0  1.5\n\nt  y\n-----\n1  -2\ndone in 3 s\n",
        "t,y,z\n#N/A,1.5,\n1,-2,0\n",
        "t y z\nn/a 1.5 0\n1 -2 0\n",
        "t y\n 0.0E+00 1.5E+00\n 1.0E+00-2.0E+00\n",
        "| t | y |\n|---|---|\n| 0 | 1.5 |\n| 1 | -2 |\n",
        "case\ty\nfirst case\t1.5\nsecond\t-2\n",
    ],
)
@pytest.mark.parametrize("column", ["y", 2])
def test_tables(table, column):
    assert read(table, column=column) == [1.5, -2]
    assert [read(table, column=column, row=row) for row in ("first", "last", 2, -2)] == [1.5, -2, -2, 1.5]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("t y\n0 1\n1 *****\n", "line 3.*overflowed"),
        ("t y z\n0 1 2\n1 2", "line 3 has 2 columns"),
        ("t;y\n0;1,5\n", "decimal mark"),
        ("t y\n0 1,5\n", "decimal mark"),
        ("t,y,z\n0,,2\n1,2,3\n", "line 2: the cell is empty"),
        ("t y\n0 1\nsecond table\n0 2\n", "line 3 interrupts"),
        ("t y\n", "no (rows|table)"),
    ],
)
@pytest.mark.parametrize("column", ["y", 2])
def test_doubtful_tables_are_unreadable(table, words, column):
    with pytest.raises(Unreadable, match=words if column == "y" else None):
        read(table, column=column)


def test_json_paths():
    document = '{"a": {"b.c": 1, "steps": [{"t": 2}, {"t": "3D0"}]}, "lost": -nan}'
    assert read(document, json="$.a['b.c']") == 1
    assert read(document, json="a.steps[-1].t") == 3
    assert read(document, json="a.steps[*].t") == [2, 3]
    assert math.isnan(read(document, json="lost"))
    with pytest.raises(Unreadable, match=r"no `b` there \(it has a, lost\)"):
        read(document, json="b")


@QUICK
@given(NUMBERS)
def test_templates_lose_no_digit(value):
    assert float(templates.parse("{x}", ["x"]).render({"x": value})) == value
    assert float(dakota.parameters([{"x": value}], ["y"], "standard", 1, False).split()[2]) == value


def test_template_forms():
    values = {"x": 0.125, "n": 3.0, "wave": [1.0, 2.5]}
    template = templates.parse(r"{ x } {x:.1e} {n:3d} {x=9} {k = 1.50} {k} \{x\} {wave}", values)
    assert template.render(values) == "0.125 1.2e-01   3 0.125 1.50 1.50 {x} 1.0 2.5"
    assert templates.parse("a { <<x>>; }", values, ["<<", ">>"]).render(values) == "a { 0.125; }"
    assert templates.parse("${HOME} {print $1} {x}", values, word=True).render(values) == "${HOME} {print $1} 0.125"
    with pytest.raises(RunError, match="whole number"):
        templates.parse("{x:d}", values).render(values)


@pytest.mark.parametrize(
    "line", ["{y}", "{x*2}", "{x:s}", "{x:,}", "{k=x}", "block {", "{% a = 1 %}", "% if x > 0:", "{}"]
)
def test_other_placeholders_are_refused(line):
    with pytest.raises(templates.TemplateError) as caught:
        templates.parse(f"% a remark {{x}}\n{line}\n", ["x"])
    assert caught.value.line == 2


def test_dakota_results():
    assert dakota.results("1 f 2.5d-1\n", ["a", "b"]) == {"a": 1, "b": 0.25}
    assert dakota.results(" Failed: diverged", ["a"]) is None
    for content in ("1 b\n2 a\n", "1", "1 2 3", "a 1 b 2", "1, 2", "1 *****", "1 2 [ 3 4 ]", ""):
        with pytest.raises(Unreadable):
            dakota.results(content, ["a", "b"])
