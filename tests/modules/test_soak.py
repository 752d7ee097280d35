"""Fifty modules under random faults and restarts."""

import asyncio
import gc
import itertools
import random
from collections import deque
from contextlib import suppress

import psutil

from loopcheck import clock
from loopcheck.errors import ModuleError
from loopcheck.link.options import LinkOptions
from loopcheck.modules import poller
from loopcheck.modules.endpoint import State
from loopcheck.modules.writer import write
from loopcheck.simulator.faults import Fault
from tests.support import device, until

ROUND_S = 4
#: For each model, a setting to write.
SETTINGS = {
    "NA8D4": "gain.8",
    "N7282P": "do_pulse_ms.2",
    "TA7104C": "filter.4",
    "DAM-E3024": "pulse_low_ms.6",
    "ME31-XAAX0440": "do_pulse_ms.4",
}
WRITTEN = {*SETTINGS.values(), "current.8", "current_ua.8"}
FAULTS = [fault for fault in Fault if fault is not Fault.NO_REGISTER]  # that one is remembered


async def test_soak(fleet, serve, monkeypatch):
    monkeypatch.setattr(poller, "LAST_RETRY_S", 0.4)
    monkeypatch.setattr("loopcheck.link.traffic.KEPT", 10)  # full within the first round
    fleet.events.recent = deque(maxlen=10)
    dice, numbers = random.Random(7), itertools.count(100)
    stations, wrong, sent, faulty = {}, [], [], False

    def choose_for(serial):
        def choose(pdu):
            if pdu[0] in (6, 16):
                sent.append((serial, pdu))
            return dice.choice(FAULTS) if faulty and dice.random() < 0.05 else None

        return choose

    def check(module):
        memory = stations[module].device.memory
        for name, value in module.values.items():
            if name not in WRITTEN and value != memory[name]:
                wrong.append((module.title, name, value))

    for serial, model in zip(range(1, 51), itertools.cycle(SETTINGS), strict=False):
        made = device(model, serial)
        made.writes = None
        for channel in made.loops:
            made.set_signal(channel, dice.uniform(4, 20))
        for channel in made.contacts:
            made.set_input(channel, dice.random() < 0.5)
        made.advance()
        made.power_up()
        station = await serve(made)
        station.requests = None
        station.conditions.late_s, station.conditions.chooser = 0.4, choose_for(serial)
        module = fleet.add(station.target, unit=1, options=LinkOptions(timeout_s=0.3))
        module.poll_interval_s = 0.2
        module.watchers.append(check)
        stations[module] = station
        fleet.connect(module)

    async def write_once(module):
        with suppress(ModuleError):
            await write(
                module, {SETTINGS[module.model]: next(numbers)}, module.gate.open_for_own_writes()
            )

    def settled():
        return all(
            module.state is State.LIVE and module.link.is_open and len(station.wires) == 1
            for module, station in stations.items()
        )

    await until(settled, 60)
    sizes = []
    for _round in range(3):
        faulty, end = True, clock.now() + ROUND_S
        async with asyncio.TaskGroup() as tasks:
            while clock.now() < end:
                tasks.create_task(write_once(dice.choice(fleet.modules)))
                if dice.random() < 0.3:
                    await stations[dice.choice(fleet.modules)].power_cycle()
                await asyncio.sleep(0.02)
        faulty = False
        await until(settled, 60)
        gc.collect()
        sockets = len(psutil.Process().net_connections())
        sizes.append((len(gc.get_objects()), len(asyncio.all_tasks()), sockets))

    assert wrong == []
    assert 50 < len(set(sent)) == len(sent)
    (objects, tasks, sockets), last = sizes[0], sizes[-1]
    # Read plans are compiled as they are first needed, and a few connections may be closing.
    assert last[0] < objects + 3000 and last[1] <= tasks + 3 and last[2] <= sockets + 6, sizes
