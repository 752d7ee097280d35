"""A link's counts and its most recent frames. Nothing is formatted until someone looks."""

import logging
from collections import deque
from itertools import islice
from time import time
from typing import Any, Literal, NamedTuple, TypeAlias

from loopcheck.link.requests import Request

KEPT = 200

Kind: TypeAlias = Literal["sent", "reply", "skipped", "note"]


class Entry(NamedTuple):
    #: On the wall clock.
    time: float
    kind: Kind
    data: bytes
    unit: int | None
    request: Request | None
    #: A reply's round trip in seconds, or a note's text.
    detail: float | str


_FIELDS = len(Entry._fields)

_log = logging.getLogger(__name__)


class Traffic:
    def __init__(self, name: str) -> None:
        self.name = name
        #: The fields of all entries, one after the other. Thousands of tuples would stall the
        #: garbage collector.
        self._fields: deque[Any] = deque(maxlen=KEPT * _FIELDS)
        #: How many entries there have ever been, so that a viewer can ask for what is new.
        self.total = 0
        self.requests = self.timeouts = self.errors = self.connections = 0
        self.round_trip_s: float | None = None
        self.warnings: list[str] = []
        self._secret_passed = False

    @property
    def entries(self) -> list[Entry]:
        return self.since(0)

    @property
    def reconnections(self) -> int:
        return max(0, self.connections - 1)

    def add(
        self,
        kind: Kind,
        data: bytes,
        unit: int | None = None,
        request: Request | None = None,
        detail: float | str = "",
    ) -> None:
        if request and request.secret:
            data, self._secret_passed = b"", True
        elif self._secret_passed and kind == "skipped":
            data = b""  # it may be the reply with the password: late, repeated, or reconnected
        self._fields.extend((time(), kind, data, unit, request, detail))
        self.total += 1

    def note(self, text: str, unit: int | None = None) -> None:
        self.add("note", b"", unit, None, text)

    def warn_once(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            self.note(text)
            _log.warning("%s: %s", self.name, text)

    def since(self, total: int) -> list[Entry]:
        """The entries added since `self.total` had this value, as far as they are still kept."""
        seen = max(0, len(self._fields) - (self.total - total) * _FIELDS)
        fields = list(islice(self._fields, seen, None))
        return [Entry(*fields[at : at + _FIELDS]) for at in range(0, len(fields), _FIELDS)]

    def take_over(self, other: "Traffic") -> None:
        """Add the entries that a connection has made before it belonged to this link."""
        self._fields.extend(other._fields)
        self.total += len(other._fields) // _FIELDS
