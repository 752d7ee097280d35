"""A site with five attempts on each channel, at three sizes: saving, opening and working in it.

    python -m tests.benchmarks.stored_site

Times are the process's CPU time, so other work on the machine matters little.
"""

import asyncio
import gc
import json
import os
import random
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.attempts import Asked, Check, CheckReading, Facts, trace_text
from loopcheck.site.job import Job
from loopcheck.site.merging import Base
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import Tag
from loopcheck.workspace.overview import Overview
from loopcheck.workspace.workspace import Workspace

SIZES, ATTEMPTS, TRACE_POINTS = (500, 1000, 2000), 5, 40
CHANNELS = [*(f"DI{n}" for n in range(1, 5)), *(f"AI{n}" for n in range(1, 9))]


def attempt(record, channel):
    trace = trace_text((n * 0.75, random.uniform(4, 20)) for n in range(TRACE_POINTS))
    asked = [Asked(task="apply", at_s=10 * n, value=4 + 8 * n) for n in range(3)]
    facts = Facts(asked=asked, proved=["wire", "direction"], at_rest=4, span=(4, 20), trace=trace)
    readings = [CheckReading(reference=one.value, measured=one.value + 0.002) for one in asked]
    keys = {"by": "李工", "tag": record.tags[channel].tag, "serial": record.serial, "unit": "mA"}
    return Check(result="pass", method="signal", facts=facts, readings=readings, **keys)


def write_site(path, size):
    site = Site()
    for index in range(size):
        record = SiteModule(name=f"RIO-{index}", target=f"127.0.0.1:{20000 + index}", unit=1)
        record.model, record.serial = "NA8D4", str(index + 1)
        for number, channel in enumerate(CHANNELS, 12 * index):
            words = f"Pressure of line {number}"
            record.tags[channel] = Tag(tag=f"PT-{number}", description=words, min=0, max=10)
            for _attempt in range(ATTEMPTS):
                record.add_check(channel, attempt(record, channel))
        site.modules.append(record)
    Job(Catalogue(), site).save(path)


def cpu_ms(work, clock=time.process_time):
    before = clock()
    work()
    return 1000 * (clock() - before)


async def longest_step_ms(work):
    """The most CPU time that the loop's thread spends between two turns of another task."""
    task, longest = asyncio.ensure_future(work), 0
    while not task.done():
        before = time.thread_time()
        await asyncio.sleep(0.001)
        longest = max(longest, time.thread_time() - before)
    await task
    return 1000 * longest


async def work_in(path):
    gc.set_threshold(1000, 2, 500)  # as the window does
    workspace, found = Workspace(), {"File (MB)": path.stat().st_size / 1e6}
    before = time.process_time()
    await workspace.begin(path, demo=False)
    found["Opening (ms)"] = 1000 * (time.process_time() - before)
    job, modules = workspace.job, workspace.fleet.modules
    assert sum(record.result_count for record in job.site.modules) == 60 * len(modules)
    found["First autosave (ms)"] = cpu_ms(workspace.keep)

    costs, steps = [], []
    for module in modules[:9]:
        record = job.record_of(module)
        record.add_check("AI1", attempt(record, "AI1"))
        before = time.process_time()
        steps.append(await longest_step_ms(workspace.keep_modules([module])))
        costs.append(1000 * (time.process_time() - before))
    found["Storing a result (ms)"] = median(costs)
    found["Longest stall while storing a result (ms)"] = max(steps)
    sweep = workspace.keep_modules(modules)
    found["Longest stall while autosave looks at every module (ms)"] = await longest_step_ms(sweep)
    overview = Overview(workspace)
    found["One step of the overview (ms)"] = median(cpu_ms(overview.update) for _n in range(50))
    checks_ms = cpu_ms(lambda: [record.checks for record in job.site.modules])
    found["What counts, for every channel (ms)"] = checks_ms
    found["Asking whether anything is unsaved (ms)"] = cpu_ms(lambda: job.unsaved)
    found["Taking a base for merging (ms)"] = cpu_ms(lambda: Base.of(job.site))
    found["Saving (ms)"] = cpu_ms(lambda: job.save(path))
    found["Most memory (MB)"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    await workspace.close()
    return found


def measure(size):
    with tempfile.TemporaryDirectory() as home:
        command = (sys.executable, "-m", __spec__.name, Path(home) / "site.loopcheck")
        environment = {**os.environ, "LOOPCHECK_HOME": home}
        subprocess.check_call([*command, str(size)], env=environment)
        return json.loads(subprocess.check_output(command, env=environment))


def main():
    results = [measure(size) for size in SIZES]
    growth = f"{SIZES[-1]:,} against {SIZES[0]:,}"
    print("| Modules |", *(f"{size:,} |" for size in SIZES), f"{growth} |")
    print("| --- " * (len(SIZES) + 2) + "|")
    for name in results[0]:
        ratio = results[-1][name] / results[0][name]
        print(f"| {name} |", *(f"{one[name]:,.0f} |" for one in results), f"{ratio:.1f}× |")


match sys.argv[1:]:
    case [path, size]:
        gc.disable()
        write_site(Path(path), int(size))
    case [path]:
        print(json.dumps(asyncio.run(work_in(Path(path)))))
    case _:
        main()
