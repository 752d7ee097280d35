"""Which columns of an I/O list hold the range, among alarm limits, counts and the signal's ends."""

import re
from itertools import pairwise
from typing import NamedTuple

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.sheets.roles import MENTIONED, Column
from loopcheck.sheets.table import Question, Table
from loopcheck.sheets.values import Notation, is_blank, shown, unit_key
from loopcheck.site.io_list import ranges
from loopcheck.site.io_list.columns import ROLES, is_headed
from loopcheck.site.io_list.headings import HEADINGS, LOW_HIGH_GRADE

RANGE_ROLES = ("range", "min", "max")

_SAMPLE = 3000
_ALARM_LEVELS = "low low, high high, lo lo, hi hi, ll, hh, 低低限, 高高限, 下下限, 上上限"


class _Range(NamedTuple):
    low: float
    high: float
    unit: str


class _End(NamedTuple):
    """A column that could hold one end of the range."""

    column: int
    grade: int


class _Option:
    """A column, or a pair of columns, that could hold the range. The best grade is 0."""

    def __init__(self, table: Table, columns: dict[str, int], grade: int = 0) -> None:
        self.columns, self.grade = columns, grade
        self._unit = ranges.unit_in_heading(table.columns[max(columns.values())].heading)
        step = len(table.lines) // _SAMPLE + 1
        #: For a sample of the rows: the range, or else the text that could not be read.
        self.cells = [
            self._read([shown(line.cell(index)) for index in columns.values()])
            for line in table.lines[::step]
        ]
        self.ranges = [cell for cell in self.cells if isinstance(cell, _Range)]

    def _read(self, texts: list[str]) -> _Range | str:
        unread = "" if all(map(is_blank, texts)) else " ".join(texts)
        if "range" in self.columns:
            written = ranges.split_range(texts[0])
        else:
            written = ranges.Written(low=texts[0], high=texts[1], unit="")
        if not written:
            return unread
        try:
            ends = ranges.read_ends(written.low, written.high, Notation(".", seen=True))
        except InputError:
            return unread
        return _Range(*ends, written.unit or self._unit) if ends else unread


def guess_range(table: Table) -> None:
    """Choose the range's columns: engineering ones, else Min and Max, else Low and High."""
    options = _options(table)
    filled = [option for option in options if any(option.cells)] or options
    if measured := [option for option in filled if not _holds_only_signals(table, option)]:
        _take_best(table, measured)
    elif unclear := [option for option in filled if not any(one.unit for one in option.ranges)]:
        text = _("These columns look like the signal, not what is measured. Are they the range?")
        _ask(table, text, unclear)
    for column in table.free_columns:
        # Right after the range's upper end, Unit is the range's, whatever its cells hold.
        if column.index - 1 == table.chosen.get("max") and is_headed(column, "unit, 单位"):
            table.chosen.setdefault("unit", column.index)


def _take_best(table: Table, options: list[_Option]) -> None:
    best = min(options, key=lambda option: option.grade)
    rivals = [one for one in options if one.grade == best.grade and one.cells != best.cells]
    if rivals:
        _ask(table, _("Which columns hold the range of what is measured?"), [best, *rivals])
    else:
        table.chosen |= best.columns


def _ask(table: Table, text: str, options: list[_Option]) -> None:
    answers = [option.columns for option in options]
    table.questions.append(Question(text, RANGE_ROLES, (*answers, {})))


def _options(table: Table) -> list[_Option]:
    free = table.free_columns
    lows, highs = _ends("min", free), _ends("max", free)
    whole = {column.index for _rank, column in ROLES.candidates("range", free)}
    whole -= {end.column for end in lows + highs}
    options = [_Option(table, {"range": index}) for index in sorted(whole)]
    options += _pairs(table, lows, highs)
    for column, after in pairwise(free):
        if _is_merged_range(column, after):
            options.append(_Option(table, {"min": column.index, "max": after.index}))
    shows_range = ROLES.by_name["range"].shows
    assert shows_range
    return options or [_Option(table, {"range": c.index}) for c in free if shows_range(c)]


def _ends(role: str, columns: list[Column]) -> list[_End]:
    """A heading that mentions both the range and an end is as good as an engineering one."""
    return sorted(
        _End(column.index, 0 if rank.grade == MENTIONED else rank.grade)
        for rank, column in ROLES.candidates(role, columns)
    )


def _pairs(table: Table, lows: list[_End], highs: list[_End]) -> list[_Option]:
    """Pair each lower end with the upper end right after it, or else the nearest of its grade."""
    has_alarms = any(is_headed(column, _ALARM_LEVELS) for column in table.free_columns)
    options, unpaired = [], list(highs)
    for low in lows:
        partners = [high for high in unpaired if high.column == low.column + 1]
        partners = partners or [high for high in unpaired if high.grade == low.grade]
        if not partners:
            continue
        high = min(partners, key=lambda high: abs(high.column - low.column))
        unpaired.remove(high)
        if not (has_alarms and low.grade == LOW_HIGH_GRADE):
            options.append(_Option(table, {"min": low.column, "max": high.column}, low.grade))
    return options


def _is_merged_range(column: Column, after: Column) -> bool:
    """Whether one range heading stands over two columns of numbers."""
    numbers = all(c.mostly(re.compile(r"[-+\d.,]+").fullmatch) for c in (column, after))
    beside = after.index == column.index + 1 and not after.heading
    return beside and numbers and is_headed(column, HEADINGS["range"])


def _holds_only_signals(table: Table, option: _Option) -> bool:
    """Whether the columns hold only such ends as 4 and 20, while the tags' unit is not mA."""
    unit = table.column("unit")
    if not option.ranges or (unit and unit.mostly(lambda text: unit_key(text) == "ma", 1)):
        return False
    # Among many ranges of 4 to 20, one of 0 to 10 is a signal too, in volts.
    currents = [one for one in option.ranges if (one.low, one.high) == (4, 20)]
    may_be_volts = len(currents) > len(option.ranges) / 2
    return all(
        ranges.is_signal(*one) or (may_be_volts and ranges.is_signal(one.low, one.high, "V"))
        for one in option.ranges
    )
