"""Healthy field devices for the tags of a site, wired to its simulated modules."""

import re
from collections.abc import Callable

from loopcheck.checks.pairing import PairedLoop, paired_loops, position_of
from loopcheck.modules.module import Module
from loopcheck.profiles.terminal import Terminal
from loopcheck.simulator.device import Device
from loopcheck.simulator.plant import FieldDevice, Switch, Transmitter, Valve, follow_relay
from loopcheck.site.job import Job
from loopcheck.site.points import Place, SitePoint, points_of
from loopcheck.workspace.field_controls import plain_device

TRAVEL_S = 3.0
_PULL_IN_S = 0.3
#: Where in its span a transmitter starts. That is no test point.
_AT_REST = 0.4
#: Words for an input that says that its equipment runs, and for one that cannot mean that.
_RUNS = re.compile(r"run|feedback|运行|反馈")
_NO_FEEDBACK = re.compile(
    r"fault|fail|trip|alarm|overload|button|remote|local|auto|故障|报警|过载|按钮|远程|就地|自动"
)


class Field:
    def __init__(self, job: Job, devices: dict[Module, Device]) -> None:
        self._devices = devices
        self._wired: dict[Place, FieldDevice | None] = {}
        #: For an input, the relays that move its field device.
        self.relays_of: dict[Place, list[SitePoint]] = {}
        points = [one for one in points_of(job) if one.channel.name in one.record.tags]
        for point in points:
            if not point.tag.spare:
                self.device_at(point)
        for loop in paired_loops(job):
            if loop.switches:
                self._wire_valve(loop.switches, loop.relays)
            self._wire_feedback(loop)

    def device_at(self, point: SitePoint) -> FieldDevice | None:
        """An input's field device. One with no tag gets its device when it is first asked for."""
        if point.place not in self._wired and point.module in self._devices:
            device = self._wired[point.place] = plain_device(point, self._devices[point.module])
            if isinstance(device, Transmitter):
                first, last = device.span
                device.rest_at(first + _AT_REST * (last - first))
        return self._wired.get(point.place)

    def _wire_valve(self, ends: tuple[SitePoint, SitePoint], relays: list[SitePoint]) -> None:
        """One relay works against a spring. Of two, one opens the valve and the other closes it."""
        open_switch, closed_switch = map(self.device_at, ends)
        if not (isinstance(open_switch, Switch) and isinstance(closed_switch, Switch)):
            return
        valve = Valve(open_switch, closed_switch, TRAVEL_S)
        relays = sorted(relays, key=_rank_as_opener)[:2]
        for end in ends:
            self._wired[end.place], self.relays_of[end.place] = valve, relays
        if len(relays) == 1:
            opens = _rank_as_opener(relays[0]) <= 0
            self._follow(relays[0], lambda is_on: valve.move(is_on == opens))
        elif relays:
            self._follow(relays[0], lambda is_on: valve.move(True) if is_on else None)
            self._follow(relays[1], lambda is_on: valve.move(False) if is_on else None)

    def _wire_feedback(self, loop: PairedLoop) -> None:
        """The loop's first relay operates one input. A fault contact stays as it is."""
        possible = [one for one in loop.feedbacks if not _NO_FEEDBACK.search(_words(one))]
        likely = [one for one in possible if _RUNS.search(_words(one))]
        if not (loop.relays and possible):
            return
        feedback = (likely or possible)[0]
        if isinstance(switch := self.device_at(feedback), Switch):
            self.relays_of[feedback.place] = loop.relays[:1]
            self._follow(loop.relays[0], switch.operate)

    def _follow(self, relay: SitePoint, action: Callable[[bool], object]) -> None:
        assert relay.channel.terminal is Terminal.DO
        device, name = self._devices[relay.module], relay.channel.point.name
        action(bool(device.memory[name]))
        follow_relay(device, name, action, _PULL_IN_S)


def _words(point: SitePoint) -> str:
    return f"{point.tag.tag} {point.tag.description}".casefold()


def _rank_as_opener(relay: SitePoint) -> int:
    """-1 if its words say that it opens the valve, 1 if it closes it, and else 0."""
    if position := position_of(relay.tag):
        return -1 if position == "open" else 1
    words = _words(relay)
    return bool(re.search("clos|shut|关", words)) - bool(re.search("open|开", words))
