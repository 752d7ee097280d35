"""What an analog channel's points mean together: loop current, range and health."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum

from loopcheck.i18n import N_
from loopcheck.profiles.schema import Profile, Value

LIVE_ZERO = "4-20mA"


class Health(Enum):
    """The NAMUR NE 43 bands of a 4-20 mA loop."""

    GOOD = ""
    OPEN = N_("Open loop")
    UNDER = N_("Under range")
    OVER = N_("Over range")
    FAULT = N_("Over range: fault")


@dataclass(frozen=True)
class Analog:
    #: The current in the wire.
    loop_ma: float | None
    #: What the module makes of it: its engineering value, or its reading after gain and offset.
    value: float | None
    raw: float | None
    #: `4-20mA`, `0-20mA`, or None if the settings match neither.
    signal_range: str | None

    @property
    def health(self) -> Health:
        current = self.loop_ma
        if current is None or self.signal_range != LIVE_ZERO:
            return Health.GOOD
        current = round(current, 4)  # float32 has no exact 3.8
        if current < 3.8:
            return Health.OPEN if current <= 3.6 else Health.UNDER
        if current > 20.5:
            return Health.FAULT if current >= 21 else Health.OVER
        return Health.GOOD

    def scaled(self, low: float, high: float) -> float | None:
        """The loop current on a transmitter's range, which is 4-20 mA unless known otherwise."""
        if self.loop_ma is None:
            return None
        zero = 0 if self.signal_range == "0-20mA" else 4
        return low + (high - low) * (self.loop_ma - zero) / (20 - zero)


def has_analog(profile: Profile) -> bool:
    return "current.1" in profile.points or "current_ua.1" in profile.points


def analog_channels(profile: Profile) -> list[int]:
    group = profile.groups.get("current") or profile.groups.get("current_ua")
    return list(range(1, (group.count or 0) + 1)) if group else []


def nearest_preset(profile: Profile, gain: float, offset: float) -> str | None:
    """The preset that this gain and offset are, give or take a calibration."""
    for name, preset in profile.presets.items():
        if abs(gain / preset.gain - 1) <= 0.1 and abs(offset - preset.offset) <= 1.5:
            return name
    return None


def read_analog(profile: Profile, values: Mapping[str, Value | None], channel: int) -> Analog:
    def get(group: str) -> Value | None:
        point = profile.sibling(group, channel)
        return values.get(point.name) if point else None

    def number(group: str) -> float | None:
        value = get(group)
        return None if value is None or isinstance(value, str) else value

    current, value = number("current"), number("value")
    if "current" not in profile.groups and (microamps := number("current_ua")) is not None:
        current = microamps / 1000
    raw = number("adc" if "adc" in profile.groups else "current_ua")
    signal_range = None if (name := get("signal_range")) is None else str(name)
    if "gain" not in profile.groups:
        return Analog(current, value, raw, signal_range)

    gain, offset = number("gain"), number("offset") if "offset" in profile.groups else 0
    if current is None or not gain or offset is None:
        return Analog(None, current, raw, signal_range)
    if preset := nearest_preset(profile, gain, offset):
        # Undo the preset alone: what differs from it is this channel's calibration.
        gain, offset = profile.presets[preset].gain, profile.presets[preset].offset
    return Analog((current - offset) / gain, current, raw, signal_range or preset)
