"""The working copies' places in the data folder. A running window holds the lock of its own."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from loopcheck import paths
from loopcheck.errors import InputError
from loopcheck.files import make_folder


def slot_path(number: int) -> Path:
    return paths.home() / f"working-copy-{number}.json"


def all_slots() -> list[Path]:
    return sorted(paths.home().glob("working-copy-*.json"))


def free_slot() -> tuple[BaseFileLock, Path]:
    """The first place that no window uses, with its lock held."""
    with suppress(InputError):
        make_folder(paths.home())
    numbers = count(1)
    while True:
        path = slot_path(next(numbers))
        if lock := _locked(path):
            return lock, path


@contextmanager
def if_unused(path: Path) -> Iterator[bool]:
    """Whether no window uses this working copy. If so, none can begin to during the block."""
    if not path.match("working-copy-*.json"):
        yield True
    elif lock := _locked(path):
        try:
            yield True
        finally:
            lock.release()
    else:
        yield False


def _locked(path: Path) -> BaseFileLock | None:
    lock = FileLock(f"{path}.lock", blocking=False)
    try:
        lock.acquire()
    except Timeout:
        return None
    except OSError:
        pass  # saving there fails too, and names the cause
    return lock
