"""The demo: simulated modules on loopback sockets, put into the open site."""

import socket
from typing import Any

from loopcheck.i18n import _
from loopcheck.link.kinds import LinkKind
from loopcheck.link.target import Target
from loopcheck.modules.identity import Identity
from loopcheck.modules.module import Module
from loopcheck.simulator.demo import build_cabinet, bus_neighbour
from loopcheck.simulator.device import Device
from loopcheck.simulator.plant import (
    End,
    FieldDevice,
    Net,
    Switch,
    Transmitter,
    Valve,
    follow_relay,
)
from loopcheck.site.points import SitePoint
from loopcheck.site.tags import Tag
from loopcheck.workspace.connections import Connections
from loopcheck.workspace.field_controls import plain_device
from loopcheck.workspace.simulation import LOOPBACK, Simulation


def _pump_room_tags() -> dict[str, Tag]:
    def analog(name: str, words: str, top: float, unit: str, number: int, **more: Any) -> Tag:
        ends = {"min": 0, "max": top, "unit": unit, "signal": "4-20mA"}
        return _tag(name, words, "JB-01", f"X2:{number}", **ends, **more)

    return {
        "AI1": analog("PT-101", _("Discharge pressure"), 10, "bar", 1),
        "AI2": analog("LT-102", _("Sump level"), 4, "m", 3),
        "AI3": analog("FT-103", _("Outlet flow"), 120, "m³/h", 5),
        "AI4": analog("TT-104", _("Bearing temperature"), 150, "°C", 7, tolerance=1.5),
        "DI2": _tag("XS-111", _("Pump running"), "JB-01", "X1:1", contact="NO", loop="P-111"),
        "DI3": _tag("LSL-113", _("Dry run protection"), "JB-01", "X1:3", contact="NC"),
        "DI4": _tag("PSH-114", _("Pressure too high"), "JB-01", "X1:5", contact="NC"),
    }


def _door_tags() -> dict[str, Tag]:
    valve = {"loop": "XV-217", "contact": "NO"}
    return {
        "DI2": _tag("ZS-212", _("North door open"), "JB-02", "X1:1"),
        "DI3": _tag("ZS-213", _("South door open"), "JB-02", "X1:3"),
        "DI5": _tag("HS-215", _("Call button"), "JB-02", "X1:5", contact="NO"),
        "DI7": _tag("ZSO-217", _("Drain valve open"), "JB-03", "X1:1", **valve),
        "DI8": _tag("ZSC-217", _("Drain valve closed"), "JB-03", "X1:3", **valve),
        "DO1": _tag("XY-221", _("Door opener"), "JB-02", "X3:1"),
        "DO2": _tag("XY-111", _("Pump start"), "JB-01", "X3:1", loop="P-111"),
    }


def _tag(name: str, description: str, box: str, terminal: str, **more: Any) -> Tag:
    wiring = {"junction_box": box, "terminal": terminal, "cable": f"W-{name[-3:]}"}
    return Tag(tag=name, description=description, **wiring, **more)


def _wire_field(pump_room: Device, doors: Device) -> dict[str, FieldDevice]:
    """The field devices by their tags. LT-102's input is also 2% off, until it is calibrated."""

    def switch(device: Device, number: int, *, normally_closed: bool = False) -> Switch:
        return Switch(Net(End(device, number)), normally_closed=normally_closed, bounces=1)

    valve = Valve(switch(doors, 7), switch(doors, 8), travel_s=3)
    running = switch(pump_room, 2)
    follow_relay(doors, "do.2", running.operate, delay_s=0.3)
    return {
        "PT-101": Transmitter([End(pump_room, 1)], damping_s=1),
        "FT-103": Transmitter([End(pump_room, 3)], is_reversed=True),
        "XS-111": running,
        "LSL-113": switch(pump_room, 3),  # wired to its NO terminal
        "PSH-114": switch(pump_room, 4, normally_closed=True),
        "ZS-212": switch(doors, 3),  # crossed with the next
        "ZS-213": switch(doors, 2),
        "ZSO-217": valve,
        "ZSC-217": valve,
    }


class Demo(Simulation):
    def __init__(self, connections: Connections) -> None:
        super().__init__()
        self._connections = connections
        #: The field devices, by tag or else by channel.
        self.field: dict[str, FieldDevice] = {}

    @property
    def hint(self) -> str:
        return _("The demo has faults of four kinds to find.")

    async def start(self) -> None:
        connections = self._connections
        with socket.socket() as probe:
            probe.bind((LOOPBACK, 0))
            port = probe.getsockname()[1]
        listener = await connections.listen(Target(LinkKind.LISTEN, LOOPBACK, port))
        tags, cabinet = [_pump_room_tags(), _door_tags()], build_cabinet((LOOPBACK, port))
        self.field = _wire_field(cabinet[0].station.device, cabinet[1].station.device)
        for exhibit in cabinet:
            station, device = exhibit.station, exhibit.station.device
            if station.dial:
                module = connections.add(listener.target)
                module.expect(Identity(device.unit, device.profile.model, None, str(device.serial)))
            await station.start()
            if not station.dial:
                module = connections.add(station.target)
            module.name = exhibit.name
            module.told_ranges.update(device.jumpers)
            record = connections.job.record_of(module)
            record.area = exhibit.area
            record.tags.update(tags.pop(0) if tags else {})
            self._simulated[module] = station, device
            connections.connect(module)

    def field_device(self, point: SitePoint) -> FieldDevice | None:
        if not (simulation := self.behind(point.module)):
            return None
        if point.name not in self.field and (device := plain_device(point, simulation[1])):
            self.field[point.name] = device
        return self.field.get(point.name)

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
