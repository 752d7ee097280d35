"""A table of any length, whose cells are asked for as they come into sight."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QTableView

from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.widgets import LEFT, tip

#: A cell's text and its tone.
GridCell: TypeAlias = tuple[str, Tone]
#: Gives the cell at a row and a column.
Cells: TypeAlias = Callable[[int, int], GridCell]
_Index: TypeAlias = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
# Qt asks for seven roles of each cell that it paints, and enums are slow to look up.
_DISPLAY, _EDIT = Qt.ItemDataRole.DisplayRole.value, Qt.ItemDataRole.EditRole.value
_TOOLTIP, _FOREGROUND = Qt.ItemDataRole.ToolTipRole.value, Qt.ItemDataRole.ForegroundRole.value
_READ_ONLY = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_EDITABLE = _READ_ONLY | Qt.ItemFlag.ItemIsEditable


class _Model(QAbstractTableModel):
    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.headings: Sequence[str] = ()
        self.rows = 0
        self.longest_text = 300
        self.cells: Cells = lambda _row, _column: ("", Tone.PLAIN)
        self.row_name: Callable[[int], str] | None = None
        self.editors: dict[int, Callable[[int, str], None]] = {}

    def flags(self, index: _Index) -> Qt.ItemFlag:
        return _EDITABLE if index.column() in self.editors else _READ_ONLY

    def setData(self, index: _Index, value: Any, role: int = _EDIT) -> bool:
        self.editors[index.column()](index.row(), str(value))
        return True

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else self.rows

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.headings)

    def text_at(self, row: int, column: int) -> str:
        text, _tone = self.cells(row, column)
        return text

    def data(self, index: _Index, role: int = _DISPLAY) -> Any:
        if role not in (_DISPLAY, _EDIT, _TOOLTIP, _FOREGROUND):
            return None
        text, tone = self.cells(index.row(), index.column())
        if role == _DISPLAY:
            return text[: self.longest_text].replace("\n", " ")
        if role == _TOOLTIP:
            return tip(text[:2000]) if len(text) > 16 else None
        if role == _FOREGROUND:
            # Plain text is left to the palette, which also greys it in a disabled table.
            return None if tone is Tone.PLAIN else theme.colour(tone)
        return text

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> Any:
        if role != _DISPLAY:
            return None
        if orientation == Qt.Orientation.Horizontal:
            return self.headings[section] if section < len(self.headings) else None
        return self.row_name(section) if self.row_name and section < self.rows else None


def rows_in_sight(view: QTableView) -> range:
    bottom = view.rowAt(view.viewport().height() - 1)
    return range(max(view.rowAt(0), 0), bottom + 1 if bottom >= 0 else view.model().rowCount())


class Grid(QTableView):
    def __init__(self, name: str) -> None:
        super().__init__()
        self._model = _Model(self)
        self.setModel(self._model)
        self.setAccessibleName(name)
        self.setWordWrap(False)
        self.setShowGrid(False)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self.setCornerButtonEnabled(False)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.horizontalHeader().setDefaultAlignment(LEFT)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setStretchLastSection(True)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)

    def show_cells(
        self,
        headings: Sequence[str],
        rows: int,
        cells: Cells,
        row_name: Callable[[int], str] | None = None,
    ) -> None:
        model = self._model
        model.beginResetModel()
        model.headings, model.rows, model.cells, model.row_name = headings, rows, cells, row_name
        model.endResetModel()
        self.verticalHeader().setVisible(bool(row_name))

    def show_texts(self, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.show_cells(headings, len(rows), lambda row, column: (rows[row][column], Tone.PLAIN))

    def let_edit(self, column: int, store: Callable[[int, str], None]) -> None:
        """Make a column editable. `store` is called with the row and the new text."""
        self._model.editors[column] = store

    def rows_in_sight(self) -> range:
        return rows_in_sight(self)

    def selected_rows(self) -> list[int]:
        ranges = self.selectionModel().selection().toList()
        return sorted({row for one in ranges for row in range(one.top(), one.bottom() + 1)})

    def repaint_cell(self, row: int, column: int) -> None:
        self.update(self._model.index(row, column))

    def fit(self, least: int = 0) -> None:
        """Make each column as wide as its heading and its first rows."""
        model, metrics = self._model, self.fontMetrics()
        for index, heading in enumerate(model.headings):
            texts = [heading, *(model.text_at(row, index) for row in range(min(model.rows, 60)))]
            width = max(metrics.horizontalAdvance(text[:80]) for text in texts) + 26
            self.setColumnWidth(index, max(least, min(width, 300)))


class WrappingGrid(Grid):
    """A grid of sentences. Each row is made as tall as its text when it comes into sight."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._model.longest_text = 2000
        self.setWordWrap(True)
        self.setVerticalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self._fitting = QTimer(self, singleShot=True)
        self._fitting.timeout.connect(self._fit_rows)
        self._model.modelReset.connect(self.fit_rows_soon)
        self.horizontalHeader().sectionResized.connect(self.fit_rows_soon)
        self.verticalScrollBar().valueChanged.connect(self.fit_rows_soon)

    def fit_rows_soon(self, *_signal: object) -> None:
        self._fitting.start(0)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.fit_rows_soon()

    def _fit_rows(self) -> None:
        least, row = self.verticalHeader().defaultSectionSize(), max(self.rowAt(0), 0)
        while row < self._model.rows and self.rowViewportPosition(row) < self.viewport().height():
            self.setRowHeight(row, max(least, self.sizeHintForRow(row) + 4))
            row += 1
