"""A settled level is within half the tolerance of where the signal is going."""

import math
import random

import pytest

from loopcheck.checks.rules.settling import SignalTrack

TOLERANCE = 0.08


def first_stand(start, shape, until=200, step_s=0.1):
    """The first level at which a signal settles, once it has begun to move at time 0."""
    track = SignalTrack(16, TOLERANCE)
    for step in range(-20, round(until / step_s)):
        track.add(step * step_s, shape(step * step_s) if step > 0 else start)
        if track.stand and track.stand.has_arrived:
            return track.stand
    return None


def moves(seed, count):
    chance = random.Random(seed)
    for _ in range(count):
        yield chance, *chance.sample([4.0, 8.0, 12.0, 20.0], 2)


def damped(start, end, lag_s):
    return lambda time: end + (start - end) * math.exp(-time / lag_s)


def test_a_jump_is_believed_after_a_second():
    stand = first_stand(4, lambda time: 12)
    assert stand.level == 12 and 1.1 <= stand.settled_at <= 1.5


def test_any_time_constant_up_to_ten_seconds_is_served():
    for index, (chance, start, end) in enumerate(moves(1, 14)):
        lag_s = 10 ** chance.uniform(-1, 1) if index else 10
        stand = first_stand(start, damped(start, end, lag_s))
        assert abs(stand.level - end) <= TOLERANCE / 2, lag_s
        assert stand.settled_at < 2 + 12 * lag_s


def test_a_ramp_has_not_settled_before_its_end():
    for index, (chance, start, end) in enumerate(moves(2, 6)):
        takes_s = abs(end - start) / 16 / (chance.uniform(0.02, 0.3) if index else 0.008)

        def ramp(time, start=start, end=end, takes_s=takes_s):
            return start + (end - start) * min(time / takes_s, 1)

        assert abs(first_stand(start, ramp).level - end) <= TOLERANCE / 2, takes_s


def test_a_tread_is_not_a_settled_value():
    for chance, start, end in moves(3, 14):
        shape, tread_s = damped(start, end, chance.uniform(0.3, 4)), chance.uniform(0.2, 1)
        stand = first_stand(start, lambda time, s=shape, t=tread_s: s(time // t * t))
        assert abs(stand.level - end) <= TOLERANCE / 2, tread_s


def test_noise_is_averaged():
    for chance, start, end in moves(4, 14):
        shape, noise = damped(start, end, chance.uniform(0.01, 2)), chance.uniform(0, 0.05)
        stand = first_stand(start, lambda time, s=shape, n=noise, c=chance: c.gauss(s(time), n))
        assert abs(stand.level - end) <= TOLERANCE / 2, noise


def test_a_level_at_which_it_has_only_rested_has_not_been_arrived_at():
    assert first_stand(4, lambda time: 4, until=5) is None


def test_an_outage_does_not_count_as_flat():
    track = SignalTrack(16, TOLERANCE)
    for step in range(5):
        track.add(step / 10, 12)
    track.note_outage(5)
    for step in range(51, 58):
        track.add(step / 10, 12)
    assert not track.stands


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf])
def test_what_is_no_number_is_no_signal(value):
    assert first_stand(4, lambda time: value, until=5) is None


def test_samples_with_one_time_are_taken():
    track = SignalTrack(16, TOLERANCE)
    for step in range(20):
        track.add(1, 12 + step / 1000)
    assert not track.stands


def test_a_long_wait_is_forgotten_and_the_signal_still_settles():
    track = SignalTrack(16, TOLERANCE)
    for step in range(130):
        track.add(5 * step, 4 if step < 100 else 12)
        assert step != 101 or not track.stand
    assert len(track.samples) < 110 and track.stand.has_arrived and track.stand.level == 12
