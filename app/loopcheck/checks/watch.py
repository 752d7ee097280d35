"""Reading the site's inputs during a check, as cheaply as the rules allow.

The input under test is read first and often. Of the other modules, only the kind of input that
could answer in its place is read, and slowly. They are all read at once when the rules need that,
and one whose input has moved is read often for a while.
"""

import asyncio
import math
import random
from collections import Counter
from collections.abc import Callable, Coroutine, Mapping
from contextlib import nullcontext
from typing import Any

from loopcheck import clock
from loopcheck.checks.activity import Activity
from loopcheck.errors import ModuleError
from loopcheck.link.connection import Priority
from loopcheck.modules.endpoint import State
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.module import WATCH_INTERVAL_S, Module
from loopcheck.profiles.schema import Point, Profile
from loopcheck.profiles.terminal import Terminal

#: The other modules are read at WATCH_INTERVAL_S, or more slowly to stay under this many reads a
#: second. With 1,000 modules, that still sees a contact that is held for a second.
_READS_A_SECOND = 1400
#: A sweep reads so many modules a second, a few at a time.
_SWEPT_A_SECOND, _SWEPT_AT_ONCE = 2400, 12
#: So many modules whose inputs have moved are read at this interval, each for this long.
_MOST_HURRIED, _HURRIED_INTERVAL_S, _HURRIED_FOR_S = 10, 0.1, 4.0
_LOOK_FOR_MODULES_S = 0.5


class Watch:
    def __init__(self, fleet: Fleet, activity: Activity) -> None:
        self._fleet, self._activity = fleet, activity
        self._kinds: tuple[Terminal, ...] = ()
        self._points: dict[tuple[int, tuple[Terminal, ...]], tuple[Profile, tuple[Point, ...]]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._watching: dict[Module, asyncio.Task[None]] = {}
        self._testing: list[asyncio.Task[None]] = []
        self._sweeping: asyncio.Task[None] | None = None
        self._swept_since = self._swept_at = -math.inf
        self._hurried_until: dict[Module, float] = {}
        #: How long the latest read of each module had to wait for its line.
        self._waits_s: dict[Module, float] = {}

    @property
    def interval_s(self) -> float:
        return max(WATCH_INTERVAL_S, len(self._watching) / _READS_A_SECOND)

    @property
    def hold_s(self) -> int:
        """For how many seconds a contact must be held, so that every module is read meanwhile."""
        slowest_s = max(self._waits_s.values(), default=0)
        return math.ceil(max(self.interval_s, slowest_s) * 1.2 + 0.1)

    def focus(
        self,
        kinds: tuple[Terminal, ...],
        tested: Mapping[Module, tuple[Point, ...]],
        interval_s: float,
        on_read: Callable[[Module, float | None], None],
    ) -> None:
        """Watch these kinds of input, and read the tested points at this interval.

        `on_read` gets the module and the time when its read began, or None if the read failed.
        """
        if not self._tasks:
            self._start(self._follow_fleet())
        self._activity.notes_levels = True
        for task in self._testing:
            task.cancel()
        self._kinds = kinds
        self._testing = [
            self._start(self._test(module, points, interval_s, on_read))
            for module, points in tested.items()
        ]

    def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        for module in self._watching:
            module.ease_idle_polls(False)
        for collection in (self._tasks, self._watching, self._hurried_until, self._waits_s):
            collection.clear()
        self._activity.notes_levels = False
        self._activity.levels.clear()

    def sweep(self, since: float) -> None:
        """Read every module that has not been read since this time, ahead of the polls."""
        if since > self._swept_since:
            self._swept_since = since
            if self._sweeping:
                self._sweeping.cancel()
            self._sweeping = self._start(self._sweep(since))

    def hurry(self, module: Module) -> None:
        """Read a module often for a while, because one of its inputs has moved."""
        is_new = module not in self._hurried_until
        self._hurried_until.pop(module, None)
        self._hurried_until[module] = clock.now() + _HURRIED_FOR_S
        if len(self._hurried_until) > _MOST_HURRIED:  # the one that moved longest ago makes room
            self._hurried_until[next(iter(self._hurried_until))] = 0
        if is_new:
            self._start(self._hurry(module))

    def _start(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.ensure_future(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        task.add_done_callback(lambda _task: work.close())  # in case it was cancelled unstarted
        return task

    async def _follow_fleet(self) -> None:
        while True:
            connected = self._fleet.pollers.keys()
            if connected != self._watching.keys():
                for module in self._watching.keys() - connected:
                    self._watching.pop(module).cancel()
                    self._waits_s.pop(module, None)
                    module.ease_idle_polls(False)
                units_on = Counter(module.link for module in connected)
                for module in connected - self._watching.keys():
                    self._watching[module] = self._start(self._watch(module))
                is_large = self.interval_s > WATCH_INTERVAL_S
                for module in connected:  # a shared line or a large site has no time for both
                    module.ease_idle_polls(is_large or units_on[module.link] > 2)
            await asyncio.sleep(_LOOK_FOR_MODULES_S)

    async def _watch(self, module: Module) -> None:
        await asyncio.sleep(random.random() * self.interval_s)
        while True:
            interval_s, began = self.interval_s, clock.now()
            due = self._read_at(module) + interval_s
            if due - began < interval_s / 10:
                await self._read(module, self._inputs_of(module), Priority.POLL)
                if self._swept_at < began:  # a sweep goes first, but only once
                    self._waits_s[module] = clock.now() - began
                due = began + interval_s
            # Reads that are due at about the same time share one turn of the loop.
            await asyncio.sleep(max(due - clock.now(), 0.001) + -due % 0.008)

    async def _hurry(self, module: Module) -> None:
        try:
            while clock.now() < self._hurried_until[module]:
                if clock.now() - self._read_at(module) >= _HURRIED_INTERVAL_S * 0.9:
                    await self._read(module, self._inputs_of(module), Priority.SWEEP)
                await asyncio.sleep(_HURRIED_INTERVAL_S)
        finally:
            self._hurried_until.pop(module, None)

    async def _sweep(self, since: float) -> None:
        await asyncio.sleep(max(since - clock.now(), 0) + 0.001)
        started = 0
        for module in sorted(self._watching, key=self._read_at):
            if self._read_at(module) < since and (points := self._inputs_of(module)):
                self._start(self._sweep_one(module, points))
                started += 1
                if not started % _SWEPT_AT_ONCE:
                    await asyncio.sleep(_SWEPT_AT_ONCE / _SWEPT_A_SECOND)

    async def _sweep_one(self, module: Module, points: tuple[Point, ...]) -> None:
        await self._read(module, points, Priority.SWEEP)
        self._swept_at = clock.now()

    async def _test(
        self,
        module: Module,
        own_points: tuple[Point, ...],
        interval_s: float,
        on_read: Callable[[Module, float | None], None],
    ) -> None:
        while True:
            began, points = clock.now(), tuple(dict.fromkeys(self._inputs_of(module) + own_points))
            if not module.writing.locked():
                is_read = await self._read(module, points, Priority.TESTED)
                on_read(module, began if is_read else None)
            await asyncio.sleep(max(began + interval_s - clock.now(), 0.001))

    def _read_at(self, module: Module) -> float:
        return min(self._activity.read_at(module, kind) for kind in self._kinds)

    def _inputs_of(self, module: Module) -> tuple[Point, ...]:
        profile, key = module.profile, (id(module.profile), self._kinds)
        if key not in self._points:
            channels = (one for kind in self._kinds for one in profile.channels_of(kind))
            self._points[key] = profile, tuple(channel.point for channel in channels)
        return self._points[key][1]

    async def _read(self, module: Module, points: tuple[Point, ...], priority: Priority) -> bool:
        """Read these points, which include the watched inputs. False if that was not possible."""
        kinds, began = self._kinds, clock.now()
        if module.state is not State.LIVE or not points or module.writing.locked():
            return False
        if points[-1] is not module.profile.points.get(points[-1].name):
            return False  # the module has proved to be another model
        try:
            # Only the tested points include counters, which a write may be about to make delicate.
            async with module.watching if priority is Priority.TESTED else nullcontext():
                await module.refresh(points, priority)
        except ModuleError:
            self._activity.note_outage(module)
            if poller := self._fleet.pollers.get(module):
                poller.wake()  # it finds out what is wrong
            return False
        if module.state is not State.LIVE:
            return False
        for kind in kinds:
            self._activity.note_read(module, kind, began)
        return True
