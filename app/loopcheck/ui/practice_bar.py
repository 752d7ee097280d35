"""The bar that says that the window holds a practice, and not the real site."""

from collections.abc import Callable

from PySide6.QtWidgets import QDialog

from loopcheck.i18n import _
from loopcheck.tone import Tone
from loopcheck.ui.widgets import Notice
from loopcheck.workspace.workspace import Workspace


class PracticeBar(Notice):
    def __init__(
        self, workspace: Workspace, end: Callable[[], object], export: Callable[[], object]
    ) -> None:
        super().__init__()
        self._workspace, self._end, self._export = workspace, end, export
        self._dialog: QDialog | None = None

    def refresh(self) -> None:
        if not self._workspace.practice:
            self.clear()
            if self._dialog:
                self._dialog.reject()
            return
        text = _("Practice: every module is simulated. Nothing done here goes into the real site.")
        show = _("Field devices and addresses…"), self._show_dialog
        self.say(text, Tone.WARN, show, (_("End the practice"), self._end))

    def _show_dialog(self) -> None:
        from loopcheck.ui.dialogs.practice import PracticeDialog

        if not self._dialog and (practice := self._workspace.practice):
            self._dialog = PracticeDialog(self, practice, self._export)
            self._dialog.finished.connect(self._forget_dialog)
        if self._dialog:
            self._dialog.show()  # not modal: the loop check goes on beside it
            self._dialog.raise_()

    def _forget_dialog(self) -> None:
        self._dialog = None
