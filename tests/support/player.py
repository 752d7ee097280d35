"""Plays made-up recordings to the loop check's rules, with no socket and no clock.

An input is a function of time. The loop is on module A, and module B has other inputs.
"""

import math
import random

from loopcheck.checks.rules import any_order, in_order
from loopcheck.checks.rules.evidence import (
    Asking,
    ContactTrack,
    Count,
    Edge,
    Evidence,
    Level,
    Neighbour,
    Read,
    Watched,
)
from loopcheck.checks.rules.judgement import Judgement
from loopcheck.checks.rules.loops import Spot, Transmitter
from loopcheck.checks.rules.settling import SignalTrack

OWN, SECOND, NEAR, FAR = Spot("A", "0"), Spot("A", "1"), Spot("A", "2"), Spot("B", "0")


def changes(*times, rest=False):
    """A digital input that changes at these times."""
    return lambda now: rest != (sum(time <= now for time in times) % 2 == 1)


def levels(rest, *moves):
    """An analog input that jumps: each move is a time and a level."""
    return lambda now: next((level for time, level in reversed(moves) if time <= now), rest)


class Player:
    """The check begins at 1 s. `down` has, by module, from when to when it does not answer."""

    step_s = 0.05

    def __init__(
        self, rules, loop, others=None, *, b_every_s=0.2, down=None, done=(), answers=None, **more
    ):
        self.rules, self.loop, self.others = rules, loop, others or {}
        self.evidence = Evidence(begins_at=1.0, now=0.0, watched={}, **more)
        self.judgement, self.hints, self.questions = Judgement(), set(), []
        self._down, self._done, self._answers = down or {}, list(done), answers or {}
        self._b_every = round(b_every_s / self.step_s)
        self._steps, self._seen = 0, {}

    @property
    def verdict(self):
        [verdict] = self.judgement.verdicts
        return verdict

    @property
    def faults(self):
        """Empty for "not yet". A pass is None."""
        return [verdict.fault for verdict in self.judgement.verdicts]

    @property
    def proofs(self):
        """What a pass has proved, and what not."""
        assert set(self.faults) == {None}
        facts = self.judgement.verdicts[0].facts
        return set(facts.proved), set(facts.not_proved)

    @property
    def asked(self):
        return [one.ask for one in self.evidence.asks]

    def give_up(self):
        return self.rules.give_up(self.loop, self.evidence)

    def play(self, until=20):
        """Go on until there is a verdict, or until that time."""
        evidence = self.evidence
        while evidence.now < until and not self.judgement.verdicts:
            self._steps += 1
            now = evidence.now = self._steps * self.step_s
            self._read_own(now, self._answers_now("A"))
            self._read_others("A")
            if self._steps % self._b_every == 1 % self._b_every:
                self._read_others("B")
            if self._done and self._done[0] <= now:
                evidence.done_at.append(self._done.pop(0))
            evidence.now += 0.001  # the rules are asked a moment after the read
            self.judgement = found = self.rules.judge(self.loop, evidence)
            self.hints.add(found.hint)
            if found.ask and found.ask != evidence.ask:
                evidence.asks.append(Asking(evidence.now, found.ask))
            if found.question and found.question not in self.questions:
                self.questions.append(found.question)
            if found.question in self._answers:
                evidence.said.add(self._answers[found.question])
        return self

    def _answers_now(self, module):
        start, end = self._down.get(module, (0, 0))
        return not start <= self.evidence.now < end

    def _read_others(self, module):
        evidence, now = self.evidence, self.evidence.now
        if not self._answers_now(module):
            evidence.watched.pop(module, None)
            self._seen = {spot: one for spot, one in self._seen.items() if spot.module != module}
            return
        evidence.watched.setdefault(module, Watched(now)).reads.append(Read(now - 0.01, now))
        for spot, wire in self.others.items():
            if spot.module == module:
                self._note_other(spot, wire(now), now)

    def _note_other(self, spot, value, now):
        read_at, old = self._seen.get(spot, (now, value))
        has_moved = abs(value - old) > 0.16
        self._seen[spot] = now - 0.01, value if has_moved else old
        if not has_moved:
            return
        neighbour = self.evidence.neighbours.setdefault(spot, Neighbour())
        if isinstance(value, bool):
            neighbour.edges.append(Edge(read_at, now, value))
        else:
            neighbour.levels = neighbour.levels or [Level(-math.inf, old / 16)]
            neighbour.levels.append(Level(now, value / 16, value, "mA"))


class Contacts(Player):
    """`rises` has the times at which the first input's counter gains one."""

    def __init__(self, rules, loop, wires, others=None, rises=None, **options):
        tracks = {spot: ContactTrack(has_counter=rises is not None) for spot in wires}
        super().__init__(rules, loop, others, contacts=tracks, **options)
        self._wires, self._rises = wires, list(rises or ())

    def _read_own(self, now, answers):
        gain = sum(time <= now for time in self._rises)
        del self._rises[:gain]
        for spot, track in self.evidence.contacts.items():
            if not answers:
                track.on, track.since = None, math.inf
                continue
            on = self._wires[spot](now)
            if track.on is None:
                track.since = now - 0.01
            elif track.on != on:
                track.edges.append(Edge(track.read_at, now, on))
            if gain and spot == OWN:
                track.counts.append(Count(track.read_at, now, gain))
            track.on, track.read_at = on, now - 0.01


class Signal(Player):
    """A 4-20 mA loop with a tolerance of 0.5%, which is 0.08 mA.

    Unless `source` gives the current by time, the technician applies each point `late_s` after it
    is asked for. `wiring` says what the input reads for a current.
    """

    step_s = 0.1

    def __init__(
        self,
        wiring=float,
        *,
        source=None,
        rest=0.0,
        lag_s=0,
        noise=0,
        late_s=0.5,
        shorted=None,
        tag=None,
        **options,
    ):
        loop = Transmitter(
            OWN, **{"span": (4, 20), **(tag or {})}, unit="mA", tolerance_percent=0.5
        )
        rules = in_order if loop.in_order else any_order
        super().__init__(rules, loop, signal=SignalTrack(16, 0.08), **options)
        self._wiring, self._source = wiring, source or self._as_asked
        self._rest, self._late_s, self._noise = rest, late_s, noise
        self._share = 1 - math.exp(-self.step_s / lag_s) if lag_s else 1
        self._current, self._random = self._source(0), random.Random(1)
        if shorted:
            self.others[FAR] = lambda now: shorted(self._current)

    @property
    def readings(self):
        return [(one.reference, round(one.measured, 1)) for one in self.verdict.readings]

    def _as_asked(self, now):
        for at, ask in reversed(self.evidence.asks):
            if at + self._late_s <= now:
                return ask.value or 0.0
        return self._rest

    def _read_own(self, now, answers):
        self._current += (self._source(now) - self._current) * self._share
        value = self._wiring(self._current)
        if not answers:
            self.evidence.signal.note_outage(now)
        elif value is None:
            self.evidence.signal.add(now, None)
        else:
            self.evidence.signal.add(now, value + self._random.gauss(0, self._noise))
