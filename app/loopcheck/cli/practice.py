"""simulate --site: a site's modules and field devices, operated by lines on standard input."""

import asyncio
import locale
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from loopcheck import documents
from loopcheck.cli.access import open_catalogue
from loopcheck.cli.output import print_json, print_records, warn
from loopcheck.errors import InputError
from loopcheck.handover.point_list import export_io_list
from loopcheck.i18n import _
from loopcheck.link.target import is_loopback
from loopcheck.site.record import Site
from loopcheck.workspace.operating import Operator
from loopcheck.workspace.practice import Practice

MAX_LINE_BYTES = 1000


async def simulate_site(path: Path, host: str, port: int, out: Path | None, as_json: bool) -> None:
    catalogue = open_catalogue()
    practice = Practice(catalogue, documents.load(Site, path))
    if out:
        documents.protect(out)
    await practice.start(host, port)
    try:
        operator = Operator(practice)
        if out:
            export_io_list(practice.job.site, catalogue, out)
        _print_modules(practice, operator, as_json)
        for remark in practice.remarks:
            warn(remark)
        if not is_loopback(host):
            warn(_("Loopcheck on another PC takes these modules for real. Tick Simulated there."))
        warn(_("To operate a tag, type it and an action. A tag alone shows its state, and ? all."))
        warn(_("Simulating. Ctrl+C ends it."))
        _read_lines(lambda line: _answer(practice, operator, line))
        await asyncio.Event().wait()
    finally:
        practice.stop()


def _print_modules(practice: Practice, operator: Operator, as_json: bool) -> None:
    job = practice.job
    rows = {
        module: {
            "module": module.title,
            "model": job.record_of(module).model,
            "target": str(module.link.target),
            "unit": module.unit,
            "site_target": practice.real_targets[job.record_of(module).id] or None,
        }
        for module in job.in_order()
    }
    if not as_json:
        print_records(list(rows.values()), as_json)
        return
    tags: dict[object, list[object]] = {module: [] for module in rows}
    for point in practice.tagged_points():
        actions = operator.actions(point)
        tags[point.module].append(
            {"tag": point.name, "channel": point.channel.name, "actions": actions}
        )
    print_json(
        [
            {**row, "host": one.link.host, "port": one.link.target.port, "tags": tags[one]}
            for one, row in rows.items()
        ]
    )


def _answer(practice: Practice, operator: Operator, line: str | None) -> None:
    if line is None:
        warn(_("A line may have at most {limit} bytes.").format(limit=MAX_LINE_BYTES))
    elif line in ("?", "？"):
        for point in practice.tagged_points():
            actions = ", ".join(operator.actions(point))
            state = f"{point.name}: {operator.state_of(point)}"
            warn(f"{state}  ({actions})" if actions else state)
    elif line:
        try:
            warn(operator.carry_out(line))
        except InputError as error:
            warn(str(error))


def _read_lines(answer: Callable[[str | None], None]) -> None:
    """Have the running loop answer each line. It takes a thread to read a console on Windows."""
    # A buffered stream would hold its lock while it waits, and Python could not exit.
    stream = getattr(getattr(sys.stdin, "buffer", None), "raw", None)
    if not stream:
        return
    if sys.platform != "win32" and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # or reading would stop a background job
    loop = asyncio.get_running_loop()

    async def on_loop(line: str | None) -> None:
        answer(line)

    def read() -> None:
        with suppress(OSError, RuntimeError, CancelledError):  # the input or the loop has ended
            for line in _lines_of(stream):
                asyncio.run_coroutine_threadsafe(on_loop(line), loop).result()

    threading.Thread(target=read, daemon=True).start()


def _lines_of(stream: BinaryIO) -> Iterator[str | None]:
    """Each line's text, or None for one that is too long."""
    while data := stream.readline(MAX_LINE_BYTES + 1):
        if len(data) > MAX_LINE_BYTES:
            yield None
            while data and not data.endswith(b"\n"):
                data = stream.readline(MAX_LINE_BYTES)
            continue
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:  # a pipe on Windows has the local code page
            text = data.decode(locale.getencoding(), "replace")
        yield text.strip()
