"""Finding the headers of sheets, and so their tables."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import TypeAlias

from loopcheck.sheets.roles import Column, Roles, heading_key
from loopcheck.sheets.sheet import HEADER_ROWS, Cell, Sheet
from loopcheck.sheets.table import Line, Table
from loopcheck.sheets.values import is_blank, shown

#: For each column: its whole heading, and the lower part of it.
_Headings: TypeAlias = tuple[tuple[str, str], ...]

_SAMPLE = 2000
_MAX_HEADERS = 200
# A number, or a name such as AI1 or PT-101: a row that has one is no header.
_DATUM = re.compile(r"[%A-Za-z]{0,5}[\s_-]?\d[\d.,:/_-]*")
# Headings that say little without the one above them.
_PART = re.compile(
    r"(min|max)(imum)?|lo|hi|(low|high){1,2}|l{1,2}|h{1,2}|lower|upper|from|to|von|bis"
    r"|[上下高低]{1,2}限?|最[大小]值?"
)


def find_tables(
    sheets: Sequence[Sheet], roles: Roles, headers: Mapping[str, int] | None = None
) -> list[Table]:
    """The tables of the sheets that are not empty, with no roles yet.

    `headers` has the header rows that the user set, by sheet name. 0 means no header.
    A sheet whose headings are not recognised is included only if no other's are.
    """
    found: dict[tuple[str, ...], tuple[Sheet, int, _Headings, list[Line]]] = {}
    for sheet in sheets:
        first = (headers or {}).get(sheet.name)
        for header, headings, lines in _sections(sheet, roles, first):
            key = tuple(heading_key(whole) for whole, _own in headings)
            while key and not key[-1]:
                key = key[:-1]
            found.setdefault(key, (sheet, header, headings, []))[3].extend(lines)
    tables = [
        Table(roles, _columns(headings, lines), lines, sheet, header)
        for sheet, header, headings, lines in found.values()
        if lines
    ]
    known = [roles.is_header([column.own_heading for column in t.columns]) for t in tables]
    for table, recognised in zip(tables, known, strict=True):
        table.included = recognised or not any(known)
    return tables


def _sections(
    sheet: Sheet, roles: Roles, first: int | None
) -> Iterator[tuple[int, _Headings, list[Line]]]:
    """Split a sheet at its headers. A header may repeat, also with other columns."""
    header = _first_header(sheet, roles) if first is None else first
    headings, start = _headings(sheet, header, roles)
    lines: list[Line] = []
    others = 0
    for number, cells in sheet.rows.items():
        if number < start:
            continue
        again = cells == sheet.rows.get(header)
        if again or (others < _MAX_HEADERS and not _has_data(cells) and roles.is_header(cells)):
            yield header, headings, lines
            others += not again
            header, lines = number, []
            headings, start = _headings(sheet, header, roles)
        else:
            lines.append(Line(sheet, number, cells))
    yield header, headings, lines


def _has_data(cells: Sequence[Cell]) -> bool:
    return any(isinstance(c, float) or (isinstance(c, str) and _DATUM.fullmatch(c)) for c in cells)


def _first_header(sheet: Sheet, roles: Roles) -> int:
    top = {number: cells for number, cells in sheet.rows.items() if number <= HEADER_ROWS}
    counts = {n: roles.count_headings(cells) for n, cells in top.items() if roles.is_header(cells)}
    if counts:  # a title block may have a few such words too
        return next(n for n, count in counts.items() if 2 * count > max(counts.values()))
    widths = {number: len(cells) - cells.count("") for number, cells in top.items()}
    wide = next((n for n, width in widths.items() if 2 * width > max(widths.values())), 0)
    return wide if wide and not _has_data(top[wide]) else 0


def _texts(sheet: Sheet, number: int) -> list[str]:
    return [" ".join(shown(cell).split())[:200] for cell in sheet.rows.get(number, [])]


def _is_part(text: str) -> bool:
    return bool(_PART.fullmatch(heading_key(re.sub(r"[(（\[].*", "", text))))


def _headings(sheet: Sheet, header: int, roles: Roles) -> tuple[_Headings, int]:
    """The headings of a header of one row or two, and the number of the row after it."""
    own, below = _texts(sheet, header), _texts(sheet, header + 1)
    new = [low for low, high in zip_longest(below, own, fillvalue="") if low and low != high]
    telling = sum(_is_part(text) or bool(roles.named_by(text)) for text in new)
    if header and telling > 1 and not _has_data(new):
        return _joined(own, below), header + 2
    # The row above counts only over headings like Min and Max. The rest may be a title.
    above = _texts(sheet, header - 1)
    if _has_data(sheet.rows.get(header - 1, [])) or not any(above[1:]):
        above = []
    joined = _joined(["", *above[1:]], own)[: len(own)]
    return tuple((a if _is_part(b) or not b else b, b) for a, b in joined), header + 1


def _joined(upper: list[str], lower: list[str]) -> _Headings:
    """Join two header rows. An upper heading also covers the empty cells to its right."""
    headings, group = [], ""
    for high, low in zip_longest(upper, lower, fillvalue=""):
        group = high or (group if low else "")
        whole = f"{group} {low}".strip() if low != group else low
        headings.append((whole, low or high))
        if not low or low == high:
            group = ""
    return tuple(headings)


def _columns(headings: _Headings, lines: list[Line]) -> list[Column]:
    width = max(len(line.cells) for line in lines)
    if headings and lines[0].sheet.delimiter:
        width = 0  # in a CSV file, a cell beyond the header is a sign of a stray delimiter
    # A row with one cell is a title or a note, and says nothing of its column.
    full = [line for line in lines if len(line.cells) - line.cells.count("") > 1] or lines
    columns = []
    for index, (whole, own) in enumerate([*headings, *[("", "")] * (width - len(headings))]):
        cells = [cell for line in full if (cell := line.cell(index)) != ""]
        texts = map(shown, cells[:: len(cells) // _SAMPLE + 1])
        columns.append(Column(index, whole, own, tuple(t for t in texts if not is_blank(t))))
    return columns
