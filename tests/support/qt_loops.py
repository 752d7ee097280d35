"""The window's loop as the tests need it, on the real clock and on the one that skips."""

import asyncio
import importlib
import pkgutil
import select
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QApplication
from shiboken6 import isValid

import loopcheck.ui
from loopcheck.ui.loop import Loop
from tests.support.skipping import TURN_S, HasTimeline, Timeline


class RealTimeLoop(Loop):
    def __init__(self):
        app = QApplication.instance() or QApplication([])
        app.setQuitOnLastWindowClosed(False)
        super().__init__(app)

    def run_until_complete(self, future):
        """qasync's own goes on to run other tasks' callbacks with no loop set as running."""
        task = asyncio.ensure_future(future, loop=self)
        task.add_done_callback(lambda _task: self.stop())
        self.run_forever()
        return task.result()


class SkippingLoop(HasTimeline, RealTimeLoop):
    """Its alarm rings at every turn of Qt's loop. After a turn with no work, the clock jumps."""

    def __init__(self):
        self.timeline = Timeline()
        self._was_idle = False
        super().__init__()
        self.set_default_executor(ThreadPoolExecutor())  # the timeline cannot see Qt's threads
        for module in _users_of_timers():
            module.QTimer = LoopTimer

    def close(self):
        super().close()
        for module in _users_of_timers():
            module.QTimer = QTimer

    def _set_alarm(self, when):
        if self.timeline.is_real:
            super()._set_alarm(when)
        elif not self._is_over:
            self._alarm_at = when
            self._alarm.start(0)

    def _on_alarm(self):
        if not self.timeline.may_skip():
            self._was_idle = False
        elif self._has_work():
            self._was_idle = False
            self.timeline.skip(TURN_S)
        elif self._was_idle:
            self._was_idle = False
            self.timeline.skip(self._later[0][0] - self.time())
        else:
            self._was_idle = True  # Qt may still have events for us, such as a thread's result
        super()._on_alarm()

    def _has_work(self):
        if self._soon or not self._later:
            return True
        when, _order, timer = self._later[0]
        if when <= self.time() or timer.cancelled():
            return True
        self.timeline.let_bytes_arrive()
        sockets = select.poll()
        sockets.register(self._readers, select.POLLIN)
        for writer in self._write_notifiers:
            sockets.register(writer, select.POLLOUT)
        return bool(sockets.poll(0))


class LoopTimer(QObject):
    """Stands in for the window's QTimers, which know only the real clock."""

    timeout = Signal()

    def __init__(self, parent=None, singleShot=False):
        super().__init__(parent)
        self._repeats = not singleShot
        self._handle = None

    def start(self, milliseconds):
        self.stop()
        loop = asyncio.get_event_loop()
        self._handle = loop.call_later(milliseconds / 1000, self._ring, milliseconds)

    def stop(self):
        if self._handle:
            self._handle.cancel()

    def _ring(self, milliseconds):
        if isValid(self):
            if self._repeats:
                self.start(milliseconds)
            self.timeout.emit()

    @staticmethod
    def singleShot(milliseconds, *receiver_and_action):
        *receivers, action = receiver_and_action

        def ring():
            if all(map(isValid, receivers)):
                action()

        asyncio.get_event_loop().call_later(milliseconds / 1000, ring)


@cache
def _users_of_timers():
    found = pkgutil.walk_packages(loopcheck.ui.__path__, "loopcheck.ui.")
    modules = [importlib.import_module(one.name) for one in found]
    return [one for one in modules if hasattr(one, "QTimer") and one.__name__ != Loop.__module__]
