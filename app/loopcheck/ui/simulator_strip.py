"""The strip that controls a simulated module's surroundings: contacts, signals, cable and bus."""

from functools import partial

from PySide6.QtWidgets import QCheckBox, QFrame, QToolButton, QVBoxLayout

from loopcheck.errors import InputError
from loopcheck.i18n import N_, _
from loopcheck.modules.module import Module
from loopcheck.simulator.device import Device
from loopcheck.simulator.faults import Fault
from loopcheck.simulator.station import Station
from loopcheck.tasks import spawn
from loopcheck.ui.widgets import (
    Combo,
    Notice,
    button,
    column,
    label,
    line,
    number_in,
    row,
    tip,
    two_lines_high,
)
from loopcheck.workspace.demo import Demo
from loopcheck.workspace.simulation import Simulation

#: Each switch of an RS485 line, with what it does and what to look for.
_BUS_SWITCHES = (
    (
        N_("Second master"),
        N_(
            "A PLC asks this unit too, and its replies look just like ours. "
            "Loopcheck now waits for a second reply, and shows a dash where two came."
        ),
    ),
    (
        N_("Echoing adapter"),
        N_(
            "The adapter hands back all that is sent. "
            "Loopcheck learns this from a read, and does not take a write's echo for its reply."
        ),
    ),
    (
        N_("Shared bus"),
        N_(
            "Unit 2 is on the same two wires, and at the end of the module list. "
            "The units take turns, and a write reaches only the one that is meant."
        ),
    ),
)
_PLC_EVERY = 4


class SimulatorStrip(QFrame):
    def __init__(
        self, demo: Simulation, module: Module, station: Station, device: Device, notice: Notice
    ) -> None:
        super().__init__()
        self._station, self._device, self._notice = station, device, notice
        box = row(label(_("Simulator"), bold=True))
        box.setSpacing(4)
        box.addSpacing(6)
        rows = column(box, on=self)
        rows.setContentsMargins(10, 4, 6, 4)
        rows.setSpacing(3)
        if station.rtu and isinstance(demo, Demo):
            self._add_bus_switches(rows, demo, module)
        self._contacts = {channel: self._contact(channel) for channel in device.contacts}
        for contact in self._contacts.values():
            box.addWidget(contact)
        if device.loops:
            self._channel = Combo(_("Simulated channel"), ((f"AI{n}", n) for n in device.loops))
            self._current = line(_("Simulated signal"), width=60)
            self._unit = label()
            self._current.returnPressed.connect(self._set_current)
            box.addSpacing(8)
            box.addLayout(
                row(self._channel, self._current, self._unit, button(_("Set"), self._set_current))
            )
        faults = Combo(_("Cause a fault"), [(_("Cause a fault"), None)])
        for fault in Fault:
            if fault is not Fault.NO_REGISTER:  # the register would count as missing for good
                faults.addItem(_(fault.value), fault.name)
        faults.setMaximumWidth(130)
        faults.view().setMinimumWidth(240)
        faults.activated.connect(lambda: self._inject(faults))
        self._cable = button(_("Pull the cable"), self._toggle_cable)
        power = button(_("Power cycle"), lambda: spawn(station.power_cycle(), notice.fail))
        box.addLayout(row(None, faults, self._cable, power), 1)
        self.refresh()

    def _add_bus_switches(self, rows: QVBoxLayout, demo: Demo, module: Module) -> None:
        conditions = self._station.conditions
        states = (conditions.other_master_every, conditions.echo, len(self._station.devices) > 1)
        boxes = [QCheckBox(_(name)) for name, _about in _BUS_SWITCHES]
        second_master, echo, shared = boxes
        hint = _("Real RS485 lines have these. Switch one on to see what Loopcheck does.")
        about = label(hint, wrap=True)

        def switch(explanation: str, on: bool) -> None:
            conditions.other_master_every = _PLC_EVERY if second_master.isChecked() else 0
            conditions.echo = echo.isChecked()
            demo.share_bus(module, shared.isChecked())
            about.setText(explanation if on else hint)

        for box, state, (_name, explanation) in zip(boxes, states, _BUS_SWITCHES, strict=True):
            box.setChecked(bool(state))
            box.setToolTip(tip(_(explanation)))
            box.toggled.connect(partial(switch, _(explanation)))
        switches = row(*boxes)
        switches.addSpacing(8)
        switches.addWidget(about, 1)
        about.setMinimumHeight(two_lines_high(about))
        rows.addLayout(switches)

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
            self._device.set_signal(
                self._channel.currentData(), number_in(self._current, -2000, 2000)
            )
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
        if self._device.loops:
            self._unit.setText(self._device.analog(self._channel.currentText()).unit)
        for channel, contact in self._contacts.items():
            contact.setChecked(self._device.contacts[channel].closed)
