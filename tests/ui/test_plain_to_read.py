"""What a new installer must not be misled by."""

import json

import pytest
from PySide6.QtWidgets import QLabel

from loopcheck.site.attempts import Check
from loopcheck.site.tags import Tag
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.panels.indicators import Lamp
from tests.support import until


async def test_an_open_input_has_a_red_lamp_and_no_red_text(ui):
    lamp = Lamp(flag=False)
    lamp.display(False, fresh=True)
    image, red = lamp.grab().toImage(), theme.colour(Tone.BAD)
    pixels = ((x, y) for x in range(image.width()) for y in range(image.height()))
    columns = [x for x, y in pixels if image.pixelColor(x, y) == red]
    assert columns and max(columns) < 22


@pytest.mark.parametrize(("model", "is_said"), [("NA8D4", True), ("TA7104C", False)])
async def test_a_reading_that_is_not_the_loop_current_is_explained(ui, serve, model, is_said):
    await ui.add(await serve(model))
    texts = " ".join(one.text() for one in ui.window.view.findChildren(QLabel))
    assert ("Set to 4-20mA, it reads 0 mA at 4 mA." in texts) == is_said


@pytest.mark.parametrize(
    ("model", "offered"),
    [("TA7104C", [False, False]), ("ioLogik-E1210", [False, True]), ("N7282P", [True, True])],
)
async def test_outputs_can_be_enabled_only_where_that_has_a_use(ui, serve, model, offered):
    await ui.add(await serve(model), model=model)
    seen = []
    for tab in ("Test", "Configure"):
        ui.tab(tab)
        seen.append(bool(ui.all("Enable outputs")))
    assert seen == offered


async def test_channels_with_no_tag_are_counted_apart(ui, serve):
    module = await ui.add(await serve("NA8D4"))
    ui.window.show_page("overview")
    counts = ui.window.site_view.counts
    await until(lambda: counts.text().endswith("0 of 12 checked"))
    ui.workspace.set_tag(module, "DI1", Tag(tag="LS-1"))
    await until(lambda: counts.text().endswith("0 of 1 checked  ·  channels with no tag: 11"))
    ui.workspace.job.record_of(module).add_check("DI2", Check(result="skipped", method="manual"))
    await until(lambda: "no tag: 10" in counts.text())


async def test_the_overview_shows_all_of_a_long_finding(ui, serve):
    module = await ui.add(await serve("NA8D4"))
    check = Check(result="fail", method="manual", note="Look at the terminal. " * 20 + "End.")
    record = ui.workspace.job.update_record(module)
    check.serial, check.mac = record.serial, record.mac
    record.add_check("DI2", check)
    ui.window.show_page("overview")
    table = ui.window.site_view.overview.table
    await until(lambda: table.rowHeight(0) > 3 * table.fontMetrics().height())
    assert ui.cells("Needs attention")[0][3].endswith("End.")
    assert table.rowHeight(0) >= table.sizeHintForRow(0)


async def test_an_event_names_the_tag_that_its_channel_had(demo, home):
    module = await demo.select("Doors")
    await demo.click("Enable outputs")
    await demo.click("do.1")
    await until(lambda: any(one.point == "do.1" for one in demo.workspace.fleet.events.recent))
    demo.workspace.set_tag(module, "DO1", Tag(tag="XY-999"))
    await demo.click("Events")
    await until(lambda: ["DO1", "XY-221"] in [row[3:5] for row in demo.rows("Events")])
    [log] = (home / "logs").glob("events-*")
    assert "tag" not in json.loads(log.read_text("utf-8"))
