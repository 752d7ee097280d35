"""What this machine offers the tests: Debian's tools, Qt's libraries and a display."""

import os
import subprocess
import sys

import pytest

#: .ci/run sets this. It has installed every tool, so a skip there would hide a fault.
REQUIRE_TOOLS = "LOOPCHECK_TEST_REQUIRE_TOOLS"

_OPEN_DISPLAY = """
import os
from PySide6.QtCore import QtMsgType, qInstallMessageHandler
from PySide6.QtGui import QGuiApplication
qInstallMessageHandler(lambda kind, *_: kind == QtMsgType.QtFatalMsg and os._exit(1))
QGuiApplication([])
os._exit(0)
"""


def require(present, what):
    """Skip for want of a tool, except under .ci/run, where that is a failure."""
    __tracebackhide__ = True
    if not present:
        (pytest.fail if os.environ.get(REQUIRE_TOOLS) else pytest.skip)(f"needs {what}")


def display_works():
    """Tried in another process, since Qt aborts the one in which it fails."""
    if not os.environ.get("DISPLAY"):
        return False
    command = [sys.executable, "-c", _OPEN_DISPLAY]
    try:
        return subprocess.run(command, capture_output=True, timeout=30).returncode == 0
    except subprocess.TimeoutExpired:
        return False


def prepare_qt():
    """On Linux, go offscreen if the display is unusable. Stop with advice if Qt cannot load."""
    if sys.platform != "linux":
        return
    try:
        import PySide6.QtGui  # noqa: F401
    except ImportError as error:
        from loopcheck.ui.system import why_no_window

        raise pytest.UsageError(f"The tests need Qt: {error}\n{why_no_window('')}") from None
    if os.environ.get("QT_QPA_PLATFORM") == "offscreen" or display_works():
        return
    if os.environ.get(REQUIRE_TOOLS):
        raise pytest.UsageError(f"Qt cannot use the display, and {REQUIRE_TOOLS} is set.")
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    # A desktop's theme, such as GTK's, would open the display after all.
    os.environ["QT_QPA_PLATFORMTHEME"] = "offscreen"
