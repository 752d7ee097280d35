"""A hasty user at a slow or broken link."""

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from loopcheck.link.options import LinkOptions
from loopcheck.modules.endpoint import State
from loopcheck.simulator.faults import Fault
from tests.support import until


def slow_down(station, late_s=0.1):
    station.conditions.late_s = late_s
    station.conditions.chooser = lambda pdu: Fault.LATE


async def test_clicks_into_a_pulled_cable_do_not_land_when_it_is_back(ui, serve):
    station = await serve("DAM-E3024")
    module = await ui.add(station)
    module.options = LinkOptions(timeout_s=0.2)
    await ui.click("Enable outputs")
    switches = [await ui.shows(f"do.{channel}", "Off") for channel in (1, 2, 3)]
    station.unplugged = True
    for channel in (1, 2, 3):
        await ui.click(f"do.{channel}")
    assert {switch.property("tone") for switch in switches} == {"pending"}
    await until(lambda: module.state is State.LOST)
    station.unplugged = False
    await until(lambda: {switch.property("tone") for switch in switches} == {"bad"})
    await ui.live(module)
    assert station.device.writes == []


async def test_a_failure_is_told_even_if_its_panel_has_gone(ui, serve):
    station = await serve("TA7104C")
    other = await ui.add(await serve("NA8D4"))
    await ui.add(station, "Tank")
    ui.tab("Configure")
    slow_down(station)
    station.conditions.inject(Fault.IGNORED_WRITE)
    await ui.type("filter.1", "8", enter=True)
    await ui.select(other)
    await ui.told("Tank: AI1 Filter: 8 was written, but the module reads 0")


async def test_typing_on_during_a_write_is_kept_and_shown_as_unwritten(ui, serve):
    station = await serve("TA7104C")
    await ui.add(station)
    ui.tab("Configure")
    slow_down(station)
    await ui.type("filter.1", "500", enter=True)
    field = await ui.type("filter.1", "50", enter=True)
    await until(lambda: field.property("tone") == "warn")
    assert (field.text(), station.device.memory["filter.1"]) == ("50", 500)


async def test_leaving_the_tab_while_a_relay_is_being_switched_puts_it_back(ui, serve):
    station = await serve("N7282P")
    await ui.add(station)
    await ui.click("Enable outputs")
    await ui.check("DO1")
    slow_down(station)
    await ui.click("Drive it")
    await until(lambda: station.device.writes)
    ui.tab("Test")
    await until(lambda: station.device.writes == [("coil", 116, [1]), ("coil", 116, [0])])


async def test_a_double_click_passes_one_channel(ui, serve):
    await ui.add(await serve("N7282P"))
    ui.tab("Loop check")
    await ui.click("Pass")
    button = await ui.find("Pass")
    QTest.mouseDClick(button, Qt.MouseButton.LeftButton)
    QTest.mouseRelease(button, Qt.MouseButton.LeftButton)
    assert [*ui.workspace.job.site.modules[0].checks] == ["DI1"]


async def test_closing_the_settings_during_their_write_still_follows_the_module(ui, serve):
    station = await serve("DAM-E3024")
    module = await ui.add(station)
    await ui.click("Settings")
    await ui.type("ip", "127.0.0.9")
    slow_down(station)
    await ui.click("Apply…")
    await ui.answer("Apply")
    await until(lambda: station.device.writes)
    await ui.close()
    await ui.told("Watching for it at 127.0.0.9")
    assert module in ui.workspace.connections.following


async def test_the_trend_follows_a_new_tag_range(demo):
    await demo.select("Pump room")
    demo.device("Pump room").set_signal(1, 12)
    demo.tab("Trend")
    await demo.find("Statistics")
    demo.tick("Channels", "AI1 Value  PT-101")
    await until(lambda: demo.rows("Statistics")[-1][1].startswith("5.0"))
    demo.tab("Test")
    await demo.click("tag AI1")
    await demo.type("Max", "16", enter=True)
    demo.tab("Trend")
    await until(lambda: demo.rows("Statistics")[-1][1].startswith("8.0"))


async def test_correcting_one_units_address_leaves_the_others(demo):
    doors = demo.module("Doors")
    behind = demo.workspace.connections.add(doors.link, unit=5)
    await demo.select(behind)
    await demo.menu("Name and connection…")
    await demo.type("Address", "127.0.0.1:1", enter=True)
    assert behind.link.target.port == 1
    assert doors.link.is_open


async def test_quitting_asks_when_the_job_could_not_be_kept(ui, serve, home):
    await ui.add(await serve("NA8D4"))
    (home / "working-copy-1.json").unlink(missing_ok=True)
    (home / "working-copy-1.json").mkdir()
    ui.window.close()
    assert "Save the changes" in await ui.answer("Cancel")
    assert not ui.running.done()


async def test_stopping_a_copy_says_which_modules_are_unfinished(ui, serve):
    source, target = await serve("TA7104C"), await serve("TA7104C")
    source.device.set_if_present({"filter.1": 8, "int_multiplier": 10})
    await ui.add(target)
    await ui.add(source)
    await ui.menu("Copy settings to other modules…")
    await ui.click("Tick all")
    await ui.click("Compare")
    slow_down(target)
    await ui.click("Write the differences")
    await until(lambda: target.device.writes)
    await ui.click("Stop")
    await until(lambda: not ui.top.busy)
    assert ui.rows("Modules")[0][3] == "Not finished: compare again."
    await ui.click("Compare")
    await until(lambda: ui.rows("Modules")[0][3] == "No differences.")


async def test_an_adopted_unit_0_is_warned_of_until_it_is_typed(ui, serve):
    station = await serve("N7282P")
    station.device.unit = 0
    module = await ui.add(station)
    await ui.told("A gateway may pass a write to unit 0 on")
    await ui.menu("Name and connection…")
    await ui.click("OK")
    await ui.told("A gateway may pass a write to unit 0 on")
    await ui.menu("Name and connection…")
    await ui.type("Unit id", "0")
    await ui.click("OK")
    await ui.live(module)
    assert "unit 0" not in ui.notices()


async def test_a_lost_first_request_leaves_the_window_at_unit_1(ui, serve):
    station = await serve("DAM-E3024")  # it reports no unit id of its own
    station.conditions.answers_any_unit, station.conditions.deaf_at_first_s = True, 0.5
    assert (await ui.add(station)).unit == 1


async def test_a_longer_timeout_brings_a_slow_block_back(ui, serve):
    station = await serve("NA8D4")
    station.conditions.late_s = 1.3
    station.conditions.chooser = lambda pdu: Fault.LATE if pdu[2] >= 100 else None
    await ui.click("Add by address")
    await ui.type("Address", str(station.target))
    await ui.click("Connect")
    [module] = ui.workspace.fleet.modules
    await until(lambda: "Raise the timeout" in module.sample("current.1").reason, 120)
    await ui.menu("Name and connection…")
    await ui.type("Timeout (s)", "2")
    await ui.click("OK")
    await until(lambda: module.values.get("current.1") == 12, 120)
