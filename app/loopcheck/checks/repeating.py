"""A loop that has failed is checked again with at least the steps that showed the fault."""

from dataclasses import replace

from loopcheck.checks.rules.loops import points_across
from loopcheck.checks.trial import Options
from loopcheck.site.attempts import Check
from loopcheck.site.counting import Lapse
from loopcheck.site.points import SitePoint


def open_failures(point: SitePoint) -> list[Check]:
    """The measured failures of a channel that no measured pass has followed."""
    record, channel = point.record, point.channel.name
    found = [check for check in record.standing_checks(channel) if check.result == "fail"]
    for check in reversed(record.attempts(channel)):
        if check.was_measured and check.result == "pass":
            break
        if check.fault and record.lapse_of(channel, check) is not Lapse.OTHER_MODULE:
            found.append(check)
    return [check for check in found if not check.mistaken]


def was_shorted(point: SitePoint) -> bool:
    return any(check.fault == "also" for check in open_failures(point))


def options_for(point: SitePoint, options: Options) -> Options:
    """These options, with the steps added in which an analog input has failed."""
    for check in open_failures(point):
        if check.fault == "break-unseen":
            options = replace(options, in_order=True, breaks=True)
        elif check.fault == "reversed":
            options = replace(options, in_order=True)
        options = _with_bad_readings(check, options)
    return options


def _with_bad_readings(check: Check, options: Options) -> Options:
    readings, _unit, tolerance = check.measured
    bad = [one for one in readings if abs(one.measured - one.reference) > (tolerance or 0)]
    if not bad:
        return options
    if any(one.falling for one in bad):
        options = replace(options, in_order=True, falls=True)
    references = [one.reference for one in readings]
    span = (check.facts and check.facts.span) or (min(references), max(references))
    if any(one.reference not in points_across(span, 3) for one in bad):
        options = replace(options, analog_points=5)
    return options
