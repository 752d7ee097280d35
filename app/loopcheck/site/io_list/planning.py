"""What importing a list would add to a site, change in it, and find gone. Nothing is changed."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from loopcheck.i18n import _
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.sheets.values import excerpt, name_key
from loopcheck.site.counting import result_holds
from loopcheck.site.io_list.matching import Match, match_modules
from loopcheck.site.io_list.numbering import evident_shift, has_channel_0, renumbered
from loopcheck.site.io_list.revising import identity_of, revised_tag
from loopcheck.site.io_list.rows import IoList, ListedRow, Notes
from loopcheck.site.record import MAX_MODULES, Site, SiteModule
from loopcheck.site.tags import Tag, UnplacedTag

#: `moved` is the old place of a tag that the list now has elsewhere.
Kind: TypeAlias = Literal["added", "changed", "moved", "gone", "same"]


class _Place(NamedTuple):
    record: SiteModule
    channel: str

    @property
    def key(self) -> tuple[str, str]:
        return self.record.id, self.channel

    @property
    def tag(self) -> Tag | None:
        return self.record.tags.get(self.channel)


@dataclass(frozen=True)
class Change:
    kind: Kind
    module: str
    #: None for an unplaced tag, whose `channel` is its place as listed.
    record: SiteModule | None
    channel: str
    old: Tag | None
    new: Tag | None
    source: str = ""
    #: Whether the channel has a result that no longer holds.
    voids_result: bool = False


@dataclass
class Plan:
    modules: list[Match] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    #: The site's unplaced tags afterwards.
    unplaced: list[UnplacedTag] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)
    #: The shift that the list seems to need, and the question that puts it to the user.
    likely_shift: int = 0
    shift_question: str = ""
    #: The rows of the list that are not imported, those with problems among them.
    rows_left_out: int = 0

    def summary(self) -> str:
        counts = Counter(change.kind for change in self.changes)
        parts = [
            (_("Rows left out: {count}"), self.rows_left_out),
            (_("New modules: {count}"), sum(match.new for match in self.modules)),
            (_("Tags added: {count}"), counts["added"]),
            (_("Changed: {count}"), counts["changed"]),
            (_("Moved: {count}"), counts["moved"]),
            (_("Gone from the list: {count}"), counts["gone"]),
            (_("Unchanged: {count}"), counts["same"]),
            (_("Unplaced: {count}"), sum(bool(c.new) and not c.record for c in self.changes)),
            (_("Results that no longer hold: {count}"), sum(c.voids_result for c in self.changes)),
        ]
        return " · ".join(text.format(count=count) for text, count in parts if count)


def plan_import(
    site: Site, listed: IoList, catalogue: Catalogue, shift: int = 0, remove_gone: bool = False
) -> Plan:
    """Plan an import. `shift` is added to channel numbers. `remove_gone` drops unlisted tags."""
    return _Planner(site, listed, catalogue, remove_gone).plan(shift)


def _kind_of_change(old: object, new: object) -> Kind:
    if old == new:
        return "same"
    return "changed" if old else "added"


class _Planner:
    def __init__(self, site: Site, listed: IoList, catalogue: Catalogue, remove_gone: bool) -> None:
        self._site, self._listed, self._remove_gone = site, listed, remove_gone
        plan = self._plan = Plan(rows_left_out=listed.rows_left_out + len(listed.problems))
        self._matches = match_modules(site, listed, catalogue, plan.notes, plan.problems)
        self._catalogue = catalogue
        self._profiles = {match.record.id: match.profile for match in self._matches.values()}
        self._claimed: dict[tuple[str, str], ListedRow] = {}
        self._placed: dict[str, list[_Place]] = {}
        for record in site.modules:
            for channel, tag in record.tags.items():
                self._placed.setdefault(identity_of(tag), []).append(_Place(record, channel))
        self._waiting: dict[str, list[UnplacedTag]] = {}
        for one in site.unplaced:
            self._waiting.setdefault(identity_of(one.tag), []).append(one)
        self._counts = Counter(identity_of(row.tag) for row in listed.rows)
        #: The listed channels of each module that has a match.
        self._channels: dict[str, list[str]] = {key: [] for key in self._matches}
        for row in listed.rows:
            if row.channel and (key := name_key(row.module)) in self._matches:
                self._channels[key].append(row.channel)

    def plan(self, shift: int) -> Plan:
        self._note_numbering(shift)
        self._suggest_shift()
        self._place_rows(shift)
        self._find_gone()
        self._choose_modules()
        return self._plan

    def _places(self, shift: int) -> Iterator[tuple[ListedRow, Match | None, _Place | None]]:
        """Each row, with its module's match and its channel after the shift, if it has them."""
        numbers = {
            key: renumbered(self._channels[key], match.profile, shift)
            for key, match in self._matches.items()
        }
        for row in self._listed.rows:
            key = name_key(row.module)
            match = self._matches.get(key)
            if match and row.channel:
                yield row, match, _Place(match.record, numbers[key][row.channel])
            else:
                yield row, match, None

    def _place_rows(self, shift: int) -> None:
        without_place = []
        for row, match, place in self._places(shift):
            if match and place and (not match.profile or place.channel in match.profile.channels):
                self._place(row, match.name, place)
            elif match or not row.channel:
                without_place.append(row)
        for row in without_place:
            self._leave_unplaced(row)

    def _choose_modules(self) -> None:
        """A new module is added only if it has an address or a listed channel."""
        plan = self._plan
        used = {record_id for record_id, _channel in self._claimed}
        distinct = {match.record.id: match for match in self._matches.values()}
        plan.modules = [m for key, m in distinct.items() if not m.new or m.target or key in used]
        if len(self._site.modules) + sum(match.new for match in plan.modules) > MAX_MODULES:
            plan.problems.append(
                _("A site holds at most {limit} modules.").format(limit=MAX_MODULES)
            )
        for match in plan.modules:
            if not match.target:
                text = _("Tags of a module that is not here yet wait until you give one its name.")
                plan.notes.add(text, match.name)

    def _note_numbering(self, shift: int) -> None:
        for key, match in self._matches.items():
            channels = self._channels[key]
            if not match.profile:
                if shift or has_channel_0(channels):
                    text = _("The numbering cannot be checked until the model is known.")
                    self._plan.notes.add(text, match.name)
            elif shift and channels:
                numbers = renumbered(channels, match.profile, shift)
                if all(old == new for old, new in numbers.items()):
                    text = _("Modules that are listed as their model counts are not renumbered.")
                    self._plan.notes.add(text, match.name)

    def _suggest_shift(self) -> None:
        """Go by the channels that a model lacks, or else by where the site has the same tags."""
        plan = self._plan
        for key, match in self._matches.items():
            if match.profile and (shift := evident_shift(self._channels[key], match.profile)):
                message = (
                    _("The list counts from 0, but the {model} counts from 1. Add 1?")
                    if shift > 0
                    else _("The list counts from 1, but the {model} counts from 0. Take 1 off?")
                )
                plan.likely_shift = shift
                plan.shift_question = message.format(model=match.profile.model)
                return
        if shift := max((0, 1, -1), key=self._agreement):
            message = _("The site has these tags on channels shifted by {shift:+d}. Shift again?")
            plan.likely_shift = shift
            plan.shift_question = message.format(shift=shift)

    def _agreement(self, shift: int) -> int:
        """How many rows, with this shift, land on a channel that already has their tag."""
        count = 0
        for row, _match, place in self._places(shift):
            identity = identity_of(place.tag) if place and place.tag else ""
            if identity and identity == identity_of(row.tag):
                count += 1
        return count

    def _known_at(self, row: ListedRow) -> _Place | None:
        """Where the site has this row's tag, if that is beyond doubt."""
        identity = identity_of(row.tag)
        found = self._placed.get(identity, []) if identity else []
        if len(found) > 1 or self._counts[identity] > 1:
            match = self._matches.get(name_key(row.module))
            found = [place for place in found if match and place.record is match.record]
        return found[0] if len(found) == 1 else None

    def _exists(self, place: _Place) -> bool:
        profile = self._profiles.get(place.record.id) or place.record.profile(self._catalogue)
        return not profile or place.channel in profile.channels

    def _take_waiting(self, row: ListedRow) -> UnplacedTag | None:
        """The site's unplaced tag that is this row's."""
        identity = identity_of(row.tag)
        waiting = self._waiting.get(identity, []) if identity else []
        alone = len(waiting) == 1 and self._counts[identity] == 1
        for index, one in enumerate(waiting):
            if alone or name_key(one.module) == name_key(row.module):
                return waiting.pop(index)
        return None

    def _place(self, row: ListedRow, module: str, place: _Place) -> None:
        record, channel = place
        if (first := self._claimed.setdefault(place.key, row)) is not row:
            message = _("{channel} of this module is also in {place}, under “{name}”.")
            text = message.format(channel=channel, place=first.source, name=excerpt(first.module))
            self._plan.problems.append(f"{row.source}: {text}")
            return
        old, known, waiting = place.tag, self._known_at(row), self._take_waiting(row)
        new = revised_tag(row, old, known.tag if known else None, waiting.tag if waiting else None)
        if old or new:
            kind = _kind_of_change(old, new)
            voids = bool(record.current_check(channel)) and not result_holds(old, new)
            change = Change(kind, module, record, channel, old, new, row.source, voids)
            self._plan.changes.append(change)

    def _leave_unplaced(self, row: ListedRow) -> None:
        plan, known = self._plan, self._known_at(row)
        if known and known.key not in self._claimed and self._exists(known):
            self._place(row, known.record.title, known)  # the user has placed it since
            return
        if not identity_of(row.tag):
            return  # a spare that the model lacks
        if row.channel:
            text = _("Channels that the model lacks come in unplaced.")
            plan.notes.add(text, f"{row.module} {row.channel}")
        waiting = self._take_waiting(row)
        old = waiting.tag if waiting else None
        tag = revised_tag(row, old) or Tag()
        one = UnplacedTag(module=row.module, place=row.channel or row.place, tag=tag)
        kind = _kind_of_change(waiting, one)
        plan.unplaced.append(one)
        plan.changes.append(Change(kind, row.module, None, one.place, old, tag, row.source))

    def _find_gone(self) -> None:
        """Find the tags that the list lacks.

        A list may cover only part of the site. If it names half of the tagged modules or fewer,
        the tags of the other modules are not reported as gone.
        """
        named = self._profiles.keys() | {record_id for record_id, _channel in self._claimed}
        tagged = [record for record in self._site.modules if record.tags]
        covered = [record for record in tagged if record.id in named]
        covers_site = len(covered) > len(tagged) / 2
        if covers_site:
            covered = tagged
        for record in covered:
            for channel, tag in record.tags.items():
                if (record.id, channel) not in self._claimed:
                    self._report_gone(_Place(record, channel), tag)
        self._find_gone_unplaced(covers_site)

    def _report_gone(self, place: _Place, tag: Tag) -> None:
        record, channel = place
        identity = identity_of(tag)
        is_elsewhere = identity and self._counts[identity] == len(self._placed[identity]) == 1
        # It was imported before the model was known.
        is_stray_spare = tag.spare and not self._exists(place)
        kind: Kind = "moved" if is_elsewhere or is_stray_spare else "gone"
        removed = kind == "moved" or self._remove_gone
        voids = removed and bool(record.current_check(channel))
        new = None if removed else tag
        self._plan.changes.append(Change(kind, record.title, record, channel, tag, new, "", voids))

    def _find_gone_unplaced(self, covers_site: bool) -> None:
        listed_modules = {name_key(row.module) for row in self._listed.rows}
        unlisted = {id(one) for waiting in self._waiting.values() for one in waiting}
        for one in self._site.unplaced:
            if id(one) not in unlisted:
                continue
            gone = covers_site or name_key(one.module) in listed_modules
            removed = gone and self._remove_gone
            if not removed:
                self._plan.unplaced.append(one)
            if gone:
                new = None if removed else one.tag
                self._plan.changes.append(Change("gone", one.module, None, one.place, one.tag, new))
