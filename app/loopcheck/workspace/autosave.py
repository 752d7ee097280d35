"""Keeping the open site where the next start finds it."""

from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from loopcheck import paths
from loopcheck.commissioning.job import Job
from loopcheck.commissioning.recovery import Recovery
from loopcheck.errors import InputError
from loopcheck.files import make_folder
from loopcheck.i18n import _


class Autosave:
    """Each running window has a file of its own. The next start looks only at the first."""

    def __init__(self, tell: Callable[[str, str], None], rescued: Callable[[Path], None]) -> None:
        self._lock, path = _free_slot()
        self.recovery, self._is_first = Recovery(path), path.stem.endswith("-1")
        #: Whether the site differs from its file.
        self.unsaved = False
        self._tell, self._rescued = tell, rescued
        self._failing = False

    @property
    def comes_back(self) -> bool:
        """Whether the next start will find this job."""
        return self._is_first and not self._failing

    def keep(self, job: Job) -> None:
        try:
            self.unsaved = self.recovery.keep(job)
        except InputError as error:
            if not self._failing:
                self._tell(f"{error} {_('Save the site elsewhere: a crash would lose it.')}", "bad")
            self.unsaved = self._failing = True
            return
        self._failing = False
        if path := self.recovery.rescued:
            self.recovery.rescued = None
            self._rescued(path)
            self._tell(_("Your earlier unsaved work is kept in {file}.").format(file=path), "")

    def close(self) -> None:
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
