"""What importing a list would add to a site, change in it, and find gone. Nothing is changed."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from loopcheck.i18n import _
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.sheets.values import excerpt, is_blank, name_key, unit_key
from loopcheck.site.counting import result_holds
from loopcheck.site.io_list.matching import Match, match_modules
from loopcheck.site.io_list.numbering import evident_shift, renumbered
from loopcheck.site.io_list.rows import IoList, Notes, Row
from loopcheck.site.record import MAX_MODULES, Site, SiteModule
from loopcheck.site.tags import Tag, UnplacedTag

#: `moved` is the old place of a tag that the list now has elsewhere.
Kind: TypeAlias = Literal["added", "changed", "moved", "gone", "same"]
_Spot: TypeAlias = tuple[str, str]

_FIELDS = ("tag", "description", "min", "max", "unit", "spare")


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

    def summary(self) -> str:
        counts = Counter(change.kind for change in self.changes)
        parts = [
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


def identity_of(tag: Tag | Row) -> str:
    """The key by which a tag is recognised in a revised list. Empty for a spare."""
    return "" if tag.spare else name_key(tag.description if is_blank(tag.tag) else tag.tag)


class _Planner:
    def __init__(self, site: Site, listed: IoList, catalogue: Catalogue, remove_gone: bool) -> None:
        self._site, self._listed, self._remove_gone = site, listed, remove_gone
        plan = self._plan = Plan()
        self._matches = match_modules(site, listed, catalogue, plan.notes, plan.problems)
        self._catalogue = catalogue
        self._profiles = {match.record.id: match.profile for match in self._matches.values()}
        self._claimed: dict[_Spot, Row] = {}
        self._placed: dict[str, list[tuple[SiteModule, str]]] = {}
        for record in site.modules:
            for channel, tag in record.tags.items():
                self._placed.setdefault(identity_of(tag), []).append((record, channel))
        self._waiting: dict[str, list[UnplacedTag]] = {}
        for one in site.unplaced:
            self._waiting.setdefault(identity_of(one.tag), []).append(one)
        self._counts = Counter(map(identity_of, listed.rows))

    def plan(self, shift: int) -> Plan:
        plan = self._plan
        channels: dict[str, list[str]] = {key: [] for key in self._matches}
        for row in self._listed.rows:
            if row.channel and (key := name_key(row.module)) in channels:
                channels[key].append(row.channel)
        self._judge_numbering(channels, shift)
        numbers = {
            key: renumbered(channels[key], match.profile, shift)
            for key, match in self._matches.items()
        }
        loose = []
        for row in self._listed.rows:
            match = self._matches.get(key := name_key(row.module))
            channel = numbers[key][row.channel] if match and row.channel else ""
            if match and channel and (not match.profile or channel in match.profile.channels):
                self._place(row, match.name, match.record, channel)
            elif not row.channel or match:
                loose.append(row)
        for row in loose:
            self._leave_unplaced(row)
        self._find_gone()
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
        return plan

    def _judge_numbering(self, channels: dict[str, list[str]], shift: int) -> None:
        plan = self._plan
        for key, match in self._matches.items():
            profile = match.profile
            if not profile:
                if shift or any(channel[2:] == "0" for channel in channels[key]):
                    text = _("The numbering cannot be checked until the model is known.")
                    plan.notes.add(text, match.name)
                continue
            if not plan.likely_shift and (evident := evident_shift(channels[key], profile)):
                message = (
                    _("The list counts from 0, but the {model} counts from 1. Add 1?")
                    if evident > 0
                    else _("The list counts from 1, but the {model} counts from 0. Take 1 off?")
                )
                plan.likely_shift, plan.shift_question = (
                    evident,
                    message.format(model=profile.model),
                )
            numbers = renumbered(channels[key], profile, shift)
            if shift and numbers and all(old == new for old, new in numbers.items()):
                text = _("Modules that are listed as their model counts are not renumbered.")
                plan.notes.add(text, match.name)
        if not plan.likely_shift:
            plan.likely_shift = max((0, 1, -1), key=lambda s: self._agreement(channels, s))
            if plan.likely_shift:
                message = _(
                    "The site has these tags on channels shifted by {shift:+d}. Shift again?"
                )
                plan.shift_question = message.format(shift=plan.likely_shift)

    def _agreement(self, channels: dict[str, list[str]], shift: int) -> int:
        """How many rows, with this shift, land on a channel that already has their tag."""
        numbers = {k: renumbered(channels[k], m.profile, shift) for k, m in self._matches.items()}
        count = 0
        for row in self._listed.rows:
            if row.channel and (match := self._matches.get(key := name_key(row.module))):
                tag = match.record.tags.get(numbers[key][row.channel])
                count += bool(tag and identity_of(row) and identity_of(tag) == identity_of(row))
        return count

    def _known_at(self, row: Row) -> tuple[SiteModule, str] | None:
        """Where the site has this row's tag, if that is beyond doubt."""
        identity = identity_of(row)
        found = self._placed.get(identity, []) if identity else []
        if len(found) > 1 or self._counts[identity] > 1:
            match = self._matches.get(name_key(row.module))
            found = [spot for spot in found if match and spot[0] is match.record]
        return found[0] if len(found) == 1 else None

    def _exists(self, record: SiteModule, channel: str) -> bool:
        profile = self._profiles.get(record.id) or record.profile(self._catalogue)
        return not profile or channel in profile.channels

    def _take_waiting(self, row: Row) -> UnplacedTag | None:
        """The site's unplaced tag that is this row's."""
        identity = identity_of(row)
        waiting = self._waiting.get(identity, []) if identity else []
        alone = len(waiting) == 1 and self._counts[identity] == 1
        for index, one in enumerate(waiting):
            if alone or name_key(one.module) == name_key(row.module):
                return waiting.pop(index)
        return None

    def _tag_of(self, row: Row, *earlier: Tag | None) -> Tag | None:
        """A row's tag. What the list does not say is kept from the same tag in the site."""
        fields = {name: getattr(row, name) for name in _FIELDS} | {"signal": row.signal}
        for old in filter(None, earlier):
            if not old.spare and ("tag" in row.unknown or identity_of(old) == identity_of(row)):
                kept = row.unknown
                if (
                    "min" not in kept
                    and row.min is not None
                    and (row.min, row.max) != (old.min, old.max)
                ):
                    kept -= {"unit"}  # another range may be in another unit
                if row.unit and old.unit and unit_key(row.unit) != unit_key(old.unit):
                    kept -= {"min", "max"}
                elif "min" in kept and not row.unit:
                    kept |= {"unit"}
                fields |= {name: getattr(old, name) for name in kept}
                fields["signal"] = row.signal or old.signal
                break
        return tag if (tag := Tag(**fields)) != Tag() else None

    def _place(self, row: Row, module: str, record: SiteModule, channel: str) -> None:
        if (first := self._claimed.setdefault((record.id, channel), row)) is not row:
            message = _("{channel} of this module is also in {place}, under “{name}”.")
            text = message.format(channel=channel, place=first.source, name=excerpt(first.module))
            self._plan.problems.append(f"{row.source}: {text}")
            return
        old, known, waiting = record.tags.get(channel), self._known_at(row), self._take_waiting(row)
        new = self._tag_of(
            row, old, known[0].tags[known[1]] if known else None, waiting.tag if waiting else None
        )
        if old or new:
            kind: Kind = "same" if old == new else "changed" if old else "added"
            voids = bool(record.current_check(channel)) and not result_holds(old, new)
            change = Change(kind, module, record, channel, old, new, row.source, voids)
            self._plan.changes.append(change)

    def _leave_unplaced(self, row: Row) -> None:
        plan, known = self._plan, self._known_at(row)
        if known and (known[0].id, known[1]) not in self._claimed and self._exists(*known):
            self._place(row, known[0].title, *known)  # the user has placed it since
            return
        if not identity_of(row):
            return  # a spare that the model lacks
        if row.channel:
            text = _("Channels that the model lacks come in unplaced.")
            plan.notes.add(text, f"{row.module} {row.channel}")
        waiting = self._take_waiting(row)
        old = waiting.tag if waiting else None
        tag = self._tag_of(row, old) or Tag()
        one = UnplacedTag(module=row.module, place=row.channel or row.place, tag=tag)
        kind: Kind = "same" if one == waiting else "changed" if waiting else "added"
        plan.unplaced.append(one)
        plan.changes.append(Change(kind, row.module, None, one.place, old, tag, row.source))

    def _find_gone(self) -> None:
        """Find the tags that the list lacks: in its modules, or in all if it names most of them."""
        plan = self._plan
        named = self._profiles.keys() | {record_id for record_id, _channel in self._claimed}
        tagged = [record for record in self._site.modules if record.tags]
        whole = 2 * sum(record.id in named for record in tagged) > len(tagged)
        for record in (record for record in tagged if whole or record.id in named):
            for channel, tag in record.tags.items():
                if (record.id, channel) in self._claimed:
                    continue
                identity = identity_of(tag)
                moved = identity and self._counts[identity] == len(self._placed[identity]) == 1
                # A spare that was imported before the model was known, and fits no channel.
                moved = moved or (tag.spare and not self._exists(record, channel))
                removed = bool(moved) or self._remove_gone
                voids = removed and bool(record.current_check(channel))
                kind: Kind = "moved" if moved else "gone"
                new = None if removed else tag
                plan.changes.append(
                    Change(kind, record.title, record, channel, tag, new, "", voids)
                )
        names = {name_key(row.module) for row in self._listed.rows}
        left = {id(one) for waiting in self._waiting.values() for one in waiting}
        for one in (one for one in self._site.unplaced if id(one) in left):
            gone = whole or name_key(one.module) in names
            kept = not (gone and self._remove_gone)
            plan.unplaced += [one] if kept else []
            if gone:
                new = one.tag if kept else None
                plan.changes.append(Change("gone", one.module, None, one.place, one.tag, new))
