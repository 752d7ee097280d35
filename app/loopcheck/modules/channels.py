"""Channels by their terminals' names (`AI0`, `DO3`), in the unit of their signal."""

import re
from collections.abc import Iterable, Mapping

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.modules.outcomes import Outcome
from loopcheck.modules.samples import Quality, Sample
from loopcheck.profiles import codec
from loopcheck.profiles.analog import Analog, Health, read_analog
from loopcheck.profiles.schema import Channel, Point, Value
from loopcheck.profiles.signals import Range
from loopcheck.validation import suggestion


def analog_of(module: Module, channel: Channel, transmitter: Range | None = None) -> Analog:
    """Work out an analog channel's signal from the last known values, however old."""
    told = module.told_ranges.get(channel.name)
    return read_analog(module.profile, module.values, channel, told, transmitter)


def sample_of(module: Module, channel: Channel, transmitter: Range | None = None) -> Sample:
    """A channel's latest sample. Its reason may also be a warning about a usable value."""
    sample = module.sample(channel.point.name)
    if not channel.signal or sample.value is None:
        return sample
    analog = analog_of(module, channel, transmitter)
    if analog.trusted is None:
        return Sample(None, Quality.INVALID, sample.time, _why_none(channel, analog))
    warning = "" if analog.health is Health.GOOD else _(analog.health.value)
    if analog.assumed:
        warning += " " + _("The range {name} is assumed.").format(name=analog.range_name)
    return Sample(float(f"{analog.trusted:z.7g}"), sample.quality, sample.time, warning.strip())


def text_of(module: Module, channel: Channel, sample: Sample) -> str:
    """A channel's value with its unit, or nothing if it has none."""
    if sample.value is None:
        return ""
    if channel.signal:
        return analog_of(module, channel).text(float(sample.value))
    return codec.show(channel.point.group, sample.value)


def _why_none(channel: Channel, analog: Analog) -> str:
    if channel.signal and channel.signal.is_told_by_user and not analog.range:
        message = _(
            "No register tells its range. Choose it on the Test tab, or with --range: {ranges}."
        )
        return message.format(ranges=", ".join(channel.signal.ranges))
    return analog.why_none


async def read(module: Module, names: Iterable[str] = ()) -> dict[str, Sample]:
    """Fresh samples of channels, points and groups by name, or of every point."""
    await module.verify()
    profile = module.require_profile()
    wanted: dict[str, Channel | Point] = {}
    for name in names:
        if channel := profile.channel_named(name):
            wanted[channel.name] = channel
        else:
            wanted.update((point.name, point) for point in profile.find(name))
    points: list[Point] = []
    for one in wanted.values():
        points += profile.points_of(one) if isinstance(one, Channel) else [one]
    values = await module.read([point.name for point in points])
    samples = {}
    for name in wanted or values:
        if isinstance(named := wanted.get(name), Channel):
            samples[name] = sample_of(module, named)
        else:
            samples[name] = module.sample(name)._replace(value=values[name])
    return samples


def tell_range(module: Module, name: str, given: str) -> None:
    """Store the range that the user states for a channel whose range no register shows."""
    channel = module.require_profile().channel_named(name)
    if not (channel and channel.signal and channel.signal.is_told_by_user):
        raise InputError(_("The range of {name} is not for you to tell.").format(name=name.upper()))
    ranges = {codec.choice_key(own): own for own in channel.signal.ranges}
    if not (own := ranges.get(codec.choice_key(given))):
        message = _("{value} is not one of {choices}.")
        hint = suggestion(given, ranges.values())
        raise InputError(message.format(value=given, choices=", ".join(ranges.values())) + hint)
    module.told_ranges[channel.name] = own


async def as_points(module: Module, changes: Mapping[str, Value]) -> dict[str, Value]:
    """Turn changes by channel name into changes by point name. Read analog outputs' ranges anew."""
    profile, found = module.require_profile(), dict[str, Value]()
    named = {name: profile.channel_named(name) for name in changes}
    others = {point for name in changes if not named[name] for point in _known(module, name)}
    for name, value in changes.items():
        if channel := named[name]:
            if not channel.point.group.writable:
                raise InputError(_("{name} is read-only.").format(name=channel.name))
            if channel.signal:
                needs = profile.points_of(channel)
                _value_point, *range_points = needs
                if not others.isdisjoint(range_points):
                    message = _("Change the range of {name} first, and then its value.")
                    raise InputError(message.format(name=channel.name))
                await module.refresh(tuple(needs))
                value = _counts(module, channel, value)
            name = channel.point.name
        if found.setdefault(name, value) != value:
            raise InputError(_("{name} is given two values.").format(name=name))
    return found


def _known(module: Module, name: str) -> tuple[Point, ...]:
    try:
        return module.profile.find(name)
    except InputError:
        return ()  # `validate` reports the unknown name, with the other problems


def _counts(module: Module, channel: Channel, given: Value) -> Value:
    analog, group = analog_of(module, channel), channel.point.group
    try:
        if not analog.range or (analog.range_name and not analog.unit):
            raise InputError(_why_none(channel, analog))
        text = codec.plain(str(given))
        unit = re.search(r"(?<=[\d. ])(ma|m?v)$", text)
        if unit and analog.unit and unit[0] != codec.plain(analog.unit):
            raise InputError(_("Give the value in {unit}.").format(unit=analog.unit))
        number = codec.parse_number(text.removesuffix(codec.plain(analog.unit)))
        if ends := analog.range.ends:
            codec.require_within(number, *ends, analog.unit)
    except InputError as error:
        raise InputError(f"{channel.name}: {error}") from None
    counts = analog.range.to_counts(number)
    if ends:  # the very end of a range may be one count more than the register holds
        low, high = codec.limits(group)
        counts = min(max(counts, low), high)
    return counts if group.type.startswith("float") or group.is_scaled else round(counts)


def read_back(
    module: Module, names: Iterable[str], outcomes: list[Outcome]
) -> dict[str, Value | None]:
    """Return the values read back, by channel name where `names` has one, else by point name."""
    channels = {c.point: c for name in names if (c := module.profile.channel_named(name))}
    values: dict[str, Value | None] = {}
    for outcome in outcomes:
        channel = channels.get(outcome.point)
        if not channel:
            values[outcome.point.name] = outcome.actual
        elif outcome.actual is None:
            values[channel.name] = None
        else:
            values[channel.name] = sample_of(module, channel).value
    return values
