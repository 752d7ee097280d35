"""A module: one unit on one link, with its identity, its samples and its output gate."""

import asyncio
import math
import random
from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from enum import Enum
from functools import partial
from typing import Any, Literal

from loopcheck import clock
from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import N_, _
from loopcheck.link.connection import Connection, Priority
from loopcheck.link.errors import Closed, LinkError, NotSent, OtherMaster, Refused
from loopcheck.link.link import Link
from loopcheck.link.options import LinkOptions
from loopcheck.link.requests import Request
from loopcheck.modules.events import Event, EventLog
from loopcheck.modules.gate import OutputGate, Permit
from loopcheck.modules.identify import DISPUTE_TRIES, UNITS, Identifier
from loopcheck.modules.identity import Finding, Identity, profile_of
from loopcheck.modules.reader import Reader, Store, send_with_retries
from loopcheck.modules.samples import Quality, Reading, Sample, Samples
from loopcheck.modules.span import Span
from loopcheck.profiles import codec
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.profiles.decoding import Values
from loopcheck.profiles.schema import Point, Profile, Value

POLL_INTERVAL_S = 0.1
#: For the settings of a module that is polled at the full rate, and of any other.
SETTINGS_INTERVALS_S = (3.0, 10.0)
#: A sample is old once its next poll is so much overdue.
OLD_AFTER_S = 1.0
#: How often a silent unit is asked every model's question, in case it ignores the first.
THOROUGH_EVERY_S = 30.0
NO_PROFILE = Profile(format=2, model="?", groups={})


class State(Enum):
    OFF = N_("Not connected")
    CONNECTING = N_("Connecting")
    LIVE = N_("Connected")
    LOST = N_("No connection")
    REPLACED = N_("Different module")


class Replaced(ModuleError):
    """Another module answers at the address, and the user has not accepted it."""


_LIVE, _USER = State.LIVE, Priority.USER  # Python 3.11 looks up an enum's members slowly


class Module:
    """`others` is the list that holds it and its neighbours. `unit` is one that the user gave."""

    def __init__(
        self,
        link: Link,
        catalogue: Catalogue,
        events: EventLog,
        others: Sequence["Module"],
        *,
        unit: int | None = None,
        model: str | None = None,
        options: LinkOptions | None = None,
    ) -> None:
        self._link, self.catalogue, self.events, self._others = link, catalogue, events, others
        self._unit, self._unit_typed = unit, unit is not None
        #: The model that the user named, for a module that does not name itself.
        self.chosen = catalogue.get(model) if model else None
        self.options = options or LinkOptions()
        self.name = ""
        self.simulated = False
        #: By channel: the user's word on a range that a jumper or the maker's tool sets.
        self.told_ranges: dict[str, str] = {}
        self.gate = OutputGate(partial(self.log, "note"))
        self.poll_interval_s = POLL_INTERVAL_S
        self._intervals: dict[str, float] = {}
        #: Called when the polls are wanted more often than before.
        self.on_faster: Callable[[], None] = lambda: None
        #: Counts whatever may have hidden a change: a silence, a reconnection, a disputed reply.
        self.interruptions = 0
        #: When Loopcheck itself has written each setting, until the site has taken note.
        self.written_at: dict[str, float] = {}
        #: Written settings that take effect at the next power-up.
        self.restart_pending: set[str] = set()

        self.identity: Identity | None = None
        self.description: dict[str, Any] | None = None
        self.remark = ""
        #: The registers that the user has read by address, for the diagnostics file.
        self.browsed: deque[Span] = deque(maxlen=200)
        self.reader = Reader(self.chosen or NO_PROFILE)
        self.state = State.OFF
        self.state_changes = 0
        self.error = ""
        #: Called after each poll, answered or not.
        self.watchers: list[Callable[[Module], None]] = []
        #: Held from the first request of a write to its read-back.
        self.writing = asyncio.Lock()
        #: Held during a poll, and by a write that changes what a poll may safely ask.
        self.polling = asyncio.Lock()
        #: Whether the module has told its model, so that a device that does not is another.
        self._names_itself = False
        #: Whether it has told its serial number or MAC, as against a search having found one.
        self._proves_itself = False
        self._verified: Connection | None = None
        self._last_connection: Connection | None = None
        self._verifying = asyncio.Lock()
        self._lost_at = self._thorough_at = -math.inf
        self._disputed_at: dict[Request, float] = {}
        self._senders = {priority: partial(self._send, priority) for priority in Priority}

    @property
    def link(self) -> Link:
        return self._link

    @property
    def unit(self) -> int | None:
        """None until a unit has answered, unless the user gave one."""
        return self._unit

    @property
    def units_of_neighbours(self) -> set[int]:
        there = (other for other in self._others if other.link is self.link and other is not self)
        return {other.unit for other in there if other.unit is not None}

    @property
    def profile(self) -> Profile:
        return self.reader.profile

    @property
    def values(self) -> Samples:
        """The last known values, however old. Use `sample` for one that must be current."""
        return self.reader.samples

    @property
    def model(self) -> str | None:
        if self.profile is not NO_PROFILE:
            return self.profile.model
        return self.identity.model if self.identity else None

    @property
    def title(self) -> str:
        own_name = self.identity.name if self.identity else None
        return self.name or own_name or self.model or _("Unknown device")

    @property
    def address(self) -> str:
        target = self.link.target
        if target.dials_in:
            return self.link.peer or _("dials in on port {port}").format(port=target.port)
        return str(target)

    def poll_every(self, who: str, interval_s: float | None) -> None:
        """Poll at least this often for `who`; with None, no longer."""
        if interval_s:
            self._intervals[who] = interval_s
        elif not self._intervals.pop(who, None):
            return
        before = self.poll_interval_s
        self.poll_interval_s = min(self._intervals.values(), default=POLL_INTERVAL_S)
        if self.poll_interval_s < before:
            self.on_faster()

    @property
    def settings_interval_s(self) -> float:
        return SETTINGS_INTERVALS_S[self.poll_interval_s > POLL_INTERVAL_S]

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

    def set_state(self, state: State, error: str = "") -> None:
        changed = state is not self.state
        self.state, self.error = state, error
        self.state_changes += changed
        if state is not State.LIVE:
            self._lost_at = clock.now()
        if changed and state is not State.CONNECTING:
            self.log("link", error or _(state.value), ok=not error)
        if state is State.REPLACED:
            self.gate.cancel_permits(_("A different module answered."))
        elif state is State.OFF:
            self.gate.close()

    def log(self, kind: Literal["write", "link", "note"], text: str, **details: Any) -> None:
        address = f"{self.address} #{self.unit}" if self.unit is not None else self.address
        self.events.add(Event(kind, self.title, address, text, **details))

    def expect(self, identity: Identity) -> None:
        """Say who should answer, as a search or a site file knows it."""
        profile = profile_of(self.catalogue, identity.model, identity.layout)
        self.identity = identity
        self.set_unit(identity.unit)
        self.reader, self.description = Reader(profile or self.chosen or NO_PROFILE), None
        self._names_itself = bool(identity.version) and not (identity.serial or self.chosen)
        self.forget_identity()

    def choose_model(self, model: str) -> None:
        self.chosen = self.catalogue.get(model)
        if self.model not in (None, self.chosen.model):
            self.gate.start_over(_("The model was changed."))
        if self.profile is NO_PROFILE:  # its channels are known before it has answered
            self.reader = Reader(self.chosen)
        self.identity = self.identity and replace(self.identity, model=None)
        self._names_itself = False
        self.forget_identity()

    def use_profile(self, profile: Profile) -> None:
        """Take up a profile that has just been saved. Any point may now be another register."""
        if self.chosen or self.model != profile.model or not profile.recognise:
            self.choose_model(profile.model)
        self.reader, self.description = Reader(profile), None
        self.gate.start_over(_("The profile was changed."))
        self.forget_identity()

    def set_unit(self, unit: int | None, *, typed: bool = False, proven: bool = False) -> None:
        """Ask another unit id from now on. `proven` says that it is still this very module."""
        if self._unit not in (None, unit):
            self._moved(_("The unit id has changed."), proven)
        self._unit_typed = typed or (self._unit_typed and unit == self._unit)
        self._unit = unit

    def set_link(self, link: Link, *, proven: bool = False) -> None:
        self._link = link
        self._moved(_("The address has changed."), proven)

    def _moved(self, because: str, proven: bool) -> None:
        self._verified = None
        if proven:
            self.gate.close(because)
        elif self.identity and self.identity.serial:  # the next request checks it
            self.gate.cancel_permits(because)
        else:
            self.gate.start_over(because)

    def forget_identity(self) -> None:
        """Check who answers before the next request."""
        self._verified = None
        self.interruptions += 1
        if not self._proves_itself:
            self.gate.close(
                _("The connection was interrupted, and this module has no serial number to check.")
            )

    @property
    def _is_verified(self) -> bool:
        connection = self._verified
        return bool(connection and connection is self._link.connection and connection.is_open)

    def identifier(self, link: Link, priority: Priority = Priority.PROBE) -> Identifier:
        """What looks for this module on a link."""
        model = self.identity.model if self.identity else None
        expected = None if self.chosen else self.catalogue.find(model or "")
        return Identifier(link, self.catalogue, self.options, self.chosen, expected, priority)

    async def verify(self, priority: Priority = Priority.USER, *, again: bool = False) -> None:
        """Make sure of an open connection on which the expected module has identified itself."""
        async with self._verifying:
            if self._is_verified and not again:
                return
            if self._verified and not self._is_verified:
                self.forget_identity()
            link, unit = self.link, self.unit
            # A poll says first that nothing answers, and spends the line's time only now and then.
            thorough = priority is _USER or (
                self.state is State.LOST and clock.now() > self._thorough_at + THOROUGH_EVERY_S
            )
            if thorough:
                self._thorough_at = clock.now()
            try:
                if unit is None or self._is_broadcast_by_chance:
                    units = UNITS if unit is None else (unit,)
                    finding = await self.identifier(link).first_of(
                        units, self.units_of_neighbours, thorough=thorough
                    )
                else:
                    finding = await self.identifier(link, priority).unit(unit, thorough=thorough)
                if (link, unit) != (self.link, self.unit):
                    raise NotSent(_("The address has changed."))
                self._check(finding)
            except ModuleError:
                self.forget_identity()
                raise
            self._adopt(finding)
            self._verified = link.connection
            if link.connection is not self._last_connection and self.state in (_LIVE, State.LOST):
                self._note_restart()
            self._last_connection = link.connection

    def _note_restart(self) -> None:
        """It has come back. It counts as restarted, unless it is still at its old IP address."""
        waits = self.link.target.scheme == "tcp" and self.values.get("ip") != self.link.host
        if "ip" not in self.restart_pending or not waits:
            self.restart_pending.clear()

    @property
    def _is_broadcast_by_chance(self) -> bool:
        return self._unit == 0 and self._link.target.is_rtu and not self._unit_typed

    def identity_in(self, finding: Finding) -> Identity:
        """Who a finding shows, to be compared with this module."""
        return finding.said if finding.said and self._names_itself else finding.identity

    def _check(self, finding: Finding) -> None:
        found = self.identity_in(finding)
        if self.identity and self.identity.model and not self.identity.is_same(found):
            message = _("{found} now answers here, in place of {expected}.")
            text = message.format(found=found, expected=self.identity)
        elif self.chosen and found.model != self.chosen.model:
            message = _("The module says that its model is {found}, not {model}.")
            text = message.format(found=found.model, model=self.chosen.model)
            text = text if finding.profile else finding.remark
        else:
            return
        self.set_state(State.REPLACED, text)
        raise Replaced(text)

    def _adopt(self, finding: Finding) -> None:
        identity, profile = finding.identity, finding.profile or NO_PROFILE
        self._proves_itself = bool(identity.mark)
        if self.identity and not identity.mac:
            identity = replace(identity, mac=self.identity.mac)
        if self.identity and self.identity.version != identity.version:
            self.reader = Reader(self.profile)  # new firmware may have other registers
        same_description = self.description and self.description == finding.description
        if profile is not self.profile and not same_description:
            self.reader = Reader(profile)
        self.identity = identity
        self.set_unit(identity.unit, proven=True)
        self.description, self.remark = finding.description, finding.remark
        self._names_itself = bool(identity.model) and not finding.said

    def accept_newcomer(self) -> None:
        """Forget who was expected, and take whoever answers."""
        self.identity = self.chosen = self.description = None
        self.restart_pending.clear()
        self.told_ranges.clear()  # its jumpers may be set otherwise
        self.reader = Reader(NO_PROFILE)
        self.gate.start_over(_("A different module answered."))
        self.forget_identity()
        self.log("note", _("The different module was accepted."))
        self.set_state(State.CONNECTING)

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
        return self._send(Priority.USER, request, check)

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
        that wait while the line shows no other master.
        """
        polling = priority is not _USER
        if self._has_ids:
            await self._read(points, priority, None)
            return
        if polling and self.state is _LIVE and not self._link.bus.has_other_master:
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
        """A connection that had been closed meanwhile is made anew."""
        profile, reconnected = self.reader.profile, False
        while True:
            if not self._is_verified:
                reconnected = True
                await self.verify(priority)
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
