"""The frozen programs in use: on Linux from the archive, on Windows as the setup installs them."""

import json
import os
import re
import select
import shutil
import socket
import subprocess
import tomllib
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, build_opener

import openpyxl
import pytest
import serial
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from pypdf import PdfReader
from websockets.sync.client import connect as open_websocket

from loopcheck import __version__, i18n
from loopcheck.i18n import _
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import Tag
from tests.packaging.desktop import PATIENCE_S, demo_title, log_of
from tests.packaging.programs import PIPES, ROOT, WINDOWS
from tests.support import free_port

SAMPLES = ROOT / "tests" / "samples"
#: A busy test machine must not pass for a module that does not answer.
SLOWLY = ("--timeout", "10")

pytestmark = pytest.mark.timeout(400)


def text_of(pdf):
    return "\n".join(page.extract_text() for page in PdfReader(pdf).pages)


def connect(target):
    return socket.create_connection(("127.0.0.1", int(target.rpartition(":")[2])), PATIENCE_S)


@pytest.mark.parametrize("language", i18n.LANGUAGES)
def test_the_demo_reads_modules_shows_a_trend_and_writes_a_pdf(folder, user, desktop, language):
    i18n.set_language(language)
    user.env |= desktop.variables | {"LOOPCHECK_LANGUAGE": language}
    with user.simulating("NA8D4", "--moving") as target, user.double_click("--demo") as program:
        desktop.watch_trend(target)

        desktop.press("F1")
        desktop.wait_for_window(_("User guide"))
        desktop.press("Escape")
        desktop.wait_for_window(demo_title())

        desktop.press("ctrl+p")
        desktop.wait_for_window(_("Report"))
        desktop.press("shift+Tab", "shift+Tab", "space")  # back past Close, to Save as PDF
        desktop.wait_for_window(_("Save the report"))
        desktop.press("ctrl+a")
        desktop.type(str(user.home / "demo.pdf"))
        desktop.press("Return")
        desktop.wait_until((user.home / "demo.pdf").exists, "the PDF")
        desktop.wait_for_window(_("Report"))
        desktop.press("Escape")
        desktop.wait_for_window(demo_title())

        if not WINDOWS:  # this machine has these too, and would hide their absence from the folder
            loaded = Path(f"/proc/{program.pid}/maps").read_text("utf-8")
            for library in ("libxcb-cursor", "libxcb-icccm", "libxcb-keysyms", "libxkbcommon-x11"):
                assert f"{folder}/_internal/{library}.so" in loaded
            assert "/iconengines/libqsvgicon.so" in loaded

        desktop.press("ctrl+q")
        assert program.wait(PATIENCE_S) == 0
    # Qt warns about Wine's monitor, and asyncio on Windows about connections that were reset.
    assert "ERROR" not in log_of(user.home) if WINDOWS else log_of(user.home) == ""
    report = text_of(user.home / "demo.pdf")
    for expected in (_("Pump room"), "NA8D4", "240001", "PT-101"):
        assert expected in report


def test_the_console_program_explains_itself(user):
    assert user.run("--version") == f"loopcheck {__version__}\n"
    assert "simulate" in user.run("--help")
    with user.start([user.console, "read"], **PIPES) as program:
        assert "Usage" in program.communicate(timeout=PATIENCE_S)[1]
    assert program.returncode == 2


def test_the_console_program_finds_a_module_and_switches_a_relay(user):
    with user.simulating("N7282P") as target:
        user.run("write", target, "do.1=on", *SLOWLY)
        values = json.loads(user.run("read", target, "do.1", "do.2", "--json", *SLOWLY))["values"]
        assert values == {"do.1": True, "do.2": False}
        host, port = target.split(":")
        assert "N7282P" in user.run("scan", host, "--port", port, *SLOWLY)


def test_the_console_program_takes_a_module_that_dials_in(user):
    address = f"127.0.0.1:{free_port()}"
    command = [user.console, "identify", f"listen://{address}", "--json", *SLOWLY]
    with user.start(command, **PIPES) as program, user.simulating("NA8D4", "--dial", address):
        output, errors = program.communicate(timeout=PATIENCE_S)
    assert program.returncode == 0, errors
    assert json.loads(output)["model"] == "NA8D4"


@contextmanager
def null_modem():
    """A port's name, and functions that read and write at the other end of its cable."""
    if WINDOWS:
        if not (pair := os.environ.get("LOOPCHECK_TEST_NULL_MODEM")):
            pytest.skip("needs two joined COM ports, such as LOOPCHECK_TEST_NULL_MODEM=COM8,COM9")
        name, other = pair.split(",")
        with serial.Serial(other, timeout=0) as wire:
            yield name, lambda: wire.read(wire.in_waiting), wire.write
        return
    import tty

    line, port = os.openpty()
    tty.setraw(port)
    os.fchmod(port, 0o666)
    os.set_blocking(line, False)
    with os.fdopen(line, "r+b", buffering=0) as wire, os.fdopen(port, "rb"):
        yield os.ttyname(port), lambda: wire.read(256), wire.write


def test_the_console_program_reads_through_a_serial_port(user):
    with (
        null_modem() as (name, read, write),
        user.simulating("NA8D4", "--rtu") as target,
        connect(target) as module,
        user.start(
            [user.console, "identify", f"rtu://{name}", "--json", *SLOWLY], stdout=subprocess.PIPE
        ) as program,
    ):
        while program.poll() is None:
            if request := read():
                module.sendall(request)
            if select.select([module], [], [], 0.01)[0]:
                write(module.recv(256))
        assert json.load(program.stdout)["model"] == "NA8D4"


def test_the_console_program_writes_reports_in_chinese_and_reads_lists(user):
    site = shutil.copy(SAMPLES / "format-1" / "site.loopcheck", user.home / "泵房.loopcheck")
    site.chmod(0o644)
    i18n.set_language("zh_CN")
    user.env["LOOPCHECK_LANGUAGE"] = "zh_CN"
    # It warns that a site in the first format cannot keep the numbers of its open points.
    user.run("report", site, "--out", "报告.pdf", "--json", warns=True)
    text = text_of(user.home / "报告.pdf")
    assert "出口压力" in text and _("Engineer") in text
    user.run("report", site, "--out", "报告.xlsx", "--json", warns=True)
    sheets = openpyxl.load_workbook(user.home / "报告.xlsx")
    assert any("PT-101" in row for sheet in sheets for row in sheet.values)

    def tags(file):
        with user.start([user.console, "io-list", file, "--json"], **PIPES) as program:
            output, errors = program.communicate(timeout=PATIENCE_S)
        assert program.returncode == 0, errors
        return [row["tag"] for row in json.loads(output)]

    user.env["LOOPCHECK_LANGUAGE"] = "en"
    user.run("io-list", "list.xlsx", "--from", site)
    assert "PT-101" in tags("list.xlsx")
    shutil.copyfile(SAMPLES / "io-list" / "english.xls", user.home / "old.xls")
    assert tags("old.xls")[0] == "PT-101"


def test_the_console_program_serves_the_phones_page(user):
    with user.simulating("N7282P") as target:
        record = SiteModule(name="RIO-1", target=target, unit=1, tags={"DI1": Tag(tag="ZS-1")})
        Site(modules=[record]).save(user.home / "site.loopcheck")
        command = [user.console, "check", "site.loopcheck", "ZS-1", "--phone", "127.0.0.1:0"]
        with user.start(command, **PIPES) as process:
            link = urlsplit(process.stderr.readline().split()[-1])
            with build_opener(ProxyHandler({})).open(link.geturl(), timeout=PATIENCE_S) as page:
                assert page.read() == (ROOT / "resources" / "phone" / "index.html").read_bytes()
            address, origin = f"ws://{link.netloc}{link.path}socket", f"http://{link.netloc}"
            with open_websocket(address, origin=origin, proxy=None) as phone:
                while not (view := json.loads(phone.recv(PATIENCE_S))["state"]["view"]):
                    phone.send("seen")
            assert view["name"] == "ZS-1"


def test_it_holds_every_resource(folder):
    def files(top):
        return {f.relative_to(top): f.read_bytes() for f in top.rglob("*") if f.is_file()}

    assert files(folder / "_internal" / "loopcheck" / "resources") == files(ROOT / "resources")


def test_it_knows_a_model_that_is_made_of_a_family_and_terminals(user):
    with user.simulating("WAGO-750") as target:
        told = json.loads(user.run("identify", target, "--json", *SLOWLY))
    assert told["model"] == "WAGO-750"


def test_it_holds_every_dependency(folder):
    """The notices list the packages of which the build really took a file."""
    notices = (folder / "THIRD-PARTY-NOTICES.txt").read_text("utf-8").partition("=====")[0]
    held = set(map(canonicalize_name, re.findall(r"(?m)^- (\S+)", notices)))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    needs = map(Requirement, project["dependencies"])
    names = {canonicalize_name(n.name) for n in needs if not n.marker or n.marker.evaluate()}
    assert names - held == set()
    assert not held & {"pytest", "mypy", "hypothesis"}
