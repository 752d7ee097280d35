"""The view of the whole site."""

import pytest
from openpyxl import load_workbook
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit

from loopcheck.modules.endpoint import State
from loopcheck.simulator.faults import Fault
from loopcheck.site.attempts import Check
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import Tag
from loopcheck.ui import sounds
from tests.support import device, until
from tests.support.field import apply, press, ready

MIX = ("N7282P", "DAM-E3024", "NA8D4", "ME31-AAAX2240", "ADAM-6060", "ioLogik-E1212")


@pytest.fixture(autouse=True)
def heard(monkeypatch):
    monkeypatch.setattr(sounds, "play", (played := []).append)
    return played


async def test_the_demos_fault_is_found_from_the_keyboard(demo, heard):
    walk = demo.workspace.walk
    await demo.menu("Overview")
    await demo.menu("Loop check")
    await demo.key("F9")
    await ready(walk)
    await demo.shows("Expected point", "ZS-212")
    await demo.click("Operate ZS-212")
    await demo.shows("Detail", "ZS-213 (Doors DI3) changed instead.")
    await demo.key("F11")
    await demo.shows("Expected point", "ZS-213")
    await demo.key("F4")
    await ready(walk)
    await demo.click("Operate HS-215")
    await demo.shows("Last result", "✓ HS-215")
    assert heard == ["trouble", "step", "pass"]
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


async def test_an_analog_step_that_failed_is_the_one_that_is_tried_again(ui, serve):
    station = await serve("ADAM-6224")
    await ui.add(station)
    await ui.menu("Overview")
    await ui.menu("Loop check")
    await ui.choose("Kind", "AO")
    await ui.key("F9")
    await ui.key("F8")
    station.conditions.inject(Fault.BUSY, on_write=True)
    await ui.click("Drive it")
    await ui.told("busy")
    await ui.click("Drive it")
    await ui.shows("Instruction", "Did the right thing move?")
    assert [write[1:] for write in station.device.writes] == [(0, [0])]


async def test_a_swap_and_a_point_left_untested_are_told(demo):
    await demo.menu("Overview")
    await demo.menu("Loop check")
    await demo.key("F9")
    await ready(demo.workspace.walk)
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
    await ready(demo.workspace.walk)
    point = demo.workspace.walk.trial.point
    await demo.click("Operate ZS-212")
    await demo.shows("Detail", "changed instead")
    await demo.key("F6")
    await demo.told("Enter then passes it")
    if stopped:
        await demo.key("Esc")
    await demo.type("Note", "see drawing 7", enter=True)
    assert (point.check.result, point.check.note) == (
        "fail" if stopped else "pass",
        "see drawing 7",
    )


async def test_points_are_found_sorted_and_named_in_place(demo):
    await demo.menu("Find a point")
    await demo.type("Find", "PRESSURE pump")
    await until(lambda: demo.cells("Points")[0][5].endswith(" bar"))
    assert [row[:3] for row in demo.cells("Points")] == [["Pump room", "AI1", "PT-101"]]
    await demo.type("Find", "doors di7")
    table = await demo.find("Points")
    QTest.keyClick(table, Qt.Key.Key_Return)
    editor = table.findChild(QLineEdit)
    QTest.keyClicks(editor, "<b>A-7")
    QTest.keyClick(editor, Qt.Key.Key_Return)
    record = demo.workspace.job.record_of(demo.module("Doors"))
    await until(lambda: record.tags.get("DI7") == Tag(tag="<b>A-7"))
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


@pytest.mark.timeout(600)
async def test_the_report_of_sixty_modules_names_exactly_the_planted_faults(
    launch, serve, tmp_path
):
    records, ends = [], {}
    for number in range(1, 61):
        model = "TA7104C" if number % 20 == 0 else MIX[number % len(MIX)]
        station = await serve(model)
        channels = station.device.profile.channels
        tags = {name: Tag(spare=True) for name in channels}
        name, tag = ("AI1", f"PT-{number}") if model == "TA7104C" else ("DI1", f"ZS-{number}")
        tags[name], ends[tag] = Tag(tag=tag), [(station.device, 1)]
        if name == "AI1":
            station.device.set_if_present(
                {"value_min.1": 0, "value_max.1": 16 if number == 40 else 10}
            )
            tags[name] = Tag(tag=tag, min=0, max=10, unit="bar")
        area = f"Area {number // 16}"
        records.append(
            SiteModule(
                name=f"RIO-{number}", area=area, target=str(station.target), model=model, tags=tags
            )
        )
    for first, second in (("ZS-3", "ZS-4"), ("ZS-11", "ZS-52")):
        ends[first], ends[second] = ends[second], ends[first]
    ends["ZS-25"].append((ends["ZS-26"][0][0], 2))
    ends["ZS-33"][0][0].set_frequency(1, 1.3)
    Site(modules=records).save(tmp_path / "site.loopcheck")

    ui = await launch(tmp_path / "site.loopcheck")
    walk, modules = ui.workspace.walk, ui.workspace.fleet.modules
    await ui.click("Connect to all")
    await until(lambda: all(module.state is State.LIVE for module in modules), 60)
    ui.tab("Loop check")
    await ui.click("Start")
    while trial := walk.trial:
        tag = trial.point.name
        await ready(walk)
        if tag.startswith("PT"):
            await apply(walk, ends[tag], 4, 12, 20)

        def is_over(trial=trial):
            return walk.trial is not trial or walk.trouble

        while not is_over():
            if tag.startswith("ZS") and tag != "ZS-33":  # and again, if a busy machine missed it
                await press(modules, *ends[tag])
                await until(lambda t=trial: is_over() or not (t.moves or t.others))
            else:
                await until(is_over)
        if walk.trial is trial:
            await ui.click("Crossed wires" if walk.partner else "Next point")

    await ui.click("Report")
    await ui.click("Save as XLSX…")
    await ui.pick(tmp_path / "report.xlsx")
    await ui.told("Saved as")
    rows = load_workbook(tmp_path / "report.xlsx")["Open points"].iter_rows(values_only=True)
    assert [row[:5] for row in rows if isinstance(row[0], int)] == [
        (1, "RIO-3", "DI1 ZS-3", "Crossed wires", "Its wire ends at ZS-4 (RIO-4 DI1)."),
        (2, "RIO-4", "DI1 ZS-4", "Crossed wires", "Its wire ends at ZS-3 (RIO-3 DI1)."),
        (3, "RIO-11", "DI1 ZS-11", "Crossed wires", "Its wire ends at ZS-52 (RIO-52 DI1)."),
        (4, "RIO-25", "DI1 ZS-25", "Short circuit", "RIO-26 DI2 changed with it."),
        (5, "RIO-33", "DI1 ZS-33", "Chatter", "It keeps changing by itself."),
        (
            6,
            "RIO-40",
            "AI1 PT-40",
            "Range ≠ tag",
            "The module scales to 0 to 16, but the tag says 0 to 10.",
        ),
        (7, "RIO-52", "DI1 ZS-52", "Crossed wires", "Its wire ends at ZS-11 (RIO-11 DI1)."),
    ]
    await until(lambda: "60 of 60 checked  ·  7 failed" in ui.window.site_view.counts.text())
