"""What is wired to simulated modules: switches, valves, meters and transmitters.

They behave as field devices do, with bounce, travel, damping and noise, and they can be wired
wrongly. Nothing here knows how the loop check judges them.
"""

import asyncio
import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from loopcheck import clock
from loopcheck.profiles.schema import Value
from loopcheck.simulator.device import Device


class End(NamedTuple):
    """A module's channel, at which a wire ends."""

    device: Device
    number: int
    #: The module reads a closed contact as Off.
    inverts: bool = False


class Net:
    """The digital inputs and the switches that are joined by wires. A short joins two nets."""

    def __init__(self, *ends: End) -> None:
        self.ends = list(ends)
        self.switches: list[Switch] = []

    def settle(self) -> None:
        is_closed = any(switch.is_closed for switch in self.switches)
        for device, number, inverts in self.ends:
            device.set_input(number, is_closed != inverts)


class Switch:
    """A contact. Each time that it closes, it opens again `bounces` times, for `bounce_s` each."""

    def __init__(
        self, net: Net, *, normally_closed: bool = False, bounces: int = 0, bounce_s: float = 0.002
    ) -> None:
        self.net, self.normally_closed = net, normally_closed
        self.bounces, self.bounce_s = bounces, bounce_s
        self.is_operated, self.is_closed = False, normally_closed
        self._timers: list[asyncio.TimerHandle] = []
        net.switches.append(self)
        net.settle()

    def operate(self, is_operated: bool) -> None:
        if is_operated == self.is_operated:
            return
        self.is_operated = is_operated
        for timer in self._timers:
            timer.cancel()
        is_closed = is_operated != self.normally_closed
        self._set(is_closed)
        changes = range(1, 2 * self.bounces + 1) if is_operated else range(0)
        self._timers = [
            _later(change * self.bounce_s, self._set, is_closed == (change % 2 == 0))
            for change in changes
        ]

    def press(self, hold_s: float) -> None:
        """Change it over, and let it go back after this time."""
        was_operated = self.is_operated
        self.operate(not was_operated)
        _later(hold_s, self.operate, was_operated)

    def _set(self, is_closed: bool) -> None:
        self.is_closed = is_closed
        self.net.settle()


class Valve:
    """It leaves one limit switch as it starts, and reaches the other after its travel."""

    def __init__(
        self, open_switch: Switch, closed_switch: Switch, travel_s: float, *, is_open: bool = False
    ) -> None:
        self._switches = {True: open_switch, False: closed_switch}
        self.travel_s, self.is_open = travel_s, is_open
        self._arrival: asyncio.TimerHandle | None = None
        self._switches[is_open].operate(True)

    def move(self, to_open: bool) -> None:
        if to_open == self.is_open:
            return
        if self._arrival:
            self._arrival.cancel()
        self._switches[self.is_open].operate(False)
        self.is_open = to_open
        self._arrival = _later(self.travel_s, self._switches[to_open].operate, True)


class PulseMeter:
    """A flow meter, or the like, that closes its contact once for each unit."""

    def __init__(self, switch: Switch, hertz: float) -> None:
        self._switch, self._half_s = switch, 0.5 / hertz
        self.pulses = 0
        self._next: asyncio.TimerHandle | None = None

    @property
    def is_running(self) -> bool:
        return self._next is not None

    def run(self, is_running: bool) -> None:
        if is_running and not self._next:
            self._pulse()
        elif self._next and not is_running:
            self._next.cancel()
            self._next = None

    def _pulse(self) -> None:
        self.pulses += 1
        self._switch.press(self._half_s)
        self._next = _later(2 * self._half_s, self._pulse)


@dataclass
class Transmitter:
    """A signal source, with all that lies between it and the inputs at which it ends.

    Errors and noise are in spans. Until a signal is applied, the inputs keep what they had.
    """

    ends: list[End]
    #: The signal at 0% and at 100%.
    span: tuple[float, float] = (4.0, 20.0)
    #: The time constant of its damping.
    damping_s: float = 0.0
    #: Its source ramps at so many spans a second. 0 for one that jumps.
    ramp: float = 0.0
    #: It gives a new value only at this interval, and so moves in stairs.
    update_s: float = 0.0
    zero_error: float = 0.0
    span_error: float = 0.0
    #: It reads this much higher on the way down.
    hysteresis: float = 0.0
    #: The standard deviation.
    noise: float = 0.0
    is_reversed: bool = False
    is_connected: bool = True
    randomness: random.Random = field(default_factory=random.Random)

    def __post_init__(self) -> None:
        self._wanted = self._source = self._damped = 0.0
        self._is_falling = False
        self._time: float | None = None
        self._shown = 0.0

    def rest_at(self, signal: float) -> None:
        """Have the signal be there already, as the process leaves it."""
        self._wanted = self._source = self._damped = self._share_of(signal)
        self._time = clock.now()
        self._shown = self._output()
        for device, number, _inverts in self.ends:
            device.loops[number].source = self.signal

    def apply(self, signal: float) -> None:
        self._take_over_inputs()
        self.signal(clock.now())
        self._is_falling = self._share_of(signal) < self._wanted
        self._wanted, self.is_connected = self._share_of(signal), True

    def disconnect(self) -> None:
        self._take_over_inputs()
        self.is_connected = False

    def _take_over_inputs(self) -> None:
        device, number, _inverts = self.ends[0]
        if device.loops[number].source != self.signal:
            self.rest_at(device.loops[number].level)

    def signal(self, now: float) -> float:
        """What is on the wires now."""
        assert self._time is not None
        if not self.update_s:
            self._advance(now)
            self._shown = self._output()
        elif (updated_at := now // self.update_s * self.update_s) > self._time:
            self._advance(updated_at)
            self._shown = self._output()
        self._advance(now)
        low, high = self.span
        return low + (high - low) * self._shown if self.is_connected else 0.0

    def _share_of(self, signal: float) -> float:
        low, high = self.span
        return (signal - low) / (high - low)

    def _advance(self, time: float) -> None:
        assert self._time is not None
        seconds, self._time = max(time - self._time, 0), max(time, self._time)
        most = self.ramp * seconds if self.ramp else math.inf
        self._source += min(max(self._wanted - self._source, -most), most)
        left = math.exp(-seconds / self.damping_s) if self.damping_s else 0
        self._damped = self._source + (self._damped - self._source) * left

    def _output(self) -> float:
        share = 1 - self._damped if self.is_reversed else self._damped
        share += self.zero_error + self.span_error * share
        share += self.hysteresis if self._is_falling else 0
        return share + self.randomness.gauss(0, self.noise)


def follow_relay(
    device: Device, point: str, action: Callable[[bool], object], delay_s: float = 0.0
) -> None:
    """Let a relay work a starter or a solenoid, which takes this long to pull in or drop out."""
    states = [bool(device.memory[point])]

    def look() -> None:
        if (is_on := bool(device.memory[point])) != states[-1]:
            states[-1] = is_on
            _later(delay_s, action, is_on)

    device.after_write.append(look)


class Plc:
    """Another master, which writes a module's points: once, or again at every scan."""

    def __init__(self, device: Device, scan_s: float = 0.1) -> None:
        self._device, self._scan_s = device, scan_s
        self._scans: dict[str, asyncio.TimerHandle] = {}

    def write(self, point: str, value: Value) -> None:
        self._device.advance()
        self._device.memory[point] = value
        for follow in self._device.after_write:
            follow()

    def hold(self, point: str, value: Value) -> None:
        self.let_go(point)
        self.write(point, value)
        self._scans[point] = _later(self._scan_s, self.hold, point, value)

    def let_go(self, point: str) -> None:
        if scan := self._scans.pop(point, None):
            scan.cancel()


def _later(
    delay_s: float, action: Callable[..., object], *arguments: object
) -> asyncio.TimerHandle:
    return asyncio.get_running_loop().call_later(delay_s, action, *arguments)


FieldDevice = Switch | Valve | PulseMeter | Transmitter
