"""The live trace of the input under test, against its test points."""

from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QPainter, QPainterPath, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from loopcheck.checks.view import Plot
from loopcheck.i18n import _
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.widgets import RIGHT


class Course(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.plot: Plot | None = None
        self.setAccessibleName(_("Trace"))
        self.setFont(theme.font())

    def sizeHint(self) -> QSize:
        return QSize(280, 100)

    def display(self, plot: Plot | None) -> None:
        if plot != self.plot:
            self.plot = plot
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not (plot := self.plot):
            return
        metrics = self.fontMetrics()
        left = max(metrics.horizontalAdvance(label) for _level, label in plot.marks) + 8
        area = QRectF(left, 2, self.width() - left - 3, self.height() - 4)

        def height_of(level: float) -> float:
            share = (level - plot.low) / (plot.high - plot.low)
            return area.bottom() - area.height() * min(max(share, 0), 1)

        with QPainter(self) as painter:
            for level, label in plot.marks:
                y, is_wanted = height_of(level), level == plot.wanted
                colour = theme.colour(Tone.ACCENT if is_wanted else Tone.STALE)
                painter.setPen(QPen(colour, 1, Qt.PenStyle.DashLine))
                painter.drawLine(QPointF(area.left(), y), QPointF(area.right(), y))
                painter.setPen(theme.colour(Tone.ACCENT if is_wanted else Tone.MUTED))
                box = QRectF(0, y - metrics.height() / 2, left - 5, metrics.height())
                painter.drawText(box, RIGHT, label)
            path, is_joined = QPainterPath(), False
            for seconds, value in plot.points:
                if value is not None:
                    x = area.right() + area.width() * seconds / plot.seconds
                    draw = path.lineTo if is_joined else path.moveTo
                    draw(QPointF(x, height_of(value)))
                is_joined = value is not None
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(theme.colour(Tone.PLAIN), 2))
            painter.drawPath(path)
