"""The clock for all durations. On Windows, `time.monotonic` ticks only every 16 ms."""

from time import perf_counter as now

__all__ = ["STARTED_AT", "now"]

#: About when the program started.
STARTED_AT = now()
