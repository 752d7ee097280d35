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
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.site import counting, punch
from loopcheck.site.attempts import Check
from loopcheck.site.record import MAX_MODULES, Calibration, Site, SiteModule

#: How a module is reached, and who is expected there. Each set is taken whole or not at all.
REACH = ("target", "unit", "options")
IDENTITY = ("model", "serial", "mac", "version", "layout")
_NOT_EDITED = ("format", "version", "modules", "removed", "punch", "last_punch_number")
_ADDED_ONLY = (
    "id",
    "all_attempts",
    "read_checks",
    "read_history",
    "changes",
    "calibrations",
    "punch",
)
#: What says nothing of a module's replacement.
_OF_ONE_UNIT = ("switched", "written", "switched_earlier", "settings", "changed", "restart_pending")
#: What users enter. Where both copies have changed one of these, the user is shown both. For the
#: other fields, which Loopcheck reads from the module, ours stands.
_ENTERED = (
    "name",
    "area",
    "tags",
    "ranges",
    "closed_reads_on",
    "customer",
    "engineer",
    "notes",
    "signers",
    "instruments",
)

T = TypeVar("T")


class Base(Strict):
    """A site as its file held it when it was last read or written, without the attempts."""

    site: Site
    #: By a module's id, how many attempts it had.
    attempts: dict[str, int] = Field(max_length=MAX_MODULES)

    @classmethod
    def of(cls, site: Site) -> "Base":
        """It shares the site's tags, which are only ever replaced, never changed."""
        bare = site.model_copy(update={"modules": [], "unplaced": []}).model_copy(deep=True)
        bare.modules = [_without_attempts(record) for record in site.modules]
        bare.unplaced = list(site.unplaced)
        counts = {record.id: record.result_count for record in site.modules}
        return cls.model_construct(site=bare, attempts=counts)


def _without_attempts(record: SiteModule) -> SiteModule:
    collections = {key: value.copy() for key, value in record if isinstance(value, dict | list)}
    emptied: dict[str, object] = {
        "all_attempts": {},
        "changes": [],
        "calibrations": [],
        "punch": {},
    }
    return record.model_copy(update=collections | emptied)


class Subject(Enum):
    """What the two copies disagree about."""

    RESULT = auto()
    ADDRESS = auto()
    #: A field that users enter. `Conflict.key` names it.
    FIELD = auto()
    #: A setting of the module. `Conflict.key` is its point's name.
    SETTING = auto()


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
    #: How many notes, tags, names, addresses and the like were taken from the other copy.
    edits: int = 0
    conflicts: list[Conflict] = field(default_factory=list)
    #: The other copy's modules that were not in our site, and are now.
    added: list[SiteModule] = field(default_factory=list)
    #: Our modules that the other copy has removed, and that we have not worked on since.
    removed: list[SiteModule] = field(default_factory=list)
    #: Our modules that the other copy has replaced.
    replaced: list[SiteModule] = field(default_factory=list)
    #: Our modules for which it has brought results that were got on another module.
    checked_before: list[SiteModule] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        return self == Merge()


def shares_modules(ours: Site, theirs: Site) -> bool:
    """Whether two sites are copies of one."""
    return bool(_counterparts(ours, theirs))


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
    pairs = _counterparts(ours, theirs)
    old_ones = _counterparts(base.site, theirs) if base else {}
    done.added = [
        other
        for other in theirs.modules
        if other.id not in pairs and _is_worth_adding(other, old_ones.get(other.id), base)
    ]
    if len(ours.modules) + len(done.added) > MAX_MODULES:  # before anything is changed
        raise InputError(_("A site holds at most {limit} modules.").format(limit=MAX_MODULES))
    ours.modules += done.added
    done.results = sum(other.result_count for other in done.added)
    for other in theirs.modules:
        record = pairs.get(other.id)
        if not record or record is other:  # a file may hold a record just as we do
            continue
        if base:
            old = old_ones.get(other.id) or SiteModule()
            _merge_edits(record, other, old, is_in_use(record), done)
        elif not (record.answered or record.serial or record.mac or is_in_use(record)):
            _take_identity(record, other)
        _merge_records(record, other, done, shows_setups=not base)
    ours.note_removed(theirs.removed)
    done.edits += take_punch_list(ours, theirs)
    if not base:  # their results name their instruments
        ours.instruments = theirs.instruments | ours.instruments
        ours.signers = ours.signers or theirs.signers
    if base:
        _merge_fields(ours, theirs, base.site, _NOT_EDITED, None, done)
        still_there = {record.id for record in old_ones.values()}
        gone = {record.id for record in base.site.modules} - still_there
        done.removed = [
            record
            for record in ours.modules
            if record.id in gone and not is_in_use(record)
            if record.result_count == base.attempts.get(record.id)
        ]
    return done


def take_punch_list(ours: Site, theirs: Site) -> int:
    """Take in another copy's numbers and own items. Return how many of the latter have changed."""
    changed = punch.take_items(ours.punch, theirs.punch)
    pairs = _counterparts(ours, theirs)
    for other in theirs.modules:
        if record := pairs.get(other.id):
            punch.take_items(record.punch, other.punch)
    last_number = max(ours.highest_punch_number(), theirs.highest_punch_number())
    ours.last_punch_number = punch.part_equal_numbers(ours.punch_items(), last_number)
    return changed


def _is_worth_adding(other: SiteModule, old: SiteModule | None, base: Base | None) -> bool:
    """Whether to add a module that we lack. One that we removed comes back only with new work."""
    if not base:
        return bool(other.result_count)
    if not old or other.switched.keys() - old.switched.keys():
        return True
    return other.result_count > base.attempts.get(old.id, 0)


def _counterparts(ours: Site, theirs: Site) -> dict[str, SiteModule]:
    """Our module for each of theirs, by their id. The surest sign of being the same goes first.

    A name or an address is no sign for a module that was removed: another may have taken them.
    """
    removed = {*ours.removed, *theirs.removed}
    signs: tuple[Callable[[SiteModule], object], ...] = (
        lambda one: one.id,
        lambda one: (one.serial or one.mac) and (one.model, one.serial or one.mac),
        lambda one: one.id not in removed and one.name.casefold(),
        lambda one: one.id not in removed and one.target and (one.target, one.unit),
    )
    found: dict[str, SiteModule] = {}
    for sign_of in signs:
        taken = {record.id for record in found.values()}
        free: dict[object, list[SiteModule]] = {}
        for record in ours.modules:
            if record.id not in taken and (sign := sign_of(record)):
                free.setdefault(sign, []).append(record)
        for other in theirs.modules:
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
    except_keys = [*REACH, *IDENTITY, *_ADDED_ONLY]
    if _replacements(record) - _replacements(other):
        except_keys += _OF_ONE_UNIT
    _merge_fields(record, other, old, except_keys, record, done)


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
    own_replacements, their_replacements = _replacements(record), _replacements(other)
    is_newly_replaced = bool(their_replacements - own_replacements)
    is_news_to_them = bool(own_replacements - their_replacements)
    _add_calibrations(record, other, done, is_newly_replaced, is_news_to_them)
    changes = {change.id: change for change in (*other.changes, *record.changes)}
    if len(changes) > len(record.changes):
        record.changes = [changes[key] for key in sorted(changes)]
    on_another_module = False
    for channel in other.all_attempts:
        ours, theirs = record.current_check(channel), other.current_check(channel)
        new_ids = _add_attempts(record, channel, other.attempts(channel), done)
        if shows_setups:
            done.conflicts += _end_outdated_pass(record, other, channel)
        if not theirs or theirs.id not in new_ids:
            continue
        lapse = record.lapse_of(channel, theirs)
        if lapse is counting.Lapse.OTHER_MODULE:
            on_another_module = True
        elif lapse and shows_setups:
            done.conflicts += _setup_conflicts(record, other, channel)
            done.conflicts += _setting_conflicts(record, channel, theirs)
        elif ours:
            done.conflicts += _result_conflicts(record, channel, ours, theirs)
    if is_newly_replaced:
        done.replaced.append(record)
    elif on_another_module:
        done.checked_before.append(record)


def _replacements(record: SiteModule) -> set[str]:
    return {change.id for change in record.changes if change.kind == "replaced"}


def _add_calibrations(
    record: SiteModule, other: SiteModule, done: Merge, ours_are_older: bool, theirs_are_older: bool
) -> None:
    """Runs that were made without knowing of a replacement are older than it."""
    runs = {(run.channel, run.time): run for run in record.calibrations}
    for run in runs.values():
        run.replaced |= ours_are_older and not run.serial
    for run in other.calibrations:
        run.replaced |= theirs_are_older and not run.serial
        if own := runs.get((run.channel, run.time)):
            own.replaced |= run.replaced
        else:
            record.calibrations.append(run)
            done.calibrations += 1
            if not run.replaced and run.serial == record.serial:
                _follow_calibration(record, other, run)


def _follow_calibration(record: SiteModule, other: SiteModule, run: Calibration) -> None:
    """If a run began with the values that we know, the other copy knows the newer ones."""
    if all(record.settings.get(name) == old for name, old in run.old.items()):
        record.settings |= {name: other.settings.get(name, run.new[name]) for name in run.new}


def _add_attempts(record: SiteModule, channel: str, theirs: list[Check], done: Merge) -> set[str]:
    """Add the attempts that we lack, and return their ids."""
    attempts = record.all_attempts.setdefault(channel, [])
    known, new_ids = {check.id: check for check in attempts}, set[str]()
    for check in theirs:
        if not (own := known.get(check.id)):
            attempts.append(check)
            new_ids.add(check.id)
        elif own != check:
            before = own.notes, own.fault
            _complete(own, check)
            done.edits += (own.notes, own.fault) != before
    attempts.sort(key=counting.order_of)
    done.results += len(new_ids)
    return new_ids


def _complete(own: Check, other: Check) -> None:
    """Take what they have added to an attempt that both copies have."""
    if other.fault == "crossed":
        own.fault = "crossed"
    own.mistaken |= other.mistaken
    later_notes = {*own.later_notes, *other.later_notes}
    if own.note != other.note:  # earlier releases added to the note itself, after two spaces
        own_parts, their_parts = own.note.split("  "), other.note.split("  ")
        shared = [part for part in own_parts if part in their_parts]
        own.note = "  ".join(shared)
        later_notes |= {*own_parts, *their_parts} - {*shared, ""}
    own.later_notes = sorted(later_notes)
    own.phone_notes = sorted({*own.phone_notes, *other.phone_notes})
    own.by_phone = own.by_phone or other.by_phone
    # Earlier releases ordered each copy's attempts in their own way. With the lower turn, it still
    # sorts before whatever has followed it in either copy.
    own.follows, own.turn = sorted({*own.follows, *other.follows}), min(own.turn, other.turn)
    own.setup = own.setup and other.setup and min(own.setup, other.setup, key=repr)


def _result_conflicts(
    record: SiteModule, channel: str, ours: Check, theirs: Check
) -> Iterable[Conflict]:
    """One has passed and the other has failed, and neither knew of the other."""
    standing = record.standing_checks(channel)
    if ours in standing and theirs in standing and {ours.result, theirs.result} == {"pass", "fail"}:
        use, counts = partial(_choose_result, record, channel), theirs.result == "fail"
        yield Conflict(Subject.RESULT, record, "", channel, ours, theirs, use, counts)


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


def _setting_conflicts(record: SiteModule, channel: str, theirs: Check) -> Iterable[Conflict]:
    """Their pass would count here if the module has the settings that it was got with."""
    for name, then in record.other_settings(channel, theirs).items():
        known = record.changed if name in record.changed else record.settings
        use = partial(_set_entry, known, name)
        yield Conflict(Subject.SETTING, record, name, channel, known[name], then, use)


def _end_outdated_pass(record: SiteModule, other: SiteModule, channel: str) -> list[Conflict]:
    """They have our pass too, and know other settings. Theirs hold until the user chooses."""
    ours = record.current_check(channel)
    if not ours or not any(check.id == ours.id for check in other.attempts(channel)):
        return []
    conflicts = []
    for name, then in other.other_settings(channel, ours).items():
        now, use = (other.settings | other.changed)[name], partial(_set_entry, record.changed, name)
        conflicts.append(Conflict(Subject.SETTING, record, name, channel, then, now, use))
        conflicts[-1].choose(theirs=True)
    return conflicts


def _choose_result(record: SiteModule, channel: str, chosen: Check) -> None:
    """The choice is an attempt of its own, so that every copy that takes it in follows it."""
    record.add_check(channel, chosen.model_copy(update={"repeats": chosen.repeats or chosen.id}))
