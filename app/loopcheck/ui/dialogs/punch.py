"""The open points that the user adds to the report's punch list."""

from PySide6.QtWidgets import QWidget

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.site.punch import MAX_TAG, MAX_TEXT, PunchItem
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.widgets import Table, button, label, line, named, row
from loopcheck.workspace.workspace import Workspace


class PunchDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, _("Your own open points"), 720, 420)
        self._workspace = workspace
        headings = (_("No."), _("State"), _("Tag"), _("What to do"))
        self._table = Table(_("Open points"), headings, (60, 90, 130))
        self._shown: list[PunchItem] = []
        self._tag, self._text = line(_("Tag"), hint=_("Optional"), width=110), line(_("What to do"))
        self._tag.setMaxLength(MAX_TAG)
        self._text.setMaxLength(MAX_TEXT)
        add = self.main_button(_("Add"), self._add)
        self._close = button(_("Mark as done"), lambda: self._set_closed(True))
        self._reopen = button(_("Open again"), lambda: self._set_closed(False))
        about = _("The report lists these with the open points that Loopcheck finds by itself.")
        self.lay_out(
            label(about, Tone.MUTED, wrap=True),
            self._table,
            row(named(self._tag), named(self._text), add),
            buttons=(self._close, self._reopen, None),
        )
        add.setDefault(True)
        self._tag.setFocus()

    @property
    def _selected(self) -> list[PunchItem]:
        rows = zip(self._shown, self._table.items(), strict=True)
        return [item for item, shown in rows if shown.isSelected()]

    def refresh(self) -> None:
        own = [item for item in self._workspace.job.site.punch.values() if item.text]
        self._shown = sorted(own, key=lambda item: item.number)
        self._table.show_rows(
            [
                (item.number, _("Done") if item.closed else _("To do"), item.tag, item.text)
                for item in self._shown
            ]
        )
        self._close.setEnabled(any(not item.closed for item in self._selected))
        self._reopen.setEnabled(any(item.closed for item in self._selected))

    def _add(self) -> None:
        if not (text := self._text.text().strip()):
            self._text.setFocus()
            raise InputError(_("Enter what is to be done."))
        self._workspace.job.site.add_punch_item(self._tag.text().strip(), text)
        self._tag.clear()
        self._text.clear()
        self._tag.setFocus()
        self.notice.clear()
        self.refresh()

    def _set_closed(self, closed: bool) -> None:
        for item in self._selected:
            item.set_closed(closed)
        self.refresh()
