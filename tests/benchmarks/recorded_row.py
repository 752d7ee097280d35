"""The CPU time for each recorded row, against an earlier release. It needs only git.

python -m tests.benchmarks.recorded_row
"""

import asyncio
import csv
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

RELEASE = "170ba28"
ROOT = Path(__file__).parents[2]
ROUNDS, ROWS = 11, 150
#: Every model with analog inputs that the release has, and one without.
CASES = (
    ("NA8D4", True),
    ("NA8D4", False),
    ("TA7104C", True),
    ("ME31-XAAX0440", True),
    ("N7282P", False),
)


async def record(model, tagged, folder):
    """The microseconds for a row, and all cells by their headings. This runs in either tree."""
    from loopcheck.modules.fleet import Fleet
    from loopcheck.modules.module import State
    from loopcheck.profiles.catalogue import Catalogue
    from loopcheck.simulator.models import make_device
    from loopcheck.simulator.station import Station

    try:
        from loopcheck.history.recording import Recorder
        from loopcheck.site.tags import Tag
    except ImportError:
        from loopcheck.commissioning.recording import Recorder
        from loopcheck.commissioning.site import Tag

    fleet, chance = Fleet(Catalogue()), random.Random(1)
    station = Station(make_device(fleet.catalogue.get(model), 1, clock=lambda: 0.0))
    await station.start()
    module = fleet.add(station.target, model=model)
    await module.read()
    module.state = State.LIVE
    inputs = station.device.loops
    set_signal = getattr(station.device, "set_signal", None) or station.device.set_current
    tags = {f"AI{n}": Tag(tag=f"PT-{n}", min=0, max=100, unit="%") for n in inputs if tagged}
    recorder, spent = Recorder(module, folder, 0, tags, sys.exit), []
    for _row in range(ROWS):
        for number in inputs:
            set_signal(number, chance.uniform(4, 20))
        await module.read()
        before = time.thread_time()
        for watcher in module.watchers:
            watcher(module)
        spent.append(time.thread_time() - before)
    recorder.stop()
    fleet.close()
    station.stop()
    [path] = recorder.paths
    with path.open(encoding="utf-8-sig", newline="") as file:
        columns = {heading: cells for heading, *cells in zip(*csv.reader(file), strict=True)}
    assert len(columns.pop("time")) == ROWS
    return 1e6 * median(spent), columns


def measure_in(tree):
    with tempfile.TemporaryDirectory() as home:
        environment = {**os.environ, "PYTHONPATH": str(tree / "app"), "LOOPCHECK_HOME": home}
        # Without `site`, Python does not find this checkout through its editable install.
        environment["PYTHONPATH"] += os.pathsep + os.pathsep.join(
            path for path in sys.path if path.endswith("site-packages")
        )
        command = (sys.executable, "-S", __file__, home)
        return json.loads(subprocess.check_output(command, env=environment))


def compare():
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        rounds = [(measure_in(ROOT), measure_in(Path(folder))) for _round in range(ROUNDS)]
    print(f"| Module | Against {RELEASE} | Columns that differ |\n| --- | --- | --- |")
    for index, (model, tagged) in enumerate(CASES):
        (_time, our_cells), (_time, their_cells) = (side[index] for side in rounds[0])
        differing = [name for name in their_cells if our_cells.get(name) != their_cells[name]]
        ours, theirs = (median(one[side][index][0] for one in rounds) for side in (0, 1))
        ratio = median(new[index][0] / old[index][0] for new, old in rounds)
        name = f"{model}, with tags" if tagged else model
        text = f"{ratio:.2f}× ({ours:.0f} µs and {theirs:.0f} µs)"
        print(f"| {name} | {text} | {', '.join(differing) or 'none'} |")


if sys.argv[1:]:
    folders = (Path(sys.argv[1]) / str(number) for number in range(len(CASES)))
    print(json.dumps([asyncio.run(record(*case, next(folders))) for case in CASES]))
else:
    compare()
