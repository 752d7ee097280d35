"""The series that a trend or a recording can follow: live points, and values derived from them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

from loopcheck.i18n import N_, _
from loopcheck.modules.channels import analog_of
from loopcheck.modules.module import Module
from loopcheck.profiles import codec
from loopcheck.profiles.analog import QUANTITIES
from loopcheck.profiles.schema import Channel, Value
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


def units_of(module: Module) -> tuple[str, ...]:
    """The unit of each analog channel. A change of range may change it, and so the series."""
    return tuple(analog_of(module, c).unit for c in module.profile.channels.values() if c.signal)


def series_of(module: Module, tags: Mapping[str, Tag]) -> list[Series]:
    profile, found = module.profile, []
    for point in profile.with_role("live"):
        group, channel = point.group, profile.channels.get(point.channel_name)
        tag, unit = tags.get(point.channel_name, NO_TAG), group.unit
        if channel and channel.signal and channel.signal.value == group.name:
            unit = unit or (tag.unit if ends_agree(profile, module.values, channel, tag) else "")
        leads = bool(channel and channel.point is point and _is_own_signal(channel))
        kind = "float32" if group.is_scaled else group.type
        read = partial(_point, module, point.name)
        found.append(Series(point.name, point.label, tag.tag, unit, kind, read, leads=leads))
    for channel in profile.channels.values():
        if channel.signal:
            found += _derived(module, channel, tags.get(channel.name, NO_TAG))
    return found


def _is_own_signal(channel: Channel) -> bool:
    """Whether the channel's point needs no conversion."""
    signal, unit = channel.signal, channel.point.group.unit
    ranges = [own for own in signal.ranges.values() if own.unit] if signal else []
    plain = all(
        own.scale == 1 and not own.counts and own.unit == (unit or own.unit) for own in ranges
    )
    return plain and not (signal and signal.gain)


def _derived(module: Module, channel: Channel, tag: Tag) -> list[Series]:
    assert channel.signal
    units = {own.unit for own in channel.signal.ranges.values() if own.unit}
    unit = analog_of(module, channel).unit or (next(iter(units)) if len(units) == 1 else "")
    is_input, found = channel.terminal == Terminal.AI, []
    if not _is_own_signal(channel):
        name = f"loop_current.{channel.number}" if is_input and units == {"mA"} else channel.name
        label = f"{channel.name} {_(QUANTITIES.get(unit, N_('Signal')))}"
        read = partial(_signal, module, channel, tag, unit, None)
        found.append(Series(name, label, tag.tag, unit, "float32", read, leads=True))
    if tag.ends and not channel.signal.value and unit in ("mA", "V", "mV"):
        name = f"scaled.{channel.number}" if is_input else f"scaled.{channel.name}"
        label = f"{channel.name} {_('Value|scaled')}"
        read = partial(_signal, module, channel, tag, unit, tag.ends_by_signal)
        found.append(Series(name, label, tag.tag, tag.unit, "float32", read, tag.ends))
    return found


def _point(module: Module, name: str) -> Value | None:
    # A counter that each read clears holds only what came since the last poll.
    value: Value | None = module.reader.totals.get(name, module.value(name))
    return value


def _signal(
    module: Module, channel: Channel, tag: Tag, unit: str, ends: tuple[float, float] | None
) -> float | None:
    analog = analog_of(module, channel, tag.transmitter)
    number = analog.measured
    if ends:
        number = None if analog.trusted is None else analog.scaled(*ends)
    if number is None or analog.unit != unit:
        return None
    return float(f"{number:.7g}")
