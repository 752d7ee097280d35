"""Where a live module differs from the site's record. This uses samples and sends no request."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from loopcheck.i18n import N_, _
from loopcheck.modules.module import Module
from loopcheck.profiles.analog import Analog
from loopcheck.profiles.schema import Profile, Value
from loopcheck.profiles.terminal import Terminal
from loopcheck.profiles.wording import value_text
from loopcheck.site.points import SitePoint
from loopcheck.site.record import SiteModule

#: Each finding as `verify` prints it for programs, and in words.
NO_ANSWER = "no answer"
OTHER_MODULE = "another module"
CHANGED_SETTING = "changed setting"
WRONG_RANGE = "wrong range"
OPEN_LOOP = "open loop"
FINDINGS = {
    NO_ANSWER: N_("No answer"),
    OTHER_MODULE: N_("Different module"),
    CHANGED_SETTING: N_("Changed setting"),
    WRONG_RANGE: N_("Range ≠ tag"),
    OPEN_LOOP: N_("Open loop"),
}
_NO_CURRENT_MA = 0.5


class Difference(NamedTuple):
    #: Empty for the module as a whole.
    channel: str
    finding: str
    detail: str


def changed_settings(
    profile: Profile, recorded: Mapping[str, Value], now: Mapping[str, Value]
) -> Iterator[Difference]:
    for name, value in now.items():
        if (point := profile.points.get(name)) and recorded.get(name, value) != value:
            old, new = (value_text(point.group, one) for one in (recorded[name], value))
            message = _("{setting} ({point}) was {old}, and is now {new}.")
            detail = message.format(setting=point.label, point=name, old=old, new=new)
            channel = point.channel_name if point.channel_name in profile.channels else ""
            yield Difference(channel, CHANGED_SETTING, detail)


def loop_differences(module: Module, record: SiteModule) -> Iterator[Difference]:
    """Find tagged analog channels whose range differs from the tag's, or whose loop is open."""
    for name, tag in record.tags.items():
        channel = module.profile.channels.get(name)
        if not channel or not channel.signal or tag.spare:
            continue
        point = SitePoint(module, record, channel)
        if problem := point.range_problem():
            yield Difference(name, WRONG_RANGE, f"{tag.tag}: {problem}".lstrip(": "))
        analog = point.analog()
        if not module.sample(channel.point.name).is_good:
            continue
        if analog.health.is_open:
            current = "" if analog.measured is None else f" ({analog.text(analog.measured)})"
            yield Difference(name, OPEN_LOOP, f"{tag.tag}: {analog.why_none}{current}".lstrip(": "))
        elif _has_no_current(point, analog):
            text = _("No current flows. If 0 mA is right here, give the tag the signal 0-20mA.")
            yield Difference(name, OPEN_LOOP, f"{tag.tag}: {text}".lstrip(": "))


def _has_no_current(point: SitePoint, analog: Analog) -> bool:
    """Whether a current input reads about 0 mA, and its tag names no signal.

    Even on a 0-20 mA input, the transmitter is most likely a 4-20 mA one.
    """
    is_input = (
        point.channel.terminal == Terminal.AI and analog.unit == "mA" and not point.tag.transmitter
    )
    return is_input and analog.trusted is not None and abs(analog.trusted) < _NO_CURRENT_MA
