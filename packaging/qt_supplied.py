"""Give Qt the libraries and fonts that qt_supply.py has unpacked, when PySide6 is imported.

A copy of this file lies beside them, and a .pth file runs it in every Python of the environment.
"""

import os
import sys

FOLDER = os.path.dirname(__file__)  # noqa: PTH120 (pathlib would slow every start of Python)


class OnImport:
    """An import finder that finds nothing. It only learns that Qt is about to be loaded."""

    def find_spec(self, name: str, *_where: object) -> None:
        if name == "PySide6":
            use(FOLDER)


def use(folder: str) -> list[str]:
    """Load the libraries and point Qt at the data. Return the libraries that still fail."""
    import ctypes
    from pathlib import Path

    root = Path(folder)
    for variable, path in {
        "XKB_CONFIG_ROOT": "usr/share/X11/xkb",
        "XLOCALEDIR": "usr/share/X11/locale",
    }.items():
        if (root / path).exists() and not Path("/", path).exists():
            os.environ.setdefault(variable, str(root / path))
    if (root / "fonts.conf").exists():
        os.environ.setdefault("FONTCONFIG_FILE", str(root / "fonts.conf"))

    # LD_LIBRARY_PATH is read only when a process starts, but a library that is already loaded is
    # found by its name. Ours is taken only when the loader says that the system has none.
    unused = {file.name: file for lib in ("lib", "usr/lib") for file in root.glob(f"{lib}/*/*.so*")}

    def load(library: str) -> bool:
        try:
            ctypes.CDLL(library)
        except OSError as error:
            ours = unused.pop(str(error).partition(":")[0], None)
            return ours is not None and load(str(ours)) and load(library)
        return True

    return [name for name in (root / "libraries.txt").read_text("ascii").split() if not load(name)]


def watch() -> None:
    if not any(isinstance(finder, OnImport) for finder in sys.meta_path):
        sys.meta_path.insert(0, OnImport())
