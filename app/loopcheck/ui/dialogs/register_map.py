"""Importing a register map: its columns' roles, its questions, and its points with live values."""

import asyncio
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QGridLayout, QSplitter, QTabWidget, QWidget

from loopcheck.authoring.drafts import cells
from loopcheck.authoring.drafts.draft import Draft
from loopcheck.authoring.register_maps.columns import guess_tables
from loopcheck.authoring.register_maps.result import RegisterMap
from loopcheck.authoring.register_maps.sources import Source, open_map, pasted_map
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.dialogs.column_roles import ColumnRoles, encoding_choice
from loopcheck.ui.dialogs.live_values import LiveDialog
from loopcheck.ui.grid import Grid, GridCell
from loopcheck.ui.widgets import RIGHT, Combo, column, joined, label

_SHOWN = (
    "label",
    "value",
    "table",
    "address",
    "reference",
    "type",
    "order",
    "scale",
    "unit",
    "access",
)


class RegisterMapDialog(LiveDialog):
    """Once it is accepted, the caller takes `found` and `writable`."""

    def __init__(self, parent: QWidget, module: Module | None, given: Path | str) -> None:
        if isinstance(given, Path):
            name, title = given.name, _("Import {file}").format(file=given.name)
        else:
            name, title = _("The pasted text"), _("Import a pasted table")
        super().__init__(parent, title, module)
        self.found, self.writable = RegisterMap(), False
        self._given, self._source, self._draft = given, Source(name), Draft()
        self._answers: dict[str, str] = {}
        self._stale = False

        self._encoding = encoding_choice()
        self._encoding.activated.connect(lambda: self.run(self._open()))
        self.roles = ColumnRoles(guess_tables, self._encoding)
        self.roles.changed.connect(self._read_again)
        self._questions = QGridLayout()
        self._questions.setColumnStretch(4, 1)
        self.points, self.omissions = Grid(_("Points")), Grid(_("Not carried over"))
        self.points.setSelectionMode(Grid.SelectionMode.ExtendedSelection)
        self._tabs = QTabWidget()
        for grid in (self.points, self.omissions):
            self._tabs.addTab(grid, grid.accessibleName())
        self._notes = label(tone=Tone.MUTED, wrap=True)
        self._writable = QCheckBox()
        self._writable.clicked.connect(self._read_again)
        lower = QWidget()
        column(self._questions, self._tabs, self._notes, on=lower, margin=0).setStretch(1, 1)
        halves = QSplitter(Qt.Orientation.Vertical)
        halves.setChildrenCollapsible(False)
        halves.setHandleWidth(8)
        halves.addWidget(self.roles)
        halves.addWidget(lower)
        halves.setSizes([260, 400])
        self._import = self.main_button(_("Import"), self._accept)
        self.lay_out(halves, buttons=(self._writable, None, self._import), close=_("Cancel"))
        self._show()
        self.run(self._open())

    def refresh(self) -> None:
        if self._stale and not self.busy:
            self._stale = False
            self.run(self._read())
        ready = bool(self._draft.rows) and self.roles.settled
        self._import.setEnabled(ready and not self.busy and not self._stale)
        is_workbook = any(sheet.name for sheet in self._source.sheets)
        self._encoding.setEnabled(isinstance(self._given, Path) and not (self.busy or is_workbook))
        count = len(self.points.selected_rows())
        self._import.setText(
            _("Import the selected ({count})").format(count=count) if count else _("Import")
        )
        rows = self._draft.rows
        in_sight = [rows[at] for at in self.points.rows_in_sight() if at < len(rows)]
        self.read_when_due(self._draft.valid_part, in_sight)
        self.points.viewport().update()

    async def _open(self) -> None:
        self.found, self._draft, self._source = RegisterMap(), Draft(), Source(self._source.name)
        self._show()
        self.notice.say(_("Reading…"))
        if isinstance(self._given, Path):
            self._source = await asyncio.to_thread(
                open_map, self._given, self._encoding.currentData()
            )
        else:
            self._source = await asyncio.to_thread(pasted_map, self._given)
        self.roles.setVisible(bool(self._source.tables))
        self.roles.show_tables(self._source.sheets, self._source.tables)

    def _read_again(self) -> None:
        self._stale = bool(self._source.tables or self._source.reader)
        self.refresh()

    async def _read(self) -> None:
        tables = [replace(table, chosen=dict(table.chosen)) for table in self.roles.tables]
        self.found, self._draft, self.writable = RegisterMap(), Draft(), self._writable.isChecked()
        try:
            if self.roles.settled:
                self.found, self._draft = await asyncio.to_thread(
                    self._preview, partial(self._source.read, dict(self._answers), tables)
                )
        finally:
            if self.isVisible():
                self._show()
        if self.found.open_questions:
            text = _("The file does not say. Choose above, and check that the values look right.")
            self.notice.say(text, Tone.WARN)
        elif self.roles.settled and not self._draft.rows:
            self._tabs.setCurrentWidget(self.omissions)
            raise InputError(_("There are no rows to import."))

    def _preview(self, read: "partial[RegisterMap]") -> tuple[RegisterMap, Draft]:
        found, draft = read(), Draft()
        draft.add(found.groups(writable=self.writable))
        return found, draft

    def _show(self) -> None:
        found, rows = self.found, self._draft.rows
        columns = [one for one in _SHOWN if one != "value" or self.live]

        def cell(line: int, index: int) -> GridCell:
            if columns[index] != "value":
                return cells.words_of(rows[line], columns[index]), Tone.PLAIN
            text, reason = self.value_of(rows[line].name)
            return text, Tone.BAD if reason else Tone.ACCENT

        self.points.show_cells([_(cells.COLUMNS[one]) for one in columns], len(rows), cell)
        self.points.fit(least=90)
        if self.live:
            self.points.setColumnWidth(columns.index("value"), 170)
        omitted = found.omissions
        if not self.writable:
            omitted = found.unwritten_omissions() + omitted
        self.omissions.show_texts([_("Where"), _("Name"), _("Why")], omitted)
        self.omissions.fit()
        mark = "⚠ " if omitted else ""
        for grid, title in (
            (self.points, f"{self.points.accessibleName()} ({len(rows)})"),
            (self.omissions, f"{mark}{self.omissions.accessibleName()} ({len(omitted)})"),
        ):
            self._tabs.setTabText(self._tabs.indexOf(grid), title)
        choose = _("To import only some rows, select them.") if len(rows) > 1 else ""
        notes = (*found.notes[:8], found.polling_note(writable=self.writable), choose)
        self._notes.setText(joined(" ", notes))
        count = sum(entry.group.writable for entry in found.entries)
        text = _("Keep the writable points writable ({count}). They stay under the output lock.")
        self._writable.setText(text.format(count=count))
        self._writable.setVisible(bool(count))
        self._show_questions()

    def _show_questions(self) -> None:
        focused = self.focusWidget()
        while item := self._questions.takeAt(0):
            if old := item.widget():
                old.hide()
                old.deleteLater()
        for index, (key, text, answers, answer) in enumerate(self.found.questions.values()):
            unanswered = [] if answer in answers else [(_("Choose…"), None)]
            combo = Combo(text, [*unanswered, *((words[:80], v) for v, words in answers.items())])
            combo.setObjectName(key)
            combo.choose(answer)
            combo.setFont(theme.font(1, bold=answer is None))
            combo.activated.connect(partial(self._answer, key, combo))
            line, at = divmod(index, 2)
            asked = label(text, Tone.PLAIN if answer else Tone.WARN, bold=answer is None)
            self._questions.addWidget(asked, line, 2 * at, RIGHT)
            self._questions.addWidget(combo, line, 2 * at + 1)
            if focused and focused.objectName() == key:
                combo.setFocus()

    def _answer(self, key: str, combo: Combo, _index: int) -> None:
        if answer := combo.currentData():
            self._answers[key] = answer
            self._tabs.setCurrentWidget(self.points)
            self._read_again()

    def _accept(self) -> None:
        with suppress(InputError):  # they are then guessed again the next time
            self.roles.remember()
        if selected := self.points.selected_rows():
            shown = self.found.usable(writable=self.writable)
            self.found.entries = [shown[at] for at in selected]
        self.accept()
