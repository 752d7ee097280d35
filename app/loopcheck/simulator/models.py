"""Which behaviour each profile is simulated with."""

from collections.abc import Callable

from loopcheck.clock import now
from loopcheck.profiles.catalogue import shipped_models
from loopcheck.profiles.schema import Profile
from loopcheck.simulator.art import DamE3024
from loopcheck.simulator.device import Device
from loopcheck.simulator.ebyte import Me31
from loopcheck.simulator.lw import N7282p, Na8d4, Ta7104c
from loopcheck.simulator.moxa import IoLogik
from loopcheck.simulator.wago import Coupler
from loopcheck.simulator.waveshare import RelayBoard

#: By the start of the model's name.
_BEHAVIOURS: dict[str, type[Device]] = {
    "NA8D4": Na8d4,
    "N7282P": N7282p,
    "TA7104C": Ta7104c,
    "DAM-E3024": DamE3024,
    "ME31-": Me31,
    "Waveshare-Relay-": RelayBoard,
    "Waveshare-IO-": RelayBoard,
    "ioLogik-": IoLogik,
    "WAGO-750": Coupler,
}


def make_device(profile: Profile, serial: int = 1, clock: Callable[[], float] = now) -> Device:
    # A user's profile of the same name may lack the points that a behaviour needs.
    if any(model.has_built(profile) for model in shipped_models()):
        for name, behaviour in _BEHAVIOURS.items():
            if profile.model.startswith(name):
                return behaviour(profile, serial, clock)
    return Device(profile, serial, clock)
