"""Third-party licence notices, gathered from the files that the build really holds."""

import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from contents import Entry
from places import NOTICES, PACKAGING, ROOT

#: A title, and the texts under it.
Notice = tuple[str, list[str]]

#: Texts that the wheels do not bring.
_OWN_COPIES = PACKAGING / "licences"
_LICENCE_FILE = re.compile(r"\.dist-info/(licenses/|.*(licen[cs]e|copying|notice))", re.IGNORECASE)
_QT = """\
Qt, PySide6 and Shiboken are Copyright (C) The Qt Company Ltd. and other contributors, and are
used under the GNU Lesser General Public License, version 3. Its text follows, with that of the
GNU General Public License, to which it refers. They are unmodified shared libraries, in
_internal/PySide6 and _internal/shiboken6, and you may replace them.

Source code: https://code.qt.io/ (qtbase, qtsvg, qtwayland, qttranslations and pyside-setup).
Third-party code inside Qt: https://doc.qt.io/qt-6/licenses-used-in-qt.html"""
_ICU = "The data library holds a subset of ICU's data."


def write(bundled: list[Entry]) -> None:
    sources = {Path(source).resolve() for _name, source, _kind in bundled if source}
    notices = [
        (f"Python {platform.python_version()}", [_read(_python_licence())]),
        ("Lucide icons", [_read(ROOT / "resources" / "icons" / "LICENSE.txt")]),
        *_distributions(sources),
    ]
    if any(source.name.startswith("libicudata.") for source in sources):
        notices.append(("ICU", [_ICU, _read(_OWN_COPIES / "ICU.txt")]))
    if sys.platform == "linux":  # on Windows, Python's licence covers the libraries it comes with
        notices += _system_libraries(bundled)
    parts = ["Loopcheck includes this software:", "\n".join(f"- {title}" for title, _ in notices)]
    for title, texts in notices:
        parts += [f"{'=' * 79}\n{title}\n{'=' * 79}", *texts]
    NOTICES.write_text("\n\n".join(parts) + "\n", "utf-8")


def _python_licence() -> Path:
    folder = sys.base_prefix if sys.platform == "win32" else sysconfig.get_path("stdlib")
    return Path(folder) / "LICENSE.txt"


def _distributions(sources: set[Path]) -> Iterator[Notice]:
    installed = {one.name.lower(): one for one in metadata.distributions()}
    for name, distribution in sorted(installed.items()):
        files = [Path(str(file.locate())).resolve() for file in distribution.files or []]
        # PyInstaller's part is the launcher, which is not among the sources.
        if name == "loopcheck" or (sources.isdisjoint(files) and name != "pyinstaller"):
            continue
        if name.startswith("pyside6"):
            texts = [_QT, _read(_OWN_COPIES / "LGPL-3.0.txt"), _read(_OWN_COPIES / "GPL-3.0.txt")]
        elif name == "shiboken6":
            texts = ["Part of PySide6: see there."]
        else:
            licences = [file for file in files if _LICENCE_FILE.search(file.as_posix())]
            texts = list(map(_read, licences or _OWN_COPIES.glob(f"{name}.txt")))
        if not texts:
            raise SystemExit(f"{name} brings no licence text. Add {_OWN_COPIES / name}.txt.")
        yield f"{distribution.name} {distribution.version}", texts


def _system_libraries(bundled: list[Entry]) -> Iterator[Notice]:
    if not shutil.which("dpkg-query"):
        raise SystemExit("Build on Debian or Ubuntu: system libraries' licences come from dpkg.")
    packages: dict[str, list[str]] = {}
    for name, source, kind in bundled:
        if kind == "BINARY" and "/" not in name and not name.startswith("libpython"):
            packages.setdefault(_package_of(Path(source)), []).append(name)
    cited: set[Path] = set()
    for package, names in sorted(packages.items()):
        text = _read(Path("/usr/share/doc") / package / "copyright")
        paths = re.findall(r"/usr/share/common-licenses/[\w.-]*\w", text)
        cited.update(Path(path).resolve() for path in paths)
        yield f"{package} ({', '.join(sorted(names))})", [text]
    for licence in filter(Path.exists, sorted(cited)):
        yield f"{licence.name}, which a system library's notice cites", [_read(licence)]


def _package_of(library: Path) -> str:
    # A pattern, because dpkg may know /usr/lib by its older name, /lib.
    real = library.resolve()
    query = ["dpkg-query", "--search", f"*/{real.parent.name}/{real.name}"]
    answer = subprocess.run(query, capture_output=True, text=True)
    if answer.returncode:
        raise SystemExit(f"{library} is from no Debian package, so its licence is unknown.")
    return answer.stdout.partition(":")[0]


def _read(file: Path) -> str:
    return file.read_text("utf-8", "replace").strip("\n")
