"""Judging a module's records: which results count, and which channels have none."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

from loopcheck.checks import wording
from loopcheck.handover.report.tables import Cell, Ink
from loopcheck.i18n import N_, _
from loopcheck.profiles.schema import Profile
from loopcheck.site.attempts import Check
from loopcheck.site.counting import Lapse
from loopcheck.site.record import Calibration, SiteModule
from loopcheck.site.scaling import range_problem
from loopcheck.site.tags import NO_TAG, Tag

Outcome: TypeAlias = Literal["pass", "fail", "skipped", "untested", "replaced", "spare"]
#: How the first page counts a loop.
Standing: TypeAlias = Literal["in full", "in part", "failed", "not proved"]

_WORDS: dict[Outcome, tuple[str, Ink]] = {
    "pass": (N_("Pass"), Ink.GOOD),
    "fail": (N_("Fail"), Ink.BAD),
    "skipped": (N_("Skipped"), Ink.OPEN),
    "untested": (N_("Untested"), Ink.OPEN),
    "replaced": (N_("Module replaced"), Ink.OPEN),
    "spare": (N_("Spare"), Ink.QUIET),
}
_CHANNEL = re.compile(r"([A-Z]*)(0|[1-9][0-9]{0,5})")


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    simulated: bool = False
    override: bool = False
    #: The user gave it with nothing measured or driven.
    by_hand: bool = False

    @classmethod
    def of_check(cls, check: Check, module: SiteModule) -> "Verdict":
        simulated = check.simulated or module.simulated
        return cls(check.result, simulated, check.override, check.method == "manual")

    @classmethod
    def of_error(cls, error: float, limit: float, *, simulated: bool) -> "Verdict":
        """The verdict on one reading. An error that equals the limit is within it."""
        return cls("pass" if round(abs(error), 9) <= limit else "fail", simulated)

    @property
    def cell(self) -> Cell:
        word, tone = (N_("Pass (override)"), Ink.OPEN) if self.override else _WORDS[self.outcome]
        if tone is Ink.GOOD and (self.by_hand or self.simulated):
            tone = Ink.OPEN
        if not self.simulated:
            return Cell(_(word), tone)
        text = _("{result} (simulated)").format(result=_(word))
        return Cell(text, tone)


@dataclass(frozen=True)
class ChannelResult:
    name: str
    tag: Tag
    #: None also where the only check was of a module that has since been replaced.
    check: Check | None
    verdict: Verdict

    @cached_property
    def standing(self) -> Standing | None:
        """None for a spare channel."""
        verdict = self.verdict
        if verdict.outcome == "spare":
            return None
        if verdict.outcome == "fail":
            return "failed"
        if not self.check or verdict != Verdict("pass"):
            return "not proved"
        return "in part" if wording.not_proved(self.check, self.name) else "in full"


class InstrumentUse(NamedTuple):
    """A real result that rests on a reference instrument."""

    channel: str
    instrument: str
    day: date
    tolerance_percent: float | None


@dataclass(frozen=True)
class CalibrationResult:
    run: Calibration
    verdict: Verdict


class ModuleResults:
    def __init__(self, number: int, module: SiteModule, profile: Profile | None) -> None:
        #: The module's number in the report, which tells apart modules of the same name.
        self.number = number
        self.module = module
        self.profile = profile
        self.title = module.title or _("Unnamed module")
        #: The title, with the number if another module has the same.
        self.distinct_title = self.title
        known = profile.channels if profile else {}
        others = sorted({*module.tags, *module.all_attempts} - {*known}, key=split_channel)
        others = [name for name in others if name in module.tags or module.current_check(name)]
        self.channels = [self._channel(name) for name in (*known, *others)]
        runs = sorted(module.calibrations, key=lambda run: (split_channel(run.channel), run.time))
        self.calibrations = [self._calibration(run) for run in runs]

    def tag_of(self, channel: str) -> Tag:
        return self.module.tags.get(channel, NO_TAG)

    def name_of(self, channel: str) -> str:
        return self.tag_of(channel).tag or f"{self.distinct_title} {channel}"

    def terminal_of(self, channel: str) -> str:
        """Where a channel's wire ends in the field: junction box, terminal and cable."""
        tag = self.tag_of(channel)
        terminal = " ".join(filter(None, (tag.junction_box, tag.terminal)))
        cable = _("cable {name}").format(name=tag.cable) if tag.cable else ""
        return " · ".join(filter(None, (terminal, cable)))

    def instrument_uses(self) -> Iterator[InstrumentUse]:
        """The passes with readings. A failed or simulated result is an open point anyway."""
        for channel in self.channels:
            check = channel.check
            if check and check.measured[0] and channel.verdict == Verdict("pass"):
                day = check.time.date()
                yield InstrumentUse(channel.name, check.instrument, day, check.tolerance_percent)
        for result in self.latest_calibrations:
            if result.verdict == Verdict("pass"):
                run = result.run
                yield InstrumentUse(
                    run.channel, run.instrument, run.time.date(), run.tolerance_percent
                )

    @property
    def simulated_channels(self) -> list[str]:
        """The channels whose check or latest calibration was made on a simulator."""
        names = {channel.name for channel in self.channels if channel.verdict.simulated}
        names.update(one.run.channel for one in self.latest_calibrations if one.verdict.simulated)
        return sorted(names, key=split_channel)

    @cached_property
    def latest_calibrations(self) -> list[CalibrationResult]:
        """The latest calibration of each channel. A simulated run never hides a real one."""
        ranked = sorted(
            self.calibrations,
            key=lambda c: (c.verdict.outcome != "replaced", not c.verdict.simulated),
        )
        latest = {result.run.channel: result for result in ranked}
        return [latest[name] for name in sorted(latest, key=split_channel)]

    @property
    def simulated(self) -> bool:
        verdicts = [one.verdict for one in self.channels] + [
            one.verdict for one in self.calibrations
        ]
        return self.module.simulated or any(verdict.simulated for verdict in verdicts)

    @property
    def was_connected(self) -> bool:
        """Whether the site holds anything that only the module itself can have told."""
        module = self.module
        told = (module.serial, module.version, module.mac, module.settings, module.calibrations)
        return (
            module.answered
            or any(told)
            or any(channel.verdict.outcome == "pass" for channel in self.channels)
        )

    def was_replaced(self, channel: str) -> bool:
        """Whether a channel's last attempt was made on a module that has since been replaced."""
        attempts = self.module.attempts(channel)
        return bool(attempts) and self.module.lapse_of(channel, attempts[-1]) is Lapse.OTHER_MODULE

    def range_problem(self, name: str) -> str:
        module, profile = self.module, self.profile
        if not profile or name not in profile.channels or name not in module.tags:
            return ""
        settings, told = module.settings | module.changed, module.ranges.get(name)
        return range_problem(profile, settings, profile.channels[name], module.tags[name], told)

    def _channel(self, name: str) -> ChannelResult:
        verdict = Verdict("spare" if self.module.is_unchecked_spare(name) else "untested")
        if check := self.module.current_check(name):
            verdict = Verdict.of_check(check, self.module)
            if _passed_by_wider_tolerance(check, self.tag_of(name)):
                verdict = replace(verdict, override=True)
        return ChannelResult(name, self.tag_of(name), check, verdict)

    def _calibration(self, run: Calibration) -> CalibrationResult:
        outcome: Outcome = "pass" if run.passed else "fail"
        if run.replaced or run.serial != self.module.serial:
            outcome = "replaced"
        return CalibrationResult(run, Verdict(outcome, run.simulated or self.module.simulated))


def _passed_by_wider_tolerance(check: Check, tag: Tag) -> bool:
    """Whether a pass has a reading that its tag's own tolerance would have failed."""
    used = check.tolerance_percent
    if check.result != "pass" or not (used and check.tolerance and tag.tolerance):
        return False
    limit = check.tolerance * tag.tolerance / used
    return any(abs(one.measured - one.reference) > limit + 1e-9 for one in check.readings)


def split_channel(name: str) -> tuple[str, int]:
    """`AI10` as terminal and number, which sorts after `AI9`. Any other name has the number 0."""
    found = _CHANNEL.fullmatch(name)
    return (found[1], int(found[2])) if found else (name, 0)


def fold(names: Sequence[str]) -> str:
    """Channel names with their runs folded: `DI1–DI4, AI2`."""
    runs: list[list[str]] = []
    for name in names:
        terminal, number = split_channel(name)
        if runs and number and runs[-1][-1] == f"{terminal}{number - 1}":
            runs[-1].append(name)
        else:
            runs.append([name])
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else run[0] for run in runs)
