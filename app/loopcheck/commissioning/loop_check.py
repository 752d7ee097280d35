"""The loop check of one module, for someone who works alone at the far end of the wire."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from loopcheck.commissioning.calibration import Averager
from loopcheck.commissioning.site import Check, Measurement, Result, SiteModule
from loopcheck.modules.channels import analog_of
from loopcheck.modules.module import Module, State
from loopcheck.modules.writer import put_back, write_or_raise
from loopcheck.profiles.schema import Channel, Profile

REFERENCES_MA = (4.0, 12.0, 20.0)
TOLERANCE_MA = 0.08
#: A steady current this close to a reference is taken to be that reference.
_NEAR_MA = 1.0


def progress(profile: Profile, record: SiteModule) -> tuple[int, int, int]:
    """How many channels have a result, how many of them failed, and how many need one."""
    checks = [check for name in profile.channels if (check := record.current_check(name))]
    needed = sum(not record.is_unchecked_spare(name) for name in profile.channels)
    return len(checks), sum(check.result == "fail" for check in checks), needed


class LoopCheck:
    """While it watches, inputs pass by themselves; `noticed` is told of each step forward."""

    def __init__(self, module: Module, record: SiteModule, noticed: Callable[[str], None]) -> None:
        self.module, self.record, self._noticed = module, record, noticed
        self.tolerance_ma = TOLERANCE_MA
        #: Whether inputs pass by themselves now.
        self.watching = False
        #: Notes on channels that have no result yet.
        self.notes: dict[str, str] = {}
        self.seen: dict[str, set[bool]] = {}
        self.measured: dict[str, dict[float, float]] = {}
        #: The analog channel that the user is feeding. Process signals must not pass the others.
        self.measuring: Channel | None = None
        #: The relay that is switched for a test.
        self.switched: Channel | None = None
        self._switching = asyncio.Lock()
        self._averager = Averager(samples=8, steady_ma=0.03)

    def start(self) -> None:
        self.watching = True
        self._attach()

    def _attach(self) -> None:
        if self._watch not in self.module.watchers:
            self.module.watchers.append(self._watch)

    def stop(self) -> None:
        with suppress(ValueError):
            self.module.watchers.remove(self._watch)
        self.watching, self.measuring = False, None
        self.seen.clear()

    def can_measure(self, channel: Channel) -> bool:
        return channel.terminal == "AI" and analog_of(self.module, channel).unit == "mA"

    def measure(self, channel: Channel) -> None:
        self.reset(channel.name)
        self.measuring = channel
        self._averager.clear()
        self._attach()

    def reset(self, name: str) -> None:
        self.record.retire_check(name)
        self.seen.pop(name, None)
        self.measured.pop(name, None)

    def settle(self, name: str, result: Result) -> None:
        measured = sorted(self.measured.get(name, {}).items())
        identity, earlier = self.module.identity, self.record.current_check(name)
        self.record.checks[name] = Check(
            result=result,
            note=self.notes.pop(name, "") or (earlier.note if earlier else ""),
            measurements=[Measurement(reference_ma=r, measured_ma=m) for r, m in measured],
            tolerance_ma=self.tolerance_ma if measured else None,
            serial=identity.serial if identity else self.record.serial,
            mac=identity.mac if identity else self.record.mac,
            simulated=self.module.simulated,
        )
        if self.measuring and self.measuring.name == name:
            self.measuring = None

    def _watch(self, module: Module) -> None:
        if module.state is not State.LIVE:
            self._averager.clear()
            if module.state is State.REPLACED:
                self.seen.clear()
                self.measured.clear()
            return
        for name, channel in module.profile.channels.items():
            state = module.values.get(channel.point.name)
            is_input = channel.point.group.kind == "input" and isinstance(state, bool)
            if self.watching and is_input and not self.record.current_check(name):
                self.seen.setdefault(name, set()).add(bool(state))
                if len(self.seen[name]) == 2:
                    self.settle(name, "pass")
                    self._noticed(name)
        if self.measuring:
            self._watch_analog(self.measuring)

    def _watch_analog(self, channel: Channel) -> None:
        self._averager.add(analog_of(self.module, channel))
        if self._averager.problem:
            return
        current = self._averager.reading(0).loop_ma
        reference = min(REFERENCES_MA, key=lambda reference: abs(reference - current))
        measured = self.measured.setdefault(channel.name, {})
        if abs(current - reference) > _NEAR_MA:
            return
        is_new = reference not in measured
        measured[reference] = round(current, 4)  # the latest counts: a source may be trimmed in
        if len(measured) == len(REFERENCES_MA):
            within = all(abs(m - r) <= self.tolerance_ma for r, m in measured.items())
            self.settle(channel.name, "pass" if within else "fail")
        if is_new:
            self._noticed(channel.name)

    async def switch(self, channel: Channel, noted: Callable[[], None] = lambda: None) -> None:
        """Move a relay to its other state, until `put_back`. `noted` may store the record first."""
        self.module.gate.require_open()
        async with self._switching:
            await self._put_back()
            name = channel.point.name
            state = (await self.module.read_all_or_raise([name]))[name]
            self.switched = channel
            self.module.gate.note_switching(channel.point, state)
            noted()
            await write_or_raise(self.module, {name: not state})

    async def put_back(self) -> None:
        """Return the relay to where it was. Locking the outputs meanwhile does not stop this."""
        async with self._switching:  # a switch that has begun would otherwise land afterwards
            await self._put_back()

    async def _put_back(self) -> None:
        """If this fails, the gate still knows the relay, and the user is offered it later."""
        if channel := self.switched:
            self.switched = None
            await put_back(self.module, [channel.point.name])
