"""What the demo and a practice have in common: simulated modules with field devices."""

from abc import ABC, abstractmethod

from loopcheck.modules.module import Module
from loopcheck.simulator.device import Device
from loopcheck.simulator.plant import FieldDevice
from loopcheck.simulator.station import Station
from loopcheck.site.points import SitePoint
from loopcheck.workspace.field_controls import Control, controls_of

#: The only loopback address that every system has.
LOOPBACK = "127.0.0.1"


class Simulation(ABC):
    def __init__(self) -> None:
        self._simulated: dict[Module, tuple[Station, Device]] = {}

    @property
    @abstractmethod
    def hint(self) -> str:
        """What to tell the user about the field devices."""

    @abstractmethod
    def field_device(self, point: SitePoint) -> FieldDevice | None:
        """What is wired to an input."""

    def controls(self, point: SitePoint) -> list[Control]:
        """The ways to operate the field device of a point."""
        device = self.field_device(point)
        return controls_of(point, device) if device else []

    def behind(self, module: Module) -> tuple[Station, Device] | None:
        """The simulation that answers for a module, which may be a unit behind another."""
        if module in self._simulated:
            return self._simulated[module]
        if station := self._station_of(module):
            return next(
                ((station, one) for one in station.devices if one.unit == module.unit), None
            )
        return None

    def _station_of(self, module: Module) -> Station | None:
        stations = self._simulated.items()
        return next((station for own, (station, _) in stations if own.link is module.link), None)

    def stop(self) -> None:
        for station, _device in self._simulated.values():
            station.stop()
