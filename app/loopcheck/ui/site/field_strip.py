"""The controls for the simulated field device at the far end of the wire that is being checked."""

from collections.abc import Callable, Sequence

from PySide6.QtWidgets import QFrame

from loopcheck.i18n import _
from loopcheck.tone import Tone
from loopcheck.ui.widgets import Elided, button, column, label, row


class FieldStrip(QFrame):
    def __init__(self, controls: Sequence[tuple[str, Callable[[], object]]], hint: str) -> None:
        super().__init__()
        box = row(label(_("In the field"), bold=True), *(button(*one) for one in controls))
        about = Elided(Tone.MUTED)
        about.setText(hint)
        box.addWidget(about, 1)
        column(box, on=self).setContentsMargins(10, 3, 6, 3)
