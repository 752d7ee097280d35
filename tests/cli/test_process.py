"""What only a real process shows: imports, signals, pipes and terminals."""

import json
import os
import signal
import socket
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from tests.cli.running import LOOPCHECK, finished, next_line, result_of, started
from tests.support import free_port, until

SAMPLES = Path(__file__).parents[1] / "samples"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")

FIFTH_MODEL = """
format = 1
model = "PUMP-5"

[groups.do]
table = "coil"
address = 7
count = 2
type = "bool"
kind = "relay"
access = "rw"

[groups.speed]
table = "holding"
address = 40
type = "float32"
order = "CDAB"
default = 1.5
role = "setting"
access = "rw"
"""

EVERY_COMMAND = """
import json, sys
from loopcheck.__main__ import main
codes = []
for sys.argv[1:] in json.loads(sys.argv[1]):
    codes.append(main())
print(json.dumps([codes, [name for name in sys.modules if name.startswith(("PySide", "qasync"))]]))
"""


def consecutive_ports(count):
    while True:
        with suppress(OSError, OverflowError), ExitStack() as stack:
            first = free_port()
            for port in range(first, first + count):
                stack.enter_context(socket.socket()).bind(("127.0.0.1", port))
            return list(range(first, first + count))


async def test_no_command_imports_qt(serve, tmp_path):
    station = await serve("NA8D4")
    target = str(station.target)
    commands = [
        ["identify", target],
        ["read", target],
        ["write", target, "gain.1=2"],
        ["scan", "127.0.0.1", "--port", str(station.port)],
        ["settings", target],
        ["backup", target, "backup.json"],
        ["restore", "backup.json", target],
        ["io-list", str(SAMPLES / "io-list" / "chinese.csv"), "--into", "site.loopcheck"],
        ["report", "site.loopcheck", "--out", "report.xlsx"],
        ["record", target, "--out", "rows", "--duration", "0.1"],
        ["simulate", "NA8D4", "--port", str(station.port)],
    ]
    result = await finished(sys.executable, "-c", EVERY_COMMAND, json.dumps(commands), cwd=tmp_path)
    assert json.loads(result.out.splitlines()[-1]) == [[0] * 10 + [1], []]


async def test_exit_codes_and_a_pipe_that_cannot_carry_chinese():
    narrow = os.environ | {"PYTHONIOENCODING": "ascii"}
    listed = await finished(*LOOPCHECK, "io-list", SAMPLES / "io-list" / "chinese.csv", env=narrow)
    assert listed.code == 0 and "\\u" in listed.out
    assert (await finished(*LOOPCHECK, "read", f"127.0.0.1:{free_port()}")).code == 1
    assert (await finished(*LOOPCHECK, "read", "127.0.0.1:x")).code == 2


async def test_a_pdf_needs_no_display(tmp_path):
    bare = {k: v for k, v in os.environ.items() if "DISPLAY" not in k and k != "QT_QPA_PLATFORM"}
    site, out = SAMPLES / "format-1" / "site.loopcheck", tmp_path / "report.pdf"
    assert (await finished(*LOOPCHECK, "report", site, "--out", out, env=bare)).code == 0
    assert out.read_bytes().startswith(b"%PDF")


async def test_simulate_serves_on_consecutive_ports(cli):
    ports = consecutive_ports(4)
    command = ("simulate", "NA8D4", "dam-e3024", "--count", 2, "--port", ports[0], "--json")
    async with started(*LOOPCHECK, *command) as process:
        served = json.loads(await next_line(process))
        assert [row["target"] for row in served] == [f"127.0.0.1:{port}" for port in ports]
        found = [(await cli("identify", row["target"], "--json")).json for row in served]
    assert [one["model"] for one in found] == ["NA8D4", "NA8D4", "DAM-E3024", "DAM-E3024"]
    assert len({one["serial"] for one in found}) == 4


async def test_a_simulated_module_dials_in(cli):
    address = f"127.0.0.1:{free_port()}"
    async with started(*LOOPCHECK, "simulate", "N7282P", "--dial", address):
        assert (await cli("write", f"listen://{address}", "do.1=1")).code == 0
        result = await cli("read", f"listen://{address}", "do", "--json")
    assert result.json == {"model": "N7282P", "values": {"do.1": True, "do.2": False}}


@pytest.mark.parametrize(("flags", "scheme"), [([], "udp"), (["--rtu"], "rtu+udp")])
async def test_simulate_serves_over_udp(cli, flags, scheme):
    command = ("simulate", "N7282P", "--udp", *flags, "--port", 0, "--json")
    async with started(*LOOPCHECK, *command) as process:
        target = json.loads(await next_line(process))[0]["target"]
        result = await cli("write", target, "do.1=1", "--json", "--timeout", 0.5)
    assert target.startswith(f"{scheme}://127.0.0.1:") and result.json["values"] == {"do.1": True}


async def test_a_simulated_udp_client_is_heard(cli):
    address = f"127.0.0.1:{free_port()}"
    async with started(*LOOPCHECK, "simulate", "N7282P", "--udp", "--dial", address):
        assert (await cli("identify", f"listen://{address}", "--json")).json["model"] == "N7282P"


async def test_a_fifth_model_is_one_file(cli, home):
    (home / "profiles").mkdir(parents=True)
    (home / "profiles" / "pump.toml").write_text(FIFTH_MODEL)
    async with started(*LOOPCHECK, "simulate", "PUMP-5", "--port", 0, "--json") as process:
        module = (json.loads(await next_line(process))[0]["target"], "--model", "PUMP-5", "--json")
        assert (await cli("read", *module, "speed")).json["values"] == {"speed": 1.5}
        assert (await cli("write", *module, "do.2=1", "speed=-2.25")).code == 0
        found = (await cli("read", *module)).json
    assert found == {"model": "PUMP-5", "values": {"do.1": False, "do.2": True, "speed": -2.25}}


@posix
async def test_a_closed_pipe_changes_neither_the_work_nor_the_exit_code(serve):
    station = await serve("N7282P")
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as closed:
        result = await finished(*LOOPCHECK, "write", station.target, "do.1=1", stdout=closed)
    assert (result.code, result.err, station.device.memory["do.1"]) == (0, "", True)


async def interrupt(process):
    process.send_signal(signal.SIGINT)
    return await result_of(process)


@posix
async def test_ctrl_c_is_how_simulate_and_record_end(tmp_path):
    async with started(*LOOPCHECK, "simulate", "NA8D4", "--port", 0, "--json") as simulator:
        target = json.loads(await next_line(simulator))[0]["target"]
        async with started(*LOOPCHECK, "record", target, "--out", tmp_path, "--json") as recorder:
            [path] = await until(lambda: list(tmp_path.glob("*.csv")))
            assert (await interrupt(recorder)).json == [{"file": str(path)}]
        assert (await interrupt(simulator)).code == 0


@posix
async def test_ctrl_c_ends_a_wait(serve):
    station = await serve("NA8D4")
    command = ("read", station.target, "--unit", 9, "--timeout", 100)
    async with started(*LOOPCHECK, *command) as process:
        await until(lambda: station.requests)
        assert (await interrupt(process)).code == 130


@posix
@pytest.mark.parametrize(("answer", "code", "unit"), [(b"y\n", 0, 7), (b"\n", 2, 1), (None, 2, 1)])
async def test_a_terminal_is_asked(serve, answer, code, unit):
    station = await serve("NA8D4")
    ours, theirs = os.openpty()
    command = ("settings", station.target, "unit_id=7")
    with os.fdopen(ours, "wb", buffering=0) as keyboard, os.fdopen(theirs, "rb") as terminal:
        async with started(*LOOPCHECK, *command, stdin=terminal) as process:
            await process.stderr.readuntil(b"[y/N]")
            if answer:
                keyboard.write(answer)
            result = await (result_of(process) if answer else interrupt(process))
    assert (result.code, station.device.unit) == (code, unit)
