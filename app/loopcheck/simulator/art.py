"""The ART DAM-E3024."""

from loopcheck.profiles.schema import Point, Value
from loopcheck.simulator.device import Device

_VERSION_WORD = 0x10  # byte 0x20 of file 0


class DamE3024(Device):
    def set_identity(self) -> None:
        super().set_identity()
        text = f"DAM-E3024   V6.20 2006.09.01 ID:DAME{self.serial % 10**6:06}"
        self.memory.put("file0", 0, bytes(2 * _VERSION_WORD))
        self.memory.put("file0", _VERSION_WORD, text.encode().ljust(80, b"\0"))

    def set_address(self, host: str, port: int) -> None:
        super().set_address(host, port)
        for name in ("ip", "gateway", "netmask", "mac"):
            self.memory[f"factory_{name}"] = self.memory[name]

    def answers(self, unit: int) -> bool:
        return unit in (0, self.unit)  # the maker's examples use 0

    def power_up(self) -> None:
        self._fed_at = self.clock()
        self._pulsing_since = dict.fromkeys(range(1, 7), self._fed_at)
        super().power_up()
        self.memory["restarted"] = True

    def update(self) -> None:
        super().update()
        memory = self.memory
        starved = 1000 * (self.now - self._fed_at) > memory["watchdog_timeout_ms"]
        if starved and memory["watchdog_enable"] and not memory["watchdog_tripped"]:
            memory["watchdog_tripped"] = True
            for channel in self._pulsing_since:
                memory[f"do.{channel}"] = memory[f"do_safe.{channel}"]
        for channel, since in self._pulsing_since.items():
            if memory[f"pulse_enable.{channel}"] and not memory["watchdog_tripped"]:
                low, high = (memory[f"pulse_{part}_ms.{channel}"] for part in ("low", "high"))
                if low + high:
                    memory[f"do.{channel}"] = 1000 * (self.now - since) % (low + high) >= low

    def on_edge(self, channel: int, rising: bool, held_s: float) -> None:
        memory = self.memory
        if memory[f"latch_enable.{channel}"]:
            memory[f"{'rise' if rising else 'fall'}_latch.{channel}"] = True
        if memory[f"count_enable.{channel}"] and memory[f"count_rising.{channel}"] == rising:
            memory[f"count.{channel}"] = (memory[f"count.{channel}"] + 1) % 2**32

    def on_write(self, point: Point, old: Value | None) -> None:
        memory, name, channel = self.memory, point.group.name, point.channel
        changed = memory[point.name] != old
        if name == "watchdog_feed" or (changed and name in ("watchdog_enable", "watchdog_tripped")):
            self._fed_at = self.now
        elif name == "latch_enable" and not memory[point.name]:
            memory[f"rise_latch.{channel}"] = memory[f"fall_latch.{channel}"] = False
        elif name == "pulse_enable" and changed and channel:
            self._pulsing_since[channel] = self.now
