"""Which inputs of a model can be calibrated, and which points hold their calibration."""

from typing import Literal

from loopcheck.profiles.schema import Channel, Profile
from loopcheck.profiles.signals import Signal


def calibrated_signal(profile: Profile) -> Signal | None:
    """The current inputs that can be calibrated, if a model has any."""
    for signal in profile.signals.values():
        in_ma = all(own.scale == 1 and own.unit in ("mA", "") for own in signal.ranges.values())
        by_adc = signal.raw and signal.cal_low and signal.cal_high
        groups = [profile.groups[name] for name in _calibration_groups(signal)]
        if in_ma and (by_adc or (signal.gain and signal.offset)) and all(g.count for g in groups):
            return signal
    return None


def _calibration_groups(signal: Signal) -> list[str]:
    names = (signal.gain, signal.offset) if signal.gain else (signal.cal_low, signal.cal_high)
    return [name for name in names if name]


def method_of(profile: Profile) -> Literal["gain", "adc"] | None:
    """How a model is calibrated: by gain and offset, or by its ADC readings at 4 and 20 mA."""
    if not (signal := calibrated_signal(profile)):
        return None
    return "gain" if signal.gain else "adc"


def calibration_points(channel: Channel) -> list[str]:
    groups = _calibration_groups(channel.signal) if channel.signal else []
    return [f"{group}.{channel.number}" for group in groups]
