"""Loopcheck against a libmodbus server that holds the NA8D4's registers."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from loopcheck.link.options import LinkOptions
from loopcheck.link.target import parse_target
from loopcheck.modules.search import scan_units
from tests.cli.running import LOOPCHECK, finished, next_line, started

LOADED = {"di.1": False, "di.2": True, "current.1": 10.56, "current.8": 20, "gain.8": 1}
LOADED |= {"current_ua.1": 10560}


@pytest.fixture(scope="module")
def server(require, tmp_path_factory):
    require(os.name == "posix" and shutil.which("cc"), "a C compiler on a POSIX system")
    header = b"#include <modbus/modbus.h>"
    found = subprocess.run(["cc", "-E", "-"], input=header, capture_output=True)
    require(found.returncode == 0, "libmodbus and its headers")
    program = tmp_path_factory.mktemp("libmodbus") / "server"
    source = Path(__file__).with_name("na8d4_server.c")
    subprocess.run(["cc", "-Wall", source, "-o", program, "-lmodbus", "-lutil"], check=True)
    return program


@pytest.mark.parametrize(
    ("mode", "flags"), [(["tcp"], ["--model", "NA8D4"]), (["rtu", 3], ["--unit", 3])], ids=str
)
async def test_read_and_write(server, mode, flags):
    async with started(server, *mode) as process:
        module = (await next_line(process), *flags, "--json")
        found = (await finished(*LOOPCHECK, "read", *module)).json
        assert found["model"] == "NA8D4"
        assert found["values"].items() >= LOADED.items()
        written = await finished(*LOOPCHECK, "write", *module, "gain.1=1.25", "offset.1=-5")
        assert written.json["values"] == {"gain.1": 1.25, "offset.1": -5}
        assert await next_line(process) == "3FA0 0000 0000 0000"
        assert await next_line(process) == "3FA0 0000 C0A0 0000"


async def test_the_model_is_never_guessed_from_the_registers(server):
    async with started(server, "tcp") as process:
        result = await finished(*LOOPCHECK, "identify", await next_line(process), "--json")
    unknown = dict.fromkeys(("model", "version", "serial", "vendor", "product"))
    assert result.json == {**unknown, "unit": 1}


async def test_a_unit_scan_on_a_serial_line(server, fleet):
    async with started(server, "rtu", 3) as process:
        link, found = fleet.link_to(parse_target(await next_line(process))), []
        await scan_units(fleet, link, (2, 3, 4), LinkOptions(timeout_s=0.4), found.append)
    assert [(i.unit, i.model, i.version, i.serial) for i in found] == [(3, "NA8D4", "2.3", "4711")]
