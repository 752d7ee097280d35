"""What the window needs of this PC, and advice when it is missing. Imports no Qt."""

import logging
import os
import sys

from loopcheck.i18n import _

#: What Qt needs of a Linux system and does not bring along, with the Debian package of each.
#: On Debian 13, apt takes libglib2.0-0 to mean libglib2.0-0t64.
LIBRARIES = {
    "libGL.so.1": "libgl1",
    "libEGL.so.1": "libegl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libgthread-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libfreetype.so.6": "libfreetype6",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libX11.so.6": "libx11-6",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb.so.1": "libxcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render.so.0": "libxcb-render0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-shm.so.0": "libxcb-shm0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-util.so.1": "libxcb-util1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
}


def tell_why_no_window(cause: str) -> None:
    """Say why in the log and on the console, or in a message box if the program has no console."""
    text = why_no_window(cause)
    logging.getLogger(__name__).error("%s", text)
    print(text, file=sys.stderr, flush=True)
    if sys.platform == "win32" and sys.__stderr__ is None:
        import ctypes

        error_icon, in_front = 0x10, 0x10000
        ctypes.windll.user32.MessageBoxW(None, text, "Loopcheck", error_icon | in_front)


def why_no_window(cause: str) -> str:
    """Find the real reason why the window cannot open. Qt's own message always blames plug-ins."""
    lines = [_("The window cannot open.")]
    if sys.platform == "linux":
        if missing := missing_packages():
            lines.append(_("Qt needs system libraries. On Debian or Ubuntu, install them with:"))
            lines.append(f"  sudo apt install {' '.join(missing)}")
        display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
        if not display:
            lines.append(
                _("There is no display. Start it on a desktop, or install xvfb and use xvfb-run.")
            )
        elif not missing:
            lines.append(_("Check that the display {name} can be reached.").format(name=display))
            lines.append(cause)
    else:
        lines.append(cause)
    if sys.platform == "win32":
        lines.append(_("Loopcheck needs Windows 10 version 1809 or later."))
        lines.append(_("If this PC has that, install it again: a file may be missing."))
    lines.append(_("The commands work without a window: see loopcheck --help."))
    return "\n".join(lines)


def missing_packages() -> list[str]:
    return sorted({package for name, package in LIBRARIES.items() if not can_load(name)})


def can_load(library: str) -> bool:
    import ctypes

    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
