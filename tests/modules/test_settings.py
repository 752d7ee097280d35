import asyncio
import sys

import pytest

from loopcheck.link.kinds import LinkKind
from loopcheck.link.target import Target
from loopcheck.modules import follow as following
from loopcheck.modules.dial_in import Listener
from loopcheck.modules.endpoint import State
from loopcheck.modules.follow import follow
from loopcheck.modules.outcomes import Status
from loopcheck.modules.settings import (
    SettingsError,
    check_write,
    next_target,
    plan_changes,
    read_factory_settings,
    read_settings,
    what_next,
)
from loopcheck.modules.writer import write, write_or_raise
from tests.support import free_port, until

several_addresses = pytest.mark.skipif(sys.platform == "darwin", reason="one loopback address")
CURRENT = {"ip": "192.0.2.7", "netmask": "255.255.255.0", "gateway": "192.0.2.1", "mode": "server"}
MAC = "02 00 00 00 00 01"


@pytest.fixture(autouse=True)
def look_often(monkeypatch):
    monkeypatch.setattr(following, "LOOK_EVERY_S", 0.02)


@pytest.mark.parametrize(
    ("given", "at_fault"),
    [
        ({"ip": "192.0.2"}, {"ip"}),
        ({"ip": "192.0.2.255"}, {"ip"}),
        ({"ip": "192.0.2.0"}, {"ip"}),
        ({"ip": "224.0.0.9", "gateway": "0.0.0.0"}, {"ip"}),
        ({"ip": "198.51.100.7"}, {"gateway"}),
        ({"gateway": "192.0.2.7"}, {"gateway"}),
        ({"netmask": "255.0.255.0"}, {"netmask"}),
        ({"mode": "client"}, {"server_host"}),
        ({"mac": MAC.replace(" ", ":"), "netmsk": "x", "port": 0}, {"mac", "netmsk", "port"}),
        ({"ip": "127.0.0.9", "gateway": "0.0.0.0"}, {"ip"}),
        ({"unit_id": 5}, {"unit_id"}),
    ],
)
async def test_settings_are_validated_as_a_whole(fleet, given, at_fault):
    module = fleet.add(Target(LinkKind.TCP, "127.0.0.1", 502), model="EXAMPLE-IO")
    fleet.add(module.link, unit=5)
    fleet.add(Target(LinkKind.TCP, "127.0.0.9", 502))
    with pytest.raises(SettingsError) as refusal:
        plan_changes(fleet, module, CURRENT, given)
    assert refusal.value.problems.keys() == at_fault


async def test_lw_network_settings_are_only_planned(fleet, pair):
    station, module = await pair("NA8D4")
    current = await read_settings(module)
    changes = plan_changes(fleet, module, current, {"ip": "192.0.2.7", "unit_id": 1})
    assert [(change.group.name, change.old) for change in changes] == [("ip", None)]
    assert next_target(module, {"ip": "192.0.2.7"}) is None
    assert "vendor's tool" in what_next(module, changes, None) and station.device.writes == []


@pytest.mark.parametrize(
    "layout", ["{ip} {gateway} ffffff00 {mac}", "{ip} ffffff00 {gateway} {mac}"]
)
async def test_dam_mask_and_gateway_keep_their_order_and_the_mac_its_bytes(pair, layout):
    station, module = await pair("DAM-E3024")
    memory = station.device.memory
    before = bytes.fromhex(layout.format(ip="c0000207", gateway="c0000201", mac=MAC))
    memory.put("file0", 0, before)
    memory.put("file1", 0, before)
    assert await module.read(["gateway"]) == {"gateway": "192.0.2.1"}
    assert await module.read(["netmask"]) == {"netmask": "255.255.255.0"}
    await write_or_raise(module, {"gateway": "192.0.2.2"})
    after = bytes.fromhex(layout.format(ip="c0000207", gateway="c0000202", mac=MAC))
    assert [pdu for _unit, pdu in station.requests if pdu[0] == 21] == [
        bytes.fromhex("15 19 06 0001 0000 0009") + after
    ]
    assert (await read_factory_settings(module)).items() <= CURRENT.items()


@pytest.mark.parametrize("fields", ["ffffff00 ffff0000", "c0000201 00000000"])
async def test_dam_mask_that_cannot_be_told_is_neither_shown_nor_written(pair, fields):
    station, module = await pair("DAM-E3024")
    station.device.memory.put("file1", 2, bytes.fromhex(fields))
    assert await module.read(["gateway"]) == {"gateway": None}
    [outcome] = await write(module, {"ip": "127.0.0.9"})
    assert outcome.status is Status.FAILED and "cannot be told" in outcome.remark
    assert station.device.writes == []


@several_addresses
@pytest.mark.parametrize("model", ["DAM-E3024", "ME31-XAAX0440"])
async def test_a_module_is_followed_to_its_new_address(fleet, pair, model):
    station, module = await pair(model)
    fleet.connect(module)
    changes = await check_write(fleet, module, {"ip": "127.0.78.2"})
    await write_or_raise(module, {"ip": "127.0.78.2"})
    target = next_target(module, await read_settings(module))
    assert "off and on" in what_next(module, changes, target)
    await station.power_cycle()
    await follow(fleet, module, target)
    await until(lambda: module.state is State.LIVE)
    assert module.link.target == station.target == Target(LinkKind.TCP, "127.0.78.2", station.port)


async def test_another_module_at_the_new_address_is_not_taken_for_it(fleet, pair, serve):
    station, module = await pair("ME31-XAAX0440")
    other = await serve("NA8D4")
    fleet.connect(module)
    station.stop()
    task = asyncio.ensure_future(follow(fleet, module, other.target))
    await until(lambda: other.connections >= 2)
    assert not task.done() and module.link.target == station.target
    task.cancel()


@pytest.mark.parametrize("model", ["EXAMPLE-IO", "ME31-XAAX0440"])
async def test_a_module_is_followed_into_client_mode_and_back(fleet, pair, model):
    station, module = await pair(model)
    fleet.connect(module)
    served = station.target
    client = {"mode": "client", "server_host": "127.0.0.1", "server_port": free_port()}
    for changes in (client, {"mode": "server"}):
        await write_or_raise(module, changes)
        target = next_target(module, await read_settings(module))
        if target.dials_in:
            await Listener(fleet, target, fleet.connect).start()
        await station.power_cycle()
        await follow(fleet, module, target)
        assert (await module.read(["mode"]))["mode"] == changes["mode"]
    assert fleet.modules == [module] and module.link.target == served
