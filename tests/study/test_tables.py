"""Text tables: every form gives the right numbers, or a message with the row and the cause."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epibound._study.errors import StudyError
from epibound._study.tables.reader import read_table


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "data.csv"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


TWO_COLUMNS = [
    "load,gap\n1.5,10\n-2.25,20\n",
    "load\tgap\r\n1.5\t10\r\n-2.25\t20",
    "load;gap\n1,5;10\n-2,25;20\n",
    "load|gap\n1.5|10\n-2.25|20\n",
    "  load   gap\n   1.5    10\n -2.25    20  # again\n",
    "load gap\n1,5 10\n-2,25 20\n",
    "load\t\tgap\n1.5\t10\n-2.25\t\t20\n",
    "sep=;\nload;gap\n1.5;10\n-2.25;20\n",
    'load,gap\n"1,5",10\n"-2,25",20\n',
    '"load" , "gap"\n"1.5" , "10"\n"-2.25" , "20"\n',
    " Load (kN) , GAP [mm] \n 1.5 , 10 \n -2.25 , 20 \n",
    "load\uff08kN\uff09,gap\n1.5,10\n-2.25,20\n",
    "load (kN) gap [mm]\n1.5 10\n-2.25 20\n",
    '"load\n(kN)",gap\n1.5,10\n-2.25,20\n',
    "test name   load   gap\nfirst one   1.5    10\nsecond      -2.25  20\n",
    "Tests of March, rig 2\n\nload,gap\n1.5,10\n\n-2.25,20\n\n",
    "Load;;\nOperator;7;\n;;\nid;load;gap\nA;1,5;10\n;;\nB;-2,25;20\n",
    "load,gap,,\n1.5,10,,\n-2.25,20\n,,,\n",
    ",load,gap\n0,1.5,10\n1,-2.25,20\n",
    "#,load,gap\n1,1.5,10\n2,-2.25,20\n",
    "# load and gap\n# load gap\n# kN mm\n1.5 10\n# 7 7\n-2.25 20\n",
    '# the 5" rig,"old\nload,gap\n1.5,10\n-2.25,20\n',
    "# load\nload,gap\n1.5,10\n# 9,9\n#9.5,9\n-2.25,20\n",
    "specimen,load,gap\n#1,1.5,10\n# #2,7,7\n#3,-2.25,20\n",
    "specimen load gap\n%a 1.5 10\n%b -2.25 20\n",
    'specimen,load,gap\nA,1.5,10\n"#3",-2.25,20\n',
    "%eval_id interface load gap\n1 NO_ID 1.5 10\n2 NO_ID -2.25 20\n",
    "load,gap\n+1.5,10\u00a0\n\u22122.25,\uff12\uff10\n",
    "load gap\n0.15D+01 1.0E1\n-.225d1 2.e+01\n",
    'note,load,gap\n"a, b; c\nd",1.5,10\n5" bolt,-2.25,20\n',
    "note,load,gap\n#N/A,1.5,10\n#DIV/0!,-2.25,20\n",
    "load\tgap\n1.5\t10\n-2.25\t20\n".encode("utf-16"),
    "load (°);gap (µm)\n1,5;10\n-2,25;20\n".encode("cp1252"),
]


@pytest.mark.parametrize("columns", [None, ["load", "gap"], ["load"]])
@pytest.mark.parametrize("content", TWO_COLUMNS)
def test_forms_of_one_table(read, content, columns):
    table = read(content, columns=columns)
    assert table.numbers("load").tolist() == [1.5, -2.25]
    assert table.numbers("gap").tolist() == [10, 20]


@pytest.mark.parametrize("columns", [None, ["x"]])
@pytest.mark.parametrize(
    ("content", "decimal", "values"),
    [
        ("x\n1,5\n2\n3,125\n", None, [1.5, 2, 3.125]),
        ("Tests, March\nx\n1,5\n2,5\n", None, [1.5, 2.5]),
        ("x (N, peak)\n1,5\n2,5\n", None, [1.5, 2.5]),
        ("x,\n1,\n2,\n", None, [1, 2]),
        ("x\n1.234\n2.345\n", None, [1.234, 2.345]),
        ("x\n1,234\n2,345\n", ",", [1.234, 2.345]),
        ("x\n1,234\n2,345\n", ".", [1234, 2345]),
        ("x;y\n1.234;1\n", ",", [1234]),
        ("x;y\n1,234;0,5\n", None, [1.234]),
        ("x;y\n1.234;0.5\n", None, [1.234]),
        ("x;y\n1.234,5;1\n2.000;1\n", None, [1234.5, 2000]),
        ('x,y\n"1,234.5",1\n"2,000",1\n', None, [1234.5, 2000]),
        ("x\n1 234,5\n2\u202f000\n", None, [1234.5, 2000]),
        ("x\n1'234.5\n", None, [1234.5]),
        ("x\n0.1234-100\n", None, [0.1234e-100]),
    ],
)
def test_notation(read, content, decimal, values, columns):
    assert read(content, decimal=decimal, columns=columns).numbers("x").tolist() == values


@pytest.mark.parametrize("columns", [None, ["x"]])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x\n12\n1,234\n", r"row 3, column 'x': '1,234' may mean 1.234 or 1234; set decimal"),
        ("x;y\n1.234;2\n", "row 2.*may mean"),
        ("x\ty\n1.234\t2,5\n", "row 2.*may mean"),
        ("x\n987\n1.234\n", "row 3.*may mean"),
        ("x;y\n1,5;1\n1.234;1\n", "row 3.*'1.234' is ambiguous"),
        ("x;y\n100 200;1\n", "row 2.*ambiguous"),
        ("x;y\n1,5;1\n2.5;1\n", "row 3.*'2.5' does not fit"),
        ("x, N\n1,5\n2,5\n", "row 2.*one number or two"),
        ("x,y\n1,2\n1,5,2\n", "row 3: '1,5,2' has 3 cells, but the header has 2"),
        ("x,y,\n1,5,2\n", "row 2.*3 cells"),
        ("x y z\n1 2 3\n4 5\n", "row 3.*2 cells"),
        ("x,y\n1,2\nSource: lab\n", "row 3.*a note"),
        ("x,x\n1,2\n", r"row 1: 'x' may be any of 'x' \(column 1\) and 'x' \(column 2\)"),
        ("x (m),x (mm)\n1,2\n", "may be any of"),
        ("x,y\n1,mm\n3,4\n", "row 2.*row of units"),
        ("x,y\nkN,m/s\n3,4\n", "row 2.*row of units"),
        ("id,x\na,1\nb,2\nTotal,3\n", "row 4: 'Total' looks like a summary"),
        ("id,x\na,1\nSubtotal,1\nb,2\n", "row 3.*summary"),
        ("id,x\na,1\nb,3\nMean,2\nStd. dev.,1.4\n", "row 4: 'Mean'"),
        ("x\n1.5\n2\n3\n4\n10.5\n", "row 6.*sum of the rows above"),
        ("x\n1\nabout 2\n3\n", "row 3, column 'x': 'about 2' is not a number"),
        ("x\nn/a\n3\n", "row 2.*'n/a' is not a number"),
        ("id,x\nA,2\n#3,4\nB,5\n", "row 3.*comment or data with a label"),
        ("id;x\n%1;2\n2;4\n", "row 2.*comment or data with a label"),
        ("x,N\n1,5\n2,25\n", "row 2.*one number or two"),
        ("x,peak\n1,5\n2,05\n", "row 2.*one number or two"),
        ("x,y\n1,2\n#N/A,3\n", "row 3.*'#N/A' is not a number"),
        ("x,y\n1,2\nx,y\n3,4\n", "row 3.*'x' is not a number"),
        ("x\n1_000\n", "row 2.*not a number"),
        ("x,y\n5%,6%\n", "row 2.*'5%' is not a number"),
        ("x\n1\nNaN\n", "row 3.*not a finite number"),
        ("x\n1e999\n", "row 2.*not a finite number"),
        ("x,y\n1,2\n,3\n", "row 3, column 'x': the cell is empty"),
        ("x\n[1, 2]\n", "row 2.*is an interval"),
        ('x,note\n1,ok\n2,"open\n3,ok\n', "row 3.*quote"),
        ('x,note\n1,ok\n2,"\n3,"\n', "row 3.*quote"),
        ("1,2\n3,4\n", "row 1: no header row"),
        ("1,2\nx,y\n3,4\n", "row 1.*looks like data"),
        ("x,y\n", "no rows of data"),
        ("\n", "no rows of data"),
    ],
)
def test_refusals(read, content, message, columns):
    with pytest.raises(StudyError, match=rf"data\.csv.*{message}"):
        read(content, columns=columns).numbers("x")


@pytest.mark.parametrize(
    "content",
    [
        "x\n[1.5, 2.5]\n3\n[-1,4]\n",
        "id,x,y\na,[1.5, 2.5],1\nb,3,[1,2]\nc,,3\nd,[-1,4],4\n",
        'id,x\na,"[1.5, 2.5]"\nb,3\nc,"[ -1 , 4 ]"\n',
        "id;x\na;[1,5; 2,5]\nb;3\nc;[-1;4]\n",
        "x\n[1,5, 2,5]\n3\n[-1, 4]\n",
        "id x\na [1.5, 2.5]\nb 3\nc [-1 4]\n",
    ],
)
def test_intervals_in_one_column(read, content):
    assert read(content).intervals("x").tolist() == [[1.5, 2.5], [3, 3], [-1, 4]]


def test_intervals_in_two_columns(read):
    table = read("id,low,high\na,1,2\nb,,\nc,3,3\n")
    assert table.intervals("low", "high").tolist() == [[1, 2], [3, 3]]
    assert table.rows("low", "high").tolist() == [2, 4]


@pytest.mark.parametrize(
    ("content", "names", "message"),
    [
        ("x\n1\n[3, 2]\n", ["x"], r"row 3.*\[3.0, 2.0\] is reversed"),
        ("a,b\n1,2\n3,2\n", ["a", "b"], "row 3.*reversed"),
        ("a,b\n1,\n,2\n", ["a", "b"], "row 3, column 'a'.*lacks this end"),
        ("x\n1\n[1,5,2,5]\n", ["x"], "row 3.*not an interval"),
        ("x\n1\n[1, ]\n", ["x"], "row 3.*not an interval"),
        ("x\n1\n[1, two]\n", ["x"], "row 3.*'two' is not a number"),
        ("x\n1\n[1, inf]\n", ["x"], "row 3.*not a finite"),
    ],
)
def test_bad_intervals(read, content, names, message):
    with pytest.raises(StudyError, match=message):
        read(content).intervals(*names)


def test_empty_cells_and_row_numbers(read):
    table = read("Title\n\nx,y,z\n1,inf,\n\n,2,\n# no\n3,nan,\n")
    assert (table.names, len(table)) == (("x", "y", "z"), 3)
    assert table.rows().tolist() == [4, 6, 8]
    assert table.numbers("x", empty="skip").tolist() == [1, 3]
    assert table.rows("x").tolist() == [4, 8]
    np.testing.assert_array_equal(table.numbers("x", empty="nan"), [1, np.nan, 3])
    np.testing.assert_array_equal(table.numbers("y", empty="nan"), [np.inf, 2, np.nan])
    assert table.intervals("z").shape == (0, 2)
    assert read("id,x\nfirst,\nsecond,2\n").rows("x").tolist() == [3]


def test_names(read):
    table = read("t,T,Drag Force (N),p,P [Pa]\n1,2,3,4,5\n")
    assert [table.numbers(name)[0] for name in ("t", "T", "drag_force", "p", "P")] == [1, 2, 3, 4, 5]
    assert table.has("drag force") and not table.has("drag force (kN)")
    with pytest.raises(StudyError, match=r"no column 'drag_forse'; the columns are 't', .*mean 'Drag Force \(N\)'"):
        table.numbers("drag_forse")
    assert not read("t,u\n1,2\n", columns=["t", "T"]).has("T")


@pytest.mark.parametrize("content", ["1 2\n3 4\n", "# note\n1,2\n3,4\n", "A;b\n1;2\n3;4\n"])
def test_given_header(read, content):
    assert read(content, header=["a", "b"]).intervals("a", "b").tolist() == [[1, 2], [3, 4]]


def test_options(read):
    assert read("1,5\n2,5\n", header=["x"]).numbers("x").tolist() == [1.5, 2.5]
    assert read("Force, N\n1,5\n", decimal=",").numbers("Force, N").tolist() == [1.5]
    assert read("Force,N\n1,5\n", decimal=",").numbers("Force,N").tolist() == [1.5]
    assert read("k,m\n1,5\n", columns=["k", "m"]).numbers("m").tolist() == [5]
    assert read("x, y\n1,5\n", decimal=".").numbers("y").tolist() == [5]
    assert read("сила\n1\n".encode("cp1251"), encoding="cp1251").names == ("сила",)
    for options, message in [({"sheet": "a"}, "not an xlsx"), ({"decimal": ";"}, "decimal must be")]:
        with pytest.raises(StudyError, match=message):
            read("x\n1\n", **options)


def test_limits(read):
    wide = ",".join(f"x{i}" for i in range(10_001)) + "\n" + "1," * 10_001
    for content, message in [("x\n" + "1\n" * 2_000_001, "rows"), (wide, "10,001 columns"), ("x" * 2**20, "longer")]:
        with pytest.raises(StudyError, match=message):
            read(content)


def test_long_table(read):
    table = read("i;x\n" + "".join(f"{i};{i},5\n" for i in range(20_000)) + "20000;oops\n")
    np.testing.assert_array_equal(table.numbers("i"), np.arange(20_001))
    with pytest.raises(StudyError, match="row 20002, column 'x'"):
        table.numbers("x")


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(
    rows=st.lists(
        st.tuples(*[st.floats(-1e300, 1e300) | st.integers(-9999, 9999).map(lambda n: n / 1000)] * 3),
        min_size=1,
        max_size=4,
    ),
    width=st.integers(1, 3),
    delimiter=st.sampled_from(",;\t "),
    decimal=st.sampled_from(".,"),
    title=st.sampled_from(["", "Results, second series\n\n", "# by hand\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
)
def test_what_is_written_is_read(read, rows, width, delimiter, decimal, title, quoting, encoding):
    names, rows = ["a", "b", "c"][:width], [list(row[:width]) for row in rows]
    out = io.StringIO()
    cells = [[repr(value).replace(".", decimal) for value in row] for row in rows]
    csv.writer(out, delimiter=delimiter, quoting=quoting).writerows([names, *cells])
    content = (title + out.getvalue()).encode(encoding)

    def values(**options):
        table = read(content, **options)
        return np.column_stack([table.numbers(name) for name in names]).tolist()

    assert values(decimal=decimal) == rows
    try:
        assert values() == rows
    except StudyError as error:
        assert "may mean" in str(error)


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.lists(st.sampled_from([*'x15,;.-e \t\n\n"[]#%(', "x\n", "sep=", "\u00a0"]), max_size=25).map("".join))
def test_any_text_gives_numbers_or_a_message(read, text):
    try:
        table = read(text, columns=["x"])
        for name in table.names:
            bounds = table.intervals(name)
            assert np.isfinite(bounds).all() and len(bounds) == len(table.rows(name))
    except StudyError as error:
        assert "data.csv" in str(error)
