"""What an analog channel's points mean together: its signal, its range and its health."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from loopcheck.i18n import N_, _
from loopcheck.profiles.schema import Channel, Profile, Value
from loopcheck.profiles.signals import UNKNOWN_RANGE, Range, Signal, rescale
from loopcheck.profiles.terminal import Terminal

LIVE_ZERO = (4.0, 20.0)
TEMPERATURES = ("°C", "°F")
#: The limits of NAMUR NE 43, in mA: a measurement lies between the inner two.
_OPEN_MA, _LOWEST_MA, _HIGHEST_MA, _FAULT_MA = 3.6, 3.8, 20.5, 21.0
#: What each unit measures.
QUANTITIES = {
    "mA": N_("Loop current"),
    "V": N_("Voltage"),
    "mV": N_("Voltage"),
    "Ω": N_("Resistance"),
    "°C": N_("Temperature"),
    "°F": N_("Temperature"),
}


class Health(Enum):
    """A channel's state: the NAMUR NE 43 band of a 4-20 mA loop, or what the module reports."""

    GOOD = ""
    UNDER = N_("Under range")
    OVER = N_("Over range")
    FAULT = N_("Over range: fault")
    OPEN = N_("Open loop")
    OPEN_OR_UNDER = N_("Open, or under range")
    BELOW = N_("Below the range")
    ABOVE = N_("Above the range")
    NO_DATA = N_("No data")
    BROKEN = N_("Module fault")
    DISABLED = N_("Disabled")

    @property
    def has_value(self) -> bool:
        """Whether the signal still tells something of the process."""
        return self in _WITH_VALUE

    @property
    def is_open(self) -> bool:
        return self in _OPEN


# Python 3.11 looks up an enum's members slowly.
_WITH_VALUE = (Health.GOOD, Health.UNDER, Health.OVER, Health.FAULT)
_OPEN = (Health.OPEN, Health.OPEN_OR_UNDER)
#: The health for each condition that a status can report, the most serious first.
_CONDITIONS = {
    "fault": Health.BROKEN,
    "open": Health.OPEN,
    "open-or-under": Health.OPEN_OR_UNDER,
    "no-data": Health.NO_DATA,
    "over": Health.ABOVE,
    "under": Health.BELOW,
}


@dataclass(slots=True)
class Analog:
    #: What is on the wires, in `unit`, whatever the health.
    signal: float | None
    unit: str = ""
    #: The signal at the ends of the engineering range: the transmitter's, else the module's.
    span: tuple[float, float] | None = None
    health: Health = Health.GOOD
    #: The module's range, if it is known.
    range_name: str | None = None
    range: Range | None = None
    #: Whether that range is only the profile's guess.
    assumed: bool = False
    #: The value of the channel's own point.
    counts: float | None = None
    #: The module's own result: its engineering value, or its reading after gain and offset.
    value: float | None = None
    raw: float | None = None

    @property
    def trusted(self) -> float | None:
        return self.signal if self.health.has_value else None

    @property
    def measured(self) -> float | None:
        """The trusted signal, or the current in an open loop where the module can measure it."""
        sees_open = self.health.is_open and self.unit == "mA" and (self.signal or 0) < LIVE_ZERO[0]
        return self.signal if sees_open else self.trusted

    @property
    def why_none(self) -> str:
        """Why a channel whose points were read has no trusted value."""
        if not self.health.has_value:
            return _(self.health.value)
        if self.range:
            return _("In this range the module gives only raw counts.")
        return _("Its range is not known.")

    @property
    def scaling_span(self) -> tuple[float, float] | None:
        """The span to scale from. A current with no known span is taken to be 4-20 mA."""
        return self.span or (LIVE_ZERO if self.unit == "mA" else None)

    def scaled(self, low: float, high: float) -> float | None:
        """The signal on an engineering range. A temperature is its own engineering value."""
        span = self.scaling_span
        if self.signal is None or self.is_temperature or not span:
            return self.signal
        return rescale(self.signal, span, (low, high))

    @property
    def is_temperature(self) -> bool:
        return self.unit in TEMPERATURES

    def text(self, number: float | None) -> str:
        """A signal of this channel, with its unit."""
        decimals = 1 if self.is_temperature or self.unit == "Ω" else 3
        return "—" if number is None else f"{number:z.{decimals}f} {self.unit}".strip()


def nearest_preset(profile: Profile, gain: float, offset: float) -> str | None:
    """The preset that matches this gain and offset, allowing for a calibration's small change."""
    for name, preset in profile.presets.items():
        if abs(gain / preset.gain - 1) <= 0.1 and abs(offset - preset.offset) <= 1.5:
            return name
    return None


def read_analog(
    profile: Profile,
    values: Mapping[str, Value | None],
    channel: Channel,
    told_range: str | None = None,
    transmitter: Range | None = None,
) -> Analog:
    """Work out a channel's signal, range and health from the values of its points.

    `told_range` is the range that the user says a jumper has set. `transmitter` is the range of the
    transmitter that the tag says is wired.
    """
    meter = Meter(profile, channel, transmitter)
    return meter.read([values.get(name) for name in meter.names], told_range)


class _Conversion(NamedTuple):
    """What a channel's settings say about its counts."""

    range_name: str | None
    assumed: bool
    range: Range | None
    unit: str
    span: tuple[float, float] | None
    #: The gain and the offset to undo. None if the module has none, or they are not known.
    undo: tuple[float, float] | None


class Meter:
    """Reads one channel again and again. It works out the range only when a setting has changed."""

    def __init__(self, profile: Profile, channel: Channel, transmitter: Range | None) -> None:
        assert channel.signal
        self._profile, self._signal, self._transmitter = profile, channel.signal, transmitter
        self._is_input = channel.terminal == Terminal.AI
        signal = channel.signal
        settings = (signal.range_from, signal.gain, signal.offset)
        status = (signal.status, signal.open_flag, signal.enabled_by)
        self._has_status = any(status)
        points = {
            group: point.name
            for group in (*settings, *status, signal.group, signal.value, signal.raw)
            if group and (point := profile.sibling(group, channel.number))
        }
        self._groups: list[str | None] = [*points]
        #: The points whose values `read` takes.
        self.names = [*points.values()]
        #: Those of them that decide the range and the unit.
        self.setting_names = [points[group] for group in settings if group in points]
        self._settings: object = None
        self._conversion: _Conversion

    def read(self, values: Sequence[Value | None], told_range: str | None) -> Analog:
        signal, get = self._signal, dict(zip(self._groups, values, strict=True)).get
        settings = (get(signal.range_from), get(signal.gain), get(signal.offset), told_range)
        if settings != self._settings:
            self._settings, self._conversion = settings, self._convert(*settings)
        name, assumed, own, unit, span, undo = self._conversion
        counts = reading = _number(get(signal.group))
        if signal.gain:
            value = counts
            reading = _before_gain(counts, undo)
        else:
            value = _number(get(signal.value))
            if signal.mask and isinstance(counts, int):
                reading = counts & (signal.mask | ~0xFFFF)
        level = None
        if own and reading is not None and (unit or not name):
            level = own.from_counts(reading)
        health = _reported(signal, get) if self._has_status else None
        if own and isinstance(counts, int) and counts in own.codes:
            level, health = None, health or _CONDITIONS[own.codes[counts]]
        if not health and own and level is not None and self._is_input:
            health = _judged(level, own, span)
        raw = _number(get(signal.raw))
        return Analog(
            level, unit, span, health or Health.GOOD, name, own, assumed, counts, value, raw
        )

    def _convert(
        self, code: Value | None, gain: Value | None, offset: Value | None, told: str | None
    ) -> _Conversion:
        signal, undo = self._signal, None
        name, assumed = _range_name(signal, code, told)
        gain, offset = _number(gain), _number(offset) if signal.offset else 0
        if gain and offset is not None:
            undo = gain, offset
            if preset := nearest_preset(self._profile, gain, offset):
                # Undo only the preset. The remaining difference is this channel's calibration.
                undo = self._profile.presets[preset].gain, self._profile.presets[preset].offset
            if not signal.range_from:
                name = preset
        own = signal.ranges.get(name or UNKNOWN_RANGE)
        unit, span = (own.unit, own.ends) if own else ("", None)
        if self._transmitter and self._transmitter.unit == unit:
            span = self._transmitter.ends
        return _Conversion(name or None, assumed, own, unit, span, undo)


def _before_gain(counts: float | None, undo: tuple[float, float] | None) -> float | None:
    if counts is None or undo is None:
        return None
    gain, offset = undo
    return (counts - offset) / gain


def _number(value: Value | None) -> float | None:
    return None if isinstance(value, str) else value


def _range_name(signal: Signal, code: Value | None, told: str | None) -> tuple[str | None, bool]:
    """The name of a channel's range, and whether it is only assumed."""
    if signal.range_from:
        return (None if code is None else str(code)), False
    if signal.gain:
        return None, False
    if not signal.is_told_by_user:
        return next(iter(signal.ranges)), False
    if told in signal.ranges:
        return told, False
    return signal.assumed_range, bool(signal.assumed_range)


def _reported(signal: Signal, get: Callable[[str | None], Value | None]) -> Health | None:
    if get(signal.enabled_by) is False:
        return Health.DISABLED
    conditions: set[str] = {"open"} if get(signal.open_flag) else set()
    if isinstance(status := get(signal.status), int) and status:
        conditions.update(name for bit, name in signal.status_bits.items() if status >> bit & 1)
        if signal.status_codes:
            conditions.add(signal.status_codes.get(status, "fault"))
    return next((health for name, health in _CONDITIONS.items() if name in conditions), None)


def _judged(level: float, own: Range, span: tuple[float, float] | None) -> Health:
    level = round(level, 4)  # float32 has no exact 3.8
    if own.zero_below and not level:
        return Health.OPEN_OR_UNDER
    if own.saturates and level in (own.ends or ()):
        return Health.UNDER if level == own.low else Health.OVER
    if own.unit != "mA" or span != LIVE_ZERO:
        return Health.GOOD
    if level < _LOWEST_MA:
        return Health.OPEN if level <= _OPEN_MA else Health.UNDER
    if level > _HIGHEST_MA:
        return Health.FAULT if level >= _FAULT_MA else Health.OVER
    return Health.GOOD
