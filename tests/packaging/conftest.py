"""These tests take minutes and need a build, so they run only when this folder is named."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.packaging.desktop import Desktop, running

HERE = Path(__file__).parent


def pytest_ignore_collect(config):
    named = (config.invocation_params.dir / text.partition("::")[0] for text in config.args)
    if sys.platform != "linux" or not any(path.resolve().is_relative_to(HERE) for path in named):
        return True
    return None


@pytest.fixture
def desktop(tmp_path, require):
    """A screen of the test's own, with a window manager to give the keyboard focus."""
    for tool in ("Xvfb", "openbox", "xdotool"):
        require(shutil.which(tool), tool)
    with ExitStack() as stack:
        screen = ["-screen", "0", "1366x768x24", "-fbdir", tmp_path, "-noreset"]
        command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", *screen]
        server = stack.enter_context(running(command, stdout=subprocess.PIPE, text=True))
        desktop = Desktop(f":{int(server.stdout.readline())}", tmp_path / "Xvfb_screen0")
        variables = os.environ | {"DISPLAY": desktop.display, "HOME": str(tmp_path)}
        stack.enter_context(running(["openbox", "--sm-disable"], env=variables))
        desktop.wait_until(lambda: desktop.xdotool("get_num_desktops"), "the window manager")
        yield desktop
