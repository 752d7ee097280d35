"""The event loop that Qt and asyncio share."""

import sys
from asyncio import Handle
from collections.abc import Callable
from typing import Any

import qasync
from PySide6.QtCore import QSocketNotifier


class Loop(qasync.QEventLoop):  # type: ignore[misc]
    """qasync's loop, with a shorter way from a readable socket to its protocol.

    qasync switches the socket's notifier off, starts a timer, and switches it on again, which
    takes longer than a whole poll. Windows has no notifiers: there it is qasync's loop as it is.
    """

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
