"""Instruments, open points and the report's options, through the window."""

import asyncio

from openpyxl import load_workbook
from PySide6.QtWidgets import QLineEdit

from loopcheck.site.instruments import Instrument
from loopcheck.site.tags import Tag
from tests.support import until
from tests.ui.test_commissioning import apply, calibrate_up_to_the_write, ready, take


async def test_a_result_goes_under_the_engineer_with_the_chosen_instrument(ui, serve):
    station = await serve("TA7104C")
    record = ui.workspace.job.record_of(await ui.add(station, "Tank"))
    await ui.click("Report")
    await ui.type("Engineer", "Li")
    await ui.click("Instruments…")
    await ui.dialog("Reference instruments")
    await ui.type("Model", "CAL-20")
    await ui.type("Valid until", "2030-02-30", enter=True)
    await ui.told("is not a date")
    await ui.type("Valid until", "2030/2/28", enter=True)
    await until(lambda: ui.workspace.job.site.instruments)
    await ui.close()
    await ui.dialog("Report")
    await ui.close()
    await ui.check("AI1")
    await ready(ui.workspace)
    await apply(ui.workspace, [(station.device, 1)], 4, 12, 20)
    check = await until(lambda: record.current_check("AI1"))
    instrument = ui.workspace.job.site.instruments[check.instrument]
    assert (check.by, instrument.model, str(instrument.due)) == ("Li", "CAL-20", "2030-02-28")


async def test_a_calibration_has_its_tag_its_span_and_its_instrument(ui, serve):
    station, site = await serve("NA8D4"), ui.workspace.job.site
    site.instruments["i"], site.engineer = Instrument(model="CAL-20"), "Li"
    module = await ui.add(station, "Pumps")
    ui.workspace.set_tag(module, "AI1", Tag(tag="PT-1", signal="4-20mA"))
    await calibrate_up_to_the_write(ui, station)
    assert "PT-1" in ui.top.windowTitle()
    await ui.choose("Instrument", "CAL-20")
    await take(ui, station, 12, "Verify")
    await ui.click("Keep")
    [run] = await until(lambda: ui.workspace.job.record_of(module).calibrations)
    assert (run.tag, run.by, run.instrument, run.span_ma) == ("PT-1", "Li", "i", 16)
    assert run.tolerance_percent == module.profile.accuracy_percent * 20 / 16


async def test_a_long_negative_offset_is_shown_whole(ui, serve):
    station = await serve("NA8D4")
    station.device.set_if_present({"offset.1": -0.012345678})
    await ui.add(station, "Pumps")
    await ui.click("Calibrate")
    field = await ui.find("offset.1", QLineEdit)
    await until(lambda: field.text().startswith("-0.0123"))
    assert field.fontMetrics().horizontalAdvance(field.text()) < field.width() - 16
    assert field.cursorPosition() == 0


async def test_enter_saves_the_report_and_the_site_keeps_its_numbers(ui, serve, tmp_path):
    record = ui.workspace.job.record_of(await ui.add(await serve("N7282P"), "Doors"))
    await ui.click("Report")
    await ui.click("Your own open points…")
    await ui.dialog("Your own")
    await ui.type("What to do", "Fit the label", enter=True)
    await ui.close()
    await ui.dialog("Report")
    await ui.type("Signers", "Owner", enter=True)
    await ui.pick(tmp_path / "report.pdf")
    await ui.told("report.pdf")
    assert (record.punch["untested"].number, ui.workspace.job.site.signers) == (2, "Owner")
    await ui.click("Save as XLSX…")
    await ui.pick(tmp_path / "report.xlsx")
    await ui.told("report.xlsx")
    rows = list(load_workbook(tmp_path / "report.xlsx")["Open points"].values)[1:]
    assert [(row[0], row[3]) for row in rows] == [
        *((1, "Added by the user"), (2, "Untested"), (3, "Simulated"))
    ]


async def test_a_loopback_address_can_be_a_tunnel_to_real_equipment(ui, serve):
    from loopcheck.ui.dialogs.address import AddressDialog

    module = await ui.add(await serve("N7282P"), "Doors")
    for is_simulated in (False, True):
        AddressDialog(ui.window, ui.workspace, module).open()
        box = await ui.find("This address is a tunnel to real equipment, not a simulator")
        box.click()
        await ui.click("OK")
        await asyncio.sleep(0)
        record = ui.workspace.job.update_record(module)
        assert (record.simulated, record.tunnel) == (is_simulated, not is_simulated)


async def test_the_chosen_instrument_is_still_chosen_after_a_restart(launch, serve):
    ui = await launch()
    ui.workspace.job.site.instruments["i"] = Instrument(model="CAL-20")
    await ui.add(await serve("TA7104C"), "Tank")
    ui.tab("Loop check")
    await ui.choose("Instrument", "CAL-20")
    ui = await launch()
    await ui.select("Tank")
    ui.tab("Loop check")
    choice = await ui.find("Instrument")
    await until(lambda: choice.currentText() == "CAL-20")


async def test_a_long_negative_offset_is_shown_whole_among_the_settings(ui, serve):
    station = await serve("NA8D4")
    station.device.set_if_present({"offset.1": -0.0036868954})
    await ui.add(station)
    ui.tab("Configure")
    field = await ui.find("offset.1", QLineEdit)
    await until(lambda: field.text().startswith("-0.00368"))
    assert field.fontMetrics().horizontalAdvance(field.text()) < field.width() - 8


async def test_the_dialog_offers_to_mark_channels_with_no_tag_as_spare(ui, serve):
    module = await ui.add(await serve("TA7104C"))
    ui.workspace.set_tag(module, "AI1", Tag(tag="PT-1"))
    await ui.click("Report")
    await ui.told("Channels with no tag: 3.")
    await ui.click("Mark them as spare")
    tags = ui.workspace.job.record_of(module).tags
    assert [tag.spare for tag in tags.values()] == [False, True, True, True]


async def test_a_typed_offset_is_not_shown_as_a_calibration(ui, serve):
    station = await serve("NA8D4")
    station.device.set_if_present({"offset.1": 0.15})
    await ui.add(station)
    await ui.click("Calibrate")
    await ui.shows("preview.1", "4 mA is 4.15")
