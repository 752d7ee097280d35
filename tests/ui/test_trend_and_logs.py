"""Trend, recording, traffic, events and the Registers tab."""

import csv
import errno
import json
import math

from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QImage, QWheelEvent
from PySide6.QtWidgets import QApplication

from loopcheck.modules.endpoint import State
from loopcheck.simulator.faults import Fault
from tests.support import until


async def open_trend(ui):
    ui.tab("Trend")
    await ui.find("Statistics")
    return ui.workspace.trend


async def test_a_trend_shows_several_modules_with_statistics_gaps_and_exports(ui, serve, tmp_path):
    analog, digital = await serve("NA8D4"), await serve("N7282P")
    first = await ui.add(analog, "Pumps")
    trend = await open_trend(ui)
    await until(lambda: ui.rows("Statistics")[0][1] == "12.000")
    analog.device.set_signal(1, 18)
    await until(lambda: ui.rows("Statistics")[0][3:5] == ["12.000", "18.000"])
    await ui.add(digital, "Doors")
    await until(lambda: ui.rows("Channels")[0] == ["DI1 Level"])
    ui.tick("Channels", "DI2 Level")
    await until(lambda: ui.rows("Statistics")[-1][:2] == ["Doors  DI2 Level", "0"])

    analog.stop()
    await until(lambda: first.state is State.LOST)
    await analog.power_cycle()
    await ui.live(first)
    assert any(map(math.isnan, trend.traces[0].between(0, math.inf)[1][:-1]))

    await ui.click("Export…")
    await ui.pick(tmp_path / "trend.csv")
    await ui.told("trend.csv")
    header, *rows = csv.reader((tmp_path / "trend.csv").read_text("utf-8-sig").splitlines())
    assert header[2] == "Pumps loop_current.1 [mA]"
    assert {"12", "18"} <= {row[2] for row in rows}
    await ui.click("Export…")
    await ui.pick(tmp_path / "trend.png")
    await ui.told("trend.png")
    assert QImage(str(tmp_path / "trend.png")).width() > 500


async def test_zooming_pauses_the_trend_and_the_cursor_reads_a_value(ui, serve):
    module = await ui.add(await serve("NA8D4"))
    trend = await open_trend(ui)
    await ui.click("Poll this module at 100 Hz")
    assert module.poll_interval_s == 0.01
    times = await until(lambda: len(t := trend.traces[0].between(0, math.inf)[0]) > 60 and list(t))
    plot = await ui.find("Analog channels")
    plot.scene().sigMouseMoved.emit(plot.getViewBox().mapViewToScene(QPointF(times[20], 12)))
    await until(lambda: ui.rows("Statistics")[0][2] == "12.000")

    middle = QPointF(plot.rect().center())
    turn = QWheelEvent(
        middle,
        plot.mapToGlobal(middle),
        QPoint(),
        QPoint(0, 240),
        Qt.MouseButton.NoButton,
        Qt.KeyboardModifier.NoModifier,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
    QApplication.sendEvent(plot.viewport(), turn)
    start, end = plot.viewRange()[0]
    assert end - start < 59
    await ui.click("Follow")
    await until(lambda: round(plot.viewRange()[0][1] - plot.viewRange()[0][0]) == 60)
    await ui.click("Remove all")
    assert (module.poll_interval_s, len(module.watchers)) == (0.1, 1)  # the loop check's


async def test_recording_writes_rows_and_a_failure_leaves_the_live_view(ui, serve, tmp_path):
    module = await ui.add(await serve("NA8D4"), "Pumps")
    await ui.click("Record")
    await ui.type("Folder", str(tmp_path / "out"))
    await ui.type("Interval (s)", "0.05")
    await ui.click("Start recording")
    await until(lambda: int(ui.rows("Modules")[0][1] or 0) >= 3)
    await ui.close()
    [file] = (tmp_path / "out").iterdir()
    assert ",ok," in file.read_text("utf-8")

    def disk_is_full(data):
        raise OSError(errno.ENOSPC, "No space left on device")

    ui.workspace.recordings.running[module]._write_whole = disk_is_full
    await ui.told("No space left on device")
    seen = module.link.traffic.requests
    await until(lambda: module.link.traffic.requests > seen + 2)
    assert (module.state, module.poll_interval_s) == (State.LIVE, 0.1)


async def test_traffic_is_put_into_words_and_costs_nothing_while_closed(ui, serve, tmp_path):
    station = await serve("NA8D4")
    await ui.add(station)
    assert ui.window.traffic.table.topLevelItemCount() == 0
    await ui.click("Traffic")
    station.conditions.inject(Fault.HEARTBEAT)
    station.conditions.inject(Fault.BUSY)

    def said(words):
        return [row for row in ui.rows("Traffic") if words in row[6]]

    await until(lambda: said("exception 6: the module is busy") and said("skipped"))
    reads = [row for row in said("current.1-8") if row[7].endswith("01 03 00 64 00 40")]
    assert reads[0][2:5] == ["1", "03", "100–163"]
    assert said("exception 6")[0][5].endswith(" ms")
    await ui.click("Problems only")
    await until(lambda: said("exception 6") and not said("current.1-8"))
    await ui.click("Pause")
    ui.window.traffic._filter.setText("exception")
    assert len(ui.rows("Traffic")) == 1
    await ui.click("Copy")
    assert "01 83 06" in QApplication.clipboard().text()
    await ui.click("Save…")
    await ui.pick(tmp_path / "traffic.txt")
    await until((tmp_path / "traffic.txt").exists)
    assert "errors 1" in ui.window.traffic.summary.text()


async def test_a_write_appears_in_the_events_and_on_disk(demo, home):
    await demo.select("Tank 2")
    demo.tab("Configure")
    await demo.type("filter.1", "4", enter=True)
    await demo.click("Events")
    text = f"{demo.window.devices.current.profile.label_of('filter.1')}: 0 → 4"
    await until(lambda: ["AI1", "", text] in [row[3:] for row in demo.rows("Events")])
    [log] = (home / "logs").glob("events-*")
    assert {"old": 0, "new": 4}.items() <= json.loads(log.read_text("utf-8")).items()


async def test_registers_read_in_either_notation_and_every_order(ui, serve):
    station = await serve("NA8D4")
    station.device.set_signal(1, 10.56)
    await ui.add(station)
    ui.tab("Registers")
    await ui.choose("Notation", "as 40001")
    await ui.type("Address", "40109", enter=True)
    row = await until(lambda: [row for row in ui.rows("Registers") if row[0] == "108"])
    assert row[0][1:9] == [
        "40109",
        "current.1",
        "16680",
        "16680",
        "4128",
        "0100 0001 0010 1000",
        "A(",
        "10.56",
    ]
    await ui.type("Address", "49000", enter=True)
    await ui.told("no such register")
    assert ui.rows("Registers") == []


async def test_raw_writes_respect_the_lock_and_raw_reads_clear_on_read(ui, serve):
    station = await serve("N7282P")
    station.device.set_if_present({"clear_on_read.1": True, "count.1": 9})
    await ui.add(station)
    ui.tab("Registers")
    await ui.type("Address", "154", enter=True)
    await ui.told("a read would zero")
    assert station.device.memory["count.1"] == 9

    await ui.type("Address", "120")
    await ui.type("Values", "500 0x10")
    await ui.click("Write at 120")
    await ui.told("Outputs are locked")
    await ui.click("Enable outputs")
    await ui.click("Write at 120")
    await until(lambda: station.device.writes == [("holding", 120, [500, 16])])


async def test_file_records_are_read_and_diagnostics_saved(ui, serve, tmp_path):
    station = await serve("DAM-E3024")
    await ui.add(station)
    ui.tab("Registers")
    await ui.choose("Table", "File records")
    await ui.type("Address", "16", enter=True)
    await until(lambda: "".join(row[7] for row in ui.rows("Registers")).startswith("DAM-E3024"))
    await ui.click("Save diagnostics…")
    await ui.pick(tmp_path / "d.json")
    await ui.told("Saved as")
    assert json.loads((tmp_path / "d.json").read_text("utf-8"))["identity"]["model"] == "DAM-E3024"
    assert station.device.writes == []
