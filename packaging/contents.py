"""What the frozen build holds, out of all that PyInstaller finds."""

import re
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import icu

#: PyInstaller's name in the bundle, source and kind.
Entry = tuple[str, str, str]

#: pyqtgraph imports these by a computed name, even when it draws without OpenGL.
HIDDEN_MODULES = ["PySide6.QtOpenGL", "PySide6.QtOpenGLWidgets"]
_UNUSED_MODULES = [
    "PySide6.QtDBus",
    "PySide6.QtNetwork",
    "PySide6.QtTest",
    "curses",
    "markdown_it",
    "numpy.f2py",
    "numpy.testing",
    "pydantic.v1",
    "pydoc_data",
    "pygments",
    "readline",
    "sqlite3",
    "tkinter",
    "unittest",
    "yaml._yaml",  # only the loader written in Python is used
    "yaml.cyaml",
]
if not metadata.version("numpy").startswith("1."):  # numpy 1 imports all its parts at once
    _UNUSED_MODULES += ["numpy.fft", "numpy.random"]
_QT_PLUGINS = re.compile(
    r"/platforms/(lib)?q(windows|cocoa|xcb|wayland|offscreen)\."
    r"|/platforminputcontexts/lib(compose|ibus)"
    r"|/platformthemes/libqxdgdesktopportal\."
    r"|/wayland-shell-integration/libxdg-shell\."
    r"|/wayland-decoration-client/"
    r"|/(iconengines|styles)/"
    r"|/imageformats/(lib)?qsvg\."
)
_UNUSED_FILES = re.compile(r"opengl32sw\.dll|Qt6Network\.dll|pyqtgraph/icons/peegee/")
#: Every Linux desktop has these, and its graphics drivers and font set-up expect its own copies.
_DESKTOP_LIBRARIES = re.compile(
    r"lib(stdc\+\+|gcc_s|z|X11|glib-2\.0|gthread-2\.0|dbus-1|fontconfig|freetype|wayland-\w+)\.so"
)


def unwanted_modules() -> list[str]:
    """List every module that Loopcheck does not need: libraries import any tools that they find."""
    needed = _with_dependencies("loopcheck")
    return _UNUSED_MODULES + [
        module
        for module, owners in metadata.packages_distributions().items()
        if module.isidentifier() and needed.isdisjoint(map(canonicalize_name, owners))
    ]


def _with_dependencies(name: str) -> set[str]:
    names: set[str] = {canonicalize_name(name)}
    for need in map(Requirement, metadata.requires(name) or []):
        if not need.marker or need.marker.evaluate({"extra": ""}):
            names |= _with_dependencies(need.name)
    return names


def wanted_scripts(scripts: list[Entry]) -> list[Entry]:
    """Drop PySide6's hook on Linux.

    There Qt finds its own plug-ins, and the hook would load Qt for every command.
    """
    unwanted = "pyi_rth_pyside6" if sys.platform == "linux" else None
    return [script for script in scripts if script[0] != unwanted]


def wanted_files(files: list[Entry]) -> list[Entry]:
    files = [entry for entry in files if _is_wanted(Path(entry[0]).as_posix())]
    return _without_orphans(files) if sys.platform == "linux" else files


def _is_wanted(name: str) -> bool:
    if name.startswith("PySide6/") and "/plugins/" in name:
        return bool(_QT_PLUGINS.search(name))
    if name.startswith("PySide6/") and "/translations/" in name:
        return name.endswith("/qtbase_zh_CN.qm")
    return not (_UNUSED_FILES.search(name) or _DESKTOP_LIBRARIES.match(name))


def _without_orphans(files: list[Entry]) -> list[Entry]:
    """Drop the libraries that only dropped files needed.

    PyInstaller's links to the wheels' libraries go too: the wheels find their own, and Qt looks
    for its plug-ins beside the path that it was loaded by.
    """
    files = [entry for entry in files if entry[2] != "SYMLINK"]
    orphans = {
        Path(name).name: source
        for name, source, kind in files
        if kind == "BINARY" and "/plugins/" not in name and not name.startswith("libpython")
    }
    users = [
        source for name, source, kind in files if kind != "DATA" and Path(name).name not in orphans
    ]
    while users:
        headers = subprocess.check_output(["objdump", "-p", *users], text=True)
        needed = set(re.findall(r"NEEDED +(\S+)", headers))
        users = [orphans.pop(name) for name in needed & orphans.keys()]
    return [entry for entry in files if entry[1] not in orphans.values()]


def shrunk(files: list[Entry], folder: Path) -> list[Entry]:
    """Return the same entries, with some sources replaced by smaller copies made in `folder`."""
    if sys.platform != "linux":
        return files
    wheels = Path(sysconfig.get_path("platlib")).resolve()
    result = []
    for name, source, kind in files:
        (copy := folder / name).parent.mkdir(parents=True, exist_ok=True)
        if copy.name.startswith("libicudata."):
            icu.write_subset(Path(source), copy)
        elif kind == "DATA":
            copy = Path(source)
        else:
            # A self-built Python carries debugging data, and some wheels carry symbols.
            subprocess.check_call(["strip", "--strip-unneeded", "-o", copy, source])
            # strip can damage a wheel's library that patchelf has rewritten, by moving its parts.
            if Path(source).resolve().is_relative_to(wheels) and _layout(copy) != _layout(source):
                copy = Path(source)
        result.append((name, str(copy), kind))
    return result


def _layout(library: Path | str) -> str:
    """All that the loader reads of a library's headers."""
    return subprocess.check_output(["objdump", "-p", library], text=True).partition("format")[2]
