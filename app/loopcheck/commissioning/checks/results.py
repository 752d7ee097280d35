"""Entering results in the site. No result is ever erased."""

from loopcheck.commissioning.checks.points import SitePoint, point_at
from loopcheck.commissioning.checks.trial import Verdict
from loopcheck.commissioning.job import Job
from loopcheck.commissioning.site import Check
from loopcheck.errors import InputError
from loopcheck.i18n import _


def has_measured_failure(point: SitePoint) -> bool:
    """Whether the last time that Loopcheck judged this channel, it failed."""
    for check in reversed(point.record.attempts(point.channel.name)):
        if check.method in ("contact", "signal") or check.measurements:
            return check.result == "fail" and point.record.was_checked_in(check)
    return False


def enter(
    job: Job, point: SitePoint, verdict: Verdict, by: str, note: str, unwatched: int
) -> Check:
    record, note = job.update_record(point.module), note.strip()
    watched = verdict.method in ("contact", "signal")
    override = verdict.result == "pass" and not watched and has_measured_failure(point)
    if override and not note:
        raise InputError(
            _("It failed when it was measured. To pass it, give the reason as a note.")
        )
    check = Check(
        result=verdict.result,
        by=by,
        method=verdict.method,
        fault=verdict.fault,
        others=[point_at(job, place).as_other() for place in verdict.others],
        override=override,
        unwatched=unwatched * watched,
        note=note,
        readings=verdict.readings,
        unit=verdict.unit,
        tolerance=verdict.tolerance,
        serial=record.serial,
        mac=record.mac,
        simulated=record.simulated,
    )
    record.add_check(point.channel.name, check)
    return check


def swap_tags(first: SitePoint, second: SitePoint) -> None:
    """Give each of two channels the other's tag. Both are then untested."""
    tags = [point.record.tags.pop(point.channel.name, None) for point in (first, second)]
    for point, tag in zip((second, first), tags, strict=True):
        point.record.retire_check(point.channel.name)
        if tag:
            point.record.tags[point.channel.name] = tag
