"""These tests take minutes and need a build, so they run only when this folder is named."""

import shutil
import sys
import tempfile
from pathlib import Path

import pytest

from tests.packaging import programs, x11

HERE = Path(__file__).parent
ON_WINDOWS = ("test_frozen.py", "test_windows_setup.py")


def pytest_ignore_collect(collection_path, config):
    named = (config.invocation_params.dir / text.partition("::")[0] for text in config.args)
    if sys.platform == "win32":
        fits = collection_path.name in ON_WINDOWS
    else:
        fits = sys.platform == "linux" and collection_path.name != "test_windows_setup.py"
    return None if fits and any(path.resolve().is_relative_to(HERE) for path in named) else True


@pytest.fixture
def desktop(tmp_path, require, request):
    if sys.platform == "win32":
        from tests.packaging.win32 import WindowsDesktop

        request.getfixturevalue("qapp")
        yield WindowsDesktop(tmp_path)
        return
    for tool in ("Xvfb", "openbox", "xdotool"):
        require(shutil.which(tool), tool)
    with x11.new_desktop(tmp_path) as made:
        yield made


@pytest.fixture(scope="module")
def folder():
    with programs.installed() if sys.platform == "win32" else programs.unpacked() as made:
        yield made


@pytest.fixture
def user(folder):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        Path(home).chmod(0o777)
        yield programs.User(folder, Path(home))
