"""The four kinds of channel."""

from enum import StrEnum


class Terminal(StrEnum):
    """A kind of channel, by the letters on its terminal. A module lists them in this order."""

    DI = "DI"
    AI = "AI"
    DO = "DO"
    AO = "AO"

    @property
    def is_input(self) -> bool:
        return self in (Terminal.DI, Terminal.AI)

    @property
    def is_analog(self) -> bool:
        return self in (Terminal.AI, Terminal.AO)

    @classmethod
    def of_channel(cls, name: str) -> "Terminal | None":
        """The kind of a channel with a name such as `AI3`. None for any other name."""
        return cls.__members__.get(name.rstrip("0123456789").upper())
