"""Results go to standard output, as a table or JSON; everything else to standard error."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence

from loopcheck.errors import InputError
from loopcheck.i18n import _


def _harmless(text: str) -> str:
    """Text from a module or a file must not steer the terminal."""
    return "".join(c if c.isprintable() or (c.isspace() and c != "\r") else "\ufffd" for c in text)


def warn(text: str) -> None:
    print(_harmless(text), file=sys.stderr)


def print_json(data: object) -> None:
    print(json.dumps(data, allow_nan=False), flush=True)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    table = Table(*(Column(Text(h), overflow="fold") for h in headings), box=None, pad_edge=False)
    for row in rows:
        table.add_row(*(Text("—" if cell is None else _harmless(str(cell))) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def print_records(records: Sequence[Mapping[str, object]], as_json: bool) -> None:
    if as_json:
        print_json(records)
    elif records:
        print_table(list(records[0]), (list(record.values()) for record in records))


def confirm(question: str, yes: bool) -> None:
    """Return if the user agrees; otherwise raise, before anything is written."""
    if yes:
        return
    if not sys.stdin or not sys.stdin.isatty():
        raise InputError(f"{question}\n{_('Nothing was written. Add --yes to go ahead.')}")
    print(f"{_harmless(question)} [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes", "是"):
        raise InputError(_("Nothing was written."))
