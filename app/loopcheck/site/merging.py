"""Taking in another copy of a site: the file that someone else has saved, or a second laptop's.

Attempts, calibrations and a module's changes are only ever added, so both copies' are kept and the
order of merging does not matter. Everything else is compared with the base, which is the site as
both copies last had it: what only the other copy has changed is taken.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import partial
from typing import Any, TypeVar

from pydantic import BaseModel, Field

from loopcheck.documents import Strict
from loopcheck.site import counting
from loopcheck.site.attempts import Check
from loopcheck.site.record import MAX_MODULES, Site, SiteModule

#: How a module is reached, and who is expected there. Each set is taken whole or not at all.
REACH = ("target", "unit", "options")
IDENTITY = ("model", "serial", "mac", "version", "layout")
_ADDED_ONLY = ("id", "all_attempts", "read_checks", "read_history", "changes", "calibrations")
#: What users enter. Where both copies have changed one of these, the user is shown both. For the
#: other fields, which Loopcheck reads from the module, ours stands.
_ENTERED = ("name", "area", "tags", "ranges", "closed_reads_on", "customer", "engineer", "notes")

T = TypeVar("T")


class Base(Strict):
    """A site as its file held it when it was last read or written, without the attempts."""

    site: Site
    #: By a module's id, how many attempts it had.
    attempts: dict[str, int] = Field(max_length=MAX_MODULES)

    @classmethod
    def of(cls, site: Site) -> "Base":
        bare = site.model_dump_json(exclude={"modules": {"__all__": {"checks", "history"}}})
        counts = {record.id: _count_attempts(record) for record in site.modules}
        return cls(site=Site.model_validate_json(bare), attempts=counts)


class Subject(Enum):
    """What the two copies disagree about."""

    RESULT = auto()
    ADDRESS = auto()
    #: A field that users enter. `Conflict.key` names it.
    FIELD = auto()


@dataclass
class Conflict:
    subject: Subject
    #: None for a field of the site itself.
    record: SiteModule | None
    key: str
    #: Empty unless it concerns one channel.
    channel: str
    ours: Any
    theirs: Any
    _use: Callable[[Any], None]
    uses_theirs: bool = False

    def choose(self, *, theirs: bool) -> None:
        self._use(self.theirs if theirs else self.ours)
        self.uses_theirs = theirs


@dataclass
class Merge:
    results: int = 0
    calibrations: int = 0
    #: How many tags, names, addresses and the like were taken from the other copy.
    edits: int = 0
    conflicts: list[Conflict] = field(default_factory=list)
    #: The other copy's modules that were not in our site, and are now.
    added: list[SiteModule] = field(default_factory=list)
    #: Our modules that the other copy has removed, and that we have not worked on since.
    removed: list[SiteModule] = field(default_factory=list)
    #: Our modules that the other copy has replaced.
    replaced: list[SiteModule] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        return self == Merge()


def shares_modules(ours: Site, theirs: Site) -> bool:
    """Whether two sites are copies of one."""
    return bool(_counterparts(ours.modules, theirs.modules))


def merge(
    ours: Site,
    theirs: Site,
    base: Base | None,
    is_in_use: Callable[[SiteModule], bool] = lambda record: False,
) -> Merge:
    """Take the other copy into ours. With no base, only its results are taken.

    A module that `is_in_use` keeps its address and its identity, and is not removed.
    """
    done = Merge()
    pairs = _counterparts(ours.modules, theirs.modules)
    old_ones = _counterparts(base.site.modules, theirs.modules) if base else {}
    for other in theirs.modules:
        old = old_ones.get(other.id)
        if record := pairs.get(other.id):
            if base:
                _merge_edits(record, other, old or SiteModule(), is_in_use(record), done)
            elif not (record.answered or record.serial or record.mac or is_in_use(record)):
                _take_identity(record, other)
            _merge_records(record, other, done, shows_setups=not base)
        elif _is_worth_adding(other, old, base) and len(ours.modules) < MAX_MODULES:
            done.added.append(other)
            done.results += _count_attempts(other)
            ours.modules.append(other)
    if base:
        _merge_fields(ours, theirs, base.site, ("format", "version", "modules"), None, done)
        still_there = {record.id for record in old_ones.values()}
        gone = {record.id for record in base.site.modules} - still_there
        done.removed = [
            record
            for record in ours.modules
            if record.id in gone and not is_in_use(record)
            if _count_attempts(record) == base.attempts.get(record.id)
        ]
    return done


def _count_attempts(record: SiteModule) -> int:
    return sum(map(len, record.all_attempts.values())) + len(record.calibrations)


def _is_worth_adding(other: SiteModule, old: SiteModule | None, base: Base | None) -> bool:
    """Whether to add a module that we lack. One that we removed comes back only with new work."""
    if not base:
        return bool(_count_attempts(other))
    return not old or _count_attempts(other) > base.attempts.get(old.id, 0)


def _counterparts(
    ours: Sequence[SiteModule], theirs: Sequence[SiteModule]
) -> dict[str, SiteModule]:
    """Our module for each of theirs, by their id. The surest sign of being the same goes first."""
    signs: tuple[Callable[[SiteModule], object], ...] = (
        lambda one: one.id,
        lambda one: (one.serial or one.mac) and (one.model, one.serial or one.mac),
        lambda one: one.name.casefold(),
        lambda one: one.target and (one.target, one.unit),
    )
    found: dict[str, SiteModule] = {}
    for sign_of in signs:
        taken = {record.id for record in found.values()}
        free: dict[object, list[SiteModule]] = {}
        for record in ours:
            if record.id not in taken and (sign := sign_of(record)):
                free.setdefault(sign, []).append(record)
        for other in theirs:
            if other.id not in found and len(free.get(sign_of(other), ())) == 1:
                found[other.id] = free.pop(sign_of(other))[0]
    return found


def _take_identity(record: SiteModule, other: SiteModule) -> None:
    """We have never seen the module in that place, and they may have."""
    record.model = record.model or other.model
    record.serial, record.mac, record.version = other.serial, other.mac, other.version
    record.layout, record.answered = other.layout, other.answered


def _values(record: BaseModel, keys: Iterable[str]) -> dict[str, Any]:
    return {key: getattr(record, key) for key in keys}


def _set_values(record: BaseModel, values: dict[str, Any]) -> None:
    for key, value in values.items():
        setattr(record, key, value)


def _merge_edits(
    record: SiteModule, other: SiteModule, old: SiteModule, in_use: bool, done: Merge
) -> None:
    ours, theirs, before = (_values(one, REACH) for one in (record, other, old))
    if theirs not in (ours, before):
        if ours == before and not in_use:
            _set_values(record, theirs)
            done.edits += 1
        else:
            use = partial(_set_values, record)
            done.conflicts.append(Conflict(Subject.ADDRESS, record, "", "", ours, theirs, use))
    if not in_use and _values(record, IDENTITY) == _values(old, IDENTITY):
        _set_values(record, _values(other, IDENTITY))
    _merge_fields(record, other, old, (*REACH, *IDENTITY, *_ADDED_ONLY), record, done)


def _merge_fields(
    ours: BaseModel,
    theirs: BaseModel,
    old: BaseModel,
    except_keys: Sequence[str],
    record: SiteModule | None,
    done: Merge,
) -> None:
    def settle(key: str, entry: str, values: Sequence[Any], use: Callable[[Any], None]) -> None:
        own, other, before = values
        if other in (own, before):
            return
        if own == before:
            use(other)
            done.edits += key in _ENTERED
        elif key in _ENTERED:
            done.conflicts.append(Conflict(Subject.FIELD, record, key, entry, own, other, use))

    for key in type(ours).model_fields:
        own, other, before = (getattr(one, key) for one in (ours, theirs, old))
        if key in except_keys or other == before:
            continue
        if isinstance(own, dict):
            for entry in {**before, **other}:
                values = [one.get(entry) for one in (own, other, before)]
                settle(key, entry, values, partial(_set_entry, own, entry))
        elif isinstance(own, list):
            merged = _merged_list(own, other, before)
            done.edits += record is None and merged != own
            own[:] = merged
        else:
            settle(key, "", (own, other, before), partial(setattr, ours, key))


def _set_entry(entries: dict[str, T], key: str, value: T | None) -> None:
    if value is None:
        entries.pop(key, None)
    else:
        entries[key] = value


def _merged_list(ours: list[T], theirs: list[T], old: list[T]) -> list[T]:
    """Our list without what they have removed, and with what they have added."""
    in_ours, in_theirs, in_old = ({*map(repr, one)} for one in (ours, theirs, old))
    removed, known = in_old - in_theirs, in_old | in_ours
    kept = [one for one in ours if repr(one) not in removed]
    return kept + [one for one in theirs if repr(one) not in known]


def _merge_records(record: SiteModule, other: SiteModule, done: Merge, shows_setups: bool) -> None:
    """Add their changes, attempts and calibrations."""
    known = {change.id for change in record.changes}
    new_changes = [change for change in other.changes if change.id not in known]
    record.changes = sorted([*record.changes, *new_changes], key=lambda change: change.id)
    if any(change.kind == "replaced" for change in new_changes):
        done.replaced.append(record)
    for channel in other.all_attempts:
        ours, theirs = record.current_check(channel), other.current_check(channel)
        new_ids = _add_attempts(record, channel, other.attempts(channel))
        done.results += len(new_ids)
        if theirs and theirs.id in new_ids:
            _note_conflict(record, other, channel, ours, theirs, done, shows_setups)
    runs = {(run.channel, run.time): run for run in record.calibrations}
    for run in other.calibrations:
        if own := runs.get((run.channel, run.time)):
            own.replaced |= run.replaced
        else:
            record.calibrations.append(run)
            done.calibrations += 1


def _add_attempts(record: SiteModule, channel: str, theirs: list[Check]) -> set[str]:
    """Add the attempts that we lack, and return their ids."""
    attempts = record.all_attempts.setdefault(channel, [])
    known, new_ids = {check.id: check for check in attempts}, set[str]()
    for check in theirs:
        if own := known.get(check.id):
            _complete(own, check)
        else:
            attempts.append(check)
            new_ids.add(check.id)
    attempts.sort(key=counting.order_of)
    return new_ids


def _complete(own: Check, other: Check) -> None:
    """Take what they have added to an attempt that both copies have."""
    if own == other:
        return
    if other.fault == "crossed":
        own.fault = "crossed"
    # Earlier releases added to the note itself, and ordered each copy's attempts in their own way.
    own.note, other_note = max(own.note, other.note), min(own.note, other.note)
    notes = {*own.later_notes, *other.later_notes, other_note}
    own.later_notes = sorted(note for note in notes if not own.note.startswith(note))
    own.follows, own.turn = sorted({*own.follows, *other.follows}), max(own.turn, other.turn)
    own.setup = own.setup and other.setup and min(own.setup, other.setup, key=repr)


def _note_conflict(
    record: SiteModule,
    other: SiteModule,
    channel: str,
    ours: Check | None,
    theirs: Check,
    done: Merge,
    shows_setups: bool,
) -> None:
    """Note whether their new result disagrees with ours, or was got with another setup."""
    lapse, standing = record.lapse_of(channel, theirs), record.standing_checks(channel)
    if lapse is counting.Lapse.OTHER_MODULE:
        if record not in done.replaced and not other.changes and not record.changes:
            done.replaced.append(record)  # an earlier release left no other sign of it
    elif lapse and shows_setups:
        done.conflicts += _setup_conflicts(record, other, channel)
    elif ours and ours in standing and {ours.result, theirs.result} == {"pass", "fail"}:
        use, counts = partial(_choose_result, record, channel), standing[0] is theirs
        conflict = Conflict(Subject.RESULT, record, "", channel, ours, theirs, use, counts)
        done.conflicts.append(conflict)


def _setup_conflicts(record: SiteModule, other: SiteModule, channel: str) -> Iterable[Conflict]:
    """Their result would count here if we took their tag, range or model."""
    for key in ("tags", "ranges"):
        own, their_value = getattr(record, key), getattr(other, key).get(channel)
        if own.get(channel) != their_value:
            use = partial(_set_entry, own, channel)
            yield Conflict(Subject.FIELD, record, key, channel, own.get(channel), their_value, use)
    if record.model != other.model:
        use = partial(setattr, record, "model")
        yield Conflict(Subject.FIELD, record, "model", channel, record.model, other.model, use)


def _choose_result(record: SiteModule, channel: str, chosen: Check) -> None:
    """The choice is an attempt of its own, so that every copy that takes it in follows it."""
    record.add_check(channel, chosen.model_copy(update={"repeats": chosen.repeats or chosen.id}))
