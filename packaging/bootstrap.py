"""Make Loopcheck's Python environment if it is missing or out of date, then use it.

python packaging/bootstrap.py demo           open the demo
python packaging/bootstrap.py run [ARGS]     run loopcheck
python packaging/bootstrap.py test [ARGS]    run the tests on all cores, or pytest with ARGS
python packaging/bootstrap.py build          make the frozen build in dist/
python packaging/bootstrap.py windows [ARGS] on Debian: test, build and try the Windows program
                                             under Wine; ARGS go to pytest
python packaging/bootstrap.py setup          only install, development tools included

The environment is .venv in the checkout, or the folder that LOOPCHECK_VENV names. What Debian or
Ubuntu lacks for Qt is unpacked into it, which needs no root and does not change the system.
"""

import hashlib
import importlib.util
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

# An old Python must get this far, so the file keeps to the syntax of 3.6.
if sys.version_info < (3, 11):  # noqa: UP036
    sys.exit(
        f"Loopcheck needs Python 3.11 or later, and this is {sys.version.split()[0]}. "
        "Install a newer Python and run this command with it."
    )

ROOT = Path(__file__).resolve().parents[1]
CONSTRAINTS = ROOT / "packaging" / "constraints.txt"
VENV = Path(os.environ.get("LOOPCHECK_VENV") or ROOT / ".venv").absolute()
PYTHON = VENV / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
#: Each of these installs all that the ones before it do.
EXTRAS = ("", "[test]", "[dev]")
#: For each command, the extra that it needs and the arguments for Python.
COMMANDS = {
    "demo": ("", ["-m", "loopcheck", "--demo"]),
    "run": ("", ["-m", "loopcheck"]),
    "test": ("[test]", ["-m", "pytest", "-rfEs"]),
    "build": ("[dev]", [str(ROOT / "packaging" / "freeze.py")]),
    "windows": ("[dev]", [str(ROOT / "packaging" / "build_under_wine.py")]),
    "setup": ("[dev]", []),
}


def main(arguments: list[str]) -> int:
    if not arguments or arguments[0] not in COMMANDS:
        say(__doc__)
        return 0 if arguments in (["-h"], ["--help"]) else 2
    name, *rest = arguments
    if name == "windows" and sys.platform != "linux":
        sys.exit("That command is for Debian. On Windows, use the commands test and build.")
    extra, start = COMMANDS[name]
    is_new = prepare(extra)
    # A script may call `run ARGS` often and offline, and a build takes the system's own libraries.
    if sys.platform == "linux" and name != "build" and (is_new or name != "run" or not rest):
        subprocess.call([str(PYTHON), str(ROOT / "packaging" / "qt_supply.py")], stdout=sys.stderr)
    if not start:
        return 0
    command = [str(PYTHON), *start, *rest]
    if name == "test":
        os.chdir(ROOT)
        if not rest:  # one process more than there are cores, since some tests only wait
            command += ["--numprocesses", str((os.cpu_count() or 1) + 1), "--dist", "worksteal"]
        no_display = sys.platform == "linux" and not os.environ.get("DISPLAY")
        if no_display and shutil.which("xvfb-run") and shutil.which("xauth"):
            command = ["xvfb-run", "-a", "-s", "-screen 0 1920x1080x24", *command]
    if sys.platform != "win32":
        os.execvp(command[0], command)
    # Windows has no true exec. Ctrl+C reaches the child too, which decides how to end.
    signal.signal(signal.SIGINT, lambda *_signal: None)
    return subprocess.call(command)


def prepare(extra: str) -> bool:
    """Bring the environment up to date. Return whether anything had to be installed."""
    stamp = VENV / "loopcheck-installed.txt"
    installed = stamp.read_text("ascii") if stamp.exists() else ""
    if PYTHON.exists() and installed in map(fingerprint, EXTRAS[EXTRAS.index(extra) :]):
        return False
    if not has_pip():
        make_venv()
    say(f"Installing into {VENV}. The first time, this takes a few minutes.")
    if not install(extra, "--constraint", str(CONSTRAINTS.relative_to(ROOT))):
        say("The pinned versions did not install. Trying others that suit this Python and system.")
        if not install(extra):
            sys.exit("The installation failed. pip's messages above give the reason.")
    stamp.write_text(fingerprint(extra), "ascii")
    return True


def fingerprint(extra: str) -> str:
    """Hash what an installation depends on, including the checkout's path, to which it points."""
    files = (ROOT / "pyproject.toml").read_bytes() + CONSTRAINTS.read_bytes()
    return hashlib.sha256(os.fsencode(ROOT) + files).hexdigest() + extra


def has_pip() -> bool:
    command = [str(PYTHON), "-m", "pip", "--version"]
    return PYTHON.exists() and subprocess.run(command, capture_output=True).returncode == 0


def make_venv() -> None:
    if importlib.util.find_spec("ensurepip"):
        run_venv()
    elif not make_venv_with_debians_pip():
        sys.exit(
            "This Python cannot make an environment. On Debian or Ubuntu, install what it lacks:\n"
            f"  sudo apt install python3.{sys.version_info.minor}-venv"
        )


def make_venv_with_debians_pip() -> bool:
    """Make the environment with pip from Debian's wheel. Debian's Python comes without pip."""
    import apt_download

    with tempfile.TemporaryDirectory() as scratch:
        say("This Python has no pip. Looking for the distribution's.")
        if not apt_download.unpack(["python3-pip-whl"], Path(scratch)):
            return False
        for wheel in Path(scratch).glob("usr/share/python-wheels/pip-*.whl"):
            run_venv("--without-pip")
            command = [str(PYTHON), f"{wheel}/pip", "install", "--quiet", "--no-index", str(wheel)]
            subprocess.call(command, stdout=sys.stderr)
    return has_pip()


def run_venv(*options: str) -> None:
    if subprocess.call([sys.executable, "-m", "venv", *options, str(VENV)], stdout=sys.stderr):
        sys.exit(
            f"No environment could be made in {VENV}. Delete that folder if it holds a broken "
            "one, or set LOOPCHECK_VENV to another folder."
        )


def install(extra: str, *options: str) -> bool:
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    # Without a wheel, pip would spend minutes on compiling numpy, and then fail.
    command = [*pip, "--only-binary", ":all:", *options, "--editable", f".{extra}"]
    return subprocess.call(command, cwd=ROOT, stdout=sys.stderr) == 0


def say(text: str) -> None:
    """Print to standard error. A script may be reading the command's JSON on standard output."""
    print(text, file=sys.stderr, flush=True)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
