"""The archive in dist/, unpacked read-only and run by a user who has no Python."""

import json
import os
import re
import select
import shutil
import socket
import subprocess
import sys
import tarfile
import tempfile
import tty
from contextlib import contextmanager
from pathlib import Path

import openpyxl
import pytest
from pypdf import PdfReader

from loopcheck import __version__, i18n
from loopcheck.i18n import _
from tests.packaging.desktop import PATIENCE_S, log_of, running

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests" / "samples"
NOBODY = 65534
#: Root can write to a read-only folder.
AS_USER = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}


@pytest.fixture(scope="module")
def folder():
    archives = list(ROOT.glob(f"dist/Loopcheck-{__version__}-linux-*.tar.gz"))
    assert archives, "Build first: python packaging/bootstrap.py build"
    with tempfile.TemporaryDirectory() as scratch:  # pytest's own are closed to other users
        place = Path(scratch) / "现场 调试 tools"
        with tarfile.open(archives[0]) as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(place)
        subprocess.check_call(["chmod", "-R", "a+rX,a-w", scratch])
        assert subprocess.call(["test", "-w", place / "Loopcheck"], **AS_USER) == 1
        yield place / "Loopcheck"
        subprocess.check_call(["chmod", "-R", "u+w", scratch])


class User:
    """The frozen programs ignore PYTHONPATH and so the network guard: give them loopback only."""

    def __init__(self, folder, home):
        self.console, self.home = folder / "loopcheck", home
        self.env = {"PATH": str(home), "HOME": str(home), "LOOPCHECK_HOME": str(home)}
        self.env["LANG"] = "C.UTF-8"

    def start(self, command, **options):
        return running(command, cwd=self.home, env=self.env, **AS_USER, **options)

    def run(self, *arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        with self.start([self.console, *arguments], **pipes) as process:
            output, errors = process.communicate(timeout=PATIENCE_S)
        assert (process.returncode, errors, log_of(self.home)) == (0, "", "")
        return output

    @contextmanager
    def simulating(self, *arguments):
        command = [self.console, "simulate", *arguments, "--port", "0", "--json"]
        with self.start(command, stdout=subprocess.PIPE, text=True) as process:
            text = ""
            while not text.rstrip().endswith("]"):
                line = process.stdout.readline()
                assert line, "The simulator ended."
                text += line
            yield json.loads(text)[0]["target"]


@pytest.fixture
def user(folder):
    with tempfile.TemporaryDirectory() as home:
        Path(home).chmod(0o777)
        yield User(folder, Path(home))


def text_of(pdf):
    return "\n".join(page.extract_text() for page in PdfReader(pdf).pages)


@pytest.mark.parametrize("language", i18n.LANGUAGES)
def test_the_demo_reads_modules_shows_a_trend_and_writes_a_pdf(folder, user, desktop, language):
    i18n.set_language(language)
    main_window = f"{_('Demo')} – Loopcheck"
    user.env |= {"DISPLAY": desktop.display, "LOOPCHECK_LANGUAGE": language}
    without_streams = ["/bin/sh", "-c", 'exec "$0" --demo <&- >&- 2>&-']
    with user.start([*without_streams, folder / "loopcheck-window"]) as program:
        desktop.wait_for_window(main_window)
        desktop.watch_trend()

        desktop.press("F1")
        desktop.wait_for_window(_("User guide"))
        desktop.press("Escape")
        desktop.wait_for_window(main_window)

        desktop.press("ctrl+p")
        desktop.wait_for_window(_("Report"))
        desktop.press("shift+Tab", "shift+Tab", "space")  # back past Close, to Save as PDF
        desktop.wait_for_window(_("Save the report"))
        desktop.press("ctrl+a")
        desktop.type("demo.pdf")
        desktop.press("Return")
        desktop.wait_until((user.home / "demo.pdf").exists, "the PDF")
        desktop.wait_for_window(_("Report"))
        desktop.press("Escape")
        desktop.wait_for_window(main_window)

        # This machine has these too, and would hide their absence from the folder.
        loaded = Path(f"/proc/{program.pid}/maps").read_text("utf-8")
        for library in ("libxcb-cursor", "libxcb-icccm", "libxcb-keysyms", "libxkbcommon-x11"):
            assert f"{folder}/_internal/{library}.so" in loaded
        assert "/iconengines/libqsvgicon.so" in loaded

        desktop.press("ctrl+q")
        assert program.wait(PATIENCE_S) == 0
    assert log_of(user.home) == ""
    report = text_of(user.home / "demo.pdf")
    for expected in (_("Pump room"), "NA8D4", "240001", "PT-101"):
        assert expected in report


def test_with_no_display_it_says_so(user):
    with user.start([user.console, "--demo"], stderr=subprocess.PIPE, text=True) as program:
        assert "There is no display" in program.communicate(timeout=PATIENCE_S)[1]
    assert program.returncode == 1


def test_the_console_program_simulates_writes_and_reads(user):
    assert user.run("--version") == f"loopcheck {__version__}\n"
    assert "simulate" in user.run("--help")
    with user.start([user.console, "read"], stderr=subprocess.PIPE, text=True) as program:
        assert "Usage" in program.communicate(timeout=PATIENCE_S)[1]
    assert program.returncode == 2
    with user.simulating("N7282P") as target:
        user.run("write", target, "do.1=on")
        values = json.loads(user.run("read", target, "do.1", "do.2", "--json"))["values"]
        assert values == {"do.1": True, "do.2": False}
        host, port = target.split(":")
        assert "N7282P" in user.run("scan", host, "--port", port)


def test_the_console_program_reads_through_a_serial_port(user):
    line, port = os.openpty()
    tty.setraw(port)
    os.fchmod(port, 0o666)
    command = [user.console, "identify", f"rtu://{os.ttyname(port)}", "--json"]
    with (
        os.fdopen(line, "r+b", buffering=0) as wire,
        os.fdopen(port, "rb"),
        user.simulating("NA8D4", "--rtu") as target,
        socket.create_connection(("127.0.0.1", int(target.rpartition(":")[2]))) as module,
        user.start(command, stdout=subprocess.PIPE) as program,
    ):
        while program.poll() is None:
            ready = select.select([wire, module], [], [], 0.1)[0]
            if wire in ready:
                module.sendall(wire.read(256))
            if module in ready:
                wire.write(module.recv(256))
        assert json.load(program.stdout)["model"] == "NA8D4"


def test_the_console_program_writes_xlsx_and_pdf_with_no_display(user):
    site = shutil.copy(SAMPLES / "format-1" / "site.loopcheck", user.home / "泵房.loopcheck")
    site.chmod(0o644)
    user.run("report", site, "--out", "报告.pdf")
    assert "出口压力" in text_of(user.home / "报告.pdf")
    user.run("report", site, "--out", "报告.xlsx")
    sheets = openpyxl.load_workbook(user.home / "报告.xlsx")
    assert any("PT-101" in row for sheet in sheets for row in sheet.values)
    user.run("io-list", "list.xlsx", "--from", site)
    assert "PT-101" in [
        row["tag"] for row in json.loads(user.run("io-list", "list.xlsx", "--json"))
    ]
    old = Path(__file__).parents[1] / "samples" / "io-list" / "english.xls"
    assert json.loads(user.run("io-list", old, "--json"))[0]["tag"] == "PT-101"


@pytest.mark.parametrize(
    "name",
    [
        "translations/qtbase_zh_CN.qm",
        "plugins/platforminputcontexts/libibusplatforminputcontextplugin.so",
        "plugins/platforminputcontexts/libcomposeplatforminputcontextplugin.so",
        "plugins/platforms/libqwayland.so",
    ],
)
def test_it_holds_the_parts_of_qt_that_only_some_desktops_use(folder, name):
    assert (folder / "_internal" / "PySide6" / "Qt" / name).is_file()


def test_every_library_that_a_qt_plugin_needs_is_found(folder):
    plugins = list(folder.glob("_internal/PySide6/Qt/plugins/*/*.so"))
    variables = os.environ | {"LD_LIBRARY_PATH": str(folder / "_internal")}
    listing = subprocess.check_output(["ldd", *plugins], env=variables, text=True)
    assert re.findall(r"(\S+) => not found", listing) == []


def test_qt_still_sorts_and_converts_with_the_smaller_icu_data(folder):
    (data,) = folder.glob("_internal/PySide6/Qt/lib/libicudata.so.*")
    code = """
from PySide6.QtCore import QCollator, QLocale, QStringDecoder, QTimeZone
assert open("/proc/self/maps").read().count("site-packages/PySide6/Qt/lib/libicudata") == 0
pinyin = QCollator(QLocale("zh_CN"))
print(pinyin.compare("泵", "门"), pinyin.compare("中", "门"))
print(QCollator(QLocale("sv")).compare("ä", "z"), QLocale("tr").toUpper("i"))
print(QStringDecoder("GB18030").isValid())
for name in ("zh_CN", "de"):
    print(QTimeZone(b"Asia/Shanghai").displayName(QTimeZone.StandardTime, locale=QLocale(name)))
"""
    variables = os.environ | {"LD_LIBRARY_PATH": str(data.parent), "LC_ALL": "C.UTF-8"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=variables, text=True)
    *lines, in_another_language = printed.splitlines()
    assert lines == ["-1 1", "1 İ", "True", "中国标准时间"]
    assert in_another_language


def test_the_notices_name_what_is_bundled_and_nothing_else(folder):
    text = (folder / "THIRD-PARTY-NOTICES.txt").read_text("utf-8")
    listed = text.partition("=====")[0]
    for name in ("Python", "Lucide", "PySide6", "ICU", "numpy", "pymodbus", "pyserial"):
        assert f"- {name}" in listed
    for library in folder.glob("_internal/lib*.so*"):
        assert library.name in listed or library.name.startswith("libpython")
    assert not re.search("pytest|mypy|hypothesis|psutil|readline", listed)
    assert "GNU LESSER GENERAL PUBLIC LICENSE\n                       Version 3" in text
