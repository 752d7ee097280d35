"""The settings dialog: real settings, planned ones, and following the module."""

import sys

import pytest

from loopcheck.modules.endpoint import State
from tests.support import free_port, until

second_loopback = pytest.mark.skipif(sys.platform == "darwin", reason="macOS has only 127.0.0.1")


async def open_settings(ui, module):
    await ui.select(module, double=True)
    dialog = await ui.dialog("Settings of")
    await until(lambda: not dialog.busy)


async def apply(ui):
    await ui.click("Apply…")
    return await ui.answer("Apply")


@second_loopback
async def test_a_dam_is_readdressed_followed_and_put_back(ui, serve):
    station = await serve("DAM-E3024")
    module = await ui.add(station)
    await open_settings(ui, module)
    await ui.type("ip", "127.0.0.9")
    assert "127.0.0.1  →  127.0.0.9" in await apply(ui)
    await ui.told("Switch the module off and on")
    [(table, record, words)] = station.device.writes
    assert (table, record, words[:2]) == ("file1", 0, [0x7F00, 0x0009])

    await station.power_cycle()
    await until(lambda: module.link.target.host == "127.0.0.9" and module.state is State.LIVE)
    await ui.click("Previous values")
    assert "127.0.0.9  →  127.0.0.1" in await apply(ui)
    await ui.told("Written and read back")
    assert station.device.memory["ip"] == "127.0.0.1"


async def test_factory_network_settings_are_restored(ui, serve):
    station = await serve("DAM-E3024")
    station.device.set_if_present({"netmask": "255.255.0.0", "gateway": "127.0.3.1"})
    await open_settings(ui, await ui.add(station))
    await ui.click("Factory network settings")
    await ui.told("filled in")
    await apply(ui)
    await ui.told("Written and read back")
    assert station.device.memory["netmask"] == "255.255.255.0"


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("netmask", "255.0.255.0", "not a subnet mask"),
        ("gateway", "127.9.9.9", "is not a host in"),
        ("ip", "127.0.0.255", "broadcast address"),
        ("ip", "127.0.0.77", "already in use"),
    ],
)
async def test_settings_are_validated_as_a_whole(ui, serve, name, text, cause):
    other = await serve("DAM-E3024")
    other.device.memory["ip"] = "127.0.0.77"
    await ui.add(other)
    station = await serve("ME31-XAAX0440")
    await open_settings(ui, await ui.add(station))
    field = await ui.type(name, text)
    await ui.click("Apply…")
    await ui.told(cause)
    assert field.property("tone") == "bad"
    assert station.device.writes == []


@pytest.mark.parametrize("title", ["Example", "Boiler"])
async def test_the_demo_switches_a_module_to_client_mode_and_it_dials_in(demo, title):
    module, port = demo.module(title), free_port()
    count = len(demo.workspace.fleet.modules)
    await open_settings(demo, module)
    await demo.choose("mode", "Client")
    await demo.type("server_host", "127.0.0.1")
    await demo.type("server_port", str(port))
    await apply(demo)
    await demo.told(f"dial in on port {port}")
    await demo.close()
    await demo.click("Power cycle")
    await until(lambda: module.link.target.dials_in and module.state is State.LIVE)
    await demo.told("now answers at")
    assert len(demo.workspace.fleet.modules) == count


async def test_a_password_reaches_the_module_and_nothing_else(ui, serve, home):
    station = await serve("EXAMPLE-IO")
    module = await ui.add(station)
    await open_settings(ui, module)
    await ui.type("password", "s3cr3t-word")
    ui.tab("Serial port")
    await ui.choose("parity", "Even")
    assert "s3cr3t" not in await apply(ui)
    await ui.told("Written and read back")
    assert (station.device.memory["password"], station.device.memory["parity"]) == (
        "s3cr3t-word",
        "even",
    )
    ui.workspace.keep()
    stored = b"".join(path.read_bytes() for path in home.rglob("*.json*"))
    assert b"parity" in stored
    assert b"s3cr3t" not in stored + b"".join(entry.data for entry in module.link.traffic.entries)


@second_loopback
async def test_an_lw_address_is_planned_and_the_module_is_watched_for_there(ui, serve):
    station = await serve("TA7104C")
    module = await ui.add(station)
    await open_settings(ui, module)
    await ui.told("only from its vendor's tool")
    await ui.type("ip", "127.0.0.31")
    await ui.type("netmask", "255.255.255.0")
    await ui.type("baud_rate", "19200")
    await apply(ui)
    await ui.told("enter them there")
    assert station.device.writes == [("holding", 8, [0, 19200])]
    record = ui.workspace.job.record_of(module)
    assert record.planned == {"ip": "127.0.0.31", "netmask": "255.255.255.0"}

    station.stop()  # what the vendor's tool would do
    await serve(station.device, host="127.0.0.31", port=station.port)
    await until(lambda: module.link.target.host == "127.0.0.31" and module.state is State.LIVE)
    await until(lambda: record.planned == {"netmask": "255.255.255.0"})
    await ui.type("netmask", "")
    await ui.click("Apply…")
    await until(lambda: not record.planned)
