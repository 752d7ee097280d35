"""A site with a tag and a result on every channel: `large_site SECONDS PORT...` prints JSON."""

import asyncio
import gc
import random
import socket
import struct
import sys
import time
from contextlib import ExitStack

import psutil

from loopcheck import paths
from loopcheck.site.attempts import Check
from loopcheck.site.points import point_at, points_of
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import Tag
from tests.benchmarks.measuring import (
    HOST,
    dead_port,
    feeling_lag,
    is_dead,
    percentile,
    run_under_qt,
    until_live,
)

_DRAW = random.Random(1)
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


def hold_contacts(ends):
    """Close these (port, number) contacts for a second. Return when they were let go."""
    with ExitStack() as stack:
        links = [stack.enter_context(socket.create_connection((HOST, port))) for port, _n in ends]
        for level in (1, 0):
            for link, (_port, number) in zip(links, ends, strict=True):
                link.sendall(struct.pack(">HHHBBHH", 1, 0, 6, 1, 6, 99 + number, level))
                link.recv(12)
            time.sleep(level)
        return time.monotonic()


async def find_wiring_fault(workspace, ports_of, *, is_short):
    """The seconds from letting go of a miswired contact until its other end is named, or None."""
    own, other = ((module, _DRAW.randint(1, 4)) for module in _DRAW.sample([*ports_of], 2))
    point, partner = (point_at(workspace.job, (one, f"DI{number}")) for one, number in (own, other))
    workspace.walk.start([point], 0 if workspace.walk.trial else 2)
    while not workspace.guide.view().ask:
        await asyncio.sleep(0.02)
    await asyncio.sleep(_DRAW.uniform(0.5, 1.5))
    moved = [own, other] if is_short else [other]
    ends = [(ports_of[module], number) for module, number in moved]
    let_go_at = await asyncio.to_thread(hold_contacts, ends)
    while time.monotonic() < let_go_at + 5:
        view = workspace.guide.view()
        if view and f"{partner.name} (" in view.detail.text and view.has_failed == is_short:
            return time.monotonic() - let_go_at
        await asyncio.sleep(0.02)
    return None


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
    ports_of = {module: int(ports[modules.index(module)]) for module in live}
    before = time.process_time(), time.monotonic()
    with feeling_lag() as lags:
        named_s = []
        for number in range(round(2.5 * seconds)):
            named_s.append(await find_wiring_fault(workspace, ports_of, is_short=bool(number % 2)))
            memory.append(psutil.Process().memory_info().rss / 1e6)
    result["check_cpu"] = (time.process_time() - before[0]) / (time.monotonic() - before[1])
    result |= {"named_s": named_s, "check_lag_ms": percentile(lags, 0.99)}
    result |= {"memory_mb": max(memory), "growth_mb": memory[-1] - memory[len(memory) // 2]}
    workspace.walk.stop()
    for module in modules:
        module.poll_every("benchmark", 0.2)
    result["five_hz_cpu"] = await cpu_share(seconds)

    window.show_page("overview")
    for module in modules:
        module.poll_every("benchmark", 0.1)
    result["fast_cpu"] = await cpu_share(seconds)
    return result


if __name__ == "__main__":
    run_under_qt(measure)
