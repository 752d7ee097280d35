"""The profile editor: points beside their live values. It never writes to the module."""

import asyncio
from collections.abc import Callable, Iterable
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QCloseEvent, QKeyEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QWidget

from loopcheck.authoring.drafts import cells, store
from loopcheck.authoring.drafts.draft import Draft, DraftRow
from loopcheck.authoring.live_values import LiveValues
from loopcheck.i18n import _
from loopcheck.modules.endpoint import NO_PROFILE
from loopcheck.modules.module import Module
from loopcheck.profiles.schema import Table
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.live_values import LiveDialog
from loopcheck.ui.dialogs.model_picker import WRONG_MODEL, ModelPicker
from loopcheck.ui.dialogs.profile_table import Interpretations, PointTable
from loopcheck.ui.prompts import choose, confirm, file_to_open, shown
from loopcheck.ui.widgets import Combo, Elided, Notice, button, label, line, named, row
from loopcheck.workspace.profile_editing import draft_for, save_draft
from loopcheck.workspace.workspace import Workspace


class _Problem(NamedTuple):
    text: str
    #: The cell that it is in. None for a problem of the whole profile.
    row: DraftRow | None = None
    column: str = ""


class ProfileEditor(LiveDialog):
    def __init__(
        self,
        parent: QWidget,
        workspace: Workspace,
        module: Module | None,
        draft: Draft | None = None,
    ) -> None:
        draft = draft or draft_for(module)
        super().__init__(parent, _("Profile editor"), module)
        self._workspace = workspace
        self._model = line(_("Model"), hint=_("As on its label"), width=190)
        self._model.setMaxLength(40)
        self._model.textEdited.connect(self._rename)
        self._modules = [None, *workspace.fleet.modules]
        titles = [f"{one.title}  {one.address}"[:50] if one else _("None") for one in self._modules]
        self._source = Combo(_("Live values from"), ((title, None) for title in titles))
        self._source.setCurrentIndex(self._modules.index(module))
        self._source.activated.connect(self._read_from)
        self.table = PointTable(draft, self.value_of)
        self.table.edited.connect(self._show_draft)
        self.table.refused.connect(self.notice.fail)
        self.interpretations, self._about, self._problem = (
            Interpretations(),
            Elided(Tone.MUTED),
            Notice(),
        )
        self.interpretations.chosen.connect(
            lambda texts: self.table.set_cells(self.table.selected_rows, texts)
        )
        self._add = button(_("Add a point"), self._add_point, "plus")
        self._remove = button(_("Remove"), self._doing(self._remove_rows), "trash")
        self._undo = button(_("Undo"), self._doing(lambda: self.draft.undo()), "rotate-ccw")
        for keys, pressed in (("Del", self._remove), ("Ctrl+Z", self._undo)):
            shortcut = QShortcut(QKeySequence(keys), self.table, pressed.click)
            shortcut.setContext(Qt.ShortcutContext.WidgetShortcut)
        self._status = Elided(Tone.MUTED)
        self._save = button(_("Save"), lambda: self.run(self._save_draft()), main=True)
        top = row(named(self._model), label("  "), named(self._source))
        top.addWidget(self._status, 1)
        tools = row(
            button(_("Import a register map…"), self.import_file, "table"),
            button(_("Paste a table"), lambda: self.run(self._import(pasted=True)), "copy"),
            button(_("Start from a model…"), self._pick_model),
            None,
            self._add,
            self._remove,
            self._undo,
        )
        self.lay_out(
            *(top, tools, self.table, self._problem, self._about, self.interpretations),
            buttons=(self._save,),
            close=_("Cancel"),
        )
        self.close_button.clicked.disconnect()
        self.close_button.clicked.connect(self.close)
        self._take(draft)
        (self.table if draft.model else self._model).setFocus()

    @property
    def draft(self) -> Draft:
        return self.table.draft

    @property
    def _module(self) -> Module | None:
        return self.live.module if self.live else None

    @property
    def _module_to_use_it(self) -> Module | None:
        """The module that gives the live values, if it does not have this model yet."""
        module = self._module
        is_other = module and (module.profile is NO_PROFILE or module.model != self.draft.model)
        return module if is_other else None

    def _take(self, draft: Draft) -> None:
        self.table.draft = draft
        self._model.setText(draft.model)
        self._show_draft()

    def _rename(self, text: str) -> None:
        self.draft.model = text
        self.notice.clear()

    def _read_from(self, index: int) -> None:
        module = self._modules[index]
        self.live = LiveValues(module) if module else None

    def _doing(self, change: Callable[[], object]) -> Callable[[], None]:
        def do() -> None:
            self.table.finish_typing()
            self.notice.clear()
            self.attempt(change)
            self.table.follow_draft()
            self._show_problems()

        return do

    def _add_point(self) -> None:
        self._doing(lambda: self.draft.add_after(self.table.current_row))()
        self.table.go_to(self.draft.rows[-1])

    def _remove_rows(self) -> None:
        self.draft.remove(self.table.selected_rows)

    def _show_draft(self) -> None:
        self.notice.clear()
        self.table.follow_draft()
        self._show_problems()

    def _problems(self) -> list[_Problem]:
        """The draft's problems. The current row's come first."""
        current = self.table.current_row
        problems = [
            _Problem(f"{one.name}, {_(cells.COLUMNS[column])}: {text}", one, column)
            for one in sorted(self.draft.rows, key=lambda one: one is not current)
            for column, text in cells.problems_of(one).items()
        ]
        return problems + [_Problem(text) for text in self.draft.problems]

    def _show_problems(self) -> None:
        if problems := self._problems():
            text = problems[0].text
            if len(problems) > 1:
                text += " " + _("There are {count} problems in all.").format(count=len(problems))
            actions = [(_("Show"), self._go_to_problem)] if problems[0].row else []
            self._problem.say(text, Tone.BAD, *actions)
        elif not self.draft.rows:
            text = _(
                "Import the maker's register table, paste its cells, or add points one by one."
            )
            self._problem.say(text)
        else:
            self._problem.clear()

    def _go_to_problem(self) -> None:
        if (problems := self._problems()) and problems[0].row:
            self.table.go_to(problems[0].row, problems[0].column)

    def refresh(self) -> None:
        current, live = self.table.current_row, self.live
        group = self.draft.group_of(current) if current else None
        if not self.busy:  # an import does its own reads, and none may start during a save
            self.read_when_due(self.draft.valid_part, self.table.rows_in_sight, group)
        self.table.viewport().update()
        words = live.words_at(group) if live and group else b""
        self.interpretations.show_words(group, words)
        self.interpretations.setVisible(bool(live))
        self._about.setVisible(bool(live))
        text = _("Select a register to see it in each type and byte order.")
        if group and words:
            text = _(
                "{point} holds {words}. Click the right value to give it to the selected points."
            )
            text = text.format(point=group.label, words=words.hex(" ", 2).upper())
        self._about.setText(text)
        self._status.setText((live and live.error) or _("The editor only reads."))
        self._save.setText(_("Save and use") if self._module_to_use_it else _("Save"))
        for part in (self._save, self.table, self.interpretations, self._model, self._add):
            part.setEnabled(not self.busy)
        self._remove.setEnabled(bool(self.table.selected_rows) and not self.busy)
        self._undo.setEnabled(self.draft.changed and not self.busy)
        self._show_problems()

    def import_file(self) -> None:
        self.run(self._import(pasted=False))

    async def _import(self, *, pasted: bool) -> None:
        from loopcheck.authoring.register_maps import sources
        from loopcheck.ui.dialogs.register_map import RegisterMapDialog

        self.table.finish_typing()
        path, kinds = None, f"{_('Register maps')} ({sources.FILE_PATTERNS})"
        if not pasted and not (path := await file_to_open(self, _("Import a register map"), kinds)):
            return
        dialog = RegisterMapDialog(self, self._module, path or QApplication.clipboard().text())
        if await shown(dialog):
            found, first = dialog.found, len(self.draft.rows)
            groups = found.groups(writable=dialog.writable, taken=self.draft.names)
            self.draft.add(groups, found.profile_keys)
            if path and not self.draft.model:
                self.draft.model = path.stem[:40]
            self._take(self.draft)
            self.table.setEnabled(True)  # or it could not take the focus
            self.table.go_to(self.draft.rows[first])

    def _pick_model(self) -> None:
        picker = ModelPicker(self, self._workspace.catalogue, None)
        picker.chosen.connect(lambda model: self.run(self._start_from(model)))
        picker.open()

    async def _start_from(self, model: str) -> None:
        draft, question = store.draft_of(model), _("Discard the changes to this profile?")
        if not self.draft.changed or await confirm(self, question, "", _("Discard")):
            self._take(draft)

    async def _save_draft(self) -> None:
        self.table.finish_typing()
        draft = self.draft
        await asyncio.to_thread(store.finished, draft)  # a large profile takes seconds
        path = store.file_for(draft)
        question = store.what_is_replaced(draft, path)
        if question and not await confirm(self, question, "", _("Replace")):
            return
        module = self._module_to_use_it
        if module and module.profile is not NO_PROFILE and module.model != draft.model.strip():
            question = _("{module} is a {model} now. Take it for a {new}?")
            question = question.format(module=module.title, model=module.model, new=draft.model)
            use, only_save = _("Use this model"), _("Only save")
            answer = await choose(self, question, _(WRONG_MODEL), use, only_save)
            if answer is None:
                return
            if answer == only_save:
                module = None
        await self.finish_reading()
        await save_draft(self._workspace, draft, path, module)
        self.accept()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.close()
        elif event.matches(QKeySequence.StandardKey.Paste):
            self.run(self._import(pasted=True))
        else:
            super().keyPressEvent(event)

    def closeEvent(self, event: QCloseEvent) -> None:
        self.table.finish_typing()
        if self.draft.changed and self.isVisible():
            event.ignore()
            question = _("Discard the changes to this profile?")
            self.notice.say(question, Tone.WARN, (_("Discard"), self.reject))
        else:
            super().closeEvent(event)


def edit_registers(
    parent: QWidget,
    workspace: Workspace,
    module: Module,
    places: Iterable[tuple[Table, int, int | None]],
) -> ProfileEditor:
    """Open the editor on the module's profile, with a new point at each of these places."""
    draft = draft_for(module)
    draft.add_registers(places)
    editor = ProfileEditor(parent, workspace, module, draft)
    editor.open()
    if added := [one for one in draft.rows if one.untouched]:
        editor.table.go_to(added[0])
    return editor
