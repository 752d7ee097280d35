"""The site's particulars, and the report that carries them."""

import asyncio
from functools import partial

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from loopcheck.files import safe_name
from loopcheck.i18n import _
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.prompts import file_to_save
from loopcheck.ui.widgets import button, form, label, line
from loopcheck.workspace.workspace import Workspace


class ReportDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, _("Report"), 540, 360)
        self._workspace = workspace
        site = workspace.job.site
        names = {"name": _("Site"), "customer": _("Customer"), "engineer": _("Engineer")}
        fields = [line(name, getattr(site, key)) for key, name in names.items()]
        for key, field in zip(names, fields, strict=True):
            field.textEdited.connect(lambda text, key=key: workspace.set_particulars(**{key: text}))
        notes = QPlainTextEdit(site.notes)
        notes.setAccessibleName(_("Notes"))
        notes.setTabChangesFocus(True)
        notes.textChanged.connect(lambda: workspace.set_particulars(notes=notes.toPlainText()))
        self._buttons = (
            button(_("Save as XLSX…"), lambda: self.run(self._save("xlsx", _("Excel workbook")))),
            button(_("Save as PDF…"), lambda: self.run(self._save("pdf", "PDF")), main=True),
        )
        about = _("The report lists open points first, then each module's checks and settings.")
        self.lay_out(
            label(about, Tone.MUTED, wrap=True), form(*fields, notes), buttons=self._buttons
        )

    def refresh(self) -> None:
        for one in self._buttons:
            one.setEnabled(not self.busy)

    async def _save(self, suffix: str, kind: str) -> None:
        from loopcheck.handover.report import write_report

        job = self._workspace.job
        name = safe_name(f"{job.site.name} {_('Report')}".strip())
        if path := await file_to_save(self, _("Save the report"), name, {suffix: kind}):
            self.notice.say(_("Writing…"))
            site = job.snapshot().model_copy(deep=True)
            warnings = await asyncio.to_thread(write_report, site, self._workspace.catalogue, path)
            text = "\n".join([_("Saved as {file}.").format(file=path), *warnings])
            show = partial(QDesktopServices.openUrl, QUrl.fromLocalFile(path))
            self.notice.say(text, Tone.WARN if warnings else Tone.GOOD, (_("Open"), show))
