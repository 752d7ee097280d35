"""Loopcheck against a modbus-tk server: directly, and on a serial line behind ser2net."""

import os
import shutil
import sys
from contextlib import asynccontextmanager
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest

from loopcheck.link.target import parse_target
from tests.cli.running import LOOPCHECK, finished, next_line, started
from tests.support import free_port, until

SERVER = (sys.executable, Path(__file__).with_name("tk_server.py"))
SER2NET = shutil.which("ser2net", path=f"{os.environ.get('PATH')}{os.pathsep}/usr/sbin")
CONFIGURATION = """
connection: &line
  accepter: {accepter},127.0.0.1,{port}
  connector: serialdev,{device},9600n81,local
  options:
    kickolduser: {kick}
"""


@pytest.fixture(autouse=True)
def modbus_tk(require):
    require(find_spec("modbus_tk"), "modbus-tk")


@pytest.fixture
def behind_ser2net(require, tmp_path):
    require(SER2NET, "ser2net")

    @asynccontextmanager
    async def start(accepter, kick=False):
        async with started(*SERVER, "rtu") as server:
            port, file = free_port(), tmp_path / "ser2net.yaml"
            fields = {"accepter": accepter, "port": port, "kick": str(kick).lower()}
            file.write_text(CONFIGURATION.format(device=await next_line(server), **fields))
            async with started(SER2NET, "-n", "-u", "-c", file) as gateway:
                sockets = psutil.Process(gateway.pid).net_connections
                await until(lambda: any(one.laddr.port == port for one in sockets()))
                yield server, f"127.0.0.1:{port}"

    return start


async def run(command, target, *more):
    options = ("--model", "NA8D4", "--unit", 1, "--timeout", 0.5, "--json")
    return await finished(*LOOPCHECK, command, target, *more, *options)


async def check_read_and_write(server, target):
    found = await run("read", target, "di.1", "di.2", "current.1")
    assert found.json["values"] == {"di.1": False, "di.2": True, "current.1": 10.56}
    assert (await run("write", target, "gain.1=1.25")).json["values"] == {"gain.1": 1.25}
    assert await next_line(server) == "10 00 7c 00 02 04 3f a0 00 00"


async def test_over_tcp():
    async with started(*SERVER, "tcp", free_port()) as server:
        await check_read_and_write(server, await next_line(server))


@pytest.mark.parametrize("carrier", ["tcp", "udp"])
async def test_through_ser2net(behind_ser2net, carrier):
    # Over UDP, ser2net cannot tell that the first command has ended.
    async with behind_ser2net(carrier, kick=carrier == "udp") as (server, address):
        await check_read_and_write(server, f"rtu+{carrier}://{address}")


async def test_ser2net_in_telnet_mode_is_named(behind_ser2net):
    async with behind_ser2net("telnet,tcp") as (_server, address):
        result = await run("write", f"rtu+tcp://{address}", "gain.1=1.9921875")  # 3F FF 00 00
    assert result.code == 1 and "speaks Telnet" in result.err and "baud rate" not in result.err


@pytest.mark.parametrize("carrier", ["tcp", "udp"])
async def test_a_ser2net_port_that_another_client_holds_is_named(behind_ser2net, fleet, carrier):
    async with behind_ser2net(carrier) as (_server, address):
        target = f"rtu+{carrier}://{address}"
        await fleet.add(parse_target(target), model="NA8D4").verify()
        result = await run("read", target)
    assert result.code == 1 and "Another client holds this port" in result.err
