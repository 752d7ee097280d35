"""A Linux desktop of the test's own."""

import os
import struct
import subprocess
from contextlib import ExitStack, contextmanager

from PySide6.QtGui import QImage

from tests.packaging.desktop import Desktop, running


class X11Desktop(Desktop):
    def __init__(self, folder, display):
        super().__init__(folder)
        self.variables = {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb"}
        self._framebuffer = folder / "Xvfb_screen0"

    def xdotool(self, *arguments):
        variables = os.environ | self.variables | {"LC_ALL": "C.UTF-8"}
        done = subprocess.run(["xdotool", *arguments], env=variables, capture_output=True)
        return done.stdout.decode().strip()

    def press(self, *keys):
        self.xdotool("key", *keys)

    def type(self, text):
        self.xdotool("type", text)

    def title(self):
        return self.xdotool("getwindowfocus", "getwindowname")

    def screen(self):
        dump = self._framebuffer.read_bytes()  # XWD, whose pixels come last
        width, height = struct.unpack_from(">2I", dump, 16)
        pixels = dump[-4 * width * height :]
        return QImage(pixels, width, height, QImage.Format.Format_RGB32).copy()


@contextmanager
def new_desktop(folder):
    """With a window manager, to give the keyboard focus."""
    with ExitStack() as stack:
        screen = ["-screen", "0", "1366x768x24", "-fbdir", folder, "-noreset"]
        command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", *screen]
        server = stack.enter_context(running(command, stdout=subprocess.PIPE, text=True))
        desktop = X11Desktop(folder, f":{int(server.stdout.readline())}")
        variables = os.environ | desktop.variables | {"HOME": str(folder)}
        stack.enter_context(running(["openbox", "--sm-disable"], env=variables))
        desktop.wait_until(lambda: desktop.xdotool("get_num_desktops"), "the window manager")
        yield desktop
