"""The buttons for the walk's actions, with their keys."""

import sys
from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QLineEdit, QPushButton, QWidget

from loopcheck.checks.view import Action, Choice
from loopcheck.i18n import _
from loopcheck.ui.widgets import button, label, line, row

KEYS = {
    Action.SKIP: "F4",
    Action.PASS: "F6",
    Action.FAIL: "F7",
    Action.AGAIN: "F10",
    Action.CROSSED: "F11",
    Action.SWAP: "F12",
    Action.NEXT: "Ctrl+Right",
    Action.STOP: "Esc",
    Action.ENABLE: "Ctrl+U",
    Action.DRIVE: "Ctrl+D",
    Action.IGNORE_OTHERS: "Ctrl+M",
    Action.DONE: "Ctrl+Return",
}


def keyed_button(
    text: str, key: str, clicked: Callable[[], object], *, main: bool = False
) -> QPushButton:
    """Make a button whose key works whenever the button is visible and enabled."""
    keys = QKeySequence(key)
    shown = key.replace("Right", "→").replace("Return", "Enter")
    if sys.platform == "darwin":
        shown = keys.toString(QKeySequence.SequenceFormat.NativeText)
    made = button(f"{text}  ({shown})" if key else text, clicked, main=main)
    made.setAccessibleName(text)
    if key:
        QShortcut(keys, made, made.click).setAutoRepeat(False)
    return made


class Choices(QWidget):
    """A row of choices. It is built anew only when they change."""

    def __init__(self, chosen: Callable[[Action, str], None]) -> None:
        super().__init__()
        self._chosen = chosen
        self._shown: Sequence[Choice] = ()
        self._box = row()
        self._box.setContentsMargins(0, 0, 0, 0)
        self.setLayout(self._box)
        self.setMinimumHeight(QPushButton().sizeHint().height() + 2)
        #: It outlives the row, so that nothing typed is lost when the choices change.
        self.meter: QLineEdit = line(_("Meter"), width=80)
        self.meter.returnPressed.connect(self._enter_meter)
        self.meter.setParent(self)
        self.meter.hide()
        self.buttons: dict[Action, QPushButton] = {}

    def display(self, choices: Sequence[Choice]) -> None:
        if choices == self._shown:
            return
        self._shown, self.buttons = choices, {}
        has_meter = any(choice.action is Action.METER for choice in choices)
        self.meter.setVisible(has_meter)
        while item := self._box.takeAt(0):
            if (old := item.widget()) and old is not self.meter:
                old.hide()
                old.deleteLater()
        for choice in choices:
            if choice.action is Action.METER:
                self._box.addWidget(label(choice.label))
                self._box.addWidget(self.meter)
                self._box.addWidget(button(_("Enter|a reading"), self._enter_meter))
                self._box.addSpacing(16)
            else:
                made = self._button(choice)
                self._box.addWidget(made)
                made.show()  # its key works only once it is shown, which Qt would do later
        self._box.addStretch(1)

    def _button(self, choice: Choice) -> QPushButton:
        # Of an analog output's steps, only the next one has the key.
        has_key = choice.is_main or not choice.value
        key = KEYS.get(choice.action, "") if has_key else ""
        clicked = partial(self._chosen, choice.action, choice.value)
        made = self.buttons[choice.action] = keyed_button(
            choice.label, key, clicked, main=choice.is_main
        )
        return made

    def _enter_meter(self) -> None:
        self._chosen(Action.METER, self.meter.text())
