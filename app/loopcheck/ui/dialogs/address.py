"""Adding a module by its address, and changing its name and how it is reached."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link import network
from loopcheck.link.kinds import LinkKind
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import Target, is_loopback, parse_target
from loopcheck.modules.module import Module
from loopcheck.modules.search import BAUD_RATES
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.job import natural
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.dialogs.model_picker import WRONG_MODEL, ModelPicker
from loopcheck.ui.prompts import choose
from loopcheck.ui.widgets import Combo, button, form, label, line, number_in, row, unit_in
from loopcheck.workspace.workspace import Workspace


def model_choice(catalogue: Catalogue) -> Combo:
    models = sorted((model.name for model in catalogue.models.values()), key=str.casefold)
    return Combo(_("Model"), [(_("Ask the module"), None), *((model, model) for model in models)])


class AddressDialog(Dialog):
    """Adds a new module, or edits `module` if it is given."""

    settled = Signal(object)

    def __init__(self, parent: QWidget, workspace: Workspace, module: Module | None = None) -> None:
        super().__init__(parent, _("Name and connection") if module else _("Add by address"), 500)
        self._workspace, self._module = workspace, module
        options = module.options if module else LinkOptions()
        kinds = [kind for kind in LinkKind if not kind.dials_in]
        if module and module.link.target.dials_in:
            kinds.append(module.link.target.kind)
        self._kind = Combo(_("Connection"), ((kind.title, kind) for kind in kinds))
        self._address = line(_("Address|network"), hint=_("Host, or host:port"))
        self._device = Combo(_("Serial port"), ((name, name) for name in network.serial_ports()))
        self._device.setEditable(True)
        self._baud = Combo(_("Baud rate"), ((str(rate), rate) for rate in sorted(BAUD_RATES)))
        self._baud.setEditable(True)
        self._frame = Combo(_("Frame"), ((name, name) for name in ("8N1", "8E1", "8O1", "8N2")))
        self._unit = line(_("Unit id"), hint=_("Try 1, 0 and 255"))
        self._model = model_choice(workspace.catalogue)
        self._name = Combo(_("Name"), ((record.name, None) for record in workspace.job.unplaced))
        self._name.setEditable(True)
        self._name.setCurrentText(module.name if module else "")
        areas = sorted({record.area for record in workspace.job.site.modules} - {""}, key=natural)
        self._area = Combo(_("Area"), ((area, None) for area in areas))
        self._area.setEditable(True)
        self._area.setCurrentText(workspace.job.record_of(module).area if module else "")
        self._timeout = line(_("Timeout (s)"), f"{options.timeout_s:g}")
        self._delay = line(_("Pause after connecting (s)"), f"{options.connect_delay_s:g}")
        self._gap = line(_("Pause between requests (s)"), f"{options.gap_s:g}")
        self._relax = QCheckBox(_("Use replies with a wrong unit id or transaction id"))
        self._relax.setChecked(options.relax_ids)
        self._simulated = QCheckBox(_("Simulated: reports mark its results as such"))
        self._tunnel = QCheckBox(_("This address is a tunnel to real equipment, not a simulator"))
        self._show(module.link.target if module else Target(LinkKind.TCP, ""))
        if module:
            self._unit.setText("" if module.unit is None else str(module.unit))
            self._model.choose(module.chosen.model if module.chosen else None)
            self._simulated.setChecked(module.simulated)
            self._tunnel.setChecked(is_loopback(module.link.host) and not module.simulated)
        self._serial = (self._device, self._baud, self._frame)
        self._form = form(self._kind, self._address, *self._serial, self._unit)
        models = row(self._model, button(_("Find…"), self._pick_model, "search"))
        models.setStretch(0, 1)
        self._warning = label(_(WRONG_MODEL), Tone.WARN, wrap=True)
        self._form.addRow(label(self._model.accessibleName()), models)
        self._form.addRow(self._warning)
        for choice in (self._name, self._area):
            self._form.addRow(label(choice.accessibleName()), choice)
        self._model.activated.connect(self._use_factory_settings)
        self._form.addRow(label(_("For slow gateways and odd modules"), bold=True))
        for field in (self._timeout, self._delay, self._gap):
            self._form.addRow(label(field.accessibleName()), field)
        self._form.addRow(self._relax)
        self._form.addRow(self._simulated)
        self._form.addRow(self._tunnel)
        done = self.main_button(_("OK") if module else _("Connect"), self._finish)
        self.lay_out(self._form, None, buttons=(done,), close=_("Cancel"))
        done.setDefault(True)
        self._kind.currentIndexChanged.connect(self.refresh)
        (self._name if module else self._address).setFocus()

    def _show(self, target: Target) -> None:
        self._kind.choose(target.kind)
        self._baud.setCurrentText(str(target.baud))
        if target.kind.is_serial:
            self._device.setCurrentText(target.host)
            self._frame.setCurrentText(f"8{target.parity}{target.stop_bits}")
        elif target.port:
            self._address.setText(target.address)

    def _pick_model(self) -> None:
        def use(model: str) -> None:
            self._model.choose(model)
            self._use_factory_settings()

        picker = ModelPicker(self, self._workspace.catalogue, self._module)
        picker.chosen.connect(use)
        picker.open()

    def _use_factory_settings(self) -> None:
        """Fill in the model's factory connection for a new module, unless a port is typed."""
        profile = self._workspace.catalogue.find(self._model.currentData() or "")
        if self._module or not (factory := profile.factory if profile else None):
            return
        host = self._address.text().strip()
        if self._kind.currentData().is_serial and factory.baud:
            self._baud.setCurrentText(str(factory.baud))
            self._frame.setCurrentText(f"8{factory.parity}1")
        elif factory.port and ":" not in host and not self._kind.currentData().is_udp:
            self._kind.choose(LinkKind.over_tcp(rtu=factory.framing == "rtu"))
            self._address.setText(f"{host}:{factory.port}")
            self._address.setCursorPosition(len(host))

    def refresh(self) -> None:
        if self._form.isRowVisible(self._warning) != bool(self._model.currentData()):
            self._form.setRowVisible(self._warning, bool(self._model.currentData()))
            self.resize(self.width(), self.sizeHint().height())
        serial = self._kind.currentData().is_serial
        self._form.setRowVisible(self._address, not serial)
        for field in self._serial:
            self._form.setRowVisible(field, serial)
        is_local = self._is_on_this_pc()
        self._form.setRowVisible(self._tunnel, is_local)
        self._form.setRowVisible(self._simulated, bool(self._module) and not is_local)

    def _is_on_this_pc(self) -> bool:
        try:
            target = self._target()
        except InputError:
            return False
        if self._module and target == self._module.link.target:
            return is_loopback(self._module.link.host)  # for a module that dials in, its own
        return is_loopback(target.host)

    def _target(self) -> Target:
        kind, text = self._kind.currentData(), self._address.text().strip()
        if not kind.is_serial:
            return parse_target(text if "://" in text else f"{kind.scheme}://{text}")
        _bits, parity, stop = list(self._frame.currentText())
        query = f"baud={self._baud.currentText().strip()}&parity={parity}&stop={stop}"
        return parse_target(f"rtu://{self._device.currentText().strip()}?{query}")

    def _finish(self) -> None:
        module = self._module
        if module and self._workspace.job.has_listed_tags(module, self._name.currentText()):
            self.run(self._ask_about_tags(module))
        else:
            self._settle(keep_tags=False)

    async def _ask_about_tags(self, module: Module) -> None:
        question = _("Its tags came from the I/O list, under the name {name}.")
        question = question.format(name=self._workspace.job.record_of(module).listed_as)
        detail = _(
            "If it is the wrong module, they wait for the right one. Its results no longer count."
        )
        answers = _("It is the wrong module"), _("Only rename it")
        if (answer := await choose(self, question, detail, *answers)) is not None:
            self._settle(keep_tags=answer == _("Only rename it"))

    def _settle(self, *, keep_tags: bool) -> None:
        workspace, fleet, module = self._workspace, self._workspace.fleet, self._module
        target, model = self._target(), self._model.currentData()
        unit = unit_in(self._unit)
        options = LinkOptions(
            timeout_s=number_in(self._timeout, 0.01, 600),
            connect_delay_s=number_in(self._delay, 0, 60),
            gap_s=number_in(self._gap, 0, 60),
            relax_ids=self._relax.isChecked(),
        )
        is_local = self._is_on_this_pc()
        module = workspace.connections.set_up(
            module, target, unit=unit, model=model, options=options
        )
        if unit is not None and self._unit.isModified():
            module.set_unit(unit, typed=True)  # even if it is the id that was found
        is_tunnel = is_local and self._tunnel.isChecked()
        module.simulated = not is_tunnel if is_local else self._simulated.isChecked()
        workspace.job.record_of(module).tunnel = is_tunnel
        workspace.set_area(module, self._area.currentText())
        workspace.job.rename(module, self._name.currentText(), keep_tags=keep_tags)
        if module.profile.channels and (
            odd := workspace.job.record_of(module).tags.keys() - module.profile.channels.keys()
        ):
            text = _("{module} has tags for channels that it lacks: {channels}.")
            workspace.tell(
                text.format(module=module.title, channels=", ".join(sorted(odd))), Tone.WARN
            )
        if not self._module or module in fleet.pollers:
            workspace.connections.connect(module)
        self.settled.emit(module)
        self.accept()
