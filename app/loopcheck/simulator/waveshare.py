"""Waveshare's relay and digital boards."""

from collections.abc import Sequence

from loopcheck.simulator.device import Device


class RelayBoard(Device):
    #: On an Ethernet board, the baud rate at which its gateway talks to it. None on RS485.
    gateway_baud: str | None = None

    def answers(self, unit: int) -> bool:
        return super().answers(unit) and self.gateway_baud in (None, self.memory["baud_rate"])

    def read(self, table: str, address: int, count: int) -> list[int]:
        """The bytes of a reply about coils come in reverse order."""
        numbers = super().read(table, address, count)
        if table != "coil" or count <= 8:
            return numbers
        numbers += [0] * (-count % 8)
        return [bit for at in reversed(range(0, count, 8)) for bit in numbers[at : at + 8]]

    def write(self, table: str, address: int, numbers: Sequence[int]) -> None:
        super().write(table, address, numbers)
        self.update()

    def update(self) -> None:
        super().update()
        for channel, contact in self.contacts.items():
            if self.memory[f"do_mode.{channel}"] == "follow":
                self.memory[f"do.{channel}"] = contact.closed

    def on_edge(self, channel: int, rising: bool, held_s: float) -> None:
        mode = self.memory[f"do_mode.{channel}"]
        if mode == "flip-on-edge" or (mode == "flip" and rising):
            self.memory[f"do.{channel}"] = not self.memory[f"do.{channel}"]
