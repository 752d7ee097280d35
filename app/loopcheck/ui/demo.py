"""The demo: simulated modules on loopback sockets, and the strip that plays their surroundings."""

import socket

from PySide6.QtWidgets import QFrame, QToolButton

from loopcheck.commissioning.site import Tag
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link.target import Target
from loopcheck.modules.identify import Identity
from loopcheck.modules.module import Module
from loopcheck.simulator.demo import build_cabinet
from loopcheck.simulator.device import Device
from loopcheck.simulator.faults import Fault
from loopcheck.simulator.station import Station
from loopcheck.ui.connections import Connections
from loopcheck.ui.tasks import spawn
from loopcheck.ui.widgets import Combo, Notice, button, label, line, number_in, row, tip

_LOOPBACK = "127.0.0.1"


def _sample_tags() -> dict[str, Tag]:
    return {
        "AI1": Tag(tag="PT-101", description=_("Discharge pressure"), min=0, max=10, unit="bar"),
        "AI2": Tag(tag="LT-102", description=_("Sump level"), min=0, max=4, unit="m"),
        "AI3": Tag(tag="FT-103", description=_("Outlet flow"), min=0, max=120, unit="m³/h"),
        "AI4": Tag(tag="TT-104", description=_("Bearing temperature"), min=0, max=150, unit="°C"),
        "DI1": Tag(tag="XS-111", description=_("Pump running")),
        "DI4": Tag(tag="ZS-114", description=_("Valve open")),
    }


class Demo:
    def __init__(self, connections: Connections) -> None:
        self._connections = connections
        self._stations: dict[Module, Station] = {}

    async def start(self) -> None:
        connections = self._connections
        with socket.socket() as probe:
            probe.bind((_LOOPBACK, 0))
            port = probe.getsockname()[1]
        listener = await connections.listen(Target("listen", _LOOPBACK, port))
        for exhibit in build_cabinet((_LOOPBACK, port)):
            station, device = exhibit.station, exhibit.station.device
            if station.dial:
                module = connections.add(listener.target)
                module.expect(Identity(device.unit, device.profile.model, None, str(device.serial)))
            await station.start()
            if not station.dial:
                module = connections.add(station.target)
            module.name = exhibit.name
            if not self._stations:
                connections.job.record_of(module).tags.update(_sample_tags())
            self._stations[module] = station
            connections.connect(module)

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


class SimulatorStrip(QFrame):
    def __init__(self, station: Station, device: Device, notice: Notice) -> None:
        super().__init__()
        self._station, self._device, self._notice = station, device, notice
        box = row(label(_("Simulator"), bold=True))
        box.setContentsMargins(10, 4, 6, 4)
        box.setSpacing(4)
        box.addSpacing(6)
        self.setLayout(box)
        self._contacts = {channel: self._contact(channel) for channel in device.contacts}
        for contact in self._contacts.values():
            box.addWidget(contact)
        if device.loops:
            self._channel = Combo(_("Simulated channel"), ((f"AI{n}", n) for n in device.loops))
            self._current = line(_("Simulated current"), hint="12.0", width=60)
            self._current.returnPressed.connect(self._set_current)
            box.addSpacing(8)
            box.addLayout(
                row(self._channel, self._current, label("mA"), button(_("Set"), self._set_current))
            )
        faults = Combo(_("Cause a fault"), [(_("Cause a fault"), None)])
        for fault in Fault:
            if fault is not Fault.NO_REGISTER:  # it would be remembered as the firmware's
                faults.addItem(_(fault.value), fault.name)
        faults.setMaximumWidth(130)
        faults.view().setMinimumWidth(240)
        faults.activated.connect(lambda: self._inject(faults))
        self._cable = button(_("Pull the cable"), self._toggle_cable)
        power = button(_("Power cycle"), lambda: spawn(station.power_cycle(), notice.fail))
        box.addLayout(row(None, faults, self._cable, power), 1)
        self.refresh()

    def _contact(self, channel: int) -> QToolButton:
        made = QToolButton()
        made.setText(f"DI{channel}")
        made.setCheckable(True)
        made.setFixedSize(made.sizeHint())  # its checked look has no frame, and would shrink
        made.setToolTip(tip(_("Close or open this input's contact")))
        made.clicked.connect(lambda closed: self._device.set_input(channel, closed))
        return made

    def _set_current(self) -> None:
        try:
            self._device.set_current(self._channel.currentData(), number_in(self._current, 0, 25))
            self._notice.clear()
        except InputError as error:
            self._notice.fail(str(error))

    def _inject(self, faults: Combo) -> None:
        if name := faults.currentData():
            self._station.conditions.inject(Fault[name])
        faults.setCurrentIndex(0)

    def _toggle_cable(self) -> None:
        self._station.unplugged = not self._station.unplugged
        self.refresh()

    def refresh(self) -> None:
        self._cable.setText(_("Plug it in") if self._station.unplugged else _("Pull the cable"))
        for channel, contact in self._contacts.items():
            contact.setChecked(self._device.contacts[channel].closed)
