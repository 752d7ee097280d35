"""A WAGO 750 coupler with a rail of terminals."""

from collections.abc import Callable, Sequence

from loopcheck.clock import now
from loopcheck.modules.described import wago
from loopcheck.modules.described.wago_rail import bits_of
from loopcheck.modules.described.wago_terminals import shipped_terminals
from loopcheck.profiles.schema import Profile
from loopcheck.profiles.terminal import Terminal
from loopcheck.simulator.device import Device
from loopcheck.simulator.memory import Reject

#: Four inputs, 4-20 mA in, two outputs, Pt100, 0-10 V out.
RAIL = (0x8401, 454, 0x8202, 461, 550)
_FIRST_OBJECT = 0x1000
_WATCHDOG_S = 10.0
#: By terminal: the highest signal that it measures, and what it gives above that. A sensor with a
#: broken wire looks hotter than anything.
_OVER = {
    "750-454": (20.01, 0x7FF9),
    "750-455": (20.01, 0x7FFF),
    "750-461": (850, 0x2134),
    "750-469": (1800, 0x7FFF),
}
#: What the 454 and the 455 give below 4 mA, and so with a broken wire.
_UNDER = 0x0003


class Coupler(Device):
    def __init__(
        self,
        profile: Profile,
        serial: int = 1,
        clock: Callable[[], float] = now,
        rail: Sequence[int] = RAIL,
        other_words: tuple[int, int] = (0, 0),
    ) -> None:
        """`other_words` are the input and output words of the terminals that are not known."""
        sizes = bits_of(rail, shipped_terminals())
        sizes[Terminal.AI] += 16 * other_words[0]
        sizes[Terminal.AO] += 16 * other_words[1]
        self._asked_at: float | None = None
        self.layout = wago.layout_of(rail, sizes)
        super().__init__(wago.profile_for(profile.model, self.layout), serial, clock)
        for start, terminal in ((0, Terminal.AI), (wago.OUTPUTS, Terminal.AO)):
            for address in range(start, start + sizes[terminal] // 16):
                self.memory.words.setdefault(("holding", address), 0)
        listed = [self.memory["item_number"], *rail, *[0] * 255]
        #: The registers that are objects of several words, or that no point stands for.
        self.objects = {address: [constant] for address, constant in wago.CONSTANTS.items()}
        self.objects |= {address: [sizes[terminal]] for terminal, address in wago.SIZES.items()}
        for address, count in wago.TERMINAL_LISTS.items():
            self.objects[address], listed = listed[:count], listed[count:]
        for channel in self.profile.channels.values():
            point = channel.point
            if channel.signal and channel.signal.is_told_by_user:  # the standard variant
                self.jumpers[channel.name] = next(iter(channel.signal.ranges))
            if channel.terminal == Terminal.DI:
                self.memory.mirror("coil", point.start, point.name)
            elif channel.terminal in (Terminal.DO, Terminal.AO):  # where a read gives an input
                self.memory.take_writes_at(point.area.table, point.start - wago.OUTPUTS, point.name)

    def update_analog(self, channel: int, level: float) -> None:
        super().update_analog(channel, level)
        point, analog = self.profile.channels[f"AI{channel}"].point, self.analog(f"AI{channel}")
        item = point.group.label.en
        if item not in _OVER or "/" in (analog.range_name or ""):  # a variant's codes are not known
            return
        highest, code = _OVER[item]
        if level > highest:
            self.memory[point.name] = code
        elif analog.unit == "mA" and level < 3.99:
            self.memory[point.name] = _UNDER
        elif analog.unit == "mA":
            self.memory[point.name] &= 0x7FF8  # the lowest bits are status

    def _run_watchdog(self) -> None:
        """In the alternative mode, any request starts it. When it expires it zeroes the outputs."""
        asked_at, self._asked_at = self._asked_at, self.clock()
        if not self.memory["watchdog_alternative"]:
            self._asked_at = None
        elif asked_at is not None and self.clock() - asked_at > _WATCHDOG_S:
            for channel in self.profile.channels.values():
                if not channel.terminal.is_input:
                    self.memory[channel.point.name] = 0

    def write(self, table: str, address: int, numbers: Sequence[int]) -> None:
        self._run_watchdog()
        super().write(table, address, numbers)

    def read(self, table: str, address: int, count: int) -> list[int]:
        self._run_watchdog()
        table = "holding" if table == "input" else table
        if table != "holding" or address < _FIRST_OBJECT:
            if self.memory["watchdog_state"] == "expired":
                raise Reject(4)
            return super().read(table, address, count)
        words = self.objects.get(address) or super().read(table, address, 1)
        if count > len(words):
            raise Reject(2)
        return words[:count]
