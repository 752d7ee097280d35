"""The cells of an XLSX file that calamine would misread, found with openpyxl's read-only mode.

calamine gives an error, or a formula that was never calculated, as an empty cell, and 100% as 1.
It also makes room for every cell up to the farthest, so the limits are checked here first.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from io import BytesIO
from typing import Any

from openpyxl import load_workbook

from loopcheck.i18n import _
from loopcheck.sheets.sheet import Cell, Unreadable, check_size

_LAST_ROW = 1_048_576


def special_cells(data: bytes, file: str) -> dict[str, dict[tuple[int, int], Cell]]:
    """The correct values of those cells: by sheet, then by row and column from 0."""
    found: dict[str, dict[tuple[int, int], Cell]] = {}
    formulas = set()
    with warnings.catch_warnings(action="ignore"):  # about formatting that it would not keep
        for sheet, place, cell in _cells(data, file, stored=False):
            if cell.value is not None:
                check_size(file, cell.row, cell.column)
            if cell.data_type == "f":
                formulas.add((sheet, place))
            elif special := _special(cell):
                found.setdefault(sheet, {})[place] = special
        if formulas:
            for sheet, place, cell in _cells(data, file, stored=True):
                if (sheet, place) in formulas and (special := _result(cell)):
                    found.setdefault(sheet, {})[place] = special
    return found


def _cells(data: bytes, file: str, *, stored: bool) -> Iterator[tuple[str, tuple[int, int], Any]]:
    book = load_workbook(BytesIO(data), read_only=True, data_only=stored, keep_links=False)
    with closing(book):
        sheet: Any
        for sheet in book.worksheets:
            if sheet.sheet_state != "visible":
                continue
            sheet.reset_dimensions()  # the size that a file states is often wrong
            for row, cells in enumerate(sheet.iter_rows()):
                if row >= _LAST_ROW:
                    check_size(file, row, 0)
                for column, cell in enumerate(cells):
                    if stored or cell.value is not None:
                        yield sheet.title, (row, column), cell


def _result(cell: Any) -> Cell | None:
    if cell.value is None and cell.data_type != "str":  # which marks a result of empty text
        return Unreadable(_("The formula has no stored value. Open the file in Excel and save it."))
    return _special(cell)


def _special(cell: Any) -> Cell | None:
    value = cell.value
    if cell.data_type == "e":
        return Unreadable(_("The cell holds the error {value}.").format(value=str(value)[:40]))
    if cell.data_type != "n" or value is None:
        return None
    # Where the format changes what a number says, take what the user sees.
    if re.search(r"[0#] ?%", cell.number_format):
        return f"{100 * value:g}%"
    if re.fullmatch("0{2,20}", cell.number_format) and isinstance(value, int):
        return str(value).zfill(len(cell.number_format))
    return None
