"""Noticing which inputs of a site move, at each poll of each module."""

import math
from collections.abc import Callable, Iterable

from loopcheck import clock
from loopcheck.modules.channels import analog_of
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import Module
from loopcheck.profiles.schema import Channel, Value
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.points import Place

#: An analog input has moved when it is this share of its span away from where it last rested.
ANALOG_STEP = 0.1
#: An analog input drifts while it changes by this share of a step at least once in this many
#: seconds.
_DRIFT_SHARE, _DRIFT_S = 0.2, 10.0
#: The span taken for a temperature whose range has no ends.
_TEMPERATURE_SPAN = (0.0, 50.0)
_RENEW_STEPS_EVERY = 100


class _Inputs:
    """One module's inputs as they were last seen."""

    def __init__(self, module: Module) -> None:
        self.profile, self.interruptions = module.profile, module.interruptions
        self.digital, self.analog = (
            self.profile.channels_of(Terminal.DI),
            self.profile.channels_of(Terminal.AI),
        )
        self.digital_points = [channel.point.name for channel in self.digital]
        self.analog_points = [channel.point.name for channel in self.analog]
        self.states = module.values.many(self.digital_points)
        self.levels = module.values.many(self.analog_points)
        self.fine_levels = list(self.levels)
        self.steps: list[float] = []
        self.polls = 0
        #: Since when every input has had a value at each poll.
        self.whole_since = clock.now()


class Activity:
    """Watches which inputs of the site move.

    A change across an outage is not a move: nobody saw when it happened, or how often.
    """

    def __init__(self) -> None:
        #: Each watcher is called at every move, with the input and the time when that input last
        #: moved by itself.
        self.watchers: list[Callable[[Place, float], None]] = []
        #: When each input last changed. The latest change comes last.
        self.changed_at: dict[Place, float] = {}
        #: When each module's last complete poll began.
        self.polled_at: dict[Module, float] = {}
        self._unexplained_at: dict[Place, float] = {}
        #: When each analog input began to drift, and when it last drifted.
        self._drifts: dict[Place, tuple[float, float]] = {}
        self._inputs: dict[Module, _Inputs] = {}

    def watch(self, module: Module) -> None:
        if self._on_poll not in module.watchers:
            module.watchers.insert(0, self._on_poll)

    def forget(self, module: Module) -> None:
        for by_place in (self.changed_at, self._unexplained_at, self._drifts):
            for name in module.profile.channels:
                by_place.pop((module, name), None)
        self.polled_at.pop(module, None)
        self._inputs.pop(module, None)

    def has_watched(self, module: Module, since: float) -> bool:
        """Whether all the module's inputs have been read, with no break, from `since` until now."""
        known = self._inputs.get(module)
        return bool(known and known.whole_since <= since <= self.polled_at[module])

    def moved_by_itself_at(self, place: Place) -> float:
        return self._unexplained_at.get(place, -math.inf)

    def drifts_since(self, place: Place) -> float:
        """When an analog input began to drift. Infinity if it is at rest."""
        since, last = self._drifts.get(place, (math.inf, -math.inf))
        return since if clock.now() - last < _DRIFT_S else math.inf

    def explain(self, places: Iterable[Place]) -> None:
        """Note that the user caused these inputs' moves so far: they did not move by themselves."""
        for place in places:
            self._unexplained_at.pop(place, None)
            self._drifts.pop(place, None)

    def _on_poll(self, module: Module) -> None:
        if module.state is not State.LIVE:
            self._inputs.pop(module, None)
            self.polled_at.pop(module, None)
            return
        self.polled_at[module] = module.poll_began_at
        known = self._inputs.get(module)
        if (
            not known
            or known.interruptions != module.interruptions
            or known.profile is not module.profile
        ):
            self._inputs[module] = _Inputs(module)
            return
        if (states := module.values.many(known.digital_points)) != known.states:
            before, known.states = known.states, states
            for channel, old, new in zip(known.digital, before, states, strict=True):
                if old != new and None not in (old, new):
                    self._moved((module, channel.name))
        levels = module.values.many(known.analog_points)
        if None in states or (levels and levels[0] is None and set(levels) == {None}):
            known.whole_since = math.inf
        elif known.whole_since == math.inf:
            known.whole_since = clock.now()
        if levels:
            self._compare_levels(module, known, levels)

    def _compare_levels(self, module: Module, known: _Inputs, levels: list[Value | None]) -> None:
        if not known.polls % _RENEW_STEPS_EVERY:  # a range may have been changed
            known.steps = [_step_in_counts(module, channel) for channel in known.analog]
        known.polls += 1
        for index, (fine, new, step) in enumerate(zip(known.fine_levels, levels, known.steps)):  # noqa: B905
            if fine is None or new is None:
                known.levels[index] = known.fine_levels[index] = new
            elif abs(new - fine) > _DRIFT_SHARE * step:  # type: ignore[operator]
                known.fine_levels[index] = new
                place, now = (module, known.analog[index].name), clock.now()
                self._drifts[place] = min(self.drifts_since(place), now), now
                if abs(new - known.levels[index]) > step:  # type: ignore[operator]
                    known.levels[index] = new
                    self._moved(place)

    def _moved(self, place: Place) -> None:
        before = self.moved_by_itself_at(place)
        self.changed_at.pop(place, None)
        self.changed_at[place] = self._unexplained_at[place] = clock.now()
        for watcher in tuple(self.watchers):
            watcher(place, before)


def _step_in_counts(module: Module, channel: Channel) -> float:
    analog = analog_of(module, channel)
    span = analog.scaling_span
    if analog.is_temperature:  # a thermocouple's own range is far wider than any test
        span = _TEMPERATURE_SPAN
    if not (analog.range and span):
        return math.inf
    return ANALOG_STEP * abs(analog.range.to_counts(span[1]) - analog.range.to_counts(span[0]))
