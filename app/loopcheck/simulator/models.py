"""Which behaviour each profile is simulated with."""

from collections.abc import Callable
from time import monotonic

from loopcheck.profiles.catalogue import shipped_profiles
from loopcheck.profiles.schema import Profile
from loopcheck.simulator.art import DamE3024
from loopcheck.simulator.device import Device
from loopcheck.simulator.ebyte import Me31
from loopcheck.simulator.lw import N7282p, Na8d4, Ta7104c

_BEHAVIOURS: dict[str, type[Device]] = {
    "NA8D4": Na8d4,
    "N7282P": N7282p,
    "TA7104C": Ta7104c,
    "DAM-E3024": DamE3024,
    "ME31-XAAX0440": Me31,
}


def make_device(
    profile: Profile, serial: int = 1, clock: Callable[[], float] = monotonic
) -> Device:
    # A user's profile of the same name may lack the points that a behaviour needs.
    shipped = any(profile is own for own in shipped_profiles())
    return (_BEHAVIOURS.get(profile.model, Device) if shipped else Device)(profile, serial, clock)
