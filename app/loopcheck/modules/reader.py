"""Reading points: what is known of a module's values, and the requests that renew it."""

import asyncio
import math
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from time import monotonic

from loopcheck.i18n import _
from loopcheck.link import requests
from loopcheck.link.errors import Refused
from loopcheck.link.requests import Request
from loopcheck.profiles.decoding import Decoder, Values
from loopcheck.profiles.planning import Block, guard_of, plan_reads
from loopcheck.profiles.schema import Area, Point, Profile

Send = Callable[[Request], Awaitable[bytes]]

BUSY_TRIES = 3
BUSY_PAUSE_S = 0.05
_RETRIES = range(1, BUSY_TRIES)
_MAX_PLANS = 64
_MAX_STEPS = 1024
_steps: dict[Block, "Step"] = {}


@dataclass(frozen=True, slots=True)
class Step:
    block: Block
    request: Request
    decoder: Decoder
    #: Flags in this block that decide whether counters may be read, with those counters.
    guards: tuple[tuple[str, Point], ...]
    #: Counters in this block that a read may clear, with their flags.
    guarded: tuple[tuple[Point, str], ...]


def request_for(area: Area, start: int, end: int, *, secret: bool = False) -> Request:
    address = area.record if area.table == "file" else start
    return requests.read(area.table, address, end - start, file=area.file, secret=secret)


def _compile(profile: Profile, block: Block) -> Step:
    """Once for all the modules of a model. A block's points belong to one profile alone."""
    if block not in _steps:
        if len(_steps) >= _MAX_STEPS:
            _steps.clear()
        flags = [
            (point, flag)
            for point in profile.points.values()
            if point.group.clears_on_read and (flag := guard_of(profile, point))
        ]
        _steps[block] = Step(
            block,
            request_for(block.area, block.start, block.end, secret=block.secret),
            Decoder(profile, block),
            tuple((flag.name, point) for point, flag in flags if flag in block.points),
            tuple((point, flag.name) for point, flag in flags if point in block.points),
        )
    return _steps[block]


async def send_patiently(send: Send, request: Request) -> bytes:
    """Send a read, and again a few times while the module or its gateway says "not now"."""
    for attempt in _RETRIES:
        try:
            return await send(request)
        except Refused as error:
            if not error.is_passing:
                raise
        await asyncio.sleep(BUSY_PAUSE_S * attempt)
    return await send(request)


class Reader:
    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        #: By point name. None where there is no trustworthy value; `problems` says why.
        self.values: Values = {}
        self.problems: dict[str, str] = {}
        self._read_at: dict[frozenset[str], float] = {}
        #: Whether the user lets reads clear counters, and what those reads have added up to.
        self.consume_counters = False
        self.totals: dict[str, int] = {}
        self.missing: set[Point] = set()
        self.withheld: set[Point] = set()
        self._breaks: set[tuple[Area, int]] = set()
        self._plans: dict[tuple[Point, ...], list[Step]] = {}

    async def read(self, send: Send, points: tuple[Point, ...]) -> None:
        """Renew these points. A link failure is raised; a point's own goes into `problems`."""
        while True:
            for step in self._plans.get(points) or self._plan(points):
                if not await self._run(send, step):
                    break  # a flag or a missing register has changed the plan
            else:
                return

    def age_s(self, name: str) -> float:
        """How long ago a point was read."""
        times = (at for names, at in self._read_at.items() if name in names)
        return monotonic() - max(times, default=-math.inf)

    def set_consume_counters(self, allowed: bool) -> None:
        self.consume_counters = allowed
        self.totals.clear()
        self.withheld.clear()
        self._plans.clear()

    def _plan(self, points: tuple[Point, ...]) -> list[Step]:
        if len(self._plans) >= _MAX_PLANS:
            self._plans.clear()
        blocks = plan_reads(self.profile, points, self.missing | self.withheld, self._breaks)
        plan = self._plans[points] = [_compile(self.profile, block) for block in blocks]
        return plan

    async def _run(self, send: Send, step: Step) -> bool:
        """Read one block. False if the plan no longer holds."""
        decoder = step.decoder
        if step.guarded and not self._review(step.guarded):
            return False
        try:
            if decoder.order_source and not decoder.order_inside:
                values, problems = await self._read_bracketed(send, step, decoder.order_source)
            else:
                values, problems = decoder.decode(
                    await send_patiently(send, step.request), None, self.values
                )
        except Refused as error:
            if error.is_passing:
                raise
            if error.is_missing:
                await self._find_missing(send, step.block.points, error)
                self._plans.clear()
                return False
            values = dict.fromkeys(decoder.names)
            problems = dict.fromkeys(decoder.names, str(error))

        if values is not self.values:
            self.values.update(values)
        self._read_at[decoder.names] = monotonic()
        if self.problems:
            for name in self.problems.keys() & decoder.names:
                del self.problems[name]
        if problems:
            self.problems.update(problems)
        for point, flag in step.guarded:
            if self.values.get(flag) and isinstance(count := values[point.name], int):
                self.totals[point.name] = self.totals.get(point.name, 0) + count
            else:
                self.totals.pop(point.name, None)
        return not step.guards or self._review([(point, flag) for flag, point in step.guards])

    def _review(self, counters: Sequence[tuple[Point, str]]) -> bool:
        """Withhold each counter whose flag is not known to be off. False if that changes any."""
        unchanged = True
        for point, flag in counters:
            state = self.values.get(flag)
            withhold = state is not False and not self.consume_counters
            if withhold != (point in self.withheld):
                unchanged = False
                self.withheld ^= {point}
            if withhold:
                if state:
                    reason = _("Not read: {flag} is on, so a read would zero it for the PLC too.")
                else:
                    reason = _("Not read: {flag} is unknown, so a read might zero it.")
                self._mark(point, reason.format(flag=flag))
        if not unchanged:
            self._plans.clear()
        return unchanged

    async def _read_bracketed(
        self, send: Send, step: Step, source: Point
    ) -> tuple[Values, dict[str, str]]:
        """Read floats whose order register is out of reach, asking for it before and after."""
        if source in self.missing:
            return step.decoder.decode(await send_patiently(send, step.request))
        request = request_for(source.area, source.start, source.end)
        try:
            before = await send_patiently(send, request)
        except Refused as error:
            if not error.is_missing:
                raise
            await self._find_missing(send, (source,), error)
            return await self._read_bracketed(send, step, source)
        data = await send_patiently(send, step.request)
        steady = before == await send_patiently(send, request)
        order = source.group.choices.get(int.from_bytes(before)) if steady else None
        return step.decoder.decode(data, order)

    async def _find_missing(self, send: Send, points: Sequence[Point], error: Refused) -> None:
        """Halve a refused block until the points that this firmware lacks are known."""
        area = points[0].area
        cuts = [
            i for i in range(1, len(points)) if points[i].start >= max(p.end for p in points[:i])
        ]
        if not cuts or area.table == "file" or error.code == 1:
            for point in points:
                self.missing.add(point)
                self._mark(point, _("Not available in this module.") + f" {error}")
            return
        cut = cuts[len(cuts) // 2]
        whole = True
        for half in (points[:cut], points[cut:]):
            secret = any(point.group.secret for point in half)
            end = max(point.end for point in half)
            try:
                await send_patiently(send, request_for(area, half[0].start, end, secret=secret))
            except Refused as again:
                if not again.is_missing:
                    raise
                whole = False
                await self._find_missing(send, half, again)
        if whole:  # every register exists, but not within one request
            self._breaks.add((area, points[cut].start))

    def _mark(self, point: Point, reason: str) -> None:
        self.values[point.name] = None
        self.problems[point.name] = reason
        self.totals.pop(point.name, None)
