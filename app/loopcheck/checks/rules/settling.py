"""When an analog signal has settled, and at what level.

A signal has settled when it has been flat for a time that grows with how slowly it came, and with
how noisy it is. One that jumps is believed after a second; a damped one after several of its time
constants.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean, median

from loopcheck.checks.rules.dropouts import Dropouts

#: Every signal must be flat for this long, and for this many samples.
FLAT_S = 1.1
_FLAT_SAMPLES = 4
#: The approach is timed from this share of the span away from the level, to that share.
AWAY, _CLOSE = 0.08, 0.01
#: The signal must be flat for this many time constants of its approach.
_TIME_CONSTANTS = 2.5
#: The longest time constant that is served. A slope that is left could go on for this long.
SLOWEST_S = 10.0
#: Samples are averaged until the mean's standard error is this share of the tolerance.
_STANDARD_ERROR = 1 / 8
#: Noise is judged from this many samples, of which this many must differ from the one before.
_NOISE_SAMPLES, _NOISE_CHANGES = 40, 6
#: For normal noise, the median difference between two samples is this many standard deviations.
_MEDIAN_DIFFERENCE = 0.954
#: A standard deviation of more than this many tolerances is too much to judge a reading.
_MOST_NOISE = 1.5
_KEPT_S = 400.0


@dataclass
class Stand:
    """A time during which the signal stayed at one level."""

    level: float
    #: When it became flat, when that was long enough to be believed, and when it was last so.
    began: float
    settled_at: float
    until: float
    #: Whether the signal came here from elsewhere. If not, it has only been resting here.
    has_arrived: bool

    @property
    def held_s(self) -> float:
        return self.until - self.began


@dataclass
class SignalTrack:
    """The samples of an analog input under test, and the levels at which it has settled."""

    #: The span and the tolerance, in the unit of the signal.
    width: float
    tolerance: float
    #: Every sample for the trace. A value is None where the module reported no valid signal.
    samples: list[tuple[float, float | None]] = field(default_factory=list)
    stands: list[Stand] = field(default_factory=list)
    dropouts: Dropouts = field(default_factory=Dropouts)
    #: The first valid sample.
    first_level: float | None = None
    #: The noise's standard deviation, and since when it has been too much.
    noise: float = 0.0
    noisy_since: float = math.inf
    #: The time constant of the latest approach.
    lag_s: float = 0.0
    #: The valid samples since the last one that was not.
    _times: list[float] = field(default_factory=list)
    _values: list[float] = field(default_factory=list)
    _was_invalid: bool = False
    _broken_at: float = -math.inf

    @property
    def level(self) -> float | None:
        return self.samples[-1][1] if self.samples else None

    @property
    def stand(self) -> Stand | None:
        """The stand at which the signal is now."""
        if self.stands and self.stands[-1].until == self.samples[-1][0]:
            return self.stands[-1]
        return None

    def note_outage(self, time: float) -> None:
        """Nobody knows what the signal did until this time."""
        self._broken_at = time

    def add(self, time: float, value: float | None) -> None:
        if value is not None and not math.isfinite(value):
            value = None
        self.samples.append((time, value))
        self.dropouts.add(time, value, max(AWAY * self.width, 8 * self.noise))
        self._forget_before(time - _KEPT_S)
        if value is None:
            self._times, self._values, self._was_invalid = [], [], True
            self.noisy_since = math.inf
            return
        if self.first_level is None:
            self.first_level = round(value, 4)
        self._times.append(time)
        self._values.append(value)
        self.noise, changes_a_second = _noise_of(self._times, self._values)
        is_noisy = self.noise > _MOST_NOISE * self.tolerance
        does_scatter = is_noisy and not _goes_one_way(self._values)
        self.noisy_since = min(self.noisy_since, time) if does_scatter else math.inf
        if not is_noisy and (stand := self._settled(changes_a_second)):
            self._note(stand)

    def _forget_before(self, time: float) -> None:
        """Keep memory flat while the technician is on the way."""
        if self.samples[0][0] < time - _KEPT_S / 4:
            del self.samples[: bisect_left(self.samples, time, key=lambda sample: sample[0])]
            old = bisect_left(self._times, time)
            del self._times[:old], self._values[:old]

    def _note(self, stand: Stand) -> None:
        last = self.stands[-1] if self.stands else None
        is_same = last and stand.began <= last.until and last.has_arrived >= stand.has_arrived
        if last and is_same and abs(stand.level - last.level) <= self.tolerance / 2:
            last.level, last.until = stand.level, stand.until
        else:
            self.stands.append(stand)

    def _settled(self, changes_a_second: float) -> Stand | None:
        times, values, now = self._times, self._values, self._times[-1]
        if len(times) < _FLAT_SAMPLES:
            return None
        scatter = max(5 * self.noise, self.tolerance / 2)
        recent = values[min(bisect_left(times, now - FLAT_S), len(times) - _FLAT_SAMPLES) :]
        level = fmean(recent)
        if max(recent) - level > scatter or level - min(recent) > scatter:
            return None
        close_since, self.lag_s, has_arrived = self._approach(level)
        needed_samples = (self.noise / (_STANDARD_ERROR * self.tolerance)) ** 2
        # Twice, because the level is taken from the later half of the flat time.
        for_noise_s = 2 * needed_samples / changes_a_second if self.noise else 0
        flat_s = max(FLAT_S, _TIME_CONSTANTS * self.lag_s, for_noise_s)
        first = min(bisect_left(times, now - flat_s) - 1, len(times) - _FLAT_SAMPLES)
        if first < 0 or times[first] < max(close_since, self._broken_at):
            return None
        middle = (first + len(times)) // 2
        earlier, later = fmean(values[first:middle]), fmean(values[middle:])
        if abs(later - earlier) > self._most_drift(flat_s, changes_a_second):
            return None
        return Stand(later, times[first], now, now, has_arrived)

    def _most_drift(self, flat_s: float, changes_a_second: float) -> float:
        """How much the two halves of the flat time may differ."""
        harmless = (flat_s / 2) * (self.tolerance / 2) / SLOWEST_S
        by_chance = 3 * self.noise * 2 / math.sqrt(flat_s * changes_a_second) if self.noise else 0
        return min(self.tolerance / 4, max(harmless, by_chance))

    def _approach(self, level: float) -> tuple[float, float, bool]:
        """How the signal came to this level.

        That is since when it has been close, its time constant, and whether it came from afar.
        """
        times, values = self._times, self._values
        close = max(_CLOSE * self.width, 3 * self.noise)
        away = max(AWAY * self.width, 2 * close)
        last_outside, in_a_row = -1, 0
        for index in range(len(values) - 1, -1, -1):
            distance = abs(values[index] - level)
            # Noise puts single samples outside, so it takes three in a row.
            in_a_row = in_a_row + 1 if distance > close else 0
            if last_outside < 0 and (in_a_row == 3 or distance > away):
                last_outside = index + in_a_row - 1
            if distance > away:
                break
        has_arrived = distance > away or self._was_invalid
        if last_outside < 0:
            return times[0], 0.0, has_arrived
        close_since = times[min(last_outside + 1, len(times) - 1)]
        if not has_arrived:
            return close_since, 0.0, False
        shrank_by = max(math.log(max(min(distance, away), close) / close), 0.5)
        return close_since, (times[last_outside] - times[index]) / shrank_by, True


def _goes_one_way(values: list[float]) -> bool:
    """Whether the latest samples are mostly a ramp. Its steps are as large as noise."""
    latest = values[-_NOISE_SAMPLES:]
    whole_way = sum(abs(new - old) for old, new in pairwise(latest))
    return abs(latest[-1] - latest[0]) > whole_way / 2


def _noise_of(times: list[float], values: list[float]) -> tuple[float, float]:
    """The standard deviation of the latest samples' noise, and how often they get a new value.

    A digital transmitter repeats its value, and its repeats tell nothing new.
    """
    latest = values[-_NOISE_SAMPLES:]
    changes = [abs(new - old) for old, new in pairwise(latest) if new != old]
    took_s = times[-1] - times[-len(latest)]
    if len(changes) < _NOISE_CHANGES or not took_s:
        return 0.0, 0.0
    return median(changes) / _MEDIAN_DIFFERENCE, len(changes) / took_s
