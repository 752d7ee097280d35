"""Drives, answers, outages, caches, a PLC, crashes and restarts, in seeded random order.

In the end each output is as it was found, or as its other master set it, or the user has been told.
"""

import asyncio
import random
from contextlib import suppress

import pytest

from loopcheck.checks.view import Action
from loopcheck.errors import LoopcheckError
from loopcheck.modules.endpoint import State
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.simulator.faults import Fault
from loopcheck.simulator.plant import Plc
from loopcheck.site.job import Job
from loopcheck.site.points import point_at
from loopcheck.site.record import Site
from loopcheck.workspace.outputs import put_back
from loopcheck.workspace.workspace import Workspace
from tests.support import until

OUTPUTS = {
    "N7282P": {"DO1": ("do.1", (False, True)), "DO2": ("do.2", (False, True))},
    "Waveshare-AO-8CH": {"AO1": ("ao.1", (0, 7000, 13000)), "AO2": ("ao.2", (4000, 17000))},
}


class Machine:
    def __init__(self, station, draw):
        self.station, self.draw, self.device = station, draw, station.device
        self.outputs, self.plc = OUTPUTS[self.device.profile.model], Plc(station.device)
        for point, values in self.outputs.values():
            self.device.memory[point] = draw.choice(values)
        #: Where each output may rightly end.
        self.rightful = {point: {self.device.memory[point]} for point, _ in self.outputs.values()}
        station.conditions.cache_s = draw.choice((0, 0, 2, 4))
        self.stored = None
        self.start(None)

    def start(self, site):
        self.workspace = workspace = Workspace(job=Job(Catalogue(), site))
        if not site:
            model = None if self.device.profile.recognise else self.device.profile.model
            workspace.connections.add(self.station.target, model=model)
        [self.module] = workspace.fleet.modules
        workspace.walk._store_now = self.store
        workspace.connections.connect(self.module)

    async def store(self, _modules=()):
        """All that outlives a crash."""
        self.stored = self.workspace.job.snapshot().to_bytes()

    def act(self, *actions):
        view = self.workspace.guide.view()
        choices = (
            [one for one in view.answers + view.others if one.action in actions] if view else []
        )
        if choices:
            choice = self.draw.choice(choices)
            with suppress(LoopcheckError):
                self.workspace.guide.act(view.id, choice.action, choice.value)

    async def drive(self):
        walk = self.workspace.walk
        if not walk.trial and self.module.state is State.LIVE:
            names = self.draw.sample([*self.outputs], 2)
            walk.start([point_at(self.workspace.job, (self.module, name)) for name in names])
        self.act(Action.ENABLE)
        self.act(Action.DRIVE)

    async def answer(self):
        self.act(Action.PASS, Action.FAIL, Action.NEXT, Action.AGAIN, Action.STOP)

    async def outage(self):
        self.station.stop()
        await asyncio.sleep(self.draw.uniform(0.1, 3))
        await self.station.start()

    async def lose_a_reply(self):
        self.station.conditions.inject(Fault.LOST_REPLY, on_write=True)

    async def plc_writes(self):
        point, values = self.draw.choice([*self.outputs.values()])
        value = self.draw.choice(values)
        is_ours = point in self.module.gate.switched
        # A write that changes nothing, or that a cache or an outage still hides, cannot be seen.
        is_hidden = self.station.conditions.cache_s or self.module.state is not State.LIVE
        looks_like_ours = value in self.module.gate.switched.written.get(point, ())
        if (
            is_hidden
            or looks_like_ours
            or (is_ours and (value == self.device.memory[point] or self.is_busy))
        ):
            self.rightful[point].add(value)
        else:
            self.rightful[point] = {value}
        self.plc.write(point, value)

    @property
    def is_busy(self):
        return not all(map(self.module.gate.switched.has_shown, self.module.gate.switched))

    async def crash(self):
        """Nothing more reaches the wire or the disk."""
        if self.stored:
            old, self.workspace.walk._store_now = self.workspace, lambda _modules: asyncio.sleep(0)
            self.module.gate.start_over("")
            old.connections.close()
            await old.close()
            self.start(Site.model_validate_json(self.stored))

    async def finish(self):
        """The user ends the check, and puts back whatever Loopcheck says is left switched."""
        self.station.conditions._injected.clear()
        await self.workspace.walk.finish()
        await until(lambda: self.module.state is State.LIVE, 30)
        for _time in range(2):  # one that was switched before its drive goes back in two steps
            await put_back(self.workspace, [self.module])
        await self.workspace.close()


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("model", OUTPUTS)
async def test_no_output_is_left_switched_without_a_word(serve, model, seed):
    draw = random.Random(f"{model} {seed}")
    machine = Machine(await serve(model), draw)
    steps = {"drive": 8, "answer": 6, "outage": 1, "lose_a_reply": 1, "plc_writes": 2, "crash": 2}
    for name in draw.choices([*steps], [*steps.values()], k=16):
        await getattr(machine, name)()
        await asyncio.sleep(draw.choice((0, 0.002, 0.05, 0.5, 1.5)))
    await machine.finish()
    assert not machine.module.gate.switched
    for point, values in machine.rightful.items():
        assert machine.device.memory[point] in values, point
