"""What can be checked, on Linux, of the installer and of the desktop entry."""

import configparser
import importlib
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from PySide6.QtGui import QImageReader

from loopcheck.documents import SITE_SUFFIX

PACKAGING = Path(__file__).parents[2] / "packaging"


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.syspath_prepend(PACKAGING)
    return importlib.import_module("windows")


@pytest.fixture
def program_folder(tmp_path):
    folder = tmp_path / "Loopcheck"
    (folder / "_internal" / "模型").mkdir(parents=True)
    (folder / "_internal" / "模型" / "a$b.toml").write_text("model")
    (folder / "loopcheck-window.exe").write_text("program")
    return folder


@pytest.mark.parametrize("for_wine", [False, True])
def test_the_installer_compiles_cleanly(windows, program_folder, tmp_path, require, for_wine):
    require(shutil.which("makensis"), "nsis")
    windows.write_installer(program_folder, tmp_path / "Ours.exe", tmp_path, for_wine=for_wine)
    assert (tmp_path / "Ours.exe").read_bytes().startswith(b"MZ")


def test_packages_that_only_windows_needs_are_found(windows, tmp_path):
    needs = ["pefile>=2; sys_platform == 'win32'", "macholib; sys_platform == 'darwin'"]
    needs += ["pytest; extra == 'test'", "Tool"]
    (info := tmp_path / "tool-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: tool\n" + "".join(f"Requires-Dist: {n}\n" for n in needs))
    assert list(importlib.import_module("wine").missing_on_windows(tmp_path)) == ["pefile>=2"]


def test_the_uninstaller_names_each_file_and_removes_only_empty_folders(windows, program_folder):
    assert windows.removal_commands(program_folder).splitlines() == [
        r'Delete "$INSTDIR\loopcheck-window.exe"',
        r'Delete "$INSTDIR\_internal\模型\a$$b.toml"',
        r'RMDir "$INSTDIR\_internal\模型"',
        r'RMDir "$INSTDIR\_internal"',
    ]


def test_the_icon_holds_the_logo_in_each_size(windows, tmp_path):
    reader = QImageReader(str(windows.write_icon(tmp_path)))
    pictures = [reader.read() for n in range(reader.imageCount()) if reader.jumpToImage(n)]
    assert [picture.width() for picture in pictures] == [16, 24, 32, 48, 64, 256]
    assert all(one.pixelColor(one.rect().center()).alpha() == 255 for one in pictures)


def test_the_desktop_entry_is_valid_and_opens_site_files(tmp_path, require):
    require(shutil.which("desktop-file-validate"), "desktop-file-utils")
    require(shutil.which("update-mime-database"), "shared-mime-info")
    entry = PACKAGING / "linux" / "loopcheck.desktop"
    assert subprocess.check_output(["desktop-file-validate", entry]) == b""

    (tmp_path / "mime" / "packages").mkdir(parents=True)
    shutil.copy(PACKAGING / "linux" / "loopcheck.xml", tmp_path / "mime" / "packages")
    command = ["update-mime-database", tmp_path / "mime"]
    variables = os.environ | {"XDG_DATA_HOME": str(tmp_path)}
    assert subprocess.check_output(command, env=variables, stderr=subprocess.STDOUT) == b""
    keys = configparser.ConfigParser(interpolation=None)
    keys.read(entry, "utf-8")
    kind = keys["Desktop Entry"]["MimeType"].rstrip(";")
    assert f"{kind}:*{SITE_SUFFIX}" in (tmp_path / "mime" / "globs").read_text().splitlines()
