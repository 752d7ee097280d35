"""From tables whose columns have roles to the rows of an I/O list."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.sheets.sheet import Cell, Sheet, column_letter
from loopcheck.sheets.table import Line, Table
from loopcheck.sheets.values import excerpt, is_blank, name_key, shown
from loopcheck.site.io_list import channels, exported
from loopcheck.site.io_list.columns import LOOP_ROLES, is_headed, looks_like_tag
from loopcheck.site.io_list.guessing import MODULE_ROLES
from loopcheck.site.io_list.headings import STATION
from loopcheck.site.io_list.naming import Where, add_details, module_names
from loopcheck.site.io_list.rows import IoList, ListedModule, ListedRow
from loopcheck.site.io_list.tag_cells import TagReader, text_of

# Finds a row with another delimiter than the header's, which would otherwise look like a title.
_WHOLE_ROW = re.compile(r'[,;\t，]"?[ad][io][ _-]?\d+"?[,;\t，]|([;\t]).*\1', re.IGNORECASE)
_WHERE = ("module", "address", "port", "unit_id", "rack", "slot")


@dataclass(frozen=True)
class _Entry:
    """A row whose module has no name yet. One with no `row` only describes a module."""

    source: str
    row: ListedRow | None
    where: Where
    model: str
    area: str


class _Channel(NamedTuple):
    where: Where
    kind: str
    number: int


def tables_to_read(tables: Sequence[Table]) -> list[Table]:
    """The included tables that have, or may get, a column of tags or descriptions."""
    return [t for t in tables if t.included and t.roles_in_use & {"tag", "description"}]


def read_tables(tables: Sequence[Table], module: str = "") -> IoList:
    """Read the included tables. `module` is the user's name for rows that give none."""
    listed = IoList()
    included = tables_to_read(tables)
    for table in tables:
        if not any(table is one for one in included):
            listed.losses.add(_("These parts of the file are not imported."), table.title)
        elif columns := _second_table(table):
            listed.losses.add(_("A second table beside the list is not imported."), columns)
        if table.sheet.encoding_guessed:
            listed.notes.add(
                _("The file is not Unicode. If its text looks wrong, name its encoding.")
            )
    sheet_names = {line.sheet.name for table in included for line in table.lines}
    may_be_modules = [name for name in sheet_names if not channels.read_kind(name)]
    by_sheet = not module and len(may_be_modules) > 1
    entries = [
        entry for table in included for entry in _TableReader(table, listed, by_sheet).entries()
    ]
    _name_modules(entries, listed, module.strip())
    for row in listed.rows:
        if not row.channel:
            text = _("Rows that name no channel such as AI1 or DI3 come in unplaced.")
            listed.notes.add(text, row.source)
    wired = [row for row in listed.rows if not row.tag.spare]
    if wired and not any(row.tag.tag for row in wired):
        listed.why_no_tags = _why_no_tags(included)
    return listed


def _second_table(table: Table) -> str:
    """The columns that were ignored as another table, such as `N–AG`."""
    if exported.own_columns(table) or table.ignored & set(table.chosen.values()):
        return ""
    filled = [index for index in sorted(table.ignored) if table.columns[index].values]
    return f"{column_letter(filled[0])}–{column_letter(filled[-1])}" if filled else ""


def _why_no_tags(tables: list[Table]) -> str:
    for table in tables:
        if column := table.column("tag"):
            return _("No row gets a tag: the column “{heading}” has none.").format(
                heading=column.title
            )
    advice = _("Give that role to the tags' column. In a command, add --column tag=HEADING.")
    return f"{_('No row gets a tag, since no column has the role Tag.')} {advice}"


def _name_modules(entries: list[_Entry], listed: IoList, default: str) -> None:
    """Put the entries' rows and modules into the list, now that the modules can be told apart."""
    names = module_names([entry.where for entry in entries])
    if default and all(names.values()):
        listed.notes.add(_("Every row names its module, so the name that you gave is not used."))
    sources: dict[tuple[str, str], str] = {}
    for entry in entries:
        name = names[entry.where] or default
        try:
            if name:
                _add_module(listed, name, entry)
            if entry.row:
                _add_row(listed, replace(entry.row, module=name), sources)
        except InputError as error:
            listed.problems.append(f"{entry.source}: {error}")


def _add_module(listed: IoList, name: str, entry: _Entry) -> None:
    module = listed.modules.get(name_key(name)) or ListedModule(name)
    add_details(module, entry.where, entry.model, entry.area)
    if entry.row or module.target:  # a name alone may be a section's title
        listed.modules[name_key(name)] = module


def _add_row(listed: IoList, row: ListedRow, sources: dict[tuple[str, str], str]) -> None:
    """`sources` says where each channel of each module has been listed so far."""
    if row.channel:
        if not row.module:
            listed.needs_module = True
            raise InputError(_("The row has a channel, but no module."))
        key = name_key(row.module), row.channel
        if first := sources.get(key):
            message = _("{channel} of {module} is listed twice ({place}).")
            raise InputError(
                message.format(channel=row.channel, module=excerpt(row.module), place=first)
            )
        sources[key] = row.source
    listed.rows.append(row)


class _TableReader:
    """Reads rows in order, since an empty cell may continue the one above."""

    def __init__(self, table: Table, listed: IoList, by_sheet: bool) -> None:
        self._table, self._listed = table, listed
        self._tags = TagReader(table, listed.notes)
        self._by_sheet = by_sheet and not MODULE_ROLES & table.chosen.keys()
        self._is_export = bool(exported.own_columns(table))
        self._holder = is_headed(table.column("module"), STATION)
        # Among 4.1 and 4.2, a 4.0 or a 4 is a byte and its first bit, not channel 4.
        channel = table.column("channel")
        self._bits = bool(channel and channel.mostly(re.compile(r"\d+[.,][1-9]\d?").fullmatch, 0.2))
        self._sheet: Sheet | None = None
        #: None after a row that leaves the module in doubt.
        self._above: Where | None = Where()
        self._named_in_rows = False
        self._model_above = self._area_above = ""
        self._channel_above: _Channel | None = None

    def entries(self) -> Iterator[_Entry]:
        for line in self._table.lines:
            if line.sheet is not self._sheet:
                self._sheet, self._above, self._named_in_rows = line.sheet, Where(), False
            try:
                if entry := self._entry(line):
                    yield entry
            except InputError as error:
                self._listed.problems.append(f"{line.place}: {error}")

    def _text(self, record: dict[str, Cell], role: str) -> str:
        text = text_of(self._table, record, role)
        return "" if is_blank(text) else text

    def _entry(self, line: Line) -> _Entry | None:
        record = self._table.record(line)
        filled = [cell for cell in line.cells if cell != ""]
        if len(filled) == 1 and _WHOLE_ROW.search(shown(filled[0])):
            raise InputError(_("The whole row is in one cell. Split it into columns."))
        own = self._where(record)
        model, area = self._text(record, "model"), self._text(record, "area")
        if self._is_title(record, filled):
            return self._title(line, own, len(filled), model, area)
        where = self._continued(own, record)
        if line.sheet.delimiter and any(line.cells[len(self._table.columns) :]):
            message = _("There are more cells than headings. Quote any that contain “{delimiter}”.")
            raise InputError(message.format(delimiter=line.sheet.delimiter))
        if own.is_empty and not where.is_empty:
            self._listed.notes.add(_("An empty module cell continues the row above."), line.place)
            model, area = model or self._model_above, area or self._area_above
        self._model_above, self._area_above = model, area
        spot, where = self._spot(record, where)
        if self._by_sheet and where.is_empty and not channels.read_kind(line.sheet.name):
            where = Where(line.sheet.name)
            self._listed.notes.add(_("Each sheet is taken as one module, with the sheet's name."))
        row = self._row(line, record, spot, where)
        return _Entry(line.place, row, where, model, area) if row else None

    def _spot(self, record: dict[str, Cell], where: Where) -> tuple[channels.Spot | None, Where]:
        """What the channel's cell says, and the row's module with what that cell adds to it."""
        spot = channels.read_spot(self._text(record, "channel"))
        if not spot or (self._bits and not spot.kind):
            return None, where
        if spot.slot:
            return spot, replace(where, rack=spot.rack, slot=spot.slot, holder=True)
        if spot.module and not where.name:
            return spot, replace(where, name=spot.module)
        if spot.module and name_key(spot.module) != name_key(where.name):
            return None, where
        return spot, where

    def _row(
        self, line: Line, record: dict[str, Cell], spot: channels.Spot | None, where: Where
    ) -> ListedRow | None:
        """The row, with no module's name yet. None if it is left out."""
        kind = self._kind(line, record, spot, where)
        channel, place = None, ""
        if spot and kind:
            channel = f"{kind}{spot.number}"
        else:
            place = self._text(record, "channel") or self._text(record, "plc_address")
        listed = self._tags.read(line, record, kind)
        tag = listed.tag
        if not channel and (tag.spare or not (tag.tag or tag.description)):
            self._listed.leave_out(_("Rows with no channel and no tag are left out."), line.place)
            return None
        return ListedRow(tag, listed.unknown, listed.headings, "", channel, place, line.place)

    def _where(self, record: dict[str, Cell]) -> Where:
        try:
            name, address, port, unit, rack, slot = (self._text(record, role) for role in _WHERE)
        except InputError:
            self._above = None
            raise
        if not name and not (address or slot):
            name = text_of(self._table, record, "module")  # a dash does not continue the row above
        port, unit, rack, slot = (text.removesuffix(".0") for text in (port, unit, rack, slot))
        return Where(name, address, port, unit, rack, slot, self._holder)

    def _is_title(self, record: dict[str, Cell], filled: list[Cell]) -> bool:
        """Whether a row is a title or a note, or says something only of a module."""
        if len(filled) == 1:
            spot = "channel" in record and channels.read_spot(shown(filled[0]))
            tag = "tag" in record and looks_like_tag(shown(filled[0]))
            is_only_column = len(self._table.chosen.keys() - LOOP_ROLES) == 1
            return not (spot or tag or is_only_column)
        return not record.keys() & {"channel", "plc_address", "tag", "description"}

    def _title(self, line: Line, own: Where, cells: int, model: str, area: str) -> _Entry | None:
        if own.is_empty:
            self._listed.leave_out(_("Titles and notes are left out."), line.place)
            return None
        if cells == 1 and self._named_in_rows:
            self._above = None  # it may name the next module, or only a section
            self._listed.leave_out(_("Titles and notes are left out."), line.place)
            return None
        self._above, self._model_above, self._area_above = own, model, area
        return _Entry(line.place, None, own, model, area)

    def _has_place(self, record: dict[str, Cell]) -> bool:
        if self._is_export:  # its last rows are the unplaced tags, with their PLC addresses
            return bool(channels.read_spot(shown(record.get("channel", ""))))
        return "channel" in record or "plc_address" in record or "channel" not in self._table.chosen

    def _continued(self, own: Where, record: dict[str, Cell]) -> Where:
        if own.is_empty and not self._has_place(record):
            return own  # a tag that has not been given a place yet
        if own.is_empty and self._above is None:
            raise InputError(_("The module's cell is empty, and the row above does not give it."))
        self._named_in_rows |= bool(own.name)
        self._above = own.below(self._above or Where())
        return self._above

    def _kind(
        self, line: Line, record: dict[str, Cell], spot: channels.Spot | None, where: Where
    ) -> str:
        """The channel's kind: from its letters, else its type, else the rest of the list."""
        said = self._text(record, "type")
        typed = channels.read_kind(said)
        if spot and spot.kind and typed and typed != spot.kind:
            text = _("The channel and the I/O type disagree. The channel is used.")
            self._listed.notes.add(text, line.place)
        kind = (
            (spot.kind if spot else "")
            or typed
            or channels.kind_of_plc_address(self._text(record, "plc_address"))
            or ("" if said else channels.read_kind(line.sheet.name))
        )
        if spot and not kind and not said:
            kind = self._kind_above(line, spot, where)
        self._channel_above = _Channel(where, kind, spot.number) if spot else None
        return kind

    def _kind_above(self, line: Line, spot: channels.Spot, where: Where) -> str:
        """A type that was merged over several rows is only in the first of them."""
        above = self._channel_above
        if "type" not in self._table.chosen or not above or not above.kind:
            return ""
        if above.where != where or spot.number <= above.number:
            return ""
        self._listed.notes.add(_("An empty I/O type is taken from the row above."), line.place)
        return above.kind
