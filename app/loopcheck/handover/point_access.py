"""How another program reads a channel: its register, and the way from there to its value.

Everything comes from the site's record. No module is asked.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from loopcheck.i18n import _
from loopcheck.profiles.analog import LIVE_ZERO, Analog, read_analog
from loopcheck.profiles.codec import NUMBERS
from loopcheck.profiles.schema import Channel, Point, Profile, Value
from loopcheck.profiles.signals import rescale
from loopcheck.sheets.values import is_blank, unit_key
from loopcheck.site.record import SiteModule
from loopcheck.site.scaling import cut_off_problem, engineering, own_ends, range_problem
from loopcheck.site.tags import NO_TAG

#: Any second register value would do, since every scaling is a straight line.
_PROBE = 65536.0
_TOP_BIT = 0x8000


class Scaling(NamedTuple):
    """register × `scale` + `offset` is the value, in `unit`."""

    scale: float
    offset: float
    unit: str


@dataclass
class Access:
    point: Point
    #: Empty for a value of one register. None if it is a setting that has not been read.
    byte_order: str | None
    #: To the engineering value, and to the signal on the wires. None where that is not known.
    to_value: Scaling | None = None
    to_signal: Scaling | None = None
    #: Why `to_value` is missing, and what else the programmer must know.
    notes: list[str] = field(default_factory=list)


class _Unknown(Exception):
    """A scaling is not known. The text says why."""


class ModuleAccess:
    def __init__(self, record: SiteModule, profile: Profile) -> None:
        self._record, self._profile = record, profile
        #: As last read.
        self._settings = record.settings | record.changed
        self._counters = [group for group in profile.groups.values() if group.kind == "counter"]

    def of_channel(self, channel: Channel) -> Access:
        """If the module scales the channel itself, the point is that of the scaled value."""
        if not channel.signal:
            access = self.of_point(channel.point)
            access.notes += self._counter_notes(channel)
            return access
        point = self._profile.sibling(channel.signal.value, channel.number) or channel.point
        access = self.of_point(point)
        access.to_value = None
        try:
            _AnalogChannel(self._record, self._profile, self._settings, channel).describe(access)
        except _Unknown as reason:
            access.notes.insert(0, str(reason))
        return access

    def of_point(self, point: Point) -> Access:
        group = point.group
        access = Access(point, "")
        if group.order_from:
            order = self._settings.get(group.order_from)
            access.byte_order = str(order) if order else None
        elif group.type in NUMBERS and group.size > 1:
            access.byte_order = group.order
        if group.type in NUMBERS:
            access.to_value = Scaling(group.scale, group.scale_offset, group.unit)
        if group.swap_bytes:
            access.notes.append(_("Swap the two bytes of each register first."))
        return access

    def counters_of(self, channel: Channel) -> list[Point]:
        groups = (group for group in self._counters if group.terminal == channel.terminal)
        points = (self._profile.sibling(group.name, channel.number) for group in groups)
        return [point for point in points if point]

    def is_cleared_by_reading(self, point: Point) -> bool | None:
        """None if that depends on a setting that has not been read."""
        if not point.group.clears_on_read:
            return False
        setting = self._profile.sibling(point.group.clears_on_read, point.channel)
        value = self._settings.get(setting.name) if setting else None
        return None if value is None else bool(value)

    def _counter_notes(self, channel: Channel) -> list[str]:
        notes = []
        is_pulse = self._record.tags.get(channel.name, NO_TAG).is_pulse
        for counter in self.counters_of(channel):
            cleared = self.is_cleared_by_reading(counter)
            if cleared is None:
                note = _("The counter {counter} may be set to clear on reading.")
            elif cleared:
                note = _("The counter {counter} clears on reading.")
            elif is_pulse and counter is not channel.point:
                note = _("The pulses are counted in {counter}.")
            else:
                continue
            facts = counter.reference, counter.group.type, self.of_point(counter).byte_order
            notes.append(note.format(counter=f"{counter.name} ({' '.join(filter(None, facts))})"))
        return notes


class _AnalogChannel:
    """Works a scaling out by putting two numbers through the code that the window uses."""

    def __init__(
        self, record: SiteModule, profile: Profile, settings: dict[str, Value], channel: Channel
    ) -> None:
        assert channel.signal
        self._profile, self._settings, self._channel = profile, settings, channel
        self._signal = channel.signal
        self._tag = record.tags.get(channel.name, NO_TAG)
        self._told_range = record.ranges.get(channel.name)
        self._analog = self._analog_at(0.0)

    def describe(self, access: Access) -> None:
        """Fill in the scalings, as far as they are known."""
        self._require_settings()
        self._require_signal()
        if mask := self._signal.mask:
            access.notes.append(_("Only the bits 0x{mask:04X} are the reading.").format(mask=mask))
            if not mask & _TOP_BIT:
                raise _Unknown(_("The register has status bits above the reading."))
        if self._analog.range and (codes := self._analog.range.codes):
            listed = ", ".join(map(str, codes))
            note = _("These values report a fault, and are no reading: {codes}.")
            access.notes.append(note.format(codes=listed))
        signal_at = self._signal_of(access.point)
        access.to_signal = _line_through(signal_at, self._analog.unit)
        self._require_tag_range(access.to_signal)
        _value, unit = engineering(self._analog, self._tag, 0.0)
        access.to_value = _line_through(lambda register: self._value_at(signal_at(register)), unit)
        access.notes += self._remarks(unit)

    def _analog_at(self, reading: float) -> Analog:
        values = self._settings | {self._channel.point.name: reading}
        told, transmitter = self._told_range, self._tag.transmitter
        return read_analog(self._profile, values, self._channel, told, transmitter)

    def _value_at(self, signal: float) -> float:
        value, _unit = engineering(self._analog, self._tag, signal)
        assert value is not None
        return value

    def _signal_of(self, point: Point) -> Callable[[float], float]:
        """The function from a point's register to the channel's signal."""
        group = point.group

        def signal_at(register: float) -> float:
            reading = register * group.scale + group.scale_offset
            if point is not self._channel.point:
                return self._undo_own_scaling(reading)
            signal = self._analog_at(reading).signal
            assert signal is not None
            return signal

        return signal_at

    def _undo_own_scaling(self, value: float) -> float:
        ends = own_ends(self._profile, self._settings, self._channel).values()
        span = self._analog.range.ends if self._analog.range else None
        match list(ends):
            case [int() | float() as low, int() | float() as high] if span and low != high:
                return rescale(value, (low, high), span)
        raise _Unknown(_("The module scales this value itself, to ends that are not known."))

    def _require_settings(self) -> None:
        signal = self._signal
        for group in (signal.range_from, signal.gain, signal.offset, signal.value_min):
            point = self._profile.sibling(group, self._channel.number)
            if point and point.name not in self._settings:
                raise _Unknown(_("The module's range has not been read yet. Connect it once."))

    def _require_signal(self) -> None:
        analog = self._analog
        if self._signal.is_told_by_user and (analog.assumed or not analog.range):
            raise _Unknown(_("No register tells its range. Choose it on the Test tab."))
        if analog.range and not analog.unit:
            raise _Unknown(_("In this range the module gives only raw counts."))
        if analog.signal is None:
            raise _Unknown(_("Its range is not known."))

    def _require_tag_range(self, to_signal: Scaling) -> None:
        analog, tag = self._analog, self._tag
        if tag.transmitter and tag.transmitter.unit != analog.unit:
            reason = _("The module measures {unit}, but the tag says {wanted}.")
            raise _Unknown(reason.format(unit=analog.unit, wanted=tag.signal))
        if analog.is_temperature or not analog.scaling_span:  # the signal is the value
            if not is_blank(tag.unit) and unit_key(tag.unit) != unit_key(analog.unit):
                reason = _("The module measures {unit}, but the tag says {wanted}.")
                raise _Unknown(reason.format(unit=analog.unit, wanted=tag.unit))
        elif not tag.ends:
            reason = _("The tag has no range. For {unit}, Scale is {scale} and Offset is {offset}.")
            scale, offset = f"{to_signal.scale:.10g}", f"{to_signal.offset:.10g}"
            raise _Unknown(reason.format(unit=analog.unit, scale=scale, offset=offset))

    def _remarks(self, unit: str) -> list[str]:
        analog, tag = self._analog, self._tag
        notes = [range_problem(self._profile, self._settings, self._channel, tag, self._told_range)]
        notes.append(cut_off_problem(self._profile, self._settings, self._channel, tag))
        if unit and not tag.unit:
            notes.append(_("The value is in {unit}.").format(unit=unit))
        is_unusual_span = not analog.is_temperature and analog.span not in (None, LIVE_ZERO)
        if is_unusual_span and analog.range_name and not tag.transmitter:
            note = _("The tag names no signal, so it is taken to be the module's {range}.")
            notes.append(note.format(range=analog.range_name))
        return [note for note in notes if note]


def _line_through(value_at: Callable[[float], float], unit: str) -> Scaling:
    offset = value_at(0.0)
    scale = (value_at(_PROBE) - offset) / _PROBE
    if not scale or not math.isfinite(scale + offset):
        raise _Unknown(_("Its range is not known."))
    if abs(offset) < abs(scale) * 1e-9:  # only the noise of floating point
        offset = 0.0
    return Scaling(float(f"{scale:.12g}"), float(f"{offset:.12g}"), unit)
