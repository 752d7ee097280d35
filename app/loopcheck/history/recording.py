"""Recording live values as CSV: one file for each module and day."""

import csv
import io
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date, datetime
from itertools import count
from pathlib import Path
from typing import BinaryIO

from loopcheck import clock
from loopcheck.files import make_folder, safe_cell, safe_name, write_failure
from loopcheck.history.series import AllSeries, Units
from loopcheck.modules.endpoint import State
from loopcheck.modules.identity import Identity
from loopcheck.modules.module import Module
from loopcheck.site.tags import Tag

_BOM = "\ufeff"  # without it Excel reads UTF-8 as the local code page
_LONGEST_ROW = 65_536
_ZONE_BEGINS = len("2030-01-02 08:00:00.012")
#: The files in use. Two modules may have the same name and serial number, and must not share a
#: file.
_open_files: set[Path] = set()


class Recorder:
    """Writes a row for a poll every `interval_s`. Each row goes to the system at once.

    Column names are not translated: programs read these files too. If an error ends the
    recording, `failed` is called with the reason.
    """

    def __init__(
        self,
        module: Module,
        folder: Path,
        interval_s: float,
        tags: Mapping[str, Tag],
        failed: Callable[[str], None],
    ) -> None:
        self.module, self.folder, self.interval_s = module, make_folder(folder), interval_s
        self.rows = 0
        self.paths: list[Path] = []
        self._tags, self._failed = dict(tags), failed
        self._path = folder
        self._file: BinaryIO | None = None
        self._opened_for: tuple[date, Identity | None, tuple[str, ...]] | None = None
        self._columns: AllSeries
        self._units = Units(module)
        self._due = -math.inf
        self._in_outage = False
        module.watchers.append(self._record)

    def stop(self) -> None:
        with suppress(ValueError):
            self.module.watchers.remove(self._record)
        self._close()

    def _close(self) -> None:
        if self._file:
            _open_files.discard(Path(self._file.name))
            with suppress(OSError):
                self._file.close()
        self._file = self._opened_for = None

    def _record(self, module: Module) -> None:
        live = module.state is State.LIVE
        if not module.profile.groups or (self._in_outage and not live):
            return
        outage_begins_or_ends = self._in_outage or not live
        if not (self._take_turn() or outage_begins_or_ends):
            return
        self._in_outage = not live
        time = self.clock()
        try:
            subject = time.date(), module.identity, self._units.now()
            if subject != self._opened_for:
                self._open(time.date())
                self._opened_for = subject
            if live:
                cells = ["ok", *map(_cell, self._columns.read())]
            else:
                cells = ["outage", *["" for _series in self._columns.series]]
            self._write_whole(_line([*time_cells(time), *cells]))
            self.rows += 1
        except OSError as error:
            self.stop()
            self._failed(str(write_failure(self._path, error)))

    def _take_turn(self) -> bool:
        """Whether a row is due. If so, this sets the time of the next one."""
        now = clock.now()
        # Polls jitter, so one that comes a little early still counts.
        if now < self._due - self.module.poll_interval_s / 2:
            return False
        self._due += self.interval_s
        if self._due < now:
            self._due = now + self.interval_s
        return True

    @staticmethod
    def clock() -> datetime:
        return datetime.now().astimezone()

    def _open(self, day: date) -> None:
        """Open the day's file to append to it. If its columns differ, use a new numbered file."""
        self._close()
        module = self.module
        self._columns = AllSeries(module, self._tags)
        header = ["time", "zone", "status (format 1)"]
        header += [safe_cell(series.heading) for series in self._columns.series]
        first_line = _BOM.encode() + _line(header)
        who = (module.identity and module.identity.mark) or module.address
        stem = f"{safe_name(module.title)}_{safe_name(f'{who}_{module.unit}')}_{day}"
        for number in count(1):
            name = f"{stem}.csv" if number == 1 else f"{stem}_{number}.csv"
            self._path = path = self.folder / name
            if path in _open_files:
                continue
            try:
                self._file = file = path.open("a+b", buffering=0)
            except PermissionError:
                if path.exists():
                    continue  # a spreadsheet may have it open and locked
                raise
            _open_files.add(path)
            size = file.seek(0, io.SEEK_END)
            file.seek(0)
            if not size or file.read(len(first_line)) == first_line:
                break
            self._close()
        if not size:
            self._write_whole(first_line)
        else:
            _cut_half_row(file, size)
        if path not in self.paths:
            self.paths.append(path)

    def _write_whole(self, data: bytes) -> None:
        assert self._file
        size = self._file.seek(0, io.SEEK_END)
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError:
            with suppress(OSError):
                self._file.truncate(size)  # a cut number would read as another number
            raise


def _cut_half_row(file: BinaryIO, size: int) -> None:
    """A power cut may have left half a row at the end of a file."""
    start = file.seek(max(0, size - _LONGEST_ROW))
    end_of_last_row = start + file.read().rfind(b"\n") + 1
    if end_of_last_row < size:
        file.truncate(end_of_last_row)


def time_cells(time: datetime) -> tuple[str, str]:
    """The time and its zone as two cells. Excel does not read a time with the zone attached."""
    stamp = time.isoformat(" ", "milliseconds")
    return stamp[:_ZONE_BEGINS], f"UTC{stamp[_ZONE_BEGINS:]}"


def _line(cells: list[str]) -> bytes:
    line = ",".join(cells)
    # The csv module is slow, and only a cell with one of these characters needs it.
    if line.count(",") >= len(cells) or '"' in line or "\n" in line or "\r" in line:
        text = io.StringIO()
        csv.writer(text).writerow(cells)
        return text.getvalue().encode(errors="replace")
    return f"{line}\r\n".encode(errors="replace")


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return safe_cell(value)
    if isinstance(value, bool):
        return "1" if value else "0"
    return str(value)
