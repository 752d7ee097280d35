"""What every kind of file is read into, and the limits on them."""

from dataclasses import dataclass, field
from typing import TypeAlias

from loopcheck.errors import InputError
from loopcheck.i18n import _

MAX_BYTES = 10_000_000
MAX_UNZIPPED_BYTES = 30_000_000
MAX_ROWS = 30_000
MAX_COLUMNS = 256
HEADER_ROWS = 100
MAX_PROBLEMS = 20


@dataclass(frozen=True)
class Unreadable:
    """A cell with no usable value. That only matters if it is in a column with a role."""

    reason: str
    #: What can still be shown of it, such as a date.
    text: str = ""


Cell: TypeAlias = str | float | Unreadable


@dataclass
class Sheet:
    file: str
    #: Empty for a CSV file, as `delimiter` is for a workbook.
    name: str = ""
    delimiter: str = ""
    #: Whether it is text in a code page that nobody named.
    encoding_guessed: bool = False
    #: The rows that are not empty, by their number.
    rows: dict[int, list[Cell]] = field(default_factory=dict)

    def add(self, line: int, cells: list[Cell]) -> None:
        if cells.count("") == len(cells):
            return
        if not any(cell != "" for cell in cells[MAX_COLUMNS:]):
            cells = cells[:MAX_COLUMNS]  # empty cells beyond the limit do no harm
        check_size(self.file, line, len(cells))
        self.rows[line] = cells

    def place(self, line: int) -> str:
        if self.name:
            return _("Sheet {sheet}, row {row}").format(sheet=self.name, row=line)
        return _("Row {row}").format(row=line)


def check_size(file: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS:
        message = _("{file} has more than the limit of {limit} rows.")
        raise InputError(message.format(file=file, limit=MAX_ROWS))
    if columns > MAX_COLUMNS:
        message = _("{file} has more than the limit of {limit} columns.")
        raise InputError(message.format(file=file, limit=MAX_COLUMNS))


def column_letter(index: int) -> str:
    """As a spreadsheet names the column: A for 0, AA for 26."""
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def refusal(heading: str, problems: list[str]) -> InputError:
    lines = [heading, *problems[:MAX_PROBLEMS]]
    if len(problems) > MAX_PROBLEMS:
        lines.append(_("There are {count} problems in all.").format(count=len(problems)))
    return InputError("\n  ".join(lines))


def not_a_table(file: str) -> InputError:
    message = _("{file} is not a CSV, XLSX, XLS or ODS file, or is damaged.")
    return InputError(message.format(file=file))
