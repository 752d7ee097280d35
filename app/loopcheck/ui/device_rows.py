"""Painting one row of the device list."""

from collections.abc import Callable

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QPointF, QRect, Qt
from PySide6.QtGui import QPainter, QPen
from PySide6.QtWidgets import QStyle, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from loopcheck.modules.endpoint import State
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.device_entries import STATE_TONES, Entry
from loopcheck.ui.widgets import LEFT, RIGHT

Index = QModelIndex | QPersistentModelIndex
_ADDRESS_LINE = 2


class RowPainter(QStyledItemDelegate):
    def __init__(self, parent: QWidget, entry: Callable[[int], Entry]) -> None:
        super().__init__(parent)
        self._entry = entry
        self._fonts = (theme.font(1.05, bold=True), theme.font(0.92), theme.font(0.92))

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        entry, box = self._entry(index.row()), option.rect
        height = (box.height() - 12) // max(len(entry.lines), 1)
        indent = 28 if entry.state else 9  # a module's row begins with its lamp
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(box, theme.colour("chosen"))
        elif not entry.state:
            painter.fillRect(box, theme.colour("window"))
        if option.state & QStyle.StateFlag.State_HasFocus:
            painter.fillRect(box.left(), box.top(), 3, box.height(), theme.colour(Tone.ACCENT))
        painter.fillRect(box.left(), box.bottom(), box.width(), 1, theme.colour("track"))
        tone = STATE_TONES[entry.state] if entry.state else Tone.MUTED
        if entry.state:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(theme.colour(tone), 1.8))
            painter.setBrush(
                theme.colour(tone) if entry.state is State.LIVE else Qt.BrushStyle.NoBrush
            )
            painter.drawEllipse(QPointF(box.left() + 15, box.top() + 6 + height / 2), 4.5, 4.5)
        side_tones = (
            entry.progress_tone,
            Tone.WARN if entry.state is State.LIVE else tone,
            Tone.MUTED,
        )
        for number, (left, right) in enumerate(entry.lines):
            place = QRect(
                box.left() + indent,
                box.top() + 6 + number * height,
                box.width() - indent - 8,
                height,
            )
            painter.setFont(self._fonts[1])
            taken = painter.fontMetrics().horizontalAdvance(f"{right}  ") if right else 0
            is_too_wide = taken + painter.fontMetrics().horizontalAdvance(left) > place.width()
            if number == _ADDRESS_LINE and is_too_wide:
                right, taken = "", 0  # the address matters more than the MAC
            painter.setPen(theme.colour(side_tones[number]))
            painter.drawText(place, RIGHT, right)
            painter.setFont(self._fonts[number])
            painter.setPen(theme.colour(Tone.MUTED if number else Tone.PLAIN))
            text = painter.fontMetrics().elidedText(
                left, Qt.TextElideMode.ElideRight, place.width() - taken
            )
            painter.drawText(place, LEFT | Qt.TextFlag.TextSingleLine, text)
        painter.restore()
