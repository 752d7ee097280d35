"""What the site says is on a wire, as far as the rules need it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple


class Spot(NamedTuple):
    """A channel: the id of its module's record, and its name."""

    module: str
    channel: str


@dataclass(frozen=True)
class Contact:
    spot: Spot
    #: True for NC and False for NO. None if the tag does not say.
    normally_closed: bool | None = None
    #: Whether the input reads On while the contact is closed. None if that is not known.
    closed_reads_on: bool | None = None
    #: Inputs whose tags look like the other limit switch of the same valve.
    likely_partners: frozenset[Spot] = frozenset()
    #: Whether a short was found, and the loop has not passed since.
    was_shorted: bool = False

    def is_closed(self, reads_on: bool) -> bool | None:
        return None if self.closed_reads_on is None else reads_on == self.closed_reads_on


@dataclass(frozen=True)
class Valve:
    """Two limit switches, which one stroke checks."""

    open: Contact
    closed: Contact


class Step(NamedTuple):
    """A test point."""

    signal: float
    #: It is approached from above, in the values of the tag.
    falling: bool = False


@dataclass(frozen=True)
class Transmitter:
    spot: Spot
    #: The signal at 0% and at 100% of the tag's range. The first is the higher for 20-4 mA.
    span: tuple[float, float]
    unit: str
    tolerance_percent: float
    points: int = 3
    #: One point is asked for at a time, which proves the direction. Otherwise any order will do.
    in_order: bool = True
    #: The points are taken on the way down too.
    falls: bool = False
    #: The last step is to open the loop.
    breaks: bool = False
    #: The tag names no signal, and the input can also take 0-20 mA.
    may_start_at_zero: bool = False

    @property
    def width(self) -> float:
        return abs(self.span[1] - self.span[0])

    @property
    def tolerance(self) -> float:
        """In the unit of the signal."""
        return round(self.width * self.tolerance_percent / 100, 9)

    @property
    def has_live_zero(self) -> bool:
        """Whether no signal at all can be told from the lowest one."""
        return self.unit in ("mA", "V") and min(self.span) > 0

    def is_open_at(self, level: float) -> bool:
        """Whether so low a signal means that nothing is connected."""
        return self.has_live_zero and level < min(self.span) / 2

    def mirrored(self, signal: float) -> float:
        """What a reversed loop reads when this signal is applied."""
        return self.span[0] + self.span[1] - signal

    @cached_property
    def steps(self) -> list[Step]:
        rising = points_across(self.span, self.points)
        falling = rising[-2::-1] if self.falls and self.in_order else []
        return [*map(Step, rising), *(Step(signal, falling=True) for signal in falling)]


def points_across(span: tuple[float, float], count: int) -> list[float]:
    first, last = span
    return [round(first + (last - first) * step / (count - 1), 6) for step in range(count)]
