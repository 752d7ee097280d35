"""A machine that lacks Qt's libraries, a display or a tool. apt reads a folder of our packages."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import PySide6
import pytest

from loopcheck.ui.system import LIBRARIES
from tests.support.machine import REQUIRE_TOOLS

ROOT = Path(__file__).parents[1]
WANTED = {"libouter.so.1": "libouter1"}

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="about Linux's libraries")


@pytest.fixture(scope="module")
def archive(require, tmp_path_factory):
    """libouter1 needs libinner1, and a graphics driver that the archive does not have."""
    for tool in ("apt-get", "dpkg-deb", "cc"):
        require(shutil.which(tool), tool)
    folder, index, linked = tmp_path_factory.mktemp("archive"), [], []
    for name, depends, code in [
        ("inner", "", "int inner(void) { return 41; }"),
        ("outer", "libinner1, libglx-mesa0", "int inner(void); int outer() { return inner()+1; }"),
    ]:
        tree, file = folder / name, folder / f"{name}.deb"
        library = tree / "usr" / "lib" / "any-linux-gnu" / f"lib{name}.so.1"
        library.parent.mkdir(parents=True)
        cc = ["cc", "-shared", "-fPIC", "-nostdlib", f"-Wl,-soname,{library.name}", "-o", library]
        subprocess.run([*cc, "-xc", "-", "-xnone", *linked], input=code.encode(), check=True)
        linked.append(library)
        control = f"Package: lib{name}1\nVersion: 1\nArchitecture: all\nDepends: {depends}\n"
        (tree / "DEBIAN").mkdir()
        (tree / "DEBIAN" / "control").write_text(control)
        build = ["dpkg-deb", "--nocheck", "--build", tree, file]
        subprocess.run(build, check=True, capture_output=True)
        control += f"SHA256: {hashlib.sha256(file.read_bytes()).hexdigest()}\n"
        index.append(f"{control}Filename: ./{file.name}\nSize: {file.stat().st_size}\n")
    (folder / "Packages").write_text("\n".join(index))
    return folder


class Environment:
    def __init__(self, folder):
        self.folder, self.site_packages = folder / "qt-supplied", folder / "lib" / "site-packages"
        self.site_packages.mkdir(parents=True)

    def python(self, code):
        """In a process of its own, since a library cannot be unloaded."""
        done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done

    def supply(self, libraries):
        return self.python(
            f"import sys; sys.path.insert(0, {str(ROOT / 'packaging')!r})\n"
            "sys.modules.pop('qt_supplied', None)\n"
            "import qt_supply; from pathlib import Path\n"
            f"qt_supply.LIBRARIES, qt_supply.has_fonts = {libraries}, lambda: True\n"
            f"qt_supply.supply(Path({str(self.folder)!r}), Path({str(self.site_packages)!r}))"
        ).stderr


@pytest.fixture
def environment(archive, tmp_path, monkeypatch):
    (etc := tmp_path / "etc").mkdir()
    (etc / "sources.list").write_text(f"deb [trusted=yes] {archive.as_uri()} ./\n")
    (etc / "apt.conf").write_text(f'APT::Update::Post-Invoke {{ "touch {tmp_path}/hook"; }};\n')
    (tmp_path / "apt.conf").write_text(f'Dir::Etc "{etc}";\n')
    monkeypatch.setenv("APT_CONFIG", str(tmp_path / "apt.conf"))
    return Environment(tmp_path / "环境 one")


def test_a_library_and_its_dependency_are_loaded_when_qt_is(environment, tmp_path):
    assert "did not work" not in environment.supply(WANTED)
    assert not (tmp_path / "hook").exists()
    done = environment.python(
        "import ctypes, site, sys; sys.modules.pop('qt_supplied', None)\n"
        "sys.path[:] = [path for path in sys.path if 'qt-supplied' not in path]\n"
        f"site.addsitedir({str(environment.site_packages)!r})\n"
        "print('libouter' in open('/proc/self/maps').read())\n"
        "import PySide6; print(ctypes.CDLL('libouter.so.1').outer())"
    )
    assert done.stdout.split() == ["False", "42"]


def test_it_downloads_once_and_tidies_up_when_nothing_is_missing(environment):
    assert "Qt needs libouter1." in environment.supply(WANTED)
    assert environment.supply(WANTED) == ""
    assert environment.supply({"libc.so.6": "libc6"}) == ""
    assert not environment.folder.exists()
    assert list(environment.site_packages.iterdir()) == []


def test_a_failed_download_gives_advice_and_keeps_what_was_there(environment):
    environment.supply(WANTED)
    said = environment.supply(WANTED | {"libabsent.so.0": "libabsent0"})
    assert "Unable to locate package libabsent0" in said
    assert "sudo apt install libabsent0 libouter1\n" in said
    assert environment.supply(WANTED) == ""


def test_a_package_without_the_library_gives_advice(environment):
    assert "sudo apt install libinner1\n" in environment.supply({"libother.so.1": "libinner1"})


def test_without_apt_nothing_is_made(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    environment = Environment(tmp_path)
    assert environment.supply(WANTED) == ""
    assert not environment.folder.exists()


def test_the_list_has_every_library_that_qt_links_to(require):
    require(shutil.which("objdump"), "objdump, of the package binutils")
    qt = Path(PySide6.__file__).parent / "Qt"
    files = [qt / "lib" / f"libQt6{name}.so.6" for name in ("Core", "DBus", "Gui", "XcbQpa")]
    files += [qt / "plugins" / "platforms" / f"libq{name}.so" for name in ("xcb", "offscreen")]
    headers = subprocess.check_output(["objdump", "-p", *files], text=True)
    needed = set(re.findall(r"NEEDED +(\S+)", headers)) - set(LIBRARIES)
    everywhere = r"ld-|lib(Qt6|icu|(c|m|dl|rt|pthread|gcc_s|stdc\+\+|z|zstd)\.)"
    assert [name for name in needed if not re.match(everywhere, name)] == []


def test_ci_installs_every_library_on_the_list():
    assert set(LIBRARIES.values()) <= set((ROOT / ".ci" / "run").read_text("utf-8").split())


def test_qt_starts(qapp):
    assert qapp.primaryScreen()


@pytest.mark.parametrize(
    ("machine", "said"),
    [
        ({"LC_ALL": "C"}, "1 passed"),
        ({REQUIRE_TOOLS: "1"}, "cannot use the display"),
        ({"FONTCONFIG_FILE": "no-fonts.conf"}, "sudo apt install fonts-dejavu-core"),
    ],
)
def test_an_unusable_display_does_not_abort_the_tests(machine, said, tmp_path):
    (tmp_path / "no-fonts.conf").write_text("<fontconfig/>")
    variables = os.environ | {"DISPLAY": ":987", "QT_QPA_PLATFORM": "xcb", REQUIRE_TOOLS: ""}
    variables |= {"FONTCONFIG_PATH": f"{tmp_path}:/etc/fonts"} | machine
    test = f"{__file__}::test_qt_starts"
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", test]
    done = subprocess.run(command, cwd=ROOT, env=variables, capture_output=True, text=True)
    assert said in done.stdout + done.stderr


@pytest.mark.parametrize(("variable", "outcome"), [("CI", "skip"), (REQUIRE_TOOLS, "fail")])
def test_an_absent_tool_fails_only_under_our_own_script(require, monkeypatch, variable, outcome):
    monkeypatch.delenv(REQUIRE_TOOLS, raising=False)
    monkeypatch.setenv(variable, "1")
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception), match="needs mbpoll") as end:
        require(None, "mbpoll")
    assert end.type is getattr(pytest, outcome).Exception
