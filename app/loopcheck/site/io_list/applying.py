"""Carrying out a planned import, and undoing it."""

from pathlib import Path
from typing import NamedTuple

from loopcheck.i18n import _
from loopcheck.sheets.sheet import refusal
from loopcheck.site.io_list.matching import REACH, has_answered
from loopcheck.site.io_list.planning import Plan, result_holds
from loopcheck.site.record import Check, Site, SiteModule, Tag


def check_plan(plan: Plan) -> None:
    if plan.problems:
        heading = _("The I/O list does not fit the site, so nothing was imported:")
        raise refusal(heading, plan.problems)


def apply_plan(site: Site, plan: Plan) -> "Undo":
    """Make every change of a plan, or none."""
    check_plan(plan)
    undo = Undo(site, plan)
    for match in plan.modules:
        for key, value in match.details.items():
            setattr(match.record, key, value)
    site.modules.extend(match.record for match in plan.modules if match.new)
    for change in plan.changes:
        if change.record:
            if change.voids_result:
                change.record.retire_check(change.channel)
            if change.new:
                change.record.tags[change.channel] = change.new
            else:
                change.record.tags.pop(change.channel, None)
    site.unplaced = list(plan.unplaced)
    return undo


class Undo:
    """A site's tags as they were before an import. No result is erased by going back to them."""

    def __init__(self, site: Site, plan: Plan) -> None:
        self._tags = {record.id: dict(record.tags) for record in site.modules}
        self._checks = {record.id: dict(record.checks) for record in site.modules}
        self._voided = {
            (c.record.id, c.channel) for c in plan.changes if c.record and c.voids_result
        }
        self._unplaced = list(site.unplaced)
        self._imported = [change.new for change in plan.changes if change.kind == "added"]
        self._new = [match.record for match in plan.modules if match.new]
        self._details = [
            (match.record, {key: getattr(match.record, key) for key in match.details})
            for match in plan.modules
            if not match.new
        ]

    def to_remove(self) -> list[SiteModule]:
        """The modules that the import added, except those that were worked on since."""
        return [
            one
            for one in self._new
            if not (one.checks or one.history or one.calibrations or one.switched)
            if not (one.planned or one.previous)
        ]

    def to_readdress(self) -> list[SiteModule]:
        """The modules whose address goes back. One that answered at the new address keeps it."""
        return [one for one, old in self._details if REACH & old.keys() and not has_answered(one)]

    def carry_out(self, site: Site) -> list[SiteModule]:
        """Undo the import, and return the modules whose details were restored."""
        removed = {record.id for record in self.to_remove()}
        site.modules[:] = [record for record in site.modules if record.id not in removed]
        for record, old in self._details:
            for key in old.keys() - (REACH if has_answered(record) else set()):
                setattr(record, key, old[key])
        imported = {*map(id, self._imported)}
        for record in site.modules:
            own = {channel: tag for channel, tag in record.tags.items() if id(tag) not in imported}
            self._put_back(record, self._tags.get(record.id, own))
        site.unplaced = self._unplaced
        return [record for record, _old in self._details]

    def _put_back(self, record: SiteModule, tags: dict[str, Tag]) -> None:
        checks = self._checks.get(record.id, {})
        for channel in {*record.tags, *tags}:
            before = checks.get(channel)
            newer = record.checks.get(channel) is not before
            if newer and not result_holds(record.tags.get(channel), tags.get(channel)):
                record.retire_check(channel)
            if before and (record.id, channel) in self._voided and channel not in record.checks:
                _reinstate(record, channel, before)
        record.tags.clear()  # in place: a recording holds this very dictionary
        record.tags.update(tags)


class LastImport(NamedTuple):
    path: Path
    undo: Undo


def _reinstate(record: SiteModule, channel: str, check: Check) -> None:
    record.checks[channel] = check
    if earlier := [one for one in record.history.pop(channel, []) if one is not check]:
        record.history[channel] = earlier
