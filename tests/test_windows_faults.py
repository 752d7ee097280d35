"""Where Windows differs. Most of these tests imitate the difference, and run on any system."""

import asyncio
import errno
import re
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import ifaddr
import psutil
import pytest

import loopcheck
from loopcheck import clock, files
from loopcheck.errors import InputError
from loopcheck.link import link, network, requests
from loopcheck.link.errors import LinkError, NotSent
from loopcheck.link.kinds import LinkKind
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import Target
from loopcheck.modules import search
from loopcheck.modules.events import Event, EventLog
from tests.support import device

windows_only = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows or Wine")
TARGET = Target(LinkKind.TCP, "127.0.0.1", 5020)


@pytest.fixture
def saved(tmp_path):
    (path := tmp_path / "report.xlsx").write_bytes(b"old")
    return path


@pytest.fixture
def deny(monkeypatch):
    """Have a method of Path fail so many times, as it does on Windows for a file that is held."""
    monkeypatch.setattr(files, "HELD_PAUSES_S", (0, 0, 0))

    def install(method, times):
        real, tries = getattr(Path, method), []

        def held(*arguments, **options):
            tries.append(arguments)
            if len(tries) <= times:
                raise PermissionError(errno.EACCES, "Access is denied")
            return real(*arguments, **options)

        monkeypatch.setattr(Path, method, held)
        return tries

    return install


def test_a_file_that_is_held_for_a_moment_is_saved_and_read(saved, deny):
    deny("replace", 3)
    files.write_atomic(saved, b"new")
    deny("open", 3)
    assert files.read_bytes(saved, 10) == b"new"


def test_the_likely_holder_is_named_and_nothing_is_left_behind(saved, deny):
    deny("replace", 4)
    with pytest.raises(InputError, match=r"Cannot write .*report\.xlsx: .* open in Excel"):
        files.write_atomic(saved, b"new")
    assert saved.read_bytes() == b"old" and list(saved.parent.iterdir()) == [saved]


def test_a_folder_is_not_said_to_be_held(tmp_path, deny):
    deny("open", 4)
    with pytest.raises(InputError, match=r"Permission denied\.$"):
        files.read_bytes(tmp_path, 10)


def test_a_held_event_log_delays_only_the_first_write(tmp_path, deny):
    log, event = EventLog(tmp_path), Event("write", "", "", "do.1")
    log.add(event)
    tries = deny("open", 5)
    log.add(event)
    assert len(tries) == 4 and "open in Excel" in log.recent[-1].text
    log.add(event)
    assert len(tries) == 5


@windows_only
def test_a_file_that_is_really_open_is_saved_once_it_is_closed(saved, monkeypatch):
    with saved.open("rb") as holder:
        with pytest.raises(InputError, match="open in Excel"):
            files.write_atomic(saved, b"new")
        monkeypatch.setattr(files, "time", SimpleNamespace(sleep=lambda _s: holder.close()))
        files.write_atomic(saved, b"new")
    assert saved.read_bytes() == b"new"


def test_durations_come_from_the_one_fine_clock():
    assert time.get_clock_info(clock.source.__name__).resolution <= 1e-6
    assert device("NA8D4").clock is clock.now
    other = re.compile(r"\b(monotonic|perf_counter)(_ns)?\b(?! *=)|loop(\(\))?\.time\(")
    sources = Path(loopcheck.__file__).parent.rglob("*.py")
    assert [file.name for file in sources if other.search(file.read_text("utf-8"))] == ["clock.py"]


def fail_dials(monkeypatch, error, after_s=0):
    async def dial(*_where):
        await asyncio.sleep(after_s)
        raise error

    monkeypatch.setattr(asyncio.get_running_loop(), "create_connection", dial)


async def test_a_late_refusal_is_not_blamed_on_the_cable(monkeypatch, fleet):
    assert (link.MIN_DIAL_S > 2) == (sys.platform == "win32")
    monkeypatch.setattr(link, "MIN_DIAL_S", 60)
    fail_dials(monkeypatch, ConnectionRefusedError(), after_s=0.2)
    with pytest.raises(NotSent, match="refused"):
        await link.Link(TARGET).open(0.01)


async def test_a_search_does_not_wait_for_a_refusal(monkeypatch, fleet):
    monkeypatch.setattr(link, "MIN_DIAL_S", 60)
    fail_dials(monkeypatch, ConnectionRefusedError(), after_s=30)
    with pytest.raises(NotSent, match="cannot be reached"):
        await search.ask(fleet, TARGET, LinkOptions(timeout_s=0.01), None)


@pytest.mark.parametrize("code", [121, 1231, 1232, 1256])
async def test_windows_has_its_own_codes_for_unreachable(monkeypatch, code):
    error = OSError(errno.EINVAL, "The network location cannot be reached")
    error.winerror = code
    fail_dials(monkeypatch, error)
    with pytest.raises(NotSent, match="Check its cable"):
        await link.Link(TARGET).open(5)


def test_adapters_that_are_down_are_left_out(monkeypatch):
    cards = {"以太网": ("169.254.7.1", True), "Bluetooth": ("169.254.9.2", False)}
    listed = [
        ifaddr.Adapter("{0}", "Card", [ifaddr.IP(address, 16, alias)])
        for alias, (address, _up) in cards.items()
    ]
    states = {alias: SimpleNamespace(isup=up) for alias, (_address, up) in cards.items()}
    monkeypatch.setattr(ifaddr, "get_adapters", lambda: listed)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: states)
    monkeypatch.setattr(network, "sys", SimpleNamespace(platform="win32"))
    assert [(one.alias, str(one.address)) for one in network.adapters()] == [
        ("以太网", "169.254.7.1/16")
    ]


@windows_only
def test_the_real_loopback_adapter_is_listed():
    assert str(network.adapters()[-1].address.ip) == "127.0.0.1"


class StuckPort:
    """A serial port whose writes return 0 so many times, as pyserial's can on Windows."""

    in_waiting = 0

    def __init__(self, times):
        self.times, self.written = times, b""

    def write(self, data):
        self.times -= 1
        if self.times >= 0:
            return 0
        self.written += data
        return len(data)

    def close(self):
        pass


@pytest.mark.parametrize(
    ("times", "message", "written"),
    [(3, "did not answer", "01 03 0010 0001 85cf"), (100_000, "it takes no bytes", "")],
)
async def test_a_serial_port_that_takes_no_bytes_is_an_error(monkeypatch, times, message, written):
    port = StuckPort(times)
    monkeypatch.setattr("serial.serial_for_url", lambda *_url, **_settings: port)
    monkeypatch.setattr("loopcheck.link.serial_port.SerialTransport.force_poll", True)
    connection = await link.Link(Target(LinkKind.SERIAL, "COM3")).open(1)
    with pytest.raises(LinkError, match=message):
        await connection.send(requests.read("holding", 16, 1), 1, LinkOptions())
    connection.close()
    assert port.written == bytes.fromhex(written)
