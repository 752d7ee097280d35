"""On Debian: test, build, install and use the Windows program, under Wine.

The arguments go to pytest for the test suite. With none, the whole suite runs.
"""

import fcntl
import platform
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import windows
import wine
from places import DIST, FOLDER, WORK

_PYTEST = ("-m", "pytest", "-rfE", "-p", "no:cacheprovider")


def main(arguments: list[str]) -> None:
    if platform.machine() != "x86_64" or not shutil.which("apt-get"):
        sys.exit("This needs Debian 12 or 13 on x86-64.")
    for old in DIST.glob("Loopcheck-*-windows-*"):
        old.unlink()  # a failed run must not leave older files to be taken for its own
    wine.CACHE.mkdir(parents=True, exist_ok=True)
    with (wine.CACHE / "lock").open("w") as lock:
        with step(f"Set-up in {wine.CACHE}"):
            fcntl.flock(lock, fcntl.LOCK_EX)  # a run from another checkout finishes first
            wine.set_up()
        with step("Test suite"):
            wine.python(*_PYTEST, "--ignore=tests/interop", *arguments, minutes=60)
        with step("Build"):
            wine.python("packaging/freeze.py", minutes=20)
        with step("Installer"):
            (archive,) = (wine.SOURCE / DIST.name).glob("*.zip")
            setup = archive.with_name(f"{archive.stem}-setup.exe")
            folder, work = archive.with_name(FOLDER.name), wine.SOURCE / WORK.name
            windows.write_installer(folder, setup, work, for_wine=True)
        with step("Checks of the installed programs"):
            wine.python(*_PYTEST, "--verbose", "tests/packaging", minutes=20)
        DIST.mkdir(exist_ok=True)
        for file in (archive, setup):
            print(f"{Path(shutil.copy(file, DIST))}: {file.stat().st_size / 1e6:.1f} MB")
        shutil.rmtree(wine.PREFIX)


@contextmanager
def step(name: str) -> Iterator[None]:
    print(f"== {name}", flush=True)
    started = time.monotonic()
    try:
        yield
    except subprocess.TimeoutExpired as error:
        sys.exit(f"{name}: stopped after {error.timeout:.0f} s. Drive C: is in {wine.PREFIX}.")
    except subprocess.CalledProcessError:
        sys.exit(f"{name}: failed, for the reason above. Drive C: is in {wine.PREFIX}.")
    print(f"== {name}: {time.monotonic() - started:.0f} s", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
