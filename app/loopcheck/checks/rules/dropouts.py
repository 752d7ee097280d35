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
    #: Whether it has been gone for a moment. This also sees what a slipping test clip does: a gap
    #: just after the signal came, or one from which it came back to another level.
    was_gone: bool = False
    _gone_at: float | None = None
    _before_gone: float = 0.0
    _present_since: float = -math.inf
    _level: float | None = None
    _since: float = math.inf
    _left_at: float | None = None
    _farthest: float = 0.0

    def add(self, time: float, value: float | None, away: float) -> None:
        """Note a sample. `away` is the distance from which the signal has left its level."""
        is_back_from_a_gap = self._note_gap(time, value, away)
        is_back_at_its_level = self._note_level(time, value, away)
        if is_back_from_a_gap or is_back_at_its_level:
            self.times.append(time)

    def _note_level(self, time: float, value: float | None, away: float) -> bool:
        """Whether the signal is now back at a level at which it had been steady."""
        distance = math.inf if value is None or self._level is None else abs(value - self._level)
        if distance <= away:
            was_steady = self._left_at is not None and self._left_at - self._since >= _STEADY_S
            self._level, self._left_at = value, None
            return was_steady and distance <= _BACK * self._farthest
        if self._left_at is None:
            self._left_at, self._farthest = time, 0.0
        self._farthest = max(self._farthest, distance)
        if self._level is None or time - self._left_at > _BACK_WITHIN_S:
            self._level, self._since, self._left_at = value, self._left_at, None
        return False

    def _note_gap(self, time: float, value: float | None, away: float) -> bool:
        """Whether the signal is now back from a gap. This is seen also just after a step."""
        if value is None or abs(value) <= away:
            if self._gone_at is None:
                self._gone_at = time
            return False
        gone_at, before = self._gone_at, self._before_gone
        self._gone_at, self._before_gone = None, value
        if gone_at is None:
            return False
        was_steady, self._present_since = gone_at - self._present_since >= _STEADY_S, time
        has_crossed_zero = before * value < 0
        is_clear = min(abs(before), abs(value)) > 2 * away and not has_crossed_zero
        if not is_clear or time - gone_at > _BACK_WITHIN_S:
            return False
        self.was_gone = True
        return was_steady and abs(value - before) <= away
