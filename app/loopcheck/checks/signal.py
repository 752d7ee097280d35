"""An analog input passes if it reads right at each test point, and no other input follows it."""

from collections import deque
from statistics import fmean

from loopcheck import clock
from loopcheck.checks.activity import Activity
from loopcheck.checks.trial import Trial, Verdict
from loopcheck.i18n import _
from loopcheck.modules.channels import analog_of
from loopcheck.profiles.analog import LIVE_ZERO, Analog
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.attempts import CheckReading, Fault, Result
from loopcheck.site.points import Place, SitePoint

#: The default tolerance, in percent of span.
TOLERANCE = 0.5
#: A reading counts once it has been steady for this long, and for this many samples.
STEADY_S = 0.5
_STEADY_SAMPLES = 3
#: A steady signal within this share of the span of a test point is taken to be that point.
_NEAR = 0.07
#: A failing verdict waits this long, since the user may still be adjusting the source.
TRIM_S = 2.0
#: A signal that stays away from every test point for this long is far off.
FAR_OFF_S = 5.0
#: Another input follows the tested one if it moves within this time of it.
_TOGETHER_S = 1.5


def points_across(span: tuple[float, float], count: int) -> list[float]:
    low, high = span
    return [round(low + (high - low) * step / (count - 1), 6) for step in range(count)]


class SignalTrial(Trial):
    rivals = (Terminal.AI,)

    def __init__(
        self,
        point: SitePoint,
        activity: Activity,
        begins_at: float,
        ignored: set[Place],
        count: int = 3,
        tolerance_percent: float = TOLERANCE,
    ) -> None:
        super().__init__(point, activity, begins_at, ignored)
        self._count, self._share = count, tolerance_percent / 100
        #: The signals to apply, and what was read at each so far.
        self.references: list[float] = []
        self.measured: dict[float, float] = {}
        self.unit, self.tolerance = "", 0.0
        self._setup: object = None
        self._start_again()

    def _start_again(self) -> None:
        self.measured.clear()
        self._window: deque[tuple[float, float]] = deque()
        #: The signal at the beginning. It counts as a test point only after the loop has left it.
        self._resting: float | None = None
        self._has_left = False
        self._levels: list[float] = []
        self._level_since = 0.0
        #: For each restless input, the steady signals at which it has read the same as this one.
        self._alike: dict[Place, set[int]] = {}

    @property
    def instruction(self) -> str:
        if not self.references:
            return _("Waiting for a reading.")
        signals = ", ".join(f"{one:g}" for one in self.references if one not in self.measured)
        if not signals:
            return _("Hold it.")
        return _("Apply {signals} {unit}, in any order.").format(signals=signals, unit=self.unit)

    def on_own_move(self) -> None:
        if self.has_begun:
            self.moves.append(clock.now())

    def _span(self, analog: Analog) -> tuple[float, float] | None:
        tag, signal = self.point.tag, self.point.channel.signal
        if tag.ends and (analog.is_temperature or not analog.scaling_span):
            return min(tag.ends), max(tag.ends)
        if analog.unit == "mA" and not tag.signal and not (signal and signal.value):
            # Most transmitters on a 0-20 mA input are 4-20 mA. Assume that, until the user applies
            # about 10 mA: the middle test point of 0-20 mA.
            zero_based = analog.span == (0, 20) and any(abs(v - 10) < 1 for v in self._levels)
            return analog.span if zero_based or analog.span not in (None, (0, 20)) else LIVE_ZERO
        return analog.span

    def advance(self) -> None:
        point, now = self.point, clock.now()
        if not point.module.sample(point.channel.point.name).is_good:
            self._window.clear()
            return
        analog = point.analog()
        if not (span := self._span(analog)):
            self.hint = (
                _("Give its tag a range, or judge it yourself.") if analog.unit else analog.why_none
            )
            return
        if (setup := (analog.range_name, point.module.identity, point.tag)) != self._setup:
            self._setup = setup
            self._start_again()
        self.references, self.unit = points_across(span, self._count), analog.unit
        width = span[1] - span[0]
        self.tolerance = round(self._share * width, 9)
        if problem := point.range_problem():
            self.hint, self.verdict = problem, self._verdict("range")
        elif (level := self._steady_level(analog, now, width)) is not None and self.has_begun:
            self._take(analog, level, now, width)
        if (
            not self.verdict
            and not self.moves
            and any(len(times) > 1 or now - times[-1] > FAR_OFF_S for times in self.others.values())
        ):
            self.verdict = self.so_far()

    def _steady_level(self, analog: Analog, now: float, width: float) -> float | None:
        if (level := analog.trusted) is None:
            self._window.clear()
            self._has_left, self.hint = self.has_begun, analog.why_none
            return None
        if self._resting is None or not self.has_begun:
            self._resting = level
        self._has_left |= abs(level - self._resting) > max(2 * self.tolerance, 0.01 * width)
        window, noise = self._window, max(self.tolerance / 2, 0.002 * width)
        window.append((now, level))
        while max(v for _t, v in window) - min(v for _t, v in window) > 2 * noise:
            window.popleft()
        while len(window) > _STEADY_SAMPLES and now - window[1][0] >= STEADY_S:
            window.popleft()
        if len(window) < _STEADY_SAMPLES or now - window[0][0] < STEADY_S:
            return None
        if not self._has_left:
            self.hint = _("It rests at {signal}. Move it, and come back to that point later.")
            self.hint = self.hint.format(signal=analog.text(level)) * self._is_near(level, width)
            return None
        return fmean(value for _time, value in window)

    def _is_near(self, level: float, width: float) -> bool:
        return any(abs(level - reference) <= _NEAR * width for reference in self.references)

    def _take(self, analog: Analog, level: float, now: float, width: float) -> None:
        if self._levels and abs(level - self._levels[-1]) <= _NEAR * width / 2:
            self._levels[-1] = level  # keep the latest: the user may be adjusting the source
        else:
            self._levels.append(level)
            self._level_since = now
        for place in self.restless:
            channel = place[0].profile.channels.get(place[1])
            other = analog_of(place[0], channel).measured if channel else None
            if other is not None and abs(other - level) <= _NEAR * width / 2:
                self._alike.setdefault(place, set()).add(
                    round((level - self.references[0]) / width * 4)
                )
        known, self.hint = len(self.measured), ""
        self.measured = {
            reference: round(seen, 4)
            for seen in self._levels
            for reference in self.references
            if abs(seen - reference) <= _NEAR * width
        }
        self.steps += len(self.measured) > known
        held_s = now - self._level_since
        if len(self.measured) == len(self.references):
            failure = self.so_far()
            if not failure or held_s >= TRIM_S:
                self.verdict = failure or self._verdict()
        elif far := self._far_levels():
            if level in far:
                self.hint = _("It reads {signal}, which is no test point.").format(
                    signal=analog.text(level)
                )
            tried_all = len(far) + len(self.measured) >= len(self.references)
            if held_s >= (TRIM_S if tried_all else FAR_OFF_S) and (tried_all or level in far):
                self.verdict = self.so_far()

    def _far_levels(self) -> list[float]:
        """The steady signals that are neither a test point nor a calibrator's step towards one."""
        low, high = self.references[0], self.references[-1]
        steps = points_across((low, high), 5) + [0.0] * (self.unit == "mA")
        return [
            level
            for level in self._levels
            if not self._is_near(level, high - low)
            if all(abs(level - step) > 2 * self.tolerance for step in steps)
        ]

    def _followers(self) -> list[Place]:
        def together(time: float) -> bool:
            return any(abs(time - own) <= _TOGETHER_S for own in self.moves)

        moved = [place for place, times in self.others.items() if sum(map(together, times)) > 1]
        return moved + [place for place, levels in self._alike.items() if len(levels) > 1]

    def so_far(self) -> Verdict | None:
        if self.others and not self.moves:
            return self._verdict("instead", [*self.others])
        if followers := self._followers():
            return self._verdict("also", followers)
        if any(abs(read - wanted) > self.tolerance for wanted, read in self.measured.items()):
            return self._verdict("tolerance")
        if len(self.measured) < len(self.references) and (far := self._far_levels()):
            for level in far:  # each stands for the nearest point that has no reading
                if free := [one for one in self.references if one not in self.measured]:
                    self.measured[min(free, key=lambda one: abs(one - level))] = round(level, 4)
            return self._verdict("far-off")
        return None

    def _verdict(self, fault: Fault | None = None, others: list[Place] | None = None) -> Verdict:
        readings = [CheckReading(reference=r, measured=m) for r, m in sorted(self.measured.items())]
        result: Result = "fail" if fault else "pass"
        return Verdict(result, "signal", fault, others or [], readings, self.unit, self.tolerance)
