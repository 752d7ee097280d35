"""The range and the unit in one row of a list, from whichever columns hold them."""

from typing import NamedTuple

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.sheets.sheet import Cell
from loopcheck.sheets.table import Table
from loopcheck.sheets.values import Notation, excerpt, is_blank, notation_of, shown, unit_key
from loopcheck.site.io_list import ranges
from loopcheck.site.io_list.columns import is_headed
from loopcheck.site.io_list.headings import LOW_HIGH_GRADE, headings_of_grade
from loopcheck.site.io_list.range_columns import RANGE_ROLES
from loopcheck.site.io_list.rows import Notes

_ENDS = ("min", "max")


class ListedRange(NamedTuple):
    ends: tuple[float, float] | None
    unit: str
    #: Whether the list has no column for the range, or the cell cannot be read.
    is_unknown: bool = False


class RangeReader:
    def __init__(self, table: Table, notes: Notes) -> None:
        self._notes = notes
        self._has_column = any(role in table.chosen for role in RANGE_ROLES)
        self._notation = _notation(table)
        high = table.column("max")
        last = high or table.column("range")
        self._unit_in_heading = ranges.unit_in_heading(last.heading) if last else ""
        is_bare_guess = high and high.heading == high.own_heading and not table.edited
        if is_bare_guess and is_headed(high, headings_of_grade("max", LOW_HIGH_GRADE)):
            notes.add(
                _("Low and High are taken as the range. Check that they are not alarm limits.")
            )

    def read(
        self, record: dict[str, Cell], unit: str, source: str, *, is_contact: bool
    ) -> ListedRange:
        """`unit` is the text of the Unit column. `source` names the row in notes."""
        if not self._has_column:
            return ListedRange(None, unit, is_unknown=True)
        if is_contact:
            try:
                return self._from_ends(record, unit, source)
            except InputError:  # lists fill these cells of a contact with such as OFF and ON
                return ListedRange(None, "")
        text = shown(record.get("range", ""))
        if is_blank(text) or any(not is_blank(shown(record.get(end, ""))) for end in _ENDS):
            return self._from_ends(record, unit, source)
        return self._from_one_cell(text, unit, source)

    def _from_one_cell(self, text: str, unit: str, source: str) -> ListedRange:
        subject = f"{source}: {excerpt(text)}"
        if not (written := ranges.split_range(text)):
            self._notes.add(_("Ranges that could not be read are left out."), subject)
            return ListedRange(None, unit, is_unknown=True)
        ends = ranges.read_ends(written.low, written.high, self._notation)
        assert ends
        like_signal = ranges.is_signal(*ends, written.unit) if written.unit else ends == (4, 20)
        signal_is_measured = unit and unit_key(unit) == unit_key(written.unit or "mA")
        if like_signal and not signal_is_measured:
            self._notes.add(_("Ranges that are only the signal's are left out."), subject)
            return ListedRange(None, unit, is_unknown=True)
        return ListedRange(ends, self._one_unit("" if is_blank(unit) else unit, written.unit))

    def _from_ends(self, record: dict[str, Cell], unit: str, source: str) -> ListedRange:
        low, low_unit = ranges.split_end(record.get("min", ""))
        high, high_unit = ranges.split_end(record.get("max", ""))
        if not (ends := ranges.read_ends(low, high, self._notation)):
            return ListedRange(None, unit)
        if (low_unit or high_unit) and is_blank(unit):
            unit = ""
        unit = self._one_unit(unit, low_unit, high_unit)
        if ends == (4, 20) and unit_key(unit) != "ma":
            text = _("A range of 4 to 20 may be the signal's, not that of what is measured.")
            self._notes.add(text, source)
        _bottom, top = ends
        if top == 1 and unit == "%":
            text = _("A range that ends at 1 % may be 100 % in a cell formatted as a percentage.")
            self._notes.add(text, source)
        return ListedRange(ends, unit)

    def _one_unit(self, *units: str) -> str:
        return ranges.one_unit(*units) or self._unit_in_heading


def _notation(table: Table) -> Notation:
    numbers: list[Cell] = []
    for record in map(table.record, table.lines):
        for end in _ENDS:
            number, _unit = ranges.split_end(record.get(end, ""))
            numbers.append(number)
        if written := ranges.split_range(shown(record.get("range", ""))):
            numbers += [written.low, written.high]
    return notation_of(numbers, table.sheet.delimiter)
