"""For Windows: the icon, the version information and the installer."""

import struct
import subprocess
from pathlib import Path, PureWindowsPath

from packaging.version import Version
from PySide6.QtCore import QBuffer, Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

from loopcheck import __version__
from places import ICON, PACKAGING, WORK

_ICON_SIZES = (16, 24, 32, 48, 64, 256)
_ENGLISH, _UNICODE = 0x0409, 1200


def program_resources(name: str) -> dict[str, object]:
    """The arguments for PyInstaller's EXE."""
    return {"icon": str(write_icon(WORK)), "version": version_information(name)}


def write_icon(folder: Path) -> Path:
    """Write an ICO file: an index, followed by PNG pictures. Qt would write one size only."""
    pictures = [_png(size) for size in _ICON_SIZES]
    index = struct.pack("<3H", 0, 1, len(pictures))
    offset = len(index) + 16 * len(pictures)
    for size, picture in zip(_ICON_SIZES, pictures, strict=True):
        index += struct.pack("<4B2H2I", size % 256, size % 256, 0, 0, 1, 32, len(picture), offset)
        offset += len(picture)
    file = folder / "loopcheck.ico"
    file.write_bytes(index + b"".join(pictures))
    return file


def _png(size: int) -> bytes:
    image = QImage(size, size, QImage.Format.Format_ARGB32)
    image.fill(Qt.GlobalColor.transparent)
    with QPainter(image) as painter:
        QSvgRenderer(str(ICON)).render(painter)
    buffer = QBuffer()
    image.save(buffer, "PNG")  # type: ignore[call-overload]  # the stubs wrongly ask for bytes
    return bytes(buffer.data().data())


def version_information(name: str) -> object:
    # This module needs packages that PyInstaller installs only on Windows.
    from PyInstaller.utils.win32 import versioninfo as info  # type: ignore[import-untyped]

    numbers = (*Version(__version__).release, 0, 0, 0)[:4]
    texts = {
        "FileDescription": "Loopcheck",
        "FileVersion": __version__,
        "InternalName": name,
        "OriginalFilename": f"{name}.exe",
        "ProductName": "Loopcheck",
        "ProductVersion": __version__,
    }
    strings = [info.StringStruct(key, text) for key, text in texts.items()]
    return info.VSVersionInfo(
        info.FixedFileInfo(filevers=numbers, prodvers=numbers),
        [
            info.StringFileInfo([info.StringTable(f"{_ENGLISH:04X}{_UNICODE:04X}", strings)]),
            info.VarFileInfo([info.VarStruct("Translation", [_ENGLISH, _UNICODE])]),
        ],
    )


def write_installer(folder: Path, installer: Path, work: Path, *, for_wine: bool = False) -> None:
    removals = work / "removals.nsh"
    removals.write_text(removal_commands(folder), "utf-8")
    values = {
        "VERSION": __version__,
        "FILES": folder / "*",
        "ICON": write_icon(work),
        "REMOVALS": removals,
        "OUTPUT": installer,
    }
    if for_wine:
        values["FOR_WINE"] = 1
    options = ["-V2", "-WX", "-INPUTCHARSET", "UTF8", *(f"-D{k}={v}" for k, v in values.items())]
    subprocess.check_call(["makensis", *options, PACKAGING / "installer.nsi"])


def removal_commands(folder: Path) -> str:
    """List the uninstaller's commands: each file by name, and each folder only if it is empty.

    The user's own files therefore survive.
    """
    lines = []
    for path in sorted(folder.rglob("*"), reverse=True):
        name = str(PureWindowsPath(path.relative_to(folder))).replace("$", "$$")
        lines.append(f'{"RMDir" if path.is_dir() else "Delete"} "$INSTDIR\\{name}"\n')
    return "".join(lines)
