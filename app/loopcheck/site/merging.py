"""Taking in the results from a second laptop's copy of a site."""

from dataclasses import dataclass, field

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.site.io_list.planning import result_holds
from loopcheck.site.record import NO_TAG, Check, Site, SiteModule


@dataclass
class Conflict:
    """Both copies have a result of their own for a channel, and the two disagree."""

    record: SiteModule
    channel: str
    ours: Check | None
    theirs: Check
    #: The other copy's tag, range and model, if any differs. Its result then proves nothing here.
    their_tag: str | None = None

    @property
    def uses_theirs(self) -> bool:
        return self.record.checks.get(self.channel) is self.theirs

    def choose(self, *, theirs: bool) -> None:
        _make_current(self.record, self.channel, self.theirs if theirs else self.ours)


@dataclass
class Merge:
    results: int = 0
    calibrations: int = 0
    conflicts: list[Conflict] = field(default_factory=list)
    #: The other copy's modules that have results and are not in our site.
    strangers: list[str] = field(default_factory=list)
    #: Our modules in whose place they have checked another.
    replaced: list[str] = field(default_factory=list)


def merge_results(ours: Site, theirs: Site) -> Merge:
    """Add the other copy's results to ours, and keep every attempt.

    In a conflict, a failure stays the current result until the user chooses.
    """
    pairs = [(_counterpart(ours, other), other) for other in theirs.modules]
    if not any(record for record, _other in pairs):
        raise InputError(_("That file has none of this site's modules."))
    merge = Merge()
    for record, other in pairs:
        if not record:
            merge.strangers += [other.title] * bool(other.checks or other.calibrations)
            continue
        if not (record.serial or record.mac or record.answered):  # we never connected to it
            record.model = record.model or other.model
            record.serial, record.mac, record.version = other.serial, other.mac, other.version
            record.layout, record.answered = other.layout, other.answered
        for channel in {**other.history, **other.checks}:
            _merge_channel(record, other, channel, merge)
        known = {(run.channel, run.time) for run in record.calibrations}
        new = [run for run in other.calibrations if (run.channel, run.time) not in known]
        record.calibrations += new
        merge.calibrations += len(new)
    return merge


def _counterpart(site: Site, other: SiteModule) -> SiteModule | None:
    mark = other.serial or other.mac
    for fitting in (
        [one for one in site.modules if one.id == other.id],
        [
            one
            for one in site.modules
            if mark and (one.model, one.serial or one.mac) == (other.model, mark)
        ],
        [
            one
            for one in site.modules
            if other.name and one.name.casefold() == other.name.casefold()
        ],
        [
            one
            for one in site.modules
            if other.target and (one.target, one.unit) == (other.target, other.unit)
        ],
    ):
        if len(fitting) == 1:
            return fitting[0]
    return None


def _key(check: Check) -> tuple[object, ...]:
    """Identify a check by what stays the same when its note or its fault is edited."""
    return check.time, check.result, check.by, check.method, check.serial


def _merge_channel(record: SiteModule, other: SiteModule, channel: str, merge: Merge) -> None:
    known, seen_by_them = ({*map(_key, one.attempts(channel))} for one in (record, other))
    new = [check for check in other.attempts(channel) if _key(check) not in known]
    if not new:
        return
    merge.results += len(new)
    history = record.history.setdefault(channel, [])
    history[:] = sorted([*history, *new], key=lambda check: check.time)
    ours, theirs = record.current_check(channel), other.checks.get(channel)
    if not theirs or _key(theirs) in known:
        return
    if their_tag := _other_setup(record, other, channel):
        merge.conflicts.append(Conflict(record, channel, ours, theirs, their_tag))
    elif not record.was_checked_in(theirs):
        # A newer result shows that they replaced the module. It counts once we have accepted that.
        if not ours or ours.time < theirs.time:
            _make_current(record, channel, theirs)
            merge.replaced += [record.title] * (record.title not in merge.replaced)
    elif not ours or _key(ours) in seen_by_them or ours.result == "skipped":
        _make_current(record, channel, theirs)
    elif ours.result == theirs.result:
        _make_current(record, channel, max(ours, theirs, key=lambda check: check.time))
    elif theirs.result != "skipped":
        merge.conflicts.append(conflict := Conflict(record, channel, ours, theirs))
        conflict.choose(theirs=theirs.result == "fail")


def _other_setup(record: SiteModule, other: SiteModule, channel: str) -> str:
    """Their tag, range and model for a channel, if their result says nothing about ours."""
    ours, theirs = (one.tags.get(channel, NO_TAG) for one in (record, other))
    told = [one.ranges.get(channel) for one in (record, other)]
    differences = [
        their_value
        for our_value, their_value in (told, (record.model, other.model))
        if our_value and their_value and our_value.upper() != their_value.upper()
    ]
    if ours.tag == theirs.tag and result_holds(theirs, ours) and not differences:
        return ""
    span = f"{theirs.min:g}–{theirs.max:g} {theirs.unit}".strip() if theirs.ends else ""
    return " ".join(filter(None, (theirs.tag or "—", span, theirs.signal, *differences)))


def _make_current(record: SiteModule, channel: str, check: Check | None) -> None:
    earlier = [one for one in record.attempts(channel) if one is not check]
    record.history[channel] = sorted(earlier, key=lambda one: one.time)
    record.checks.pop(channel, None)
    if check:
        record.checks[channel] = check
