"""The point that the loop check expects, large enough to be read from three metres."""

from itertools import islice

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QFontMetrics, QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QWidget

from loopcheck.checks import wording
from loopcheck.checks.output import OutputTrial
from loopcheck.checks.signal import SignalTrial
from loopcheck.checks.trial import Trial
from loopcheck.i18n import _
from loopcheck.modules.endpoint import State
from loopcheck.site.points import SitePoint, point_at
from loopcheck.site.scaling import engineering
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.site.point_table import RESULT_LOOKS
from loopcheck.ui.widgets import LEFT, RIGHT, column, joined, row
from loopcheck.workspace.workspace import Workspace


class Sign(QWidget):
    """One line of large text, which shrinks to half its size before any of it is cut."""

    def __init__(self, name: str, scale: float, side: Qt.AlignmentFlag = LEFT) -> None:
        super().__init__()
        self.text, self.shade, self._side = "", Tone.PLAIN, side
        self.setAccessibleName(name)
        self.setFont(theme.font(scale, bold=scale > 2))
        self.setFixedHeight(round(self.font().pointSizeF() * self.logicalDpiY() / 72 * 1.3))

    def sizeHint(self) -> QSize:
        return QSize(100, self.height())

    def display(self, text: str, shade: Tone = Tone.PLAIN) -> None:
        if (text, shade) != (self.text, self.shade):
            self.text, self.shade = text, shade
            self.setAccessibleDescription(text)
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        font, needed = self.font(), self.fontMetrics().horizontalAdvance(self.text) + 8
        font.setPointSizeF(font.pointSizeF() * min(max(self.width() / needed, 0.5), 1))
        text = QFontMetrics(font).elidedText(self.text, Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.setFont(font)
            painter.setPen(theme.colour(self.shade))
            painter.drawText(self.rect(), self._side | Qt.TextFlag.TextSingleLine, text)


class Stage(QFrame):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._name, self._value = Sign(_("Expected point"), 6.5), Sign(_("Its value"), 6.5, RIGHT)
        self._about, self._signal = Sign(_("Description"), 1.7), Sign(_("Signal"), 1.7, RIGHT)
        self._instruction, self._detail = Sign(_("Instruction"), 2.2), Sign(_("Detail"), 1.4)
        self._last, self._next = Sign(_("Last result"), 1.4), Sign(_("Next"), 1.4, RIGHT)
        rows = (
            row(self._name, self._value),
            row(self._about, self._signal),
            row(self._last, self._next),
        )
        for pair, shares in zip(rows, ((5, 4), (3, 1), (1, 1)), strict=True):
            pair.setSpacing(24)
            for at, share in enumerate(shares):
                pair.setStretch(at, share)
        box = column(*rows[:2], self._instruction, self._detail, rows[2], on=self)
        box.setContentsMargins(16, 2, 16, 6)
        box.setSpacing(2)

    def refresh(self, trial: Trial) -> None:
        walk, point = self._workspace.walk, trial.point
        sample = point.sample()
        signal, value = point.texts(sample)
        self._name.display(point.name)
        shade = (
            Tone.STALE if not sample.is_good else Tone.GOOD if sample.value is True else Tone.PLAIN
        )
        self._value.display(value or signal or "—", shade)
        self._about.display(joined("  ·  ", (point.tag.description, point.tag.tag and point.where)))
        self._signal.display(signal if value else "", shade)
        is_live = point.module.state is State.LIVE
        if trouble := walk.trouble:
            self._instruction.display(f"✗ {wording.headline(trouble)}", Tone.BAD)
            self._detail.display(
                trial.hint if trouble.fault == "range" else wording.explanation(trouble)
            )
        elif not is_live:
            self._instruction.display(_(point.module.state.value), Tone.BAD)
            self._detail.display(point.module.error)
        elif not trial.is_ready and not isinstance(trial, OutputTrial):
            self._instruction.display(_("Wait a moment…"), Tone.MUTED)
            self._detail.display(_("Noting which inputs move by themselves."), Tone.MUTED)
        else:
            self._instruction.display(trial.instruction, Tone.ACCENT)
            progress, warning = self._progress(trial), walk.warning
            detail = trial.hint or joined("      ", (progress, warning))
            self._detail.display(detail, Tone.WARN if trial.hint or warning else Tone.PLAIN)
        is_driven = isinstance(trial, OutputTrial) and trial.is_driven
        theme.set_tone(self, Tone.BAD if trouble else Tone.WARN if is_driven else Tone.PLAIN)
        self._last.display("")
        if walk.last and walk.last[1] is not trouble:
            last, check = walk.last
            mark, shade = RESULT_LOOKS[check.result]
            words = (f"{mark} {last.name}", wording.headline(check), wording.caveat(check))
            self._last.display(joined("  ", words), shade)
        names = ", ".join(one.name for one in islice(walk.coming, 3))
        self._next.display(
            _("Next: {points}").format(points=names) if names else _("This is the last."),
            Tone.MUTED,
        )

    def _progress(self, trial: Trial) -> str:
        if isinstance(trial, SignalTrial):
            return "      ".join(_reading(trial, reference) for reference in trial.references)
        if isinstance(trial, OutputTrial) and trial.was_driven:
            others = (point_at(self._workspace.job, place) for place in islice(trial.others, 6))
            if names := ", ".join(map(_with_value, others)):
                return _("Inputs that answered: {others}.").format(others=names)
            return _("No input has answered.")
        return ""


def _with_value(point: SitePoint) -> str:
    return f"{point.name} ({point.texts(point.sample())[0]})"


def _reading(trial: SignalTrial, reference: float) -> str:
    if (read := trial.measured.get(reference)) is not None:
        mark = "✓" if abs(read - reference) <= trial.tolerance else "✗"
        return f"{mark} {reference:g}: {read:z.3f} {trial.unit}"
    value, unit = engineering(trial.point.analog(), trial.point.tag, reference)
    meaning = f" = {value:z.4g} {unit}" if value is not None and unit != trial.unit else ""
    return f"○ {reference:g} {trial.unit}{meaning}"
