"""The site's particulars, and the report that carries them."""

import asyncio
from functools import partial
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QCheckBox, QLineEdit, QPlainTextEdit, QWidget

from loopcheck.files import safe_name
from loopcheck.i18n import _
from loopcheck.site.merging import take_punch_list
from loopcheck.site.points import points_of
from loopcheck.site.record import MAX_SIGNERS_TEXT
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog, progress_bar
from loopcheck.ui.dialogs.instruments import InstrumentsDialog
from loopcheck.ui.dialogs.punch import PunchDialog
from loopcheck.ui.prompts import file_to_save
from loopcheck.ui.widgets import Combo, Notice, button, form, label, line, row
from loopcheck.workspace.workspace import Workspace


class _Abandoned(Exception):
    """The dialog was closed while its report was being written."""


class ReportDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, _("Report"), 600, 470)
        self._workspace = workspace
        #: How far the worker thread has come, and whether it should stop.
        self._share, self._is_closed = 0.0, False
        site = workspace.job.site
        names = {"name": _("Site"), "customer": _("Customer"), "engineer": _("Engineer")}
        fields = [self._particular(key, name) for key, name in names.items()]
        signers = self._particular("signers", _("Signers"))
        signers.setPlaceholderText(_("Their roles, such as: Contractor, Supervisor, Owner"))
        signers.setMaxLength(MAX_SIGNERS_TEXT)
        notes = QPlainTextEdit(site.notes)
        notes.setAccessibleName(_("Notes"))
        notes.setTabChangesFocus(True)
        notes.textChanged.connect(lambda: workspace.set_particulars(notes=notes.toPlainText()))
        areas = sorted({module.area for module in site.modules} - {""})
        self._area = Combo(_("Area"), [(_("Whole site"), None), *((one, one) for one in areas)])
        self._loop_records = QCheckBox(_("Add a record for each loop, with its readings and trace"))
        particulars = form(*fields, signers, notes, self._area)
        particulars.addRow("", self._loop_records)
        lists = row(
            button(_("Instruments…"), lambda: InstrumentsDialog(self, workspace).open()),
            button(_("Your own open points…"), lambda: PunchDialog(self, workspace).open()),
            None,
        )
        particulars.addRow("", lists)
        self._bar = progress_bar()
        self._bar.setFormat("%p%")
        pdf = button(_("Save as PDF…"), lambda: self.run(self._save("pdf", "PDF")), main=True)
        xlsx = button(_("Save as XLSX…"), lambda: self.run(self._save("xlsx", _("Excel workbook"))))
        self._buttons = xlsx, pdf
        about = _("The report lists open points first, then each module's checks and settings.")
        parts = label(about, Tone.MUTED, wrap=True), self._blank_channels(), particulars, self._bar
        self.lay_out(*parts, buttons=self._buttons)
        pdf.setDefault(True)

    def _blank_channels(self) -> Notice:
        """The window counts channels with no tag apart, but the report must account for each."""
        workspace, notice = self._workspace, Notice()

        def mark_as_spare() -> None:
            workspace.mark_spares()
            notice.clear()

        points = points_of(workspace.job)
        blank = sum(point.is_blank for point in points)
        if blank and any(point.tag.tag for point in points):
            text = _("Channels with no tag: {count}. The report lists them as untested.")
            offer = _("Mark them as spare"), mark_as_spare
            notice.say(text.format(count=blank), Tone.WARN, offer)
        return notice

    def _particular(self, key: str, name: str) -> QLineEdit:
        field = line(name, getattr(self._workspace.job.site, key))
        field.textEdited.connect(lambda text: self._workspace.set_particulars(**{key: text}))
        return field

    def refresh(self) -> None:
        for one in self._buttons:
            one.setEnabled(not self.busy)
        self._bar.setValue(int(100 * self._share))

    async def _save(self, suffix: str, kind: str) -> None:
        parts = (self._workspace.job.site.name, self._area.currentData(), _("Report"))
        name = safe_name(" ".join(filter(None, parts)))
        if path := await file_to_save(self, _("Save the report"), name, {suffix: kind}):
            self.notice.say(_("Writing…"))
            self._share = 0
            self._bar.show()
            try:
                warnings = await self._write(path)
            finally:
                self._bar.hide()
            text = "\n".join([_("Saved as {file}.").format(file=path), *warnings])
            show = partial(QDesktopServices.openUrl, QUrl.fromLocalFile(path))
            self.notice.say(text, Tone.WARN if warnings else Tone.GOOD, (_("Open"), show))

    async def _write(self, path: Path) -> list[str]:
        from loopcheck.handover.report import write_report

        job = self._workspace.job
        copy = job.snapshot().copy_to_read()
        warnings = await asyncio.to_thread(
            write_report,
            copy,
            self._workspace.catalogue,
            path,
            area=self._area.currentData(),
            loop_records=self._loop_records.isChecked(),
            progress=self._note_progress,
        )
        take_punch_list(job.site, copy)
        return warnings

    def _note_progress(self, share: float) -> None:
        """The worker thread calls this, so it touches no widget."""
        if self._is_closed:
            raise _Abandoned
        self._share = share

    def done(self, result: int) -> None:
        self._is_closed = True
        super().done(result)
