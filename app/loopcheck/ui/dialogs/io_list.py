"""Importing an I/O list: its columns' roles above, and what it would do to the site below."""

import asyncio
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QSplitter, QWidget

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.sheets.sources import read_sheets
from loopcheck.site.io_list.columns import ROLES
from loopcheck.site.io_list.guessing import guess_tables
from loopcheck.site.io_list.planning import Plan, plan_import
from loopcheck.site.io_list.reading import read_tables, tables_to_read
from loopcheck.site.io_list.rows import IoList
from loopcheck.tasks import spawn
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.dialogs.column_roles import ColumnRoles, encoding_choice
from loopcheck.ui.dialogs.io_list_preview import Preview
from loopcheck.ui.widgets import Combo, button, column, label, named, row
from loopcheck.workspace.importing import import_plan
from loopcheck.workspace.workspace import Workspace


class IoListDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace, path: Path) -> None:
        super().__init__(parent, _("Import {file}").format(file=path.name), 1200, 680)
        self._workspace, self._path = workspace, path
        self._listed: IoList | None = None
        self._plan: Plan | None = None
        #: Whether the roles or the module's name have changed since the rows were read.
        self._stale = False
        self._ready = self._shift_chosen = False

        self._encoding = encoding_choice()
        self._encoding.activated.connect(lambda: self.run(self._open()))
        self.roles = ColumnRoles(guess_tables, self._encoding)
        self.roles.changed.connect(self._read_again)
        names = [record.name or record.target for record in workspace.job.snapshot().modules]
        self._module = Combo(_("Module of rows with none"), ((name, None) for name in names))
        self._module.setEditable(True)
        self._module.setMinimumWidth(150)
        self._module.setCurrentText("")
        self._module.editTextChanged.connect(self._read_again)
        self._module_row = QWidget()
        column(named(self._module), on=self._module_row, margin=0)
        shifts = [(_("As listed"), 0), (_("Add 1"), 1), (_("Take 1 off"), -1)]
        self._shift = Combo(_("Channel numbers"), shifts)
        self._shift.activated.connect(lambda: self._choose_shift(self._shift.currentData()))
        self._remove_gone = QCheckBox(_("Remove the tags that are gone"))
        self._skip_bad = QCheckBox(_("Leave out the rows with problems"))
        for box in (self._remove_gone, self._skip_bad):
            box.clicked.connect(self._make_plan)
        self._preview = Preview()
        self._summary = label(bold=True)

        lower = QWidget()
        options = row(named(self._shift), self._module_row, self._remove_gone, self._skip_bad, None)
        options.setSpacing(14)
        column(self._preview, options, on=lower, margin=0).setStretch(0, 1)
        halves = QSplitter(Qt.Orientation.Vertical)
        halves.setChildrenCollapsible(False)
        halves.setHandleWidth(8)
        halves.addWidget(self.roles)
        halves.addWidget(lower)
        halves.setSizes([310, 290])
        self._import = button(_("Import"), partial(self.attempt, self._apply))
        self._connect = self.main_button(_("Import and connect"), partial(self._apply, True))
        self.lay_out(
            halves, buttons=(self._summary, None, self._import, self._connect), close=_("Cancel")
        )
        self._show_plan()
        self.run(self._open())

    def refresh(self) -> None:
        if self._stale and not self.busy:
            self._stale = False
            self.run(self._read())
        for one in (self._import, self._connect):
            one.setEnabled(self._ready and not self.busy and not self._stale)
        workbook = any(table.sheet.name for table in self.roles.tables)
        self._encoding.setEnabled(not self.busy and not workbook)

    async def _open(self) -> None:
        self._listed = None
        self.roles.show_tables((), [])
        self._make_plan()
        self.notice.say(_("Reading…"))
        encoding = self._encoding.currentData()
        sheets = await asyncio.to_thread(read_sheets, self._path, ROLES, encoding)
        self.roles.show_tables(sheets, await asyncio.to_thread(guess_tables, sheets))

    def _read_again(self) -> None:
        self._stale = bool(self.roles.tables)
        self.refresh()

    async def _read(self) -> None:
        self._ready = False
        tables = [replace(table, chosen=dict(table.chosen)) for table in self.roles.tables]
        self._listed = await asyncio.to_thread(read_tables, tables, self._module.currentText())
        self._make_plan()

    def _choose_shift(self, shift: int) -> None:
        self._shift_chosen = True
        self._shift.choose(shift)
        self._make_plan()

    def _make_plan(self) -> None:
        self._plan = None
        if listed := self._listed:
            site, catalogue = self._workspace.job.snapshot(), self._workspace.catalogue
            # The tag of an unreadable row would look as if it had been removed from the list.
            remove = self._remove_gone.isChecked() and not listed.problems
            self._plan = plan_import(site, listed, catalogue, self._shift.currentData(), remove)
        self._show_plan()

    def _show_plan(self) -> None:
        listed, plan = self._listed or IoList(), self._plan or Plan()
        self._preview.show_plan(listed, plan)
        self._summary.setText(plan.summary())
        unnamed = listed.needs_module or not all(row.module for row in listed.rows)
        self._module_row.setVisible(
            unnamed or bool(self._module.currentText()) or self._module.hasFocus()
        )
        gone = any(change.kind == "gone" for change in plan.changes)
        self._remove_gone.setVisible(gone and not listed.problems)
        self._skip_bad.setVisible(bool(listed.problems and listed.rows))
        self._connect.setVisible(any(match.target for match in plan.modules))
        self._ready = bool(self._plan) and self._nothing_to_ask(listed, plan)
        self.refresh()

    def _nothing_to_ask(self, listed: IoList, plan: Plan) -> bool:
        """Return whether the import can go ahead. If it cannot, show why."""
        if not self.roles.settled:
            self.notice.clear()
        elif not tables_to_read(self.roles.tables):
            text = f"{_('No column holds the tags.')} {_('Choose the roles above the columns.')}"
            self.notice.say(text, Tone.WARN)
        elif listed.needs_module and not listed.rows:
            text = _("No column names the module. Type its name, or give a column that role.")
            self.notice.say(text, Tone.WARN)
        elif plan.problems or (listed.problems and not self._skip_bad.isChecked()):
            count = len(plan.problems) + len(listed.problems)
            self.notice.fail(_("Problems: {count}. See the notes.").format(count=count))
        elif not listed.rows:
            self.notice.fail(_("There are no rows to import."))
        elif plan.likely_shift and not self._shift_chosen:
            answers = [
                (self._shift.itemText(self._shift.findData(n)), partial(self._choose_shift, n))
                for n in (plan.likely_shift, 0)
            ]
            self.notice.say(plan.shift_question, Tone.WARN, *answers)
        else:
            losses = listed.loss_lines()
            self.notice.say(losses[0] if losses else "", Tone.WARN)
            return True
        return False

    def _apply(self, connect: bool = False) -> None:
        workspace, seen = self._workspace, self._plan
        self._make_plan()  # a module may have answered since the preview was made
        if not (plan := self._plan) or not seen or not self._ready:
            return
        if plan.summary() != seen.summary():
            raise InputError(_("The site has changed meanwhile. Check the preview again."))
        try:
            self.roles.remember()
        except InputError as error:
            workspace.fail(str(error))
        spawn(import_plan(workspace, plan, self._path, connect=connect), workspace.fail)
        self.accept()
