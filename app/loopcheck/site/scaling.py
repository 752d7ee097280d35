"""An analog channel together with its tag: the engineering value, and whether the ranges agree."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from loopcheck.i18n import _
from loopcheck.profiles.analog import Analog, read_analog
from loopcheck.profiles.schema import Channel, Profile, Value
from loopcheck.site.tags import Tag


def own_ends(
    profile: Profile, values: Mapping[str, Value | None], channel: Channel
) -> dict[str, Value | None]:
    """The points that hold the ends of a module's own scaling, with their values."""
    signal = channel.signal
    names = (signal.value_min, signal.value_max) if signal else ()
    points = [profile.sibling(name, channel.number) for name in names]
    return {p.name: values.get(p.name) for p in points if p} if all(points) else {}


def ends_agree(
    profile: Profile, values: Mapping[str, Value | None], channel: Channel, tag: Tag
) -> bool:
    """Whether the module scales as the tag says. Only then does the tag's unit apply."""
    pairs = zip(own_ends(profile, values, channel).values(), tag.ends_by_signal or (), strict=False)
    return all(
        math.isclose(actual, wanted, rel_tol=1e-6)
        for actual, wanted in pairs
        if isinstance(actual, int | float)
    )


def cut_off_problem(
    profile: Profile, values: Mapping[str, Value | None], channel: Channel, tag: Tag
) -> str:
    """A message if the tag's range goes below zero and the module's own value cannot, or ""."""
    name = channel.signal.negative_allowed_by if channel.signal else None
    setting = profile.sibling(name, channel.number)
    if not setting or values.get(setting.name) is not False:
        return ""
    if tag.spare or not tag.ends or min(tag.ends) >= 0:
        return ""
    message = _("The tag goes down to {low}, but the module gives 0 below zero: {setting} is off.")
    return message.format(low=f"{min(tag.ends):g}", setting=setting.label)


class RangeMismatch(NamedTuple):
    """How a channel's range differs from its tag's."""

    of_module: str
    of_tag: str
    message: str


def range_problem(
    profile: Profile,
    values: Mapping[str, Value | None],
    channel: Channel,
    tag: Tag,
    told_range: str | None,
) -> str:
    """A message on how the channel's range differs from its tag's, or "" if they agree."""
    mismatch = range_mismatch(profile, values, channel, tag, told_range)
    return mismatch.message if mismatch else ""


def range_mismatch(
    profile: Profile,
    values: Mapping[str, Value | None],
    channel: Channel,
    tag: Tag,
    told_range: str | None,
) -> RangeMismatch | None:
    if not channel.signal or tag.spare:
        return None
    if (ends := tag.ends_by_signal) and not ends_agree(profile, values, channel, tag):
        low, high = (f"{float(end or 0):g}" for end in own_ends(profile, values, channel).values())
        message = _("The module scales to {low} to {high}, but the tag says {min} to {max}.")
        first, last = f"{ends[0]:g}", f"{ends[1]:g}"
        text = message.format(low=low, high=high, min=first, max=last)
        return RangeMismatch(f"{low}…{high}", f"{first}…{last}", text)
    analog, wired = read_analog(profile, values, channel, told_range), tag.transmitter
    own = analog.range.ends if analog.range and not analog.assumed else None
    wanted = tag.ends if analog.is_temperature else None
    if wired:
        wanted = wired.ends
    if not own or not wanted:
        return None
    # A wider range is fine when Loopcheck does the scaling. A module that scales for itself needs
    # exactly the same range.
    covers = own == wanted if channel.signal.value else own[0] <= wanted[0] and wanted[1] <= own[1]
    if covers and (not wired or wired.unit == analog.unit):
        return None
    tags = tag.signal if wired else f"{wanted[0]:g}…{wanted[1]:g} {tag.unit}".strip()
    message = _("The module's range is {range}, but the tag says {wanted}.")
    name = analog.range_name or ""
    return RangeMismatch(name, tags, message.format(range=name, wanted=tags))


def engineering(analog: Analog, tag: Tag, signal: float | None = None) -> tuple[float | None, str]:
    """The channel's signal, or `signal`, scaled to the tag's range. With no range, in percent."""
    level = analog.trusted if signal is None else signal
    if analog.is_temperature or not analog.scaling_span:
        return level, analog.unit
    ends, unit = (tag.ends, tag.unit) if tag.ends else ((0, 100), "%")
    if tag.is_reversed:
        ends = ends[1], ends[0]
    return replace(analog, signal=level).scaled(*ends), unit
