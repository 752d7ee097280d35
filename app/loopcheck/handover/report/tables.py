"""Cells and tables, which both formats are made of."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import Enum
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from loopcheck.i18n import _

_MOST_LISTED = 40
_BREAKS = re.compile("\r\n|[\r\v\f\x85\u2028\u2029]")
# Controls, what XML forbids, and the marks that would reverse the text after them.
_UNSHOWABLE = re.compile(
    "[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


class Ink(Enum):
    """A text's colour. The words must say the same without it, because reports get photocopied."""

    PLAIN = "1A1F26"
    QUIET = "59636E"
    GOOD = "17692F"
    OPEN = "9A5B00"
    BAD = "B3261E"


class Cell(NamedTuple):
    text: str
    tone: Ink = Ink.PLAIN
    #: What a workbook holds instead of the text.
    value: float | date | None = None


Entry: TypeAlias = Cell | str | float | date | None


@dataclass
class Row:
    cells: list[Cell]
    #: On paper, what goes under the cells because it is too wide for a column.
    details: list[str]


@dataclass
class Table:
    title: str
    #: Each heading with its share of the page's width. A workbook fits widths to the content.
    columns: Sequence[tuple[str, float]]
    rows: list[Row] = field(default_factory=list)

    def add(self, *entries: Entry, details: Sequence[str] = ()) -> None:
        self.rows.append(Row([cell(entry) for entry in entries], list(details)))


def cell(entry: Entry) -> Cell:
    if isinstance(entry, Cell):
        return entry
    if entry is None or isinstance(entry, str):
        return Cell(entry or "")
    if isinstance(entry, datetime):
        # Show the site's local time, whichever time zone the report is made in.
        local = entry.replace(tzinfo=None)
        return Cell(local.isoformat(" ", "minutes"), value=local)
    if isinstance(entry, date):
        return Cell(entry.isoformat(), value=entry)
    return Cell(number(entry), value=entry)


def number(value: float) -> str:
    return f"{value:z.10g}"


def listed(names: Sequence[str]) -> str:
    """Names with commas between them. Of a very long list, the first ones and a count."""
    text = ", ".join(names[:_MOST_LISTED])
    if (more := len(names) - _MOST_LISTED) > 0:
        return _("{names} and {count} more").format(names=text, count=more)
    return text


@lru_cache(maxsize=4096)
def clean(text: str) -> str:
    """Text from a user or a module that both formats can hold. Its line breaks stay."""
    return _UNSHOWABLE.sub(" ", _BREAKS.sub("\n", text)).strip()
