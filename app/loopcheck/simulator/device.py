"""The plain simulation that any profile gets. Models with more to them subclass it."""

import math
import random
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from loopcheck.clock import now
from loopcheck.errors import InputError
from loopcheck.profiles import codec
from loopcheck.profiles.analog import LIVE_ZERO, Analog, read_analog
from loopcheck.profiles.schema import Channel, Group, Point, Profile, Value
from loopcheck.profiles.signals import Range
from loopcheck.profiles.terminal import Terminal
from loopcheck.simulator.memory import Memory, Reject

_MAX_EDGES_AT_ONCE = 20_000


@dataclass
class Loop:
    """The signal wired to an analog input, in its range's unit, and the input's own errors."""

    level: float = 12.0
    swing: float = 0.0
    period_s: float = 10.0
    gain_error: float = 0.0
    offset: float = 0.0
    noise: float = 0.0
    #: A field device that gives the signal at each time, in place of `level` and `swing`.
    source: Callable[[float], float] | None = None


@dataclass
class Contact:
    """What is wired to a digital input: a switch, or a square wave."""

    closed: bool = False
    frequency_hz: float = 0.0
    changed_at: float = -math.inf


class Device:
    #: Whether an out-of-range value is clamped in silence, not refused with exception 3.
    clamps = False

    def __init__(self, profile: Profile, serial: int = 1, clock: Callable[[], float] = now) -> None:
        self.profile, self.serial, self.clock = profile, serial, clock
        self.memory = Memory(profile)
        # A plain value with an AI terminal keeps its default, and has no signal behind it.
        self._analog_inputs = {
            channel.number: channel
            for channel in profile.channels_of(Terminal.AI)
            if channel.point.group.default is None or channel.point.group.unit == "mA"
        }
        self.loops = {number: Loop() for number in self._analog_inputs}
        #: Function 43's objects by number: vendor, product code, revision. Most models have none.
        self.identification: dict[int, bytes] = {}
        #: The range that each jumper is set to, by channel. By default, the first.
        self.jumpers: dict[str, str] = {}
        self.contacts = {channel.number: Contact() for channel in profile.channels_of(Terminal.DI)}
        #: Each write that was carried out, as (table, address, numbers), for tests to look at.
        self.writes: list[tuple[str, int, list[int]]] | None = None
        #: Each is called after every write, so that field devices can follow the outputs.
        self.after_write: list[Callable[[], None]] = []
        #: While it is frozen, its registers stay as they are.
        self.is_frozen = False
        self.now = clock()
        self._unit = 1
        self._random = random.Random(serial)
        self._inputs = [point for point in profile.points.values() if point.group.kind == "input"]
        self.set_defaults(profile.groups.values())
        self.set_identity()
        for number, loop in self.loops.items():
            loop.level = _resting_level(self.analog(f"AI{number}"))
        self.power_up()

    def analog(self, name: str) -> Analog:
        """Read an analog channel from the present values of its registers."""
        channel = self.profile.channels[name]
        assert channel.signal
        needs = {p.name: self._value_or_none(p) for p in self.profile.points_of(channel)}
        jumper = self.jumpers.get(name) or next(iter(channel.signal.ranges))
        return read_analog(self.profile, needs, channel, jumper)

    @property
    def unit(self) -> int:
        return int(self.memory.get("unit_id", self._unit))

    @unit.setter
    def unit(self, unit: int) -> None:
        self._unit = unit
        self.set_if_present({"unit_id": unit})

    def answers(self, unit: int) -> bool:
        return unit == self.unit

    def set_if_present(self, values: dict[str, Value]) -> None:
        for name, value in values.items():
            if point := self.profile.points.get(name):
                with suppress(InputError):  # a user's profile may give the name another type
                    self.memory[name] = codec.parse(point.group, value)

    def set_defaults(self, groups: Iterable[Group]) -> None:
        # The float order comes first, since the floats are stored in it.
        for group in sorted(groups, key=lambda group: group.type != "enum"):
            if group.planned:
                continue
            for point in group.points:
                if group.default is not None:
                    self.memory[point.name] = codec.parse(group, group.default)
                elif group.type == "enum":
                    self.memory[point.name] = next(iter(group.choices.values()))
                elif group.type == "bool":
                    self.memory[point.name] = False
                elif group.type in codec.NUMBERS:
                    low, high = codec.limits(group)
                    self.set_if_present({point.name: min(max(0, low), high)})

    def set_identity(self) -> None:
        mac = "02:00:" + self.serial.to_bytes(4).hex(":")  # locally administered
        self.set_if_present({"serial_number": self.serial, "mac": mac, "firmware_version": 12})
        self.set_if_present({"firmware_version": "1.2", "boot_version": "1.0"})
        if recognise := self.profile.recognise:
            self.set_if_present({recognise.point: recognise.values[0]})

    def set_address(self, host: str, port: int) -> None:
        """Make the module's own settings say where it is being served."""
        self.set_if_present({"ip": host, "port": port})

    def network_settings(self) -> dict[str, Value]:
        names = ("ip", "port", "dhcp", "mode", "server_host", "server_port")
        return {name: self.memory[name] for name in names if name in self.profile.points}

    def power_up(self) -> None:
        self.now = self.clock()
        #: When each pulsed relay drops.
        self.drop_at: dict[str, float] = {}
        for point in self.profile.points.values():
            if point.group.kind == "relay":
                self.memory[point.name] = self.memory.get(f"do_power_on.{point.channel}", False)
            elif point.group.kind in ("counter", "latch"):
                self.memory[point.name] = 0
        self.update()

    def set_input(self, channel: int, closed: bool) -> None:
        self.advance()
        self.contacts[channel].frequency_hz = 0
        self._switch(channel, closed, self.now)

    def set_frequency(self, channel: int, hertz: float) -> None:
        self.advance()
        contact = self.contacts[channel]
        contact.frequency_hz, contact.changed_at = hertz, self.now

    def set_signal(self, channel: int, level: float) -> None:
        loop = self.loops[channel]
        loop.level, loop.swing, loop.source = level, 0, None

    def advance(self) -> None:
        """Catch up with the clock. Nothing runs between requests."""
        if self.is_frozen:
            return
        self.now = self.clock()
        for channel, contact in self.contacts.items():
            if contact.frequency_hz:
                half = 0.5 / contact.frequency_hz
                at = max(contact.changed_at, self.now - half * _MAX_EDGES_AT_ONCE)
                while (at := at + half) <= self.now:
                    self._switch(channel, not contact.closed, at)
        self.update()

    def _switch(self, channel: int, closed: bool, at: float) -> None:
        contact = self.contacts[channel]
        if closed != contact.closed:
            held_s = at - contact.changed_at
            contact.closed, contact.changed_at = closed, at
            self.on_edge(channel, closed, held_s)

    def measure(self, channel: int) -> float:
        """The signal as this unit's converter sees it."""
        loop = self.loops[channel]
        true = loop.level + loop.swing * math.sin(math.tau * self.now / loop.period_s)
        if loop.source:
            true = loop.source(self.now)
        return true * (1 + loop.gain_error) + loop.offset + self._random.gauss(0, loop.noise)

    def update(self) -> None:
        """Bring the live points up to `now`."""
        for point in self._inputs:
            if point.channel is not None and (contact := self.contacts.get(point.channel)):
                self.memory[point.name] = contact.closed
        for channel in self.loops:
            self.update_analog(channel, self.measure(channel))
        for name, at in tuple(self.drop_at.items()):
            if self.now >= at:
                self.memory[name] = False
                del self.drop_at[name]

    def update_analog(self, channel: int, level: float) -> None:
        """Put a signal into the channel's registers, in the form that the profile describes."""
        own_input = self._analog_inputs[channel]
        own, group = self.analog(own_input.name).range, own_input.point.group
        if not own or not own_input.signal:
            return
        counts = 0 if own.zero_below and level < (own.low or 0) else own.to_counts(level)
        low, high = codec.limits(group)
        if own.counts:
            low, high = max(low, min(own.counts)), min(high, max(own.counts))
        if math.isfinite(counts) or not group.type.startswith("float"):
            counts = min(max(counts, low), high) if math.isfinite(counts) else low
        whole = not (group.type.startswith("float") or group.is_scaled)
        self.memory[own_input.point.name] = round(counts) if whole else counts
        self._report(own_input, _condition(own, level))

    def _report(self, channel: Channel, condition: str) -> None:
        signal, sibling = channel.signal, self.profile.sibling
        assert signal
        if flag := sibling(signal.open_flag, channel.number):
            self.memory[flag.name] = condition == "open"
        if status := sibling(signal.status, channel.number):
            codes: dict[str, int] = {name: code for code, name in signal.status_codes.items()}
            codes |= {name: 1 << bit for bit, name in signal.status_bits.items()}
            fallback = codes.get("under", 0) if condition == "open" else 0
            self.memory[status.name] = codes.get(condition, fallback)

    def on_edge(self, channel: int, rising: bool, held_s: float) -> None:
        """Called when an input has changed, after `held_s` in its former state."""
        if not rising:
            return
        for group in self.profile.groups.values():
            counter = self.profile.sibling(group.name, channel) if group.kind == "counter" else None
            enable = self.profile.sibling(group.enabled_by, channel)
            if counter and enable and self.memory[enable.name]:
                self.memory[counter.name] = (self.memory[counter.name] + 1) % (1 << 16 * group.size)

    def on_read(self, points: set[Point]) -> None:
        """Called after these points have been read."""

    def on_write(self, point: Point, old: Value | None) -> None:
        """Called after this point has been written."""
        for group in self.profile.groups.values():
            counter = self.profile.sibling(group.name, point.channel)
            if group.reset_by == point.group.name and counter and self.memory[point.name]:
                self.memory[counter.name], self.memory[point.name] = 0, False

    def read(self, table: str, address: int, count: int) -> list[int]:
        self.advance()
        cells = self.memory.cells(table, address, count)
        numbers = [self.memory.words[cell] for cell in cells]
        self.on_read({point for cell in cells for point in self.memory.owners.get(cell, ())})
        return numbers

    def write(self, table: str, address: int, numbers: Sequence[int]) -> None:
        """Carry out a write whole, or reject it whole."""
        self.advance()
        memory = self.memory
        cells = memory.cells(table, address, len(numbers), writing=True)
        owners = [memory.owners.get(cell, []) for cell in cells]
        if not table.startswith("file") and not all(any(map(self.takes, o)) for o in owners):
            raise Reject(2)
        points = dict.fromkeys(point for own in owners for point in own if self.takes(point))
        old = {point: self._value_or_none(point) for point in points}
        before = {cell: memory.words[cell] for cell in cells}
        memory.words.update(zip(cells, numbers, strict=True))
        try:
            for point in points:
                self.check(point)
        except Reject:
            memory.words.update(before)
            raise
        if self.writes is not None:
            self.writes.append((table, address, list(numbers)))
        for point in points:
            self.on_write(point, old[point])
        for follow in self.after_write:
            follow()

    def takes(self, point: Point) -> bool:
        return point.group.writable

    def check(self, point: Point) -> None:
        group, value = point.group, self._value_or_none(point)
        if group.type in codec.NUMBERS and isinstance(value, int | float):
            low, high = codec.limits(group)
            if low <= value <= high:
                return
            nearest: Value = type(value)(min(max(value, low), high))
        elif value is None or (group.type == "enum" and isinstance(value, int)):
            nearest = group.choices[max(group.choices)] if group.choices else 0
        else:
            return
        if not self.clamps:
            raise Reject(3)
        self.memory[point.name] = nearest

    def _value_or_none(self, point: Point) -> Value | None:
        try:
            value: Value = self.memory[point.name]
        except codec.Invalid:
            return None
        return value


def _resting_level(analog: Analog) -> float:
    if analog.unit == "mA":
        return 12.0
    low, high = analog.span or (0, 0)
    if analog.is_temperature and (not analog.span or low < 21.5):
        return 21.5
    return low + 0.75 * (high - low)


def _condition(own: Range, level: float) -> str:
    """The condition that a module would report for this signal: open, under, over or ""."""
    low, high = own.ends or (-math.inf, math.inf)
    if own.ends == LIVE_ZERO and level < 2:
        return "open"
    margin = 0.005 * (high - low)
    if level < low - margin:
        return "under"
    return "over" if level > high + margin else ""


def word(number: float, low: int = 0, high: int = 0xFFFF) -> int:
    """The nearest whole number that fits a register."""
    return min(max(round(number), low), high) if math.isfinite(number) else 0
