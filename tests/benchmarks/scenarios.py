"""One measurement, in a process of its own: `scenarios NAME SECONDS PORT...` prints JSON."""

import asyncio
import random
import sys
import time

from loopcheck.link.kinds import LinkKind
from loopcheck.link.target import Target
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import POLL_INTERVAL_S
from tests.benchmarks.measuring import (
    HOST,
    OnTime,
    dead_port,
    is_dead,
    run_under_qt,
    until_live,
)

WARM_UP_S = 1


async def rate_of(count, seconds):
    await asyncio.sleep(WARM_UP_S)
    before, start = count(), time.monotonic()
    await asyncio.sleep(seconds)
    return {"rate": (count() - before) / (time.monotonic() - start)}


async def flat_out(application, seconds, ports):
    fleet, polls = application.workspace.fleet, 0

    def count(module):
        nonlocal polls
        polls += module.state is State.LIVE

    for port in ports:
        module = fleet.add(Target(LinkKind.TCP, HOST, port))
        module.poll_every("benchmark", 1e-9)
        module.watchers.append(count)
        fleet.connect(module)
    await until_live(fleet.modules)
    result = await rate_of(lambda: polls, seconds)
    assert all(len(module.values) >= 40 for module in fleet.modules)
    return result


async def pymodbus_stock(seconds, ports):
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
    result = await rate_of(lambda: polls, seconds)
    assert not any(task.done() for task in tasks)
    return result


async def pymodbus_tuned(application, seconds, ports):
    """Inside Loopcheck's own process, and so with its event loop and its collector's settings."""
    return await pymodbus_stock(seconds, ports)


async def loaded(application, seconds, ports):
    """Every tenth module is dead; a trend is drawn, and a relay is clicked on a second panel."""
    from PySide6.QtCore import Qt, QTimer
    from PySide6.QtTest import QTest
    from PySide6.QtWidgets import QWidget

    from loopcheck.ui.panels.build import build_test_panel

    workspace, window, live = application.workspace, application.window, []
    for index, port in enumerate(ports):
        port = dead_port(index) if is_dead(index) else port
        module = workspace.connections.add(Target(LinkKind.TCP, HOST, port))
        module.poll_every("benchmark", POLL_INTERVAL_S)
        workspace.connections.connect(module)
        live += [] if is_dead(index) else [module]
    await until_live(live)
    window.devices.select(live[0])
    window.show_page("trend")
    live[-1].gate.open()
    panel = build_test_panel(workspace, live[-1])
    panel.resize(900, 420)
    panel.show()
    window._timer.timeout.connect(panel.refresh)
    await asyncio.sleep(3 * WARM_UP_S)
    workspace.trend.set_fast(live[0])

    # Clicks come from Qt, as real ones do. Each counts from when it was due, so that its wait
    # for a busy loop is included.
    switch, chance, hand = panel.findChild(QWidget, "do.1"), random.Random(1), QTimer()
    hand.setTimerType(Qt.TimerType.PreciseTimer)
    hand.setSingleShot(True)
    clicks, trended = [], []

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
    live[0].watchers.append(trended.append)
    on_time = OnTime(live[1:])
    fast_hz = (await rate_of(trended.__len__, seconds))["rate"]
    hand.stop()
    await asyncio.sleep(0.2)
    return {"on_time": on_time.share(), "fast_hz": fast_hz, "clicks": clicks[:-1]}


async def run(app):
    if scenario is pymodbus_stock:
        return await scenario(*arguments)
    from loopcheck.ui.application import Application

    application = Application(app)
    await application.workspace.begin(None, demo=False)
    return await scenario(application, *arguments)


scenario = globals()[sys.argv[1]]
arguments = float(sys.argv[2]), [int(port) for port in sys.argv[3:]]
run_under_qt(run, stock_loop=scenario is pymodbus_stock)
