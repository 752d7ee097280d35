"""Reading and writing XLSX. Imported only when one is met, as openpyxl is slow to load."""

import re
import warnings
from contextlib import closing
from io import BytesIO
from typing import Any
from zipfile import ZipFile

from openpyxl import Workbook, load_workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from loopcheck.commissioning.io_list.sheet import (
    MAX_ROWS,
    MAX_UNZIPPED_BYTES,
    Cell,
    Sheet,
    Unreadable,
    not_a_list,
)
from loopcheck.errors import InputError
from loopcheck.files import safe_cell
from loopcheck.i18n import _

# How XLSX spells a character that XML cannot hold. openpyxl leaves it to us.
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")


class _Parser(WorkSheetParser):
    """openpyxl's own parser, because neither of its public modes will do.

    Read-only mode hides merged ranges, and the other builds every cell of one, however large.
    Both give a formula that was never calculated as an empty cell.
    """

    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell: dict[str, Any] = super().parse_cell(element)
        if cell["value"] is None and element.find(FORMULA_TAG) is not None:
            stored_empty = element.get("t") == "str" and element.find(VALUE_TAG) is not None
            cell["data_type"] = "s" if stored_empty else "f"
        return cell


def read_workbook(data: bytes, file: str) -> list[Sheet]:
    """The visible sheets."""
    try:
        with ZipFile(BytesIO(data)) as archive:
            # zipfile never yields more than a member declares.
            if sum(member.file_size for member in archive.infolist()) > MAX_UNZIPPED_BYTES:
                message = _("{file} unzips to more than the limit of {limit} kB.")
                raise InputError(message.format(file=file, limit=MAX_UNZIPPED_BYTES // 1000))
        with (
            warnings.catch_warnings(action="ignore"),  # about formatting that it would not keep
            closing(load_workbook(BytesIO(data), read_only=True, keep_links=False)) as book,
        ):
            return [_read_sheet(s, file) for s in book.worksheets if s.sheet_state == "visible"]
    except InputError:
        raise
    except Exception as error:  # a damaged file raises whatever the code that trips on it does
        raise not_a_list(file) from error


def _read_sheet(source: Any, file: str) -> Sheet:
    sheet = Sheet(file, source.title)
    with source._get_source() as xml:
        parser = _Parser(xml, source._shared_strings, data_only=True)
        for line, parsed in parser.parse():
            cells = (ReadOnlyCell(source, **cell) for cell in parsed)
            values = {c.column: value for c in cells if (value := _value(c)) != ""}
            sheet.add(line, [values.get(i + 1, "") for i in range(max(values, default=0))])
    if parser.merged_cells:
        merged = parser.merged_cells.mergeCell
        _fill_down(sheet, [(m.min_col, m.min_row, m.max_row) for m in merged])
    return sheet


def _value(cell: Any) -> Cell:
    value = cell.value
    if cell.data_type == "f":
        return Unreadable(_("The formula has no stored value. Open the file in Excel and save it."))
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unreadable(_("The cell holds the error {value}.").format(value=value[:40]))
    if isinstance(value, str):
        return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), value).strip()
    if isinstance(value, bool):
        return str(value).upper()
    if cell.is_date:
        return Unreadable(_("The cell holds a date or a time. Format it as text and retype it."))
    # Where the format changes what a number says, take what the user sees: 100% is stored as 1.
    if re.search(r"[0#] ?%", cell.number_format):
        return f"{100 * value:g}%"
    if re.fullmatch("0{2,20}", cell.number_format) and isinstance(value, int):
        return str(value).zfill(len(cell.number_format))
    return float(value)


def _fill_down(sheet: Sheet, merged: list[tuple[int, int, int]]) -> None:
    """Give a merged cell's value to each row that it spans."""
    done = (0, 0)
    for column, top, bottom in sorted(merged):
        first = sheet.rows.get(top, [])
        if column > len(first) or (column, top) <= done:
            continue
        done = (column, bottom)
        for line in range(top + 1, min(bottom, MAX_ROWS) + 1):
            if cells := sheet.rows.get(line):
                cells += [""] * (column - len(cells))
                cells[column - 1] = first[column - 1]


def write_workbook(table: list[list[str | float]]) -> bytes:
    """One sheet, whose first row is the header."""
    book = Workbook(write_only=True)
    sheet = book.create_sheet("IO")
    sheet.freeze_panes = "A2"
    for index, column in enumerate(zip(*table, strict=True), 1):
        # In UTF-8 a Chinese character is about as much longer as it is wider.
        width = max(len(str(value).encode()) for value in column)
        sheet.column_dimensions[get_column_letter(index)].width = min(width + 3, 50)
    for line, values in enumerate(table):
        sheet.append([None if v == "" else _cell(sheet, v, bold=line == 0) for v in values])
    output = BytesIO()
    book.save(output)
    return output.getvalue()


def _cell(sheet: Any, value: str | float, *, bold: bool) -> Any:
    # Given a number, openpyxl would drop its last digit; given text, it would look for a formula.
    cell = WriteOnlyCell(sheet, re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", str(value)))
    cell.data_type = "s" if isinstance(value, str) else "n"
    if isinstance(value, str) and safe_cell(value) != value:
        cell.quotePrefix = True  # keeps it text when it is edited
    if bold:
        cell.font = Font(name="Calibri", size=11, bold=True)
    return cell
