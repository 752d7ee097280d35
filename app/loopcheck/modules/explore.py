"""Finding which addresses a device has, by reads alone, and watching which of them change."""

import asyncio
import heapq
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

from loopcheck import clock
from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import N_, _
from loopcheck.link import requests
from loopcheck.link.errors import BadReply, LinkError, Refused
from loopcheck.modules.module import Module
from loopcheck.modules.raw import numbers_in
from loopcheck.modules.span import Span
from loopcheck.profiles.planning import MAX_REGISTERS
from loopcheck.profiles.schema import BIT_TABLES, Profile, Table

TABLES: tuple[Table, ...] = ("coil", "discrete", "holding", "input")
WARNING = N_(
    "Exploring only reads. But on some devices a read clears a counter or an alarm, "
    "which a PLC then misses."
)
SLOW = N_(
    "This device gives no reply for an address that it lacks, so each one costs a timeout. "
    "A narrow range is quicker."
)
#: A refused read does not say which of its addresses is missing, so only a read of one address
#: proves a gap. A range with more addresses than this is therefore sampled.
EVERY_ADDRESS_UP_TO = 1024
#: Every address is tried this far from the start of the range, and this near to a run.
_FIRST, _NEAR = 256, 32
#: After this many probes that all meet "function not supported", the table is given up.
_UNSUPPORTED_AFTER = 8
#: After this many addresses that were silent twice, silence is taken to be the device's refusal.
_SILENT_AFTER = 3
_SHORTEST_PAUSE_S, _LONGEST_PAUSE_S = 0.002, 0.25
_SWEEP_EVERY_S = 0.2


class Run(NamedTuple):
    table: Table
    addresses: range

    def __str__(self) -> str:
        first, last = self.addresses[0], self.addresses[-1]
        return f"{self.table} {first}" if first == last else f"{self.table} {first}-{last}"


@dataclass(slots=True, eq=False)
class Register:
    """An address that answers, and how its value has moved."""

    table: Table
    address: int
    value: int
    changes: int = 0
    #: A mask of the bits that have changed.
    changed_bits: int = 0

    def update(self, value: int) -> None:
        if value != self.value:
            self.changes += 1
            self.changed_bits |= value ^ self.value
            self.value = value

    @property
    def moving_bit(self) -> int | None:
        """The bit of a register, if it is the only one that has changed."""
        if self.table in BIT_TABLES or self.changed_bits.bit_count() != 1:
            return None
        return self.changed_bits.bit_length() - 1


class Explorer:
    def __init__(
        self,
        module: Module,
        tables: Sequence[Table] = TABLES,
        first: int = 0,
        last: int = 0xFFFF,
        *,
        every_address: bool = False,
    ) -> None:
        require_rising(first, last)
        self._module, self._tables, self._range = module, tables, range(first, last + 1)
        self._step = 1 if every_address else ceil(len(self._range) / EVERY_ADDRESS_UP_TO)
        self._probes = sorted({*self._range[:: self._step], *_likely_addresses(self._range)})
        #: The number of steps that `find` reports.
        self.total = len(self._probes) * len(tables)
        self.found: dict[tuple[Table, int], Register] = {}
        self.requests = 0
        #: Why the values are old, while they are watched.
        self.error = ""
        self._skipped: set[tuple[Table, int]] = set()
        #: The reads that found the registers. The device is known to take exactly these.
        self._spans: list[Span] = []
        #: The exception codes that the present table has given. 0 counts its answers.
        self._replies = Counter[int]()
        self._silences = 0

    @property
    def runs(self) -> list[Run]:
        return _runs_of(self.found)

    @property
    def notes(self) -> list[str]:
        """What the user should know about the result."""
        notes = []
        if self._skipped:
            note = _("Not read, as a read may clear a counter or show a password: {places}.")
            notes.append(note.format(places=", ".join(map(str, _runs_of(self._skipped)))))
        if self._step > 1:
            note = _(
                "A run of fewer than {count} addresses may have been missed. "
                "To be sure, try every address, or a range of at most {limit}."
            )
            notes.append(note.format(count=self._step, limit=EVERY_ADDRESS_UP_TO))
        return notes

    @property
    def is_slow(self) -> bool:
        """Whether the device meets a missing address with silence, so that each costs a timeout."""
        return self._silences >= _SILENT_AFTER

    async def find(self, advance: Callable[[], None] = lambda: None) -> None:
        """Find the runs. If it fails or is cancelled, what it has found so far stays."""
        await self._module.verify()
        self._skipped = {
            (table, address)
            for table, address in _delicate_places(self._module.profile)
            if table in self._tables and address in self._range
        }
        # Most devices begin at the start, so that comes first in every table.
        for probes in (self._probes[:_FIRST], self._probes[_FIRST:]):
            for table in self._tables:
                await self._search(table, probes, 1, advance)
        # Many meters give their 32-bit values only whole.
        answering = {run.table for run in self.runs}
        for table in self._tables:
            if table not in answering and table not in BIT_TABLES:
                await self._search(table, sorted(_likely_addresses(self._range)), 2, lambda: None)

    @property
    def _is_unsupported(self) -> bool:
        return self._replies[1] == self._replies.total() >= _UNSUPPORTED_AFTER

    async def _search(
        self, table: Table, probes: list[int], width: int, advance: Callable[[], None]
    ) -> None:
        """Read `width` addresses at each probe, and follow each answer to the ends of its run."""
        pending, planned, tried = list(probes), set(probes), set[int]()
        self._replies.clear()
        while pending:
            address = heapq.heappop(pending)
            if address in tried:
                continue
            tried.add(address)
            if address in planned:
                advance()
            if not self._is_unsupported and await self._take(table, address, width):
                self._replies[0] += 1
                end = await self._follow(table, address + width, width, upwards=True)
                start = await self._follow(table, address, width, upwards=False)
                for near in (*range(start - _NEAR, start - 1), *range(end + 1, end + _NEAR)):
                    heapq.heappush(pending, near)

    async def _follow(self, table: Table, edge: int, width: int, *, upwards: bool) -> int:
        """Move an edge of a run outwards as far as the device answers, and return it.

        The reads double in length until one is refused, and then halve. They grow again after
        some answers, since the refusal may have been only a border between two blocks.
        """
        longest = MAX_REGISTERS - MAX_REGISTERS % width
        size, answers_to_grow = width, 0
        while True:
            if await self._take(table, edge if upwards else edge - size, size):
                edge += size if upwards else -size
                if answers_to_grow:
                    answers_to_grow -= 1
                else:
                    size = min(2 * size, longest)
            elif size == width:
                return edge
            else:
                size, answers_to_grow = max(size // (2 * width), 1) * width, 8

    async def _take(self, table: Table, start: int, count: int) -> bool:
        """Read new addresses and note their values. False if they may not or cannot be read."""
        places = [(table, address) for address in range(start, start + count)]
        if start not in self._range or start + count - 1 not in self._range:
            return False
        if any(place in self._skipped or place in self.found for place in places):
            return False
        span = Span(table, start, count)
        if (numbers := await self._ask(span)) is None:
            return False
        self._spans.append(span)
        self._module.browsed.append(span)
        for place, number in zip(places, numbers, strict=True):
            self.found[place] = Register(*place, number)
        return True

    async def _ask(self, span: Span) -> list[int] | None:
        """The values, or None if the device lacks them. A lost reply must not look like a gap."""
        for _try in range(1 if self.is_slow else 2):
            try:
                return await self._read(span)
            except LinkError as error:
                if isinstance(error, Refused) and not error.is_passing:
                    self._replies[error.code] += 1
                    return None
                if not (error.is_silence or isinstance(error, BadReply)):
                    raise
        await self._module.verify()  # it raises if the whole device has gone
        self._silences += 1
        return None

    async def _read(self, span: Span) -> list[int]:
        """One read, followed by a pause as long as it took, which leaves the line to others."""
        await self._module.verify()
        self.requests += 1
        began = clock.now()
        try:
            data = await self._module.read_once(requests.read(span.table, span.address, span.count))
        finally:
            await asyncio.sleep(min(max(clock.now() - began, _SHORTEST_PAUSE_S), _LONGEST_PAUSE_S))
        return numbers_in(span.table, data, span.count)

    async def watch(self) -> None:
        """Read what was found again and again, until cancelled or the module's profile changes."""
        profile = self._module.profile
        spans = await self._joined_spans()
        while self._module.profile is profile:
            error = ""
            for span in spans:
                try:
                    numbers = await self._read(span)
                except ModuleError as failure:
                    self.error = error = str(failure)
                    continue
                for address, number in enumerate(numbers, span.address):
                    self.found[span.table, address].update(number)
            self.error = error
            await asyncio.sleep(_SWEEP_EVERY_S)

    async def _joined_spans(self) -> list[Span]:
        """The reads that cover what was found: one for a short run, if the device takes it."""
        spans = []
        for table, addresses in self.runs:
            parts = [one for one in self._spans if one.table == table and one.address in addresses]
            if len(parts) > 1 and len(addresses) <= MAX_REGISTERS:
                whole = Span(table, addresses.start, len(addresses))
                if await self._ask(whole) is not None:
                    parts = [whole]
            spans += parts
        return spans

    def forget_changes(self) -> None:
        for register in self.found.values():
            register.changes = register.changed_bits = 0


def require_rising(first: int, last: int) -> None:
    if first > last:
        raise InputError(_("The first address is above the last."))


def _likely_addresses(addresses: range) -> set[int]:
    """The start of a range, and the round numbers at which makers begin a block."""
    round_numbers = {*range(0, 10_000, 100), *range(0, 0x10000, 0x100)}
    for thousand in range(0, 0x10000, 1000):
        round_numbers |= {thousand - 1, thousand, thousand + 1}  # some count from 1
    return {*addresses[:_FIRST], *(number for number in round_numbers if number in addresses)}


def _delicate_places(profile: Profile) -> Iterator[tuple[Table, int]]:
    """Where a read may do harm. Many devices show one register in both tables of its kind."""
    for point in profile.points.values():
        if point.group.is_delicate and point.area.table != "file":
            tables: tuple[Table, ...] = ("holding", "input")
            if point.group.table in BIT_TABLES:
                tables = ("coil", "discrete", point.area.table)
            yield from ((table, at) for table in tables for at in range(point.start, point.end))


def _runs_of(places: Iterable[tuple[Table, int]]) -> list[Run]:
    runs: list[Run] = []
    for table, address in sorted(places):
        start = address
        if runs and (runs[-1].table, runs[-1].addresses.stop) == (table, address):
            start = runs.pop().addresses.start
        runs.append(Run(table, range(start, address + 1)))
    return runs
