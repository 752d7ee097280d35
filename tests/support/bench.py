"""A site of simulated modules, into which loops are wired and then checked by a technician."""

import asyncio
import random
from dataclasses import dataclass, replace
from itertools import count

from loopcheck import clock
from loopcheck.modules.endpoint import State
from loopcheck.simulator.plant import End
from loopcheck.simulator.station import Station
from loopcheck.site.points import point_at
from loopcheck.workspace.workspace import Workspace
from tests.support import device, until
from tests.support.loops import KINDS, restless_plant
from tests.support.technician import Technician

#: The modules that read a closed dry contact as Off.
_INVERTING = ("ADAM-6060",)


class Bench:
    def __init__(self, workspace, randomness):
        self.workspace, self.random = workspace, randomness
        self.stations, self.devices, self.places = [], {}, {}
        self._numbers, self._taken = count(101), set()

    def number(self):
        return next(self._numbers)

    def new_random(self):
        return random.Random(self.random.random())

    async def add_line(self, *models, baud=None, turnaround_s=0.0):
        """Serve modules on one link: over TCP, or at this speed on RS485 behind a gateway."""
        devices = [device(model, len(self.devices) + n) for n, model in enumerate(models, 1)]
        for unit, one in enumerate(devices, 1):
            one.unit = unit
        station = Station(*devices, rtu=bool(baud))
        station.conditions.baud, station.conditions.turnaround_s = baud, turnaround_s
        self.stations.append(station)
        await station.start()
        for one in devices:
            model = None if one.profile.recognise else one.profile.model
            module = self.workspace.connections.add(station.target, unit=one.unit, model=model)
            module.name = f"RIO-{len(self.devices) + 1:02}"
            self.devices[module] = one

    async def connect(self):
        for module in self.devices:
            self.workspace.connections.connect(module)
        await until(lambda: all(module.state is State.LIVE for module in self.devices), 200)

    def _free(self, kind, like=None):
        return [
            (module, channel)
            for module, one in self.devices.items()
            if not like or (one.profile.model in _INVERTING) == like.inverts
            for channel in one.profile.channels_of(kind)
            if (module, channel.name) not in self._taken
        ]

    def place(self, kind, tag, like=None):
        """Put a tag on a free channel. Return its name, and the end of its wire."""
        return self._put(*self.random.choice(self._free(kind, like)), tag)

    def place_together(self, kind, tags):
        first = self.place(kind, tags[0])
        return [first, *(self.place(kind, tag, like=first[1]) for tag in tags[1:])]

    def _put(self, module, channel, tag):
        tag = tag.model_copy(update={"tag": tag.tag or f"T-{self.number()}"})
        self.workspace.job.record_of(module).set_tag(channel.name, tag)
        self._taken.add((module, channel.name))
        self.places[tag.tag] = module, channel.name
        one = self.devices[module]
        return tag.tag, End(one, channel.number, one.profile.model in _INVERTING)

    def spare_the_simulator(self):
        """Stop simulating the channels that have no wire. They keep their values."""
        for module, one in self.devices.items():
            one.advance()
            for kind, wired in (("DI", one.contacts), ("AI", one.loops)):
                for number in [n for n in wired if (module, f"{kind}{n}") not in self._taken]:
                    del wired[number]

    def point(self, name):
        return point_at(self.workspace.job, self.places[name])

    def close(self):
        for station in self.stations:
            station.stop()


@dataclass
class Outcome:
    kind: str
    seed: int
    #: The right names for its fault. None for a healthy loop.
    faults: tuple[str, ...] | None
    #: The attempt that counts for each of its tags.
    checks: list
    #: From the technician's last move to the verdict, where the loop changes at once.
    seconds: float | None
    #: What was on screen at the end.
    reason: str

    @property
    def result(self):
        results = [check and check.result for check in self.checks]
        return "fail" if "fail" in results else "pass" if all(results) else "none"

    @property
    def found(self):
        return {check.fault for check in self.checks if check and check.fault}

    @property
    def is_right(self):
        if not self.faults:
            return self.result == "pass"
        return self.result == "fail" and self.found <= set(self.faults)


async def work_on(bench, case, technician):
    """Let the technician work on one loop of a walk. Return when it ended, if it did."""
    walk, points, ended_at = bench.workspace.walk, [bench.point(name) for name in case.tags], []
    known = [len(point.record.attempts(point.channel.name)) for point in points]

    def is_over():
        new = [p.record.attempts(p.channel.name)[n:] for p, n in zip(points, known, strict=True)]
        return all(new) or any(check.result == "fail" for own in new for check in own)

    def note_sound(_sound):
        if is_over() and not ended_at:
            ended_at.append(clock.now())

    walk.listeners.append(note_sound)
    meanwhile = asyncio.ensure_future(case.meanwhile()) if case.meanwhile else None
    if case.knowledge.get("is_output"):
        await technician.drive(case.device, is_over)
    else:
        await technician.check(case.device, is_over, **case.knowledge)
    walk.listeners.remove(note_sound)
    if meanwhile:
        meanwhile.cancel()
    return ended_at[0] if ended_at else None


async def check_loop(kind, seed, *, is_careful=False, screen_of=None, **options):
    """Build a small site with one loop of this kind, and check it through the real walk."""
    random.seed(seed)
    draw, workspace = random.Random(f"{kind} {seed}"), Workspace()
    bench = Bench(workspace, draw)
    try:
        if "slow line" in kind:
            await bench.add_line(
                *["N7282P"] * 19, "NA8D4", baud=9600, turnaround_s=draw.uniform(0.003, 0.02)
            )
        elif draw.random() < 0.2:
            await bench.add_line(
                "N7282P", "NA8D4", baud=draw.choice((19200, 115200)), turnaround_s=0.005
            )
        else:
            for model in ("N7282P", "NA8D4", draw.choice(("ADAM-6060", "NA8D4", "N7282P"))):
                await bench.add_line(model, turnaround_s=draw.choice((0, 0, 0.005, 0.02)))
        case = KINDS[kind](bench)
        restless_plant(bench)
        bench.spare_the_simulator()
        await bench.connect()
        await asyncio.sleep(draw.uniform(1, 8))
        screen = screen_of(workspace) if screen_of else workspace.guide
        technician = Technician(screen, draw, is_careful=is_careful)
        workspace.walk.options = replace(workspace.walk.options, **case.options | options)
        workspace.walk.start([bench.point(name) for name in case.tags])
        ended_at = await work_on(bench, case, technician)
        is_timed = case.is_instant and ended_at
        seconds = ended_at - technician.acted_at if is_timed else None
        checks = [bench.point(name).check for name in case.tags]
        return Outcome(kind, seed, case.faults, checks, seconds, technician.reason)
    finally:
        await workspace.close()
        bench.close()
