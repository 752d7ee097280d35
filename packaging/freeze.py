"""Make the portable folder and its archive in dist/, and on Windows the installer."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

from loopcheck import __version__
from places import CONSOLE, DIST, FOLDER, ICON, NOTICES, PACKAGING, WINDOW, WORK

LIMIT_MB = 150


def main() -> None:
    if sys.platform == "linux":
        check_linux_machine()
    system = f"{platform.system()}-{platform.machine()}".lower()
    stem = DIST / f"Loopcheck-{__version__}-{system}"
    for old in DIST.glob(f"Loopcheck-*-{system}*"):
        old.unlink()  # a failed build must not leave an older archive to be taken for its own

    places = ["--distpath", str(DIST), "--workpath", str(WORK), str(PACKAGING / "loopcheck.spec")]
    options = ["--clean", "--noconfirm", "--log-level", "ERROR"]
    print("Building. This takes a few minutes.", flush=True)
    if subprocess.call([sys.executable, "-m", "PyInstaller", *options, *places]):
        sys.exit("PyInstaller failed.")
    shutil.copy(NOTICES, FOLDER)
    if sys.platform == "linux":
        (FOLDER / WINDOW).symlink_to(CONSOLE)
        add_desktop_files()

    size_mb = sum(file.lstat().st_size for file in FOLDER.rglob("*") if not file.is_dir()) / 1e6
    print(f"{FOLDER}: {size_mb:.1f} MB", flush=True)
    if size_mb >= LIMIT_MB:
        sys.exit(f"The folder must be under {LIMIT_MB} MB. See packaging/contents.py.")
    kind = "zip" if sys.platform == "win32" else "gztar"
    report(Path(shutil.make_archive(str(stem), kind, DIST, FOLDER.name)))
    if sys.platform == "win32":
        make_installer(Path(f"{stem}-setup.exe"))


def check_linux_machine() -> None:
    """Stop if this machine lacks a library. PyInstaller would leave it out, and still succeed."""
    from loopcheck.ui.system import missing_packages

    missing = missing_packages()
    if not shutil.which("objdump"):
        missing.append("binutils")
    if missing:
        sys.exit(f"The build needs more packages:\n  sudo apt install {' '.join(missing)}")


def add_desktop_files() -> None:
    for folder, file in {
        "applications": PACKAGING / "linux" / "loopcheck.desktop",
        "mime/packages": PACKAGING / "linux" / "loopcheck.xml",
        "icons/hicolor/scalable/apps": ICON,
    }.items():
        (FOLDER / "share" / folder).mkdir(parents=True)
        shutil.copy(file, FOLDER / "share" / folder)


def make_installer(installer: Path) -> None:
    import windows

    # NSIS does not put itself on the PATH.
    os.environ["PATH"] += os.pathsep + os.path.expandvars(r"%ProgramFiles(x86)%\NSIS")
    if shutil.which("makensis"):
        windows.write_installer(FOLDER, installer, WORK)
        report(installer)
    else:
        print("This Windows has no NSIS, so the build makes no installer.")


def report(file: Path) -> None:
    print(f"{file}: {file.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
