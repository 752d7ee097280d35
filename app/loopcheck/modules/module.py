"""A module: one unit on one link, and the certainty about who answers there."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import replace
from enum import Enum
from functools import partial
from typing import Any, Literal

from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import N_, _
from loopcheck.link.connection import Connection, Priority
from loopcheck.link.errors import Closed, LinkError, NotSent, Refused
from loopcheck.link.link import Link
from loopcheck.link.options import LinkOptions
from loopcheck.link.requests import Request
from loopcheck.modules.events import Event, EventLog
from loopcheck.modules.identify import UNITS, Finding, Identity, identify
from loopcheck.modules.reader import Reader
from loopcheck.profiles import codec
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.profiles.decoding import Values
from loopcheck.profiles.schema import Label, Point, Profile

POLL_INTERVAL_S = 0.1
# Not validated, which would build the whole schema during the launch.
NO_PROFILE = Profile.model_construct(
    format=1, model="?", summary=Label.model_construct(en=""), groups={}
)


class State(Enum):
    OFF = N_("Not connected")
    CONNECTING = N_("Connecting")
    LIVE = N_("Connected")
    LOST = N_("No connection")
    REPLACED = N_("Different module")


class Replaced(ModuleError):
    """Another module answers at the address, and the user has not accepted it."""


class Module:
    def __init__(
        self,
        link: Link,
        catalogue: Catalogue,
        events: EventLog,
        *,
        unit: int | None = None,
        model: str | None = None,
        options: LinkOptions | None = None,
    ) -> None:
        self.link, self.catalogue, self.events = link, catalogue, events
        #: None until a unit has answered, unless the user gave one.
        self.unit = unit
        #: The model that the user named, for a module that does not name itself.
        self.chosen = catalogue.get(model) if model else None
        self.options = options or LinkOptions()
        self.name = ""
        self.simulated = False
        self.outputs_enabled = False
        self.poll_interval_s = POLL_INTERVAL_S
        self._wishes: dict[str, float] = {}

        self.identity: Identity | None = None
        self.description: dict[str, Any] | None = None
        self.remark = ""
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
        self._verified: Connection | None = None
        self._verifying = asyncio.Lock()
        self._senders = {priority: partial(self._send, priority) for priority in Priority}

    @property
    def profile(self) -> Profile:
        return self.reader.profile

    @property
    def values(self) -> Values:
        return self.reader.values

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
        if target.scheme == "listen":
            return self.link.peer or _("dials in on port {port}").format(port=target.port)
        return str(target)

    def hurry(self, who: str, interval_s: float | None) -> None:
        """Poll at least this often for `who`; with None, no longer."""
        self._wishes[who] = interval_s or POLL_INTERVAL_S
        self.poll_interval_s = min(POLL_INTERVAL_S, *self._wishes.values())

    def is_fresh(self, name: str, max_age_s: float) -> bool:
        return self.state is State.LIVE and self.reader.age_s(name) <= max_age_s

    def set_state(self, state: State, error: str = "") -> None:
        changed = state is not self.state
        self.state, self.error = state, error
        self.state_changes += changed
        if state in (State.OFF, State.REPLACED):
            self.outputs_enabled = False
        if changed and state is not State.CONNECTING:
            self.log("link", error or _(state.value), ok=not error)

    def log(self, kind: Literal["write", "link", "note"], text: str, **details: Any) -> None:
        address = f"{self.address} #{self.unit}" if self.unit is not None else self.address
        self.events.add(Event(kind, self.title, address, text, **details))

    def expect(self, identity: Identity) -> None:
        """Say who should answer, as a search or a site file knows it."""
        profile = self.catalogue.find(identity.model) if identity.model else None
        self.identity, self.unit = identity, identity.unit
        self.reader, self.description = Reader(profile or self.chosen or NO_PROFILE), None
        self._names_itself = bool(identity.version) and not (identity.serial or self.chosen)
        self.doubt()

    def choose_model(self, model: str) -> None:
        self.chosen = self.catalogue.get(model)
        self.identity = self.identity and replace(self.identity, model=None)
        self._names_itself = False
        self.doubt()

    def doubt(self) -> None:
        """Have the identity checked before the next request."""
        self._verified = None

    async def verify(self, priority: Priority = Priority.USER, *, again: bool = False) -> None:
        """Make sure of an open connection on which the expected module has identified itself."""
        async with self._verifying:
            sure = self._verified and self._verified is self.link.connection and self.link.is_open
            if sure and not again:
                return
            expected = self.catalogue.find(self.identity.model or "") if self.identity else None
            try:
                connection = await self.link.open(self.options.timeout_s)
                finding = await identify(
                    connection,
                    self.catalogue,
                    self.options,
                    UNITS if self.unit is None else (self.unit,),
                    self.chosen or expected,
                    Priority.PROBE if self.unit is None else priority,
                )
                self._check(finding)
            except ModuleError:
                self._verified = None
                raise
            self._adopt(finding)
            self._verified = connection

    def identity_in(self, finding: Finding) -> Identity:
        """Who a finding shows, to be compared with this module."""
        return finding.said if finding.said and self._names_itself else finding.identity

    def _check(self, finding: Finding) -> None:
        found = self.identity_in(finding)
        if self.identity and self.identity.model and not self.identity.is_same(found):
            message = _("{found} now answers here, in place of {expected}.")
            text = message.format(found=found, expected=self.identity)
        elif self.chosen and found.model != self.chosen.model:
            message = _("The module says that it is a {found}, not a {model}.")
            text = message.format(found=found.model, model=self.chosen.model)
        else:
            return
        self.set_state(State.REPLACED, text)
        raise Replaced(text)

    def _adopt(self, finding: Finding) -> None:
        identity, profile = finding.identity, finding.profile or NO_PROFILE
        if self.identity and not identity.mac:
            identity = replace(identity, mac=self.identity.mac)
        if self.identity and self.identity.version != identity.version:
            self.reader = Reader(self.profile)  # new firmware may have other registers
        same_description = self.description and self.description == finding.description
        if profile is not self.profile and not same_description:
            self.reader = Reader(profile)
        self.identity, self.unit = identity, identity.unit
        self.description, self.remark = finding.description, finding.remark
        self._names_itself = bool(identity.model) and not finding.said

    def accept_newcomer(self) -> None:
        """Forget who was expected, and take whoever answers."""
        self.identity = self.chosen = self.description = None
        self.reader = Reader(NO_PROFILE)
        self.doubt()
        self.log("note", _("The different module was accepted."))
        self.set_state(State.CONNECTING)

    def send(self, request: Request, priority: Priority = Priority.USER) -> Awaitable[bytes]:
        """Send on the verified connection and no other, so a stranger never gets our request."""
        return self._send(priority, request)

    def _send(self, priority: Priority, request: Request) -> Awaitable[bytes]:
        if not self._verified or self.unit is None:
            raise NotSent(self.error or _("The module is not connected."))
        return self._verified.send(request, self.unit, self.options, priority)

    def failed(self, error: LinkError) -> None:
        """Note a failed request. After silence, another module may have taken the address."""
        if not isinstance(error, Refused) or error.from_gateway:
            self._verified = None

    async def refresh(self, points: tuple[Point, ...], priority: Priority = Priority.USER) -> None:
        """Read points into `values`. A connection that had been closed meanwhile is made anew."""
        for last_try in (False, True):
            connection = self._verified
            was_ready = connection is not None and connection.is_open
            reader = self.reader
            try:
                if not was_ready:
                    await self.verify(priority)
                    if self.reader.profile is not reader.profile:
                        raise NotSent(_("The module's model has changed."))
                await self.reader.read(self._senders[priority], points)
                return
            except LinkError as error:
                self.failed(error)
                if last_try or not was_ready or not isinstance(error, Closed | NotSent):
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

    def value(self, name: str) -> Any:
        """A value as last read, a float32 in its shortest form."""
        value = self.values.get(name)
        return codec.shorten(value) if isinstance(value, float) else value
