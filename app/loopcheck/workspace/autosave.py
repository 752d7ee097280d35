"""Keeping the open site where the next start finds it."""

import asyncio
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from time import thread_time

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.site.job import Job
from loopcheck.site.parts import Parts
from loopcheck.site.recovery import Recovery
from loopcheck.site.slots import free_slot, slot_path
from loopcheck.tone import Tone
from loopcheck.workspace.left_work import Finder

#: Autosave pauses after so many modules or so much work, so that the polls can run.
_SLICE = 20
_SLICE_S = 0.004
_PAUSE_S = 0.08


class Autosave:
    """Stores the open site. Each window has its own file, and the first one's opens by itself."""

    def __init__(self, tell: Callable[[str, Tone], None]) -> None:
        self._lock, path = free_slot()
        self.recovery, self._is_first = Recovery(path), path == slot_path(1)
        #: Whether the site differs from its file.
        self.unsaved = False
        #: Whether the latest try to store the site has failed.
        self.failing = False
        #: The user has saved or discarded the work, so closing leaves nothing to offer later.
        self.settled = False
        self.finder = Finder(lambda text: tell(text, Tone.BAD))
        self._tell = tell
        self._job: Job | None = None
        self._kept: object = None
        self._writing: Future[InputError | None] | None = None
        self._writer = ThreadPoolExecutor(1)

    @property
    def comes_back(self) -> bool:
        """Whether the next start will open this job."""
        return self._is_first and not self.failing

    def keep(self, job: Job) -> None:
        """Store the whole job before returning."""
        self._job = job
        self._report(self._write(job, job.parts()).result())

    async def keep_modules(self, job: Job, modules: Iterable[Module]) -> None:
        """Store what has changed in these modules, without holding up the polls."""
        self._job = job
        in_slice, began = 0, thread_time()
        for module in modules:
            if in_slice == _SLICE or thread_time() - began > _SLICE_S:
                await asyncio.sleep(_PAUSE_S)
                if job is not self._job:  # another site has been opened meanwhile
                    return
                in_slice, began = 0, thread_time()
            if module in job.fleet.modules:
                job.note_changes(job.update_record(module))
            in_slice += 1
        for record in job.unplaced:
            job.note_changes(record)
        # With nothing new, this still waits for an earlier write that holds the same change.
        writing = self._write(job, job.parts_as_noted())
        if not writing.done():
            await asyncio.wait([asyncio.wrap_future(writing)])
        self._report(writing.result())

    def _write(self, job: Job, parts: Parts) -> "Future[InputError | None]":
        self.unsaved = job.differs(parts)
        path, unsaved, base, readable = job.path, self.unsaved, job.base, job.readable

        def store() -> InputError | None:
            try:
                self.recovery.keep(parts, path, unsaved, base, readable)
            except InputError as error:
                return error
            return None

        if (parts, path, unsaved, base) != self._kept or not self._writing:
            self._kept, self._writing = (parts, path, unsaved, base), self._writer.submit(store)
        return self._writing

    def _report(self, error: InputError | None) -> None:
        if error:
            if not self.failing:
                advice = _("Save the site elsewhere: a crash would lose it.")
                self._tell(f"{error} {advice}", Tone.BAD)
            self._kept, self.unsaved = None, True
        self.failing = error is not None

    def close(self) -> None:
        self._writer.shutdown()
        if self.settled:
            self.recovery.discard()
        self._lock.release()
