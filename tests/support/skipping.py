"""An event loop whose clock jumps to the next timer when nothing is ready. Sockets stay real.

`loopcheck.clock.now` follows that clock from when the loop is made until it is closed. The time
that code takes does not count, so a result does not depend on the machine's load. While an executor
job, a new thread or one of the loop's subprocesses is at work, time passes as it really does.

The loop cannot see a serial port's bytes on their way, or a process that it did not start. Code
that waits for those needs an ordinary loop.
"""

import asyncio
import math
import selectors
import socket
import sys
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partialmethod

from loopcheck import clock

#: Elsewhere, nothing tells whether bytes are still on their way through the loopback.
IS_POSSIBLE = sys.platform == "linux"

#: What a turn of the loop takes, so that code that never rests still reaches its deadline.
TURN_S = 0.0001
#: What a look at the clock takes, so that two events are never at the same time.
_LOOK_S = 1e-8
#: The real wait for sockets when the system is behind with their bytes.
_CATCH_UP_S = 0.005
#: The names of the executors' threads, which live on between jobs.
_POOL_THREADS = ("ThreadPoolExecutor", "asyncio_")


def run(coroutine):
    """Like `asyncio.run`, without the waiting."""
    with asyncio.Runner(loop_factory=SkippingLoop if IS_POSSIBLE else None) as runner:
        return runner.run(coroutine)


def is_for(test):
    """Whether this pytest item runs on the skipping clock."""
    needs_real_time = (
        test.config.getoption("--real-time")
        or test.get_closest_marker("real_time")
        or "cable" in test.fixturenames  # its far end is a thread with a loop of its own
    )
    return IS_POSSIBLE and not needs_real_time


class Timeline:
    """The skipping clock, and what keeps it from skipping."""

    def __init__(self):
        self._now = float(math.ceil(clock.now()))
        #: While time passes as it really does: how far it is ahead of the real clock.
        self._ahead_s = None
        #: The jobs of all executors that have not ended.
        self._jobs = set()
        #: How many of them are not at work, because they wait in a `GuestLoop`.
        self.resting = 0
        self.processes = []
        self._old_threads = set(threading.enumerate())
        self._probe = socket.socket(type=socket.SOCK_DGRAM)
        self._probe.bind(("127.0.0.1", 0))
        self._probe.connect(self._probe.getsockname())
        self._real_source, clock.source = clock.source, self.now
        self._real_submit = ThreadPoolExecutor.submit
        ThreadPoolExecutor.submit = partialmethod(_submit, self)

    def close(self):
        clock.source = self._real_source
        ThreadPoolExecutor.submit = self._real_submit
        self._probe.close()

    def submit(self, executor, action):
        """Run a job. It counts as work until all who wait for it have been told of its end."""
        job = Future()

        def work():
            try:
                if job.set_running_or_notify_cancel():
                    job.set_result(action())
            except BaseException as error:
                job.set_exception(error)
            finally:
                self._jobs.discard(job)

        self.follow_real_time()
        self._jobs.add(job)
        self._real_submit(executor, work)
        return job

    def now(self):
        if (ahead_s := self._ahead_s) is not None:
            return time.perf_counter() + ahead_s
        self._now += _LOOK_S
        return self._now

    @property
    def is_real(self):
        return self._ahead_s is not None

    def skip(self, seconds):
        self._now += seconds

    def follow_real_time(self):
        if not self.is_real:
            self._ahead_s = self._now - time.perf_counter()

    def may_skip(self):
        """Whether nothing is at work outside the loop. If something is, time is real from now."""
        if self._is_anything_at_work():
            self.follow_real_time()
            return False
        self._now, self._ahead_s = self.now(), None
        return True

    def _is_anything_at_work(self):
        if len(self._jobs) > self.resting:
            return True
        if any(process.get_returncode() is None for process in self.processes):
            return True
        new_threads = set(threading.enumerate()) - self._old_threads
        return any(not thread.name.startswith(_POOL_THREADS) for thread in new_threads)

    def let_bytes_arrive(self):
        """Return when all that was sent through the loopback has reached its socket.

        Linux delivers within the call that sends, unless it is very busy. Then it queues the
        packets in order, and a datagram to ourselves comes late too.
        """
        while True:
            self._probe.send(b"?")
            try:
                self._probe.recv(1, socket.MSG_DONTWAIT)
            except BlockingIOError:
                self._probe.recv(1)
                time.sleep(_CATCH_UP_S)
            else:
                return


def _submit(executor, timeline, function, /, *arguments, **options):
    return timeline.submit(executor, lambda: function(*arguments, **options))


class HasTimeline:
    """For a loop with a `timeline`: tells it of subprocesses, and closes it."""

    async def subprocess_exec(self, *arguments, **options):
        transport, protocol = await super().subprocess_exec(*arguments, **options)
        self.timeline.processes.append(transport)
        return transport, protocol

    def close(self):
        if not self.is_closed():
            super().close()
            self.timeline.close()


class _Selector(selectors.DefaultSelector):
    def __init__(self, timeline):
        super().__init__()
        self._timeline = timeline

    def select(self, timeout=None):
        timeline = self._timeline
        if not timeline.may_skip():
            # Work may end without waking the loop, so it looks again soon.
            return super().select(_CATCH_UP_S if timeout is None else min(timeout, _CATCH_UP_S))
        if timeout is None:
            return super().select(None)
        if timeout:
            timeline.let_bytes_arrive()
        ready = super().select(0)
        timeline.skip(TURN_S if ready or not timeout else timeout)
        return ready


class SkippingLoop(HasTimeline, asyncio.SelectorEventLoop):
    def __init__(self):
        self.timeline = Timeline()
        super().__init__(_Selector(self.timeline))

    def time(self):
        return self.timeline.now()


class _GuestSelector(selectors.DefaultSelector):
    def __init__(self, host):
        super().__init__()
        self._host = host

    def select(self, timeout=None):
        if timeout != 0:
            asyncio.run_coroutine_threadsafe(self._rest(timeout), self._host).result()
        return super().select(0)

    async def _rest(self, timeout):
        host, has_bytes = self._host, asyncio.Event()
        host.add_reader(self, has_bytes.set)
        host.timeline.resting += 1
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(timeout):
                    await has_bytes.wait()
        finally:
            host.timeline.resting -= 1
            host.timeline.follow_real_time()
            host.remove_reader(self)


class GuestLoop(asyncio.SelectorEventLoop):
    """A loop for an executor job of a `SkippingLoop`. The clock jumps when both loops wait."""

    def __init__(self, host):
        super().__init__(_GuestSelector(host))

    def time(self):
        return clock.now()
