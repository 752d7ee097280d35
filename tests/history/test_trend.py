import math
import time

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from loopcheck.history.trend import CAPACITY, Trace, Trend, thin


def trace_of(values, step_s=0.01):
    trace = Trace(None, None, 0)
    for index, value in enumerate(values):
        trace.add(index * step_s, value)
    return trace


@given(st.integers(0, 49_999), st.integers(1, 49_998), st.integers(10, 800))
def test_a_single_spike_and_a_gap_survive_thinning(spike, gap, columns):
    values = np.full(50_000, 12.0)
    values[gap] = np.nan
    values[spike] = 21
    times, thinned = thin(np.arange(50_000) * 0.01, values, columns)
    assert len(times) == len(thinned) <= 3 * columns
    assert np.nanmax(thinned) == 21
    assert np.isnan(thinned).any() == (gap != spike)


def test_a_full_trace_drops_its_oldest_samples():
    times, values = trace_of(range(CAPACITY + 10)).between(0, math.inf)
    assert len(times) <= CAPACITY
    assert list(values) == list(range(CAPACITY // 4, CAPACITY + 10))


def test_samples_far_apart_are_not_joined():
    trace = trace_of([1, 2], step_s=60)
    assert [math.isnan(value) for value in trace.between(0, 100)[1]] == [False, True, False]
    assert math.isnan(trace.value_at(30))


def test_statistics_leave_gaps_out():
    assert trace_of([4, math.nan, math.nan, 8, 12]).statistics(0, 1) == (4, 12, 8)


def test_times_catch_up_after_the_pc_has_slept_and_never_run_backwards(monkeypatch):
    trend, woken = Trend(), time.time() + 3600
    monkeypatch.setattr("loopcheck.history.trend.time", lambda: woken)
    assert abs(trend.now() - woken) < 0.01
    monkeypatch.setattr("loopcheck.history.trend.time", lambda: woken - 7200)
    assert trend.now() >= woken - 0.01
