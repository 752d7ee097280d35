"""Fifty modules under random faults and restarts."""

import asyncio
import gc
import itertools
import random
from collections import deque
from contextlib import suppress
from functools import partial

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


def wired_device(model, serial, dice):
    made = device(model, serial)
    made.writes = None
    for channel in made.loops:
        made.set_signal(channel, dice.uniform(4, 20))
    for channel in made.contacts:
        made.set_input(channel, dice.random() < 0.5)
    made.advance()
    made.power_up()
    return made


class Soak:
    """Polled modules, the writes that reached them, and the wrong values that were seen."""

    def __init__(self, fleet):
        self.fleet, self.stations, self.wrong, self.sent = fleet, {}, [], []
        self.dice, self.numbers, self.faulty = random.Random(7), itertools.count(100), False

    def add(self, station, serial):
        station.requests = None
        station.conditions.late_s = 0.4
        station.conditions.chooser = partial(self.choose_fault, serial)
        module = self.fleet.add(station.target, unit=1, options=LinkOptions(timeout_s=0.3))
        module.poll_interval_s = 0.2
        module.watchers.append(self.check)
        self.stations[module] = station
        self.fleet.connect(module)

    def choose_fault(self, serial, pdu):
        if pdu[0] in (6, 16):
            self.sent.append((serial, pdu))
        return self.dice.choice(FAULTS) if self.faulty and self.dice.random() < 0.05 else None

    def check(self, module):
        memory = self.stations[module].device.memory
        for name, value in module.values.items():
            if name not in WRITTEN and value != memory[name]:
                self.wrong.append((module.title, name, value))

    async def write_once(self, module):
        change = {SETTINGS[module.model]: next(self.numbers)}
        with suppress(ModuleError):
            await write(module, change, module.gate.open_for_own_writes())

    def is_settled(self):
        return all(
            module.state is State.LIVE and module.link.is_open and len(station.wires) == 1
            for module, station in self.stations.items()
        )

    async def faulty_round(self):
        self.faulty, end = True, clock.now() + ROUND_S
        async with asyncio.TaskGroup() as tasks:
            while clock.now() < end:
                tasks.create_task(self.write_once(self.dice.choice(self.fleet.modules)))
                if self.dice.random() < 0.3:
                    await self.stations[self.dice.choice(self.fleet.modules)].power_cycle()
                await asyncio.sleep(0.02)
        self.faulty = False


async def test_soak(fleet, serve, monkeypatch):
    monkeypatch.setattr(poller, "LAST_RETRY_S", 0.4)
    monkeypatch.setattr("loopcheck.link.traffic.KEPT", 10)  # full within the first round
    fleet.events.recent = deque(maxlen=10)
    soak = Soak(fleet)
    for serial, model in zip(range(1, 51), itertools.cycle(SETTINGS), strict=False):
        soak.add(await serve(wired_device(model, serial, soak.dice)), serial)

    await until(soak.is_settled, 60)
    sizes = []
    for _round in range(3):
        await soak.faulty_round()
        await until(soak.is_settled, 60)
        gc.collect()
        sockets = len(psutil.Process().net_connections())
        sizes.append((len(gc.get_objects()), len(asyncio.all_tasks()), sockets))

    assert soak.wrong == []
    assert 50 < len(set(soak.sent)) == len(soak.sent)
    (objects, tasks, sockets), last = sizes[0], sizes[-1]
    # Read plans are compiled as they are first needed, and a few connections may be closing.
    assert last[0] < objects + 3000 and last[1] <= tasks + 3 and last[2] <= sockets + 6, sizes
