"""The event loop that Qt and asyncio share."""

import asyncio
import sys
from asyncio import Handle
from collections import deque
from collections.abc import Callable
from contextvars import Context
from typing import Any

import qasync
from PySide6.QtCore import QCoreApplication, QSocketNotifier


class Loop(qasync.QEventLoop):  # type: ignore[misc]
    """qasync's loop, with shorter ways for what happens thousands of times a second.

    qasync starts a Qt timer for each callback; here one timer serves all that are ready. For a
    readable socket it also switches the notifier off and on, which takes longer than a whole
    poll. Windows has no notifiers, and keeps qasync's way with sockets.
    """

    def __init__(self, app: QCoreApplication) -> None:
        self._soon: deque[Handle] = deque()
        self._armed = False
        super().__init__(app)

    def call_soon(
        self, callback: Callable[..., object], *args: Any, context: Context | None = None
    ) -> Handle:
        handle = Handle(callback, args, self, context)
        self._soon.append(handle)
        if not self._armed:
            self._armed = True
            self.call_later(0, self._on_turn, context=Context())
        return handle

    def _on_turn(self) -> None:
        self._armed = False
        self.run_ready()

    def run_ready(self) -> None:
        """Run the callbacks that are ready now, and not those that they add."""
        for _turn in range(len(self._soon)):
            if self._soon and not (handle := self._soon.popleft()).cancelled():
                handle._run()

    if sys.platform != "win32":

        def _add_reader(self, fd: int, callback: Callable[..., object], *args: Any) -> Handle:
            self._check_closed()
            self._remove_reader(fd)
            handle = Handle(callback, args, self)
            notifier = QSocketNotifier(fd, QSocketNotifier.Type.Read)
            notifier.activated["int"].connect(lambda: handle._run())  # type: ignore[index]
            self._read_notifiers[fd] = notifier
            return handle

        def _remove_reader(self, fd: int) -> bool:
            if not self.is_closed() and (notifier := self._read_notifiers.get(fd)):
                self.call_soon(lambda: notifier)  # it must outlive the signal that it may be in
            return bool(super()._remove_reader(fd))


def run_click_now() -> None:
    """Take the write that a click has spawned to the wire, ahead of polls and painting."""
    loop = asyncio.get_running_loop()
    if isinstance(loop, Loop) and not asyncio.current_task():
        loop.run_ready()
        loop.run_ready()  # a write runs in a task of its own
