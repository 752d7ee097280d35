"""Painted indicators. States differ in shape or text as well as in colour."""

from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QAbstractButton, QSizePolicy, QWidget

from loopcheck.profiles.codec import bit_text
from loopcheck.profiles.signals import rescale
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.widgets import LEFT, RIGHT

ROW_HEIGHT = 26
#: Where a span lies on its bar, which leaves room for a signal beyond it.
_SPAN = (0.08, 0.92)
#: The ring around a switch, by how its last write went.
_RINGS = {Tone.PENDING: Tone.ACCENT, Tone.GOOD: Tone.GOOD, Tone.BAD: Tone.BAD}


def _words(kind: str | None) -> dict[bool | None, str]:
    return {state: bit_text(state, kind) for state in (True, False, None)}


def _painter(widget: QWidget) -> QPainter:
    painter = QPainter(widget)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    return painter


class Readout(QWidget):
    """A number with its unit, at a fixed width so that nothing moves as it changes."""

    def __init__(self, sample: str, scale: float = 1.0, *, bold: bool = False) -> None:
        super().__init__()
        self.text, self.tone = "", Tone.PLAIN
        self.setFont(theme.font(scale, bold=bold))
        self.setFixedHeight(max(ROW_HEIGHT, self.fontMetrics().height()))
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance(sample) + 4)
        self.alignment = RIGHT

    def display(self, text: str, tone: Tone = Tone.PLAIN) -> None:
        if (text, tone) != (self.text, self.tone):
            self.text, self.tone = text, tone
            self.setAccessibleDescription(text)
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        # A number with digits cut off would be another number.
        text = self.fontMetrics().elidedText(self.text, Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.setPen(theme.colour(self.tone))
            painter.drawText(self.rect(), self.alignment, text)


class Lamp(QWidget):
    """An input is a green disc or a red ring. A flag is an amber square or an empty one.

    Off is no fault, so its word is not red.
    """

    def __init__(self, *, flag: bool) -> None:
        super().__init__()
        self.state: bool | None = None
        self.fresh = False
        self._flag = flag
        self._words = _words("latch" if flag else "input")
        self.setFont(theme.font(1 if flag else 1.15, bold=not flag))
        widest = max(map(self.fontMetrics().horizontalAdvance, self._words.values()))
        self.setFixedSize(28 + widest, ROW_HEIGHT)

    def display(self, state: bool | None, fresh: bool) -> None:
        if (state, fresh) != (self.state, self.fresh):
            self.state, self.fresh = state, fresh
            self.setAccessibleDescription(self._words[state])
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        on, off = (Tone.WARN, Tone.MUTED) if self._flag else (Tone.GOOD, Tone.BAD)
        known = self.fresh and self.state is not None
        tone = on if self.state else off
        colour = theme.colour(tone if known else Tone.STALE)
        with _painter(self) as painter:
            style = Qt.PenStyle.SolidLine if known else Qt.PenStyle.DotLine
            painter.setPen(QPen(colour, 1.3 if self._flag else 2.2, style))
            painter.setBrush(colour if self.state else Qt.BrushStyle.NoBrush)
            middle = self.height() / 2
            if self._flag:
                painter.drawRoundedRect(QRectF(4, middle - 5, 10, 10), 2, 2)
            else:
                painter.drawEllipse(QPointF(10, middle), 7.5, 7.5)
            if known and tone is Tone.BAD:
                painter.setPen(theme.colour(Tone.PLAIN))
            painter.drawText(self.rect().adjusted(24, 0, 0, 0), LEFT, self._words[self.state])


class Bar(QWidget):
    """A signal, with marks at the ends and the middle of its span."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: tuple[float | None, Tone] = (None, Tone.STALE)
        self.setMinimumSize(70, ROW_HEIGHT)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)

    def display(self, level: float | None, span: tuple[float, float] | None, tone: Tone) -> None:
        """Show a level within its span. With no span, no bar is drawn."""
        share = None
        if span:
            share = 0 if level is None else round(min(max(rescale(level, span, _SPAN), 0), 1), 3)
        shown = share, tone
        if shown != self._shown:
            self._shown = shown
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        fraction, tone = self._shown
        if fraction is None:
            return
        top, width = self.height() // 2 - 6, self.width()
        with QPainter(self) as painter:
            painter.fillRect(0, top, width, 12, theme.colour("track"))
            ends = sorted(round(width * share) for share in (_SPAN[0], fraction or _SPAN[0]))
            painter.fillRect(ends[0], top, ends[1] - ends[0], 12, theme.colour(tone))
            for mark in (_SPAN[0], sum(_SPAN) / 2, _SPAN[1]):
                painter.fillRect(round(width * mark), top, 1, 12, theme.colour("card"))


class Switch(QAbstractButton):
    """Shows the state that the module reports. A click only asks for the other state."""

    def __init__(self, name: str, kind: str | None = None) -> None:
        super().__init__()
        self.state: bool | None = None
        self.fresh = self.locked = False
        self._words = _words(kind)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFixedSize(self.sizeHint())

    def sizeHint(self) -> QSize:
        widest = max(map(self.fontMetrics().horizontalAdvance, self._words.values()))
        return QSize(54 + widest, ROW_HEIGHT)

    def display(self, state: bool | None, fresh: bool, locked: bool) -> None:
        if (state, fresh, locked) != (self.state, self.fresh, self.locked):
            self.state, self.fresh, self.locked = state, fresh, locked
            self.setAccessibleDescription(self._words[state])
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        tone = self.property("tone")
        fill = theme.colour(Tone.GOOD if self.state else Tone.STALE)
        if not self.fresh:
            fill = theme.colour("line")
        ring = _RINGS.get(tone)
        track = QRectF(3, self.height() / 2 - 9, 40, 18)
        knob = QPointF(track.right() - 9 if self.state else track.left() + 9, track.center().y())
        with _painter(self) as painter:
            if ring or self.hasFocus():
                style = Qt.PenStyle.SolidLine if ring else Qt.PenStyle.DotLine
                painter.setPen(QPen(theme.colour(ring or Tone.PLAIN), 1.5 if ring else 1, style))
                painter.drawRoundedRect(track.adjusted(-2, -2, 2, 2), 11, 11)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(fill)
            painter.drawRoundedRect(track, 9, 9)
            painter.setBrush(Qt.GlobalColor.white)
            painter.drawEllipse(knob, 7, 7)
            if self.locked:
                theme.icon("lock").paint(painter, round(knob.x()) - 5, round(knob.y()) - 5, 10, 10)
            painter.setPen(theme.colour(Tone.PLAIN if self.fresh else Tone.STALE))
            text = "…" if tone == Tone.PENDING else self._words[self.state]
            painter.drawText(self.rect().adjusted(50, 0, 0, 0), LEFT, text)
