import csv
import errno
import math
import os
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import pytest

from loopcheck.history import recording
from loopcheck.history.recording import Recorder
from loopcheck.modules.endpoint import State
from loopcheck.modules.samples import Reading
from loopcheck.site.tags import Tag
from tests.support import Clock, device, own_model, until


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def statuses(path):
    return [row["status (format 1)"] for row in rows_of(path)]


def poll(module, state=State.LIVE):
    """Tell the watchers of a poll, as the poller does."""
    module.state = state
    for watcher in tuple(module.watchers):
        watcher(module)


@pytest.fixture
def record(pair, tmp_path):
    recorders = []

    async def start(model="NA8D4", interval_s=0, tags=(), failed=pytest.fail):
        station, module = await pair(model)
        await module.read()
        recorder = Recorder(module, tmp_path / "rows", interval_s, dict(tags), failed)
        recorder.clock = lambda: datetime.fromisoformat("2030-01-02T23:59:59.900+08:00")
        recorders.append(recorder)
        return station, module, recorder

    yield start
    for recorder in recorders:
        recorder.stop()


async def test_a_file_has_tags_units_and_zoned_times(record):
    station, module, recorder = await record("TA7104C", tags={"AI1": Tag(tag="压力", unit="bar")})
    station.device.set_signal(2, math.nan)
    await module.read()
    poll(module)
    [path] = recorder.paths
    [row] = rows_of(path)
    assert path.read_bytes().startswith(b"\xef\xbb\xbftime,")
    assert (row["time"], row["zone"]) == ("2030-01-02 23:59:59.900", "UTC+08:00")
    assert (row["value.1 压力 [bar]"], row["current.1 压力 [mA]"]) == ("50.0", "12.0")
    assert row["current.2 [mA]"] == ""


async def test_an_outage_is_one_row_without_values(fleet, record):
    station, module, recorder = await record(interval_s=3600)
    fleet.connect(module)
    await until(lambda: recorder.rows)
    station.stop()
    await until(lambda: module.state is State.LOST)
    await station.start()
    await until(lambda: module.state is State.LIVE)
    [path] = recorder.paths
    assert statuses(path) == ["ok", "outage", "ok"]
    assert set(list(rows_of(path)[1].values())[3:]) == {""}


async def test_outages_do_not_put_off_the_next_row(record, monkeypatch):
    monkeypatch.setattr(recording, "clock", SimpleNamespace(now=(clock := Clock())))
    clock.now = 5  # a PC that has only just started
    _station, module, recorder = await record(interval_s=60)
    for state in (State.LIVE, State.LOST, State.LOST, State.LIVE, State.LOST, State.LIVE):
        poll(module, state)
    for clock.now, rows in ((64, 5), (65, 6), (66, 6), (500, 7), (501, 7)):
        poll(module)
        assert recorder.rows == rows


async def test_midnight_starts_a_new_file(record):
    _station, module, recorder = await record()
    poll(module)
    recorder.clock = lambda: datetime.fromisoformat("2030-01-03T00:00:00+08:00")
    poll(module)
    assert [path.stem[-10:] for path in recorder.paths] == ["2030-01-02", "2030-01-03"]
    assert [len(rows_of(path)) for path in recorder.paths] == [1, 1]


async def test_a_days_file_is_continued_without_its_half_row(record):
    _station, module, first = await record(device("NA8D4", 7))
    poll(module)
    first.stop()
    with first.paths[0].open("ab") as file:
        file.write(b"2030-01-02 23:59:59.950,UTC+08:00,ok,0,0,0,0,0,0,0,0,1")
    _station, module, second = await record(device("NA8D4", 7))
    poll(module)
    before, after = rows_of(first.paths[0])
    assert second.paths == first.paths and before == after


async def test_other_columns_or_a_twin_get_a_file_of_their_own(record):
    paths = []
    for tags in ({"AI1": Tag(tag="PT-1")}, {}, {}):
        _station, module, recorder = await record(device("NA8D4", 7), tags=tags)
        poll(module)
        paths += recorder.paths
        if tags:
            recorder.stop()
    assert len(set(paths)) == 3 and [len(rows_of(path)) for path in paths] == [1, 1, 1]


async def test_names_cannot_leave_the_folder_or_run_as_formulas(record):
    _station, module, recorder = await record(tags={"AI1": Tag(tag='=1+1",\n@SUM(A1)')})
    module.name = "../=" + "泵" * 200
    poll(module)
    [path] = recorder.paths
    [row] = rows_of(path)
    assert path.parent == recorder.folder and None not in row.values()
    assert all(heading[0].isalpha() for heading in row)


async def test_a_counter_that_reads_clear_is_recorded_as_its_total(record):
    station, module, recorder = await record("N7282P")
    station.device.memory["clear_on_read.1"] = True
    module.reader.set_consume_counters(True)
    for count in (3, 4):
        station.device.memory["count.1"] = count
        await module.read()
    poll(module)
    assert rows_of(recorder.paths[0])[0]["count.1"] == "7"


class FillingUp:
    """A file on a disk with room for ten more bytes."""

    def __init__(self, file):
        self.file, self.room = file, 10

    def __getattr__(self, name):
        return getattr(self.file, name)

    def write(self, data):
        if not self.room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        data, self.room = data[: self.room], 0
        return self.file.write(data)


async def test_a_full_disk_is_reported_once_and_polling_goes_on(fleet, record):
    failures, polls = [], []
    _station, module, recorder = await record(failed=failures.append)
    poll(module)
    recorder._file = FillingUp(recorder._file)
    module.watchers.append(polls.append)
    module.poll_interval_s = 0.002
    fleet.connect(module)
    await until(lambda: len(polls) > 3)
    [failure] = failures
    assert os.strerror(errno.ENOSPC) in failure and module.state is State.LIVE
    assert statuses(recorder.paths[0]) == ["ok"]


async def test_a_file_that_a_spreadsheet_has_locked_is_passed_over(record, monkeypatch):
    _station, module, first = await record(device("NA8D4", 7))
    poll(module)
    first.stop()
    opening = Path.open

    def refuse_the_first(path, *arguments, **options):
        if path in first.paths:
            raise PermissionError(errno.EACCES, "locked")
        return opening(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", refuse_the_first)
    _station, module, second = await record(device("NA8D4", 7))
    poll(module)
    assert second.paths[0].name.endswith("_2.csv")


async def test_a_change_of_calibration_shows_in_the_very_next_row(record):
    station, module, recorder = await record(tags={"AI1": Tag(min=0, max=10, unit="bar")})
    for gain in (1.0, 2.0, 0.0, 1.0):
        station.device.memory["gain.1"] = gain
        await module.read()
        poll(module)
    rows = rows_of(recorder.paths[0])
    assert [round(float(row["current.1 [mA]"])) for row in rows] == [12, 24, 0, 12]
    scaled = [row["scaled.1 [bar]"] for row in rows]
    # A gain of 1 is the 0-20 mA preset. With no preset, the span is taken to be 4-20 mA.
    assert [text and round(float(text)) for text in scaled] == [6, 5, "", 6]


@pytest.mark.parametrize("told", [True, False], ids=["told by the user", "in a register"])
async def test_a_change_of_range_or_unit_shows_in_the_very_next_row(fleet, serve, tmp_path, told):
    scales = {"0-20mA": ("mA", 0.001), "0-40mA": ("mA", 0.002), "0-10V": ("V", 0.0005)}
    ranges = {name: {"unit": unit, "scale": scale} for name, (unit, scale) in scales.items()}
    signal = {"terminal": "AI", "group": "ai", "ranges": ranges}
    common = {"table": "holding", "count": 1}
    groups = {"ai": {**common, "address": 0, "type": "uint16", "role": "live"}}
    if not told:
        signal["range_from"] = "range"
        choices = dict(enumerate(scales))
        groups["range"] = {**common, "address": 1, "type": "enum", "choices": choices}
    made = own_model(fleet, groups, format=2, signals={"ai": signal})
    module = fleet.add((await serve(made)).target, model="X")
    await module.read()
    recorder = Recorder(module, tmp_path, 0, {}, pytest.fail)
    for name in scales:
        module.told_ranges["AI1"] = name
        values = {"ai.1": 8000, "range.1": None if told else name}
        module.values.store(Reading((), 0, values, {}))
        poll(module)
    recorder.stop()
    milliamps, volts = map(rows_of, recorder.paths)
    assert [row["AI1 [mA]"] for row in milliamps] == ["8.0", "16.0"]
    assert [row["AI1 [V]"] for row in volts] == ["4.0"]
