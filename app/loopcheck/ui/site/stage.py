"""The point that the loop check expects, large enough to be read from three metres."""

from collections.abc import Callable

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QFontMetrics, QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QHBoxLayout, QSizePolicy, QWidget

from loopcheck.checks.view import Action, View
from loopcheck.i18n import _
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.site.choices import Choices
from loopcheck.ui.site.course import Course
from loopcheck.ui.widgets import (
    LEFT,
    RIGHT,
    Part,
    column,
    joined,
    label,
    row,
    show_text,
    two_lines_high,
)

#: Five points up, and four down again.
_MOST_STEPS = 9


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
    """Draws the walk's view. Its question and the answers to it stand together."""

    def __init__(self, chosen: Callable[[Action, str], None]) -> None:
        super().__init__()
        self._name, self._value = Sign(_("Expected point"), 4.2), Sign(_("Its value"), 4.2, RIGHT)
        self._about, self._signal = Sign(_("Description"), 1.4), Sign(_("Signal"), 1.4, RIGHT)
        self._instruction = Sign(_("Instruction"), 2.2)
        self._detail = label(scale=1.25, wrap=True)
        self._detail.setAccessibleName(_("Detail"))
        self._detail.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._detail.setFixedHeight(two_lines_high(self._detail) + 2)
        self._detail.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._steps = [label(scale=1.1) for _step in range(_MOST_STEPS)]
        self._warning = Sign(_("Warning"), 1.1)
        self._course, self.answers = Course(), Choices(chosen)
        self._last, self._next = Sign(_("Last result"), 1.2), Sign(_("Next"), 1.2, RIGHT)
        steps = QGridLayout()
        steps.setHorizontalSpacing(18)
        steps.setVerticalSpacing(0)
        for at, step in enumerate(self._steps):
            steps.addWidget(step, at // 5, at % 5)
        steps.setColumnStretch(5, 1)
        telling = column(self._instruction, self._detail, self.answers, None)
        telling.setSpacing(2)
        rows = (
            _shared(self._name, self._value, (5, 3)),
            _shared(self._about, self._signal, (4, 1)),
            _shared(telling, self._course, (7, 3)),
            steps,
            self._warning,
            _shared(self._last, self._next, (3, 2)),
        )
        box = column(*rows, on=self)
        box.setContentsMargins(16, 2, 16, 6)
        box.setSpacing(3)

    def display(self, view: View) -> None:
        self._name.display(view.name)
        self._value.display(*view.value)
        self._about.display(joined("  ·  ", (view.description, view.where)))
        self._signal.display(view.signal, view.value.tone)
        self._instruction.display(*view.instruction)
        show_text(self._detail, *view.detail)
        self._detail.setAccessibleDescription(view.detail.text)
        self.answers.display(view.answers)
        self._course.display(view.plot)
        self._course.setVisible(bool(view.plot))
        for at, step in enumerate(self._steps):
            step.setVisible(at < len(view.steps))
            if at < len(view.steps):
                show_text(step, *view.steps[at])
        self._warning.display(view.warning, Tone.WARN)
        self._warning.setVisible(bool(view.warning))
        self._last.display(*view.last)
        self._next.display(view.coming, Tone.MUTED)
        theme.set_tone(self, view.tone)


def _shared(left: Part, right: Part, shares: tuple[int, int]) -> QHBoxLayout:
    """Two parts side by side, each with its share of the width."""
    pair = row(left, right)
    pair.setSpacing(20)
    for at, share in enumerate(shares):
        pair.setStretch(at, share)
    return pair
