"""Importing an I/O list in the window, undoing that, and placing tags."""

import pytest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QSpinBox

from loopcheck.site.attempts import Check
from loopcheck.site.tags import Tag
from loopcheck.ui.grid import Grid
from tests.support import until


@pytest.fixture
def offer(ui, tmp_path):
    async def offer(*lines):
        (tmp_path / "list.csv").write_text("\n".join(lines), "utf-8")
        await ui.menu("Import an I/O list…")
        await ui.pick(tmp_path / "list.csv")
        dialog = await ui.dialog("Import list.csv")
        await until(lambda: dialog.refresh() or (dialog.roles.tables and not dialog.busy))

    return offer


async def finish(ui, button="Import"):
    before = ui.workspace.last_import
    await ui.click(button)
    await until(lambda: ui.workspace.last_import is not before)


async def undo(ui):
    await ui.menu("Undo the import…")
    await ui.answer("Undo the import")
    await ui.told("was undone")


def cells(ui, name):
    model = ui.all(name, Grid)[0].model()
    columns = range(model.columnCount())
    return [[model.index(row, at).data() for at in columns] for row in range(model.rowCount())]


def can_import(ui):
    ui.top.refresh()
    return ui.all("Import", QAbstractButton)[0].isEnabled()


def record(ui, name):
    return next(one for one in ui.workspace.job.snapshot().modules if one.name == name)


def tags(ui, name):
    return {channel: tag.tag for channel, tag in record(ui, name).tags.items()}


async def test_a_list_becomes_a_connected_site_once_its_questions_are_answered(ui, serve, offer):
    station = await serve("NA8D4")
    lines = (
        "Module,Host,Model,Type,Way,Tag,Sensor range,Calibrated range",
        f"RIO-1,{station.target},NA8D4,AI,0,PT-1,0-40 bar,0-6 bar",
        ",,,DI,1,Spare,,",
    )
    await offer(*lines)
    await ui.choose("Role of Way", "Channel")
    await until(lambda: len(cells(ui, "Tags")) == 2)
    assert not can_import(ui)
    await ui.click("Calibrated range")
    await ui.told("counts from 0, but the NA8D4 counts from 1")
    assert not can_import(ui)
    await ui.click("Add 1")
    assert cells(ui, "Tags")[0] == [
        "Added",
        "RIO-1",
        "AI1",
        "PT-1",
        "0 … 6 bar",
        "",
        "Sensor range: 0-40 bar",
    ]
    await finish(ui, "Import and connect")
    await ui.live(module := ui.module("RIO-1"))
    assert tags(ui, "RIO-1") == {"AI1": "PT-1", "DI2": ""}
    assert record(ui, "RIO-1").progress(module.profile.channels) == (0, 0, 11)
    assert not station.device.writes

    await offer(*lines)
    assert (await ui.find("Role of Way", QComboBox)).currentText() == "Channel"
    assert "Which columns" not in ui.notices()


async def test_importing_connects_nothing_and_is_undone_whole(ui, serve, offer):
    station = await serve("NA8D4")
    before = ui.workspace.job.snapshot().to_bytes()
    await offer("Module,Host,Channel,Tag", f"A,{station.target},DI1,T", "A,,%I0.1,U", "B,,DI1,V")
    await finish(ui)
    assert (len(ui.workspace.fleet.modules), ui.workspace.fleet.pollers) == (1, {})
    await undo(ui)
    assert (ui.workspace.job.snapshot().to_bytes(), station.connections) == (before, 0)
    assert not ui.workspace.fleet.modules


async def test_undoing_a_revised_list_brings_back_results_and_addresses(ui, serve, offer):
    await ui.add(await serve("N7282P"), "A")
    header = "Module,Host,Channel,Tag"
    await offer(header, "A,,DI1,T", "A,,DI2,U", "B,127.0.0.77,DI1,V")
    await finish(ui)
    doors = record(ui, "A")
    for name in ("DI1", "DI2"):
        doors.add_check(name, Check(result="pass", serial=doors.serial))
    await offer(header, "A,,DI1,Other", "B,127.0.0.78,DI1,V")
    assert [row[:4] for row in cells(ui, "Tags")[:2]] == [
        ["Changed, check again", "A", "DI1", "T → Other"],
        ["Gone", "A", "DI2", "U"],
    ]
    await ui.click("Remove the tags that are gone")
    await finish(ui)
    assert (tags(ui, "A"), doors.checks, len(doors.history)) == ({"DI1": "Other"}, {}, 2)
    assert ui.module("B").address == "127.0.0.78:502"
    await undo(ui)
    assert (tags(ui, "A"), len(doors.checks), doors.history) == ({"DI1": "T", "DI2": "U"}, 2, {})
    assert ui.module("B").address == "127.0.0.77:502"


async def test_undoing_keeps_a_module_that_has_results(ui, offer):
    await offer("Module,Host,Channel,Tag", "A,127.0.0.77,DI1,T")
    await finish(ui)
    record(ui, "A").add_check("DI1", check := Check(result="pass"))
    await undo(ui)
    assert (tags(ui, "A"), record(ui, "A").history) == ({}, {"DI1": [check]})


async def test_the_user_names_the_header_and_the_module_and_leaves_out_a_bad_row(ui, offer):
    await offer("Tag,Description", "Channel,Tag,Min,Max", "AI1,T,0,5", "AI2,U,0,much")
    (await ui.find("Headings in row", QSpinBox)).setValue(3)
    await ui.find("Role of AI1")
    (await ui.find("Headings in row", QSpinBox)).setValue(2)
    await ui.told("No column names the module")
    (await ui.find("Module of rows with none", QComboBox)).setCurrentText("Skid")
    await ui.told("Problems: 1")
    assert not can_import(ui)
    await ui.click("Leave out the rows with problems")
    await finish(ui)
    assert tags(ui, "Skid") == {"AI1": "T"}


async def test_numbering_that_shows_only_once_the_module_answers(ui, serve, offer):
    station = await serve("N7282P")
    await offer("Module,Host,Channel,Tag", f"A,{station.target},DI0,T", ",,DI1,U", ",,DO0,Spare")
    await finish(ui, "Import and connect")
    await ui.told("Some tags of A are on channels that the model lacks")
    await ui.click("Import again…")
    await ui.click("Add 1")
    await finish(ui)
    assert tags(ui, "A") == {"DI1": "T", "DI2": "U", "DO1": ""}


async def test_tags_are_placed_by_their_contact_and_by_hand(ui, serve, offer):
    station = await serve("N7282P")
    module = await ui.add(station, "A")
    await offer("Tag,Address", "ZS-1,%I0.0", "XV-2,%Q0.0", "ZS-3,%I0.1")
    await finish(ui)
    await ui.click("Place tags…")
    await ui.dialog("Place tags")
    station.device.set_input(5, True)
    await until(lambda: ui.rows("Inputs that moved") == [["A DI5", "1", ""]])
    await ui.click("Accept")
    assert not ui.rows("Inputs that moved")
    await ui.click("Place")
    assert tags(ui, "A") == {"DI5": "ZS-1", "DO1": "XV-2"}

    record(ui, "A").add_check("DI5", Check(result="pass"))
    await ui.choose("Channel", "DI5  ZS-1")
    await ui.click("Place")
    await ui.told("ZS-1 was there, and is now unplaced")
    assert (cells(ui, "Unplaced tags"), record(ui, "A").checks) == ([["ZS-1", "A", ""]], {})
    await ui.click("Remove")
    await ui.click("Remove them")
    await ui.close()
    assert (ui.workspace.job.site.unplaced, station.device.writes) == ([], [])
    assert len(module.watchers) == 1  # the loop check's


async def test_the_preview_shows_the_wiring_and_what_changes_in_it(ui, offer):
    header = "Module,Channel,Tag,Signal,JB,Drawing"
    await offer(header, "A,AI1,T,4-20mA,JB-4,D-1")
    roles = [await ui.find(f"Role of {name}", QComboBox) for name in ("Signal", "JB", "Drawing")]
    assert [role.currentText() for role in roles] == ["Signal", "Junction box", "Kept"]
    assert cells(ui, "Tags")[0][-1] == "Signal: 4-20mA · Junction box: JB-4 · Drawing: D-1"
    await finish(ui)
    await offer(header, "A,AI1,T,4-20mA,JB-5,D-1")
    assert cells(ui, "Tags")[0][-1] == "Junction box: JB-4 → JB-5"


async def test_the_tag_s_dialog_changes_only_what_the_user_changed(ui, serve):
    await ui.add(await serve("NA8D4"), "A")
    level = Tag(tag="LT-1", min=0, max=1 / 3, cable="W-1", kept={"P&ID": "<b>7"})
    record(ui, "A").set_tag("AI1", level)
    await ui.click("tag AI1")
    assert ui.rows("Other columns of the I/O list") == [["P&ID", "<b>7"]]
    assert not ui.all("Contact", QComboBox)
    (await ui.find("Signal", QComboBox)).setCurrentText("20~4 mA")
    await ui.type("Tolerance (%)", "50")
    await ui.click("OK")
    await ui.told("Tolerance (%): 50 is outside")
    await ui.type("Tolerance (%)", "1 %")
    await ui.click("OK")
    changes = {"signal": "20-4mA", "tolerance": 1}
    assert record(ui, "A").tags["AI1"] == level.model_copy(update=changes)

    await ui.click("tag DI1")
    await ui.choose("Contact", "NC (normally closed)")
    await ui.choose("Limit switch", "Closed")
    await ui.type("Loop", "XV-1")
    await ui.click("OK")
    assert record(ui, "A").tags["DI1"] == Tag(contact="NC", position="closed", loop="XV-1")


async def test_rows_that_are_left_out_are_told_before_and_after_the_import(ui, offer):
    await offer("Tag,Address", "ZS-1,%I0.0", ",%I0.1")
    await ui.told("Rows left out: 1 of 2.")
    await finish(ui)
    await ui.told("Imported list.csv. Rows left out: 1 ·")


@pytest.mark.parametrize("answer", ["Read only", "With switches"])
async def test_the_export_for_home_assistant_asks_about_the_relays(ui, serve, tmp_path, answer):
    await ui.add(await serve("N7282P"), "A")
    await ui.menu("Export for Home Assistant…")
    await ui.answer(answer)
    await ui.pick(tmp_path / "site.yaml")
    await ui.told("Saved as")
    assert ("switches:" in (tmp_path / "site.yaml").read_text("utf-8")) == (answer != "Read only")
