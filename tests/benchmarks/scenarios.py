"""One measurement, in a process of its own: `scenarios.py NAME SECONDS PORT...` prints JSON."""

import asyncio
import json
import random
import socket
import sys
import time
from itertools import pairwise

import psutil

from loopcheck.link.target import Target
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.module import POLL_INTERVAL_S, State
from loopcheck.profiles.catalogue import Catalogue

WARM_UP_S = 1
HOST = "127.0.0.1"


def percentile(values, share):
    return sorted(values)[min(len(values) - 1, int(share * len(values)))]


async def until_live(modules):
    async with asyncio.timeout(60):
        while not all(module.state is State.LIVE for module in modules):
            await asyncio.sleep(0.05)


async def measure(count, seconds):
    """How fast a count grows, and the processor time of each step."""
    await asyncio.sleep(WARM_UP_S)
    before = count(), time.monotonic(), time.process_time()
    await asyncio.sleep(seconds)
    steps, wall, cpu = (
        count() - before[0],
        time.monotonic() - before[1],
        time.process_time() - before[2],
    )
    return {"rate": steps / wall, "cpu_us": 1e6 * cpu / steps}


async def poll(fleet, ports, seconds, interval_s):
    polls = 0

    def count(module):
        nonlocal polls
        polls += module.state is State.LIVE

    for port in ports:
        module = fleet.add(Target("tcp", HOST, port))
        module.poll_interval_s = interval_s
        module.watchers.append(count)
        fleet.connect(module)
    await until_live(fleet.modules)
    result = await measure(lambda: polls, seconds)
    assert all(len(module.values) >= 40 for module in fleet.modules)
    fleet.close()
    return result


async def headless(seconds, ports):
    return await poll(Fleet(Catalogue()), ports, seconds, 0)


async def flat_out(application, seconds, ports):
    return await poll(application.workspace.fleet, ports, seconds, 0)


async def paced(application, seconds, ports):
    application.window.showMinimized()  # painting costs the same for any number of modules
    application.window._timer.stop()
    return await poll(application.workspace.fleet, ports, seconds, POLL_INTERVAL_S)


async def fast(application, seconds, ports):
    from loopcheck.ui.module_view import TREND

    workspace = application.workspace
    module = workspace.connections.add(Target("tcp", HOST, ports[0]))
    workspace.connections.connect(module)
    await until_live([module])
    application.window.view.tabs.setCurrentIndex(TREND)
    await asyncio.sleep(WARM_UP_S)
    workspace.trend.set_fast(module)
    return await measure(
        lambda: len(workspace.trend.traces[0].between(0, time.time() + 1)[0]), seconds
    )


async def stock(seconds, ports):
    from pymodbus.client import AsyncModbusTcpClient

    polls = 0

    async def keep_reading(client):
        nonlocal polls
        while True:
            assert len((await client.read_holding_registers(100, count=64)).registers) == 64
            polls += 1

    clients = [AsyncModbusTcpClient(HOST, port=port) for port in ports]
    assert all(await asyncio.gather(*(client.connect() for client in clients)))
    tasks = [asyncio.ensure_future(keep_reading(client)) for client in clients]
    result = await measure(lambda: polls, seconds)
    assert not any(task.done() for task in tasks)
    return result


async def loaded(application, seconds, ports):
    """Every tenth module is dead; a trend is drawn, and a relay is clicked on a second panel."""
    from PySide6.QtCore import Qt, QTimer
    from PySide6.QtTest import QTest
    from PySide6.QtWidgets import QWidget

    from loopcheck.ui.module_view import TREND
    from loopcheck.ui.panels.build import build_test_panel

    workspace, window = application.workspace, application.window
    live, dead_sockets = [], []
    for index, port in enumerate(ports):
        if dead := index % 10 == 5:
            dead_sockets.append(sock := socket.socket())
            sock.bind((HOST, 0))
            if index % 20 == 5:  # half are silent, and half refuse
                sock.listen(1000)
            port = sock.getsockname()[1]
        module = workspace.connections.add(Target("tcp", HOST, port))
        workspace.connections.connect(module)
        live += [] if dead else [module]
    await until_live(live)
    window.view.tabs.setCurrentIndex(TREND)
    live[-1].gate.open()
    panel = build_test_panel(workspace, live[-1])
    panel.resize(900, 420)
    panel.show()
    window._timer.timeout.connect(panel.refresh)
    await asyncio.sleep(3 * WARM_UP_S)
    workspace.trend.set_fast(live[0])

    polled = {module: [] for module in live}
    lags, clicks, memory = [], [], []
    for module in live:
        module.watchers.append(
            lambda m: m.state is State.LIVE and polled[m].append(time.monotonic())
        )

    async def feel_lag():
        while True:
            due = time.monotonic() + 0.005
            await asyncio.sleep(0.005)
            lags.append(time.monotonic() - due)

    # Clicks come from Qt, as real ones do. Each counts from when it was due, so that its wait
    # for a busy loop is included.
    switch, chance, hand = panel.findChild(QWidget, "do.1"), random.Random(1), QTimer()
    hand.setTimerType(Qt.TimerType.PreciseTimer)
    hand.setSingleShot(True)

    def reach():
        pause_ms = chance.randint(120, 250)
        clicks.append(time.monotonic() + pause_ms / 1000)
        hand.start(pause_ms)

    def click():
        clicks[-1] = min(clicks[-1], time.monotonic())
        QTest.mouseClick(switch, Qt.MouseButton.LeftButton)
        reach()

    hand.timeout.connect(click)
    reach()
    feeler = asyncio.ensure_future(feel_lag())
    start, on_time, hurried = time.monotonic(), 0, 0
    for _part in range(20):
        await asyncio.sleep(seconds / 20)
        memory.append(psutil.Process().memory_info().rss / 1e6)
        hurried += len(polled[live[0]]) - 1
        for module in live:  # counted as we go, so that the lists do not pass for growth
            times = polled[module]
            if module is not live[0]:
                on_time += sum(b - a <= 1.5 * POLL_INTERVAL_S for a, b in pairwise(times))
            del times[:-1]
    elapsed = time.monotonic() - start
    feeler.cancel()
    hand.stop()
    await asyncio.sleep(0.2)
    return {
        "on_time": min(1, on_time / ((len(live) - 1) * (elapsed / POLL_INTERVAL_S - 1))),
        "lag_ms": 1000 * percentile(lags, 0.99),
        "memory_mb": max(memory),
        "growth_mb": memory[-1] - memory[len(memory) // 2 - 1],
        "fast_hz": hurried / elapsed,
        "clicks": clicks[:-1],
    }


def under_qt(scenario, seconds, ports):
    import qasync
    from PySide6.QtWidgets import QApplication, QMainWindow

    app = QApplication([])
    from loopcheck.ui.loop import Loop

    loop = (qasync.QEventLoop if scenario is stock else Loop)(app)
    asyncio.set_event_loop(loop)

    async def run():
        if scenario is stock:
            window = QMainWindow()
            window.show()
            return await stock(seconds, ports)
        from loopcheck.ui.application import Application

        application = Application(app)
        await application.workspace.begin(None, demo=False)
        return await scenario(application, seconds, ports)

    task = loop.create_task(run())
    task.add_done_callback(lambda _task: loop.stop())
    loop.run_forever()
    return task.result()


if __name__ == "__main__":
    import os

    scenario, seconds = globals()[sys.argv[1]], float(sys.argv[2])
    ports = [int(port) for port in sys.argv[3:]]
    if scenario is headless:
        result = asyncio.run(headless(seconds, ports))
    else:
        result = under_qt(scenario, seconds, ports)
    print(json.dumps(result), flush=True)
    os._exit(0)  # hundreds of tasks are still running, and tidying them measures nothing
