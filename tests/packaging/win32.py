"""The desktop of Windows or Wine. The tests take its keyboard while they run."""

import ctypes
from ctypes import wintypes

from PySide6.QtGui import QGuiApplication

from tests.packaging.desktop import Desktop

user32 = ctypes.WinDLL("user32")
user32.GetForegroundWindow.restype = wintypes.HWND
_KEYS = {"Tab": 9, "Return": 13, "shift": 16, "ctrl": 17, "Escape": 27, "space": 32, "F1": 112}
_UP, _UNICODE = 2, 4


class _Key(ctypes.Structure):
    _fields_ = (
        ("key", wintypes.WORD),
        ("scan", wintypes.WORD),
        ("flags", wintypes.DWORD),
        ("time", wintypes.DWORD),
        ("extra", ctypes.c_void_p),
    )


class _Input(ctypes.Structure):
    _fields_ = (("kind", wintypes.DWORD), ("key", _Key), ("room_for_a_mouse", ctypes.c_byte * 8))


def _send(key, scan, flags):
    event = _Input(1, _Key(key, scan, flags))
    assert user32.SendInput(1, ctypes.byref(event), ctypes.sizeof(event))


def text_of(window):
    text = ctypes.create_unicode_buffer(2000)
    user32.GetWindowTextW(wintypes.HWND(window), text, len(text))
    return text.value


class WindowsDesktop(Desktop):
    def press(self, *keys):
        for chord in keys:
            codes = [_KEYS.get(name) or ord(name.upper()) for name in chord.split("+")]
            for code in codes:
                _send(code, user32.MapVirtualKeyW(code, 0), 0)
            for code in reversed(codes):
                _send(code, user32.MapVirtualKeyW(code, 0), _UP)

    def type(self, text):
        for character in text:
            _send(0, ord(character), _UNICODE)
            _send(0, ord(character), _UNICODE | _UP)

    def title(self):
        return text_of(user32.GetForegroundWindow())

    def texts(self):
        """What a dialog of the system's, such as a message box, says."""
        found = []
        note = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.HWND, wintypes.LPARAM)(
            lambda window, _extra: found.append(text_of(window)) or True
        )
        if window := user32.GetForegroundWindow():
            user32.EnumChildWindows(wintypes.HWND(window), note, 0)
        return "\n".join(found)

    def screen(self):
        return QGuiApplication.primaryScreen().grabWindow(0).toImage()
