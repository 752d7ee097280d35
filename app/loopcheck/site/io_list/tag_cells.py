"""The tag in one row of a list: each of its fields, its kept columns, or that it is spare."""

import re
from dataclasses import dataclass, field
from typing import Any

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles.codec import plain
from loopcheck.profiles.terminal import Terminal
from loopcheck.sheets.roles import Column
from loopcheck.sheets.sheet import Cell, Unreadable, column_letter
from loopcheck.sheets.table import Line, Table
from loopcheck.sheets.values import excerpt, is_blank, read_text, shown
from loopcheck.site.io_list import exported, field_cells
from loopcheck.site.io_list.channels import read_kind, says_spare
from loopcheck.site.io_list.columns import LOOP_FIELDS
from loopcheck.site.io_list.range_cells import RangeReader
from loopcheck.site.io_list.rows import ListedTag, Notes
from loopcheck.site.tags import MAX_KEPT_COLUMNS, Form, Tag, TagField

_YES = ("y", "yes", "x", "true", "1", "ja", "j", "是", "√", "✓")
# A name that a program made up for a free channel, such as DI_07.
_MADE_UP = re.compile(r"(?<![a-z])[ad][io][ _-]?\d{1,2}$")


def text_of(table: Table, record: dict[str, Cell], role: str) -> str:
    try:
        return read_text(record.get(role, ""))
    except InputError as error:
        raise InputError(f"{table.columns[table.chosen[role]].title}: {error}") from None


@dataclass
class _Draft:
    """A tag while its row is read."""

    line: Line
    record: dict[str, Cell]
    #: The kind of its channel, or nothing if that is not known.
    kind: str
    unknown: set[str]
    values: dict[str, Any] = field(default_factory=dict)
    kept: dict[str, str] = field(default_factory=dict)

    @property
    def is_analog(self) -> bool:
        return self.kind in (Terminal.AI, Terminal.AO)


class TagReader:
    def __init__(self, table: Table, notes: Notes) -> None:
        self._table, self._notes = table, notes
        self._ranges = RangeReader(table, notes)
        self._is_export = exported.has_every_field(table)
        names = {"tag", "description", "unit", *(one.name for one in LOOP_FIELDS)}
        self._without_column = names - table.chosen.keys()
        self._kept_columns = table.kept_columns
        loop_columns = filter(None, (table.column(one.name) for one in LOOP_FIELDS))
        self._headings = _distinct_headings([*self._kept_columns, *loop_columns])
        self._all_headings = frozenset(
            [*self._headings.values(), *(column.title for column in table.columns)]
        )

    def read(self, line: Line, record: dict[str, Cell], kind: str) -> ListedTag:
        """`kind` is that of the row's channel, if known."""
        draft = _Draft(line, record, kind, set(self._without_column))
        self._read_names(draft)
        # A list may give its spare channels the range and the signal of their neighbours.
        is_wired = self._is_export or not draft.values["spare"]
        if is_wired:
            self._read_range(draft)
            self._read_signal(draft)
        else:
            draft.unknown -= {"tag", "description", "unit"}
        # A row with only a running number or a terminal is an empty channel, and has no tag.
        if self._is_export or any(draft.values.values()):
            if is_wired:
                self._read_signal_words(draft)
            self._read_loop_fields(draft)
            self._keep_other_columns(draft)
        # These can void a result, so an empty cell does not clear what the site knows.
        for one in LOOP_FIELDS:
            if one.bears_on_result and not draft.values.get(one.name):
                draft.unknown.add(one.name)
            elif draft.values.get(one.name):
                draft.unknown.discard(one.name)
        tag = Tag(**draft.values, kept=draft.kept)
        return ListedTag(tag, frozenset(draft.unknown), self._all_headings)

    def _read_names(self, draft: _Draft) -> None:
        name, description, mark = (
            text_of(self._table, draft.record, role) for role in ("tag", "description", "spare")
        )
        is_marked = plain(mark) in _YES or says_spare(mark)
        is_placeholder = is_blank(name) or bool(_MADE_UP.search(plain(name)))
        spare = is_marked or says_spare(name) or (is_placeholder and says_spare(description))
        if spare and (not is_marked or is_blank(name) or says_spare(name)):
            name = ""
        if spare and says_spare(description):
            description = ""
        draft.values |= {"tag": name, "description": description, "spare": spare}

    def _read_range(self, draft: _Draft) -> None:
        unit = text_of(self._table, draft.record, "unit")
        is_contact = draft.kind in (Terminal.DI, Terminal.DO)
        found = self._ranges.read(draft.record, unit, draft.line.place, is_contact=is_contact)
        draft.values["unit"] = found.unit
        if found.ends:
            draft.values["min"], draft.values["max"] = found.ends
        if found.is_unknown:
            draft.unknown |= {"min", "max"}
        if found.unit:
            draft.unknown.discard("unit")

    def _read_signal(self, draft: _Draft) -> None:
        """The range of an analog signal: from its own column, or else from the rest of the row."""
        if not draft.is_analog or self._is_export:
            return
        text = shown(draft.record.get("signal", ""))
        if whole := field_cells.signal_range(text):
            draft.values["signal"] = whole
            return
        own = field_cells.standard_signals_in(text)
        found = own or self._signals_elsewhere(draft)
        if len(found) == 1:
            [draft.values["signal"]] = found
            self._keep(draft, self._table.column("signal"))  # it says more, such as `2-wire`
            if not own:
                note = _("The tags take the signal that their rows name.")
                self._notes.add(note, draft.values["signal"])

    def _signals_elsewhere(self, draft: _Draft) -> set[str]:
        """The signals in the row's type, beside its range, and alone in a column with no role."""
        found = field_cells.standard_signals_in(shown(draft.record.get("type", "")))
        # Such a range as 0-10 V may be what is measured.
        beside_range = field_cells.standard_signals_in(shown(draft.record.get("range", "")))
        found |= {signal for signal in beside_range if signal.endswith("mA")}
        for column in self._kept_columns:
            found.add(field_cells.standard_signal(shown(draft.line.cell(column.index))))
        return found - {""}

    def _read_signal_words(self, draft: _Draft) -> None:
        """A signal that has no range yet is taken as listed. The type's column may hold it."""
        if draft.values.get("signal"):
            return
        signal, io_type = self._text(draft, "signal"), shown(draft.record.get("type", ""))
        if not signal and field_cells.looks_like_signal(io_type):
            is_only_the_kind = read_kind(io_type) and not Tag(signal=io_type).is_pulse
            signal = "" if is_only_the_kind else io_type
        draft.values["signal"] = signal

    def _read_loop_fields(self, draft: _Draft) -> None:
        for one in LOOP_FIELDS:
            if one.form is Form.SIGNAL or not (text := self._text(draft, one.name)):
                continue
            column = self._table.columns[self._table.chosen[one.name]]
            if draft.kind and draft.kind not in one.terminals and not self._is_export:
                self._keep(draft, column)
            elif value := _value_of(one, text, column):
                draft.values[one.name] = value
            else:
                self._keep(draft, column)
                note = _("Cells under “{heading}” that are not understood are only kept as text.")
                subject = f"{draft.line.place}: {excerpt(text)}"
                self._notes.add(note.format(heading=column.title), subject)

    def _text(self, draft: _Draft, role: str) -> str:
        """The text of a loop's field. A cell that cannot be read is left out, with a note."""
        cell = draft.record.get(role, "")
        if isinstance(cell, Unreadable):
            draft.unknown.add(role)
            note = _("Cells under “{heading}” that hold a date or an error are left out.")
            heading = self._table.columns[self._table.chosen[role]].title
            self._notes.add(note.format(heading=heading), draft.line.place)
            return ""
        text = read_text(cell)
        return "" if is_blank(text) else text

    def _keep_other_columns(self, draft: _Draft) -> None:
        for column in self._kept_columns:
            self._keep(draft, column)

    def _keep(self, draft: _Draft, column: Column | None) -> None:
        if not column or (cell := draft.line.cell(column.index)) == "":
            return
        text = cell.text if isinstance(cell, Unreadable) else read_text(cell)
        if is_blank(text):
            return
        if len(draft.kept) < MAX_KEPT_COLUMNS:
            draft.kept[self._headings[column.index]] = text
        else:
            note = _("A tag keeps at most {limit} other columns. The rest are left out.")
            self._notes.add(note.format(limit=MAX_KEPT_COLUMNS), draft.line.place)


def _value_of(tag_field: TagField, text: str, column: Column) -> str | float | None:
    match tag_field.form:
        case Form.CHOICE:
            return field_cells.read_choice(tag_field.name, text)
        case Form.PERCENT:
            return field_cells.read_percent(text, column.heading)
        case _:
            return text


def _distinct_headings(columns: list[Column]) -> dict[int, str]:
    """By index, the heading under which a column is kept. A repeated one gets its letter."""
    headings: dict[int, str] = {}
    for column in columns:
        heading = exported.listed_heading(column.title)
        if heading in headings.values():
            heading = f"{heading} ({column_letter(column.index)})"
        headings[column.index] = heading
    return headings
