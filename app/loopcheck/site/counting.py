"""When a result counts. This is the only place that decides it.

Nothing has to withdraw a result. Each attempt says what it was made on, and that is compared with
the module's record as it is now.
"""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple

from loopcheck.profiles.schema import Value
from loopcheck.sheets.values import is_blank, name_key, unit_key
from loopcheck.site.attempts import Change, Check, Setup
from loopcheck.site.tags import DEFAULT_TOLERANCE, FIELDS, NO_TAG, Tag

_BEARING = tuple(field.name for field in FIELDS if field.bears_on_result)
#: Where attempts that did not know of each other disagree, the first of these counts.
_WEIGHT = {"fail": 0, "pass": 1, "skipped": 2}


class Lapse(Enum):
    """Why an attempt does not count, even if it is the latest."""

    OTHER_MODULE = auto()
    OTHER_TAG = auto()
    #: The model, its profile or a told range has changed.
    READ_DIFFERENTLY = auto()
    #: It is a pass, and the channel's range, gain, offset or calibration has been changed since.
    OTHER_SETTINGS = auto()
    #: An earlier release had set it aside.
    SET_ASIDE = auto()


class Present(NamedTuple):
    """A channel as the site has it now."""

    channel: str
    tag: Tag
    model: str | None
    range: str | None
    serial: str | None
    mac: str | None
    changes: Sequence[Change]
    #: The module's settings as the site has accepted them, and those that were found to differ.
    settings: Mapping[str, Value]
    changed: Mapping[str, Value]

    def setting(self, name: str) -> Value | None:
        return self.changed.get(name, self.settings.get(name))

    def as_setup(self, rests_on: Iterable[str] = ()) -> Setup:
        changes = [change.id for change in self.changes if _concerns(change, self.channel)]
        settings = {name: self.setting(name) for name in rests_on}
        return Setup(
            tag=_bearing(self.tag),
            model=self.model,
            range=self.range,
            changes=changes,
            settings={name: value for name, value in settings.items() if value is not None},
        )


def _bearing(tag: Tag) -> dict[str, str | float | bool]:
    values, empty = tag.__dict__, NO_TAG.__dict__
    return {name: values[name] for name in _BEARING if values[name] != empty[name]}


def _concerns(change: Change, channel: str) -> bool:
    return not change.channels or channel in change.channels


def result_holds(old: Tag | None, new: Tag | None) -> bool:
    """Whether a result that was got with the old tag is still valid for the new one.

    Filling in a field that was empty changes nothing: the result says what it did not prove.
    """
    if not old or old in (new, NO_TAG):
        return True
    if not new or old.spare != new.spare:
        return False
    if not is_blank(old.tag) and name_key(old.tag) != name_key(new.tag):
        return False
    return _is_same_signal(old, new) and _is_same_contact(old, new) and _is_same_range(old, new)


def _is_same_signal(old: Tag, new: Tag) -> bool:
    if old.transmitter and (old.transmitter, old.is_reversed) != (new.transmitter, new.is_reversed):
        return False
    return (new.tolerance or DEFAULT_TOLERANCE) >= (old.tolerance or DEFAULT_TOLERANCE)


def _is_same_contact(old: Tag, new: Tag) -> bool:
    return old.contact in ("", new.contact) and old.position in ("", new.position)


def _is_same_range(old: Tag, new: Tag) -> bool:
    if old.min is None:
        return True
    same_unit = not (old.unit and new.unit) or unit_key(old.unit) == unit_key(new.unit)
    return same_unit and (old.min, old.max) == (new.min, new.max)


def lapse_of(check: Check, present: Present) -> Lapse | None:
    """Why an attempt says nothing about a channel as it is now. None if it does."""
    if misfit := misfit_of(check, present):
        return misfit
    return Lapse.OTHER_SETTINGS if other_settings(check, present) else None


def other_settings(check: Check, present: Present) -> dict[str, Value]:
    """The settings that are known to have changed since an attempt, each as it was then."""
    then = check.setup.settings if check.setup else {}
    return {name: old for name, old in then.items() if present.setting(name) not in (old, None)}


def misfit_of(check: Check, present: Present) -> Lapse | None:
    """Why an attempt was not made on this module and this tag. None if it was."""
    if not _is_same_module(check, present):
        return Lapse.OTHER_MODULE
    if not (setup := check.setup):
        return Lapse.SET_ASIDE
    for change in present.changes:
        if _concerns(change, present.channel) and (lapse := _lapse_by(change, check, present)):
            return lapse
    if _differ(setup.model, present.model) or _differ(setup.range, present.range):
        return Lapse.READ_DIFFERENTLY
    if setup.tag != _bearing(present.tag) and not result_holds(tag_of(setup), present.tag):
        return Lapse.OTHER_TAG
    return None


def tag_of(setup: Setup) -> Tag:
    return NO_TAG.model_copy(update=setup.tag)


def _is_same_module(check: Check, present: Present) -> bool:
    """Going by the serial number, or else by the MAC."""
    same_mac = check.mac == present.mac or None in (check.mac, present.mac)
    return check.serial == present.serial and (bool(present.serial) or same_mac)


def _lapse_by(change: Change, check: Check, present: Present) -> Lapse | None:
    was_known = check.setup is not None and change.id in check.setup.changes
    if change.kind == "replaced":
        return Lapse.OTHER_MODULE if _lies_between(change, check, present, was_known) else None
    if was_known:
        return None
    return Lapse.OTHER_TAG if change.kind == "tag" else Lapse.READ_DIFFERENTLY


def _lies_between(replacement: Change, check: Check, present: Present, was_known: bool) -> bool:
    """Whether a replacement may lie between the attempt's module and the one that is expected."""
    checked, expected = check.serial or check.mac, present.serial or present.mac
    is_expected_one = checked is not None and checked == expected
    if was_known:  # it was made on the new module, and the site may still expect the old one
        return not is_expected_one and expected is not None and expected == replacement.took_out
    return not is_expected_one or replacement.took_out in (None, checked)


def _differ(then: str | None, now: str | None) -> bool:
    return bool(then and now) and str(then).upper() != str(now).upper()


def order_of(check: Check) -> tuple[int, str]:
    """A key by which an attempt sorts after all that it follows, the same in every copy."""
    return check.turn, check.id


def latest(attempts: Sequence[Check], holds: Callable[[Check], bool]) -> list[Check]:
    """Of the attempts that hold, those that no other one follows. `attempts` are in order.

    There are several only after a merge.
    """
    found, followed = [], set[str]()
    for check in reversed(attempts):
        if check.id in followed:
            followed.update(check.follows)
        elif holds(check):
            found.append(check)
            followed.update(check.follows)
    return found


def standing(attempts: Sequence[Check], present: Present) -> list[Check]:
    """The latest attempts that say something about the channel. The first one counts."""
    found = latest(attempts, lambda check: not misfit_of(check, present))
    # A pass with other settings no longer counts, but it does not bring back the failure before it.
    found = [check for check in found if not other_settings(check, present)]
    if len(found) > 1:
        found.sort(key=lambda check: (_WEIGHT[check.result], not check.was_measured, check.id))
    return found


def identify_old(history: Iterable[Check], current: Check | None, present: Present) -> None:
    """Give the attempts of an earlier release their ids and order, the same in every copy."""
    earlier: Check | None = None
    times_seen = Counter[str]()
    for check in (*history, current) if current else history:
        if not check.id:
            key = (
                f"{check.time.timestamp()} {check.result} {check.by} {check.method} {check.serial}"
            )
            times_seen[key] += 1
            text = f"{present.channel} {key} {times_seen[key]}"
            check.id = hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]
            if earlier:
                check.follows, check.turn = [earlier.id], earlier.turn + 1
            if check is current:
                check.setup = present.as_setup()
        earlier = check
