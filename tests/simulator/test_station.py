import asyncio

import pytest

from loopcheck.errors import ModuleError
from loopcheck.modules.writer import write_or_raise
from loopcheck.simulator.demo import build_cabinet


async def test_requests_may_come_joined_and_cut(serve):
    station = await serve("NA8D4")
    reader, writer = await asyncio.open_connection(station.host, station.port)
    request = bytes.fromhex("0007 0000 0006 01 03 000a 0001")
    reply = bytes.fromhex("0007 0000 0005 01 03 02 0001")
    writer.write(2 * request + request[:5])
    assert await reader.readexactly(22) == 2 * reply
    writer.write(request[5:])
    assert await reader.readexactly(11) == reply
    writer.close()


async def test_a_port_in_use_is_explained(serve):
    station = await serve("NA8D4")
    with pytest.raises(ModuleError, match="in use"):
        await serve("NA8D4", port=station.port)


async def test_a_simulated_module_never_leaves_the_loopback(pair):
    station, module = await pair("ME31-XAAX0440")
    await write_or_raise(module, {"mode": "client", "server_host": "192.0.2.1"})
    await station.power_cycle()
    assert station.dial is None and not station.wires


def test_the_demo_has_several_makers():
    exhibits = build_cabinet(("127.0.0.1", 8008))
    devices = [device for exhibit in exhibits for device in exhibit.station.devices]
    assert {device.profile.model for device in devices} >= {"NA8D4", "DAM-E3024", "WAGO-750"}
    assert len({device.serial for device in devices}) == len(devices)
