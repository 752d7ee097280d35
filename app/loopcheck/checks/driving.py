"""An output is driven, judged by the user, and put back to what was read just before."""

import asyncio
from collections.abc import Awaitable, Callable

from loopcheck import clock
from loopcheck.checks import pairing
from loopcheck.checks.activity import Activity
from loopcheck.checks.analog import transmitter_of
from loopcheck.checks.rules import output
from loopcheck.checks.rules.evidence import Asking, Evidence
from loopcheck.checks.rules.judgement import Ask, Judgement, Verdict, decided
from loopcheck.checks.rules.loops import Transmitter
from loopcheck.checks.rules.settling import AWAY
from loopcheck.checks.trial import Options, Trial, contact_of, spot_of
from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import _
from loopcheck.modules import channels
from loopcheck.modules.module import Module
from loopcheck.modules.outcomes import Status
from loopcheck.modules.writer import LOOK_AGAIN_S, put_back, require_live, write
from loopcheck.profiles import codec
from loopcheck.profiles.schema import Point, Value
from loopcheck.profiles.signals import rescale
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.attempts import Facts
from loopcheck.site.job import Job
from loopcheck.site.points import SitePoint

#: After the output is back, its feedback has this long to follow.
_FEEDBACK_S = 15.0


class OutputTrial(Trial):
    method = "driven"
    kinds = (Terminal.DI, Terminal.AI)

    def __init__(
        self, job: Job, activity: Activity, point: SitePoint, evidence: Evidence, options: Options
    ) -> None:
        super().__init__(job, activity, [point], evidence)
        self._options = options
        #: Whether the output may need putting back.
        self.is_driven = False
        #: Whether the output has been seen where a drive has put it.
        self.was_driven = False
        #: Whether a drive has taken it away from where it was found.
        self.has_moved = False
        self._found_at: float | None = None
        #: Whether another master has changed the output since it was last driven.
        self.is_taken_over = False
        #: Where an analog output was last driven to, in percent.
        self.percent: float | None = None
        #: What the user's meter showed, by the signal to which the output was driven.
        self.meter: dict[float, float] = {}
        #: When the user passed the output. Its feedback is awaited from then.
        self.passed_at: float | None = None
        self._ended = False
        self._driving = asyncio.Lock()

    @property
    def is_outdated(self) -> bool:
        return False  # its tag may join a loop while it is driven

    @property
    def loop(self) -> Transmitter | None:
        if not self.point.channel.signal:
            return None
        return transmitter_of(self.point, self.point.analog(), self._options)

    @property
    def answered(self) -> list[SitePoint]:
        points = map(self.point_of, output.answered(self.evidence))
        return [point for point in points if point]

    @property
    def feedbacks(self) -> list[SitePoint]:
        """The inputs of its own loop that have answered."""
        answered = [point.place for point in self.answered]
        own = pairing.feedbacks_of(self._job, self.point) if answered else []
        return [point for point in own if point.place in answered]

    def points_to_read(self) -> dict[Module, tuple[Point, ...]]:
        module = self.point.module
        return {module: tuple(module.profile.points_of(self.point.channel))}

    def on_read(self, module: Module, began: float | None) -> None:
        if began is not None and not self._driving.locked():
            self._look_at_output()

    def _look_at_output(self) -> None:
        switched, name = self.point.module.gate.switched, self.point.channel.point.name
        self.point.module.note_outputs()
        if not self.is_driven or not self.evidence.asks:
            return
        if name in switched.taken_over:
            self.is_taken_over = True
            self.is_driven = self.was_driven = self.has_moved = False
        elif switched.is_driven(name) and switched.was_written(name) and not self.was_driven:
            wanted = self.evidence.asks[-1].ask.value
            is_there = self._is_about_there() if self.loop else self.point.sample().value == wanted
            if is_there:
                self._note_driven()

    def _judge(self) -> Judgement:
        if self.passed_at is None:
            return Judgement(ask=self.evidence.ask)
        contacts = [contact_of(point) for point in self.feedbacks]
        found = output.judge_feedback(spot_of(self.point), contacts, self.evidence, self.passed_at)
        return decided(found) if found else Judgement(ask=self.evidence.ask)

    @property
    def is_feedback_overdue(self) -> bool:
        return self.passed_at is not None and clock.now() - self.passed_at > _FEEDBACK_S

    def verdict(self) -> Verdict:
        """What the drive has shown. The user's word is not in it."""
        others, loop = tuple(spot_of(point) for point in self.answered), self.loop
        if loop and self.meter:
            found = output.judge_meter(loop, self.meter)
            return Verdict(
                found.spot, found.fault, () if found.fault else others, found.facts, found.readings
            )
        facts = Facts(proved=["wire"], not_proved=["accuracy"] if loop else [])
        return Verdict(spot_of(self.point), others=others, facts=facts)

    def give_up(self) -> Verdict | None:
        found = self.verdict()
        return found if found.fault and self.passed_at is None else None

    def note_meter(self, text: str) -> None:
        """Note what the meter shows where the output is now."""
        ask, loop = self.evidence.ask, self.loop
        assert ask and ask.value is not None and loop
        number = codec.plain(text).removesuffix(codec.plain(loop.unit))
        self.meter[ask.value] = float(codec.parse_number(number))

    async def drive(self, percent: float, store: Callable[[], Awaitable[None]]) -> None:
        """Switch a relay over, or take an analog output to a share of its range.

        The site is stored first, so that the switched output is on record even after a crash.
        """
        module, channel = self.point.module, self.point.channel
        module.gate.require_open()
        async with self._driving:
            require_live(module)
            await self._read_output()
            now = module.gate.switched.present_value(channel.point.name, self._value_read())
            wanted = self._signal_at(percent) if channel.signal else not now
            planned = await channels.as_points(module, {channel.name: wanted})
            if self._ended:
                return
            if not module.gate.switched.is_driven(channel.point.name):
                self._require_way_back(now)
                self._found_at = self.point.analog().signal if channel.signal else None
            module.gate.switched.plan_drive(channel.point.name, now, planned[channel.point.name])
            self.is_driven, self.is_taken_over = True, False
            await store()
            if self._ended:
                return
            ask = Ask("drive", float(wanted), step=len(self.evidence.asks))
            self.evidence.asks.append(Asking(clock.now(), ask))
            self.was_driven = False  # until the output is seen to be there
            [outcome, *_more] = await write(module, {channel.name: wanted}, click=True)
            if outcome.status is Status.FAILED:
                self.evidence.asks.pop()
            else:
                self.percent = percent
            if outcome.ok:
                self._note_driven()
            elif outcome.status is not Status.DIFFERS:  # that may yet show, and the view says so
                raise ModuleError(f"{channel.name}: {outcome.remark}")

    def _note_driven(self) -> None:
        loop, wanted = self.loop, self.evidence.asks[-1].ask.value
        self.was_driven = True
        if loop and wanted is not None and self._found_at is not None:
            self.has_moved |= abs(wanted - self._found_at) > AWAY * loop.width
        else:
            self.has_moved = True

    def _is_about_there(self) -> bool:
        """Whether an analog output reads as driven, but for the module's rounding."""
        loop, wanted = self.loop, self.evidence.asks[-1].ask.value
        signal = self.point.analog().signal if loop else None
        if not loop or signal is None or wanted is None:
            return False
        return abs(signal - wanted) <= loop.tolerance

    @property
    def is_unseen(self) -> bool:
        """Whether a drive has been written, and the output does not show it."""
        is_written = self.is_driven and bool(self.evidence.asks) and not self._driving.locked()
        return is_written and not self.was_driven

    async def _read_output(self) -> None:
        """Read the output, and go on reading while a write from before this check may yet show."""
        module, channel = self.point.module, self.point.channel
        switched, name = module.gate.switched, channel.point.name
        while True:
            must_wait = switched.may_be_behind(name) and not switched.is_driven(name)
            await module.read([point.name for point in module.profile.points_of(channel)])
            self._look_at_output()
            if self._ended or not must_wait:
                return
            await asyncio.sleep(LOOK_AGAIN_S)

    def _value_read(self) -> Value:
        module, name = self.point.module, self.point.channel.point.name
        value: Value | None = module.value(name)
        if value is None:
            raise ModuleError(module.sample(name).reason)
        return value

    def _signal_at(self, percent: float) -> float:
        if problem := self.point.range_problem():
            raise InputError(problem)
        if not (loop := self.loop) or not self.point.analog().span:
            raise InputError(_("Its range is not known. See the module's Test tab."))
        return round(rescale(percent, (0, 100), loop.span), 6)

    def _require_way_back(self, value: Value) -> None:
        try:
            codec.parse(self.point.channel.point.group, value)
        except InputError:
            message = _(
                "Nothing was driven. The output is at {value}, which is outside the range that "
                "Loopcheck can write, so there would be no way back. Have its PLC set it to a "
                "value in its range, or set one on the module's Test tab."
            )
            raise InputError(
                message.format(value=self.point.texts(self.point.sample())[0])
            ) from None

    def end(self) -> None:
        """Let no drive begin from now on."""
        self._ended = True

    async def put_back(self) -> None:
        """If this fails, the gate remembers the output, and the user is asked later."""
        async with self._driving:  # a write that has begun would otherwise land afterwards
            if self.is_driven:
                self.is_driven = False
                module, name = self.point.module, self.point.channel.point.name
                try:
                    if module.gate.switched.is_driven(name):
                        await put_back(module, [name])
                finally:
                    module.gate.switched.end_drive(name)
