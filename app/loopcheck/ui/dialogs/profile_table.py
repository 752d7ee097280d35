"""The editor's table of points, and the table of one point in each type and byte order."""

from collections.abc import Callable
from typing import Any, TypeAlias

from PySide6.QtCore import (
    QAbstractTableModel,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
    QTimer,
    Signal,
)
from PySide6.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from loopcheck.authoring.drafts import cells
from loopcheck.authoring.drafts.draft import Draft, DraftRow
from loopcheck.authoring.live_values import ORDERS, TYPES, interpret, order_text
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles.schema import Group, has_word_order
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.grid import Grid, GridCell, rows_in_sight
from loopcheck.ui.widgets import LEFT, RIGHT, Combo, tip

_Index: TypeAlias = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
_ROOT = QModelIndex()
_COLUMNS = list(cells.COLUMNS)
_VALUE = _COLUMNS.index("value")
#: A text as wide as the column's usual content.
_WIDTHS = {
    "label": "0" * 24,
    "name": "0" * 17,
    "value": "0" * 15,
    "type": "float64 ",
    "unit": "kvarh",
}
_WIDTHS |= {"scale": "0.0001", "order": "ABCD ", "address": "65535", "reference": "400000"}


class _Points(QAbstractTableModel):
    def __init__(self, view: "PointTable") -> None:
        super().__init__(view)
        self._view = view
        self.rows: list[DraftRow] = []

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(_COLUMNS)

    def flags(self, index: _Index) -> Qt.ItemFlag:
        row, column = self.rows[index.row()], _COLUMNS[index.column()]
        has_nothing_to_choose = cells.choices_of(row, column) == {}
        if column == "value" or has_nothing_to_choose:
            return super().flags(index)
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable

    def data(self, index: _Index, role: int = _Role.DisplayRole) -> Any:
        row, column = self.rows[index.row()], _COLUMNS[index.column()]
        if column == "value":
            return self._value(row, role)
        problem = cells.problems_of(row).get(column)
        if role == _Role.DisplayRole:
            words = cells.words_of(row, column)
            return f"⚠ {words}" if problem else words
        if role == _Role.EditRole:
            return cells.text_of(row, column)
        if role == _Role.ToolTipRole:
            may_be_cut = column in ("label", "name")
            return tip(problem or (cells.text_of(row, column) if may_be_cut else ""))
        if role == _Role.BackgroundRole and problem:
            return theme.colour("bad_back")
        if role == _Role.ForegroundRole:
            if problem:
                return theme.colour(Tone.BAD)
            if column == "access" and cells.text_of(row, column) != "r":
                return theme.colour(Tone.WARN)
            if column == "reference":
                return theme.colour(Tone.MUTED)
        return None

    def _value(self, row: DraftRow, role: int) -> Any:
        if role == _Role.FontRole:
            return theme.font(1, bold=True)
        if role == _Role.TextAlignmentRole:
            return RIGHT
        if role not in (_Role.DisplayRole, _Role.ToolTipRole, _Role.ForegroundRole):
            return None
        text, reason = ("", "") if row.problems else self._view.value_of(row.name)
        if role == _Role.ForegroundRole:
            return theme.colour(Tone.BAD) if reason else None
        return f"{text}  " if role == _Role.DisplayRole else tip(reason or text)

    def setData(self, index: _Index, value: Any, role: int = _Role.EditRole) -> bool:
        row, column = self.rows[index.row()], _COLUMNS[index.column()]
        if str(value) != cells.text_of(row, column):
            selected = self._view.selected_rows
            together = column in cells.SHARED and row in selected
            self._view.set_cells(selected if together else [row], {column: str(value)})
        return True

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole
    ) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        if role == _Role.ToolTipRole and _COLUMNS[section] == "address":
            return tip(_("As it is sent, counted from 0"))
        if role == _Role.TextAlignmentRole and section == _VALUE:
            return RIGHT
        if role != _Role.DisplayRole:
            return None
        heading = _(cells.COLUMNS[_COLUMNS[section]])
        return f"{heading}  " if section == _VALUE else heading

    def follow(self, rows: list[DraftRow]) -> None:
        """Take the draft's rows. The selection stays with those that are still there."""
        staying = set(rows)
        for at in reversed(range(len(self.rows))):
            if self.rows[at] not in staying:
                self.beginRemoveRows(_ROOT, at, at)
                del self.rows[at]
                self.endRemoveRows()
        if len(rows) > len(self.rows):
            self.beginInsertRows(_ROOT, len(self.rows), len(rows) - 1)
            self.rows = list(rows)
            self.endInsertRows()


class _Editors(QStyledItemDelegate):
    def __init__(self, points: _Points) -> None:
        super().__init__(points)
        self._points = points

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: _Index) -> QWidget:
        row, column = self._points.rows[index.row()], _COLUMNS[index.column()]
        if (choices := cells.choices_of(row, column)) is None:
            return super().createEditor(parent, option, index)
        now = cells.text_of(row, column)
        choices = choices if now in choices else {now: cells.words_of(row, column), **choices}
        combo = Combo(_(cells.COLUMNS[column]), ((words, v) for v, words in choices.items()))
        combo.setParent(parent)
        combo.setMaxVisibleItems(len(choices))
        combo.setMinimumWidth(combo.sizeHint().width())
        combo.activated.connect(lambda: self._take(combo))
        QTimer.singleShot(0, combo, combo.showPopup)
        return combo

    def _take(self, combo: Combo) -> None:
        self.commitData.emit(combo)
        self.closeEditor.emit(combo)

    def setEditorData(self, editor: QWidget, index: _Index) -> None:
        if isinstance(editor, Combo):
            editor.choose(index.data(_Role.EditRole))
        else:
            super().setEditorData(editor, index)

    def setModelData(self, editor: QWidget, model: Any, index: _Index) -> None:
        if isinstance(editor, QComboBox):
            model.setData(index, editor.currentData())
        else:
            super().setModelData(editor, model, index)


class PointTable(QTableView):
    edited = Signal()
    refused = Signal(str)

    def __init__(self, draft: Draft, value_of: Callable[[str], tuple[str, str]]) -> None:
        super().__init__()
        self.draft, self.value_of = draft, value_of
        self._points = _Points(self)
        self.setModel(self._points)
        self.setItemDelegate(_Editors(self._points))
        self.setAccessibleName(_("Points"))
        self.setWordWrap(False)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setEditTriggers(self.editTriggers() | QAbstractItemView.EditTrigger.SelectedClicked)
        self.setStyleSheet(
            f"QTableView {{ selection-background-color: {theme.colour('chosen').name()};"
            f" selection-color: {theme.colour('text').name()}; }}"
        )
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        header = self.horizontalHeader()
        header.setDefaultAlignment(LEFT)
        header.setHighlightSections(False)
        header.setStretchLastSection(True)
        for index, (column, heading) in enumerate(cells.COLUMNS.items()):
            texts = (_(heading), _WIDTHS.get(column, ""), *cells.all_words(column))
            self.setColumnWidth(index, max(map(self.fontMetrics().horizontalAdvance, texts)) + 13)
        self.follow_draft()

    @property
    def selected_rows(self) -> list[DraftRow]:
        lines = sorted(index.row() for index in self.selectionModel().selectedRows())
        return [self._points.rows[line] for line in lines]

    @property
    def rows_in_sight(self) -> list[DraftRow]:
        return [self._points.rows[line] for line in rows_in_sight(self)]

    @property
    def current_row(self) -> DraftRow | None:
        line = self.currentIndex().row()
        return self._points.rows[line] if line >= 0 else None

    def go_to(self, row: DraftRow, column: str = "label") -> None:
        index = self._points.index(self._points.rows.index(row), _COLUMNS.index(column))
        self.setCurrentIndex(index)
        self.selectRow(index.row())
        self.scrollTo(index)
        self.setFocus()

    def set_cells(self, rows: list[DraftRow], texts: dict[str, str]) -> None:
        try:
            cells.edit(self.draft, rows, texts)
        except InputError as error:
            self.edited.emit()
            self.refused.emit(str(error))
        else:
            self.edited.emit()

    def finish_typing(self) -> None:
        """Accept the text of a cell that is still being edited."""
        if editor := self.indexWidget(self.currentIndex()):
            self.commitData(editor)
            self.closeEditor(editor, QStyledItemDelegate.EndEditHint.NoHint)

    def follow_draft(self) -> None:
        line = self.currentIndex().row()
        self._points.follow(self.draft.rows)
        if self.draft.rows and not self.selected_rows:
            self.selectRow(min(max(line, 0), len(self.draft.rows) - 1))
        self.viewport().update()


class Interpretations(Grid):
    """One value in each type and order."""

    #: The columns to set, with their texts.
    chosen = Signal(object)  # Qt would sort a dict, and the type has to come first

    def __init__(self) -> None:
        super().__init__(_("Other types and orders"))
        self._group: Group | None = None
        self._words = b""
        self.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectItems)
        self.show_cells(TYPES, len(ORDERS), self._cell, ORDERS.__getitem__)
        self.horizontalHeader().setSectionResizeMode(self.horizontalHeader().ResizeMode.Stretch)
        # A scroll bar that came and went would resize the stretched columns without end.
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        rows = len(ORDERS) * self.verticalHeader().defaultSectionSize()
        self.setFixedHeight(self.horizontalHeader().sizeHint().height() + rows + 4)
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        self.clicked.connect(self._choose)
        self.activated.connect(self._choose)

    def show_words(self, group: Group | None, words: bytes) -> None:
        self._group, self._words = group, words
        self.viewport().update()

    def _cell(self, line: int, index: int) -> GridCell:
        group, kind, order = self._group, TYPES[index], ORDERS[line]
        if not group or not (found := interpret(group, self._words, kind, order)):
            return "", Tone.PLAIN
        own_order = "BADC" if group.swap_bytes else "ABCD"
        if has_word_order(kind):
            own_order = group.order
        if (kind, order) == (group.type, own_order) and not group.order_from:
            return f"✓ {found.text}", Tone.ACCENT
        return found.text, Tone.PLAIN if found.is_likely else Tone.STALE

    def _choose(self, index: QModelIndex) -> None:
        text, _tone = self._cell(index.row(), index.column())
        if text:
            kind = TYPES[index.column()]
            # With its own type, only the order is meant: other selected rows keep their types.
            texts = {} if self._group and self._group.type == kind else {"type": str(kind)}
            self.chosen.emit(texts | {"order": order_text(kind, ORDERS[index.row()])})
