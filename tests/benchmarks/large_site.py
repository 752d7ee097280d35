"""A site with a tag and a result on every channel: `large_site SECONDS PORT...` prints JSON."""

import asyncio
import gc
import sys
import time

import psutil

from loopcheck import paths
from loopcheck.site.attempts import Check
from loopcheck.site.points import points_of
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import Tag
from tests.benchmarks.measuring import (
    HOST,
    OnTime,
    dead_port,
    feeling_lag,
    is_dead,
    percentile,
    run_under_qt,
    until_live,
)

CHANNELS = [*(f"DI{n}" for n in range(1, 5)), *(f"AI{n}" for n in range(1, 9))]


def write_site(ports):
    site = Site()
    for index, port in enumerate(ports):
        target, serial = f"{HOST}:{dead_port(index) if is_dead(index) else port}", str(index + 1)
        record = SiteModule(name=f"RIO-{serial}", area=f"Area {index // 50}", target=target)
        record.model, record.serial, record.unit = "NA8D4", serial, 1
        for number, name in enumerate(CHANNELS, 12 * index):
            tag = Tag(tag=f"ZS-{number}", description=f"Gate valve {number} open")
            if name.startswith("AI"):
                words = f"Pressure of line {number}"
                tag = Tag(tag=f"PT-{number}", description=words, min=0, max=10, unit="bar")
            record.tags[name] = tag
            record.add_check(name, Check(result="pass", method="manual", by="Li", serial=serial))
        site.modules.append(record)
    site.save(path := paths.home() / "large.loopcheck")
    return path


async def cpu_share(seconds):
    await asyncio.sleep(3)
    before = time.process_time(), time.monotonic()
    await asyncio.sleep(seconds)
    return (time.process_time() - before[0]) / (time.monotonic() - before[1])


async def measure(app):
    from PySide6.QtTest import QTest

    from loopcheck.ui.application import Application

    seconds, ports = float(sys.argv[1]), sys.argv[2:]
    application = Application(app)
    workspace, window, result, memory = application.workspace, application.window, {}, []
    path = write_site(ports)
    gc.collect()
    await workspace.begin(path, demo=False)
    modules = workspace.fleet.modules
    live = [module for index, module in enumerate(modules) if not is_dead(index)]
    window.refresh()
    window.module_commands.connect_all()
    await until_live(live)
    await asyncio.sleep(12)
    result["idle_cpu"] = await cpu_share(seconds)

    window.show_page("points")
    await asyncio.sleep(2)
    points = points_of(workspace.job)
    with feeling_lag() as lags:
        for second in range(round(2 * seconds)):  # a new result each second gives autosave work
            workspace.walk.judge(points[second], "skipped")
            await asyncio.sleep(1)
    result["lag_ms"] = percentile(lags, 0.99)

    table, strokes = window.site_view.points.table, []
    for text in ("pt-214", "valve 77", "rio-9"):
        for key in text + "\b" * len(text):
            start = time.monotonic()
            QTest.keyClick(table.words, key)
            table.viewport().repaint()
            strokes.append(1000 * (time.monotonic() - start))
            await asyncio.sleep(0.15)
    assert len(table.points) == 12 * len(modules)
    result["filter_ms"] = max(strokes)

    window.show_page("check")
    workspace.walk.start(points[24:])
    await asyncio.sleep(4)
    assert sorted({module.poll_interval_s for module in live}) == [0.1, 0.2]
    on_time = OnTime(live)
    with feeling_lag() as lags:
        for _part in range(20):
            await asyncio.sleep(seconds / 5)
            memory.append(psutil.Process().memory_info().rss / 1e6)
    result |= {"on_time": on_time.share(), "check_lag_ms": percentile(lags, 0.99)}
    result |= {"memory_mb": max(memory), "growth_mb": memory[-1] - memory[9]}
    assert workspace.walk.trial

    window.show_page("overview")
    for module in modules:
        module.poll_every("benchmark", 0.1)
    result["fast_cpu"] = await cpu_share(seconds)
    return result


run_under_qt(measure)
