import datetime
import zipfile

import openpyxl
import pytest

from epibound._study.errors import StudyError
from epibound._study.tables import workbook as table_workbook
from epibound._study.tables.reader import read_table


@pytest.fixture
def book(tmp_path):
    def write(**sheets):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            sheet.sheet_state = "hidden" if title == "hidden" else "visible"
            for row in rows:
                sheet.append(row)
        workbook.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return write


def edit(path, old, new):
    """Makes the workbook as another program would have saved it."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name).replace(b" />", b"/>") for name in archive.namelist()}
    assert any(old in content for content in members.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new))


def test_a_sheet_as_people_lay_it_out(book):
    rows = [
        ["Wind tunnel"],
        [],
        [None, "Day", "Drag (N)", "Range"],
        [None, datetime.date(2024, 2, 1), 1.234, "[1, 2]", None, "a note at the side"],
        ["# doubtful", None, 99],
        [None, None, " 2,5 "],
        [None, None, 300, 4],
    ]
    table = read_table(book(data=rows))
    assert table.names == ("Day", "Drag (N)", "Range")
    assert table.numbers("drag").tolist() == [1.234, 2.5, 300]
    assert table.intervals("range").tolist() == [[1, 2], [4, 4]]
    assert table.rows("range").tolist() == [4, 7]


def test_decimal_applies_to_text_alone(book):
    table = read_table(book(data=[["x"], [1.234], ["1.234"]]), decimal=",")
    assert table.numbers("x").tolist() == [1.234, 1234]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (datetime.date(2024, 5, 1), "2024-05-01.*is a date"),
        (True, "'True' is not a number"),
        ("#DIV/0!", "'#DIV/0!' is not a number"),
        ("1,234", "may mean"),
        ("=A2*2", r"'=A2\*2' has no saved result"),
        ("=AVERAGE(A2:A3)", "summary of the rows above"),
    ],
)
def test_cells_that_are_not_numbers(book, cell, message):
    with pytest.raises(StudyError, match=rf"data\.xlsx, sheet 'data', row 4, column 'x': .*{message}"):
        read_table(book(data=[["x"], [1], [2], [cell]])).numbers("x", empty="skip")


def test_saved_results_of_formulas(book):
    path = book(data=[["x"], [1], ["=A2-1"]])
    edit(path, b"<v/>", b"<v>0</v>")
    with pytest.raises(StudyError, match="no saved result"):
        read_table(path).numbers("x")
    edit(path, b'fullCalcOnLoad="1"', b"")
    assert read_table(path).numbers("x").tolist() == [1, 0]


def test_long_sheet_that_understates_its_size(book):
    path = book(data=[["x"], *([i] for i in range(1500))])
    edit(path, b"A1:A1501", b"A1:A2")
    assert read_table(path).numbers("x").tolist() == list(range(1500))


def test_choice_of_sheet(book):
    path = book(empty=[], notes=[["Read me"]], hidden=[["x"], [0]], first=[["x"], [1]], second=[["x", "y"], [2, 3]])
    assert read_table(path, sheet="First").numbers("x").tolist() == [1]
    assert read_table(path, sheet="hidden").numbers("x").tolist() == [0]
    assert read_table(path, columns=["y"]).numbers("y").tolist() == [3]
    with pytest.raises(StudyError, match="any of the sheets 'first', 'second'; name one"):
        read_table(path, columns=["x"])
    with pytest.raises(StudyError, match=r"no sheet 'secnd'.*Did you mean 'second'"):
        read_table(path, sheet="secnd")
    assert read_table(book(notes=[["Read me"]], data=[["x"], [1]])).names == ("x",)


def test_unreadable_workbooks(book, monkeypatch):
    path = book(data=[["x"], [1]])
    whole = path.read_bytes()
    edit(path, b"</sheetData>", b"")
    for content, message in [
        (path.read_bytes(), "not a readable"),
        (whole[:999], "not a readable"),
        (b"\xd0\xcf\x11\xe0", "xls"),
    ]:
        path.write_bytes(content)
        with pytest.raises(StudyError, match=message):
            read_table(path)
    path.write_bytes(whole)
    monkeypatch.setattr(table_workbook, "MAX_BYTES", 1000)
    with pytest.raises(StudyError, match=r"unpacks to .* over the limit"):
        read_table(path)


def test_labels_that_look_like_comments(book):
    assert read_table(book(a=[["id", "x"], ["#1", 2], ["#2", 3]])).numbers("x").tolist() == [2, 3]
    with pytest.raises(StudyError, match=r"row 3.*comment or data with a label"):
        read_table(book(a=[["id", "x"], ["A", 2], ["#2", 3]]))
