"""A sheet with a role over each column, for any kind of table that the user imports."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QEvent, QObject, QSize, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QHeaderView, QSpinBox, QWidget

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.sheets.memory import recall, remember
from loopcheck.sheets.sheet import HEADER_ROWS, Sheet
from loopcheck.sheets.table import Question, Table
from loopcheck.sheets.values import excerpt, shown
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.grid import Grid
from loopcheck.ui.widgets import Combo, Elided, Notice, column, label, row, tip

#: Makes the tables of sheets, given the header rows that the user has set, by sheet name.
Guess = Callable[[Sequence[Sheet], Mapping[str, int]], list[Table]]


def encoding_choice() -> Combo:
    """Make the list of encodings, for a text file whose content does not show its code page."""
    names = ("UTF-8", "GB18030", "Big5", "Windows-1252", "Windows-1250", "Windows-1251")
    items = ((name, name) for name in (*names, "CP932", "CP949"))
    return Combo(_("Encoding"), [(_("Detect"), None), *items])


def _is_read(table: Table, index: int) -> bool:
    return table.included and (bool(table.role_of(index)) or table.would_keep(index))


class _RoleHeader(QHeaderView):
    """The headings, each with a list of roles above it."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(Qt.Orientation.Horizontal, grid)
        self._grid = grid
        self.combos: list[Combo] = []
        self._combo_height = Combo("").sizeHint().height()
        self.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignBottom)
        self.sectionResized.connect(self.place_combos)
        grid.horizontalScrollBar().valueChanged.connect(self.place_combos)

    def sizeHint(self) -> QSize:
        return super().sizeHint() + QSize(0, self._combo_height + 4)

    def set_combos(self, combos: list[Combo]) -> None:
        for old in self.combos:
            old.hide()
            old.deleteLater()
        self.combos = combos
        before: QWidget = self._grid
        for combo in combos:
            combo.setParent(self.viewport())
            combo.installEventFilter(self)
            QWidget.setTabOrder(before, combo)
            before = combo
            combo.show()
        self.place_combos()

    def place_combos(self, *_changes: Any) -> None:
        scrolled = self._grid.horizontalScrollBar().value()
        for index, combo in enumerate(self.combos):
            left, width = self.sectionPosition(index) - scrolled, self.sectionSize(index)
            combo.setGeometry(left + 2, 3, width - 4, self._combo_height)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Scroll to a list that the Tab key has reached."""
        if event.type() == QEvent.Type.FocusIn and isinstance(watched, Combo):
            bar, place = self._grid.horizontalScrollBar(), watched.geometry()
            hidden_right = max(0, place.right() - self.width())
            bar.setValue(bar.value() + min(place.left(), hidden_right))
        return super().eventFilter(watched, event)


class ColumnRoles(QWidget):
    """Shows sheets, and lets the user give each column a role.

    The caller reads `tables` on each `changed`, and calls `remember` once it has used them.
    """

    changed = Signal()

    def __init__(self, guess: Guess, *controls: QWidget) -> None:
        """`controls` are the caller's own widgets, which go at the end of the top row."""
        super().__init__()
        self.tables: list[Table] = []
        self._guess = guess
        self._sheets: Sequence[Sheet] = ()
        self._headers: dict[str, int] = {}
        self._picker = Combo(_("Sheet"))
        self._picker.activated.connect(self._show_table)
        self._included = QCheckBox(_("Import this sheet"))
        self._included.clicked.connect(self._include)
        self._header_row = QSpinBox(minimum=0, maximum=HEADER_ROWS)
        self._header_row.setKeyboardTracking(False)
        self._header_row.setAccessibleName(_("Headings in row"))
        self._header_row.setSpecialValueText(_("None"))
        self._header_row.valueChanged.connect(self._move_header)
        self.grid = Grid(_("The file"))
        self.header = _RoleHeader(self.grid)
        self.grid.setHorizontalHeader(self.header)
        self.question = Notice()
        self._said = [Elided(Tone.MUTED) for _line in range(3)]
        top = row(self._picker, self._included, label(_("Headings in row")), self._header_row, None)
        for control in controls:
            top.addWidget(label(control.accessibleName()))
            top.addWidget(control)
        column(top, self.grid, *self._said, self.question, on=self, margin=0).setSpacing(4)
        self.show_tables((), [])

    @property
    def table(self) -> Table | None:
        """The table that is shown."""
        return self.tables[self._picker.currentIndex()] if self.tables else None

    @property
    def settled(self) -> bool:
        """Whether every question has been answered."""
        return not any(table.questions for table in self.tables if table.included)

    def remember(self) -> None:
        remember(self.tables)

    def show_tables(self, sheets: Sequence[Sheet], tables: list[Table]) -> None:
        """Show sheets. The caller makes `tables` with `guess`, which may need a worker thread."""
        self._sheets, self._headers = sheets, {}
        recall(tables)
        self._set_tables(tables, next((t for t in tables if t.included), None))

    def _set_tables(self, tables: list[Table], current: Table | None) -> None:
        self.tables = tables
        self._picker.clear()
        self._picker.addItems([excerpt(table.title) for table in tables])
        self._picker.setCurrentIndex(next((i for i, t in enumerate(tables) if t is current), 0))
        self._picker.setVisible(len(tables) > 1)
        self._included.setVisible(len(tables) > 1)
        self._header_row.setEnabled(bool(tables))
        self._show_table()
        self.changed.emit()

    def _show_table(self) -> None:
        table = self.table
        if not table:
            self.grid.show_texts([], [])
            self.header.set_combos([])
            self._show_roles()
            return
        self.grid.show_cells(
            [one.title for one in table.columns],
            len(table.lines),
            lambda line, index: (
                shown(table.lines[line].cell(index)),
                Tone.PLAIN if _is_read(table, index) else Tone.MUTED,
            ),
            lambda line: str(table.lines[line].number),
        )
        roles = [(_(role.label), name) for name, role in table.roles.by_name.items()]
        combos = []
        for one in table.columns:
            name = _("Role of {column}").format(column=one.title)
            no_role = _("Kept|a column") if table.would_keep(one.index) else _("Ignored")
            combo = Combo(name, [(no_role, None), *roles])
            combos.append(combo)
            combo.setFont(theme.font(1, bold=True))  # measure it as it looks with a role
            combo.setMaxVisibleItems(len(roles) + 1)
            combo.view().setMinimumWidth(combo.sizeHint().width())
            combo.activated.connect(partial(self._choose, table, one.index))
        self.grid.fit(least=combos[0].sizeHint().width() + 4 if combos else 0)
        self.header.set_combos(combos)
        self._header_row.blockSignals(True)
        self._header_row.setValue(table.header)
        self._header_row.blockSignals(False)
        self._show_roles()

    def _show_roles(self) -> None:
        table = self.table
        lines = table.describe() if table else []
        for index, said in enumerate(self._said):
            text = lines[index] if index < len(lines) else ""
            said.setText(text)
            said.setVisible(bool(text))
            said.setToolTip(tip(text))
        self._included.setChecked(bool(table and table.included))
        for index, combo in enumerate(self.header.combos):
            role = table.role_of(index) if table else None
            combo.choose(role)
            combo.setFont(theme.font(1, bold=bool(role)))
        self.grid.viewport().update()
        self._ask()

    def _ask(self) -> None:
        self.question.clear()  # the same words may stand for other columns now
        for table in self.tables:
            if table.included and table.questions:
                question = table.questions[0]
                answers = [
                    (
                        " – ".join(excerpt(table.name_of(i)) for i in answer.values()) or _("None"),
                        partial(self._answer, table, question, answer),
                    )
                    for answer in question.answers
                ]
                sheet = f"{excerpt(table.title)}: " if len(self.tables) > 1 else ""
                self.question.say(sheet + question.text, Tone.WARN, *answers)
                return

    def _edited(self) -> None:
        self._show_roles()
        self.changed.emit()

    def _choose(self, table: Table, index: int, _item: int) -> None:
        if role := self.header.combos[index].currentData():
            table.choose(role, index)
            table.included = True
        elif old := table.role_of(index):
            table.choose(old, None)
        self._edited()

    def _answer(self, table: Table, question: Question, answer: Mapping[str, int]) -> None:
        table.answer(question, answer)
        self._edited()

    def _include(self, included: bool) -> None:
        if self.table:
            self.table.included = included
            self._edited()

    def _move_header(self, number: int) -> None:
        if not (table := self.table):
            return
        headers = self._headers | {line.sheet.name: number for line in table.lines}
        try:
            tables = self._guess(self._sheets, headers)
        except InputError as error:
            self.question.fail(str(error))
            return
        self._headers = headers
        recall(tables)
        # A table that has not changed keeps what the user chose for it.
        tables = [next((t for t in self.tables if t.columns == new.columns), new) for new in tables]
        self._set_tables(tables, next((t for t in tables if t.sheet is table.sheet), None))
