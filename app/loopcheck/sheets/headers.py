"""Finding the headers of sheets, and so their tables."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from loopcheck.sheets.roles import Column, Roles, heading_key
from loopcheck.sheets.sheet import HEADER_ROWS, Cell, Sheet
from loopcheck.sheets.table import Line, Table
from loopcheck.sheets.values import is_blank, shown

_SAMPLE = 2000
_MAX_HEADERS = 200
# A number, or a name such as AI1 or PT-101: a row that has one is no header.
_DATUM = re.compile(r"[%A-Za-z]{0,5}[\s_-]?\d[\d.,:/_-]*")
# Headings that say little without the one above them.
_PART = re.compile(
    r"(min|max)(imum)?|lo|hi|(low|high){1,2}|l{1,2}|h{1,2}|lower|upper|from|to|von|bis"
    r"|[上下高低]{1,2}限?|最[大小]值?"
)


class _Heading(NamedTuple):
    #: With the heading above it, if the header has two rows.
    whole: str
    own: str


class _Section(NamedTuple):
    """The rows of a sheet that stand under one header."""

    sheet: Sheet
    header: int
    headings: list[_Heading]
    lines: list[Line]

    @property
    def key(self) -> tuple[str, ...]:
        """The same for all sections with the same headings."""
        keys = [heading_key(heading.whole) for heading in self.headings]
        while keys and not keys[-1]:
            keys.pop()
        return tuple(keys)


def find_tables(
    sheets: Sequence[Sheet], roles: Roles, headers: Mapping[str, int] | None = None
) -> list[Table]:
    """The tables of the sheets that are not empty, with no roles yet.

    `headers` has the header rows that the user set, by sheet name. 0 means no header.
    If the headings of some tables are recognised, only those tables are included.
    """
    sections: dict[tuple[str, ...], _Section] = {}
    for sheet in sheets:
        for section in _sections(sheet, roles, (headers or {}).get(sheet.name)):
            if first := sections.get(section.key):
                first.lines.extend(section.lines)
            else:
                sections[section.key] = section
    tables = [
        Table(roles, _columns(section), section.lines, section.sheet, section.header)
        for section in sections.values()
        if section.lines
    ]
    if any(table.has_known_headings for table in tables):
        for table in tables:
            table.included = table.has_known_headings
    return tables


def _sections(sheet: Sheet, roles: Roles, first: int | None) -> Iterator[_Section]:
    """Split a sheet at its headers. A header may repeat, also with other columns."""
    header = _first_header(sheet, roles) if first is None else first
    headings, start = _headings(sheet, header, roles)
    section = _Section(sheet, header, headings, [])
    other_headers = 0
    for number, cells in sheet.rows.items():
        if number < start:
            continue
        if cells != sheet.rows.get(section.header):
            if other_headers >= _MAX_HEADERS or _has_data(cells) or not roles.is_header(cells):
                section.lines.append(Line(sheet, number, cells))
                continue
            other_headers += 1
        yield section
        headings, start = _headings(sheet, number, roles)
        section = _Section(sheet, number, headings, [])
    yield section


def _has_data(cells: Sequence[Cell]) -> bool:
    return any(isinstance(c, float) or (isinstance(c, str) and _DATUM.fullmatch(c)) for c in cells)


def _first_header(sheet: Sheet, roles: Roles) -> int:
    """The number of the header's row, or 0 if the sheet has no header."""
    top = {number: cells for number, cells in sheet.rows.items() if number <= HEADER_ROWS}
    known = {n: roles.count_headings(cells) for n, cells in top.items() if roles.is_header(cells)}
    if known:
        return _first_large(known)  # a title block may have a few such words too
    wide = _first_large({number: len(cells) - cells.count("") for number, cells in top.items()})
    return wide if wide and not _has_data(top[wide]) else 0


def _first_large(counts: dict[int, int]) -> int:
    """The first row whose count is more than half of the highest count. 0 if there is none."""
    half = max(counts.values(), default=0) / 2
    return next((number for number, count in counts.items() if count > half), 0)


def _texts(sheet: Sheet, number: int) -> list[str]:
    return [" ".join(shown(cell).split())[:200] for cell in sheet.rows.get(number, [])]


def _is_part(text: str) -> bool:
    return bool(_PART.fullmatch(heading_key(re.sub(r"[(（\[].*", "", text))))


def _headings(sheet: Sheet, header: int, roles: Roles) -> tuple[list[_Heading], int]:
    """The headings of a header of one row or two, and the number of the row after it."""
    own, below = _texts(sheet, header), _texts(sheet, header + 1)
    new = [low for low, high in zip_longest(below, own, fillvalue="") if low and low != high]
    like_headings = [text for text in new if _is_part(text) or roles.named_by(text)]
    if header and len(like_headings) > 1 and not _has_data(new):
        return _joined(own, below), header + 2
    return _with_row_above(sheet, header), header + 1


def _with_row_above(sheet: Sheet, header: int) -> list[_Heading]:
    """The row above a header counts only over headings like Min and Max. It may be a title."""
    own, above = _texts(sheet, header), _texts(sheet, header - 1)
    if _has_data(sheet.rows.get(header - 1, [])):
        above = []
    if above:
        above[0] = ""  # where a title stands
    headings = []
    for heading in _joined(above, own)[: len(own)]:
        needs_upper = _is_part(heading.own) or not heading.own
        headings.append(heading if needs_upper else _Heading(heading.own, heading.own))
    return headings


def _joined(upper: list[str], lower: list[str]) -> list[_Heading]:
    """Join two header rows. An upper heading also covers the empty cells to its right."""
    headings, group = [], ""
    for high, low in zip_longest(upper, lower, fillvalue=""):
        group = high or (group if low else "")
        whole = f"{group} {low}".strip() if low != group else low
        headings.append(_Heading(whole, low or high))
        if not low or low == high:
            group = ""
    return headings


def _columns(section: _Section) -> list[Column]:
    headings, lines = list(section.headings), section.lines
    # In a CSV file, a cell beyond the header is no column, but a sign of a stray delimiter.
    if not (headings and section.sheet.delimiter):
        width = max(len(line.cells) for line in lines)
        headings += [_Heading("", "")] * (width - len(headings))
    # A row with one cell is a title or a note, and says nothing of its column.
    full = [line for line in lines if len(line.cells) - line.cells.count("") > 1] or lines
    return [
        Column(index, heading.whole, heading.own, _values(full, index))
        for index, heading in enumerate(headings)
    ]


def _values(lines: list[Line], index: int) -> tuple[str, ...]:
    cells = [cell for line in lines if (cell := line.cell(index)) != ""]
    step = len(cells) // _SAMPLE + 1
    return tuple(text for text in map(shown, cells[::step]) if not is_blank(text))
