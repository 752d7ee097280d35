"""The history behind the trend: bounded, outages as gaps, thinned without losing spikes."""

import csv
import io
import math
from datetime import datetime
from time import time

import numpy as np
from numpy.typing import NDArray

from loopcheck import clock
from loopcheck.errors import InputError
from loopcheck.files import safe_cell
from loopcheck.history.recording import time_cells
from loopcheck.history.series import Series
from loopcheck.i18n import _
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import POLL_INTERVAL_S, Module

Floats = NDArray[np.float64]

MAX_TRACES = 16
#: A full trace drops its oldest quarter, so it always holds 15 minutes at 100 Hz.
CAPACITY = 120_000
FAST_INTERVAL_S = 0.01
#: Samples further apart than this are not joined.
_GAP_S = 1.5


class Trace:
    def __init__(self, module: Module, series: Series, colour: int) -> None:
        self.module, self.series, self.colour = module, series, colour
        #: A row of times and a row of values.
        self._samples = np.full((2, CAPACITY), np.nan)
        self._size = 0
        self._last_at, self._in_gap = -math.inf, True

    def add(self, at: float, value: float) -> None:
        """Add a sample. NaN marks a gap."""
        if not self._in_gap and at - self._last_at > _GAP_S:
            self.add(self._last_at + 1e-3, math.nan)
        if self._in_gap and math.isnan(value):
            return
        if self._size == CAPACITY:
            self._size -= CAPACITY // 4
            self._samples[:, : self._size] = self._samples[:, -self._size :]
        self._samples[0, self._size], self._samples[1, self._size] = at, value
        self._size += 1
        self._last_at, self._in_gap = at, math.isnan(value)

    def between(self, start: float, end: float, margin: int = 0) -> tuple[Floats, Floats]:
        """Times and values, with `margin` more samples on each side."""
        times, values = self._samples[:, : self._size]
        first = max(0, int(np.searchsorted(times, start)) - margin)
        last = int(np.searchsorted(times, end, "right")) + margin
        return times[first:last], values[first:last]

    def value_at(self, at: float) -> float:
        times, values = self._samples[:, : self._size]
        index = int(np.searchsorted(times, at, "right")) - 1
        return float(values[index]) if index >= 0 and at - times[index] <= _GAP_S else math.nan

    def statistics(self, start: float, end: float) -> tuple[float, float, float]:
        """Minimum, maximum and mean of every sample in the span."""
        values = self.between(start, end)[1]
        values = values[~np.isnan(values)]
        if not len(values):
            return math.nan, math.nan, math.nan
        return float(values.min()), float(values.max()), float(values.mean())


def thin(times: Floats, values: Floats, columns: int) -> tuple[Floats, Floats]:
    """Reduce samples to at most about three a column: the lowest, the highest, and any gap."""
    if len(times) <= 2 * columns:
        return times, values
    starts = np.searchsorted(times, np.linspace(times[0], times[-1], columns, endpoint=False))
    starts = starts[np.diff(starts, prepend=-1) > 0]  # np.unique would first load numpy.ma
    lowest, highest = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    points = np.column_stack((lowest, highest, np.full(len(starts), np.nan)))
    always = np.ones(len(starts), dtype=bool)
    has_gap = np.logical_or.reduceat(np.isnan(values), starts)
    kept = np.column_stack((always, always, has_gap))
    return np.repeat(times[starts], 3)[kept.ravel()], points[kept]


class Trend:
    def __init__(self) -> None:
        self.traces: list[Trace] = []
        #: The one module that is polled at 100 Hz.
        self.fast: Module | None = None
        # Wall-clock times that never run backwards, whatever happens to the PC's clock.
        self._epoch = time() - clock.now()

    def now(self) -> float:
        elapsed = clock.now()
        if time() - elapsed > self._epoch + _GAP_S:  # the counter stood still while the PC slept
            self._epoch = time() - elapsed
        return self._epoch + elapsed

    def find(self, module: Module, name: str) -> Trace | None:
        return next((t for t in self.traces if t.module is module and t.series.name == name), None)

    def add(self, module: Module, series: Series) -> None:
        if len(self.traces) >= MAX_TRACES:
            raise InputError(_("A trend shows at most {count} channels.").format(count=MAX_TRACES))
        used = {trace.colour for trace in self.traces}
        first_free_colour = min(set(range(MAX_TRACES)) - used)
        self.traces.append(Trace(module, series, first_free_colour))
        if self._sample not in module.watchers:
            module.watchers.append(self._sample)
            module.poll_every("trace", POLL_INTERVAL_S)

    def drop(self, trace: Trace) -> None:
        module = trace.module
        self.traces.remove(trace)
        if not self._traces_of(module):
            module.watchers.remove(self._sample)
            module.poll_every("trace", None)
            if module is self.fast:
                self.set_fast(None)

    def renew(self, module: Module, all_series: list[Series]) -> None:
        """Follow a change of tags or model. A trace whose scale has changed starts afresh."""
        by_name = {series.name: series for series in all_series}
        for trace in self._traces_of(module):
            old, new = trace.series, by_name.get(trace.series.name)
            if not new:
                self.drop(trace)
            elif (new.ends, new.unit, new.type) == (old.ends, old.unit, old.type):
                trace.series = new
            else:
                self.traces[self.traces.index(trace)] = Trace(module, new, trace.colour)

    def drop_module(self, module: Module) -> None:
        for trace in self._traces_of(module):
            self.drop(trace)

    def _traces_of(self, module: Module) -> list[Trace]:
        return [trace for trace in self.traces if trace.module is module]

    def clear(self) -> None:
        while self.traces:
            self.drop(self.traces[-1])
        self.set_fast(None)

    def set_fast(self, module: Module | None) -> None:
        if self.fast:
            self.fast.poll_every("trend", None)
        self.fast = module
        if module:
            module.poll_every("trend", FAST_INTERVAL_S)

    def _sample(self, module: Module) -> None:
        now, live = self.now(), module.state is State.LIVE
        for trace in self._traces_of(module):
            value = trace.series.read() if live else None
            trace.add(now, value if isinstance(value, int | float) else math.nan)

    def samples_between(self, start: float, end: float) -> list[tuple[str, Floats]]:
        """Each trace's heading, and a copy of its samples for `as_csv` in another thread."""
        return [
            (f"{trace.module.title} {trace.series.heading}", np.array(trace.between(start, end)))
            for trace in self.traces
        ]


def as_csv(samples: list[tuple[str, Floats]]) -> bytes:
    """A row for each poll and a column for each trace. A gap is a row with no values."""
    rows: dict[float, dict[int, str]] = {}
    for index, (_heading, times_and_values) in enumerate(samples):
        for at, value in times_and_values.T.tolist():
            rows.setdefault(at, {})[index] = "" if math.isnan(value) else f"{value:.10g}"
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(["time", "zone", *(safe_cell(heading) for heading, _values in samples)])
    for at in sorted(rows):
        stamp = time_cells(datetime.fromtimestamp(at).astimezone())
        table.writerow([*stamp, *(rows[at].get(index, "") for index in range(len(samples)))])
    return text.getvalue().encode("utf-8-sig", "replace")
