"""Analog signals as a profile declares them: their ranges, their counts and their status."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Annotated, Literal, TypeAlias

from loopcheck.i18n import _
from loopcheck.profiles.terminal import Terminal
from loopcheck.validation import Checked, Limits

#: What a status bit or code says about a channel.
Condition: TypeAlias = Literal["open", "open-or-under", "under", "over", "no-data", "fault"]

#: The name of the range that applies while no other is known. It has a unit and no ends.
UNKNOWN_RANGE = ""

_NUMBER = r"[+-]?\d+(?:\.\d+)?"
_RANGE_NAME = re.compile(rf"(?:±|({_NUMBER})(?:ma|v|mv)?(?:[-–~～…]|\.\.+|to))({_NUMBER})(ma|v|mv)")
_UNITS = {"ma": "mA", "v": "V", "mv": "mV"}


@dataclass(kw_only=True)
class Range(Checked):
    """One measuring range. If it has no unit, its counts cannot be turned into a signal."""

    unit: Annotated[str, Limits(max_length=16)] = ""
    low: float | None = None
    high: float | None = None
    #: The point's values at `low` and at `high`. Without them, the signal is its value × `scale`.
    counts: tuple[float, float] | None = None
    scale: float = 1.0
    #: Any signal below `low` reads 0.
    zero_below: bool = False
    #: Any signal beyond an end reads as that end.
    saturates: bool = False
    #: Values of the point that are no reading, and what each says.
    codes: dict[int, Condition] = field(default_factory=dict)

    @property
    def ends(self) -> tuple[float, float] | None:
        return None if self.low is None or self.high is None else (self.low, self.high)

    def from_counts(self, counts: float) -> float:
        if self.counts and (ends := self.ends):
            return rescale(counts, self.counts, ends)
        return counts * self.scale

    def to_counts(self, signal: float) -> float:
        if self.counts and (ends := self.ends):
            return rescale(signal, ends, self.counts)
        return signal / self.scale


@dataclass(kw_only=True)
class Signal(Checked):
    """How the points of one group become analog channels. Most of its text keys name groups."""

    terminal: Terminal
    group: str
    #: The possible ranges. A channel uses the one that `range_from` names, the only one, or the one
    #: that the user has chosen.
    ranges: Annotated[dict[str, Range], Limits(min_length=1, max_length=64)]
    range_from: str | None = None
    #: For an input, the range to show until the user has chosen one.
    assumed_range: str | None = None
    #: The bits that are part of the reading.
    mask: Annotated[int | None, Limits(ge=1, le=0xFFFF)] = None

    status: str | None = None
    status_bits: dict[int, Condition] = field(default_factory=dict)
    status_codes: dict[int, Condition] = field(default_factory=dict)
    open_flag: str | None = None
    enabled_by: str | None = None

    #: The engineering value of a module that scales for itself, and the ends that it scales to.
    value: str | None = None
    value_min: str | None = None
    value_max: str | None = None
    #: The setting without which that value is cut off at zero.
    negative_allowed_by: str | None = None
    #: Calibration: `group = gain × input + offset`, or the `raw` readings at 4 and 20 mA.
    gain: str | None = None
    offset: str | None = None
    raw: str | None = None
    cal_low: str | None = None
    cal_high: str | None = None

    def __post_init__(self) -> None:
        if not self.terminal.is_analog:
            raise ValueError(f"terminal: {_('must be {expected}.').format(expected='AI, AO')}")

    @property
    def is_told_by_user(self) -> bool:
        """Whether a jumper or the maker's tool sets the range, and no register shows it."""
        return len(self.ranges) > 1 and not (self.range_from or self.gain)

    @property
    def needs(self) -> list[str]:
        """The groups without which a channel's signal and health are not known."""
        status = (self.status, self.open_flag, self.enabled_by)
        return [*filter(None, (self.group, self.range_from, *status, self.gain, self.offset))]


def rescale(number: float, old: tuple[float, float], new: tuple[float, float]) -> float:
    return new[0] + (new[1] - new[0]) * (number - old[0]) / (old[1] - old[0])


def range_named(name: str) -> Range | None:
    """The electrical range that a text such as `4-20mA`, `0~10 V` or `±5V` spells."""
    found, is_reversed = directed_range_named(name)
    return None if is_reversed else found


@lru_cache(maxsize=256)
def directed_range_named(name: str) -> tuple[Range | None, bool]:
    """Like `range_named`, and whether the text has the higher end first, as `20-4mA` has."""
    found = _RANGE_NAME.fullmatch("".join(name.lower().split()))
    if not found:
        return None, False
    last = float(found[2])
    first = float(found[1]) if found[1] else -last
    if first == last:
        return None, False
    return Range(unit=_UNITS[found[3]], low=min(first, last), high=max(first, last)), first > last
