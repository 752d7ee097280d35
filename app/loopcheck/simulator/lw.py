"""The LW family: NA8D4, N7282P and TA7104C."""

import math
import struct
from typing import ClassVar

from loopcheck.modules.described import lw
from loopcheck.profiles.schema import Group, Point, Value
from loopcheck.simulator.device import Device, word
from loopcheck.simulator.memory import Reject

_IO_BASE = 100


def _register_count(group: Group) -> int:
    return group.size * (group.count or 1)


def _attributes(group: Group) -> int:
    attributes = lw.READABLE
    if group.writable:
        attributes |= lw.WRITABLE
    if group.role != "live":
        attributes |= lw.CONFIGURATION
    if group.kind == "input":
        attributes |= lw.LEVEL_DI
    if group.kind == "pulse":
        attributes |= lw.PULSE_DI
    return attributes


class LwDevice(Device):
    def set_identity(self) -> None:
        super().set_identity()
        for reserved in (8, 9):
            self.memory.words.setdefault(("holding", reserved), 0)
        groups = [g for g in self.profile.groups.values() if (g.address or 0) >= _IO_BASE]
        groups.sort(key=lambda group: group.address or 0)
        table = [_IO_BASE, sum(map(_register_count, groups)), len(groups)]
        for group in groups:
            is_coil, is_float = group.table == "coil", group.type == "float32"
            table += [_register_count(group), is_coil, _attributes(group), is_float]
        self.memory.put("holding", lw.TABLE_START, struct.pack(f">{len(table)}H", *table))

    def measure(self, channel: int) -> float:
        seen = super().measure(channel)
        return min(max(seen, 0.0), 25.0) if math.isfinite(seen) else seen

    def takes(self, point: Point) -> bool:
        # The manuals mark the measurements writable. The next conversion overwrites them.
        return point.group.writable or point.group.name in ("current", "value")

    def update(self) -> None:
        super().update()
        for channel, contact in self.contacts.items():
            self.memory[f"di_pulse.{channel}"] = contact.closed  # as in the manuals' examples


class Na8d4(LwDevice):
    def update_analog(self, channel: int, current: float) -> None:
        memory = self.memory
        reading = _single(memory[f"gain.{channel}"] * current + memory[f"offset.{channel}"])
        memory[f"current.{channel}"] = reading
        memory[f"current_ua.{channel}"] = word(1000 * reading, high=25000)


class N7282p(LwDevice):
    def power_up(self) -> None:
        self._levels = {channel: contact.closed for channel, contact in self.contacts.items()}
        self._counted = dict(self._levels)
        super().power_up()

    def update(self) -> None:
        super().update()
        memory = self.memory
        for channel, contact in self.contacts.items():
            self._filter(channel, contact.closed, self.now - contact.changed_at)
            memory[f"di.{channel}"] = self._levels[channel]
            memory[f"frequency.{channel}"] = word(contact.frequency_hz)

    def on_edge(self, channel: int, rising: bool, held_s: float) -> None:
        self._filter(channel, not rising, held_s)

    def _filter(self, channel: int, closed: bool, held_s: float) -> None:
        """A state shows, and its edge counts, once it has lasted for the filter's time."""
        memory, edge = self.memory, "rise" if closed else "fall"
        if 1000 * held_s >= memory[f"level_filter_ms.{channel}"]:
            self._levels[channel] = closed
        lasted = 1000 * held_s >= memory[f"pulse_filter_ms.{channel}"]
        if lasted and closed != self._counted[channel]:
            self._counted[channel] = closed
            memory[f"{edge}_latch.{channel}"] = True
            for counter in (f"{edge}_count.{channel}", f"count.{channel}"):
                memory[counter] = (memory[counter] + 1) % 0x10000

    def on_read(self, points: set[Point]) -> None:
        for point in points:
            if point.group.kind == "counter" and self.memory[f"clear_on_read.{point.channel}"]:
                for counter in ("rise_count", "fall_count", "count"):
                    self.memory[f"{counter}.{point.channel}"] = 0

    def on_write(self, point: Point, old: Value | None) -> None:
        if point.group.name == "do":
            self.drop_at.pop(point.name, None)
            if self.memory[point.name] and (ms := self.memory[f"do_pulse_ms.{point.channel}"]):
                self.drop_at[point.name] = self.now + ms / 1000


class Ta7104c(LwDevice):
    _ADC_PER_MA: ClassVar = 32767 / 25

    def set_identity(self) -> None:
        super().set_identity()
        self._reset_calibration()

    def _reset_calibration(self) -> None:
        for channel in self.loops:
            self.memory[f"cal_low.{channel}"] = 4 * self._ADC_PER_MA
            self.memory[f"cal_high.{channel}"] = 20 * self._ADC_PER_MA

    def power_up(self) -> None:
        self.memory["factory_unlock"] = False
        super().power_up()

    def update_analog(self, channel: int, current: float) -> None:
        memory = self.memory

        def own(group: str) -> float:
            return float(memory[f"{group}.{channel}"])

        adc = current * self._ADC_PER_MA
        span = own("cal_high") - own("cal_low")
        current = 4 + 16 * (adc - own("cal_low")) / span if span else math.nan
        zero = 4 if memory[f"signal_range.{channel}"] == "4-20mA" else 0
        low, high = own("value_min"), own("value_max")
        value = low + (high - low) * (current - zero) / (20 - zero)
        if value < 0 and not own("allow_negative"):
            value = 0
        memory[f"adc.{channel}"] = word(adc, high=32767)
        memory[f"current.{channel}"] = _single(current)
        memory[f"current_ua.{channel}"] = word(1000 * current, high=25000)
        memory[f"value.{channel}"] = _single(value)
        memory[f"value_int.{channel}"] = word(value * memory["int_multiplier"], -32768, 32767)

    def check(self, point: Point) -> None:
        if point.group.unlocked_by and not self.memory["factory_unlock"]:
            raise Reject(4)
        super().check(point)

    def on_write(self, point: Point, old: Value | None) -> None:
        memory = self.memory
        if point.name == "float_order":
            # The floats keep their values and change their bytes.
            new, memory["float_order"] = memory["float_order"], str(old)
            settings = self.profile.with_role("setting", "calibration")
            floats = {p.name: memory[p.name] for p in settings if p.group.order_from}
            memory["float_order"] = new
            for name, value in floats.items():
                memory[name] = value
        elif point.name == "factory_reset" and memory["factory_reset"]:
            groups = self.profile.groups.values()
            self.set_defaults(g for g in groups if g.role in ("setting", "device", "command"))
            self._reset_calibration()


def _single(number: float) -> float:
    return math.inf if abs(number) > 3.4e38 else number
