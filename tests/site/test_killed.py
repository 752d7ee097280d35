"""What is left after the process is killed."""

import sys

from loopcheck.calibration import undo as calibration_undo
from loopcheck.site.recovery import Recovery
from tests.cli.running import LOOPCHECK, started
from tests.support import until

CALIBRATING = """
import asyncio, pathlib, sys
from loopcheck.site.job import Job
from loopcheck.site.parts import parts_of
from loopcheck.site.recovery import Recovery
from loopcheck.calibration.wizard import Wizard
from loopcheck.link.target import parse_target
from loopcheck.profiles.catalogue import Catalogue

async def main():
    job, recovery = Job(Catalogue()), Recovery(pathlib.Path(sys.argv[2]))
    module = job.fleet.add(parse_target(sys.argv[1]))
    await module.read()
    wizard = Wizard(module, 1)
    job.rename(module, "Tank")
    recovery.keep(parts_of(job.snapshot()), None, True)
    wizard.old = await module.read(["gain.1", "offset.1"])
    wizard.new = {"gain.1": 0.98, "offset.1": 0.1}
    writing = asyncio.ensure_future(wizard.write())
    while True:  # so that the kill is likely to come in the middle of a save
        job.site.notes += "."
        recovery.keep(parts_of(job.snapshot()), None, True)
        await asyncio.sleep(0)

asyncio.run(main())
"""


async def test_neither_the_site_nor_the_old_calibration_is_lost(fleet, serve, tmp_path):
    station, copy = await serve("NA8D4"), tmp_path / "working-copy.json"
    memory = station.device.memory
    memory["gain.1"], memory["offset.1"] = 1.25, -5
    async with started(sys.executable, "-c", CALIBRATING, station.target, copy):
        await until(lambda: station.device.writes)
    assert memory["gain.1"] != 1.25

    job = Recovery(copy).restore(fleet.catalogue)
    [module] = job.fleet.modules
    assert module.name == "Tank" and job.unsaved
    await calibration_undo.restore(module)
    job.fleet.close()
    assert (memory["gain.1"], memory["offset.1"]) == (1.25, -5)


async def test_a_recording_is_on_disk_in_whole_rows(serve, tmp_path):
    station = await serve("NA8D4")
    command = ("record", station.target, "--out", tmp_path, "--interval", 0.01)
    async with started(*LOOPCHECK, *command):
        await until(lambda: len(station.requests) >= 40)
    lines = [line for path in tmp_path.glob("*.csv") for line in path.read_bytes().splitlines(True)]
    assert len(lines) > 10
    assert len({line.count(b",") for line in lines}) == 1 and lines[-1].endswith(b"\r\n")
