"""The preview of an I/O list, before its tags go into the site."""

import asyncio
from pathlib import Path

from PySide6.QtWidgets import QWidget

from loopcheck.commissioning.io_list import Row, apply_rows, match_rows, read_io_list
from loopcheck.i18n import _
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.widgets import Combo, Table, named
from loopcheck.workspace.workspace import Workspace

_PREVIEW_ROWS = 1000
_ENCODINGS = (
    "UTF-8",
    "GB18030",
    "Big5",
    "Windows-1252",
    "Windows-1250",
    "Windows-1251",
    "CP932",
    "CP949",
)


class IoListDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace, path: Path) -> None:
        super().__init__(parent, _("Import {file}").format(file=path.name), 960, 560)
        self._workspace, self._path = workspace, path
        self._rows: list[Row] = []
        headings = [_("Row"), _("Module"), _("Goes to"), _("Channel"), _("Tag")]
        headings += [_("Minimum|of a range"), _("Maximum|of a range"), _("Unit"), _("Description")]
        self._table = Table(_("Preview"), headings)
        self._encoding = Combo(_("Encoding"), [(_("Detect"), None), *((e, e) for e in _ENCODINGS)])
        self._encoding.activated.connect(lambda: self.run(self._read()))
        self._import = self.main_button(_("Import"), self._apply)
        self.lay_out(
            self._table, buttons=(named(self._encoding), None, self._import), close=_("Cancel")
        )
        self.run(self._read())

    def refresh(self) -> None:
        self._import.setEnabled(bool(self._rows) and not self.busy)
        self._encoding.setEnabled(not self.busy)

    async def _read(self) -> None:
        self._rows = []
        self._table.clear()
        self.notice.say(_("Reading…"))
        rows = await asyncio.to_thread(read_io_list, self._path, self._encoding.currentData())
        matches = match_rows(self._workspace.job.snapshot(), rows, self._workspace.catalogue)
        for match in sorted(matches, key=lambda match: not match.problem)[:_PREVIEW_ROWS]:
            row = match.row
            ends = ["" if end is None else f"{end:.12g}" for end in (row.min, row.max)]
            placed = match.module and match.module.target
            goes = match.module.title if match.module and placed else _("No such module yet")
            cells = [row.line, row.module, match.problem or goes, row.channel, row.tag, *ends]
            self._table.add(
                [*cells, row.unit, row.description],
                "bad" if match.problem else "" if placed else "warn",
            )
        self._table.fit()
        if problems := sum(bool(match.problem) for match in matches):
            self.notice.fail(
                _("Rows that do not fit: {count}. Correct the file first.").format(count=problems)
            )
            return
        self._rows = rows
        text = _("Rows to import: {count}.").format(count=len(rows))
        if not all(match.module and match.module.target for match in matches):
            text += " " + _(
                "Tags of a module that is not here yet wait until you give one its name."
            )
        self.notice.say(text)

    def _apply(self) -> None:
        apply_rows(self._workspace.job.snapshot(), self._rows, self._workspace.catalogue)
        self._workspace.keep()
        self._workspace.renew_trend()
        self.accept()
