"""Who a module is, as far as it tells."""

from dataclasses import dataclass, field
from typing import Any

from loopcheck.i18n import _
from loopcheck.modules.described import wago
from loopcheck.modules.nameplate import Nameplate
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.profiles.schema import Profile


@dataclass(frozen=True)
class Identity:
    """What a module says about itself. A device that says nothing has only a unit."""

    unit: int
    model: str | None = None
    version: str | None = None
    serial: str | None = None
    mac: str | None = None
    name: str | None = None
    #: The terminals of a coupler. If they change, the same channel number means another wire.
    layout: str | None = None
    #: Asked only of a device that no profile recognises.
    nameplate: Nameplate = field(default_factory=Nameplate)
    #: What its settings warn of, such as a watchdog that our own requests have started.
    alarms: tuple[str, ...] = field(default=(), compare=False)

    def __str__(self) -> str:
        detail = self.mark or self.layout
        return (self.model or _("unknown device")) + (f" ({detail})" if detail else "")

    @property
    def mark(self) -> str | None:
        """What tells this module from others of its model."""
        return self.serial or self.mac

    @property
    def kind(self) -> str:
        """What the device is, for lists: its model, or else what it calls itself."""
        return self.model or str(self.nameplate) or _("Unknown device")

    def is_same(self, other: "Identity") -> bool:
        if self.model != other.model or not wago.may_be_same_rail(self.layout, other.layout):
            return False
        if self.serial or other.serial:
            return self.serial == other.serial
        return self.mac == other.mac or None in (self.mac, other.mac)


@dataclass(frozen=True)
class Finding:
    identity: Identity
    #: None if the user has to choose the model. `remark` says why, or what is odd about the module.
    profile: Profile | None = None
    remark: str = ""
    #: The profile file's content, if the module's own description table gave it.
    description: dict[str, Any] | None = None
    #: What the device itself reported, if `identity` has a model that the device did not confirm.
    said: Identity | None = None


def profile_of(catalogue: Catalogue, model: str | None, layout: str | None) -> Profile | None:
    profile = catalogue.find(model or "")
    if profile and profile.describes_itself == "wago" and layout is not None:
        return wago.profile_for(profile.model, layout)
    return profile
