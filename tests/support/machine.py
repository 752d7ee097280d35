"""What this machine offers the tests: Debian's tools, Qt's libraries and a display."""

import os
import subprocess
import sys

import pytest

from loopcheck.ui.system import missing_packages

#: .ci/run sets this. It has installed every tool, so a skip there would hide a fault.
REQUIRE_TOOLS = "LOOPCHECK_TEST_REQUIRE_TOOLS"

_TRY_QT = """
import os
from PySide6.QtCore import QtMsgType, qInstallMessageHandler
from PySide6.QtGui import QFont, QFontInfo, QGuiApplication
qInstallMessageHandler(lambda kind, *_: kind == QtMsgType.QtFatalMsg and os._exit(1))
app = QGuiApplication([])
print("works" if QFontInfo(QFont()).family() else "no font", flush=True)
os._exit(0)
"""


def require(present, what):
    """Skip for want of a tool, except under .ci/run, where that is a failure."""
    __tracebackhide__ = True
    if not present:
        (pytest.fail if os.environ.get(REQUIRE_TOOLS) else pytest.skip)(f"needs {what}")


def try_qt():
    """In another process, since Qt aborts the one in which it cannot use the display."""
    command = [sys.executable, "-c", _TRY_QT]
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout.strip()
    except subprocess.TimeoutExpired:
        return ""


def prepare_qt():
    """On Linux, go offscreen if the display is unusable. Stop with advice if Qt cannot work."""
    if sys.platform != "linux":
        return
    try:
        import PySide6.QtGui  # noqa: F401
    except ImportError as error:
        install = f"sudo apt install {' '.join(missing_packages())}"
        raise pytest.UsageError(f"The tests need Qt: {error}. On Debian: {install}") from None
    outcome = os.environ.get("DISPLAY") and try_qt()
    if not outcome:
        if os.environ.get(REQUIRE_TOOLS):
            raise pytest.UsageError(f"Qt cannot use the display, and {REQUIRE_TOOLS} is set.")
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
        # A desktop's theme, such as GTK's, would open the display after all.
        os.environ["QT_QPA_PLATFORMTHEME"] = "offscreen"
        outcome = try_qt()
    if outcome == "no font":
        install = "sudo apt install fonts-dejavu-core"
        raise pytest.UsageError(f"The tests need a font. On Debian: {install}")
