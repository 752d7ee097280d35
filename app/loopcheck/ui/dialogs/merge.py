"""What came in from another copy of the site, and where the two disagree."""

from PySide6.QtWidgets import QWidget

from loopcheck.i18n import _
from loopcheck.site.merging import Conflict, Merge
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.widgets import Table, button, label
from loopcheck.workspace import merge_wording
from loopcheck.workspace.merges import settle_conflicts
from loopcheck.workspace.workspace import Workspace


class MergeDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace, merge: Merge) -> None:
        conflicts = merge.conflicts
        remarks = merge_wording.remarks(merge)
        size = (1160, 440) if conflicts else (640, 110 + 80 * len(remarks))
        super().__init__(parent, _("Merge results"), *size)
        self._workspace, self._conflicts = workspace, conflicts
        headings = [_("Point"), _("This site"), _("The other copy"), _("What counts")]
        self._table = Table(_("Conflicts"), headings, [400, 300, 300])
        advice = _(
            "The last column shows what counts until you choose. Where results disagree, that is "
            "the failure, and both results are kept."
        )
        self._choices = (
            button(_("Use this site's"), lambda: self._choose(theirs=False)),
            button(_("Use the other copy's"), lambda: self._choose(theirs=True)),
        )
        self.lay_out(
            label(merge_wording.summary(merge), bold=True, wrap=True),
            *((label(advice, wrap=True), self._table) if conflicts else ()),
            buttons=self._choices if conflicts else (),
        )
        self._show()
        self.notice.say("\n".join(remarks), Tone.WARN)

    def _selected(self) -> list[Conflict]:
        rows = zip(self._conflicts, self._table.items(), strict=False)
        return [conflict for conflict, item in rows if item.isSelected()]

    def _choose(self, *, theirs: bool) -> None:
        async def choose() -> None:
            try:
                settle_conflicts(self._workspace, self._selected(), theirs=theirs)
            finally:
                self._show()

        self.run(choose())

    def _show(self) -> None:
        catalogue = self._workspace.catalogue
        self._table.show_rows([merge_wording.cells(one, catalogue) for one in self._conflicts])

    def refresh(self) -> None:
        for choice in self._choices:
            choice.setEnabled(bool(self._selected()))
