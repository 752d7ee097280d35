"""Entering results in the site. No result is ever erased."""

from loopcheck.checks.trial import Verdict
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.site.attempts import Change, Check, OtherPoint
from loopcheck.site.counting import Lapse
from loopcheck.site.job import Job
from loopcheck.site.points import SitePoint, point_at


def measured_failure(point: SitePoint) -> Check | None:
    """The last check in which Loopcheck itself judged this channel, if that was a failure."""
    for check in reversed(point.record.attempts(point.channel.name)):
        if check.was_measured:
            is_own = point.record.lapse_of(point.channel.name, check) is not Lapse.OTHER_MODULE
            return check if check.result == "fail" and is_own else None
    return None


def enter(
    job: Job, point: SitePoint, verdict: Verdict, by: str, note: str, unwatched: int
) -> Check:
    record, note = job.update_record(point.module), note.strip()
    watched = verdict.method in ("contact", "signal")
    override = verdict.result == "pass" and not watched and bool(measured_failure(point))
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
        unwatched=unwatched if watched and verdict.fault != "range" else 0,
        tag=point.tag.tag,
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
    origins = [_origin(point) for point in (first, second)]
    tags = [point.record.tags.get(point.channel.name) for point in (first, second)]
    for point, tag, origin in zip((second, first), tags, origins, strict=True):
        record, channel = point.record, point.channel.name
        record.moved.pop(channel, None)
        record.set_tag(channel, tag)
        record.changes.append(Change(kind="tag", channels=[channel]))
        if origin.tag and (origin.module, origin.channel) != (point.module.title, channel):
            record.moved[channel] = origin


def _origin(point: SitePoint) -> OtherPoint:
    """Where a point's tag was before any swap."""
    return point.record.origin_of(point.channel.name) or point.as_other()
