"""Outputs that are left switched, values that are typed, and the demo's RS485 line."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from loopcheck.modules.endpoint import State
from loopcheck.simulator.faults import Fault
from tests.support import until


async def switch_on(ui, station):
    module = await ui.add(station, "Gate")
    await ui.click("Enable outputs")
    await ui.shows("do.2", "Off")
    await ui.click("do.2")
    await ui.shows("do.2", "On")
    return module


@pytest.mark.parametrize("way_out", ["disconnect", "quit"])
@pytest.mark.parametrize(("answer", "left_on"), [("Put them back", False), ("Leave them", True)])
async def test_leaving_lists_what_is_left_on(ui, serve, way_out, answer, left_on):
    station = await serve("N7282P")
    module = await switch_on(ui, station)
    await until(lambda: "DO2 switched" in ui.list_text(module))
    if way_out == "quit":
        ui.window.close()
    else:
        await ui.click("Disconnect")
    await until(lambda: ui.top is not ui.window)
    assert "Gate: DO2" in ui.top.text()
    await ui.click(answer)
    await until(lambda: module.state is State.OFF)
    assert station.device.memory["do.2"] is left_on
    assert bool(ui.workspace.job.update_record(module).switched) is left_on


async def test_cancelling_that_question_changes_nothing(ui, serve):
    station = await serve("N7282P")
    module = await switch_on(ui, station)
    await ui.click("Disconnect")
    await ui.answer("Cancel")
    assert module.state is State.LIVE and len(station.device.writes) == 1


async def test_a_raw_write_goes_to_the_selected_row(ui, serve):
    station = await serve("DAM-E3024")
    await ui.add(station)
    ui.tab("Registers")
    await ui.choose("Table", "Holding registers")
    await ui.type("Count", "8", enter=True)
    await until(lambda: len(ui.rows("Registers")) == 8)
    ui.select_row("Registers", "5")
    await ui.type("Values", "77")
    await ui.click("Write at 5")
    await ui.told("Outputs are locked")
    await ui.click("Enable outputs")
    assert "locked" not in ui.notices()
    await ui.click("Write at 5")
    await ui.told("Written and read back")
    await ui.type("Address", "2")
    await ui.click("Write at 2")
    await until(lambda: station.device.writes == [("holding", 5, [77]), ("holding", 2, [77])])


async def test_enter_writes_every_typed_setting(ui, serve):
    station = await serve("TA7104C")
    await ui.add(station)
    ui.tab("Configure")
    QTest.keyClick(await ui.type("value_min.1", "-50"), Qt.Key.Key_Tab)
    await ui.type("value_max.1", "150", enter=True)
    await until(lambda: len(station.device.writes) == 2)
    assert [station.device.memory[f"value_{end}.1"] for end in ("min", "max")] == [-50, 150]


async def test_a_typed_value_is_mentioned_and_kept_when_its_module_is_left(ui, serve):
    station, other = await serve("TA7104C"), await ui.add(await serve("NA8D4"))
    tank = await ui.add(station, "Tank")
    ui.tab("Configure")
    await ui.type("value_min.1", "-50")
    await ui.select(other)
    await ui.told("Tank: typed but not written yet: AI1 Minimum")
    await ui.select(tank)
    assert (await ui.find("value_min.1")).text() == "-50" and "not written" not in ui.notices()
    ui.window.close()
    assert "typed but not written" in await ui.answer("Cancel")
    assert station.device.writes == []


async def test_disabled_counters_say_so(ui, serve):
    station = await serve("DAM-E3024")
    station.device.memory["count_enable.2"] = True
    await ui.add(station)
    await ui.shows("count.1", "disabled")
    await ui.shows("count.2", "0")


async def test_a_refused_feed_is_told_whatever_is_on_screen(ui, serve):
    station, other = await serve("DAM-E3024"), await ui.add(await serve("NA8D4"))
    await ui.add(station, "Belt")
    await ui.click("Enable outputs")
    await ui.click("watchdog_feed")
    await ui.select(other)
    station.conditions.chooser = lambda pdu: Fault.BUSY if pdu[0] == 6 else None
    await ui.told("Belt: The watchdog is not being fed")


async def test_the_demos_rs485_line_has_a_second_master_an_echo_and_a_neighbour(demo):
    line = await demo.select("RS485 line")
    await demo.click("Echoing adapter")
    await until(lambda: line.link.bus.echoes)
    await demo.click("Shared bus")
    await demo.live(demo.module("RS485 neighbour"))
    await demo.click("Second master")
    await demo.told("Another master")
    await demo.click("Enable outputs")
    await demo.shows("do.1", "Off")
    assert demo.module("RS485 neighbour").link is line.link
