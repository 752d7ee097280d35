"""Reading I/O lists from workbooks."""

from datetime import date
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
from openpyxl import Workbook

from loopcheck.errors import InputError
from loopcheck.site.io_list import read_io_list

SAMPLES = Path(__file__).parents[1] / "samples" / "io-list"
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
        return [tuple(row.values())[:7] for row in read_io_list(path).as_json()]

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
        ("泵房", "AI1", "101", "压力", 0, 1.6, "MPa"),
        ("泵房", "DI2", "007", "", None, None, ""),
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
        ("<f>2*5</f><v />", "<f>2*5</f><v>10</v>"),
    )
    assert rows == [("A", "AI1", "T", "", 0, 10, "")]


@pytest.mark.parametrize(
    ("value", "number_format", "cause"),
    [
        ("=2*5", "General", "no stored value"),
        ("#REF!", "General", "the error #REF!"),
        (date(2024, 5, 2), "d.m", "a date"),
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


def test_a_percentage_is_read_as_it_is_shown(read):
    book = workbook(HEADER, ["A", "AI1", "T", "", 0, 1])
    book.active["F2"].number_format = "0%"
    assert read(book)[0][4:] == (0, 100, "%")


def test_an_error_does_not_continue_the_module_above(read):
    with pytest.raises(InputError, match="row 3: Module: The cell holds the error #N/A"):
        read(workbook(HEADER, ["A", "DI1", "T1"], ["#N/A", "DI2", "T2"]))


def test_a_range_that_excel_made_a_date_is_left_out_with_a_word(tmp_path):
    header = ["Module", "Channel", "Tag", "Range"]
    book = workbook(header, ["A", "AI1", "T1", date(2024, 1, 10)], ["A", "AI2", "T2", "0-5"])
    book.save(tmp_path / "list.xlsx")
    listed = read_io_list(tmp_path / "list.xlsx")
    assert [row.tag.max for row in listed.rows] == [None, 5]
    assert listed.notes.lines() == [
        "Ranges that could not be read are left out. (Sheet List, row 2: 2024-01-10)"
    ]


def test_a_sheet_for_each_module_beside_a_cable_schedule(read):
    book = workbook(["Channel", "Tag"], ["DI1", "T1"])
    book.copy_worksheet(book.active).title = "RIO-2"
    cables = book.create_sheet("Cables")
    cables.append(["Tag", "Description", "Length"])
    cables.append(["W-1", "To the tank", 20])
    assert [row[:3] for row in read(book)] == [("List", "DI1", "T1"), ("RIO-2", "DI1", "T1")]


def test_a_sheet_for_each_type(read):
    book = workbook(["Module", "Channel", "Tag"], ["A", 1, "T1"])
    book.copy_worksheet(book.active).title = "Digital inputs"
    book.active.title = "AI"
    assert [row[:2] for row in read(book)] == [("A", "AI1"), ("A", "DI1")]


def test_an_xls_with_a_cover_and_merged_cells_reads_like_the_csv():
    old, plain = (read_io_list(SAMPLES / name) for name in ("english.xls", "english.csv"))
    assert old.as_json() == plain.as_json()


def text(value, more=""):
    attributes = f'office:value-type="string" {more}'
    return f"<table:table-cell {attributes}><text:p>{value}</text:p></table:table-cell>"


def number(value, shown, kind="float"):
    attributes = f'office:value-type="{kind}" office:value="{value}"'
    return f"<table:table-cell {attributes}><text:p>{shown}</text:p></table:table-cell>"


@pytest.fixture
def read_ods(tmp_path):
    def read(*rows, last=""):
        prefix = "urn:oasis:names:tc:opendocument:xmlns"
        spaces = " ".join(f'xmlns:{n}="{prefix}:{n}:1.0"' for n in ("office", "table", "text"))
        calc = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
        header = "".join(map(text, ["Module", "Type", "Channel", "Tag", "Min", "Max"]))
        body = "".join(f"<table:table-row>{row}</table:table-row>" for row in (header, *rows))
        with ZipFile(tmp_path / "list.ods", "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest/>")
            archive.writestr(
                "content.xml",
                f'<office:document-content {spaces} xmlns:calcext="{calc}"><office:body>'
                f'<office:spreadsheet><table:table table:name="List">{body}{last}</table:table>'
                "</office:spreadsheet></office:body></office:document-content>",
            )
        return [tuple(row.values()) for row in read_io_list(tmp_path / "list.ods").as_json()]

    return read


def test_an_ods_with_merged_cells_a_percentage_and_empty_rows_to_the_end(read_ods):
    spanning, covered = 'table:number-rows-spanned="2"', "<table:covered-table-cell/>"
    ends = number(0, "0%", "percentage") + number(1, "100%", "percentage")
    assert read_ods(
        text("泵房", spanning) + text("AI", spanning) + number(2, 2) + number(7, "007") + ends,
        covered * 2 + number(1, 1) + text("T"),
        last='<table:table-row table:number-rows-repeated="1048000">'
        '<table:table-cell table:number-columns-repeated="16384"/></table:table-row>',
    ) == [("泵房", "AI2", "007", "", 0, 100, "%"), ("泵房", "AI1", "T", "", None, None, "")]


def test_an_error_in_an_ods(read_ods):
    error = text("#REF!", 'office:string-value="" calcext:value-type="error"')
    with pytest.raises(InputError, match="row 2: Tag: The cell holds the error #REF!"):
        read_ods(text("A") + text("DI") + number(1, 1) + error)


def test_a_cell_of_an_ods_that_is_repeated_past_the_limit(read_ods):
    cell = text("x", 'table:number-columns-repeated="90"')
    with pytest.raises(InputError, match="30000 rows"):
        read_ods(
            last=f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
        )
