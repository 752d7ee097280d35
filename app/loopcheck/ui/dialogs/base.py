"""What every dialog has: a line for messages, a Close button, and work that ends with it."""

import asyncio
from collections.abc import Callable

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QDialog, QProgressBar, QPushButton, QWidget
from shiboken6 import isValid

from loopcheck.errors import LoopcheckError
from loopcheck.i18n import _
from loopcheck.tasks import Work, spawn
from loopcheck.ui.widgets import Notice, Part, button, column, row

REFRESH_MS = 150


class Dialog(QDialog):
    def __init__(self, parent: QWidget, title: str, width: int = 0, height: int = 0) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(title)
        self.setMinimumWidth(width * 4 // 5)
        self._size = width, height
        self.notice = Notice()
        self.task: asyncio.Task[None] | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.refresh)

    def lay_out(self, *parts: Part, buttons: tuple[Part, ...], close: str = "") -> None:
        """Lay out the parts, with `buttons` and Close below. None among the buttons is the gap."""
        gap = () if None in buttons else (None,)
        self.close_button = button(close or _("Close"), self.reject)
        column(*parts, self.notice, row(*gap, *buttons, self.close_button), on=self)
        self.refresh()
        self._timer.start(REFRESH_MS)
        hint = self.sizeHint()
        self.resize(max(self._size[0], hint.width()), self._size[1] or hint.height())

    def main_button(self, text: str, action: Callable[[], object]) -> QPushButton:
        """A button whose action may refuse its input by raising."""
        return button(text, lambda: self.attempt(action), main=True)

    def attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except LoopcheckError as error:
            self.notice.fail(str(error))

    @property
    def busy(self) -> bool:
        return bool(self.task and not self.task.done())

    def run(self, work: Work) -> None:
        """Start work, unless other work is running. Closing the dialog cancels the work."""
        if self.busy:
            work.close()
            return
        self.notice.clear()
        self.task = spawn(work, self.notice.fail)
        self.refresh()

    def cancel(self) -> None:
        if self.task:
            self.task.cancel()

    def refresh(self) -> None:
        """Update what changes by itself. A timer calls this several times a second."""

    def done(self, result: int) -> None:
        self._timer.stop()
        if self.task is not asyncio.current_task():
            self.cancel()
        super().done(result)
        if self.task:  # cancelled work takes a few more steps, and they may touch the widgets
            self.task.add_done_callback(lambda _task: self.deleteLater() if isValid(self) else None)
        else:
            self.deleteLater()


def progress_bar() -> QProgressBar:
    bar = QProgressBar()
    bar.setAccessibleName(_("Progress"))
    bar.setFormat("%v / %m")
    bar.hide()
    return bar


def begin(bar: QProgressBar, steps: int) -> Callable[[], None]:
    """Show the bar, and return what moves it one step."""
    bar.setRange(0, steps)
    bar.setValue(0)
    bar.show()
    return lambda: bar.setValue(bar.value() + 1)
