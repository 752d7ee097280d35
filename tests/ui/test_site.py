"""The view of the whole site."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit

from loopcheck.simulator.faults import Fault
from loopcheck.site.attempts import Check
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import Tag
from loopcheck.ui import sounds
from tests.support import device, until
from tests.support.field import ready


@pytest.fixture(autouse=True)
def heard(monkeypatch):
    monkeypatch.setattr(sounds, "play", (played := []).append)
    return played


@pytest.mark.real_time
async def test_the_demos_crossed_wires_are_found_from_the_keyboard(demo, heard):
    walk = demo.workspace.walk
    await demo.menu("Overview")
    await demo.menu("Loop check")
    await demo.key("F9")
    await ready(demo.workspace)
    await demo.shows("Expected point", "ZS-212")
    await demo.shows("Description", "Doors DI2 · JB-02 X1:1 · cable W-212")
    await demo.click("Operate ZS-212")
    await demo.shows("Detail", "ZS-213 (Doors DI3 · JB-02 X1:3 · cable W-213) moved instead.")
    await demo.key("F11")
    await demo.shows("Expected point", "ZS-213")
    await demo.key("F4")
    await ready(demo.workspace)
    await demo.click("Operate HS-215")
    await demo.shows("Last result", "✓ HS-215")
    assert heard == ["trouble", "step", "pass"]
    await demo.key("Ctrl+Right")
    await demo.key("Ctrl+Right")
    await demo.shows("Expected point", "XY-221")
    await demo.key("Ctrl+D")  # not before the outputs are enabled
    await demo.key("Ctrl+U")
    assert not demo.device("Doors").writes
    await demo.key("Ctrl+D")
    await demo.shows("Instruction", "Did the right thing move?")
    await demo.key("F6")
    await demo.key("Esc")
    await until(lambda: demo.device("Doors").writes == [("coil", 116, [1]), ("coil", 116, [0])])
    await demo.told("The check has ended. Passed: 2. Failed: 1. Skipped: 1.")
    assert not walk.trial and not demo.module("Doors").gate.is_open

    await demo.menu("Overview")
    await until(lambda: len(demo.cells("Needs attention")) == 1)
    assert [row[:3] for row in demo.cells("Needs attention")] == [["Doors", "DI2", "Crossed wires"]]
    demo.click_cell("Needs attention", 0, 0)
    assert demo.window.site_view.check.table.current.name == "ZS-212"


async def start_at(demo, words):
    await demo.menu("Overview")
    await demo.menu("Loop check")
    await demo.type("Find", words)
    await demo.click("Start")


async def test_the_demos_valve_is_checked_by_one_stroke(demo):
    await start_at(demo, "xv-217")
    for instruction, control in (("Open the valve.", "Open it"), ("Close the valve.", "Close it")):
        await demo.shows("Instruction", instruction)
        await demo.click(control)
    await demo.told("Passed: 2.")
    assert all(
        "The valve opens in 3.0 s.  The valve closes in 3.0 s." in row[-1]
        for row in demo.cells("Loop check")
    )


@pytest.mark.parametrize(
    ("tag", "top", "result"),
    [
        ("PT-101", "10.00 bar", "Pass"),
        ("LT-102", "4.00 m", "Out of tolerance"),
        ("FT-103", "120.00 m³/h", "Reversed"),
    ],
)
async def test_the_demos_transmitters_are_asked_for_one_point_at_a_time(demo, tag, top, result):
    await start_at(demo, tag)
    for step, signal in (("1 of 3: apply 4 mA", 4), ("2 of 3: apply 12", 12), (top, 20)):
        await demo.shows("Instruction", step, timeout=30)
        await demo.click(f"{signal} mA")
    await until(lambda: result in demo.cells("Loop check")[0][5], 30)


async def test_the_demos_nc_contact_fails_once_the_process_is_ruled_out(demo):
    await start_at(demo, "jb-01 lsl")
    await demo.shows("Detail", "Listed as NC")
    await demo.click("Operate LSL-113")
    await demo.click("No, it is the wrong way round")
    await demo.shows("Instruction", "✗ NO and NC mixed up")


async def test_a_meter_reading_that_is_typed_is_not_dropped(ui, serve):
    module = await ui.add(await serve("Waveshare-AO-8CH"), model="Waveshare-AO-8CH")
    await ui.check("AO1")
    await ui.key("Ctrl+U")
    for step, shown in (("0%", "0.01"), ("50%", "10.02"), ("100%", "twenty")):
        await ui.click(step)
        await until(lambda step=step: ui.workspace.walk.trial.percent == int(step[:-1]))
        ui.window.refresh()
        await ui.type("Meter", shown)
    await ui.click("Pass")
    await ui.told("twenty")
    await ui.type("Meter", "19.99")
    await ui.click("Pass")
    readings = ui.workspace.job.record_of(module).checks["AO1"].readings
    assert [one.measured for one in readings] == [0.01, 10.02, 19.99]


async def test_a_pass_for_an_output_that_was_not_driven_is_asked_about(demo):
    await start_at(demo, "xy-221")
    await demo.click("Pass")
    await demo.told("This output has not been seen to move.")
    await demo.click("Pass it anyway")
    await until(lambda: demo.cells("Loop check")[0][5:] == ["✓ Pass", "Set by hand"])


async def test_an_analog_step_that_failed_is_the_one_that_is_tried_again(ui, serve):
    station = await serve("ADAM-6224")
    await ui.add(station)
    await ui.menu("Overview")
    await ui.menu("Loop check")
    await ui.choose("Kind", "AO")
    await ui.key("F9")
    await ui.key("F8")
    station.conditions.inject(Fault.BUSY, on_write=True)
    await ui.key("Ctrl+D")
    await ui.told("busy")
    await ui.key("Ctrl+D")
    await ui.shows("Instruction", "It was there already")
    assert [write[1:] for write in station.device.writes] == [(0, [0])]


async def test_a_swap_and_a_point_left_untested_are_told(demo):
    await demo.menu("Overview")
    await demo.menu("Loop check")
    await demo.key("F9")
    await ready(demo.workspace)
    await demo.click("Operate ZS-212")
    await demo.click("Swap the two tags")
    await demo.told("ZS-212 and ZS-213 have changed places")
    for step in ("Next point", "Next point", "Stop"):
        await demo.click(step)
    await demo.told("Left untested: 2.")


@pytest.mark.parametrize("stopped", [False, True])
async def test_enter_in_the_note_passes_a_failure_only_while_a_reason_is_asked_for(demo, stopped):
    await demo.menu("Overview")
    await demo.menu("Loop check")
    await demo.key("F9")
    await ready(demo.workspace)
    point = demo.workspace.walk.trial.point
    await demo.click("Operate ZS-212")
    await demo.shows("Detail", "moved instead")
    await demo.key("F6")
    await demo.told("Enter then passes it")
    if stopped:
        await demo.key("Esc")
    await demo.type("Note", "see drawing 7", enter=True)
    assert (point.check.result, point.check.notes) == (
        "fail" if stopped else "pass",
        "see drawing 7",
    )


async def test_points_are_found_sorted_and_named_in_place(demo):
    await demo.menu("Find a point")
    await demo.type("Find", "PRESSURE pump discharge")
    await until(lambda: demo.cells("Points")[0][5].endswith(" bar"))
    assert [row[:3] for row in demo.cells("Points")] == [["Pump room", "AI1", "PT-101"]]
    await demo.type("Find", "doors di4")
    table = await demo.find("Points")
    QTest.keyClick(table, Qt.Key.Key_Return)
    editor = table.findChild(QLineEdit)
    QTest.keyClicks(editor, "<b>A-7")
    QTest.keyClick(editor, Qt.Key.Key_Return)
    record = demo.workspace.job.record_of(demo.module("Doors"))
    await until(lambda: record.tags.get("DI4") == Tag(tag="<b>A-7"))
    await demo.type("Find", "")
    table.horizontalHeader().setSortIndicator(2, Qt.SortOrder.AscendingOrder)
    assert [row[2] for row in demo.cells("Points")[:2]] == ["<b>A-7", "FT-103"]


async def test_a_search_goes_to_the_very_tag_and_the_other_channels_become_spares(ui, serve):
    module = await ui.add(await serve("N7282P"))
    for channel, tag in (("DI1", "ZS-30"), ("DI2", "ZS-3")):
        ui.workspace.set_tag(module, channel, Tag(tag=tag))
    await ui.menu("Find a point")
    await ui.type("Find", "zs-3")
    assert len(ui.cells("Points")) == 2 and ui.window.site_view.points.table.current.name == "ZS-3"
    await ui.menu("Mark spare channels…")
    assert "site has 8 of them" in await ui.answer("Mark as spare")
    await until(lambda: "0 of 2 checked" in ui.window.site_view.counts.text())


async def test_only_what_is_shown_is_polled_fast_and_the_last_change_is_named(ui, serve):
    stations = [await serve("N7282P") for _station in range(5)]
    modules = [await ui.add(station, f"RIO-{9 + n}") for n, station in enumerate(stations)]
    assert ui.window.devices.rows == [None, *modules]
    assert [module.poll_interval_s for module in modules] == [2, 2, 2, 2, 0.1]
    await ui.menu("Find a point")
    await ui.type("Find", "RIO-10")
    await until(lambda: [module.poll_interval_s for module in modules] == [2, 0.2, 2, 2, 2])
    stations[3].device.set_input(6, True)
    changed = await ui.find("Changed last")
    await until(lambda: "RIO-12 DI6" in changed.text())
    await ui.click("Show it")
    assert ui.window.site_view.points.table.current.where == "RIO-12 DI6"


async def test_an_area_folds_and_a_link_opens_it_again(demo):
    devices = demo.window.devices
    devices.select("Pump house")
    QTest.keyClick(devices.view, Qt.Key.Key_Left)
    hidden = devices.rows.index(tank := demo.module("Tank 2"))
    assert (
        devices.view.isRowHidden(hidden)
        and "3 of 3 connected" in demo.window.site_view.counts.text()
    )
    demo.workspace.demo.behind(tank)[0].unplugged = True
    await until(lambda: demo.cells("Needs attention"))
    demo.click_cell("Needs attention", 0, 3)
    assert demo.window.view.module is tank and not devices.view.isRowHidden(hidden)


async def test_a_replacement_is_offered_its_predecessors_settings(ui, serve):
    station = await serve("TA7104C")
    station.device.memory["filter.2"] = 8
    module = await ui.add(station)
    await until(lambda: ui.workspace.job.record_of(module).settings)
    station.devices[0] = device("TA7104C", 999)
    await station.power_cycle()
    await ui.click("Accept this module")
    await ui.click("Take its settings…")
    await ui.click("Write the differences")
    await ui.told("Modules done: 1")
    assert station.device.memory["filter.2"] == 8 and len(station.device.writes) == 1
    await ui.close()
    await until(lambda: not ui.notices())


async def test_the_tags_ranges_are_sent_to_the_modules_that_scale(ui, serve):
    station, other = await serve("TA7104C"), await serve("NA8D4")
    for one in (station, other):
        ui.workspace.set_tag(await ui.add(one), "AI2", Tag(tag="PT-2", min=-1, max=16))
    await ui.menu("Send the tags' ranges…")
    await ui.click("Write the differences")
    await ui.told("Modules done: 1. Failed: 0.")
    assert (station.device.memory["value_min.2"], station.device.memory["value_max.2"]) == (-1, 16)
    assert not other.device.writes


async def test_a_conflict_with_a_second_laptop_is_shown_and_chosen(launch, tmp_path):
    for name, result in (("ours", "pass"), ("theirs", "fail")):
        record = SiteModule(name="A", target="127.0.0.1:1", model="N7282P")
        record.add_check("DI1", Check(result=result, by=name))
        Site(modules=[record]).save(tmp_path / f"{name}.loopcheck")
    ui = await launch(tmp_path / "ours.loopcheck")
    await ui.menu("Merge results…")
    await ui.pick(tmp_path / "theirs.loopcheck")
    await ui.dialog("Merge results")
    assert ui.rows("Conflicts")[0][3] == "The other copy"
    ui.select_row("Conflicts", "A  DI1")
    await ui.click("Use this site's")
    [record] = ui.workspace.job.site.modules
    await until(lambda: record.current_check("DI1").by == "ours")
    assert {check.by for check in record.attempts("DI1")} == {"ours", "theirs"}


def test_the_sounds_differ():
    files = {sounds.wav_of(sound) for sound in ("step", "pass", "trouble")}
    assert len(files) == 3 and all(content.startswith(b"RIFF") for content in files)


async def test_the_detail_has_room_for_two_lines_of_chinese(demo):
    await start_at(demo, "zs-212")
    detail = await demo.find("Detail")
    detail.setText("动作的是 ZS-213。\n请再操作一次。")
    assert detail.heightForWidth(detail.width()) <= detail.height()


async def test_enter_during_a_check_drops_none_of_its_points(demo):
    walk = demo.workspace.walk
    await start_at(demo, "doors")
    await demo.key("Ctrl+Right")
    trial, coming, entered = walk.trial, list(walk.coming), dict(walk.entered)
    await demo.key("Return")
    assert (walk.trial, list(walk.coming), walk.entered) == (trial, coming, entered)
