"""The shape of a profile file. docs/profiles.md describes each key."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from ipaddress import IPv4Address
from typing import Annotated, Final, Literal, TypeAlias

from loopcheck.errors import InputError
from loopcheck.i18n import _, language
from loopcheck.profiles.signals import Signal
from loopcheck.profiles.terminal import Terminal
from loopcheck.validation import Checked, Limits, suggestion

FORMAT: Final = 3
MAX_GROUPS = 5000

Value: TypeAlias = bool | int | float | str
Table: TypeAlias = Literal["coil", "discrete", "holding", "input", "file"]
Order: TypeAlias = Literal["ABCD", "DCBA", "BADC", "CDAB"]
Role: TypeAlias = Literal[
    "live", "on-request", "setting", "calibration", "command", "identity", "device"
]
Type: TypeAlias = Literal[
    "bool",
    "uint16",
    "int16",
    "int8",
    "uint32",
    "int32",
    "float16",
    "float32",
    "uint64",
    "int64",
    "float64",
    "bcd16",
    "bcd32",
    "enum",
    "text",
    "ipv4",
    "mac",
    "version",
    "version_bytes",
]
Word = Annotated[int, Limits(ge=0, le=0xFFFF)]

BIT_TABLES = ("coil", "discrete")
#: The types that can have `swap_bytes`. A longer number has an `order`.
SWAPPABLE = ("uint16", "int16", "float16", "text")
_WORDS = {
    **dict.fromkeys(("uint32", "int32", "float32", "bcd32", "ipv4", "version", "version_bytes"), 2),
    **dict.fromkeys(("uint64", "int64", "float64"), 4),
    "mac": 3,
}
_CHANNEL_NAME = re.compile(r"([AD][IO])[-_ ]?([0-9]{1,4})")
_NOTATION = {"coil": 0, "discrete": 1, "input": 3, "holding": 4}


def registers_of(type_name: str) -> int:
    """How many registers a value of this type takes. A text's length is not part of its type."""
    return _WORDS.get(type_name, 1)


def has_word_order(type_name: str) -> bool:
    """Whether the type is a number of several registers."""
    return type_name.endswith(("32", "64"))


@dataclass(kw_only=True)
class Label(Checked):
    en: Annotated[str, Limits(max_length=400)]
    zh: Annotated[str, Limits(max_length=400)] = ""

    @classmethod
    def in_full(cls, data: object) -> object:
        return {"en": data} if isinstance(data, str) else data

    def __str__(self) -> str:
        return (self.zh if language() == "zh_CN" else "") or self.en


@dataclass(kw_only=True)
class Group(Checked):
    """Channels of one meaning, or a single value. With no table it is a planned setting."""

    name: Annotated[str, Limits(pattern=r"^[a-z][a-z0-9_]{0,39}$")]
    label: Label
    help: Label | None = None
    source: str = ""

    table: Table | None = None
    file: Word = 0
    address: Word | None = None
    write_address: Word | None = None
    offset: Annotated[int, Limits(ge=0, le=120)] = 0
    count: Annotated[int | None, Limits(ge=1, le=512)] = None
    first_channel: Annotated[int, Limits(ge=0, le=9000)] = 1
    stride: Annotated[int | None, Limits(ge=1, le=0xFFFF)] = None
    bit: Annotated[int | None, Limits(ge=0, le=15)] = None
    bits: Annotated[int, Limits(ge=1, le=16)] = 1
    also_holding: bool = False
    read_alone: bool = False

    type: Type
    length: Annotated[int | None, Limits(ge=1, le=120)] = None
    pattern: Annotated[str | None, Limits(max_length=100)] = None
    order: Order = "ABCD"
    order_from: str | None = None
    swap_bytes: bool = False
    choices: dict[Word, str] = field(default_factory=dict)
    not_offered: list[str] = field(default_factory=list)
    on_value: Word | None = None
    off_value: Word = 0
    scale: float = 1.0
    scale_offset: float = 0.0
    no_data: Annotated[list[int | float], Limits(max_length=16)] = field(default_factory=list)
    alarm_values: Annotated[list[Value], Limits(max_length=16)] = field(default_factory=list)
    unit: Annotated[str, Limits(max_length=16)] = ""
    decimals: Annotated[int | None, Limits(ge=0, le=6)] = None
    min: float | None = None
    max: float | None = None
    default: Value | None = None

    role: Role = "live"
    access: Literal["r", "rw", "w"] = "r"
    kind: Literal["input", "pulse", "relay", "latch", "counter"] | None = None
    changeover: bool | None = None
    #: Whether an input reads On while its dry contact is closed. None where no source says.
    on_when_closed: bool | None = None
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
    reset_by: str | None = None
    overruled_by: str | None = None
    pulsed_by: str | None = None
    unlocked_by: str | None = None
    swaps_with: str | None = None
    write_needs: Literal["serial-link", "recognition"] | None = None

    def __post_init__(self) -> None:
        if self.count and self.kind and not self.terminal:
            self.terminal = Terminal.DO if self.kind == "relay" else Terminal.DI

    @property
    def is_scaled(self) -> bool:
        return self.scale != 1 or self.scale_offset != 0

    @property
    def size(self) -> int:
        """Registers, or bits, that one channel takes."""
        return (self.length or 1) if self.type == "text" else registers_of(self.type)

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
        drives = (
            self.kind == "relay"
            or self.terminal in (Terminal.DO, Terminal.AO)
            or self.moves_outputs
        )
        said_harmless = self.harmless or self.kind in ("counter", "latch")
        unknown = self.role in ("live", "on-request", "command") and not said_harmless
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
            shares_register = self.bit is not None and not self.stride
            step = 0 if shares_register else index * (self.stride or self.size)
            bit = self.bit
            if bit is not None and shares_register:
                bit += index * self.bits
            channel = self.first_channel + index if self.count else None
            record = self.address or 0
            if self.table == "file":
                area, start = Area("file", self.file, record), self.offset + step
            else:
                area = Area("holding" if self.also_holding else self.table or "holding")
                start = record + step
            yield Point(
                name=f"{self.name}.{channel}" if self.count else self.name,
                group=self,
                channel=channel,
                area=area,
                start=start,
                end=start + self.size,
                bit=bit,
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
        if self.channel is None:
            return str(self.group.label)
        if self.group.terminal:
            meaning = str(self.group.label).removeprefix(f"{self.group.terminal} ")
            return f"{self.group.terminal}{self.channel} {meaning}"
        return f"{self.group.label} {self.channel}"

    @property
    def channel_name(self) -> str:
        """As on the terminal: `AI3`. Empty for a value of the whole module."""
        return "" if self.channel is None else f"{self.group.terminal or ''}{self.channel}"

    @property
    def write_place(self) -> tuple[Table, int]:
        """The table and address that a write goes to."""
        group = self.group
        moved = 0 if group.write_address is None else group.write_address - (group.address or 0)
        table: Table = "coil" if group.table in BIT_TABLES else "holding"
        return table, self.start + moved

    def field_of(self, data: bytes) -> bytes:
        """This point's own part of its registers."""
        if self.bit is None:
            return data
        mask = (1 << self.group.bits) - 1
        return ((int.from_bytes(data) >> self.bit) & mask).to_bytes(2)

    def with_field(self, data: bytes, part: bytes) -> bytes:
        """The registers with this point's part replaced, and the other bits kept."""
        if self.bit is None:
            return part
        mask = ((1 << self.group.bits) - 1) << self.bit
        others = int.from_bytes(data) & ~mask
        own = (int.from_bytes(part) << self.bit) & mask
        return (others | own).to_bytes(2)

    @property
    def reference(self) -> str:
        """The address as PLC manuals print it (40109), with its bit if it has one."""
        if self.group.table in (None, "file"):
            return ""
        suffix = "" if self.bit is None else f".{self.bit}"
        return reference(self.group.table, self.start) + suffix


def reference(table: Table, address: int) -> str:
    return f"{_NOTATION[table]}{address + 1:04}"


@dataclass(frozen=True)
class Channel:
    """A terminal that gets a wire, a tag and a loop check, with the point that shows its state."""

    terminal: Terminal
    number: int
    point: Point
    #: None for a digital channel. Every analog channel has a signal.
    signal: Signal | None = None

    @property
    def name(self) -> str:
        return f"{self.terminal}{self.number}"


@dataclass(kw_only=True)
class Recognition(Checked):
    point: str = "model_name"
    values: Annotated[list[str | int], Limits(min_length=1, max_length=32)]


@dataclass(kw_only=True)
class Preset(Checked):
    gain: Annotated[float, Limits(gt=0)]
    offset: float


@dataclass(kw_only=True)
class Factory(Checked):
    """The connection settings of a module as it leaves the factory."""

    port: Annotated[int | None, Limits(ge=1, le=65535)] = None
    framing: Literal["tcp", "rtu"] = "tcp"
    baud: Annotated[int | None, Limits(ge=300, le=1_000_000)] = None
    parity: Literal["N", "E", "O"] = "N"


@dataclass(kw_only=True)
class Profile(Checked):
    format: Literal[2, 3]
    model: Annotated[str, Limits(min_length=1, max_length=40)]
    maker: Annotated[str, Limits(max_length=80)] = ""
    summary: Label = field(default_factory=lambda: Label(en=""))
    functions: list[Literal[1, 2, 3, 4, 5, 6, 15, 16, 20, 21]] = field(
        default_factory=lambda: [1, 2, 3, 4, 5, 6, 15, 16, 20, 21]
    )
    largest_read: Annotated[int, Limits(ge=2, le=125)] = 125
    largest_bit_read: Annotated[int, Limits(ge=1, le=2000)] = 2000
    factory_addresses: list[IPv4Address] = field(default_factory=list)
    factory: Factory | None = None
    describes_itself: Literal["lw", "wago"] | None = None
    sources: Label | None = None
    maker_tool: Label | None = None
    cautions: list[Label] = field(default_factory=list)
    broken_wire: Label | None = None
    #: By channel name: where the channel is on the hardware, if its number does not tell.
    places: dict[str, Annotated[str, Limits(max_length=16)]] = field(default_factory=dict)
    exceptions: dict[int, Label] = field(default_factory=dict)
    accuracy_percent: Annotated[float, Limits(gt=0)] = 0.1
    assumptions: list[str] = field(default_factory=list)
    recognise: Recognition | None = None
    presets: dict[str, Preset] = field(default_factory=dict)
    groups: Annotated[dict[str, Group], Limits(max_length=MAX_GROUPS)]
    signals: Annotated[dict[str, Signal], Limits(max_length=200)] = field(default_factory=dict)

    @cached_property
    def points(self) -> dict[str, Point]:
        """Every point that has a place in the module."""
        groups = (group for group in self.groups.values() if not group.planned)
        return {point.name: point for group in groups for point in group.points}

    @cached_property
    def channels(self) -> dict[str, Channel]:
        """The terminals by name (`AI1`). A digital one is shown by its first live group."""
        found: dict[str, Channel] = {}
        rank = {"input": 0, "relay": 0, None: 1}
        groups = sorted(self.groups.values(), key=lambda group: rank.get(group.kind, 2))
        leading: list[tuple[Terminal | None, Group, Signal | None]] = [
            *((s.terminal, self.groups[s.group], s) for s in self.signals.values()),
            *((g.terminal, g, None) for g in groups if g.terminal in (Terminal.DI, Terminal.DO)),
        ]
        for wanted in Terminal:
            for terminal, group, signal in leading:
                if terminal != wanted or group.role != "live":
                    continue
                for point in group.points:
                    if point.channel is not None:
                        channel = Channel(wanted, point.channel, point, signal)
                        found.setdefault(channel.name, channel)
        return found

    def channels_of(self, terminal: Terminal) -> list[Channel]:
        return [channel for channel in self.channels.values() if channel.terminal == terminal]

    def points_of(self, channel: Channel) -> list[Point]:
        """What must be read to know a channel's value."""
        if not channel.signal:
            return [channel.point]
        points = (self.sibling(name, channel.number) for name in channel.signal.needs)
        return [point for point in points if point and point.group.readable]

    def channel_named(self, name: str) -> Channel | None:
        """The channel with a name such as `AI3`. Raises InputError if the model lacks it.

        None if the name does not have that form, or if a point or group has the same name.
        """
        key = name.strip()
        found = _CHANNEL_NAME.fullmatch(key.upper())
        if not found or key.lower() in self.groups:
            return None
        if channel := self.channels.get(f"{found[1]}{int(found[2])}"):
            return channel
        own = [channel.name for channel in self.channels.values() if channel.terminal == found[1]]
        message = _("The {model} has no {name}.").format(model=self.model, name=key.upper())
        if own:
            message += " " + _("It has {first} to {last}.").format(first=own[0], last=own[-1])
        raise InputError(message)

    @cached_property
    def polled_points(self) -> tuple[Point, ...]:
        """The live points, with the settings that give them their meaning."""
        needed = (point for channel in self.channels.values() for point in self.points_of(channel))
        return tuple(dict.fromkeys((*self.with_role("live"), *needed)))

    @cached_property
    def stored_points(self) -> list[Point]:
        """The settings of every kind, as a site or a backup may hold them."""
        return self.with_role("setting", "calibration", "device")

    def label_of(self, name: str) -> str:
        """A point's label for users, or its channel's name if the point is that channel's state."""
        for channel in self.channels.values():
            if channel.point.name == name:
                return channel.name
        return self.points[name].label if name in self.points else name

    def sibling(self, group: str | None, channel: int | None) -> Point | None:
        """The point of `group` that applies to a channel: its own, or the one for all."""
        return self.points.get(f"{group}.{channel}") or self.points.get(group or "")

    def with_role(self, *roles: Role) -> list[Point]:
        """The points of these roles that are routinely read: readable, and not secret."""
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
            message = _("The {model} has no {name}: its channels are {first} to {last}.")
            first, last = group.points[0].channel, group.points[-1].channel
            raise InputError(message.format(model=self.model, name=name, first=first, last=last))
        message = _("The {model} has no point named {name}.").format(model=self.model, name=name)
        raise InputError(message + suggestion(key, [*self.groups, *self.points]))
