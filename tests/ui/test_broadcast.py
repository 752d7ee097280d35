"""Search by broadcast and Set address, with the window inside a network namespace."""

import pytest
from PySide6.QtWidgets import QLineEdit

from loopcheck.link.kinds import LinkKind
from loopcheck.link.target import Target
from loopcheck.modules.endpoint import State
from tests.support import until
from tests.support.cable import FOREIGN
from tests.support.responders.advantech import AdvantechResponder
from tests.support.responders.pusr import PusrResponder
from tests.support.responders.zlan import ZlanResponder

MAC, OTHER = "02:00:00:00:00:0A", "02:00:00:00:00:0B"
OLD, NEW = "10.213.0.20", "10.213.0.50"


@pytest.fixture(autouse=True)
def adapters(cable):
    """The window is shown the namespace's own adapters."""
    cable.allow(NEW)


async def search(ui):
    await ui.click("Search")
    await ui.dialog("Search for modules")
    ui.tab("By broadcast")
    await ui.choose("Adapter", "wire (10.213.0.1/24)")
    await ui.click("Search")
    await ui.told("Modules found")


async def set_address(ui, address, mac=MAC):
    if mac:
        ui.select_row("Modules found", mac)
    await ui.click("Set address…")
    await ui.dialog("Set address")
    await ui.type("IP address", address)


async def type_after_refusal(ui, name, text):
    field = await ui.find(name, QLineEdit)
    await until(lambda: not field.isReadOnly())
    return await ui.type(name, text)


async def test_a_module_in_another_subnet_is_found_addressed_connected_and_tested(ui, cable):
    board = cable.plug(ZlanResponder, MAC, model="N7282P", port=4196, rtu=True)
    twin = cable.plug(ZlanResponder, OTHER)
    cable.plug(AdvantechResponder, "02:00:00:00:00:0C", "10.213.9.1")
    await search(ui)
    shared = "Its address is shared. Set its address."
    assert ui.rows("Modules found")[:2] == [
        [mac, FOREIGN, "ZLAN", "WSDEV0001", shared] for mac in (MAC, OTHER)
    ]
    assert not ui.workspace.fleet.modules
    ui.select_row("Modules found", "02:00:00:00:00:0C")
    assert not (await ui.find("Set address…")).isEnabled()

    await set_address(ui, NEW)
    await ui.click("Apply…")
    await ui.answer("Cancel")
    assert board.restarts == 0
    await ui.click("Apply…")
    assert f"IP address: {FOREIGN} → {NEW}" in await ui.answer("Apply")
    await ui.told(f"now has the address {NEW}. It is in the module list.")
    assert (board.restarts, twin.restarts) == (1, 0)
    assert [row[4] for row in ui.rows("Modules found")[:2]] == [
        "It is in the module list.",
        "In another subnet. Set its address.",
    ]

    await ui.click("Connect to all")
    [module] = ui.workspace.fleet.modules
    await ui.live(module)
    assert (module.address, module.model) == (f"rtu+tcp://{NEW}:4196", "N7282P")
    await ui.select(module)
    await ui.click("Enable outputs")
    await ui.click("do.1")
    await until(lambda: board.station.device.memory["do.1"])


async def test_nothing_is_broadcast_until_an_adapter_is_chosen(ui, cable):
    board = cable.plug(ZlanResponder, MAC)
    await ui.click("Search")
    await ui.dialog("Search for modules")
    ui.tab("By broadcast")
    await ui.click("Search")
    await ui.told("Choose the adapter")
    assert board.requests == []


async def test_modules_on_one_local_address_are_not_asked_over_modbus(ui, cable):
    board = cable.plug(ZlanResponder, MAC, OLD, model="NA8D4")
    cable.plug(ZlanResponder, OTHER, OLD)
    cable.plug(PusrResponder, "02:00:00:00:00:0C", NEW)
    await search(ui)
    assert board.station.connections == 0 and not ui.workspace.fleet.modules
    assert f"No Modbus answer at {NEW}:502" in ui.rows("Modules found")[2][4]


async def test_a_changed_password_is_asked_for_and_stays_hidden(ui, cable):
    cable.plug(PusrResponder, MAC, model="NA8D4").settings[43:49] = b"s3cr3t"
    await search(ui)
    await set_address(ui, NEW)
    await ui.click("Apply…")
    await ui.told("refused the user name or password")
    field = await type_after_refusal(ui, "Password", "s3cr3t")
    assert field.echoMode() == QLineEdit.EchoMode.Password
    await ui.click("Apply…")
    question = await ui.answer("Apply")
    await ui.told("It is in the module list")
    assert "s3cr3t" not in f"{question} {ui.workspace.fleet.events.recent}"


async def test_a_listed_module_is_addressed_from_its_settings_and_keeps_its_entry(ui, cable):
    board = cable.plug(ZlanResponder, MAC, OLD, model="N7282P", port=4196, rtu=True)
    module = await ui.add(board.station, "Doors")
    await ui.click("Enable outputs")
    await ui.click("Settings")
    await ui.click("Set address…")
    await ui.dialog("Search for modules")
    assert board.requests == []
    await ui.click("Search")
    await ui.told("In the module list: 1")
    await set_address(ui, NEW, mac=None)
    await ui.click("Apply…")
    await ui.answer("Apply")
    await ui.told("now has the address")
    await ui.close()
    await until(lambda: module.state is State.LIVE and module.link.is_open)
    assert ui.workspace.fleet.modules == [module] and not module.gate.is_open
    assert (module.name, module.address) == ("Doors", f"rtu+tcp://{NEW}:4196")

    await set_address(ui, OLD, mac=None)  # now that it is known, with no search
    await ui.click("Apply…")
    await ui.answer("Apply")
    await ui.told(f"now has the address {OLD}")
    assert module.link.host == OLD


async def test_the_address_of_a_listed_module_is_given_only_to_its_replacement(ui, cable):
    cable.plug(ZlanResponder, MAC)
    holder = cable.plug(ZlanResponder, OTHER, OLD, model="DAM-E3024")
    holder.answer = lambda request: []
    await ui.add(holder.station, "Conveyor")
    await ui.click("Settings")
    await ui.dialog("Settings of")
    assert not ui.all("Set address…")  # it has an address setting of its own
    await ui.close()
    ui.workspace.connections.add(Target(LinkKind.TCP, NEW, 502)).name = "Broken"
    await search(ui)
    await set_address(ui, OLD)
    await ui.click("Apply…")
    await ui.told("already in use by Conveyor")
    await type_after_refusal(ui, "IP address", NEW)
    await ui.click("Apply…")
    assert f"Broken is listed at {NEW}" in await ui.answer("Cancel")


async def test_closing_the_dialog_does_not_lose_a_module_that_is_restarting(ui, cable):
    board = cable.plug(ZlanResponder, MAC, OLD, model="N7282P")
    await search(ui)
    [module] = ui.workspace.fleet.modules
    await set_address(ui, NEW)
    await ui.click("Apply…")
    await ui.answer("Apply")
    await until(lambda: board.restarts)
    await ui.close()
    await ui.close()
    await ui.told(f"now has the address {NEW}")
    assert ui.workspace.fleet.modules == [module] and module.link.host == NEW
