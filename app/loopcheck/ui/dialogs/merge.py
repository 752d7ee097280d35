"""What came in from a second laptop's copy of the site, and where the two disagree."""

from PySide6.QtWidgets import QWidget

from loopcheck.checks import wording
from loopcheck.i18n import _
from loopcheck.site.merging import Conflict, Merge
from loopcheck.site.record import NO_TAG, Check
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.widgets import Table, button, joined, label
from loopcheck.workspace.workspace import Workspace


def _words(check: Check | None) -> str:
    if not check:
        return wording.headline(None)
    time = f"{check.time.astimezone():%m-%d %H:%M}"
    return joined(", ", (wording.headline(check), check.by, time, check.note))


class MergeDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace, merge: Merge) -> None:
        conflicts = merge.conflicts
        super().__init__(parent, _("Merge results"), *((1000, 440) if conflicts else (520, 0)))
        self._workspace, self._conflicts = workspace, conflicts
        headings = [_("Point"), _("This site"), _("The other copy"), _("What counts")]
        self._table = Table(_("Conflicts"), headings, [230, 270, 270])
        text = _(
            "New results: {results}. New calibrations: {calibrations}. Conflicts: {conflicts}."
        )
        counts = {"results": merge.results, "calibrations": merge.calibrations}
        advice = _("Where the copies disagree, a failure counts until you choose. Both are kept.")
        self._choices = (
            button(_("Use this site's"), lambda: self._choose(theirs=False)),
            button(_("Use the other copy's"), lambda: self._choose(theirs=True)),
        )
        self.lay_out(
            label(text.format(**counts, conflicts=len(conflicts)), bold=True),
            *((label(advice, wrap=True), self._table) if conflicts else ()),
            buttons=self._choices if conflicts else (),
        )
        self._show()
        left_out = _("These modules are not in this site, so their results were left out: {names}")
        replaced = _(
            "The other copy has checked another module in the place of these. Its results count "
            "once you have connected to it and accepted it: {names}"
        )
        lines = [
            text.format(names=", ".join(names)[:400])
            for text, names in ((left_out, merge.strangers), (replaced, merge.replaced))
            if names
        ]
        self.notice.say("\n".join(lines), Tone.WARN)

    def _selected(self) -> list[Conflict]:
        rows = zip(self._conflicts, self._table.items(), strict=False)
        return [conflict for conflict, item in rows if item.isSelected()]

    def _choose(self, *, theirs: bool) -> None:
        for conflict in self._selected():
            conflict.choose(theirs=theirs)
        self._workspace.keep()
        self._show()

    def _show(self) -> None:
        self._table.show_rows([self._cells(conflict) for conflict in self._conflicts])

    def _cells(self, conflict: Conflict) -> list[str]:
        record, theirs = conflict.record, _words(conflict.theirs)
        if conflict.their_tag is not None:
            theirs = _("As {tag}: {result}").format(tag=conflict.their_tag, result=theirs)
        tag = record.tags.get(conflict.channel, NO_TAG).tag
        counts = _("The other copy") if conflict.uses_theirs else _("This site")
        return [
            joined("  ", (tag, record.title, conflict.channel)),
            _words(conflict.ours),
            theirs,
            counts,
        ]

    def refresh(self) -> None:
        for choice in self._choices:
            choice.setEnabled(bool(self._selected()))
