"""The demo: simulated modules on loopback sockets, put into the open site."""

import socket

from loopcheck.i18n import _
from loopcheck.link.kinds import LinkKind
from loopcheck.link.target import Target
from loopcheck.modules.identity import Identity
from loopcheck.modules.module import Module
from loopcheck.simulator.demo import build_cabinet, bus_neighbour
from loopcheck.simulator.device import Device
from loopcheck.simulator.station import Station
from loopcheck.site.points import SitePoint
from loopcheck.site.tags import NO_TAG, Tag
from loopcheck.workspace.connections import Connections

_LOOPBACK = "127.0.0.1"


#: This tag's wire is crossed with the next one's.
_CROSSED = "ZS-212"


def _sample_tags() -> list[dict[str, Tag]]:
    """Return the tags for the first modules of the demo's cabinet."""
    doors = {
        "DI2": Tag(tag=_CROSSED, description=_("North door open")),
        "DI3": Tag(tag="ZS-213", description=_("South door open")),
        "DI5": Tag(tag="HS-215", description=_("Call button")),
        "DO1": Tag(tag="XY-221", description=_("Door opener")),
    }
    pump_room = {
        "AI1": Tag(tag="PT-101", description=_("Discharge pressure"), min=0, max=10, unit="bar"),
        "AI2": Tag(tag="LT-102", description=_("Sump level"), min=0, max=4, unit="m"),
        "AI3": Tag(tag="FT-103", description=_("Outlet flow"), min=0, max=120, unit="m³/h"),
        "AI4": Tag(tag="TT-104", description=_("Bearing temperature"), min=0, max=150, unit="°C"),
        "DI2": Tag(tag="XS-111", description=_("Pump running")),
        "DI4": Tag(tag="ZS-114", description=_("Valve open")),
    }
    return [pump_room, doors]


class Demo:
    def __init__(self, connections: Connections) -> None:
        self._connections = connections
        self._stations: dict[Module, Station] = {}
        #: Where a tag's wire really ends, if the site at first lists it on another channel.
        self._wired_to: dict[str, tuple[Module, int]] = {}

    async def start(self) -> None:
        connections = self._connections
        with socket.socket() as probe:
            probe.bind((_LOOPBACK, 0))
            port = probe.getsockname()[1]
        listener = await connections.listen(Target(LinkKind.LISTEN, _LOOPBACK, port))
        tags = _sample_tags()
        for exhibit in build_cabinet((_LOOPBACK, port)):
            station, device = exhibit.station, exhibit.station.device
            if station.dial:
                module = connections.add(listener.target)
                module.expect(Identity(device.unit, device.profile.model, None, str(device.serial)))
            await station.start()
            if not station.dial:
                module = connections.add(station.target)
            module.name = exhibit.name
            record = connections.job.record_of(module)
            record.area = exhibit.area
            record.tags.update(tags.pop(0) if tags else {})
            if record.tags.get("DI2", NO_TAG).tag == _CROSSED:
                self._wired_to = {_CROSSED: (module, 3), record.tags["DI3"].tag: (module, 2)}
            self._stations[module] = station
            connections.connect(module)

    def field_end(self, point: SitePoint) -> tuple[Device, int] | None:
        """The input that moves when someone operates this point's device in the field."""
        module, number = self._wired_to.get(point.tag.tag, (point.module, point.channel.number))
        simulation = self.behind(module)
        return (simulation[1], number) if simulation else None

    def share_bus(self, module: Module, shared: bool) -> None:
        """Wire a second unit to a module's RS485 line, or take it off again."""
        station, connections = self._station_of(module), self._connections
        if not station or shared == (len(station.devices) > 1):
            return
        if not shared:
            station.devices.pop()
            return
        station.devices.append(device := bus_neighbour())
        neighbour = connections.fleet.find(module.link.target, device.unit)
        neighbour = neighbour or connections.add(module.link, unit=device.unit)
        neighbour.name = neighbour.name or _("RS485 neighbour")
        connections.connect(neighbour)

    def _station_of(self, module: Module) -> Station | None:
        return next((s for own, s in self._stations.items() if own.link is module.link), None)

    def stop(self) -> None:
        for station in self._stations.values():
            station.stop()

    def behind(self, module: Module) -> tuple[Station, Device] | None:
        """The simulation that answers for a module, which may be a unit behind another."""
        for own, station in self._stations.items():
            if own is module:
                return station, station.device
        for own, station in self._stations.items():
            for device in station.devices if own.link is module.link else ():
                if device.unit == module.unit:
                    return station, device
        return None
