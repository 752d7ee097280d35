"""Using a program from outside, as a person would: by keys, window titles and what is on screen.

Nothing here knows where anything lies in the window.
"""

import re
import subprocess
import time
from abc import ABC, abstractmethod
from contextlib import contextmanager

import numpy as np
import pytest
from PySide6.QtGui import QImage

from loopcheck.i18n import _
from loopcheck.ui.theme import SERIES

PATIENCE_S = 90


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(10)
            finally:
                process.kill()


def demo_title():
    return rf"{_('Demo')}( \*)? – Loopcheck"


class Desktop(ABC):
    def __init__(self, folder):
        self._picture = folder / "screen.png"
        #: What a program needs in its environment to open here.
        self.variables = {}

    @abstractmethod
    def press(self, *keys):
        """Keys by their X11 names, such as ctrl+q or Return."""

    @abstractmethod
    def type(self, text): ...

    @abstractmethod
    def title(self):
        """Of the window that has the keyboard."""

    @abstractmethod
    def screen(self) -> QImage: ...

    def wait_until(self, condition, what):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            if time.monotonic() > deadline:
                self.screen().save(str(self._picture))
                pytest.fail(f"Waited in vain for {what}, in {self.title()!r}. See {self._picture}")
            time.sleep(0.2)

    def wait_for_window(self, title):
        self.wait_until(lambda: re.fullmatch(title, self.title()), f"the window {title!r}")

    def width_of(self, colour):
        """How many of the screen's columns have a pixel of this colour, tinted by a grid or not."""
        image = self.screen().convertToFormat(QImage.Format.Format_RGBX8888)
        pixels = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)
        wanted = np.array(list(bytes.fromhex(colour[1:])), np.int16)
        return int((abs(pixels[..., :3] - wanted) <= 8).all(axis=2).any(axis=0).sum())

    def watch_trend(self, target):
        """Add a module to the demo, which selects it, and see its second channel's curve grow.

        The curve gets wider than its legend's swatch only while the values keep arriving.
        """
        self.wait_for_window(demo_title())
        self.press("ctrl+t")
        self.wait_for_window(_("Add by address"))
        self.type(target)
        self.press("Return")
        self.wait_for_window(demo_title())
        colour = SERIES[1]
        before = self.width_of(colour)  # the fringes of some letters
        self.press("ctrl+3")
        self.wait_until(lambda: self.width_of(colour) > before + 60, "a curve")


def log_of(home):
    """The program makes its log file only when it has something to say."""
    return "".join(file.read_text("utf-8") for file in home.glob("logs/loopcheck.log"))
