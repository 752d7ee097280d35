"""One point on a panel that the user can write. Only a click or Enter ever does."""

from collections.abc import Awaitable
from time import monotonic

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit, QWidget
from shiboken6 import isValid

from loopcheck.errors import ModuleError
from loopcheck.i18n import _
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.module import Module
from loopcheck.modules.settings import check_write
from loopcheck.modules.writer import LOCKED, Outcome, require_live, write
from loopcheck.profiles import codec
from loopcheck.profiles.schema import Group, Point, Value
from loopcheck.profiles.wording import choice_text
from loopcheck.ui import theme
from loopcheck.ui.panels.cells import Cell, LampCell, ValueCell
from loopcheck.ui.panels.indicators import Switch
from loopcheck.ui.prompts import confirm
from loopcheck.ui.tasks import hurry, spawn
from loopcheck.ui.widgets import RIGHT, Combo, Notice

CONFIRMED_FOR_S = 2.0


async def report(writing: Awaitable[list[Outcome]], notice: Notice) -> None:
    """Raise what did not hold, and pass on any remark about what did."""
    outcomes = await writing
    for outcome in outcomes:
        if not outcome.ok:
            raise ModuleError(f"{outcome.point.label}: {outcome.remark}")
    notice.say(next((f"{o.point.label}: {o.remark}" for o in outcomes if o.remark), ""))


class Editor(Cell):
    """Its tone tells how the last write went: pending, then good for a moment, or bad."""

    def __init__(
        self, fleet: Fleet, module: Module, point: Point, widget: QWidget, notice: Notice
    ) -> None:
        super().__init__(module, point, widget)
        self._fleet, self._notice = fleet, notice
        self._tone, self._confirmed_until = "", 0.0

    @property
    def tone(self) -> str:
        return self._tone or ("good" if monotonic() < self._confirmed_until else "")

    def commit(self, value: Value) -> None:
        if self._tone != "pending":
            self._tone = "pending"
            spawn(self._write(value), self._failed)
            hurry()
            self.refresh()

    async def _write(self, value: Value) -> None:
        require_live(self.module)
        change = {self.point.name: value}
        if self.point.group.role == "device":
            await check_write(self._fleet, self.module, change)
        if self.point.group.unlocked_by and not await self._agreed(value):
            self._tone = ""
            return
        await report(write(self.module, change, click=True), self._notice)
        self._tone, self._confirmed_until = "", monotonic() + CONFIRMED_FOR_S
        self.settled(value)

    async def _agreed(self, value: Value) -> bool:
        """The module guards this point with a lock of its own, which the write would open."""
        group = self.point.group
        old, new = self.module.values.get(self.point.name), codec.parse(group, value)
        change = f"{self.point.label}:  {codec.show(group, old)}  →  {codec.show(group, new)}"
        detail = _("Wrong values falsify every reading. The old ones stay in the event log.")
        return await confirm(self.widget, change, detail, _("Write"))

    def _failed(self, text: str) -> None:
        self._tone = "" if text == _(LOCKED) else "bad"  # a lock is no fault of this point
        self._notice.fail(text)

    def settled(self, value: Value) -> None:
        """The write has held."""


class SwitchEditor(Editor):
    def __init__(self, fleet: Fleet, module: Module, point: Point, notice: Notice) -> None:
        self._switch = Switch(point.label, point.group.kind)
        super().__init__(fleet, module, point, self._switch, notice)
        self._switch.clicked.connect(self._toggle)
        self._switch.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        # The second half of a double click would switch a relay straight back.
        return event.type() == QEvent.Type.MouseButtonDblClick

    def _toggle(self) -> None:
        if self._switch.state is not None:
            self.commit(not self._switch.state)

    def display(self, fresh: bool) -> None:
        locked = self.point.group.is_output and not self.module.outputs_enabled
        self._switch.display(self.state, fresh, locked)
        theme.set_tone(self._switch, self.tone)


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
    def __init__(self, fleet: Fleet, module: Module, point: Point, notice: Notice) -> None:
        self._field = _Field(self)
        super().__init__(fleet, module, point, self._field, notice)
        self._edited = False
        self._field.setAlignment(RIGHT)
        self._field.setFixedWidth(180 if point.group.type == "text" else 96)
        self._field.textEdited.connect(self._on_edit)
        self._field.returnPressed.connect(self._on_enter)

    def _on_edit(self) -> None:
        self._edited = True
        self._confirmed_until = 0
        if self._tone == "bad":
            self._tone = ""
        self.refresh()

    def _on_enter(self) -> None:
        if self._edited:
            self.commit(self._field.text())

    def settled(self, value: Value) -> None:
        if isValid(self._field):
            self._edited = self._field.text() != value  # the user may have typed on

    def revert(self) -> None:
        self._edited = False
        if self._tone == "bad":
            self._tone = ""
            self._notice.clear()
        self.refresh()

    def display(self, fresh: bool) -> None:
        if not self._edited:
            value = self.module.values.get(self.point.name)
            text = "" if value is None else codec.show(self.point.group, value, unit=False)
            if text != self._field.text():
                self._field.setText(text)
        unsent = self._edited and not self._tone
        theme.set_tone(self._field, "warn" if unsent else self.tone or ("" if fresh else "stale"))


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
    def __init__(self, fleet: Fleet, module: Module, point: Point, notice: Notice) -> None:
        offered = codec.offered_choices(point.group)
        self._choice = _Choice(point.label, ((choice_text(name), name) for name in offered))
        super().__init__(fleet, module, point, self._choice, notice)
        self._choice.setMinimumWidth(96)
        self._choice.activated.connect(self._on_choice)

    def _on_choice(self) -> None:
        if (name := self._choice.currentData()) != self.module.values.get(self.point.name):
            self.commit(name)

    def display(self, fresh: bool) -> None:
        if self._tone != "pending" and not self._choice.view().isVisible():
            value = self.module.values.get(self.point.name)
            index = self._choice.findData(value)
            if index < 0:  # a value that is shown but not offered
                self._choice.setPlaceholderText(codec.show(self.point.group, value))
            self._choice.setCurrentIndex(index)
        theme.set_tone(self._choice, self.tone or ("" if fresh else "stale"))


_EDITORS = {"bool": SwitchEditor, "enum": ChoiceEditor}


def is_editable(group: Group) -> bool:
    """Counters and latches are only cleared."""
    return group.writable and group.kind not in ("counter", "latch")


def cell_for(fleet: Fleet, module: Module, point: Point, notice: Notice) -> Cell:
    """The one place that decides which widget a kind of value gets."""
    group = point.group
    if is_editable(group):
        editor: Editor = _EDITORS.get(group.type, FieldEditor)(fleet, module, point, notice)
        return editor
    return LampCell(module, point) if group.type == "bool" else ValueCell(module, point)
