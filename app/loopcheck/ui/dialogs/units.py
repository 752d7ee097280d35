"""The units that answer on a link, or behind a module's RS485 port."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link.link import Link
from loopcheck.link.target import Target
from loopcheck.modules.endpoint import State
from loopcheck.modules.identity import Identity
from loopcheck.modules.module import Module
from loopcheck.modules.search import Found, scan_serial, scan_units, serial_settings
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog, begin, progress_bar
from loopcheck.ui.widgets import Combo, Table, button, column, line, named, number_in, row, whole_in
from loopcheck.workspace.workspace import Workspace


class UnitScan(QWidget):
    def __init__(self, dialog: Dialog, workspace: Workspace, module: Module) -> None:
        super().__init__()
        self._dialog, self._workspace, self._module = dialog, workspace, module
        self._found: list[tuple[Link, Identity]] = []
        self._first = line(_("From unit"), "1", width=48)
        self._last = line(_("To unit"), "32", width=48)
        self._timeout = line(_("Timeout (s)"), "0.3", width=48)
        self._route = Combo(_("Through"), [(_("This link"), False)])
        kind = module.link.target.kind
        if kind.dials_module:
            self._route.addItem(kind.with_rtu.title, True)
        elif kind.is_serial:
            self._route.addItem(_("Every baud rate and parity"), True)
            self._last.setText(str(module.unit or 1))
        planned = workspace.job.record_of(module).planned.get("serial_port", "")
        self._port = line(_("Port"), str(module.values.get("serial_port") or planned), width=60)
        self._start = button(_("Scan"), lambda: dialog.attempt(self._toggle), "search")
        self._open = button(_("Open as modules"), self._open_chosen, "plug")
        self._progress = progress_bar()
        headings = [
            _("Unit id"),
            _("Model"),
            _("Serial number"),
            _("Version"),
            _("Address|network"),
        ]
        self._results = Table(_("Units that answer"), headings, [60, 150, 100, 60])
        column(
            row(*map(named, (self._first, self._last, self._timeout)), None),
            row(named(self._route), named(self._port), None, self._start, self._open),
            self._progress,
            self._results,
            on=self,
            margin=0,
        )

    def refresh(self) -> None:
        self._start.setText(_("Cancel") if self._dialog.busy else _("Scan"))
        is_serial = self._module.link.target.kind.is_serial
        self._port.setEnabled(self._route.currentData() and not is_serial)
        self._open.setEnabled(bool(self._found))

    def _toggle(self) -> None:
        if self._dialog.busy:
            self._dialog.cancel()
            return
        units = range(whole_in(self._first, 0, 255), whole_in(self._last, 0, 255) + 1)
        if not units:
            raise InputError(_("The first unit is above the last."))
        link = self._module.link
        if self._route.currentData() and link.target.kind.dials_module:
            port = whole_in(self._port, 1, 65535)
            rs485_port = Target(link.target.kind.with_rtu, link.target.host, port)
            link = self._workspace.fleet.link_to(rs485_port)
        self._dialog.run(self._scan(link, units, number_in(self._timeout, 0.01, 10)))

    async def _scan(self, link: Link, units: range, timeout_s: float) -> None:
        def note(identity: Identity, link: Link = link) -> None:
            self._found.append((link, identity))
            model = identity.kind
            self._results.add(
                [identity.unit, model, identity.serial, identity.version, link.target]
            )

        self._found.clear()
        self._results.clear()
        options = replace(self._module.options, timeout_s=timeout_s)
        fleet = self._workspace.fleet
        if self._route.currentData() and link.target.kind.is_serial:

            def note_serial(found: Found) -> None:
                note(found.identity, fleet.link_to(found.target))

            if self._module.state is not State.LIVE:  # the scan is looking for this very module
                await self._workspace.disconnect(self._module)
            step = begin(self._progress, len(units) * len(serial_settings(link.target)))
            await scan_serial(fleet, link.target, units, options, note_serial, step)
        else:
            await scan_units(fleet, link, units, options, note, begin(self._progress, len(units)))
        self._dialog.notice.say(_("Number of units found: {count}").format(count=len(self._found)))

    def _open_chosen(self) -> None:
        """List and connect the selected units, or all units if none is selected."""
        connections = self._workspace.connections
        chosen = [self._results.indexOfTopLevelItem(item) for item in self._results.selectedItems()]
        for index, (link, identity) in enumerate(self._found):
            if not chosen or index in chosen:
                if link.target.kind.is_serial and not self._module.identity:
                    connections.fleet.move(self._module, link, alone=True)  # to the right settings
                connections.connect(connections.note_found(link, identity, self._module.options))
        self._dialog.notice.say(_("They are in the module list."), Tone.GOOD)


class UnitsDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace, module: Module) -> None:
        super().__init__(parent, _("Units at {address}").format(address=module.address), 620, 420)
        self._scan = UnitScan(self, workspace, module)
        self.lay_out(self._scan, buttons=())

    def refresh(self) -> None:
        self._scan.refresh()
