"""The cells of an ODS file that calamine would misread: errors, percentages and merged cells.

calamine makes room for every repeat of a cell, so the limits are checked here first.
"""

from io import BytesIO
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse

from loopcheck.i18n import _
from loopcheck.sheets.sheet import MAX_ROWS, Cell, Unreadable, check_size

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def special_cells(content: bytes, file: str) -> dict[str, dict[tuple[int, int], Cell]]:
    """The correct values of those cells: by sheet, then by row and column from 0."""
    found: dict[str, dict[tuple[int, int], Cell]] = {}
    cells: dict[tuple[int, int], Cell] = {}
    #: By column: a merged cell's value, and the row after its last.
    merged: dict[int, tuple[Cell, int]] = {}
    row = 0
    for _event, element in iterparse(BytesIO(content)):
        if element.tag == f"{_TABLE}table":
            found[element.get(f"{_TABLE}name", "")] = cells
            cells, merged, row = {}, {}, 0
        elif element.tag == f"{_TABLE}table-row":
            rows = range(row, row + _count(element, "rows-repeated"))
            if filled := _filled(element, rows.stop, file):
                special = {column: cell for column, (cell, end) in merged.items() if row < end}
                for column, cell in filled:
                    if (value := _special(cell)) is not None:
                        special[column] = value
                    if (span := _count(cell, "rows-spanned")) > 1:
                        merged[column] = (value or _plain(cell), min(row + span, MAX_ROWS))
                cells.update(((r, c), value) for c, value in special.items() for r in rows)
            row = rows.stop
            element.clear()
    return found


def _count(element: Element, name: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{name}", "1")))


def _filled(row: Element, rows: int, file: str) -> list[tuple[int, Element]]:
    filled, column = [], 0
    for cell in row:
        columns = range(column, column + _count(cell, "columns-repeated"))
        if cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula"):
            check_size(file, rows, columns.stop)
            filled += [(index, cell) for index in columns]
        column = columns.stop
    return filled


def _plain(cell: Element) -> Cell:
    if value := cell.get(f"{_OFFICE}value"):
        return float(value)
    paragraphs = (part for part in cell if part.tag.endswith("}p"))
    return "\n".join("".join(part.itertext()) for part in paragraphs).strip()


def _special(cell: Element) -> Cell | None:
    kind = cell.get(f"{_OFFICE}value-type")
    text = "".join(cell.itertext()).strip()
    if cell.get(f"{_CALC}value-type") == "error":
        return Unreadable(_("The cell holds the error {value}.").format(value=text[:40]))
    if not kind and not text:
        return Unreadable(_("The formula has no stored value. Open the file in Excel and save it."))
    if kind == "percentage":
        return f"{100 * float(cell.get(f'{_OFFICE}value', '')):g}%"
    if kind == "float" and text.isdecimal() and text.startswith("0"):
        return text if float(text) == _plain(cell) else None
    return None
