"""The setup exe and its uninstaller, and what only the Windows programs do."""

import os
import winreg
import zipfile
from pathlib import Path

import pytest

from loopcheck import __version__
from tests.packaging.desktop import PATIENCE_S, log_of, running
from tests.packaging.programs import UNINSTALL_KEY, built, install, registry, uninstall

SHORTCUT = Path(os.environ["APPDATA"], "Microsoft/Windows/Start Menu/Programs/Loopcheck.lnk")

pytestmark = pytest.mark.timeout(600)


def test_the_setup_installs_what_the_zip_holds_and_registers_it(folder):
    with zipfile.ZipFile(built("windows-*.zip")) as archive:
        zipped = {f.filename: f.file_size for f in archive.infolist() if not f.is_dir()}
    files = (f for f in folder.rglob("*") if f.is_file() and f.name != "uninstall-loopcheck.exe")
    sizes = {f"Loopcheck/{f.relative_to(folder).as_posix()}": f.stat().st_size for f in files}
    assert sizes == zipped
    assert SHORTCUT.is_file()
    assert registry(UNINSTALL_KEY, "DisplayVersion") == __version__
    assert registry(r"Classes\.loopcheck") == "Loopcheck.Site"
    command = registry(r"Classes\Loopcheck.Site\shell\open\command")
    assert command == f'"{folder / "loopcheck-window.exe"}" "%1"'


@pytest.mark.parametrize(
    ("language", "says"), [("1033", "Windows 10 version 1809"), ("2052", "Windows 10 1809 或更高")]
)
def test_the_setup_speaks_the_language_that_was_chosen_before(folder, desktop, language, says):
    with winreg.CreateKey(winreg.HKEY_CURRENT_USER, rf"Software\{UNINSTALL_KEY}") as key:
        winreg.SetValueEx(key, "Language", 0, winreg.REG_SZ, language)
    with running([built("windows-*-setup.exe")]):
        desktop.wait_until(lambda: says in desktop.texts(), "the first page")


def test_a_running_program_is_not_replaced(folder, user):
    with user.simulating("NA8D4"):
        assert install(folder) == 2
    assert user.run("--version") == f"loopcheck {__version__}\n"


@pytest.mark.parametrize("library", ["Qt6Core.dll", "Qt6Widgets.dll", "qwindows.dll"])
def test_a_window_that_cannot_open_says_so(folder, user, desktop, library):
    (file,) = folder.rglob(library)
    aside = file.rename(user.home / "aside")
    try:
        with user.double_click() as program:

            def is_told():
                if "platform plugin" in (text := desktop.texts()) and "1809" not in text:
                    desktop.press("Return")  # Qt's own box comes first
                return "The window cannot open" in text and "Windows 10 version 1809" in text

            desktop.wait_until(is_told, "the message box")
            desktop.press("Return")
            assert program.wait(PATIENCE_S) == 1
    finally:
        aside.rename(file)
    assert "The window cannot open" in log_of(user.home)


def test_the_uninstaller_leaves_only_the_users_own_files(folder):
    """The last test: the others need what it removes."""
    (own := folder / "泵房.loopcheck").write_text("{}")
    uninstall(folder)
    assert list(folder.iterdir()) == [own]
    assert not SHORTCUT.exists()
    assert not registry(r"Classes\.loopcheck") and not registry(r"Classes\Loopcheck.Site")
