"""Put the libraries and the font that Qt lacks on this Linux into the running environment."""

import os
import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path

import apt_download
import qt_supplied
from loopcheck.ui.system import LIBRARIES, can_load

FONT_FOLDERS = ("/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts")
FONT_PACKAGES = ["fontconfig-config", "fonts-dejavu-core"]
SYSTEM_FONTS_CONF = Path("/etc/fonts/fonts.conf")
#: The system's fonts and rules, if it has any, and then ours.
FONTS_CONF = """\
<fontconfig>
  <include ignore_missing="yes">/etc/fonts/fonts.conf</include>
  <dir>/usr/share/fonts</dir>
  <dir>/usr/local/share/fonts</dir>
  <dir prefix="xdg">fonts</dir>
  <dir prefix="relative">usr/share/fonts</dir>
  <cachedir prefix="xdg">fontconfig</cachedir>
  <alias><family>monospace</family><prefer><family>DejaVu Sans Mono</family></prefer></alias>
  <match>
    <edit name="family" mode="append_last"><string>DejaVu Sans</string></edit>
  </match>
</fontconfig>
"""


def supply(folder: Path, site_packages: Path) -> None:
    """Unpack what Qt lacks into `folder`, or say what to install. The commands work without Qt."""
    hook = site_packages / "loopcheck-qt-supplied.pth"
    libraries = [name for name in LIBRARIES if not can_load(name)]
    packages = sorted({LIBRARIES[name] for name in libraries})
    if not has_fonts():
        packages += FONT_PACKAGES
    if not packages:
        hook.unlink(missing_ok=True)
        shutil.rmtree(folder, ignore_errors=True)
        return
    if not apt_download.has_apt():
        return  # the program and the tests give the advice, if they need the libraries
    if not holds(folder, libraries, packages):
        print(f"Qt needs {', '.join(packages)}. Unpacking them into {folder}.", file=sys.stderr)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            new = Path(scratch) / "new"
            if not apt_download.unpack(packages, new):
                advise(packages)
                return
            (new / "libraries.txt").write_text("\n".join(libraries), "ascii")
            (new / "packages.txt").write_text("\n".join(packages), "ascii")
            if FONT_PACKAGES[0] in packages:
                (new / "fonts.conf").write_text(FONTS_CONF, "ascii")
            hook.unlink(missing_ok=True)
            shutil.rmtree(folder, ignore_errors=True)
            new.rename(folder)
    source, copy = Path(qt_supplied.__file__), folder / "qt_supplied.py"
    if not (hook.exists() and copy.exists() and copy.read_bytes() == source.read_bytes()):
        shutil.copyfile(source, copy)
        # A relative path, since Python reads this file in the locale's encoding.
        up = "../" * len(site_packages.relative_to(folder.parent).parts)
        hook.write_text(f"{up}{folder.name}\nimport qt_supplied; qt_supplied.watch()\n", "ascii")
    if failing := qt_supplied.use(str(folder)):
        advise(sorted({LIBRARIES.get(name, name) for name in failing}))


def has_fonts() -> bool:
    folders = map(os.path.expanduser, FONT_FOLDERS)  # pathlib's fails for a user with no home
    files = (file for folder in folders for file in Path(folder).rglob("*"))
    scalable = (".ttf", ".ttc", ".otf")
    return SYSTEM_FONTS_CONF.exists() and any(file.suffix.lower() in scalable for file in files)


def holds(folder: Path, libraries: list[str], packages: list[str]) -> bool:
    lists = folder.glob("*.txt")
    return {*libraries, *packages} <= {n for file in lists for n in file.read_text("ascii").split()}


def advise(packages: list[str]) -> None:
    command = f"sudo apt install {' '.join(packages)}"
    print(f"That did not work. For the window and PDFs, run:\n  {command}", file=sys.stderr)


if __name__ == "__main__":
    if sys.prefix == sys.base_prefix:
        sys.exit("Run this with the environment's Python, as bootstrap.py does.")
    try:
        supply(Path(sys.prefix) / "qt-supplied", Path(sysconfig.get_path("purelib")))
    except OSError as error:
        sys.exit(f"What Qt needs could not be put into the environment: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
