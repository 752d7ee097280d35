"""Giving new modules consecutive addresses, one after another as they are plugged in."""

from ipaddress import IPv4Address

from PySide6.QtWidgets import QWidget

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link.target import parse_target
from loopcheck.modules.module import Module
from loopcheck.profiles.codec import plain
from loopcheck.profiles.schema import Value
from loopcheck.ui import sounds
from loopcheck.ui.dialogs.address import model_choice
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.widgets import Table, button, form, label, line, unit_in, whole_in
from loopcheck.workspace.addressing import NextAddress, address_row
from loopcheck.workspace.workspace import Workspace


class AddressRowDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, _("Give consecutive addresses"), 680, 580)
        self._workspace = workspace
        self._target = line(
            _("New modules answer at"), hint=_("Their factory address, or rtu://COM3")
        )
        self._unit = line(_("Their unit id"), hint=_("Try 1, 0 and 255"))
        self._model = model_choice(workspace.catalogue)
        self._next = line(_("Next address"), hint=_("An IP address, or a unit id on RS485"))
        self._others = {
            "netmask": line(_("Subnet mask"), hint=_("Unchanged")),
            "gateway": line(_("Gateway"), hint=_("Unchanged")),
        }
        self._name = line(_("Next name"), hint="RIO-01")
        self._fields = (
            self._target,
            self._unit,
            self._model,
            self._next,
            *self._others.values(),
            self._name,
        )
        self._step = label(scale=1.3, bold=True, wrap=True)
        self._table = Table(
            _("Done"),
            [_("Module"), _("Model"), _("Serial number"), _("Address|network")],
            [150, 150, 150],
        )
        self._start = self.main_button(_("Start"), lambda: self.run(self._give(self._row())))
        self._stop = button(_("Stop"), self.cancel)
        text = _(
            "Plug in one new module at a time. Each gets the next address and name, with no "
            "further question. Nothing else may answer at the address of the new modules."
        )
        parts = (label(text, wrap=True), form(*self._fields), self._step, self._table)
        self.lay_out(*parts, buttons=(self._stop, self._start))

    def _row(self) -> NextAddress:
        text = plain(self._next.text())
        try:
            address = IPv4Address(text) if "." in text else whole_in(self._next, 1, 247)
        except ValueError:
            raise InputError(_("{value} is not an IP address.").format(value=text)) from None
        others: dict[str, Value] = {
            name: field.text().strip()
            for name, field in self._others.items()
            if field.text().strip()
        }
        unit = unit_in(self._unit)
        target, name = parse_target(self._target.text().strip()), self._name.text().strip()
        return NextAddress(target, address, others, name, unit, self._model.currentData())

    async def _give(self, row: NextAddress) -> None:
        def done(module: Module, given: NextAddress) -> None:
            mark = module.identity and module.identity.mark
            self._table.add([module.title, module.model, mark, given.address])
            self._next.setText(str(given.following().address))
            self._name.setText(given.following().name)
            sounds.play("pass")

        await address_row(self._workspace, row, done, self._step.setText)

    def refresh(self) -> None:
        for part in (*self._fields, self._start):
            part.setEnabled(not self.busy)
        self._stop.setEnabled(self.busy)
        self._step.setVisible(self.busy)
