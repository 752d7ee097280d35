"""A profile as rows that may still be wrong, with the problems of each."""

import re
import tomllib
from collections import deque
from collections.abc import Collection, Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path

from loopcheck.authoring.drafts.names import new_name
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles import loading
from loopcheck.profiles.loading import Data
from loopcheck.profiles.schema import BIT_TABLES, FORMAT, MAX_GROUPS, Group, Profile, Table

_MAX_UNDO = 50
#: These tie a profile to the devices of one model.
_RECOGNITION = ("recognise", "describes_itself")


@dataclass(eq=False)
class DraftRow:
    """One group of the profile. A cell that cannot be read keeps its text, and is a problem."""

    name: str
    keys: Data
    #: Its name in the file, if it is there already.
    origin: str | None = None
    #: A plain register that nobody has edited. It is removed if a wider value covers it.
    untouched: bool = False
    #: By key.
    problems: dict[str, str] = field(default_factory=dict)

    def get(self, key: str) -> object:
        """A key's value, with the defaults that a device setting has by its name."""
        standard = loading.standard_settings().get(self.name)
        if standard is not None and self.keys.get("role", "device") == "device":
            return {"role": "device", "access": "rw", **standard, **self.keys}.get(key)
        return self.keys.get(key)


class Draft:
    def __init__(self, data: Data | None = None, text: str = "", path: Path | None = None) -> None:
        """`text` and `path` are those of the file that `data` is from, if it is the user's own."""
        self._data: Data = data or {"format": FORMAT, "model": ""}
        self.text, self.path = text, path
        self.model: str = str(self._data.get("model", ""))
        self._first_model = self.model
        self._own: Data = self._data.get("groups", {})
        expanded = loading.expand(self._data, []) if "include" in self._data else self._data
        self._shown: Data = expanded.get("groups", {})
        families = loading.with_families({"include": self._data.get("include", [])}, [])
        self._inherited: Data = families.get("groups", {})
        self.rows = [DraftRow(name, deepcopy(keys), name) for name, keys in self._shown.items()]
        #: Keys of the profile that an import has brought.
        self.profile_keys: Data = {}
        #: The problems that belong to no cell.
        self.problems: list[str] = []
        #: A profile of the valid rows, for reading live values.
        self.valid_part: Profile | None = None
        self._history: deque[tuple[list[DraftRow], Data]] = deque(maxlen=_MAX_UNDO)
        self.check()

    @classmethod
    def of_file(cls, text: str, path: Path) -> "Draft":
        return cls(tomllib.loads(text), text, path)

    @classmethod
    def of_shipped(cls, given: Data) -> "Draft":
        """Copy a shipped profile with its includes expanded, so that any row can be removed."""
        data = deepcopy(loading.expand(given, []))
        for keys in data["groups"].values():
            if keys.get("first_channel") == 1 or "count" not in keys:
                keys.pop("first_channel", None)
        return cls(data)

    @property
    def changed(self) -> bool:
        return bool(self._history)

    @property
    def is_renamed(self) -> bool:
        return self.model.strip().upper() != self._first_model.upper()

    @property
    def renamed_rows(self) -> dict[str, str]:
        return {row.origin: row.name for row in self.rows if row.origin and row.origin != row.name}

    def checkpoint(self) -> None:
        """Call before a change, so that it can be undone."""
        self._history.append(deepcopy((self.rows, self.profile_keys)))

    def undo(self) -> None:
        if self._history:
            self.rows, self.profile_keys = self._history.pop()
            self.check()

    def add(self, groups: Mapping[str, Data], profile_keys: Data | None = None) -> None:
        self.checkpoint()
        self.rows += [DraftRow(name, keys) for name, keys in groups.items()]
        self.profile_keys |= profile_keys or {}
        self.check()

    def add_registers(self, places: Iterable[tuple[Table, int, int | None]]) -> None:
        """Add a read-only point at each place that has none: a table, an address, and any bit."""
        self.checkpoint()
        points = self.valid_part.points.values() if self.valid_part else ()
        known = {
            (point.area.table, address, bit)
            for point in points
            for address in range(point.start, point.end)
            for bit in (None, point.bit)
        }
        names = self.names
        for table, address, bit in places:
            if (table, address, bit) in known:
                continue
            keys: Data = {"table": table, "address": address, "type": "uint16"}
            if table in BIT_TABLES or bit is not None:
                keys["type"] = "bool"
            if bit is not None:
                keys["bit"] = bit
            names.add(name := new_name("", f"{table}_{address}", names))
            self.rows.append(DraftRow(name, keys, untouched=True))
        self.check()

    def add_after(self, row: DraftRow | None) -> None:
        """Add a read-only point of the same type, at the next free address."""
        self.checkpoint()
        keys: Data = {"table": "holding", "address": 0, "type": "uint16"}
        group = self.group_of(row) if row else None
        if self.valid_part and group and group.table not in (None, "file"):
            points = [p for p in self.valid_part.points.values() if p.group.table == group.table]
            address = group.points[-1].end
            for point in sorted(points, key=lambda point: point.start):
                if point.start <= address < point.end:
                    address = point.end
            keys |= {"table": group.table, "address": address}
            if group.type not in ("enum", "text") and group.bit is None:
                keys["type"] = group.type
                if group.order != "ABCD":
                    keys["order"] = group.order
        self.rows.append(
            DraftRow(new_name("", f"{keys['table']}_{keys['address']}", self.names), keys)
        )
        self.check()

    def remove(self, rows: Collection[DraftRow]) -> None:
        for row in rows:
            self.require_own(row)
        self.checkpoint()
        self.rows = [row for row in self.rows if row not in rows]
        self.check()

    def require_own(self, row: DraftRow, key: str | None = None) -> None:
        """Raise if the row or key is from an included family: it can be changed, not removed."""
        inherited = self._inherited.get(row.origin or "")
        if inherited is not None and (key is None or key in inherited):
            message = _("{name} comes from an included family, so it cannot be removed or renamed.")
            raise InputError(message.format(name=f"{row.name}.{key}" if key else row.name))

    @property
    def names(self) -> set[str]:
        return {row.name for row in self.rows}

    def group_of(self, row: DraftRow) -> Group | None:
        """The row's group in `valid_part`. None while the row has a problem."""
        return (
            self.valid_part.groups.get(row.name) if self.valid_part and not row.problems else None
        )

    def data(self) -> Data:
        """The content of its file."""
        data: Data = self._data | self.profile_keys | {"model": self.model.strip()}
        data["groups"] = self._groups(self.rows)
        if data.get("format") == 2 and any(map(_needs_format_3, self.rows)):
            data["format"] = 3
        if self.is_renamed:  # or the original's devices would be recognised as the copy
            data = {key: value for key, value in data.items() if key not in _RECOGNITION}
        gone = self._shown.keys() - {row.origin for row in self.rows}
        if signals := data.get("signals"):
            data["signals"] = {n: s for n, s in signals.items() if s.get("group") not in gone}
        return data

    def _groups(self, rows: Iterable[DraftRow]) -> Data:
        """The groups to write. A row from the file keeps its own keys, plus those that changed."""
        groups = {}
        for row in rows:
            shown, own = self._shown.get(row.origin or "", {}), self._own.get(row.origin or "", {})
            keys = {key: value for key, value in own.items() if key in row.keys or key not in shown}
            keys |= {key: value for key, value in row.keys.items() if shown.get(key) != value}
            if keys or row.origin in self._own:
                groups[row.name] = keys
        # Those that a family leaves out of this model have no row, and stay as they are.
        return groups | {name: keys for name, keys in self._own.items() if name not in self._shown}

    def check(self) -> None:
        """Find the problems, and the valid part."""
        named: dict[str, DraftRow] = {}
        for row in self.rows:
            row.problems = {}
            if not re.fullmatch("[a-z][a-z0-9_]{0,39}", row.name):
                row.problems["name"] = _("Use a-z, digits and _, and start with a letter.")
            elif named.setdefault(row.name, row) is not row:
                row.problems["name"] = _("Another point has this name.")
        whole = self.data() | {"model": "draft", "groups": self._groups(named.values())}
        self.problems = _put_on_rows(loading.problems_in(whole), named)
        if len(self.rows) > MAX_GROUPS:
            message = _("A profile has at most {limit} rows. Remove {count}.")
            self.problems = [message.format(limit=MAX_GROUPS, count=len(self.rows) - MAX_GROUPS)]
        good = [row for row in named.values() if not row.problems]
        self.valid_part = _profile_of(good[:MAX_GROUPS], loading.with_families(whole, []))


def _needs_format_3(row: DraftRow) -> bool:
    return row.get("type") in ("int8", "float16") or row.get("role") == "on-request"


def _profile_of(rows: list[DraftRow], whole: Data) -> Profile | None:
    """A profile of these rows, without those that depend on a row that is not among them."""
    wanted = ("format", "functions", "largest_read", "largest_bit_read")
    head = {key: whole[key] for key in wanted if key in whole}
    while rows:
        data = head | {"model": "draft", "groups": {row.name: row.keys for row in rows}}
        if not (problems := loading.problems_in(data)):
            return loading.build_profile(data, "")
        bad = {text.split(".")[1] for text in problems if text.startswith("groups.")}
        if not bad:
            break
        rows = [row for row in rows if row.name not in bad]
    return None


def _put_on_rows(problems: Iterable[str], rows: Mapping[str, DraftRow]) -> list[str]:
    """Give each row its problems, and return the others."""
    others = []
    for text in problems:
        found = re.fullmatch(r"groups\.(\w+)\.(\w+)[^:]*: (.*)", text, re.DOTALL)
        if found and found[1] in rows:
            rows[found[1]].problems.setdefault(found[2], found[3])
        else:
            others.append(text)
    return others
