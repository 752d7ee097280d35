"""The record of one loop: where it is wired, and what was asked and read, by whom and with what."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from loopcheck.handover.report.results import ChannelResult, ModuleResults
from loopcheck.i18n import N_, _
from loopcheck.site.attempts import Asked, Check, CheckReading, Task

_TASKS: dict[Task, str] = {
    "rest": N_("leave at rest"),
    "operate": N_("operate"),
    "release": N_("release"),
    "apply": N_("apply {value}"),
    "sweep": N_("apply the test points in any order"),
    "break": N_("open the loop"),
    "open": N_("open the valve"),
    "close": N_("close the valve"),
    "pulse": N_("give pulses"),
    "drive": N_("drive to {value}"),
}


@dataclass(frozen=True)
class Member:
    """One channel of a loop."""

    results: ModuleResults
    channel: ChannelResult

    @property
    def stages(self) -> list[tuple[str, Check]]:
        """The attempt as found and the one as left. A loop that was checked once has one."""
        left, module, name = self.channel.check, self.results.module, self.channel.name
        if not left:
            return []
        attempts = module.attempts(name)
        for found in attempts[: attempts.index(left)]:
            is_real = not found.mistaken and found.simulated == left.simulated
            if is_real and found.result != "skipped" and module.fits(name, found):
                return [(_("As found"), found), (_("As left"), left)]
        if any(run.channel == name and run.time <= left.time for run in module.calibrations):
            return [(_("As left"), left)]  # its calibration says how it was found
        return [(_("As found and left"), left)]


@dataclass(frozen=True)
class Loop:
    name: str
    members: list[Member]


def loops_of(modules: list[ModuleResults]) -> list[Loop]:
    """The loops that have a result. Tags that name the same loop are in one record."""
    loops: dict[object, Loop] = {}
    for results in modules:
        for channel in results.channels:
            key = channel.tag.loop.casefold() or (results.number, channel.name)
            name = channel.tag.loop or results.name_of(channel.name)
            loops.setdefault(key, Loop(name, [])).members.append(Member(results, channel))
    return [loop for loop in loops.values() if any(one.channel.check for one in loop.members)]


def error_percent(check: Check, reading: CheckReading) -> float | None:
    """A reading's error in percent of the tested span. None if that span was not recorded."""
    span = check.facts.span if check.facts else None
    if not span or span[0] == span[1]:
        return None
    return 100 * (reading.measured - reading.reference) / abs(span[1] - span[0])


def asked_text(check: Check) -> str:
    steps = (text for text, _same in groupby(_steps(check)))
    return " → ".join(steps)


def _steps(check: Check) -> Iterator[str]:
    for asked in check.facts.asked if check.facts else ():
        yield _(_TASKS[asked.task]).format(value=_value_text(asked, check.unit))


def _value_text(asked: Asked, unit: str) -> str:
    if unit:
        return f"{asked.value or 0:g} {unit}"
    return _("On|contact") if asked.value else _("Off|contact")
