"""The Ebyte ME31-XAAX0440."""

from loopcheck.profiles.schema import Point, Value
from loopcheck.simulator.device import Device, word


class Me31(Device):
    clamps = True

    def update_analog(self, channel: int, current: float) -> None:
        hidden = current < 4 and self.memory["signal_range"] == "4-20mA"
        super().update_analog(channel, 0 if hidden else current)
        self.memory[f"adc.{channel}"] = word(current * 4095 / 25)

    def on_write(self, point: Point, old: Value | None) -> None:
        memory, channel = self.memory, point.channel
        if point.group.name == "do" and memory[f"do_mode.{channel}"] == "pulse":
            self.drop_at[point.name] = self.now + memory[f"do_pulse_ms.{channel}"] / 1000
