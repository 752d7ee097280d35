"""Samples: each point's value together with its quality and its time."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from loopcheck.i18n import N_
from loopcheck.link.errors import OtherMaster
from loopcheck.link.requests import Request
from loopcheck.profiles.decoding import Values
from loopcheck.profiles.schema import Value


class Quality(Enum):
    GOOD = N_("Good")
    #: The value is the last one known, and may have changed since.
    OLD = N_("Old|value")
    #: The module answered with something that is no value.
    INVALID = N_("Invalid")
    #: The reply may have been another master's.
    DISPUTED = N_("Other master")
    #: Not asked for yet, missing in this module, or left alone since a read would zero it.
    NOT_READ = N_("Not read")


class Sample(NamedTuple):
    #: None unless the quality is good or old.
    value: Value | None
    quality: Quality
    #: When the reply came, on `loopcheck.clock`.
    time: float = -math.inf
    #: Why there is no value.
    reason: str = ""

    @property
    def is_good(self) -> bool:
        return self.quality is Quality.GOOD


NEVER_READ = Sample(None, Quality.NOT_READ)


@dataclass(slots=True)
class Reading:
    """What one block of registers held at one time."""

    requests: tuple[Request, ...]
    time: float
    values: Values
    #: The reason for each value that is None.
    reasons: dict[str, str]
    disputed: bool = False
    #: The same object for all readings of one block.
    block: object = None


class Samples(Mapping[str, Value | None]):
    """The latest sample of each point. As a mapping it gives the bare values.

    It keeps whole readings and makes a sample when one is asked for: most polls are never seen.
    """

    def __init__(self) -> None:
        self._readings: dict[str, Reading] = {}
        self._left_out: dict[str, str] = {}
        self._last: Reading | None = None

    def sample(self, name: str) -> Sample:
        if name in self._left_out:
            return Sample(None, Quality.NOT_READ, reason=self._left_out[name])
        if not (reading := self._readings.get(name)):
            return NEVER_READ
        if reading.disputed:
            return Sample(None, Quality.DISPUTED, reading.time, str(OtherMaster()))
        if (value := reading.values[name]) is None:
            return Sample(None, Quality.INVALID, reading.time, reading.reasons[name])
        return Sample(value, Quality.GOOD, reading.time)

    def many(self, names: Iterable[str]) -> list[Value | None]:
        """The values of these points, quickly."""
        if self._left_out:
            return [self.get(name) for name in names]
        readings = self._readings
        return [
            reading.values[name]
            if (reading := readings.get(name)) and not reading.disputed
            else None
            for name in names
        ]

    def reasons(self) -> dict[str, str]:
        """Why each point that has no value has none."""
        return {name: reason for name in self if (reason := self.sample(name).reason)}

    def store(self, reading: Reading) -> None:
        if (last := self._last) and reading.block and last.block is reading.block:
            # Most polls are this: the same block again.
            last.requests, last.time, last.disputed = reading.requests, reading.time, False
            last.values, last.reasons = reading.values, reading.reasons
        else:
            self._readings.update(dict.fromkeys(reading.values, reading))
            self._last = reading

    def store_late(self, reading: Reading) -> None:
        """Store a reading that was held back, except for points that have a newer reading."""
        self._last = None
        for name in reading.values:
            if self._readings.get(name, reading).time <= reading.time:
                self._readings[name] = reading

    def dispute(self, request: Request) -> None:
        for reading in self._readings.values():
            if request in reading.requests:
                reading.disputed = True

    def leave_out(self, name: str, reason: str) -> None:
        self._left_out[name] = reason

    def forget(self, name: str) -> None:
        self._last = None
        self._left_out.pop(name, None)
        if reading := self._readings.pop(name, None):
            del reading.values[name]

    def __getitem__(self, name: str) -> Value | None:
        if name in self._left_out:
            return None
        reading = self._readings[name]
        return None if reading.disputed else reading.values[name]

    def __iter__(self) -> Iterator[str]:
        return iter({**self._readings, **self._left_out})

    def __len__(self) -> int:
        return len(self._readings.keys() | self._left_out.keys())
