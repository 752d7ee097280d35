"""From a file to its rows, or to a message that names every row that is wrong."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import TypeVar

from loopcheck.commissioning.io_list import columns, values
from loopcheck.commissioning.io_list.delimited import read_delimited
from loopcheck.commissioning.io_list.sheet import MAX_BYTES, Cell, Sheet, refusal
from loopcheck.errors import InputError
from loopcheck.files import read_bytes
from loopcheck.i18n import _

T = TypeVar("T")

# A row with another delimiter than the header's would otherwise pass for a title.
_WHOLE_ROW = re.compile(r'[,;\t，]"?[ad][io][ _-]?\d+"?[,;\t，]', re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    module: str
    #: As profiles name it: `AI1`, `DI3`, `DO2`, `AO1`.
    channel: str
    tag: str
    description: str
    min: float | None
    max: float | None
    unit: str
    #: The row's number in the file, or on its sheet.
    line: int

    def as_json(self) -> dict[str, str | float | None]:
        return {column: getattr(self, column) for column in columns.COLUMNS}


def read_io_list(path: Path, encoding: str | None = None) -> list[Row]:
    """The rows of a CSV file, or of every sheet of a workbook that has the headings.

    `encoding` is for a CSV file in a code page that cannot be told from its content.
    """
    sheets = _sheets(path, encoding)
    lists = [(sheet, header) for sheet in sheets if (header := columns.find_header(sheet))]
    if not lists:
        raise columns.no_header(path.name, sheets)
    rows: list[Row] = []
    problems: list[str] = []
    places: dict[tuple[str, str], str] = {}
    for sheet, header in lists:
        for line, row in _rows(sheet, header):
            place = sheet.place(line)
            if isinstance(row, InputError):
                problems.append(f"{place}: {row}")
            elif first := places.get(key := (values.name_key(row.module), row.channel)):
                message = _("{channel} of {module} is listed twice ({place}).")
                name = values.excerpt(row.module)
                problem = message.format(channel=row.channel, module=name, place=first)
                problems.append(f"{place}: {problem}")
            else:
                places[key] = place
                rows.append(row)
    if problems:
        raise refusal(_("The I/O list {file} cannot be used:").format(file=path.name), problems)
    if not rows:
        raise InputError(_("{file} lists no channels below its header.").format(file=path.name))
    return rows


def _sheets(path: Path, encoding: str | None) -> list[Sheet]:
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"PK\x03\x04"):
        from loopcheck.commissioning.io_list.workbook import read_workbook

        return read_workbook(data, path.name)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        message = _("{file} is an old .xls workbook, or has a password. Save it as XLSX or CSV.")
        raise InputError(message.format(file=path.name))
    return [read_delimited(data, path.name, encoding)]


def _rows(sheet: Sheet, header: int) -> Iterator[tuple[int, Row | InputError]]:
    records = list(_records(sheet, header))
    ends = (r.get(end, "") for _line, r in records if isinstance(r, dict) for end in ("min", "max"))
    notation = values.notation_of(ends, sheet.delimiter)
    for line, record in records:
        try:
            yield line, _row(record, line, notation) if isinstance(record, dict) else record
        except InputError as error:
            yield line, error


def _records(sheet: Sheet, header: int) -> Iterator[tuple[int, dict[str, Cell] | InputError]]:
    """The filled cells of each row, by column. A header may come again, as on each page."""
    headings: list[Cell] = []
    indices: dict[str, int] = {}
    for line, cells in sheet.rows.items():
        if line < header:
            continue
        record = {c: cells[i] for c, i in indices.items() if i < len(cells) and cells[i] != ""}
        if not values.is_channel(record.get("channel", "")):
            second = line == header + 1 and columns.is_subheader(cells)
            if second or columns.is_header(cells):
                above = headings if second else []
                headings = [low or high for low, high in zip_longest(cells, above, fillvalue="")]
                header = line
                try:
                    indices = columns.locate(headings)
                except InputError as error:
                    yield line, error
                    return
                continue
            if any(isinstance(cell, str) and _WHOLE_ROW.search(cell) for cell in cells[:1]):
                yield line, InputError(_("The whole row is in one cell. Split it into columns."))
                continue
            if record.keys() <= {"module"} or record.keys() == {"description"}:
                continue  # a section's title or a note
        if sheet.delimiter and any(cells[len(headings) :]):
            message = _("There are more cells than headings. Quote any that contain “{delimiter}”.")
            yield line, InputError(message.format(delimiter=sheet.delimiter))
        else:
            yield line, record


def _row(record: dict[str, Cell], line: int, notation: values.Notation) -> Row:
    def read(column: str, reader: Callable[[Cell], T]) -> T:
        cell = record.get(column, "")
        try:
            if column in ("module", "channel") and not values.read_text(cell):
                raise InputError(_("The cell is empty. Fill it in on every row."))
            return reader(cell)
        except InputError as error:
            raise InputError(f"{columns.heading(column)}: {error}") from None

    row = Row(
        module=read("module", values.read_text),
        channel=read("channel", values.read_channel),
        tag=read("tag", values.read_text),
        description=read("description", values.read_text),
        min=read("min", lambda cell: values.read_number(cell, notation)),
        max=read("max", lambda cell: values.read_number(cell, notation)),
        unit=read("unit", values.read_text),
        line=line,
    )
    ends = [f"{end:.10g}" for end in (row.min, row.max) if end is not None]
    if len(ends) == 1:
        message = _("The range has only one end, {value}. Give both or neither.")
        raise InputError(message.format(value=ends[0]))
    if ends and row.min == row.max:
        raise InputError(_("Both ends of the range are {value}.").format(value=ends[0]))
    return row
