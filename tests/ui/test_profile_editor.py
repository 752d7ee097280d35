"""The profile editor and the import of register maps, from the window."""

import json
from typing import get_args

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit

from loopcheck.authoring.drafts import cells, store
from loopcheck.authoring.drafts.draft import DraftRow
from loopcheck.authoring.live_values import LiveValues
from loopcheck.errors import InputError
from loopcheck.modules.writer import write_or_raise
from loopcheck.profiles.schema import Role, Table
from loopcheck.simulator.replay import Recorded, Replayed
from loopcheck.site.points import point_at
from loopcheck.ui.dialogs.register_map import RegisterMapDialog
from loopcheck.workspace.profile_editing import save_draft
from tests.support import until

LEFT = Qt.MouseButton.LeftButton
TABLE = "Register\tName\tType\tUnit\tAccess\n40001\tVolts\tfloat\tV\tR\n40003\tLimit\tu16\tA\tRW\n"


@pytest.fixture
async def meter(ui, serve):
    """230.5 with its words swapped, and 63."""
    station = await serve(Replayed("?", [Recorded("holding", 0, 4, [0x8000, 0x4366, 63, 0])]))
    return station, await ui.add(station)


def cell(table, line, column):
    return table.model().index(line, list(cells.COLUMNS).index(column))


async def type_into(table, line, column, text):
    table.setCurrentIndex(cell(table, line, column))
    table.edit(table.currentIndex())
    field = await until(lambda: table.indexWidget(table.currentIndex()))
    field.selectAll()
    QTest.keyClicks(field, text)
    QTest.keyClick(field, Qt.Key.Key_Return)
    await until(lambda: not any(one.isVisible() for one in table.findChildren(QLineEdit)))


async def choose_230_5(editor):
    index = editor.interpretations.model().index(1, 4)  # CDAB, float32
    await until(lambda: index.data() == "230.5")
    QTest.mouseClick(
        editor.interpretations.viewport(),
        LEFT,
        pos=editor.interpretations.visualRect(index).center(),
    )
    await until(lambda: "230.500" in cell(editor.table, 0, "value").data())


async def test_a_pasted_table_gives_an_unknown_meter_a_panel_and_a_trend(ui, meter):
    station, module = meter
    await ui.click("Make a profile…")
    editor = await ui.dialog("Profile editor")
    QApplication.clipboard().setText(TABLE)
    await ui.click("Paste a table")
    await ui.told("The file does not say")
    assert not ui.all("Import")[0].isEnabled()
    await ui.choose("addresses", "Holding registers, address 0")
    await ui.click("Import")
    await until(lambda: editor.draft.rows)
    await choose_230_5(editor)
    await ui.type("Model", "EM-1")
    await ui.click("Save and use")
    await until(lambda: ui.top is ui.window)
    await ui.shows("volts", "230.500 V")
    assert not module.profile.groups["limit"].writable
    ui.tab("Trend")
    await until(lambda: ui.all("Statistics") and any("230.500" in r for r in ui.rows("Statistics")))
    assert {pdu[0] for _unit, pdu in station.requests} <= {1, 2, 3, 4, 20, 43}


async def test_rows_of_the_registers_tab_become_points(ui, meter, tmp_path):
    ui.tab("Registers")
    await ui.type("Count", "3", enter=True)
    await until(lambda: len(ui.rows("Registers")) == 3)
    await ui.click("Save diagnostics…")
    await ui.pick(tmp_path / "d.json")
    await ui.told("Saved as")
    assert (
        json.loads((tmp_path / "d.json").read_text("utf-8"))["registers"][0]["words"]
        == "8000 4366 003F"
    )
    await ui.click("Add to a profile…")
    editor = await ui.dialog("Profile editor")
    await choose_230_5(editor)
    assert [row.name for row in editor.draft.rows] == ["holding_0", "holding_2"]
    await type_into(editor.table, 1, "scale", "a tenth")
    await ui.told("holding_2, Scale: must be a number")
    assert cell(editor.table, 1, "scale").data() == "⚠ a tenth"
    await type_into(editor.table, 1, "scale", "0.1")
    await until(lambda: "6.3" in cell(editor.table, 1, "value").data())
    await ui.click("Cancel")
    await ui.click("Discard")
    await until(lambda: ui.top is ui.window)


async def test_saving_locks_the_outputs_of_every_module_of_the_model(ui, serve):
    modules = [await ui.add(await serve("NA8D4")) for _ in range(2)]
    for module in modules:
        module.gate.open()
    await ui.menu("Edit the profile…")
    await ui.dialog("Profile editor")
    await ui.click("Save")
    assert "in place of the shipped" in await ui.answer("Replace")
    await until(lambda: ui.top is ui.window)
    for module in modules:
        await until(lambda: module.values.get("current.1"))  # noqa: B023
        assert module.profile is ui.workspace.catalogue.get("NA8D4") and not module.gate.is_open


async def test_a_profile_is_not_changed_under_a_switched_output(ui, serve, home):
    module = await ui.add(await serve("N7282P"))
    module.gate.open()
    await write_or_raise(module, {"do.1": True})
    draft = store.draft_of("N7282P")
    with pytest.raises(InputError, match="Put them back first"):
        await save_draft(ui.workspace, draft, store.file_for(draft), None)
    assert module.gate.switched and not (home / "profiles").exists()


async def test_a_trial_spares_a_counter_that_a_read_would_clear(ui, serve):
    station = await serve("N7282P")
    station.device.write("holding", 171, [1])
    station.device.write("holding", 154, [5, 6, 7])
    live, draft = LiveValues(await ui.add(station)), store.Draft()
    draft.add_registers([("holding", 153, None), ("holding", 155, None)])
    live.show(draft.valid_part)
    for group in draft.valid_part.groups.values():
        await live.read(group)
    assert not live.error and station.device.memory["count.2"] == 6


async def test_a_check_stops_counting_when_its_channel_moves(ui, serve):
    module = await ui.add(await serve("N7282P"))
    for channel in ("DI1", "DO1"):
        ui.workspace.walk.judge(point_at(ui.workspace.job, (module, channel)), "fail")
    draft = store.draft_of("N7282P")
    cells.edit(draft, [row for row in draft.rows if row.name == "do"], {"address": "900"})
    await save_draft(ui.workspace, draft, store.file_for(draft), None)
    assert list(ui.workspace.job.record_of(module).checks) == ["DI1"]


def test_every_role_and_table_is_shown_in_words():
    for column, values in (("role", Role), ("table", Table)):
        for value in get_args(values):
            assert cells.words_of(DraftRow("x", {column: value}), column) != value


async def test_the_preview_shows_whole_roles_and_tells_a_refusal(ui, meter):
    text = "Address,FC,Name,Type\n2,3,Limit,u16\n0,3,First,u16\n50,3,Far,u16"
    dialog = RegisterMapDialog(ui.window, meter[1], text)
    dialog.open()
    await until(lambda: dialog.value_of("far")[0] and dialog.value_of("limit")[0])
    assert [dialog.value_of(name)[0] for name in ("limit", "far")] == ["63", "not available"]
    assert "exception 2" in dialog.value_of("far")[1]
    for combo in dialog.roles.header.combos:
        assert combo.width() >= combo.fontMetrics().horizontalAdvance(combo.currentText()) + 24
    dialog.reject()


async def test_a_profile_is_not_changed_under_a_watchdog_that_is_fed(ui, serve, home):
    station = await serve("DAM-E3024")
    station.device.set_if_present({"watchdog_timeout_ms": 60_000, "watchdog_enable": True})
    module = await ui.add(station, "Belt")
    module.gate.open()
    ui.workspace.fleet.pollers[module].feeder.start()
    permit = module.gate.permit()
    with pytest.raises(InputError, match="feeding the watchdog of Belt"):
        await save_draft(ui.workspace, store.draft_of("DAM-E3024"), home / "x.toml", module)
    assert module.gate.honours(permit) and not (home / "x.toml").exists()


async def test_only_the_selected_rows_of_a_large_map_are_imported(ui, meter):
    station, _module = meter
    await ui.click("Make a profile…")
    editor = await ui.dialog("Profile editor")
    rows = (f"Value {n}\t{2 * n}\t3\tu16" for n in range(600))
    QApplication.clipboard().setText("\n".join(["Name\tAddress\tFC\tType", *rows]))
    await ui.click("Paste a table")
    dialog = await ui.dialog("Import")
    await until(lambda: dialog.value_of("value_1")[0] == "63")
    assert len({pdu for _unit, pdu in station.requests}) < 100  # only the rows in sight are read
    ui.click_cell("Points", 550)
    await ui.click("Import the selected (1)")
    await until(lambda: editor.draft.rows)
    assert [(row.name, row.get("role")) for row in editor.draft.rows] == [("value_550", None)]
