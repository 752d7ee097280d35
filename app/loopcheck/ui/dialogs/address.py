"""Adding a module by its address, and changing its name and how it is reached."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link import network
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import Target, parse_target
from loopcheck.modules.module import Module
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.ui.desk import Desk
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.widgets import Combo, form, label, line, number_in, whole_in

_BAUD_RATES = (1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200)


def model_choice(catalogue: Catalogue) -> Combo:
    models = sorted(profile.model for profile in catalogue.profiles.values())
    return Combo(_("Model"), [(_("Ask the module"), None), *((model, model) for model in models)])


class AddressDialog(Dialog):
    """For a new module, or for `module`."""

    settled = Signal(object)

    def __init__(self, parent: QWidget, desk: Desk, module: Module | None = None) -> None:
        super().__init__(parent, _("Name and connection") if module else _("Add by address"), 500)
        self._desk, self._module = desk, module
        options = module.options if module else LinkOptions()
        kinds = [("Modbus TCP", "tcp"), (_("RTU over TCP"), "rtu+tcp"), (_("Serial port"), "rtu")]
        if module and module.link.target.scheme == "listen":
            kinds.append((_("The module dials in"), "listen"))
        self._kind = Combo(_("Connection"), kinds)
        self._address = line(_("Address|network"), hint=_("Host, or host:port"))
        self._device = Combo(_("Serial port"), ((name, name) for name in network.serial_ports()))
        self._device.setEditable(True)
        self._baud = Combo(_("Baud rate"), ((str(rate), rate) for rate in _BAUD_RATES))
        self._baud.setEditable(True)
        self._frame = Combo(_("Frame"), ((name, name) for name in ("8N1", "8E1", "8O1", "8N2")))
        self._unit = line(_("Unit id"), hint=_("Try 1, 0 and 255"))
        self._model = model_choice(desk.catalogue)
        self._name = Combo(_("Name"), ((record.name, None) for record in desk.job.unplaced))
        self._name.setEditable(True)
        self._name.setCurrentText(module.name if module else "")
        self._timeout = line(_("Timeout (s)"), f"{options.timeout_s:g}")
        self._delay = line(_("Pause after connecting (s)"), f"{options.connect_delay_s:g}")
        self._gap = line(_("Pause between requests (s)"), f"{options.gap_s:g}")
        self._relax = QCheckBox(_("Use replies with a wrong unit id or transaction id"))
        self._relax.setChecked(options.relax_ids)
        self._simulated = QCheckBox(_("Simulated: reports mark its results as such"))
        self._show(module.link.target if module else Target("tcp", ""))
        if module:
            self._unit.setText("" if module.unit is None else str(module.unit))
            self._model.choose(module.chosen.model if module.chosen else None)
            self._simulated.setChecked(module.simulated)
        self._serial = (self._device, self._baud, self._frame)
        self._form = form(
            self._kind, self._address, *self._serial, self._unit, self._model, self._name
        )
        self._form.addRow(label(_("For slow gateways and odd modules"), bold=True))
        for field in (self._timeout, self._delay, self._gap):
            self._form.addRow(label(field.accessibleName()), field)
        self._form.addRow(self._relax)
        if module:
            self._form.addRow(self._simulated)
        done = self.main_button(_("OK") if module else _("Connect"), self._settle)
        self.lay_out(self._form, None, buttons=(done,), close=_("Cancel"))
        done.setDefault(True)
        self._kind.currentIndexChanged.connect(self.refresh)
        (self._name if module else self._address).setFocus()

    def _show(self, target: Target) -> None:
        self._kind.choose(target.scheme)
        self._baud.setCurrentText(str(target.baud))
        if target.scheme == "rtu":
            self._device.setCurrentText(target.host)
            self._frame.setCurrentText(f"8{target.parity}{target.stop_bits}")
        elif target.port:
            self._address.setText(str(target).rpartition("://")[2])

    def refresh(self) -> None:
        serial = self._kind.currentData() == "rtu"
        self._form.setRowVisible(self._address, not serial)
        for field in self._serial:
            self._form.setRowVisible(field, serial)

    def _target(self) -> Target:
        kind, text = self._kind.currentData(), self._address.text().strip()
        if kind != "rtu":
            return parse_target(text if "://" in text else f"{kind}://{text}")
        _bits, parity, stop = list(self._frame.currentText())
        query = f"baud={self._baud.currentText().strip()}&parity={parity}&stop={stop}"
        return parse_target(f"rtu://{self._device.currentText().strip()}?{query}")

    def _settle(self) -> None:
        desk, fleet, module = self._desk, self._desk.fleet, self._module
        target, model = self._target(), self._model.currentData()
        unit = whole_in(self._unit, 0, 255) if self._unit.text().strip() else None
        options = LinkOptions(
            timeout_s=number_in(self._timeout, 0.01, 600),
            connect_delay_s=number_in(self._delay, 0, 60),
            gap_s=number_in(self._gap, 0, 60),
            relax_ids=self._relax.isChecked(),
        )
        if (other := fleet.find(target, unit)) and other is not module:
            raise InputError(_("{module} is already in the list.").format(module=other.title))
        if module:
            if target != module.link.target:
                desk.connections.stop_following(module)
                fleet.move(module, target, alone=True)
            if model and (not module.chosen or model != module.chosen.model):
                module.choose_model(model)
            elif not model:
                module.chosen = None
            if unit != module.unit:
                module.unit, module.outputs_enabled = unit, False
                module.doubt()
            module.options, module.simulated = options, self._simulated.isChecked()
        else:
            module = desk.connections.add(target, unit=unit, model=model, options=options)
        # The pauses belong to the link, and so to every unit on it.
        pauses = options.model_dump(include={"connect_delay_s", "gap_s"})
        for sibling in fleet.on_link(module.link):
            sibling.options = sibling.options.model_copy(update=pauses)
        desk.job.rename(module, self._name.currentText())
        if module.profile.channels and (
            odd := desk.job.record_of(module).tags.keys() - module.profile.channels.keys()
        ):
            text = _("{module} has tags for channels that it lacks: {channels}.")
            desk.message.emit(
                text.format(module=module.title, channels=", ".join(sorted(odd))), "warn"
            )
        if not self._module or module in fleet.pollers:
            desk.connections.connect(module)
        self.settled.emit(module)
        self.accept()
