"""Editors for the points that the user can write. Only a click or Enter starts a write."""

from collections.abc import Awaitable, Mapping

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from loopcheck import clock
from loopcheck.errors import ModuleError
from loopcheck.i18n import _
from loopcheck.modules.gate import LOCKED
from loopcheck.modules.module import Module
from loopcheck.modules.outcomes import Outcome
from loopcheck.modules.settings import check_write
from loopcheck.modules.writer import require_live, write
from loopcheck.profiles import codec
from loopcheck.profiles.schema import Group, Point, Value
from loopcheck.profiles.wording import choice_text
from loopcheck.tasks import spawn
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.loop import run_click_now
from loopcheck.ui.panels.cells import Cell, LampCell, ValueCell
from loopcheck.ui.panels.indicators import Switch
from loopcheck.ui.prompts import confirm
from loopcheck.ui.widgets import RIGHT, Combo, Notice
from loopcheck.workspace.calibrating import passes_at_stake
from loopcheck.workspace.workspace import Workspace

CONFIRMED_FOR_S = 2.0


async def report(writing: Awaitable[list[Outcome]], notice: Notice) -> None:
    """Wait for a write. Raise if a value did not hold, and otherwise show any remark."""
    outcomes = await writing
    for outcome in outcomes:
        if not outcome.ok:
            raise ModuleError(f"{outcome.point.label}: {outcome.remark}")
    notice.say(next((f"{o.point.label}: {o.remark}" for o in outcomes if o.remark), ""))


#: The types whose values need a wider field, in pixels.
_WIDTHS = {"text": 180, "float32": 124}


class Form:
    """The editors of one panel. What is typed into them outlives the panel, as drafts."""

    def __init__(self, workspace: Workspace, module: Module, notice: Notice) -> None:
        self.module, self.notice, self._workspace = module, notice, workspace
        self.drafts = workspace.drafts.setdefault(module, {})
        self.editors: dict[str, Editor] = {}

    def commit(self, changes: Mapping[str, Value]) -> None:
        editors = [self.editors[name] for name in changes]
        if editors and all(editor.state_of_write != Tone.PENDING for editor in editors):
            for editor in editors:
                editor.state_of_write = Tone.PENDING
            spawn(self._write(changes, editors), lambda text: self._failed(editors, text))
            run_click_now()
            for editor in editors:
                editor.refresh()

    def commit_drafts(self, entered: "Editor") -> None:
        """Enter in a setting writes every typed setting. An output moves only by its own Enter."""
        together = entered.point.group.role != "live"
        names = [
            name
            for name, editor in self.editors.items()
            if editor is entered or (together and editor.point.group.role != "live")
        ]
        self.commit({name: self.drafts[name] for name in names if name in self.drafts})

    async def _write(self, changes: Mapping[str, Value], editors: list["Editor"]) -> None:
        module = self.module
        require_live(module)
        if any(editor.point.group.role == "device" for editor in editors):
            await check_write(self._workspace.fleet, module, changes)
        settings = {
            editor.point: changes[editor.name]
            for editor in editors
            if editor.point.group.unlocked_by or editor.point.group.role != "live"
        }
        agreed = not settings or await self._agreed(settings, editors[0].widget)
        if agreed:
            await report(write(module, changes, click=True), self.notice)
        for editor in editors:
            editor.state_of_write, name = None, editor.name
            if agreed:
                editor.confirmed_until = clock.now() + CONFIRMED_FOR_S
                if self.drafts.get(name) == changes[name]:  # the user may have typed on
                    del self.drafts[name]

    async def _agreed(self, changes: Mapping[Point, Value], parent: QWidget) -> bool:
        """Ask before a write that opens a lock of the module, or that ends a pass."""
        warnings = []
        if any(point.group.unlocked_by for point in changes):
            warnings.append(
                _("Wrong values falsify every reading. The old ones stay in the event log.")
            )
        names = [point.name for point in changes]
        if at_stake := passes_at_stake(self._workspace, self.module, names):
            warnings.append(at_stake)
        if not warnings:
            return True
        lines = []
        for point, value in changes.items():
            both = (self.module.values.get(point.name), codec.parse(point.group, value))
            old, new = (codec.show(point.group, one) for one in both)
            lines.append(f"{point.label}:  {old}  →  {new}")
        return await confirm(parent, "\n".join(lines), "\n".join(warnings), _("Write"))

    def _failed(self, editors: list["Editor"], text: str) -> None:
        was_locked = _(LOCKED) in text  # which is no fault of these points
        for editor in editors:
            editor.state_of_write = None if was_locked else Tone.BAD
        self.notice.fail(text)


class Editor(Cell):
    """A cell that writes. Its tone shows how the last write went: pending, briefly good, or bad."""

    def __init__(self, form: Form, point: Point, widget: QWidget, name: str = "") -> None:
        """`name` is the channel to write to, if the editor does not write to the point itself."""
        super().__init__(form.module, point, widget)
        self.form, self.name = form, name or point.name
        self.state_of_write: Tone | None = None
        self.confirmed_until = 0.0
        form.editors[self.name] = self

    def tone(self, *, fresh: bool = True) -> Tone:
        if self.state_of_write:
            return self.state_of_write
        if clock.now() < self.confirmed_until:
            return Tone.GOOD
        return Tone.PLAIN if fresh else Tone.STALE

    def commit(self, value: Value) -> None:
        self.form.commit({self.name: value})


class SwitchEditor(Editor):
    def __init__(self, form: Form, point: Point) -> None:
        self._switch = Switch(point.label, point.group.kind)
        super().__init__(form, point, self._switch)
        self._switch.clicked.connect(self._toggle)
        self._switch.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        # The second half of a double click would switch a relay straight back.
        return event.type() == QEvent.Type.MouseButtonDblClick

    def _toggle(self) -> None:
        if self._switch.state is not None:
            self.commit(not self._switch.state)

    def display(self, fresh: bool) -> None:
        locked = self.point.group.is_output and not self.module.gate.is_open
        self._switch.display(self.state, fresh, locked)
        theme.set_tone(self._switch, self.tone())


class _Field(QLineEdit):
    def __init__(self, editor: "FieldEditor") -> None:
        super().__init__()
        self._editor = editor

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._editor.revert()
        else:
            super().keyPressEvent(event)


class FieldEditor(Editor):
    def __init__(self, form: Form, point: Point, name: str = "") -> None:
        self._field = _Field(self)
        super().__init__(form, point, self._field, name)
        self._field.setAlignment(RIGHT)
        self._field.setFixedWidth(_WIDTHS.get(point.group.type, 96))
        self._field.setText(form.drafts.get(self.name, ""))
        self._field.textEdited.connect(self.set_draft)
        self._field.returnPressed.connect(lambda: form.commit_drafts(self))

    def set_draft(self, text: str) -> None:
        if text != self._field.text():
            self._field.setText(text)
        self.form.drafts[self.name] = text
        self.confirmed_until = 0
        if self.state_of_write == Tone.BAD:
            self.state_of_write = None
        self.refresh()

    def revert(self) -> None:
        self.form.drafts.pop(self.name, None)
        if self.state_of_write == Tone.BAD:
            self.state_of_write = None
            self.form.notice.clear()
        self.refresh()

    def text_now(self) -> str:
        value = self.module.values.get(self.point.name)
        return "" if value is None else codec.show(self.point.group, value, unit=False)

    def display(self, fresh: bool) -> None:
        edited = self.name in self.form.drafts
        if not edited and (text := self.text_now()) != self._field.text():
            self._field.setText(text)
            self._field.setCursorPosition(0)  # a long value shows its sign, not its last digits
        unsent = edited and not self.state_of_write
        theme.set_tone(self._field, Tone.WARN if unsent else self.tone(fresh=fresh))


class _Choice(Combo):
    def keyPressEvent(self, event: QKeyEvent) -> None:
        # On a closed list, arrows and letters would choose, and so write, at every stroke.
        keys = Qt.Key
        if event.key() in (
            keys.Key_Up,
            keys.Key_Down,
            keys.Key_Space,
            keys.Key_Return,
            keys.Key_F4,
        ):
            self.showPopup()
        else:
            event.ignore()


class ChoiceEditor(Editor):
    def __init__(self, form: Form, point: Point) -> None:
        offered = codec.offered_choices(point.group)
        self._choice = _Choice(point.label, ((choice_text(name), name) for name in offered))
        super().__init__(form, point, self._choice)
        self._choice.setMinimumWidth(96)
        self._choice.activated.connect(self._on_choice)

    def _on_choice(self) -> None:
        if (name := self._choice.currentData()) != self.module.values.get(self.point.name):
            self.commit(name)

    def display(self, fresh: bool) -> None:
        if self.state_of_write != Tone.PENDING and not self._choice.view().isVisible():
            value = self.module.values.get(self.point.name)
            index = self._choice.findData(value)
            if index < 0:  # a value that is shown but not offered
                self._choice.setPlaceholderText(codec.show(self.point.group, value))
            self._choice.setCurrentIndex(index)
        theme.set_tone(self._choice, self.tone(fresh=fresh))


_EDITORS = {"bool": SwitchEditor, "enum": ChoiceEditor}


def is_editable(group: Group) -> bool:
    """Whether a group gets an editor. Counters and latches do not: they are only cleared."""
    return group.writable and group.kind not in ("counter", "latch")


def cell_for(form: Form, point: Point) -> Cell:
    """Make the cell for a point. Only this function decides which widget a kind of value gets."""
    group, module = point.group, form.module
    if is_editable(group):
        editor: Editor = _EDITORS.get(group.type, FieldEditor)(form, point)
        return editor
    return LampCell(module, point) if group.type == "bool" else ValueCell(module, point)
