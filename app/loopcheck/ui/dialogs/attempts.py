"""Every attempt at one point's loop check."""

from PySide6.QtWidgets import QWidget

from loopcheck.checks import wording
from loopcheck.i18n import _
from loopcheck.site.points import SitePoint
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.widgets import Table, joined, label


class AttemptsDialog(Dialog):
    def __init__(self, parent: QWidget, point: SitePoint) -> None:
        super().__init__(parent, _("Attempts"), 1000, 340)
        headings = [_("Time"), _("Checked by"), _("Result"), _("Note"), _("Method")]
        table = Table(_("Attempts"), headings)
        attempts = point.record.attempts(point.channel.name)
        for check in reversed(attempts):
            cells = (
                f"{check.time.astimezone():%Y-%m-%d %H:%M:%S}",
                check.by,
                wording.headline(check),
                wording.remarks(check, point.channel.name),
                wording.method_text(check, point.channel.name),
            )
            table.add(cells, Tone.PLAIN if check is point.check else Tone.MUTED)
        table.fit()
        text = _("The newest comes first. Those in grey no longer count.")
        self.lay_out(
            label(joined("  ·  ", (point.tag.tag, point.where)), bold=True),
            table,
            buttons=(label(text if table.items() else _("None yet"), Tone.MUTED), None),
        )
