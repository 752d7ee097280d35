"""The shape of a profile file. docs/profiles.md describes each key."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from ipaddress import IPv4Address
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from loopcheck.errors import InputError
from loopcheck.i18n import _, language
from loopcheck.validation import Strict, suggestion

FORMAT = 1

Value: TypeAlias = bool | int | float | str
Table: TypeAlias = Literal["coil", "discrete", "holding", "input", "file"]
Order: TypeAlias = Literal["ABCD", "DCBA", "BADC", "CDAB"]
Role: TypeAlias = Literal["live", "setting", "calibration", "command", "identity", "device"]
Terminal: TypeAlias = Literal["DI", "DO", "AI", "AO"]
Type: TypeAlias = Literal[
    "bool",
    "uint16",
    "int16",
    "uint32",
    "int32",
    "float32",
    "enum",
    "text",
    "ipv4",
    "mac",
    "version",
]
Word = Annotated[int, Field(ge=0, le=0xFFFF)]

BIT_TABLES = ("coil", "discrete")
_WORDS = {"uint32": 2, "int32": 2, "float32": 2, "ipv4": 2, "version": 2, "mac": 3}
_NOTATION = {"coil": 0, "discrete": 1, "input": 3, "holding": 4}


class Label(Strict):
    en: str = Field(max_length=400)
    zh: str = Field("", max_length=400)

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        return {"en": data} if isinstance(data, str) else data

    def __str__(self) -> str:
        return (self.zh if language() == "zh_CN" else "") or self.en


class Group(Strict):
    """Channels of one meaning, or a single value. With no table it is a planned setting."""

    name: str = Field(pattern=r"^[a-z][a-z0-9_]{0,39}$")
    label: Label
    help: Label | None = None
    source: str = ""

    table: Table | None = None
    file: Word = 0
    address: Word | None = None
    offset: int = Field(0, ge=0, le=120)
    count: int | None = Field(None, ge=1, le=256)
    stride: int | None = Field(None, ge=1, le=0xFFFF)
    bit: int | None = Field(None, ge=0, le=15)
    also_holding: bool = False

    type: Type
    length: int | None = Field(None, ge=1, le=120)
    pattern: str | None = Field(None, max_length=100)
    order: Order = "ABCD"
    order_from: str | None = None
    choices: dict[Word, str] = {}
    not_offered: list[str] = []
    unit: str = Field("", max_length=16)
    decimals: int | None = Field(None, ge=0, le=6)
    min: float | None = None
    max: float | None = None
    default: Value | None = None

    role: Role = "live"
    access: Literal["r", "rw", "w"] = "r"
    kind: Literal["input", "pulse", "relay", "latch", "counter"] | None = None
    changeover: bool = True
    terminal: Terminal | None = None
    page: Literal["main", "serial"] = "main"

    confirm: bool = False
    secret: bool = False
    needs_restart: bool = False
    moves_outputs: bool = False
    harmless: bool = False
    clears_on_read: str | None = None
    enabled_by: str | None = None
    cleared_by: str | None = None
    pulsed_by: str | None = None
    unlocked_by: str | None = None
    swaps_with: str | None = None

    @model_validator(mode="after")
    def _default_terminal(self) -> Self:
        if self.count and not self.terminal:
            if self.kind:
                self.terminal = "DO" if self.kind == "relay" else "DI"
            elif self.name in ("current", "current_ua"):
                self.terminal = "AI"
        return self

    @property
    def size(self) -> int:
        """Registers, or bits, that one channel takes."""
        return (self.length or 1) if self.type == "text" else _WORDS.get(self.type, 1)

    @property
    def planned(self) -> bool:
        return self.table is None

    @property
    def readable(self) -> bool:
        return self.access != "w" and not self.planned

    @property
    def writable(self) -> bool:
        return self.access != "r"

    @property
    def is_output(self) -> bool:
        """Whether a write can move a machine, now or later, and so needs the output gate open."""
        drives = self.kind == "relay" or self.terminal in ("DO", "AO") or self.moves_outputs
        said_harmless = self.harmless or self.kind in ("counter", "latch")
        unknown = self.role in ("live", "command") and not said_harmless
        return self.writable and (drives or unknown)

    @property
    def is_switched(self) -> bool:
        """Whether it is an output that stays where a write has put it, until it is put back."""
        is_state = self.role == "live" and self.kind not in ("counter", "latch")
        return self.is_output and self.readable and is_state and not self.secret

    @property
    def is_delicate(self) -> bool:
        """Whether a read can do harm: clear a counter, or show a password."""
        return self.secret or bool(self.clears_on_read)

    @cached_property
    def points(self) -> tuple["Point", ...]:
        return tuple(self._points())

    def _points(self) -> Iterator["Point"]:
        for index in range(self.count or 1):
            step = 0 if self.bit is not None else index * (self.stride or self.size)
            record = self.address or 0
            if self.table == "file":
                area, start = Area("file", self.file, record), self.offset + step
            else:
                area = Area("holding" if self.also_holding else self.table or "holding")
                start = record + step
            yield Point(
                name=f"{self.name}.{index + 1}" if self.count else self.name,
                group=self,
                channel=index + 1 if self.count else None,
                area=area,
                start=start,
                end=start + self.size,
                bit=None if self.bit is None else self.bit + index,
            )


@dataclass(frozen=True, order=True)
class Area:
    """An address space: a table, or the words that follow one record of one file."""

    table: Table
    file: int = 0
    record: int = 0


@dataclass(frozen=True, eq=False, repr=False)
class Point:
    """One value of a module. It is read from `area`, at `start` up to but not including `end`."""

    name: str
    group: Group
    channel: int | None
    area: Area
    start: int
    end: int
    bit: int | None

    def __repr__(self) -> str:
        return f"<Point {self.name}>"

    @property
    def label(self) -> str:
        if self.channel and self.group.terminal:
            meaning = str(self.group.label).removeprefix(f"{self.group.terminal} ")
            return f"{self.group.terminal}{self.channel} {meaning}"
        return f"{self.group.label} {self.channel}" if self.channel else str(self.group.label)

    @property
    def reference(self) -> str:
        """The address as PLC manuals print it (40109), with its bit if it has one."""
        if self.group.table in (None, "file"):
            return ""
        suffix = "" if self.bit is None else f".{self.bit}"
        return reference(self.group.table, self.start) + suffix


def reference(table: Table, address: int) -> str:
    return f"{_NOTATION[table]}{address + 1:0{4 if address < 9999 else 5}}"


@dataclass(frozen=True)
class Channel:
    """A terminal that gets a wire, a tag and a loop check, with the point that shows its state."""

    terminal: Terminal
    number: int
    point: Point

    @property
    def name(self) -> str:
        return f"{self.terminal}{self.number}"


class Recognition(Strict):
    point: str = "model_name"
    values: list[str | int] = Field(min_length=1, max_length=32)


class Preset(Strict):
    gain: float = Field(gt=0)
    offset: float


class Profile(Strict):
    format: Literal[1]
    model: str = Field(min_length=1, max_length=40)
    maker: str = Field("", max_length=80)
    summary: Label = Field(default_factory=lambda: Label(en=""))
    functions: list[Literal[1, 2, 3, 4, 5, 6, 15, 16, 20, 21]] = [1, 2, 3, 4, 5, 6, 15, 16, 20, 21]
    largest_read: int = Field(125, ge=2, le=125)
    largest_bit_read: int = Field(2000, ge=1, le=2000)
    factory_addresses: list[IPv4Address] = []
    describes_itself: bool = False
    accuracy_percent: float = Field(0.1, gt=0)
    assumptions: list[str] = []
    recognise: Recognition | None = None
    presets: dict[str, Preset] = {}
    groups: dict[str, Group] = Field(max_length=200)

    @cached_property
    def points(self) -> dict[str, Point]:
        """Every point that has a place in the module."""
        groups = (group for group in self.groups.values() if not group.planned)
        return {point.name: point for group in groups for point in group.points}

    @cached_property
    def channels(self) -> dict[str, Channel]:
        """The terminals by name (`AI1`). The first live group of each stands for it."""
        found: dict[str, Channel] = {}
        rank = {"input": 0, "relay": 0, None: 1}
        leading = sorted(self.groups.values(), key=lambda group: rank.get(group.kind, 2))
        for terminal in ("DI", "AI", "DO", "AO"):
            for group in leading:
                if group.terminal == terminal and group.role == "live" and group.count:
                    for number, point in enumerate(group.points, 1):
                        channel = Channel(group.terminal, number, point)
                        found.setdefault(channel.name, channel)
        return found

    @cached_property
    def stored_points(self) -> list[Point]:
        """The settings of every kind, as a site or a backup may hold them."""
        return self.with_role("setting", "calibration", "device")

    def label_of(self, name: str) -> str:
        """A point in words: its channel, if it is that channel's state."""
        channel = next((c for c in self.channels.values() if c.point.name == name), None)
        point = self.points.get(name)
        return channel.name if channel else point.label if point else name

    def sibling(self, group: str | None, channel: int | None) -> Point | None:
        """The point of `group` that applies to a channel: its own, or the one for all."""
        return self.points.get(f"{group}.{channel}") or self.points.get(group or "")

    def with_role(self, *roles: Role) -> list[Point]:
        """The points of these roles that are read as a matter of course."""
        return [
            point
            for point in self.points.values()
            if point.group.role in roles and point.group.readable and not point.group.secret
        ]

    def find(self, name: str) -> tuple[Point, ...]:
        """The points that a point or group name stands for."""
        key = name.strip().lower()
        if key in self.points:
            return (self.points[key],)
        if group := self.groups.get(key):
            if group.planned:
                message = _("The {model} takes {name} only from its vendor's tool.")
                raise InputError(message.format(model=self.model, name=key))
            return group.points
        if (group := self.groups.get(key.partition(".")[0])) and group.count:
            message = _("The {model} has no {name}: its channels are 1 to {count}.")
            raise InputError(message.format(model=self.model, name=name, count=group.count))
        message = _("The {model} has no point named {name}.").format(model=self.model, name=name)
        raise InputError(message + suggestion(key, [*self.groups, *self.points]))
