"""The frozen programs, put in place as a user does it and run with no Python in reach."""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from loopcheck import __version__
from tests.packaging.desktop import PATIENCE_S, log_of, running

ROOT = Path(__file__).parents[2]
WINDOWS = sys.platform == "win32"
AWKWARD_NAME = "现场 调试 tools"
NOBODY = 65534
#: Root can write to a read-only folder.
IS_ROOT = not WINDOWS and os.geteuid() == 0
AS_USER = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if IS_ROOT else {}
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "errors": "replace"}


def built(ending):
    files = list(ROOT.glob(f"dist/Loopcheck-{__version__}-{ending}"))
    assert files, "Build first: python packaging/bootstrap.py build"
    return files[0]


@contextmanager
def unpacked():
    """The Linux archive, in a read-only folder."""
    with tempfile.TemporaryDirectory() as scratch:  # pytest's own are closed to other users
        place = Path(scratch) / AWKWARD_NAME
        with tarfile.open(built("linux-*.tar.gz")) as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(place)
        subprocess.check_call(["chmod", "-R", "a+rX,a-w", scratch])
        assert subprocess.call(["test", "-w", place / "Loopcheck"], **AS_USER) == 1
        yield place / "Loopcheck"
        subprocess.check_call(["chmod", "-R", "u+w", scratch])


def install(folder):
    """Return the setup's exit code. NSIS takes the folder last, and without quotes."""
    return subprocess.call(f'"{built("windows-*-setup.exe")}" /S /D={folder}', timeout=300)


def uninstall(folder):
    """The uninstaller starts a copy of itself and ends at once, so wait for its last step."""
    subprocess.run([folder / "uninstall-loopcheck.exe", "/S"], check=True, timeout=PATIENCE_S)
    deadline = time.monotonic() + PATIENCE_S
    while registry(UNINSTALL_KEY, "DisplayName"):
        assert time.monotonic() < deadline, "The uninstaller did not finish."
        time.sleep(0.2)


UNINSTALL_KEY = r"Microsoft\Windows\CurrentVersion\Uninstall\Loopcheck"


def registry(key, name=""):
    import winreg

    try:
        with winreg.OpenKey(winreg.HKEY_CURRENT_USER, rf"Software\{key}") as opened:
            return winreg.QueryValueEx(opened, name)[0]
    except OSError:
        return None


@contextmanager
def installed():
    assert not registry(UNINSTALL_KEY, "DisplayName"), "Uninstall your own Loopcheck first."
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch).resolve() / AWKWARD_NAME
        assert install(folder) == 0
        try:
            yield folder
        finally:
            if registry(UNINSTALL_KEY, "DisplayName"):
                uninstall(folder)


class User:
    """The frozen programs ignore PYTHONPATH and so the network guard: give them loopback only."""

    def __init__(self, folder, home):
        suffix = ".exe" * WINDOWS
        self.console = folder / f"loopcheck{suffix}"
        self.window, self.home = folder / f"loopcheck-window{suffix}", home
        own = {name: text for name, text in os.environ.items() if not name.startswith("PYTHON")}
        self.env = own if WINDOWS else {"HOME": str(home), "LANG": "C.UTF-8"}
        self.env |= {"PATH": str(home), "LOOPCHECK_HOME": str(home)}

    def start(self, command, **options):
        return running(command, cwd=self.home, env=self.env, **AS_USER, **options)

    @contextmanager
    def double_click(self, *arguments):
        """Start the windowed program with no standard streams."""
        if WINDOWS:
            options = {"cwd": self.home, "env": self.env}
            with subprocess.Popen(
                [self.window, *arguments], creationflags=subprocess.DETACHED_PROCESS, **options
            ) as program:
                try:
                    yield program
                finally:
                    program.kill()
        else:
            shell = ["/bin/sh", "-c", 'exec "$0" "$@" <&- >&- 2>&-']
            with self.start([*shell, self.window, *arguments]) as program:
                yield program

    def run(self, *arguments, warns=False):
        with self.start([self.console, *arguments], **PIPES) as process:
            output, errors = process.communicate(timeout=PATIENCE_S)
        assert (process.returncode, bool(errors), log_of(self.home)) == (0, warns, ""), errors
        return output

    def simulating(self, *arguments):
        return simulating(self.start, self.console, *arguments)


@contextmanager
def simulating(start, program, *arguments):
    """The target of the first simulated module."""
    command = [program, "simulate", *arguments, "--port", "0", "--json"]
    with start(command, stdout=subprocess.PIPE, text=True) as process:
        text = ""
        while not text.rstrip().endswith("]"):
            line = process.stdout.readline()
            assert line, "The simulator ended."
            text += line
        yield json.loads(text)[0]["target"]
