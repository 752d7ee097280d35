"""Judging a module's records: which results count, and which channels have none."""

import re
from dataclasses import dataclass
from typing import Literal, TypeAlias

from loopcheck.handover.report.tables import Cell, Ink
from loopcheck.i18n import N_, _
from loopcheck.profiles.schema import Profile
from loopcheck.site.attempts import Check
from loopcheck.site.counting import Lapse
from loopcheck.site.record import Calibration, SiteModule
from loopcheck.site.scaling import range_problem
from loopcheck.site.tags import Tag

Outcome: TypeAlias = Literal["pass", "fail", "skipped", "untested", "replaced", "spare"]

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

    @property
    def cell(self) -> Cell:
        word, tone = (N_("Pass (override)"), Ink.OPEN) if self.override else _WORDS[self.outcome]
        if not self.simulated:
            return Cell(_(word), tone)
        text = _("{result} (simulated)").format(result=_(word))
        return Cell(text, Ink.OPEN if tone is Ink.GOOD else tone)


@dataclass(frozen=True)
class ChannelResult:
    name: str
    tag: Tag
    #: None also where the only check was of a module that has since been replaced.
    check: Check | None
    verdict: Verdict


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
        known = profile.channels if profile else {}
        others = sorted({*module.tags, *module.checks} - {*known}, key=split_channel)
        self.channels = [self._channel(name) for name in (*known, *others)]
        runs = sorted(module.calibrations, key=lambda run: (split_channel(run.channel), run.time))
        self.calibrations = [self._calibration(run) for run in runs]

    @property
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
        records: list[Check | Calibration] = [*self.module.checks.values()]
        records += self.module.calibrations
        return self.module.simulated or any(record.simulated for record in records)

    @property
    def was_connected(self) -> bool:
        """Whether the site holds anything that only the module itself can have told."""
        module = self.module
        told = (module.serial, module.version, module.mac, module.settings, module.calibrations)
        return (
            module.answered
            or any(told)
            or any(check.result == "pass" for check in module.checks.values())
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
            verdict = Verdict(
                check.result, check.simulated or self.module.simulated, check.override
            )
        return ChannelResult(name, self.module.tags.get(name) or Tag(), check, verdict)

    def _calibration(self, run: Calibration) -> CalibrationResult:
        outcome: Outcome = "pass" if run.passed else "fail"
        if run.replaced or run.serial != self.module.serial:
            outcome = "replaced"
        return CalibrationResult(run, Verdict(outcome, run.simulated or self.module.simulated))


def split_channel(name: str) -> tuple[str, int]:
    """`AI10` as terminal and number, which sorts after `AI9`. Any other name has the number 0."""
    found = _CHANNEL.fullmatch(name)
    return (found[1], int(found[2])) if found else (name, 0)


def fold(names: list[str]) -> str:
    """Channel names with their runs folded: `DI1–DI4, AI2`."""
    runs: list[list[str]] = []
    for name in names:
        terminal, number = split_channel(name)
        if runs and number and runs[-1][-1] == f"{terminal}{number - 1}":
            runs[-1].append(name)
        else:
            runs.append([name])
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else run[0] for run in runs)
