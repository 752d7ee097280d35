"""A live module: its samples, and the reads and writes that go to it."""

import asyncio
import math
import random
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager
from functools import partial
from typing import Any

from loopcheck import clock
from loopcheck.errors import InputError, LoopcheckError, ModuleError
from loopcheck.i18n import _
from loopcheck.link.connection import Priority
from loopcheck.link.errors import Closed, LinkError, NotSent, OtherMaster, Refused
from loopcheck.link.link import Link
from loopcheck.link.options import LinkOptions
from loopcheck.link.requests import Request
from loopcheck.modules.endpoint import NO_PROFILE, Endpoint, State
from loopcheck.modules.events import EventLog
from loopcheck.modules.gate import Permit
from loopcheck.modules.identify import DISPUTE_TRIES
from loopcheck.modules.reader import Store, send_with_retries
from loopcheck.modules.samples import Quality, Reading, Sample
from loopcheck.modules.span import Span
from loopcheck.modules.switched import taken_over_text
from loopcheck.profiles import codec
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.profiles.decoding import Values
from loopcheck.profiles.schema import Point, Profile, Value

POLL_INTERVAL_S = 0.1
#: For the inputs of many modules at once. It still sees a contact that is pressed by hand.
WATCH_INTERVAL_S = 0.2
#: How often the settings are read: of a module that is polled at the full rate, and of any other.
SETTINGS_INTERVAL_S = 3.0
IDLE_SETTINGS_INTERVAL_S = 10.0
#: A sample is old once its next poll is this late.
OLD_AFTER_S = 1.0
#: Eased polls come so many times less often.
_EASED = 15

_LIVE, _USER = State.LIVE, Priority.USER  # Python 3.11 looks up an enum's members slowly


class Module(Endpoint):
    def __init__(
        self,
        link: Link,
        catalogue: Catalogue,
        events: EventLog,
        others: Sequence[Endpoint],
        *,
        unit: int | None = None,
        model: str | None = None,
        options: LinkOptions | None = None,
    ) -> None:
        super().__init__(link, catalogue, events, others, unit=unit, model=model, options=options)
        self.poll_interval_s = POLL_INTERVAL_S
        #: When the latest poll began. Its values are no older than this.
        self.poll_began_at = -math.inf
        self._intervals: dict[str, float] = {}
        #: Called when the polls are wanted more often than before.
        self.on_faster: Callable[[], None] = lambda: None
        #: When Loopcheck itself has written each setting, until the site has taken note.
        self.written_at: dict[str, float] = {}
        #: The registers that the user has read by address, for the diagnostics file.
        self.browsed: deque[Span] = deque(maxlen=200)
        #: Called after each poll, answered or not.
        self.watchers: list[Callable[[Module], None]] = []
        #: Held from the first request of a write to its read-back.
        self.writing = asyncio.Lock()
        #: Held during a poll, and by a write that changes what a poll may safely ask.
        self.polling = asyncio.Lock()
        self._warned_of = ""
        #: Like `polling`, for the reads of a loop check.
        self.watching = asyncio.Lock()
        self._is_eased = False
        self.gate.switched.on_taken_over = self._log_taken_over
        self._disputed_at: dict[Request, float] = {}
        self._senders = {priority: partial(self._send, priority) for priority in Priority}

    def poll_every(self, who: str, interval_s: float | None) -> None:
        """Poll at least this often for `who`; with None, no longer."""
        if interval_s:
            self._intervals[who] = interval_s
        elif not self._intervals.pop(who, None):
            return
        self._choose_interval()

    def ease_idle_polls(self, is_eased: bool) -> None:
        """Poll far less often than "idle" asks for, because a loop check needs the line."""
        self._is_eased = is_eased
        self._choose_interval()

    def _choose_interval(self) -> None:
        before, intervals = self.poll_interval_s, dict(self._intervals)
        if self._is_eased and "idle" in intervals:
            intervals["idle"] *= _EASED
        self.poll_interval_s = min(intervals.values(), default=POLL_INTERVAL_S)
        if self.poll_interval_s < before:
            self.on_faster()

    @asynccontextmanager
    async def no_polls(self) -> AsyncIterator[None]:
        """Wait for the reads that are under way, and let no other begin."""
        async with self.polling, self.watching:
            yield

    def note_outputs(self) -> None:
        """Let the gate see where the switched outputs are, by their latest samples."""
        self.gate.switched.note_samples(self.sample, self.moves_by_itself)

    def moves_by_itself(self, name: str) -> bool:
        """Whether an output is set to pulse, or to follow something other than writes."""
        point = self.profile.points[name]
        cause = self.profile.sibling(
            point.group.pulsed_by or point.group.overruled_by, point.channel
        )
        setting = self.values.get(cause.name) if cause else None
        return bool(cause and setting and setting != cause.group.choices.get(0))

    def _log_taken_over(self, name: str) -> None:
        self.log("note", taken_over_text(self.profile.label_of(name)), point=name, ok=False)

    @property
    def settings_interval_s(self) -> float:
        is_idle = self.poll_interval_s > POLL_INTERVAL_S
        return IDLE_SETTINGS_INTERVAL_S if is_idle else SETTINGS_INTERVAL_S

    def sample(self, name: str) -> Sample:
        """A point's latest sample. It is old after an outage, or when its next poll is overdue."""
        sample = self.reader.samples.sample(name)
        if sample.value is None:
            return sample
        is_live = self.profile.points[name].group.role == "live"
        every_s = self.poll_interval_s if is_live else self.settings_interval_s
        if sample.time < max(self._lost_at, clock.now() - every_s - OLD_AFTER_S):
            return sample._replace(quality=Quality.OLD)
        return sample

    def _send(
        self, priority: Priority, request: Request, check: Callable[[], None] | None = None
    ) -> Awaitable[bytes]:
        """Send on the verified connection and no other, so a stranger never gets our request."""
        if not self._verified or self._unit is None:
            raise NotSent(self.error or _("The module is not connected."))
        send = self._verified.send
        return send(request, self._unit, self.options, priority, self._dispute, check)

    def send_write(
        self,
        request: Request,
        permit: Permit,
        changes: Mapping[Point, Value] | None,
        require_prompt: Callable[[], None] | None = None,
    ) -> Awaitable[bytes]:
        """The one way of a write to the wire. `changes` is None for a write to any register.

        The gate and `require_prompt` are asked now, and again if the write waits for the link.
        """

        def check() -> None:
            self.gate.check(permit, changes)
            if require_prompt:
                require_prompt()

        check()
        if self._is_broadcast_by_chance:
            raise NotSent(
                _(
                    "This module answers only as unit 0, and on RS485 every module obeys a write "
                    "to unit 0. Give it an id of its own, or type unit 0 if it is alone on the bus."
                )
            )
        if self._unit == 0 and self._link.target.is_rtu:
            warning = _("A write to unit 0 is a broadcast: every module on this bus obeys it.")
            self._link.traffic.warn_once(warning)
        if warning := self.write_warning:
            self._warn_once(warning)
        if self._check_due_at is not None:
            return self._send_after_identifying(request, check)
        return self._send(Priority.USER, request, check)

    async def _send_after_identifying(self, request: Request, check: Callable[[], None]) -> bytes:
        """With no lasting connection, only asking shows that the same module is still there."""
        try:
            await self.verify(again=True)
            check()
        except LoopcheckError as error:
            raise NotSent(f"{_('Not sent.')} {error}") from error
        return await self._send(Priority.USER, request, check)

    def _warn_once(self, text: str) -> None:
        if text != self._warned_of:
            self._warned_of = text
            self.log("warning", text, ok=False)

    def failed(self, error: LinkError) -> None:
        """Note a failed request. After silence, another module may have taken the address."""
        answered = isinstance(error, Refused) and not error.from_gateway
        if not answered and not isinstance(error, OtherMaster):
            self.forget_identity()

    def _dispute(self, request: Request) -> None:
        if len(self._disputed_at) > 1000:
            self._disputed_at.clear()
        self._disputed_at[request] = clock.now()
        self.interruptions += 1
        self.reader.dispute(request)

    async def await_second_reply(self) -> None:
        if self._verified and self._unit is not None:
            await self._verified.await_second_reply(self._unit, self.options)

    def was_disputed(self, request: Request, since: float) -> bool:
        return self._disputed_at.get(request, 0) >= since

    async def read_once(self, request: Request) -> bytes:
        """The data of one read, which is certainly not another master's."""
        assert not request.is_write
        try:
            for _try in range(DISPUTE_TRIES):
                started = clock.now()
                data = await send_with_retries(self._senders[Priority.USER], request)
                await self.await_second_reply()
                if not self.was_disputed(request, started):
                    return data
            raise OtherMaster
        except LinkError as error:
            self.failed(error)
            raise

    async def read_to_rewrite(self, request: Request) -> bytes:
        """Like `read_once`, and read again at the last moment if that had to wait."""
        for _try in range(DISPUTE_TRIES):
            data = await self.read_once(request)
            if self._has_ids:
                return data
            try:
                if data == await self._send(Priority.USER, request):
                    return data
            except LinkError as error:
                self.failed(error)
                raise
        raise OtherMaster

    @property
    def _has_ids(self) -> bool:
        return not (self._link.target.is_rtu or self.options.relax_ids)

    async def refresh(self, points: tuple[Point, ...], priority: Priority = Priority.USER) -> None:
        """Renew the samples of these points.

        Without transaction ids, a sample is held back until no second reply has come. Polls skip
        that wait while the line shows no stray replies.
        """
        polling = priority is not _USER
        if self._has_ids:
            await self._read(points, priority, None)
            return
        if polling and self.state is _LIVE and not self._link.bus.has_stray_replies:
            await self._read(points, priority, partial(self._store, clock.now()))
            return
        wanted = points
        for _try in range(DISPUTE_TRIES):
            started, held = clock.now(), list[Reading]()
            await self._read(points, priority, held.append)
            if points:
                await self.await_second_reply()
            for reading in held:
                self._store(started, reading)
            unsure = (Quality.DISPUTED, Quality.NOT_READ)
            points = tuple(
                point
                for point in wanted
                if self.values.sample(point.name).quality in unsure
                if point not in self.reader.withheld and point not in self.reader.limits.missing
            )
            if polling or not points:
                return
            await asyncio.sleep(random.uniform(0, 0.1))  # out of step with the other master
        raise OtherMaster

    def _store(self, asked_at: float, reading: Reading) -> None:
        reading.disputed = any(self.was_disputed(one, asked_at) for one in reading.requests)
        self.reader.samples.store_late(reading)

    async def _read(
        self, points: tuple[Point, ...], priority: Priority, store: Store | None
    ) -> None:
        """Read the points, and connect again if the connection has been closed."""
        profile, reconnected = self.reader.profile, False
        while True:
            if not self._is_verified:
                reconnected, redialled = True, self._link.redials
                await self.verify(priority)
                if self._link.redials and not redialled:
                    self.reader.suspect = None  # the connection was at fault, and not the block
            reader = self.reader
            if reader.profile is not profile:
                raise NotSent(_("The module's model has changed."))
            if reader.suspect:
                reader.blame_suspect()
            try:
                await reader.read(self._senders[priority], points, store or reader.samples.store)
                return
            except LinkError as error:
                self.failed(error)
                if not reader.suspect and (reconnected or not isinstance(error, Closed | NotSent)):
                    raise

    def require_profile(self) -> Profile:
        if self.profile is NO_PROFILE:
            raise ModuleError(self.remark or _("The module is not connected."))
        return self.profile

    async def read(self, names: Iterable[str] = ()) -> Values:
        """Fresh values of the named points and groups, or of all. Passwords are never read out."""
        await self.verify()
        profile = self.require_profile()
        points = [point for name in names for point in profile.find(name)]
        for point in points:
            if not point.group.readable or point.group.secret:
                raise InputError(_("{name} cannot be read.").format(name=point.name))
        points = points or [
            p for p in profile.points.values() if p.group.readable and not p.group.secret
        ]
        await self.refresh(tuple(points))
        return {point.name: self.value(point.name) for point in points}

    async def read_all_or_raise(self, names: Iterable[str]) -> dict[str, Value]:
        values = await self.read(names) if names else {}
        if unread := [name for name, value in values.items() if value is None]:
            raise ModuleError("\n".join(f"{name}: {self.sample(name).reason}" for name in unread))
        return {name: value for name, value in values.items() if value is not None}

    def value(self, name: str) -> Any:
        """A value as last read, a float32 in its shortest form."""
        value = self.values.get(name)
        return None if value is None else codec.tidy(self.profile.points[name].group, value)
