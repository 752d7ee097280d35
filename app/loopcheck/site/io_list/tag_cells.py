"""The tag in one row of a list: its name, description, range and unit, or that it is spare."""

import re
from dataclasses import replace

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles.codec import plain
from loopcheck.profiles.terminal import Terminal
from loopcheck.sheets.sheet import Cell
from loopcheck.sheets.table import Table
from loopcheck.sheets.values import excerpt, is_blank, notation_of, read_text, shown, unit_key
from loopcheck.site.io_list import ranges
from loopcheck.site.io_list.channels import says_spare
from loopcheck.site.io_list.columns import is_headed
from loopcheck.site.io_list.headings import HEADINGS
from loopcheck.site.io_list.rows import Notes, Row

_YES = ("y", "yes", "x", "true", "1", "ja", "j", "是", "√", "✓")
# A name that a program made up for a free channel, such as DI_07.
_MADE_UP = re.compile(r"(?<![a-z])[ad][io][ _-]?\d{1,2}$")
_RANGE = frozenset({"min", "max"})


def text_of(table: Table, record: dict[str, Cell], role: str) -> str:
    try:
        return read_text(record.get(role, ""))
    except InputError as error:
        raise InputError(f"{table.columns[table.chosen[role]].title}: {error}") from None


class TagReader:
    def __init__(self, table: Table, notes: Notes) -> None:
        self._table, self._notes = table, notes
        roles = table.chosen.keys()
        self._unknown = frozenset({"tag", "description", "unit"} - roles) | (
            frozenset() if roles & {"range", "min", "max"} else _RANGE
        )
        high = table.column("max")
        bare = high and high.heading == high.own_heading and not table.edited
        if bare and is_headed(high, HEADINGS["max"].split(";")[-1]):
            notes.add(
                _("Low and High are taken as the range. Check that they are not alarm limits.")
            )
        last = high or table.column("range")
        self._unit_in_heading = ranges.unit_in_heading(last.heading) if last else ""
        numbers: list[Cell] = []
        for record in map(table.record, table.lines):
            numbers += [ranges.split_end(record[end])[0] for end in _RANGE if end in record]
            numbers += (ranges.split_range(shown(record.get("range", ""))) or ())[:2]
        self._notation = notation_of(numbers, table.sheet.delimiter)

    def read(self, row: Row, record: dict[str, Cell], kind: str) -> Row:
        """The row with its tag. `kind` is that of its channel, if known."""
        tag, description, mark = (
            text_of(self._table, record, role) for role in ("tag", "description", "spare")
        )
        placeholder = is_blank(tag) or bool(_MADE_UP.search(plain(tag)))
        marked = plain(mark) in _YES or says_spare(mark)
        if marked or says_spare(tag) or (placeholder and says_spare(description)):
            return replace(
                row,
                spare=True,
                tag=tag if marked and not is_blank(tag) and not says_spare(tag) else "",
                description="" if says_spare(description) else description,
            )
        row = replace(row, tag=tag, description=description, unknown=self._unknown)
        unit = text_of(self._table, record, "unit")
        if kind not in (Terminal.DI, Terminal.DO):
            return self._with_range(row, record, unit)
        try:  # lists fill these cells of a contact with such as 0/1 or OFF and ON
            return self._from_ends(row, record, unit)
        except InputError:
            return row

    def _with_range(self, row: Row, record: dict[str, Cell], unit: str) -> Row:
        text = shown(record.get("range", ""))
        if is_blank(text) or any(not is_blank(shown(record.get(end, ""))) for end in _RANGE):
            return self._from_ends(row, record, unit)
        subject = f"{row.source}: {excerpt(text)}"
        unread = replace(row, unit=unit, unknown=row.unknown | _RANGE)
        if not (written := ranges.split_range(text)):
            self._notes.add(_("Ranges that could not be read are left out."), subject)
            return unread
        ends = ranges.read_ends(written.low, written.high, self._notation)
        assert ends
        same = unit and unit_key(unit) == unit_key(written.unit or "mA")
        if ranges.is_signal(*ends, written.unit) and not same and (ends == (4, 20) or written.unit):
            self._notes.add(_("Ranges that are only the signal's are left out."), subject)
            return unread
        return self._complete(row, ends, "" if is_blank(unit) else unit, written.unit)

    def _from_ends(self, row: Row, record: dict[str, Cell], unit: str) -> Row:
        (low, low_unit), (high, high_unit) = (
            ranges.split_end(record.get(end, "")) for end in ("min", "max")
        )
        if not (ends := ranges.read_ends(low, high, self._notation)):
            return replace(row, unit=unit)
        unit = "" if (low_unit or high_unit) and is_blank(unit) else unit
        row = self._complete(row, ends, unit, low_unit, high_unit)
        if ends == (4, 20) and unit_key(row.unit) != "ma":
            text = _("A range of 4 to 20 may be the signal's, not that of what is measured.")
            self._notes.add(text, row.source)
        if ends[1] == 1 and row.unit == "%":
            text = _("A range that ends at 1 % may be 100 % in a cell formatted as a percentage.")
            self._notes.add(text, row.source)
        return row

    def _complete(self, row: Row, ends: tuple[float, float], *units: str) -> Row:
        unit = ranges.one_unit(*units) or self._unit_in_heading
        unknown = row.unknown - {"unit"} if unit else row.unknown
        return replace(row, min=ends[0], max=ends[1], unit=unit, unknown=unknown)
