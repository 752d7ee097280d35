"""The Ebyte ME31 family."""

from loopcheck.profiles.schema import Point, Value
from loopcheck.simulator.device import Device, word


class Me31(Device):
    clamps = True

    def update_analog(self, channel: int, current: float) -> None:
        super().update_analog(channel, min(current, 25))
        self.memory[f"adc.{channel}"] = word(current * 4095 / 25)

    def on_write(self, point: Point, old: Value | None) -> None:
        memory, channel = self.memory, point.channel
        if point.group.name == "do" and memory.get(f"do_mode.{channel}") == "pulse":
            self.drop_at[point.name] = self.now + memory[f"do_pulse_ms.{channel}"] / 1000
