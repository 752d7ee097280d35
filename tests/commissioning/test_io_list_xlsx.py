"""Reading I/O lists from workbooks."""

from datetime import date
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
from openpyxl import Workbook

from loopcheck.commissioning.io_list import read_io_list
from loopcheck.errors import InputError

HEADER = ["Module", "Channel", "Tag", "Description", "Min", "Max", "Unit"]


def workbook(*rows):
    book = Workbook()
    book.active.title = "List"
    for row in rows:
        book.active.append(row)
    return book


@pytest.fixture
def read(tmp_path):
    def read(book, *edits):
        """`edits` replace XML, for what Excel writes and openpyxl cannot."""
        book.save(tmp_path / "plain.xlsx")
        path = tmp_path / "list.dat"
        with ZipFile(tmp_path / "plain.xlsx") as plain, ZipFile(path, "w", ZIP_DEFLATED) as edited:
            parts = {name: plain.read(name).decode() for name in plain.namelist()}
            for old, new in edits:
                name = next(name for name in parts if old in parts[name])
                parts[name] = parts[name].replace(old, new)
            for name, text in parts.items():
                edited.writestr(name, text)
        return [(*row.as_json().values(), row.line) for row in read_io_list(path)]

    return read


def test_a_list_behind_a_cover_with_merged_cells(read):
    book = workbook(
        ["I/O list"],
        ["模块", "通道", "位号", "描述", "量程", None, "单位", "日期"],
        [None, None, None, None, "下限", "上限"],
        ["泵房", "AI 1", 101, "压力", 0, "1,6", "MPa", date(2024, 1, 2)],
        [None, "di2", 7],
    )
    for cells in ("A1:G1", "A2:A3", "B2:B3", "E2:F2", "A4:A6"):
        book.active.merge_cells(cells)
    book.active["C5"].number_format = "000"
    book.create_sheet("Cover", 0).append(["Module", "Pump station"])
    assert read(book) == [
        ("泵房", "AI1", "101", "压力", 0, 1.6, "MPa", 4),
        ("泵房", "DI2", "007", "", None, None, "", 5),
    ]


def test_every_visible_sheet_is_read(read):
    book = workbook(HEADER, ["A", "DI1", "T1"])
    book.copy_worksheet(book.active).sheet_state = "hidden"
    second = book.copy_worksheet(book.active)
    second.title = "More"
    with pytest.raises(InputError, match=r"Sheet More, row 2: .*twice \(Sheet List, row 2\)"):
        read(book)
    second["A2"] = "B"
    assert [row[0] for row in read(book)] == ["A", "B"]


def test_formulas_give_their_stored_values(read):
    book = workbook(HEADER, ["A", "AI1", "T", '=""', 0, "=2*5"])
    rows = read(
        book,
        ('<c r="D2">', '<c r="D2" t="str">'),
        ("<f>2*5</f>", "<f>2*5</f><v>10</v>"),
    )
    assert rows == [("A", "AI1", "T", "", 0, 10, "", 2)]


@pytest.mark.parametrize(
    ("value", "number_format", "cause"),
    [
        ("=2*5", "General", "no stored value"),
        ("#REF!", "General", "the error #REF!"),
        (date(2024, 5, 2), "d.m", "a date"),
        (1, "0%", "“100%” is not a number"),
        (True, "General", "“TRUE” is not a number"),
        ("1,250", "@", "two ways"),
    ],
)
def test_cells_that_hold_no_number(read, value, number_format, cause):
    book = workbook(HEADER, ["A", "AI1", "T", "", 0, value])
    book.active["F2"].number_format = number_format
    with pytest.raises(InputError, match=f"Sheet List, row 2: Max: .*{cause}"):
        read(book)


def test_a_whole_merged_sheet_and_far_formatting_cost_nothing(read):
    book = workbook(HEADER, ["A", "DI1", "T1"], [None, "DI2", "T2"])
    book.active.merge_cells("A2:A3")
    book.active["XFD1048576"].number_format = "0.0"
    assert [row[0] for row in read(book, ('ref="A2:A3"', 'ref="A2:XFD1048576"'))] == ["A", "A"]


@pytest.mark.parametrize(("cell", "cause"), [("A30001", "30000 rows"), ("IW2", "256 columns")])
def test_limits(read, cell, cause):
    book = workbook(HEADER)
    book.active[cell] = "x"
    with pytest.raises(InputError, match=cause):
        read(book)


def test_a_small_file_that_unzips_to_a_large_one(read):
    with pytest.raises(InputError, match="unzips to more than"):
        read(workbook(HEADER), ("</sheetData>", " " * 30_000_000 + "</sheetData>"))


def test_a_damaged_workbook(read):
    with pytest.raises(InputError, match="is damaged"):
        read(workbook(HEADER), ("</sheetData>", ""))
