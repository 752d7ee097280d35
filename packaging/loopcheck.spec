"""PyInstaller's part of the build. Start it through freeze.py, which does the rest."""

import sys

from PyInstaller.building.api import COLLECT, EXE, PYZ
from PyInstaller.building.build_main import Analysis

sys.path.insert(0, SPECPATH)  # noqa: F821
import contents
import notices
import windows
from places import CONSOLE, FOLDER, PACKAGING, ROOT, WINDOW, WORK

found = Analysis(
    [str(PACKAGING / "frozen_main.py")],
    pathex=[str(ROOT / "app")],
    datas=[
        (str(ROOT / "resources"), "loopcheck/resources"),
        (str(ROOT / "docs" / "user-guide.md"), "loopcheck/docs"),
        (str(ROOT / "docs" / "pictures"), "loopcheck/docs/pictures"),
        (str(ROOT / "docs" / "user-guide.zh_CN.md"), "loopcheck/docs"),
    ],
    hiddenimports=contents.HIDDEN_MODULES,
    excludes=contents.unwanted_modules(),
)
scripts = contents.wanted_scripts(found.scripts)
files = contents.wanted_files(found.binaries + found.datas)
notices.write(found.pure + files)

code = PYZ(found.pure)


def program(name, *, console):
    looks = windows.program_resources(name) if sys.platform == "win32" else {}
    return EXE(code, scripts, exclude_binaries=True, name=name, console=console, **looks)


programs = [program(CONSOLE, console=True)]
if sys.platform != "linux":  # where the two would be identical, so freeze.py makes a link
    programs.append(program(WINDOW, console=False))
COLLECT(*programs, contents.shrunk(files, WORK / "shrunk"), name=FOLDER.name)
