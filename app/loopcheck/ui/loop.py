"""The event loop that Qt and asyncio share."""

import asyncio
import heapq
import math
import selectors
import sys
from asyncio import Handle, TimerHandle
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from contextvars import Context
from itertools import count
from typing import Any

import qasync
from PySide6.QtCore import QCoreApplication, QSocketNotifier, Qt, QTimer

from loopcheck import clock

_LONGEST_WAIT_S = 60.0
#: After a stall, dozens of polls are due at once. Between so many, Qt handles clicks and replies.
_TIMERS_A_TURN = 12


class Loop(qasync.QEventLoop):  # type: ignore[misc]
    """qasync's loop, with one Qt timer for all callbacks and one notifier for all sockets.

    qasync gives Qt a timer for each callback and a notifier for each socket, and Qt goes through
    all of them at every turn. Windows has no notifiers, and keeps qasync's way with sockets.
    """

    def __init__(self, app: QCoreApplication) -> None:
        self._soon: deque[Handle] = deque()
        self._later: list[tuple[float, int, TimerHandle]] = []
        self._order = count()
        self._is_over = False
        self._alarm = QTimer(singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        self._alarm.timeout.connect(self._on_alarm)
        self._alarm_at = math.inf
        if sys.platform != "win32":
            self._readers: Any = selectors.DefaultSelector()
            self._notifier = QSocketNotifier(self._readers.fileno(), QSocketNotifier.Type.Read)
            self._notifier.activated["int"].connect(self._on_readable)  # type: ignore[index]
        super().__init__(app)

    def time(self) -> float:
        return clock.now()

    def call_soon(
        self, callback: Callable[..., object], *args: Any, context: Context | None = None
    ) -> Handle:
        self._soon.append(handle := Handle(callback, args, self, context))
        if self._alarm_at:
            self._set_alarm(0)
        return handle

    def call_later(
        self,
        delay: float,
        callback: Callable[..., object],
        *args: Any,
        context: Context | None = None,
    ) -> TimerHandle:
        return self.call_at(clock.now() + delay, callback, *args, context=context)

    def call_at(
        self,
        when: float,
        callback: Callable[..., object],
        *args: Any,
        context: Context | None = None,
    ) -> TimerHandle:
        handle = TimerHandle(when, callback, args, self, context)
        heapq.heappush(self._later, (when, next(self._order), handle))
        if when < self._alarm_at:
            self._set_alarm(when)
        return handle

    def _set_alarm(self, when: float) -> None:
        if not self._is_over:
            self._alarm_at = when
            wait_s = min(max(when - clock.now(), 0), _LONGEST_WAIT_S)
            self._alarm.start(math.ceil(1000 * wait_s))

    def _on_alarm(self) -> None:
        later, now = self._later, clock.now()
        room = _TIMERS_A_TURN
        while room and later and (later[0][0] <= now or later[0][2].cancelled()):
            if not (handle := heapq.heappop(later)[2]).cancelled():
                self._soon.append(handle)
                room -= 1
        self._alarm_at = math.inf
        if later:
            self._set_alarm(later[0][0])
        self.run_ready()

    def run_ready(self) -> None:
        """Run the callbacks that are ready now, and not those that they add."""
        for _turn in range(len(self._soon)):
            if self._soon and not (handle := self._soon.popleft()).cancelled():
                handle._run()

    def close(self) -> None:
        super().close()
        self._is_over = True
        self._alarm.stop()
        if sys.platform != "win32":
            self._notifier.setEnabled(False)
            self._readers.close()

    if sys.platform != "win32":

        def _on_readable(self) -> None:
            for key, _events in self._readers.select(0):
                if not key.data.cancelled():
                    key.data._run()

        def _add_reader(self, fd: int, callback: Callable[..., object], *args: Any) -> Handle:
            self._remove_reader(fd)
            self._readers.register(fd, selectors.EVENT_READ, handle := Handle(callback, args, self))
            return handle

        def _remove_reader(self, fd: int) -> bool:
            with suppress(KeyError):
                self._readers.unregister(fd).data.cancel()
                return True
            return False


def run_click_now() -> None:
    """Take the write that a click has spawned to the wire, ahead of polls and painting."""
    loop = asyncio.get_running_loop()
    if isinstance(loop, Loop) and not asyncio.current_task():
        loop.run_ready()
        loop.run_ready()  # a write runs in a task of its own
