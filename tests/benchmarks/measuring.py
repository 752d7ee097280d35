"""What the measurements share."""

import asyncio
import json
import os
import socket
import time
from contextlib import contextmanager

from loopcheck.modules.endpoint import State

HOST = "127.0.0.1"
_dead_sockets = []


def percentile(values, share):
    return sorted(values)[min(len(values) - 1, int(share * len(values)))]


def is_dead(index):
    return index % 10 == 5


def dead_port(index):
    """Half of them are silent, and half refuse."""
    _dead_sockets.append(sock := socket.socket())
    sock.bind((HOST, 0))
    if index % 20 == 5:
        sock.listen(1000)
    return sock.getsockname()[1]


async def until_live(modules):
    async with asyncio.timeout(60):
        while not all(module.state is State.LIVE for module in modules):
            await asyncio.sleep(0.05)


@contextmanager
def feeling_lag():
    """A list of how late each 5 ms sleep ends, in ms."""

    async def feel():
        while True:
            due = time.monotonic() + 0.005
            await asyncio.sleep(0.005)
            lags.append(1000 * (time.monotonic() - due))

    lags, feeler = [], asyncio.ensure_future(feel())
    yield lags
    feeler.cancel()


class OnTime:
    """The polls that end within 1.5 intervals of the one before, of those that were due."""

    def __init__(self, modules):
        self._last, self._count, self._start = {}, 0, time.monotonic()
        self._modules = modules
        for module in modules:
            module.watchers.append(self._on_poll)

    def _on_poll(self, module):
        now = time.monotonic()
        waited = now - self._last.get(module, self._start)
        self._count += module.state is State.LIVE and waited <= 1.5 * module.poll_interval_s
        self._last[module] = now

    def share(self):
        elapsed = time.monotonic() - self._start
        for module in self._modules:
            module.watchers.remove(self._on_poll)
        return min(1, self._count / sum(elapsed / m.poll_interval_s for m in self._modules))


def run_under_qt(work, *, stock_loop=False):
    """Print what `work(app)` returns, and end the process."""
    import qasync
    from PySide6.QtWidgets import QApplication

    from loopcheck.ui.loop import Loop

    app = QApplication([])
    loop = (qasync.QEventLoop if stock_loop else Loop)(app)
    asyncio.set_event_loop(loop)
    task = loop.create_task(work(app))
    task.add_done_callback(lambda _task: loop.stop())
    loop.run_forever()
    print(json.dumps(task.result()), flush=True)
    os._exit(0)  # hundreds of tasks are still running, and tidying them measures nothing
