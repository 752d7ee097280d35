"""Noticing which inputs of a site move, at each read of each module."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from loopcheck import clock
from loopcheck.checks.rules.evidence import Edge, Level, Read, Watched
from loopcheck.checks.rules.loops import Spot
from loopcheck.modules.channels import analog_of
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import Module
from loopcheck.profiles.schema import Channel, Value
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.points import Place

#: An analog input has changed when it is this share of its span away from where it last rested.
_CHANGE = 0.1
#: During a check, each move of an analog input by this share of its span is noted.
_MOVE = 0.01
#: The span taken for a temperature. A thermocouple's own range is far wider than any test.
_TEMPERATURE_SPAN = (0.0, 50.0)
_RENEW_SPANS_EVERY = 100
_KEPT_MOVES = 40

INPUTS = (Terminal.DI, Terminal.AI)


class _Inputs:
    """One module's inputs of one kind, as they were last seen."""

    def __init__(self, module: Module, kind: Terminal, began: float) -> None:
        self.profile, self.interruptions = module.profile, module.interruptions
        self.channels = self.profile.channels_of(kind)
        self.points = [channel.point.name for channel in self.channels]
        self.values = module.values.many(self.points)
        #: For analog inputs: where each last rested, and its span in counts.
        self.rests = list(self.values)
        self.spans: list[float] = []
        self.reads = 0
        self.read_at = began


class Activity:
    """Watches which inputs of the site move.

    A change across an outage is not a move: nobody saw when it happened, or how often.
    """

    def __init__(self) -> None:
        #: Each is called at every move.
        self.watchers: list[Callable[[Place, Edge | Level], None]] = []
        #: When each input last changed. The latest change comes last.
        self.changed_at: dict[Place, float] = {}
        #: The latest moves that no check has explained. An analog input's first level is the one
        #: that it had before.
        self.edges: dict[Place, deque[Edge]] = {}
        self.levels: dict[Place, deque[Level]] = {}
        #: Whether `levels` are kept. Only a check needs them.
        self.notes_levels = False
        #: For each kind of input, the modules that answer and have such inputs, by their ids.
        self.watched: dict[Terminal, dict[str, Watched]] = {kind: {} for kind in INPUTS}
        self._ids: dict[Module, str] = {}
        self._inputs: dict[tuple[Module, Terminal], _Inputs] = {}

    def watch(self, module: Module, record_id: str) -> None:
        self._ids[module] = record_id
        if self._on_poll not in module.watchers:
            module.watchers.insert(0, self._on_poll)

    def forget(self, module: Module) -> None:
        for by_place in (self.changed_at, self.edges, self.levels):
            for name in module.profile.channels:
                by_place.pop((module, name), None)
        self.note_outage(module)
        self._ids.pop(module, None)

    def spot_of(self, place: Place) -> Spot:
        module, channel = place
        return Spot(self._ids[module], channel)

    def read_at(self, module: Module, kind: Terminal) -> float:
        """When the latest read of a module's inputs of one kind began."""
        known = self._inputs.get((module, kind))
        return known.read_at if known else -math.inf

    def explain(self, places: Iterable[Place], since: float) -> None:
        """Note that the user has moved these inputs since then: they did not move by themselves.

        A digital input's earlier changes stay, so that the next check of it still knows of them.
        """
        for place in places:
            self.levels.pop(place, None)
            if earlier := [edge for edge in self.edges.pop(place, ()) if edge.by < since]:
                self.edges[place] = deque(earlier, maxlen=_KEPT_MOVES)

    def note_outage(self, module: Module) -> None:
        for kind in INPUTS:
            self._inputs.pop((module, kind), None)
            self.watched[kind].pop(self._ids.get(module, ""), None)

    def _on_poll(self, module: Module) -> None:
        if module.state is State.LIVE:
            for kind in INPUTS:
                self.note_read(module, kind, module.poll_began_at)
        else:
            self.note_outage(module)

    def note_read(self, module: Module, kind: Terminal, began: float) -> None:
        """Look at a module's inputs of one kind, which a read that began then has renewed."""
        known, watched, module_id = (
            self._inputs.get((module, kind)),
            self.watched[kind],
            self._ids[module],
        )
        is_same = known and known.interruptions == module.interruptions
        if not (known and is_same and known.profile is module.profile):
            known = self._inputs[module, kind] = _Inputs(module, kind, began)
            watched.pop(module_id, None)
        if not known.points:
            return
        values, now = module.values.many(known.points), clock.now()
        if kind is Terminal.DI:
            is_whole = None not in values
            if values != known.values:
                self._compare_states(module, known, values, now)
        else:
            is_whole = values[0] is not None or any(value is not None for value in values)
            self._compare_levels(module, known, values, now)
        known.read_at = max(known.read_at, began)
        if not is_whole:
            watched.pop(module_id, None)
        elif reads := watched.get(module_id):
            reads.reads.append(Read(began, now))
        else:
            watched[module_id] = Watched(now)
            watched[module_id].reads.append(Read(began, now))

    def _compare_states(
        self, module: Module, known: _Inputs, states: list[Value | None], now: float
    ) -> None:
        before, known.values = known.values, states
        for channel, old, new in zip(known.channels, before, states, strict=True):
            if old != new and None not in (old, new):
                place, edge = (module, channel.name), Edge(known.read_at, now, bool(new))
                self.edges.setdefault(place, deque(maxlen=_KEPT_MOVES)).append(edge)
                self._note_change(place, now)
                self._tell(place, edge)

    def _compare_levels(
        self, module: Module, known: _Inputs, counts: list[Any], now: float
    ) -> None:
        if not known.reads % _RENEW_SPANS_EVERY:  # a range may have been changed
            known.spans = [_span_in_counts(module, channel) for channel in known.channels]
        known.reads += 1
        olds: list[Any] = known.values
        rests: list[Any] = known.rests
        for index, new in enumerate(counts):
            old, span = olds[index], known.spans[index]
            if old is None or new is None:
                olds[index] = rests[index] = new
            elif abs(new - old) > _MOVE * span:
                olds[index] = new
                channel = known.channels[index]
                if abs(new - rests[index]) > _CHANGE * span:
                    rests[index] = new
                    self._note_change((module, channel.name), now)
                if self.notes_levels:
                    self._note_level(module, channel, old / span, new / span, now)

    def _note_level(
        self, module: Module, channel: Channel, old: float, new: float, now: float
    ) -> None:
        place, analog = (module, channel.name), analog_of(module, channel)
        if place not in self.levels:
            self.levels[place] = deque([Level(-math.inf, old)], maxlen=_KEPT_MOVES)
        level = Level(now, new, analog.measured, analog.unit)
        self.levels[place].append(level)
        self._tell(place, level)

    def _note_change(self, place: Place, now: float) -> None:
        self.changed_at.pop(place, None)
        self.changed_at[place] = now

    def _tell(self, place: Place, move: Edge | Level) -> None:
        for watcher in tuple(self.watchers):
            watcher(place, move)


def _span_in_counts(module: Module, channel: Channel) -> float:
    analog = analog_of(module, channel)
    span = _TEMPERATURE_SPAN if analog.is_temperature else analog.scaling_span
    if not (analog.range and span):
        return math.inf
    return abs(analog.range.to_counts(span[1]) - analog.range.to_counts(span[0]))
