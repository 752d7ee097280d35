"""The series that a trend or a recording can follow: live points, and values derived from them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

from loopcheck.i18n import N_, _
from loopcheck.modules.channels import analog_of
from loopcheck.modules.module import Module
from loopcheck.profiles import codec
from loopcheck.profiles.analog import QUANTITIES, Analog, Meter
from loopcheck.profiles.schema import Channel, Point, Profile, Value
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.scaling import ends_agree
from loopcheck.site.tags import NO_TAG, Tag


@dataclass(frozen=True)
class Series:
    #: A point's name, `loop_current.N`, `scaled.N`, or the name of another analog channel.
    name: str
    label: str
    tag: str
    unit: str
    type: str
    read: Callable[[], Value | None] = field(compare=False)
    #: The engineering range, if the series is scaled.
    ends: tuple[float, float] | None = None
    #: Whether this is the channel's main value, which the Test panel shows largest.
    leads: bool = False

    @property
    def heading(self) -> str:
        """The column heading. It is not translated, because programs read it too."""
        return " ".join(filter(None, (self.name, self.tag, self.unit and f"[{self.unit}]")))

    @property
    def is_number(self) -> bool:
        return self.type in codec.NUMBERS or self.type == "bool"


class _Gauge:
    """An analog channel of a live module. Its series share the work for each new reading."""

    def __init__(self, module: Module, channel: Channel, tag: Tag) -> None:
        self._module, self._channel = module, channel.name
        self._meter = Meter(module.profile, channel, tag.transmitter)
        self._inputs: object = None
        self._analog = Analog(None)

    def analog(self) -> Analog:
        values = self._module.values.many(self._meter.names)
        told = self._module.told_ranges.get(self._channel)
        if (values, told) != self._inputs:
            self._inputs, self._analog = (values, told), self._meter.read(values, told)
        return self._analog

    def signal(self, unit: str) -> float | None:
        analog = self.analog()
        return _rounded(analog.measured) if analog.unit == unit else None

    def scaled(self, unit: str, ends: tuple[float, float]) -> float | None:
        analog = self.analog()
        if analog.unit != unit or analog.trusted is None:
            return None
        return _rounded(analog.scaled(*ends))


def _rounded(number: float | None) -> float | None:
    return None if number is None else float(f"{number:.7g}")


class Units:
    """The unit of each analog channel. A change of range may change it, and so the series."""

    def __init__(self, module: Module) -> None:
        self._module = module
        self._profile: Profile | None = None
        self._channels: list[Channel] = []
        self._setting_names: list[str] = []
        self._settings: object = None
        self._units: tuple[str, ...] = ()

    def now(self) -> tuple[str, ...]:
        module = self._module
        if module.profile is not self._profile:
            self._profile, self._settings = module.profile, None
            self._channels = [one for one in module.profile.channels.values() if one.signal]
            meters = [Meter(module.profile, channel, None) for channel in self._channels]
            self._setting_names = [name for meter in meters for name in meter.setting_names]
        settings = module.values.many(self._setting_names), dict(module.told_ranges)
        if settings != self._settings:
            self._settings = settings
            self._units = tuple(analog_of(module, channel).unit for channel in self._channels)
        return self._units


def series_of(module: Module, tags: Mapping[str, Tag]) -> list[Series]:
    """First the live points, and then what is derived from them."""
    found = [_of_point(module, point, tags) for point in module.profile.with_role("live")]
    for channel in module.profile.channels.values():
        if channel.signal:
            found += _derived(module, channel, tags.get(channel.name, NO_TAG))
    return found


class AllSeries:
    """Every series of a module. Reading them together is quicker than reading each."""

    def __init__(self, module: Module, tags: Mapping[str, Tag]) -> None:
        self._module, self.series = module, series_of(module, tags)
        points = module.profile.with_role("live")
        self._names = [point.name for point in points]
        self._floats = [
            (index, point.group)
            for index, point in enumerate(points)
            if point.group.type == "float32"
        ]
        self._derived = [series.read for series in self.series[len(points) :]]

    def read(self) -> list[Value | None]:
        reader = self._module.reader
        if reader.totals:
            return [series.read() for series in self.series]
        values = reader.samples.many(self._names)
        for index, group in self._floats:
            values[index] = codec.tidy(group, values[index])
        return values + [read() for read in self._derived]


def _of_point(module: Module, point: Point, tags: Mapping[str, Tag]) -> Series:
    group, channel = point.group, module.profile.channels.get(point.channel_name)
    tag, unit = tags.get(point.channel_name, NO_TAG), group.unit
    leads = False
    if channel:
        leads = channel.point is point and _needs_no_conversion(channel)
        is_scaled_by_module = channel.signal and channel.signal.value == group.name
        if is_scaled_by_module and ends_agree(module.profile, module.values, channel, tag):
            unit = unit or tag.unit
    value_type = "float32" if group.is_scaled else group.type
    read = partial(_value_of, module, point.name)
    return Series(point.name, point.label, tag.tag, unit, value_type, read, leads=leads)


def _needs_no_conversion(channel: Channel) -> bool:
    """Whether the value of the channel's point is its signal."""
    if not channel.signal:
        return True
    if channel.signal.gain:
        return False
    point_unit = channel.point.group.unit
    return all(
        one.scale == 1 and not one.counts and point_unit in ("", one.unit)
        for one in channel.signal.ranges.values()
        if one.unit
    )


def _derived(module: Module, channel: Channel, tag: Tag) -> list[Series]:
    """A channel's signal and its value on the tag's range, where no point gives them."""
    assert channel.signal
    gauge, found = _Gauge(module, channel, tag), []
    possible_units = {one.unit for one in channel.signal.ranges.values() if one.unit}
    unit = gauge.analog().unit
    if not unit and len(possible_units) == 1:
        [unit] = possible_units
    is_input = channel.terminal == Terminal.AI
    if not _needs_no_conversion(channel):
        is_loop_current = is_input and possible_units == {"mA"}
        name = f"loop_current.{channel.number}" if is_loop_current else channel.name
        label = f"{channel.name} {_(QUANTITIES.get(unit, N_('Signal')))}"
        read = partial(gauge.signal, unit)
        found.append(Series(name, label, tag.tag, unit, "float32", read, leads=True))
    if (ends := tag.ends_by_signal) and not channel.signal.value and unit in ("mA", "V", "mV"):
        name = f"scaled.{channel.number}" if is_input else f"scaled.{channel.name}"
        label = f"{channel.name} {_('Value|scaled')}"
        read = partial(gauge.scaled, unit, ends)
        found.append(Series(name, label, tag.tag, tag.unit, "float32", read, tag.ends))
    return found


def _value_of(module: Module, name: str) -> Value | None:
    # A counter that each read clears holds only what came since the last poll.
    value: Value | None = module.reader.totals.get(name, module.value(name))
    return value
