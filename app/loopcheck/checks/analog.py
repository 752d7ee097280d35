"""Gathering the evidence of an analog input."""

from loopcheck import clock
from loopcheck.checks import repeating
from loopcheck.checks.activity import Activity
from loopcheck.checks.rules import any_order, in_order
from loopcheck.checks.rules.evidence import Evidence
from loopcheck.checks.rules.judgement import Judgement, Verdict, decided
from loopcheck.checks.rules.loops import Spot, Step, Transmitter
from loopcheck.checks.rules.settling import SignalTrack
from loopcheck.checks.trial import Options, Trace, Trial, spot_of
from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.profiles.analog import LIVE_ZERO, Analog
from loopcheck.profiles.schema import Point
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.attempts import Facts
from loopcheck.site.job import Job
from loopcheck.site.points import SitePoint


def transmitter_of(point: SitePoint, analog: Analog, options: Options) -> Transmitter | None:
    """The loop on an analog channel. None if its span is not known."""
    tag, signal, span = point.tag, point.channel.signal, analog.span
    is_unstated = analog.unit == "mA" and not tag.transmitter and not (signal and signal.value)
    may_start_at_zero = False
    if tag.ends and (analog.is_temperature or not analog.scaling_span):
        span = min(tag.ends), max(tag.ends)
    elif is_unstated and span in (None, (0, 20)) and point.channel.terminal is Terminal.AI:
        # Most transmitters on a 0-20 mA input are 4-20 mA.
        span, may_start_at_zero = LIVE_ZERO, span is not None
    if not span or span[0] == span[1]:
        return None
    has_live_zero = analog.unit in ("mA", "V") and span[0] > 0
    return Transmitter(
        spot_of(point),
        (span[1], span[0]) if tag.is_reversed else span,
        analog.unit,
        options.tolerance_of(point),
        options.analog_points,
        options.in_order,
        options.falls,
        options.breaks and options.in_order and (has_live_zero or analog.is_temperature),
        may_start_at_zero,
    )


class SignalTrial(Trial):
    method = "signal"
    kinds = (Terminal.AI,)

    def __init__(
        self, job: Job, activity: Activity, point: SitePoint, evidence: Evidence, options: Options
    ) -> None:
        super().__init__(job, activity, [point], evidence)
        self._options = repeating.options_for(point, options)
        #: Whether it has more steps than the user chose, because the loop has failed in those.
        self.has_added_steps = self._options != options
        self._rules = in_order if self._options.in_order else any_order
        self._loop: Transmitter | None = None
        self._setup: object = None
        self._has_changed = False
        self._obstacle = ""
        self._interruptions = point.module.interruptions
        #: For each outage, the time of the last sample before it.
        self._gaps: set[float] = set()

    @property
    def loop(self) -> Transmitter | None:
        if self._loop and not self._loop.in_order:
            return any_order.as_applied(self._loop, self.evidence)
        return self._loop

    @property
    def readings(self) -> dict[int, float]:
        """What has been read so far, by step."""
        loop, verdicts = self.loop, self.judgement.verdicts
        if not (loop and verdicts):
            return self.judgement.readings
        found = {Step(one.reference, one.falling): one.measured for one in verdicts[0].readings}
        return {index: found[step] for index, step in enumerate(loop.steps) if step in found}

    @property
    def is_outdated(self) -> bool:
        return self._has_changed or super().is_outdated

    @property
    def obstacle(self) -> str:
        return self._obstacle

    def points_to_read(self) -> dict[Module, tuple[Point, ...]]:
        module = self.point.module
        return {module: tuple(module.profile.points_of(self.point.channel))}

    def on_read(self, module: Module, began: float | None) -> None:
        track, now = self.evidence.signal, clock.now()
        if began is None or module.interruptions != self._interruptions:
            self._interruptions = module.interruptions
            if track:
                track.note_outage(now)
                self._gaps.add(track.samples[-1][0])
            return
        analog = self.point.analog()
        setup = analog.range_name, module.identity
        if not self._loop:
            self._loop, self._setup = transmitter_of(self.point, analog, self._options), setup
        if not self._loop:
            no_range = _("Give its tag a range, or judge it yourself.")
            self._obstacle = no_range if analog.unit else analog.why_none
            return
        self._obstacle, self._has_changed = "", setup != self._setup
        if not track:
            track = self.evidence.signal = SignalTrack(self._loop.width, self._loop.tolerance)
        track.add(now, analog.measured)

    def _judge(self) -> Judgement:
        if not self._loop:
            return Judgement()
        if mismatch := self.point.range_mismatch():
            facts = Facts(ranges=(mismatch.of_module, mismatch.of_tag))
            return decided(Verdict(self._loop.spot, "range", facts=facts))
        found: Judgement = self._rules.judge(self._loop, self.evidence)
        return found

    def give_up(self) -> Verdict | None:
        return self._rules.give_up(self._loop, self.evidence) if self._loop else None

    def trace(self, spot: Spot) -> Trace:
        samples = self.evidence.signal.samples if self.evidence.signal else []
        if not self._gaps:
            return samples
        gaps: Trace = [(time, None) for time in self._gaps if time >= samples[0][0]]
        return sorted(samples + gaps, key=lambda point: point[0])
