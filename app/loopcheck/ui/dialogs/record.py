"""Starting and stopping recordings."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.preferences import Preferences
from loopcheck.ui.prompts import folder_to_use
from loopcheck.ui.widgets import Table, button, is_ticked, label, line, named, number_in, row, tick
from loopcheck.workspace.workspace import Workspace


class RecordDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace, chosen: list[Module]) -> None:
        super().__init__(parent, _("Record to CSV"), 720, 420)
        self._workspace = workspace
        self._modules = list(workspace.fleet.modules)
        self._table = Table(_("Modules"), [_("Module"), _("Rows"), _("File")], [220, 70])
        for module in self._modules:
            tick(
                self._table.add([module.title]), module in (workspace.recordings.running or chosen)
            )
        folder = Preferences().text("recordings", str(Path.home() / "Loopcheck"))
        self._folder = line(_("Folder"), folder)
        self._interval = line(_("Interval (s)"), "1", width=60)
        self._browse = button(_("Browse…"), lambda: self.run(self._choose_folder()))
        self._toggle = self.main_button(_("Start recording"), self._start_or_stop)
        hint = label(_("Recording goes on when this window is closed."), Tone.MUTED)
        self.lay_out(
            self._table,
            row(named(self._folder), self._browse, named(self._interval)),
            buttons=(hint, None, self._toggle),
        )

    async def _choose_folder(self) -> None:
        if folder := await folder_to_use(self, _("Record to CSV")):
            self._folder.setText(str(folder))

    def refresh(self) -> None:
        recorders = self._workspace.recordings.running
        self._toggle.setText(_("Stop recording") if recorders else _("Start recording"))
        for field in (self._folder, self._interval, self._browse):
            field.setEnabled(not recorders)
        for module, item in zip(self._modules, self._table.items(), strict=True):
            if (recorder := recorders.get(module)) and recorder.paths:
                item.setText(1, str(recorder.rows))
                item.setText(2, recorder.paths[-1].name)

    def _start_or_stop(self) -> None:
        workspace = self._workspace
        self.notice.clear()
        if workspace.recordings.running:
            workspace.recordings.stop_all()
        else:
            rows = zip(self._modules, self._table.items(), strict=True)
            ticked = [module for module, item in rows if is_ticked(item)]
            folder = self._folder.text().strip()
            if not ticked or not folder:
                raise InputError(_("Tick at least one module, and choose a folder."))
            interval_s = number_in(self._interval, 0.01, 86400)
            for module in ticked:
                tags = workspace.job.record_of(module).tags
                workspace.recordings.start(module, Path(folder).expanduser(), interval_s, tags)
            Preferences().set("recordings", folder)
        self.refresh()
