"""Using a program from outside, as a person would: by keys, window titles and what is on screen."""

import os
import re
import shutil
import struct
import subprocess
import time
from contextlib import contextmanager

import numpy as np
import pytest

from loopcheck.ui.theme import SERIES

PATIENCE_S = 60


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


class Desktop:
    def __init__(self, display, framebuffer):
        self.display, self._framebuffer = display, framebuffer

    def xdotool(self, *arguments):
        variables = os.environ | {"DISPLAY": self.display, "LC_ALL": "C.UTF-8"}
        done = subprocess.run(["xdotool", *arguments], env=variables, capture_output=True)
        return done.stdout.decode().strip()

    def press(self, *keys):
        self.xdotool("key", *keys)

    def type(self, text):
        self.xdotool("type", text)

    def title(self):
        return self.xdotool("getwindowfocus", "getwindowname")

    def wait_until(self, condition, what):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            if time.monotonic() > deadline:
                screen = shutil.copy(self._framebuffer, self._framebuffer.with_name("screen.xwd"))
                pytest.fail(f"Waited in vain for {what}, in {self.title()!r}. See {screen}")
            time.sleep(0.1)

    def wait_for_window(self, title):
        self.wait_until(lambda: re.fullmatch(title, self.title()), f"the window {title!r}")

    def width_of(self, colour):
        """How many of the screen's columns have a pixel of this colour, tinted by a grid or not."""
        dump = self._framebuffer.read_bytes()  # XWD, whose pixels come last
        width, height = struct.unpack_from(">2I", dump, 16)
        pixels = np.frombuffer(dump[-4 * width * height :], np.uint8).reshape(height, width, 4)
        blue_green_red = np.array(list(bytes.fromhex(colour[1:]))[::-1], np.int16)
        alike = (abs(pixels[..., :3] - blue_green_red) <= 8).all(axis=2)
        return int(alike.any(axis=0).sum())

    def watch_trend(self):
        """A curve grows past its legend's swatch only while a module's values keep arriving."""
        colour = SERIES[1]
        assert self.width_of(colour) < 20  # the fringes of some letters
        self.press("ctrl+3")
        self.wait_until(lambda: self.width_of(colour) > 60, "a curve")


def log_of(home):
    """The program makes its log file only when it has something to say."""
    return "".join(file.read_text("utf-8") for file in home.glob("logs/loopcheck.log"))
