"""Reading points: the requests that renew a module's samples."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from loopcheck import clock
from loopcheck.i18n import _
from loopcheck.link import requests
from loopcheck.link.errors import RAISE_TIMEOUT, LinkError, NoReply, Refused, TooSlow
from loopcheck.link.requests import Request
from loopcheck.modules.read_limits import ReadLimits
from loopcheck.modules.samples import Reading, Samples
from loopcheck.profiles.decoding import Decoder, Values
from loopcheck.profiles.planning import Block, guard_of, plan_reads
from loopcheck.profiles.schema import BIT_TABLES, Area, Point, Profile, Value

Send = Callable[[Request], Awaitable[bytes]]
Store = Callable[[Reading], None]

BUSY_TRIES = 3
BUSY_PAUSE_S = 0.05
_RETRIES = range(1, BUSY_TRIES)
_MAX_PLANS = 64
_MAX_STEPS = 1024
_steps: dict[tuple[Block, int], "Step"] = {}


@dataclass(frozen=True, slots=True)
class Step:
    block: Block
    #: Several only for a text that is longer than the module's largest read.
    requests: tuple[Request, ...]
    decoder: Decoder
    #: Counters whose clear-on-read flag is in this block, with that flag.
    guards: tuple[tuple[Point, str], ...]
    #: Counters in this block that a read may clear, with their flags.
    guarded: tuple[tuple[Point, str], ...]


def request_for(area: Area, start: int, end: int, *, secret: bool = False) -> Request:
    address = area.record if area.table == "file" else start
    return requests.read(area.table, address, end - start, file=area.file, secret=secret)


def _compile(profile: Profile, block: Block, piece: int) -> Step:
    """Prepare the requests and the decoder for a block.

    All modules of a model share the result. The cache needs no profile in its key, since a block's
    points belong to one profile alone.
    """
    if (block, piece) not in _steps:
        if len(_steps) >= _MAX_STEPS:
            _steps.clear()
        flags = [
            (point, flag)
            for point in profile.points.values()
            if point.group.clears_on_read and (flag := guard_of(profile, point))
        ]
        _steps[block, piece] = Step(
            block,
            tuple(
                request_for(block.area, at, min(at + piece, block.end), secret=block.secret)
                for at in range(block.start, block.end, piece)
            ),
            Decoder(profile, block),
            tuple((point, flag.name) for point, flag in flags if flag in block.points),
            tuple((point, flag.name) for point, flag in flags if point in block.points),
        )
    return _steps[block, piece]


async def send_with_retries(send: Send, request: Request) -> bytes:
    """Send a read, and again a few times while the module or its gateway says "not now"."""
    for attempt in _RETRIES:
        try:
            return await send(request)
        except Refused as error:
            if not error.is_passing:
                raise
        await asyncio.sleep(BUSY_PAUSE_S * attempt)
    return await send(request)


def _why_left_out(error: LinkError) -> str:
    if isinstance(error, TooSlow):
        return str(error)
    if isinstance(error, NoReply):
        text = _("Not available in this module: it is silent when asked for it, or only slow.")
        return f"{text} {_(RAISE_TIMEOUT)}"
    return f"{_('Not available in this module.')} {error}"


class Reader:
    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.samples = Samples()
        self.limits = ReadLimits()
        #: Whether the user lets reads clear counters, and what those reads have added up to.
        self.consume_counters = False
        self.totals: dict[str, int] = {}
        #: Counters that are not read, since a read would zero them.
        self.withheld: set[Point] = set()
        #: A block that has never been answered and has just met silence, with that error.
        self.suspect: tuple[Block, LinkError] | None = None
        self._flags: dict[str, Value | None] = {}
        self._plans: dict[tuple[Point, ...], list[Step]] = {}

    async def read(self, send: Send, points: tuple[Point, ...], store: Store) -> None:
        """Renew these points. A link failure is raised; a point's own goes into its sample."""
        replanned = False
        while True:
            for step in self._plans.get(points) or self._plan(points):
                if not await self._run(send, step, store):
                    replanned = True  # for a flag, or for a missing register
                    break
            else:
                if replanned and self.limits.tidy():
                    self._plans.clear()
                return

    def blame_suspect(self) -> None:
        """Narrow the suspect block: the module has answered since, so that block silences it."""
        if self.suspect:
            (block, error), self.suspect = self.suspect, None
            self._narrow(block, error)

    def ask_again_for_unanswered(self) -> None:
        """Forget which points met silence, since they may only have been slow."""
        for point in self.limits.forget_silences():
            self.samples.forget(point.name)
        self._plans.clear()

    def dispute(self, request: Request) -> None:
        """Discard what was learnt from a reply that may have been another master's."""
        self.samples.dispute(request)
        self.totals.clear()
        for point in tuple(self.limits.missing):
            if point.area.table == request.table and point.start == request.address:
                self.limits.missing.remove(point)
                self.limits.unanswered.discard(point)
                self.samples.forget(point.name)
                self._plans.clear()

    def set_consume_counters(self, allowed: bool) -> None:
        self.consume_counters = allowed
        self.totals.clear()
        for point in self.withheld:
            self.samples.forget(point.name)
        self.withheld.clear()
        self._plans.clear()

    def _plan(self, points: tuple[Point, ...]) -> list[Step]:
        if len(self._plans) >= _MAX_PLANS:
            self._plans.clear()
        profile, limits = self.profile, self.limits
        plan = self._plans[points] = []
        for block in plan_reads(profile, points, limits.missing | self.withheld, limits.breaks):
            piece = limits.pieces.get(block.points[0], profile.largest_read)
            whole = block.area.table in (*BIT_TABLES, "file")
            plan.append(_compile(profile, block, block.end if whole else piece))
        return plan

    async def _run(self, send: Send, step: Step, store: Store) -> bool:
        """Read one block. False if the plan no longer holds."""
        decoder, asked = step.decoder, step.requests
        if step.guarded and not self._review(step.guarded):
            return False
        try:
            source = None if decoder.order_inside else decoder.order_source
            if source and source not in self.limits.missing:
                asked = (*asked, request_for(source.area, source.start, source.end))
                data, order = await self._read_bracketed(send, step, source, asked[-1])
            else:
                data, order = b"", None
                for request in asked:
                    data += await send_with_retries(send, request)
            values, reasons = decoder.decode(data, order)
            self.limits.answered.add(asked[0].pdu)
        except LinkError as error:
            reason = self._learn_from(error, step)
            if reason is None:
                return False
            values, reasons = dict.fromkeys(decoder.names), dict.fromkeys(decoder.names, reason)
        store(Reading(asked, clock.now(), values, reasons, False, decoder))
        if step.guarded:
            self._add_to_totals(step, values)
        if not step.guards:
            return True
        self._flags.update((flag, values[flag]) for _point, flag in step.guards)
        return self._review(step.guards)

    def _learn_from(self, error: LinkError, step: Step) -> str | None:
        """Return why a block has no values, or None if it is to be asked for in another way.

        Raises the error again if it concerns the link, and not this block.
        """
        is_new = step.requests[0].pdu not in self.limits.answered
        if error.is_silence and is_new:
            self.suspect = step.block, error
        if not isinstance(error, Refused) or error.is_passing:
            raise error
        # A read that is too long gets exception 3. A malformed exception may mean anything.
        is_vague = error.code == 3 or error.is_malformed
        may_split = is_new if is_vague else error.is_missing
        if may_split and self._narrow(step.block, error):
            return None
        hint = self.profile.exceptions.get(error.code, "")
        return f"{error} {hint}".strip()

    def _add_to_totals(self, step: Step, values: Values) -> None:
        for point, flag in step.guarded:
            if self._flags.get(flag) and isinstance(count := values[point.name], int):
                self.totals[point.name] = self.totals.get(point.name, 0) + count
            else:
                self.totals.pop(point.name, None)

    def _narrow(self, block: Block, error: LinkError) -> bool:
        known = set(self.limits.missing)
        if not self.limits.narrow(block, error):
            return False
        for point in self.limits.missing - known:
            self._leave_out(point, _why_left_out(error))
        self._plans.clear()
        return True

    def _review(self, counters: Sequence[tuple[Point, str]]) -> bool:
        """Withhold each counter whose flag is not known to be off. False if that changes any."""
        unchanged = True
        for point, flag in counters:
            state = self._flags.get(flag)
            withhold = state is not False and not self.consume_counters
            if withhold != (point in self.withheld):
                unchanged = False
                if withhold:
                    self.withheld.add(point)
                else:
                    self.withheld.remove(point)
                if point not in self.limits.missing:
                    self.samples.forget(point.name)
            if withhold:
                if state:
                    reason = _("Not read: {flag} is on, so a read would zero it for the PLC too.")
                else:
                    reason = _("Not read: {flag} is unknown, so a read might zero it.")
                self._leave_out(point, reason.format(flag=flag))
        if not unchanged:
            self._plans.clear()
        return unchanged

    async def _read_bracketed(
        self, send: Send, step: Step, source: Point, request: Request
    ) -> tuple[bytes, Value | None]:
        """Read floats whose order register needs its own request. Read it before and after them."""
        try:
            before = await send_with_retries(send, request)
        except Refused as error:
            if not error.is_missing:
                raise
            return await send_with_retries(send, step.requests[0]), None
        data = await send_with_retries(send, step.requests[0])
        if before != await send_with_retries(send, request):
            return data, None
        return data, source.group.choices.get(int.from_bytes(before))

    def _leave_out(self, point: Point, reason: str) -> None:
        self.samples.leave_out(point.name, reason)
        self.totals.pop(point.name, None)
        self._flags.pop(point.name, None)
