"""What every kind of register map is read into: points, what is left out, and questions."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from fnmatch import fnmatchcase
from typing import NamedTuple

from loopcheck.authoring.drafts.names import new_name
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles import codec
from loopcheck.profiles.checks import MAX_POINTS
from loopcheck.profiles.loading import Data, ProfileError, build_profile
from loopcheck.profiles.schema import FORMAT, SWAPPABLE, Group, has_word_order
from loopcheck.sheets.values import excerpt, tidy
from loopcheck.validation import default_of

#: The numbers that modpoll and Home Assistant know, under the same names.
PLAIN_NUMBERS = {*codec.NUMBERS} - {"int8", "bcd16", "bcd32"}
#: A map with more rows than this is not polled whole. Only its first rows are.
_POLLED_WHOLE, _POLLED_ROWS = 500, 100
_RESERVED = re.compile(r"(reserved?|reserviert|not used|unused|spare|保留|预留|备用)[\W_\d]*", re.I)
_PASSWORD = re.compile(r"passw(or)?[dt]|passcode|密码|口令", re.I)


class Omission(NamedTuple):
    """A row or an entity that is left out, or a part of one."""

    place: str
    name: str
    reason: str

    def __str__(self) -> str:
        if self.name:
            return f"{self.place}: {self.name}: {self.reason}"
        return f"{self.place}: {self.reason}"


class Question(NamedTuple):
    """Something that the reading of a map depends on."""

    #: As the command's option spells it.
    key: str
    text: str
    #: The answers, with their words.
    answers: Mapping[str, str]
    #: The user's answer or the map's own. None while it is open.
    answer: str | None


class Entry(NamedTuple):
    place: str
    #: The keys of its group, and the group that is built from them.
    keys: Data
    group: Group


@dataclass
class RegisterMap:
    #: The user's answers, by the question's key.
    given: Mapping[str, str] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)
    omissions: list[Omission] = field(default_factory=list)
    #: What was assumed, or decided from the map.
    notes: list[str] = field(default_factory=list)
    questions: dict[str, Question] = field(default_factory=dict)
    #: Keys of the profile itself.
    profile_keys: Data = field(default_factory=dict)

    @property
    def open_questions(self) -> list[Question]:
        return [question for question in self.questions.values() if question.answer is None]

    def ask(
        self, key: str, text: str, answers: Mapping[str, str], otherwise: str | None = None
    ) -> str | None:
        """The user's answer, or else the one that the map gives. With neither, it stays open."""
        answer = self.given.get(key, otherwise)
        if key not in self.questions or (answer is None and self.questions[key].answer):
            self.questions[key] = Question(key, text, answers, answer)
        return answer

    def choose_device(self, keys: Iterable[str]) -> str | None:
        """The chosen device, as `NAME:UNIT`. The user may give one half, if that is unique."""
        halves = {key: key.rsplit(":", 1) for key in keys}
        devices = {
            key: _("{address}, unit {unit}").format(address=name, unit=unit)
            for key, (name, unit) in halves.items()
        }
        if (given := self.given.get("device")) and given not in devices:
            found = [key for key in devices if given in halves[key]]
            if len(found) != 1:
                message = _("{value} is not one of {choices}.")
                raise InputError(message.format(value=given, choices=", ".join(devices)))
            self.given = {**self.given, "device": found[0]}
        if len(devices) < 2:
            return next(iter(devices), None)
        chosen = self.ask("device", _("The file has several devices. Which one is it?"), devices)
        for key, words in devices.items():
            if chosen not in (None, key):
                self.omit(words, "", _("It is another device."))
        return chosen

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def omit(self, place: str, name: str, reason: str) -> None:
        self.omissions.append(Omission(place, excerpt(name), reason))

    @contextmanager
    def row(self, place: str, name: str) -> Iterator[None]:
        """What cannot be read inside this block is left out, and listed."""
        try:
            yield
        except InputError as error:
            self.omit(place, name, str(error))
        if len(self.entries) > MAX_POINTS:
            raise InputError(_("A profile has at most {count} points.").format(count=MAX_POINTS))

    def add(self, place: str, label: str, **given: object) -> None:
        """Add a point with these group keys. Raises InputError if they are not valid."""
        label = " ".join(tidy(label).split())[:400]
        if is_reserved(label):
            raise InputError(_("It is reserved."))
        keys: Data = {"label": label or f"{given['table']} {given['address']}"}
        for key, value in given.items():
            if value not in (None, "") and value != default_of(Group, key):
                keys[key] = value
        if keys["table"] in ("input", "discrete") and "write_address" not in keys:
            if keys.get("access") == "w":
                raise InputError(_("This table cannot be written."))
            keys.pop("access", None)
        if "access" in keys:
            keys["moves_outputs"] = True  # so that it stays under the lock in any role
        if _PASSWORD.search(label):
            keys["secret"] = True
        if "decimals" not in keys and (decimals := _decimals(keys)) is not None:
            keys["decimals"] = decimals
        try:
            profile = build_profile(
                {"format": FORMAT, "model": "map", "groups": {"point": keys}}, ""
            )
        except ProfileError as error:
            problems = (text.removeprefix("groups.point.") for text in error.problems)
            raise InputError(" ".join(problems)) from None
        self.entries.append(Entry(place, keys, profile.groups["point"]))

    def settle_overlaps(self) -> None:
        """Drop points or make them read-only, so that no two share a writable register."""
        written = {_place(entry.group) for entry in self.entries if entry.group.access == "rw"}
        kept: list[Entry] = []
        for entry in self.entries:
            if not entry.group.writable and _place(entry.group) in written:
                reason = _("The same value is there as a point that can be written.")
                self.omit(entry.place, entry.keys["label"], reason)
                continue
            kept.append(entry)
        self.entries = []
        owners = _owners(entry.group for entry in kept)
        for place, keys, group in kept:
            others = (other for cell in _cells(group) for other in owners[cell])
            other = next((other for other in others if _clash(group, other)), None)
            overlap = _("It overlaps {name}.").format(name=other.label) if other else ""
            if other and (group.secret or other.secret or group.access == "w"):
                self.omit(place, keys["label"], overlap)
                continue
            if other and group.writable:
                self.omit(place, keys["label"], f"{overlap} {_('It comes in read-only.')}")
                keys = _read_only(keys)
            self.entries.append(Entry(place, keys, group))

    def unwritten_omissions(self) -> list[Omission]:
        """What else is left out if nothing may be written."""
        return [
            Omission(place, keys["label"], _("It can only be written."))
            for place, keys, group in self.entries
            if not group.readable
        ]

    def choose(self, patterns: Sequence[str]) -> None:
        """Leave only the entries that fit a pattern: addresses such as `100-199`, or a name."""
        for pattern in patterns:
            if not any(_fits(entry, pattern) for entry in self.entries):
                message = _("No row has the name or the address “{pattern}”.")
                raise InputError(message.format(pattern=excerpt(pattern)))
        self.entries = [e for e in self.entries if any(_fits(e, one) for one in patterns)]

    def usable(self, *, writable: bool) -> list[Entry]:
        return [entry for entry in self.entries if writable or entry.group.readable]

    def polling_note(self, *, writable: bool) -> str:
        if len(self.usable(writable=writable)) <= _POLLED_WHOLE:
            return ""
        note = _(
            "Of so many points, only the first {count} are polled and shown on the panel. "
            "The others are read on request. Their role in the profile editor changes that."
        )
        return note.format(count=_POLLED_ROWS)

    def groups(self, *, writable: bool, taken: Collection[str] = ()) -> dict[str, Data]:
        """The groups by name. Unless `writable`, all are read-only and write-only ones go."""
        found: dict[str, Data] = {}
        names, entries = set(taken), self.usable(writable=writable)
        for index, (_place, keys, _group) in enumerate(entries):
            name = new_name(keys["label"], f"{keys['table']}_{keys['address']}", names)
            names.add(name)
            found[name] = dict(keys) if writable else _read_only(keys)
            if len(entries) > _POLLED_WHOLE and index >= _POLLED_ROWS:
                found[name]["role"] = "on-request"
        return found


def _fits(entry: Entry, pattern: str) -> bool:
    if ends := re.fullmatch("([0-9]{1,5})(?:-([0-9]{1,5}))?", pattern.strip()):
        return int(ends[1]) <= int(entry.keys["address"]) <= int(ends[2] or ends[1])
    return fnmatchcase(entry.keys["label"].casefold(), pattern.casefold().replace("[", "[[]"))


def is_reserved(label: str) -> bool:
    return bool(_RESERVED.fullmatch(label))


def _read_only(keys: Data) -> Data:
    return {key: value for key, value in keys.items() if key not in ("access", "moves_outputs")}


def _decimals(keys: Data) -> int | None:
    """How many decimals are needed to show a step of one in the register."""
    if str(keys.get("type")).startswith("float"):
        return 3 if abs(keys.get("scale", 1)) >= 1 else 6
    steps = [
        Decimal(str(keys[key])).normalize() for key in ("scale", "scale_offset") if key in keys
    ]
    places = [-exponent for s in steps if isinstance(exponent := s.as_tuple().exponent, int)]
    return min(max(0, *places), 6) if places else None


def _place(group: Group) -> tuple[object, ...]:
    meaning = group.type, group.order, group.scale, group.scale_offset, group.off_value
    return group.table, group.address, group.count, group.bit, *meaning


def _cells(group: Group) -> set[tuple[object, int]]:
    return {(group.table, at) for point in group.points for at in range(point.start, point.end)}


def _owners(groups: Iterable[Group]) -> dict[tuple[object, int], list[Group]]:
    """The groups at each address. Of those that would clash alike, the first two stand for all."""
    owners: dict[tuple[object, int], list[Group]] = {}
    alike = Counter[object]()
    for group in groups:
        for cell in _cells(group):
            kind = cell, group.access, group.secret, group.bit, group.count
            alike[kind] += 1
            if alike[kind] <= 2:
                owners.setdefault(cell, []).append(group)
    return owners


def _clash(group: Group, other: Group) -> bool:
    bits, other_bits = ({point.bit for point in one.points} for one in (group, other))
    apart = None not in bits | other_bits and bits.isdisjoint(other_bits)
    risky = group.secret or other.secret or ((group.writable or other.writable) and not apart)
    return other is not group and risky and {group.access, other.access} != {"r", "w"}


def order_keys(kind: str, order: str) -> Data:
    """The keys that give a value of this type a byte order."""
    if kind in SWAPPABLE:
        return {"swap_bytes": order in ("BADC", "DCBA")}
    return {"order": order} if has_word_order(kind) else {}


def unknown(key: str, value: object) -> InputError:
    message = _("{key} “{value}” cannot be carried over.")
    return InputError(message.format(key=key, value=excerpt(str(value))))
