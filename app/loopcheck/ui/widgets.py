"""Small building blocks. They show all text as plain text, and never as HTML."""

import html
from collections.abc import Callable, Iterable, Sequence

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)
from shiboken6 import isValid

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles import codec
from loopcheck.tone import Tone
from loopcheck.ui import theme

Part = QWidget | QLayout | None
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter


def tip(text: str) -> str:
    """Escape text for a tooltip. Qt guesses whether a tooltip is HTML, so always make it HTML."""
    return f"<p style='white-space:pre-wrap'>{html.escape(text)}</p>" if text else ""


def joined(separator: str, parts: Iterable[object]) -> str:
    """Join the parts that are not empty."""
    return separator.join(str(part) for part in parts if part)


def first_few(names: Sequence[str]) -> str:
    """Join the first four names, each cut short, and add an ellipsis if there are more."""
    text = ", ".join(name[:30] for name in names[:4])
    return f"{text}…" if len(names) > 4 else text


def first_lines(lines: Sequence[str], limit: int) -> str:
    """Join the first lines, and add a line with an ellipsis if there are more."""
    return "\n".join([*lines[:limit], "…"] if len(lines) > limit else lines)


def no_mnemonic(text: str) -> str:
    return text.replace("&", "&&")


def label(
    text: str = "",
    tone: Tone = Tone.PLAIN,
    *,
    scale: float = 1,
    bold: bool = False,
    wrap: bool = False,
) -> QLabel:
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setWordWrap(wrap)
    made.setProperty("tone", tone.value)
    if scale != 1 or bold:
        made.setFont(theme.font(scale, bold=bold))
    return made


def two_lines_high(widget: QWidget) -> int:
    """The height of two lines of text. They are higher if they have Chinese in them."""
    return widget.fontMetrics().size(0, "Ag中\nAg中").height()


def show_text(target: QLabel, text: str, tone: Tone = Tone.PLAIN) -> None:
    target.setText(text)
    theme.set_tone(target, tone)


class Elided(QLabel):
    """One line of text that is cut short to fit, and never makes its parent lay out again."""

    def __init__(self, tone: Tone = Tone.PLAIN, scale: float = 1, *, bold: bool = False) -> None:
        super().__init__()
        self._tone = tone
        self.elide_mode = Qt.TextElideMode.ElideRight
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setFont(theme.font(scale, bold=bold))

    def minimumSizeHint(self) -> QSize:
        return QSize(40, self.fontMetrics().height())

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), self.elide_mode, self.width())
        with QPainter(self) as painter:
            painter.setPen(theme.colour(self._tone))
            painter.drawText(self.rect(), LEFT | Qt.TextFlag.TextSingleLine, text)


class _Button(QPushButton):
    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """Ignore the second half of a double click, which would act on the next step or row."""


def button(
    text: str, clicked: Callable[[], object], icon: str = "", *, main: bool = False
) -> QPushButton:
    made = _Button(no_mnemonic(text))
    made.setAutoDefault(False)  # Enter in a field must never press a button that writes
    if icon:
        made.setIcon(theme.icon(icon))
    if main:
        made.setProperty("tone", Tone.MAIN.value)
    made.clicked.connect(lambda: clicked())
    return made


def icon_button(icon: str, name: str, clicked: Callable[[], object]) -> QToolButton:
    made = QToolButton()
    made.setIcon(theme.icon(icon))
    made.setAutoRaise(True)
    made.setToolTip(tip(name))
    made.setAccessibleName(name)
    made.clicked.connect(lambda: clicked())
    return made


def line(name: str, text: str = "", hint: str = "", width: int = 0) -> QLineEdit:
    """Make a text field. `name` is for screen readers, and starts each error about the field."""
    made = QLineEdit(text)
    made.setAccessibleName(name)
    made.setPlaceholderText(hint)
    if width:
        made.setFixedWidth(width)
    return made


def number_in(field: QLineEdit, low: float, high: float, *, whole: bool = False) -> float:
    try:
        number = codec.parse_number(field.text())
        if not low <= number <= high:
            message = _("{value} is outside {low} to {high}.")
            raise InputError(message.format(value=field.text(), low=f"{low:g}", high=f"{high:g}"))
        if whole and number != int(number):
            raise InputError(_("{value} is not a whole number.").format(value=field.text()))
    except InputError as error:
        raise InputError(f"{field.accessibleName()}: {error}") from None
    return number


def whole_in(field: QLineEdit, low: int, high: int) -> int:
    return int(number_in(field, low, high, whole=True))


def unit_in(field: QLineEdit) -> int | None:
    """Return the unit id that is typed in a field, or None if the field is empty."""
    return whole_in(field, 0, 255) if field.text().strip() else None


class Combo(QComboBox):
    """A drop-down list of (text, data) pairs. The wheel scrolls the page, and never the list."""

    def __init__(self, name: str, items: Iterable[tuple[str, object]] = ()) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        for text, data in items:
            self.addItem(text, data)

    def choose(self, data: object) -> None:
        self.setCurrentIndex(max(0, self.findData(data)))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


def _fill(box: QHBoxLayout | QVBoxLayout, parts: Iterable[Part]) -> None:
    for part in parts:
        if part is None:
            box.addStretch(1)
        elif isinstance(part, QLayout):
            box.addLayout(part)
        else:
            box.addWidget(part)


def row(*parts: Part) -> QHBoxLayout:
    """Lay out parts from left to right. None is a stretch."""
    box = QHBoxLayout()
    box.setSpacing(7)
    _fill(box, parts)
    return box


def column(*parts: Part, on: QWidget | None = None, margin: int | None = None) -> QVBoxLayout:
    box = QVBoxLayout(on) if on else QVBoxLayout()
    if margin is not None:
        box.setContentsMargins(margin, margin, margin, margin)
    _fill(box, parts)
    return box


def form(*fields: QWidget) -> QFormLayout:
    """Lay out a form, with each field beside its accessible name."""
    made = QFormLayout()
    for field in fields:
        made.addRow(label(field.accessibleName()), field)
    return made


def named(field: QWidget) -> QHBoxLayout:
    name = label(field.accessibleName())
    name.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
    return row(name, field)


class Table(QTreeWidget):
    def __init__(self, name: str, headings: Sequence[str], widths: Sequence[int] = ()) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setHeaderLabels(list(headings))
        self.setRootIsDecorated(False)
        self.ensurePolished()  # or the first row is measured without its padding
        self.setUniformRowHeights(True)
        self.setAlternatingRowColors(True)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        for index, width in enumerate(widths):
            self.setColumnWidth(index, width)

    def items(self) -> list[QTreeWidgetItem]:
        return list(filter(None, map(self.topLevelItem, range(self.topLevelItemCount()))))

    def add(self, cells: Sequence[object], tone: Tone | None = None) -> QTreeWidgetItem:
        item = QTreeWidgetItem(self)
        set_cells(item, cells, tone)
        return item

    def show_rows(self, rows: Sequence[Sequence[object]]) -> list[QTreeWidgetItem]:
        """Change only what differs, so that selection and scrolling stay."""
        while self.topLevelItemCount() > len(rows):
            self.takeTopLevelItem(len(rows))
        while self.topLevelItemCount() < len(rows):
            QTreeWidgetItem(self)
        items = self.items()
        for item, cells in zip(items, rows, strict=True):
            set_cells(item, cells)
        return items

    def fit(self) -> None:
        for index in range(self.columnCount() - 1):
            self.resizeColumnToContents(index)
            self.setColumnWidth(index, min(self.columnWidth(index) + 14, 340))


def tick(item: QTreeWidgetItem, on: bool) -> None:
    item.setCheckState(0, Qt.CheckState.Checked if on else Qt.CheckState.Unchecked)


def is_ticked(item: QTreeWidgetItem) -> bool:
    return item.checkState(0) == Qt.CheckState.Checked


def set_cells(item: QTreeWidgetItem, cells: Sequence[object], tone: Tone | None = None) -> None:
    for index, cell in enumerate(cells):
        text = "" if cell is None else str(cell)
        if item.text(index) != text:
            item.setText(index, text)
            item.setToolTip(index, tip(text) if len(text) > 24 else "")
        if tone:
            item.setForeground(index, theme.colour(tone))


class Notice(QFrame):
    """A message in place, with buttons for what can be done about it. Hidden while empty."""

    def __init__(
        self, *, closable: bool = False, fallback: Callable[[str], None] | None = None
    ) -> None:
        """`fallback` is called with failures that come once this notice is hidden or deleted."""
        super().__init__()
        self._fallback = fallback
        self._label = label(wrap=True)
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._buttons = row()
        self._shown: tuple[object, ...] = ()
        box = QHBoxLayout(self)
        box.setContentsMargins(10, 5, 6, 5)
        box.addWidget(self._label, 1)
        box.addLayout(self._buttons)
        if closable:
            box.addWidget(icon_button("x", _("Close"), self.clear))
        self.hide()

    @property
    def text(self) -> str:
        return self._label.text()

    def say(
        self, text: str, tone: Tone = Tone.PLAIN, *actions: tuple[str, Callable[[], object]]
    ) -> None:
        wanted = (text, tone, *(name for name, _action in actions))
        if not isValid(self) or wanted == self._shown:  # a slow write may outlive its panel
            return
        self._shown = wanted
        self._label.setText(text)
        theme.set_tone(self, tone)
        while item := self._buttons.takeAt(0):
            if old := item.widget():
                old.hide()
                old.deleteLater()
        for name, action in actions:
            self._buttons.addWidget(button(name, action))
        self.setVisible(bool(text))

    def fail(self, text: str) -> None:
        page = self.parentWidget() if isValid(self) else None
        if self._fallback and not (page and page.isVisible()):
            self._fallback(text)
        else:
            self.say(text, Tone.BAD)

    def withdraw(self, words: str) -> None:
        """Clear a message with these words, since its cause has gone."""
        if words in self.text:
            self.clear()

    def clear(self) -> None:
        self.say("")
