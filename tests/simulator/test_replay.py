"""A diagnostics file, served as the module that it was saved from."""

import json
from pathlib import Path

import pytest

from loopcheck.errors import InputError, ModuleError
from loopcheck.modules.diagnostics import save_diagnostics
from loopcheck.modules.raw import read_raw, write_raw
from loopcheck.modules.span import Span
from loopcheck.workspace.replay import load_replay
from tests.cli.running import LOOPCHECK, finished, next_line, started
from tests.support import PROFILES

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.mark.parametrize("model", PROFILES)
async def test_every_model_replays_as_itself(fleet, pair, serve, tmp_path, model):
    _station, real = await pair(model)
    roles = ("identity", "device", "live", "setting", "calibration")
    names = [point.name for point in real.profile.with_role(*roles)]
    values = await real.read(names)
    await save_diagnostics(real, tmp_path / "d.json")
    station = await serve(load_replay(tmp_path / "d.json"))
    replayed = fleet.add(station.target, model=real.chosen and model)
    assert await replayed.read(names) == values and replayed.identity == real.identity


async def test_a_register_that_the_module_lacks_costs_no_other_its_value(
    fleet, pair, serve, tmp_path
):
    station, real = await pair("NA8D4")
    lacking = real.profile.points["gain.2"]
    station.device.memory.missing.add((lacking.area.table, lacking.start))
    values = await real.read()
    await save_diagnostics(real, tmp_path / "d.json")
    report = json.loads((tmp_path / "d.json").read_text("utf-8"))
    (tmp_path / "d.json").write_text(json.dumps(report | {"traffic": []}))
    replayed = fleet.add((await serve(load_replay(tmp_path / "d.json"))).target)
    assert values["gain.2"] is None and await replayed.read() == values


async def test_a_file_of_the_first_release_is_served_by_the_command():
    path = SAMPLES / "format-1" / "diagnostics.json"
    async with started(*LOOPCHECK, "simulate", "--replay", path, "--port", 0, "--json") as process:
        [row] = json.loads(await next_line(process))
        read = await finished(*LOOPCHECK, "read", row["target"], "current.3", "--json")
    assert row["model"] == "NA8D4" and read.json["values"] == {"current.3": 7.5}


@pytest.mark.parametrize("name", ["format-1/diagnostics-unknown.json", "format-2/diagnostics.json"])
async def test_an_unknown_device_gives_what_was_read_and_nothing_else(fleet, serve, name):
    module = fleet.add((await serve(load_replay(SAMPLES / name))).target)
    assert await read_raw(module, Span("input", 3001, 2)) == [0x4366, 0x1234]
    with pytest.raises(ModuleError, match=r"xception 0?2"):
        await read_raw(module, Span("input", 3002, 3))
    module.gate.open()
    with pytest.raises(ModuleError, match=r"xception 0?1"):
        await write_raw(module, Span("holding", 0, 1), [1])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 3}, "newer Loopcheck"),
        ({"registers": [{"table": "input", "address": 0, "count": 2, "words": "0001"}]}, "damaged"),
        ({"registers": [{"table": "input", "address": 0, "count": 1, "words": "XYZW"}]}, "damaged"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, change, words):
    report = json.loads((SAMPLES / "format-2" / "diagnostics.json").read_text("utf-8"))
    (tmp_path / "d.json").write_text(json.dumps(report | change))
    with pytest.raises(InputError, match=words):
        load_replay(tmp_path / "d.json")
