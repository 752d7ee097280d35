"""Results go to standard output, as a table or JSON; everything else to standard error."""

import errno
import json
import os
import shutil
import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TextIO

from loopcheck.errors import InputError, LoopcheckError
from loopcheck.i18n import _

_WIDTH_IN_FILES = 200


def _harmless(text: str) -> str:
    """Replace control characters, so that text from a module cannot steer the terminal."""
    return "".join(c if c.isprintable() or (c.isspace() and c != "\r") else "\ufffd" for c in text)


def _send(stream: TextIO, text: str) -> None:
    """Write text. A closed pipe, as after `head`, changes neither the work nor the exit code."""
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        # What is still buffered would fail once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if stream is sys.stdout and error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows's
            message = _("Cannot write the output: {cause}.")
            raise LoopcheckError(message.format(cause=error.strerror or error)) from error


def say(text: str) -> None:
    _send(sys.stdout, _harmless(text) + "\n")


def warn(text: str) -> None:
    _send(sys.stderr, _harmless(text) + "\n")


def print_json(data: object) -> None:
    say(json.dumps(data, allow_nan=False))


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], *, aside: bool = False
) -> None:
    """`aside` is for a table that must not mix with JSON."""
    from rich.cells import cell_len

    cells = [[*headings], *(["—" if c is None else _harmless(str(c)) for c in row] for row in rows)]
    stream = sys.stderr if aside else sys.stdout
    room = shutil.get_terminal_size().columns if stream.isatty() else _WIDTH_IN_FILES
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    fits = sum(widths) + 2 * (len(widths) - 1) <= room
    if fits and all(cell.isprintable() for row in cells for cell in row):
        lines = [
            "  ".join(c + " " * (width - cell_len(c)) for c, width in zip(row, widths, strict=True))
            for row in cells
        ]
    else:
        lines = _wrapped(cells, room)
    _send(stream, "".join(line.rstrip() + "\n" for line in lines))


def _wrapped(cells: list[list[str]], room: int) -> list[str]:
    """Lay out a table whose cells need several lines. Loading rich would slow every `read`."""
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    table = Table(*(Column(Text(h), overflow="fold") for h in cells[0]), box=None, pad_edge=False)
    for row in cells[1:]:
        table.add_row(*map(Text, row))
    lines = Console(width=room).render_lines(table, pad=False)
    return ["".join(part.text for part in line) for line in lines]


def print_records(records: Sequence[Mapping[str, object]], as_json: bool) -> None:
    if as_json:
        print_json(records)
    elif records:
        print_table(list(records[0]), (list(record.values()) for record in records))


@contextmanager
def progress_bar(title: str, total: int) -> Iterator[Callable[..., None]]:
    """Show a bar on a terminal. Yields a function that advances it, by one step or by a number."""
    from rich.console import Console
    from rich.progress import Progress

    hidden = not sys.stderr.isatty()
    with Progress(console=Console(stderr=True), transient=True, disable=hidden) as bar:
        task = bar.add_task(title, total=total)
        yield lambda steps=1: bar.advance(task, steps)


def confirm(question: str, yes: bool) -> None:
    """Return if the user agrees; otherwise raise, before anything is written."""
    if yes:
        return
    if not sys.stdin or not sys.stdin.isatty():
        raise InputError(f"{question}\n{_('Nothing was written. Add --yes to go ahead.')}")
    # asyncio's own handler would put off Ctrl+C until the question has been answered.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        _send(sys.stderr, f"{_harmless(question)} [y/N] ")
        answer = sys.stdin.readline()
    except (KeyboardInterrupt, UnicodeDecodeError):
        answer = ""
    finally:
        signal.signal(signal.SIGINT, handler)
    if answer.strip().lower() not in ("y", "yes", "是"):
        raise InputError(_("Nothing was written."))
