"""Calibration, loop check, backup and report, through the window."""

import json

import pytest
from pypdf import PdfReader

from loopcheck.modules.endpoint import State
from loopcheck.simulator.device import Loop
from loopcheck.simulator.faults import Fault
from tests.support import until
from tests.support.field import apply, press, ready


def two_percent_off(station):
    station.device.loops[1] = Loop(gain_error=0.02, offset=0.03, noise=0.001)


async def take(ui, station, current, action="Take reading"):
    """Apply a current, and press the wizard's button once it has settled there."""
    station.device.set_signal(1, current)
    await until(
        lambda: abs(float(ui.top._current.text.split()[0].replace("—", "99")) - current) < 1
    )
    await until(lambda: not ui.top._wizard.averager.problem)
    step = ui.top.step
    await ui.click(action)
    await until(lambda: ui.top.step > step)


async def calibrate_up_to_the_write(ui, station):
    await ui.click("Calibrate")
    await ui.click("wizard.1")
    await ui.dialog("Two-point")
    await take(ui, station, 4)
    await take(ui, station, 20)
    assert station.device.writes == []
    await ui.click("Write")
    await ui.find("Verify")


def result_of(ui, channel):
    return next(row[4] for row in ui.cells("Loop check") if row[0] == channel)


async def test_a_whole_day(launch, serve, tmp_path):
    ui = await launch()
    tank, doors = await serve("TA7104C"), await serve("N7282P")
    two_percent_off(tank)
    await ui.add(doors, "Doors")

    io_list = tmp_path / "list.csv"
    rows = "模块,通道,位号,描述,量程下限,量程上限,单位\n"
    rows += "罐区,AI1,LT-1,液位,0,500,cm\nDoors,DI 3,ZS-3,门,,,\n"
    io_list.write_bytes(rows.encode("gbk"))
    await ui.menu("Import an I/O list…")
    await ui.pick(io_list)
    await ui.click("Import")
    await ui.told("Tags wait for: 罐区")
    source = await ui.add(tank, "罐区")
    await ui.shows("health AI1", "Range ≠ tag")

    await calibrate_up_to_the_write(ui, tank)
    await take(ui, tank, 12, "Verify")
    await ui.told("Within tolerance")
    await ui.click("Keep")
    await ui.dialog("Calibration of")
    await ui.type("value_max.1", "500")
    await ui.shows("preview.1", "4 mA is 0, 20 mA is 500")
    await ui.click("Write")
    await ui.told("Written and read back")
    await ui.close()
    await ui.shows("value AI1", " cm")

    await ui.check("AI1")
    await ready(ui.workspace)
    await apply(ui.workspace, [(tank.device, 1)], 4, 12, 20)
    await until(lambda: result_of(ui, "AI1") == "✓ Pass")

    module = await ui.select("Doors")
    await ui.check("DI3")
    await ready(ui.workspace)
    await press((doors.device, 3))
    await until(lambda: result_of(ui, "DI3") == "✓ Pass")
    await ui.click("Stop")
    await ui.click("Enable outputs")
    await ui.check("DO1")
    await ui.click("Drive it")
    await ui.shows("Instruction", "Did the right thing move?")
    await ui.type("Note", "wrong valve")
    await ui.click("Fail")
    await until(lambda: doors.device.writes == [("coil", 116, [1]), ("coil", 116, [0])])
    await until(lambda: "✗1 · 2/2" in ui.list_text(module))

    tank.device.set_if_present({"filter.2": 8, "int_multiplier": 10})
    clones = [await serve("TA7104C") for _clone in range(10)]
    for clone in clones:
        ui.workspace.connections.connect(ui.workspace.connections.add(clone.target))
    await until(lambda: all(module.state is State.LIVE for module in ui.workspace.fleet.modules))
    clones[4].conditions.chooser = lambda pdu: (
        Fault.IGNORED_WRITE if pdu[:3] == b"\x06\x00\xa5" else None
    )
    await ui.select(source)
    await ui.menu("Copy settings to other modules…")
    await ui.click("Tick all")
    await ui.click("Compare")
    await ui.click("Write the differences")
    await ui.told("Modules done: 9. Failed: 1.")
    await ui.close()
    assert [c.device.memory["int_multiplier"] for c in clones] == [10] * 4 + [1] + [10] * 5
    assert all(clone.device.memory["value_max.1"] == 500 for clone in clones)
    assert all(c.device.memory["cal_low.1"] != tank.device.memory["cal_low.1"] for c in clones)

    site = tmp_path / "plant.loopcheck"
    await ui.menu("Save")
    await ui.pick(site)
    await until(site.exists)
    ui = await launch(site)
    assert len(ui.workspace.fleet.modules) == 12
    assert all(module.state is State.OFF for module in ui.workspace.fleet.modules)
    [calibration] = ui.workspace.job.record_of(ui.module("罐区")).calibrations
    assert calibration.error_as_found > 2
    assert abs(calibration.error_as_left) < 0.1

    await ui.click("Report")
    await ui.type("Customer", "Water works")
    await ui.click("Save as PDF…")
    await ui.pick(tmp_path / "report.pdf")
    await ui.told("Saved as")
    text = " ".join(page.extract_text() for page in PdfReader(tmp_path / "report.pdf").pages)
    for words in ("Water works", "LT-1", "wrong valve", "Untested", "Simulated"):
        assert words in text


async def test_presets_fill_every_channel_with_a_preview(ui, serve):
    station = await serve("NA8D4")
    await ui.add(station)
    await ui.click("Calibrate")
    await ui.click("4-20mA  (1.25, -5)")
    await ui.shows("preview.8", "4 mA is 0, 20 mA is 20; now 10.000")
    assert station.device.writes == []
    await ui.click("Write")
    await ui.told("Written and read back")
    assert {station.device.memory[f"offset.{n}"] for n in range(1, 9)} == {-5}


async def pass_first_input(ui, station):
    station.device.loops[1] = Loop(offset=0.02, noise=0.001)
    station.device.set_signal(1, 8.3)
    await ui.add(station)
    await ui.check("AI1")
    await ready(ui.workspace)
    await apply(ui.workspace, [(station.device, 1)], 4, 12, 20)
    await until(lambda: result_of(ui, "AI1") == "✓ Pass")
    await ui.click("Stop")


async def test_a_setting_that_ends_a_pass_is_written_only_when_confirmed(ui, serve):
    station = await serve("TA7104C")
    await pass_first_input(ui, station)
    ui.tab("Configure")
    await ui.choose("signal_range.2", "0-20mA")
    await until(lambda: len(station.device.writes) == 1)
    await ui.choose("signal_range.1", "0-20mA")
    await ui.answer("Cancel")
    box = await ui.find("signal_range.1")
    await until(lambda: box.currentText() == "4-20mA")
    assert len(station.device.writes) == 1
    await ui.choose("signal_range.1", "0-20mA")
    await ui.answer("Write")
    await until(lambda: len(station.device.writes) == 2)


async def test_calibrate_warns_that_a_pass_will_end_and_the_check_says_why(ui, serve):
    await pass_first_input(ui, station := await serve("NA8D4"))
    warning = "After this change, you must check these loops again: AI1."
    await ui.click("Calibrate")
    await ui.click("wizard.1")
    await ui.dialog("Two-point")
    await take(ui, station, 4)
    await take(ui, station, 20)
    assert warning in ui.top._result.text()
    await ui.click("Cancel")
    await ui.dialog("Calibration of")
    await ui.type("offset.2", "0.3")
    ui.top.refresh()
    shown = await ui.find("Warning")
    assert not shown.text()
    await ui.type("offset.1", "0.3")
    await until(lambda: shown.text() == warning)
    await ui.click("Write")
    await ui.told("Written and read back")
    await ui.close()
    await until(lambda: result_of(ui, "AI1") == "Untested")
    [note] = [row[5] for row in ui.cells("Loop check") if row[0] == "AI1"]
    assert note == "Changed since its pass: AI1 Offset."


async def test_cancelling_the_wizard_puts_the_old_values_back(ui, serve):
    station = await serve("NA8D4")
    two_percent_off(station)
    await ui.add(station)
    await calibrate_up_to_the_write(ui, station)
    assert station.device.memory["gain.1"] == pytest.approx(1 / 1.02, abs=1e-3)
    await ui.click("Cancel")
    await until(lambda: "back in place" in ui.window.notice.text)
    assert (station.device.memory["gain.1"], station.device.memory["offset.1"]) == (1, 0)


async def test_after_a_lost_link_the_old_calibration_is_offered_at_the_next_start(launch, serve):
    ui = await launch()
    station = await serve("NA8D4")
    two_percent_off(station)
    await ui.add(station)
    await calibrate_up_to_the_write(ui, station)
    station.stop()
    ui = await launch()
    await station.power_cycle()
    await ui.click("Connect")
    await ui.click("Restore the old calibration")
    await ui.told("back in place")
    assert station.device.memory["gain.1"] == 1


@pytest.mark.parametrize("way_out", ["stop", "tab", "lock outputs", "disconnect", "quit"])
async def test_a_switched_relay_is_put_back_however_the_check_ends(ui, serve, way_out):
    station = await serve("N7282P")
    await ui.add(station)
    await ui.check("DO2")
    assert not ui.all("Drive it")
    await ui.click("Enable outputs")
    await ui.click("Drive it")
    await ui.shows("Instruction", "Did the right thing move?")
    if way_out == "tab":
        ui.tab("Test")
    elif way_out == "quit":
        ui.window.close()
        await ui.running
    else:
        await ui.click(way_out.capitalize())
    await until(lambda: len(station.device.writes) > 1)
    assert station.device.writes == [("coil", 117, [1]), ("coil", 117, [0])]


async def test_a_backup_restores_and_points_out_what_moves_outputs(ui, serve, tmp_path):
    station, file = await serve("DAM-E3024"), tmp_path / "backup.json"
    station.device.set_if_present({"pulse_enable.1": True, "do_safe.2": True})
    await ui.add(station)
    await ui.menu("Save a backup…")
    await ui.pick(file)
    await until(file.exists)
    assert json.loads(file.read_text())["settings"]["do_safe.2"] is True

    station.device.set_if_present({"pulse_enable.1": False, "do_safe.2": False})
    await ui.menu("Compare or restore a backup…")
    await ui.pick(file)
    await ui.click("Write the differences")
    assert "start outputs moving" in await ui.answer("Write")
    await ui.told("Modules done: 1")
    assert station.device.writes == [("coil", 65, [1]), ("holding", 128, [1])]


async def test_the_io_list_is_exported_with_addresses(demo, tmp_path):
    await demo.menu("Export the I/O list…")
    await demo.pick(tmp_path / "list.csv")
    await demo.told("Saved as")
    [row] = [
        line for line in (tmp_path / "list.csv").read_text("utf-8").splitlines() if "PT-101" in line
    ]
    assert "40109" in row


async def test_a_relay_that_could_not_be_put_back_is_offered_at_the_next_start(launch, serve):
    ui, station = await launch(), await serve("N7282P")
    await ui.add(station)
    await ui.click("Enable outputs")
    await ui.check("DO1")
    await ui.click("Drive it")
    await ui.shows("Instruction", "Did the right thing move?")
    station.stop()
    ui = await launch()
    await serve(station.device, port=station.port)
    await ui.click("Connect")
    await ui.told("Left switched: DO1")
    assert station.device.writes == [("coil", 116, [1])]
    await ui.click("Put them back")
    await until(lambda: not ui.workspace.job.snapshot().modules[0].switched)
    assert station.device.writes[1:] == [("coil", 116, [0])]
