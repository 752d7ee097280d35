"""The Moxa ioLogik E1200 family."""

from loopcheck.profiles.schema import Point, Value
from loopcheck.simulator.device import Device
from loopcheck.simulator.memory import Reject


class IoLogik(Device):
    def check(self, point: Point) -> None:
        if point.group.name == "count_reset" and not self.memory[point.name]:
            raise Reject(3)
        super().check(point)

    def on_write(self, point: Point, old: Value | None) -> None:
        super().on_write(point, old)
        if point.name == "watchdog_clear":
            self.memory["watchdog_alarm"] = bool(old) and not self.memory[point.name]
