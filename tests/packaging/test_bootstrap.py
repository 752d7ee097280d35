"""The README's commands. .ci/run itself shows that they work on a new machine."""

import importlib
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "packaging" / "bootstrap.py"


@pytest.fixture
def bootstrap(monkeypatch, tmp_path):
    """With an environment that is there already, and a pip that only notes what it is asked."""
    monkeypatch.syspath_prepend(SCRIPT.parent)
    module = importlib.import_module("bootstrap")
    monkeypatch.setattr(module, "VENV", tmp_path)
    monkeypatch.setattr(module, "PYTHON", Path(sys.executable))
    module.asked = []
    monkeypatch.setattr(module, "install", lambda *what: module.asked.append(what[0]) or True)
    return module


def test_it_installs_only_when_more_is_needed_or_the_pins_change(bootstrap, monkeypatch):
    for extra in ("", "", "[dev]", "[test]", ""):
        bootstrap.prepare(extra)
    assert bootstrap.asked == ["", "[dev]"]
    monkeypatch.setattr(bootstrap, "CONSTRAINTS", SCRIPT)
    bootstrap.prepare("")
    assert bootstrap.asked == ["", "[dev]", ""]


def test_pins_that_do_not_fit_give_way_to_the_ranges(bootstrap, monkeypatch, capsys):
    monkeypatch.setattr(bootstrap, "install", lambda extra, *pins: not pins)
    bootstrap.prepare("")
    assert "The pinned versions did not install" in capsys.readouterr().err


def test_a_failed_installation_is_tried_again_next_time(bootstrap, monkeypatch):
    monkeypatch.setattr(bootstrap, "install", lambda *what: False)
    for _run in range(2):
        with pytest.raises(SystemExit, match="The installation failed"):
            bootstrap.prepare("")


@pytest.mark.parametrize(
    ("pretence", "advice"),
    [
        ("sys.version_info = (3, 10)", "needs Python 3.11 or later"),
        ("sys.modules['ensurepip'] = None", f"apt install python3.{sys.version_info.minor}-venv"),
    ],
)
def test_an_unfit_python_is_told_what_to_do(pretence, advice, monkeypatch, tmp_path):
    monkeypatch.setenv("LOOPCHECK_VENV", str(tmp_path / "venv"))
    monkeypatch.setenv("PATH", str(tmp_path))  # no apt
    monkeypatch.chdir(SCRIPT.parent)
    code = f"import runpy, sys; {pretence}; runpy.run_path({str(SCRIPT)!r}, run_name='__main__')"
    done = subprocess.run([sys.executable, "-c", code, "demo"], capture_output=True, text=True)
    assert done.returncode == 1
    assert advice in done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "venv").exists()
