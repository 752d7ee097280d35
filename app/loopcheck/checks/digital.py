"""Gathering the evidence of digital inputs: a contact, a pulse input, a valve's two switches."""

import math
from collections.abc import Sequence
from dataclasses import replace

from loopcheck import clock
from loopcheck.checks import pairing, repeating
from loopcheck.checks.activity import Activity
from loopcheck.checks.rules import contact, pulses, stroke
from loopcheck.checks.rules.evidence import ContactTrack, Count, Edge, Evidence
from loopcheck.checks.rules.judgement import Judgement, Verdict
from loopcheck.checks.rules.loops import Spot, Valve
from loopcheck.checks.trial import Trace, Trial, contact_of, spot_of
from loopcheck.modules.module import Module
from loopcheck.profiles.schema import Point
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.job import Job
from loopcheck.site.points import SitePoint

#: An input's changes before the attempt count for so many seconds, as a sign that it moves by
#: itself.
_REMEMBERED_S = 900.0
_MOST_CHANGES_KEPT = 20_000


class _Input:
    """One input under test, with the counter or the latches that see what the reads miss."""

    def __init__(self, point: SitePoint, earlier: Sequence[Edge], since: float) -> None:
        early = [edge for edge in earlier if edge.by >= since]
        unexplained = sum(since - _REMEMBERED_S < edge.by < since for edge in earlier)
        self.point, self.track = point, ContactTrack(edges=early, unexplained=unexplained)
        self._interruptions = point.module.interruptions
        self._count: int | None = None
        self._counter, self._latches = _counter_of(point), _of_kind(point, "latch")

    @property
    def points(self) -> tuple[Point, ...]:
        counting = [self._counter] if self._counter else self._latches
        return self.point.channel.point, *counting

    def on_read(self, began: float | None) -> None:
        module, track, now = self.point.module, self.track, clock.now()
        state = module.values.get(self.point.channel.point.name)
        if began is None or state is None or module.interruptions != self._interruptions:
            self._interruptions = module.interruptions
            track.on, track.since, self._count = None, math.inf, None
            return
        if track.on is None:
            track.since = began
        elif track.on != bool(state):
            track.edges.append(Edge(track.read_at, now, bool(state)))
        self._note_count(now)
        track.on, track.read_at = bool(state), began
        del track.edges[:-_MOST_CHANGES_KEPT]

    def _note_count(self, now: float) -> None:
        values, old = self.point.module.values, self._count
        if self._counter:
            new = values.get(self._counter.name)
            self._count = new if isinstance(new, int) else None
        else:
            self._count = sum(bool(values.get(latch.name)) for latch in self._latches)
        self.track.has_counter = bool(self._counter) and self._count is not None
        if old is None or self._count is None or old == self._count:
            return
        gain = self._count - old
        if gain < 0 and self._counter:
            gain %= 1 << 16 * self._counter.group.size
        if 0 < gain < 10_000:  # more is a counter that someone has cleared
            self.track.counts.append(Count(self.track.read_at, now, gain))


def _of_kind(point: SitePoint, kind: str) -> list[Point]:
    """A channel's counters or latches that are switched on."""
    module, number, found = point.module, point.channel.number, []
    for group in module.profile.groups.values():
        if group.kind == kind and group.terminal is Terminal.DI and group.readable:
            own, enable = (
                module.profile.sibling(n, number) for n in (group.name, group.enabled_by)
            )
            if own and own.channel == number and (not enable or module.values.get(enable.name)):
                found.append(own)
    return found


def _counter_of(point: SitePoint) -> Point | None:
    """A channel's counter, if reading it does not clear it."""
    module = point.module
    for counter in _of_kind(point, "counter"):
        flag = module.profile.sibling(counter.group.clears_on_read, counter.channel)
        if not flag or module.values.get(flag.name) is False:
            return counter
    return None


def _go_on(points: Trace, time: float, *, is_on: bool) -> None:
    """Draw a state up to this time. If it changed during an outage, leave a gap."""
    if points[-1][1] != float(is_on):
        points.append((time, None))
    points.append((time, float(is_on)))


class DigitalTrial(Trial):
    kinds = (Terminal.DI,)
    #: Often enough to see a contact that bounces a few times a second.
    interval_s = 0.04

    def __init__(
        self, job: Job, activity: Activity, points: list[SitePoint], evidence: Evidence
    ) -> None:
        super().__init__(job, activity, points, evidence)
        self._inputs = [
            _Input(point, activity.edges.get(point.place, ()), self.since) for point in points
        ]
        evidence.contacts = {spot_of(one.point): one.track for one in self._inputs}

    def points_to_read(self) -> dict[Module, tuple[Point, ...]]:
        found: dict[Module, tuple[Point, ...]] = {}
        for one in self._inputs:
            found[one.point.module] = found.get(one.point.module, ()) + one.points
        return found

    def on_read(self, module: Module, began: float | None) -> None:
        for one in self._inputs:
            if one.point.module is module:
                one.on_read(began)

    @property
    def moved_at(self) -> float:
        tracks = self.evidence.contacts.values()
        return max((track.edges[-1].by for track in tracks if track.edges), default=-math.inf)

    def trace(self, spot: Spot) -> Trace:
        track, evidence = self.evidence.contacts[spot], self.evidence
        if track.on is None:
            return []
        start = min([evidence.begins_at, evidence.now, *(edge.after for edge in track.edges[:1])])
        was_on = not track.edges[0].on if track.edges else track.on
        points: Trace = [(start, float(was_on))]
        for edge in track.edges:
            _go_on(points, edge.by, is_on=not edge.on)
            points.append((edge.by, float(edge.on)))
        _go_on(points, evidence.now, is_on=track.on)
        return points


class ContactTrial(DigitalTrial):
    method = "contact"

    def __init__(self, job: Job, activity: Activity, point: SitePoint, evidence: Evidence) -> None:
        super().__init__(job, activity, [point], evidence)
        self._partners = frozenset(map(spot_of, pairing.likely_partners(job, point)))

    def _judge(self) -> Judgement:
        return contact.judge(contact_of(self.point, self._partners), self.evidence)

    def give_up(self) -> Verdict | None:
        return contact.give_up(contact_of(self.point), self.evidence)


class PulseTrial(DigitalTrial):
    method = "pulses"

    def _judge(self) -> Judgement:
        loop = replace(contact_of(self.point), was_shorted=repeating.was_shorted(self.point))
        return pulses.judge(loop, self.evidence)

    def give_up(self) -> Verdict | None:
        return pulses.give_up(contact_of(self.point), self.evidence)


class StrokeTrial(DigitalTrial):
    method = "stroke"

    def __init__(
        self,
        job: Job,
        activity: Activity,
        point: SitePoint,
        switches: tuple[SitePoint, SitePoint],
        evidence: Evidence,
    ) -> None:
        other = switches[1] if switches[0].place == point.place else switches[0]
        super().__init__(job, activity, [point, other], evidence)
        #: The open one, and the closed one.
        self.switches = switches

    @property
    def awaited(self) -> SitePoint | None:
        """A switch that has not moved since the present position was asked for."""
        asked_at = self.evidence.asks[-1].at
        for switch in self.switches:
            edges = self.evidence.contacts[spot_of(switch)].edges
            if not edges or edges[-1].by < asked_at:
                return switch
        return None

    def _judge(self) -> Judgement:
        return stroke.judge(Valve(*map(contact_of, self.switches)), self.evidence)

    def give_up(self) -> Verdict | None:
        return stroke.give_up(Valve(*map(contact_of, self.switches)), self.evidence)
