"""Carrying out a planned import, and undoing it."""

from pathlib import Path
from typing import NamedTuple

from loopcheck.i18n import _
from loopcheck.sheets.sheet import refusal
from loopcheck.site.io_list.matching import REACH, has_answered
from loopcheck.site.io_list.planning import Plan
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import Tag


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
            change.record.set_tag(change.channel, change.new)
    site.unplaced = list(plan.unplaced)
    return undo


class Undo:
    """A site's tags as they were before an import. No result is erased by going back to them."""

    def __init__(self, site: Site, plan: Plan) -> None:
        self._tags = {record.id: dict(record.tags) for record in site.modules}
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
            if not (one.all_attempts or one.calibrations or one.switched)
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
            stays = REACH if has_answered(record) else set()
            for key, value in old.items():
                if key not in stays:
                    setattr(record, key, value)
        imported = {*map(id, self._imported)}
        for record in site.modules:
            own = {channel: tag for channel, tag in record.tags.items() if id(tag) not in imported}
            _put_back(record, self._tags.get(record.id, own))
        site.unplaced = self._unplaced
        return [record for record, _old in self._details]


class LastImport(NamedTuple):
    path: Path
    undo: Undo


def _put_back(record: SiteModule, tags: dict[str, Tag]) -> None:
    """Give a module its old tags. The results that were got with them then count again."""
    record.tags.clear()  # in place: a recording holds this very dictionary
    record.tags.update(tags)
