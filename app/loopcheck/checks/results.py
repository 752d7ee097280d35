"""Entering results in the site. No result is ever erased."""

from collections.abc import Iterator, Sequence
from itertools import islice

from loopcheck.checks.analog import SignalTrial
from loopcheck.checks.digital import StrokeTrial
from loopcheck.checks.driving import OutputTrial
from loopcheck.checks.rules.judgement import Verdict
from loopcheck.checks.rules.loops import Spot
from loopcheck.checks.trial import Trace, Trial
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles.calibrated import calibration_points
from loopcheck.site.attempts import Asked, Change, Check, Facts, OtherPoint, Result, trace_text
from loopcheck.site.counting import Lapse
from loopcheck.site.job import Job
from loopcheck.site.points import SitePoint

#: A stored trace has at most so many points, and begins so many seconds before the first move.
_TRACE_POINTS, _LEAD_S = 60, 2.0
_MOST_NAMED = 50


class NeedsReason(InputError):
    """A pass over a measured failure was refused, because no reason was given."""


class NeverDriven(InputError):
    """A pass for an output that was not driven was refused, until the user confirms it."""


def measured_failure(point: SitePoint) -> Check | None:
    """The last attempt in which Loopcheck itself judged this channel, if that was a failure."""
    record, channel = point.record, point.channel.name
    standing = [check for check in record.standing_checks(channel) if check.result == "fail"]
    for check in [*standing, *reversed(record.attempts(channel))]:
        if check.was_measured:
            is_own = record.lapse_of(channel, check) is not Lapse.OTHER_MODULE
            return check if check.result == "fail" and is_own else None
    return None


def from_verdict(trial: Trial, verdict: Verdict) -> Check:
    """The attempt that a verdict of the rules amounts to."""
    is_feedback = isinstance(trial, OutputTrial) and verdict.spot not in trial.own_spots
    is_watched = verdict.fault != "range" and (is_feedback or not isinstance(trial, OutputTrial))
    unwatched = trial.unwatched(verdict) if is_watched else []
    others = filter(None, map(trial.point_of, verdict.others[:_MOST_NAMED]))
    loop = trial.loop if isinstance(trial, SignalTrial | OutputTrial) and not is_feedback else None
    trace = _from_first_move(trial, verdict.spot)
    asks = trial.evidence.asks[-_MOST_NAMED:]
    start = asks[0].at if asks else 0
    if trace:
        start = trace[0][0]
    facts = verdict.facts.model_copy()
    facts.trace = trace_text((time - start, value) for time, value in thinned(trace, _TRACE_POINTS))
    facts.unwatched = [module.title for module in unwatched[:5]]
    facts.asked = [
        Asked(
            task=ask.task,
            at_s=round(at - start, 2),
            value=ask.value if ask.task in ("apply", "drive") else None,
        )
        for at, ask in asks
    ]
    return Check(
        result="fail" if verdict.fault else "pass",
        method="feedback" if is_feedback else trial.method,
        fault=verdict.fault,
        others=[other.as_other() for other in others],
        unwatched=len(unwatched),
        readings=list(verdict.readings),
        unit=loop.unit if loop else "",
        tolerance=loop.tolerance if loop else None,
        facts=facts,
        by_phone=trial.by_phone,
    )


def by_hand(point: SitePoint, result: Result, *, is_sure: bool) -> Check:
    """The user's own verdict, with nothing measured or driven."""
    if result == "pass" and not point.channel.terminal.is_input and not is_sure:
        raise NeverDriven(
            _(
                "This output has not been seen to move. A pass proves nothing, and "
                "becomes an open point."
            )
        )
    return Check(
        result=result, method="manual", facts=Facts(not_proved=["wire"] if result == "pass" else [])
    )


def enter(job: Job, point: SitePoint, check: Check, by: str, note: str = "") -> Check:
    record = job.update_record(point.module)
    check.note = note.strip()
    is_proved = check.was_measured and not (check.facts and "accuracy" in check.facts.not_proved)
    check.override = check.result == "pass" and not is_proved and bool(measured_failure(point))
    if check.override and not check.note:
        raise NeedsReason(
            _("It failed when it was measured. To pass it, give the reason as a note.")
        )
    check.by, check.tag = by, point.tag.tag
    check.serial, check.mac, check.simulated = record.serial, record.mac, record.simulated
    rests_on = _settings_of_reading(point) if check.result == "pass" and check.readings else []
    record.add_check(point.channel.name, check, rests_on)
    return check


def _settings_of_reading(point: SitePoint) -> list[str]:
    """The points that decide what an analog channel reads: its range and its calibration."""
    channel = point.channel
    range_from = channel.signal.range_from if channel.signal else None
    range_point = point.module.profile.sibling(range_from, channel.number)
    return calibration_points(channel) + ([range_point.name] if range_point else [])


def _from_first_move(trial: Trial, spot: Spot) -> Trace:
    """An input's trace, without the minutes during which the technician was on the way.

    The traces of a valve's two switches begin together, so that they can be compared.
    """
    trace = trial.trace(spot)
    if all(value is None for _time, value in trace):
        return trace[-2:]
    spots = trial.own_spots if isinstance(trial, StrokeTrial) else {spot}
    moves = [time for one in spots for time in islice(_moves(trial.trace(one)), 1)]
    start = min(moves, default=trace[-1][0]) - _LEAD_S
    later = [point for point in trace if point[0] >= start]
    earlier = trace[: len(trace) - len(later)]
    return [(start, earlier[-1][1]), *later] if earlier else later


def _moves(trace: Trace) -> Iterator[float]:
    """The times at which a trace is clearly away from its first value."""
    if values := [value for _time, value in trace if value is not None]:
        clearly = (max(values) - min(values)) / 20
        for time, value in trace:
            if value is None or abs(value - values[0]) > clearly:
                yield time


def thinned(trace: Sequence[tuple[float, float | None]], most: int) -> Trace:
    """At most so many points, among them the highest and the lowest of each stretch of time."""
    if len(trace) <= most:
        return list(trace)
    size, kept = -(-len(trace) // (most // 2 - 1)), {0, len(trace) - 1}
    for start in range(0, len(trace), size):
        stretch = range(start, min(start + size, len(trace)))
        levels = {index: value for index in stretch if (value := trace[index][1]) is not None}
        gaps = [index for index in stretch if index not in levels]
        kept.add(gaps[0] if gaps else min(levels, key=levels.__getitem__))
        if levels:
            kept.add(max(levels, key=levels.__getitem__))
    return [trace[index] for index in sorted(kept)]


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
