"""A WAGO 750 coupler with a rail of terminals."""

from collections.abc import Callable, Sequence

from loopcheck.clock import now
from loopcheck.modules.described import wago
from loopcheck.profiles.schema import Profile
from loopcheck.profiles.terminal import Terminal
from loopcheck.simulator.device import Device
from loopcheck.simulator.memory import Reject

#: Four inputs, 4-20 mA in, two outputs, Pt100, 0-10 V out.
RAIL = (0x8401, 454, 0x8202, 461, 550)
_FIRST_OBJECT = 0x1000


class Coupler(Device):
    def __init__(
        self,
        profile: Profile,
        serial: int = 1,
        clock: Callable[[], float] = now,
        rail: Sequence[int] = RAIL,
    ) -> None:
        super().__init__(wago.profile_for(profile.model, wago.layout_of(rail)), serial, clock)
        sizes, listed = wago.sizes_of(rail), [self.memory["item_number"], *rail, *[0] * 255]
        #: The registers that are objects of several words, or that no point stands for.
        self.objects = {address: [constant] for address, constant in wago.CONSTANTS.items()}
        self.objects |= {address: [sizes[terminal]] for terminal, address in wago.SIZES.items()}
        for address, count in wago.TERMINAL_LISTS.items():
            self.objects[address], listed = listed[:count], listed[count:]
        for channel in self.profile.channels.values():
            point = channel.point
            if channel.terminal == Terminal.DI:
                self.memory.mirror("coil", point.start, point.name)
            elif channel.terminal in (Terminal.DO, Terminal.AO):  # where a read gives an input
                self.memory.take_writes_at(point.area.table, point.start - wago.OUTPUTS, point.name)

    def read(self, table: str, address: int, count: int) -> list[int]:
        table = "holding" if table == "input" else table
        if table != "holding" or address < _FIRST_OBJECT:
            if self.memory["watchdog_state"] == "expired":
                raise Reject(4)
            return super().read(table, address, count)
        words = self.objects.get(address) or super().read(table, address, 1)
        if count > len(words):
            raise Reject(2)
        return words[:count]
