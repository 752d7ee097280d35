"""Keeping the open site where the next start finds it."""

import asyncio
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from loopcheck import paths
from loopcheck.errors import InputError
from loopcheck.files import make_folder
from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.site.job import Job, head_of
from loopcheck.site.merging import Base
from loopcheck.site.recovery import Recovery
from loopcheck.tone import Tone

#: Autosave pauses after this many modules, so that the polls can run.
_SLICE = 10
_PAUSE_S = 0.08


class Autosave:
    """Stores the open site. Each window has its own file; the next start reads only the first."""

    def __init__(self, tell: Callable[[str, Tone], None], rescued: Callable[[Path], None]) -> None:
        self._lock, path = _free_slot()
        self.recovery, self._is_first = Recovery(path), path.stem.endswith("-1")
        #: Whether the site differs from its file.
        self.unsaved = False
        self._tell, self._rescued = tell, rescued
        self._failing = False
        #: Each record as JSON, by its id.
        self._records: dict[str, bytes] = {}
        self._job: Job | None = None
        self._kept: object = None
        self._writer = ThreadPoolExecutor(1)

    @property
    def comes_back(self) -> bool:
        """Whether the next start will find this job."""
        return self._is_first and not self._failing

    def keep(self, job: Job) -> None:
        """Store the whole job before returning."""
        self._job = job
        self._records.clear()
        job.snapshot()
        if writing := self._write(job):
            self._report(writing)

    async def keep_modules(self, job: Job, modules: Iterable[Module]) -> None:
        """Store what has changed in these modules, without holding up the polls."""
        self._job = job
        for count_done, module in enumerate(modules, 1):
            if module in job.fleet.modules:
                record = job.update_record(module)
                self._records[record.id] = record.model_dump_json().encode()
            if not count_done % _SLICE:
                await asyncio.sleep(_PAUSE_S)
                if job is not self._job:  # another site has been opened meanwhile
                    return
        for record in job.unplaced:
            self._records.pop(record.id, None)
        if writing := self._write(job):
            await asyncio.wait([asyncio.wrap_future(writing)])
            self._report(writing)

    def _write(self, job: Job) -> "Future[InputError | None] | None":
        for record in job.site.modules:
            if record.id not in self._records:
                self._records[record.id] = record.model_dump_json().encode()
        parts = [head_of(job.site), *(self._records[record.id] for record in job.site.modules)]
        self.unsaved = job.differs(parts)
        if (state := (parts, job.path, self.unsaved, job.base)) == self._kept:
            return None
        self._kept = state
        return self._writer.submit(self._store, *state)

    def _store(
        self, parts: list[bytes], path: Path | None, unsaved: bool, base: Base | None
    ) -> InputError | None:
        try:
            self.recovery.keep(parts, path, unsaved, base)
        except InputError as error:
            return error
        return None

    def _report(self, writing: "Future[InputError | None]") -> None:
        if error := writing.result():
            if not self._failing:
                self._tell(
                    f"{error} {_('Save the site elsewhere: a crash would lose it.')}", Tone.BAD
                )
            self._kept, self.unsaved, self._failing = None, True, True
            return
        self._failing = False
        if path := self.recovery.rescued:
            self.recovery.rescued = None
            self._rescued(path)
            self._tell(
                _("Your earlier unsaved work is kept in {file}.").format(file=path), Tone.PLAIN
            )

    def close(self) -> None:
        self._writer.shutdown()
        self._lock.release()


def _free_slot() -> tuple[BaseFileLock, Path]:
    with suppress(InputError):
        make_folder(paths.home())
    for number in count(1):
        path = paths.home() / f"working-copy-{number}.json"
        lock = FileLock(f"{path}.lock", blocking=False)
        try:
            lock.acquire()
        except Timeout:
            continue
        except OSError:
            pass  # saving there fails too, and names the cause
        break
    return lock, path
