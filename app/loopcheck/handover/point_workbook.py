"""Writing XLSX. Imported only when one is wanted, as openpyxl is slow to load."""

import re
from io import BytesIO
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from loopcheck.files import safe_cell


def write_workbook(table: list[list[str | float]]) -> bytes:
    """One sheet, whose first row is the header."""
    book = Workbook(write_only=True)
    sheet = book.create_sheet("IO")
    sheet.freeze_panes = "A2"
    for index, column in enumerate(zip(*table, strict=True), 1):
        # Count UTF-8 bytes, so that the wider Chinese characters get more room.
        width = max(len(str(value).encode()) for value in column)
        sheet.column_dimensions[get_column_letter(index)].width = min(width + 3, 50)
    for line, values in enumerate(table):
        sheet.append([None if v == "" else _cell(sheet, v, bold=line == 0) for v in values])
    output = BytesIO()
    book.save(output)
    return output.getvalue()


def _cell(sheet: Any, value: str | float, *, bold: bool) -> Any:
    # Set the type here: openpyxl would drop a number's last digit, and take text for a formula.
    cell = WriteOnlyCell(sheet, re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", str(value)))
    cell.data_type = "s" if isinstance(value, str) else "n"
    if isinstance(value, str) and safe_cell(value) != value:
        cell.quotePrefix = True  # keeps it text when it is edited
    if bold:
        cell.font = Font(name="Calibri", size=11, bold=True)
    return cell
