"""Noticing that an analog signal drops out or spikes, as it does on a loose wire."""

import math
from dataclasses import dataclass, field

#: A signal that has been at a level for this long, and is back there within that time, has dropped
#: out. Nobody unplugs a source and plugs it in again so quickly.
_STEADY_S, _BACK_WITHIN_S = 0.5, 0.8
#: It is back when no more than this share of the way that it went is left.
_BACK = 1 / 3


@dataclass
class Dropouts:
    #: When the signal came back, each time.
    times: list[float] = field(default_factory=list)
    #: Whether it has been gone for a moment. Unlike `times`, this sees that just after a step.
    was_gone: bool = False
    _gone_at: float | None = None
    _before_gone: float = 0.0
    _level: float | None = None
    _since: float = math.inf
    _left_at: float | None = None
    _farthest: float = 0.0

    def add(self, time: float, value: float | None, away: float) -> None:
        """Note a sample. `away` is the distance from which the signal has left its level."""
        self._note_gone(time, value, away)
        distance = math.inf if value is None or self._level is None else abs(value - self._level)
        if distance <= away:
            was_steady = self._left_at is not None and self._left_at - self._since >= _STEADY_S
            if was_steady and distance <= _BACK * self._farthest:
                self.times.append(time)
            self._level, self._left_at = value, None
            return
        if self._left_at is None:
            self._left_at, self._farthest = time, 0.0
        self._farthest = max(self._farthest, distance)
        if self._level is None or time - self._left_at > _BACK_WITHIN_S:
            self._level, self._since, self._left_at = value, self._left_at, None

    def _note_gone(self, time: float, value: float | None, away: float) -> None:
        if value is None or abs(value) <= away:
            if self._gone_at is None:
                self._gone_at = time
            return
        if self._gone_at is not None and time - self._gone_at <= _BACK_WITHIN_S:
            is_back = abs(value - self._before_gone) <= away
            self.was_gone |= is_back and abs(value) > 2 * away
        self._gone_at, self._before_gone = None, value
