"""Search, the listener, units behind a port, and models without a profile."""

from ipaddress import IPv4Interface

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QComboBox
from shiboken6 import isValid

from loopcheck.link.network import Adapter
from loopcheck.modules.endpoint import State
from tests.support import device, free_port, until


async def test_an_empty_window_offers_four_ways_in_and_touches_no_network(ui):
    for offer in ("Search", "Add by address", "Listen", "Try the demo"):
        assert ui.all(offer)
    assert not ui.workspace.fleet.modules
    assert not ui.workspace.connections.listeners
    await ui.click("Try the demo")
    await ui.shows("signal AI1", "mA")


async def test_a_search_fills_the_device_list(ui, serve):
    station = await serve("DAM-E3024")
    await ui.click("Search")
    await ui.type("Ranges", "127.0.0.1")
    await ui.type("Port", str(station.port), enter=True)
    await ui.told("Modules found: 1")
    assert ui.rows("Modules found") == [["02:00:00:00:00:01", "127.0.0.1", "DAM-E3024", "6.20", ""]]
    await ui.click("Search")
    await ui.told("Modules found: 1")
    [module] = ui.workspace.fleet.modules
    assert module.state is State.OFF
    await ui.click("Connect to all")
    await ui.live(module)
    assert station.device.writes == []


async def test_a_search_can_be_cancelled_and_refuses_more_than_a_16(ui):
    await ui.click("Search")
    await ui.type("Port", str(free_port()))
    await ui.type("Ranges", "127.0.0.0/8", enter=True)
    await ui.told("at most a /16")
    await ui.type("Ranges", "127.0.0.0/16", enter=True)
    await ui.click("Cancel")
    await ui.told("Cancelled")
    await ui.find("Search")


async def test_each_adapter_is_listed_and_finding_nothing_gives_advice(ui, adapters):
    class Wired(IPv4Interface):
        is_loopback = False

    adapters.insert(0, Adapter("Wired", Wired("127.0.0.1/32")))
    await ui.click("Search")
    await ui.type("Port", str(free_port()))
    assert ui.rows("Adapters") == [["Wired", "127.0.0.1/32", "127.0.0.1/32"]]
    ui.tick("Adapters", "Wired")
    await ui.click("Search")
    await ui.told("This PC has no address in these subnets")
    assert "192.168.1.250" in ui.notices()


async def test_modules_that_dial_in_get_one_entry_each_and_their_panels(ui, serve):
    port = free_port()
    await ui.click("Listen")
    await ui.type("Port", str(port))
    await ui.choose("Adapter", "Loopback (127.0.0.1)")
    await ui.click("Start listening")
    await ui.find("Stop listening")
    await ui.told(f"server 127.0.0.1, port {port}")
    first = await serve("N7282P", dial=("127.0.0.1", port))
    await serve("NA8D4", dial=("127.0.0.1", port))
    await until(lambda: [row[5] for row in ui.rows("Connections")] == ["Connected"] * 2)
    await first.dial_once()
    await until(lambda: "The module dialled in again." in [r[5] for r in ui.rows("Connections")])
    await ui.close()

    assert len(ui.workspace.fleet.modules) == 2
    await ui.live(await ui.select("N7282P"))
    await ui.click("Enable outputs")
    await ui.shows("do.2", "Off")
    await ui.click("do.2")
    await ui.shows("do.2", "On")
    assert first.device.writes == [("coil", 117, [1])]

    await ui.click("Listen")
    await ui.click("Stop listening")
    assert "N7282P: DO2" in await ui.answer("Leave them")
    await until(lambda: ui.module("NA8D4").state is State.LOST)


async def test_a_port_in_use_is_explained(ui, serve):
    taken = await serve("NA8D4")
    await ui.click("Listen")
    await ui.type("Port", str(taken.port))
    await ui.choose("Adapter", "Loopback (127.0.0.1)")
    await ui.click("Start listening")
    await ui.told("in use by another program")


@pytest.mark.parametrize("transparent", [False, True])
async def test_units_behind_the_rs485_port_open_as_modules(ui, serve, transparent):
    behind = device("TA7104C", 55)
    behind.unit = 3
    gateway = await serve("N7282P", *([] if transparent else [behind]))
    await ui.add(gateway)
    await ui.click("Settings")
    await ui.dialog("Settings of")
    ui.tab("Status")
    if transparent:
        await ui.choose("Through", "RTU over TCP")
        await ui.type("Port", str((await serve(behind, rtu=True)).port))
    await ui.type("To unit", "4")
    await until(lambda: not ui.top.busy)
    await ui.click("Scan")
    await ui.told("Number of units found")
    assert ["3", "TA7104C", "55", "1.2"] in [row[:4] for row in ui.rows("Units that answer")]
    await ui.click("Open as modules")
    await ui.close()
    assert len(ui.workspace.fleet.modules) == 2
    await ui.select("TA7104C")
    await ui.shows("signal AI1", "12.000 mA")


async def test_an_unknown_lw_model_gets_a_locked_panel_and_can_be_saved_as_a_profile(
    ui, serve, home
):
    station = await serve("N7282P")
    station.device.memory["model_name"] = "N7999X"
    station.device.set_input(2, True)
    module = await ui.add(station)
    await ui.shows("di.2", "On")
    await ui.type("register_138.1", "5", enter=True)
    await ui.told("Outputs are locked")
    assert station.device.writes == []

    await ui.click("Save as profile…")
    await ui.dialog("Profile editor")
    await ui.click("Save")
    await until(lambda: module.description is None)
    assert (home / "profiles" / "N7999X.toml").exists()
    assert module.profile is ui.workspace.catalogue.get("N7999X")


async def test_a_module_without_identity_registers_needs_its_model_chosen(ui, serve):
    station = await serve("NA8D4")
    station.device.memory.missing = {("holding", address) for address in range(100)}
    await ui.add(station)
    await ui.click("Choose the model…")
    await ui.find("Models")
    ui.select_row("Models", "NA8D4")
    await ui.click("Use this model")
    await ui.shows("signal AI1", "12.000 mA")


async def test_the_context_menu_connects_and_disconnects(ui, serve):
    module = await ui.add(await serve("NA8D4"))
    for text, state in (("Disconnect", State.OFF), ("Connect", State.LIVE)):
        ui.window.devices.view.customContextMenuRequested.emit(QPoint(20, 20))
        menu = ui.window.menus.context
        assert menu.isVisible()
        [action] = [action for action in menu.actions() if action.text() == text]
        menu.hide()
        action.trigger()
        await until(lambda state=state: module.state is state)


async def test_adding_refuses_a_bad_address_and_a_duplicate_and_explains_a_refusal(ui):
    target = f"127.0.0.1:{free_port()}"
    await ui.click("Add by address")
    await ui.type("Address", "127.0.0.300", enter=True)
    await ui.told("neither an IP address nor a host name")
    await ui.type("Address", target, enter=True)
    await ui.told("a PLC may hold it")
    await ui.click("Add by address")
    await ui.type("Address", target, enter=True)
    await ui.told("already in the list")


async def test_a_serial_port_that_cannot_be_opened_is_explained(ui, tmp_path):
    await ui.click("Add by address")
    await ui.choose("Connection", "Serial port")
    (await ui.find("Serial port", QComboBox)).setCurrentText(str(tmp_path / "port"))
    await ui.choose("Frame", "8E1")
    await ui.click("Connect")
    await ui.told("Cannot open the serial port")
    assert str(ui.workspace.fleet.modules[0].link.target).endswith("port?baud=9600&parity=E")


async def test_the_filter_narrows_the_list(demo):
    await demo.type("Filter", "n7282p gate")
    view = demo.window.devices.view
    shown = [row for at, row in enumerate(demo.window.devices.rows) if not view.isRowHidden(at)]
    assert shown == [None, "Yard", demo.module("Remote gate")]


async def test_closing_the_dialog_during_a_search_is_quiet(ui, logged_errors):
    await ui.click("Search")
    await ui.type("Port", str(free_port()))
    await ui.type("Ranges", "127.0.0.0/16", enter=True)
    progress, dialog = await ui.find("Progress"), ui.top
    await until(lambda: progress.value() > 300)
    await ui.close()
    await until(lambda: not isValid(dialog))
    assert logged_errors == []


@pytest.mark.parametrize(("kind", "rtu"), [("Modbus over UDP", False), ("RTU over UDP", True)])
async def test_a_module_over_udp_is_added_and_switched(ui, serve, kind, rtu):
    station = await serve("N7282P", udp=True, rtu=rtu)
    await ui.click("Add by address")
    await ui.choose("Connection", kind)
    await ui.type("Address", f"127.0.0.1:{station.port}")
    await ui.click("Connect")
    await ui.live(ui.workspace.fleet.modules[0])
    await ui.click("Enable outputs")
    await ui.shows("do.2", "Off")
    await ui.click("do.2")
    await ui.shows("do.2", "On")
    assert station.device.writes == [("coil", 117, [1])]
    await ui.menu("Name and connection…")
    assert (await ui.find("Connection", QComboBox)).currentText() == kind


async def test_the_listener_shows_a_port_that_sends_over_udp(ui, serve):
    port = free_port()
    await ui.click("Listen")
    await ui.type("Port", str(port))
    await ui.choose("Adapter", "Loopback (127.0.0.1)")
    await ui.click("Start listening")
    await serve("NA8D4", udp=True, rtu=True, dial=("127.0.0.1", port))
    expected = [["127.0.0.1", f"UDP {port}", "NA8D4", "1", "Connected"]]
    await until(lambda: [row[1:] for row in ui.rows("Connections")] == expected, 60)
