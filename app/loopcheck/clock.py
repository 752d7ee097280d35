"""The clock for all durations. On Windows, `time.monotonic` ticks only every 16 ms."""

from collections.abc import Callable
from time import perf_counter

#: Tests put a clock here that skips the waiting.
source: Callable[[], float] = perf_counter


def now() -> float:
    return source()


#: About when the program started.
STARTED_AT = now()
