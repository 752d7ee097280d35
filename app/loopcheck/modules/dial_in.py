"""Modules that dial in: telling who is calling, and keeping one entry for each."""

import asyncio
from collections import Counter, deque
from collections.abc import Callable, Coroutine
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial

from loopcheck.errors import ModuleError
from loopcheck.i18n import _
from loopcheck.link.connection import Connection
from loopcheck.link.datagrams import DatagramConnection
from loopcheck.link.errors import BadReply, NoReply
from loopcheck.link.kinds import Carrier
from loopcheck.link.link import Link
from loopcheck.link.listener import UdpListener, listen
from loopcheck.link.options import LinkOptions
from loopcheck.link.requests import Request
from loopcheck.link.target import Target
from loopcheck.link.udp_port import Address
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.identify import UNITS, Identifier
from loopcheck.modules.identity import Identity
from loopcheck.modules.module import Module

IDENTIFY_WITHIN_S = 10.0
MAX_CONNECTIONS = 2500
#: The most connections that may be unidentified. At this limit, the oldest is closed.
MAX_UNIDENTIFIED = 1200
MAX_MODULES = 2000
_KEPT_ENDED = 50
_WATCH_PORT_S = 1.0


@dataclass(eq=False)
class Call:
    peer: str
    connection: Connection
    module: Module | None = None
    since: datetime = field(default_factory=lambda: datetime.now().astimezone())

    @property
    def carrier(self) -> Carrier:
        return Carrier.UDP if isinstance(self.connection, DatagramConnection) else Carrier.TCP


class Listener:
    """Accepts modules that dial in, and calls `arrived` with each once it is ready for requests.

    It listens on TCP and on UDP, where any datagram counts as a call.

    A caller that gives no answer in Modbus TCP is asked in RTU too, as a transparent serial port
    needs. An `rtu+listen` target starts with that.
    """

    def __init__(
        self,
        fleet: Fleet,
        target: Target,
        arrived: Callable[[Module], None],
        *,
        unit: int | None = None,
        model: str | None = None,
        options: LinkOptions | None = None,
    ) -> None:
        self.target = target
        self.calls: list[Call] = []
        self.ended: deque[Call] = deque(maxlen=_KEPT_ENDED)
        self._fleet, self._arrived = fleet, arrived
        self._unit, self._model, self._options = unit, model, options or LinkOptions()
        self._chosen = fleet.catalogue.get(model) if model else None
        self._server: asyncio.Server | None = None
        self._udp: UdpListener | None = None
        #: Why the UDP port is not open, if only the TCP port is.
        self.udp_problem = ""
        self._tasks: set[asyncio.Task[None]] = set()
        #: By the caller's address: the requests that made it hang up. Its next call avoids them.
        self._hang_ups: dict[str, Counter[Request]] = {}

    async def start(self) -> None:
        self._server = await listen(self.target, self._accepted)
        self._open_udp()
        self._track(self._keep_listening())

    def _open_udp(self) -> None:
        try:
            self._udp, self.udp_problem = UdpListener(self.target, self._accepted), ""
        except ModuleError as error:
            self.udp_problem = f"{_('Only TCP is listened to, and not UDP.')} {error}"

    async def _keep_listening(self) -> None:
        """Open the ports again if they have closed, or could not be had.

        On Windows, asyncio closes the port when a caller resets while it is being accepted.
        """
        while self._server:
            if all(sock.fileno() < 0 for sock in self._server.sockets):
                self._server.close()
                with suppress(ModuleError):
                    self._server = await listen(self.target, self._accepted)
            await asyncio.sleep(_WATCH_PORT_S)
            if not self._udp:
                self._open_udp()

    def _track(self, work: Coroutine[None, None, None]) -> None:
        task = asyncio.ensure_future(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def stop(self) -> None:
        if self._server:
            self._server.close()
            self._server = None
        if self._udp:
            self._udp.close()
            self._udp = None
        for task in self._tasks:
            task.cancel()
        for call in self.calls:
            call.connection.close(_("Listening was stopped."))

    def _accepted(self, link: Link) -> None:
        assert link.connection
        call = Call(link.peer, link.connection)
        if len(self.calls) >= min(MAX_UNIDENTIFIED, MAX_CONNECTIONS):
            self._make_room(call)
        if not self._server:
            call.connection.close(_("Listening was stopped."))
        self._add(call)
        self._track(self._welcome(call, link))

    def _add(self, call: Call) -> None:
        self.calls.append(call)
        call.connection.closed.add_done_callback(lambda _closed: self._end(call))

    def _call_back(self, earlier: Call, address: Address, link: Link) -> Connection | None:
        """Go on asking at the address that a module last sent from."""
        connection = self._udp.connect(link, address) if self._udp else None
        if connection:
            self._add(Call(earlier.peer, connection, earlier.module))
        return connection

    def _make_room(self, call: Call) -> None:
        open_calls = [other for other in self.calls if other.connection.is_open]
        waiting = [other for other in open_calls if not other.module]
        if len(waiting) >= MAX_UNIDENTIFIED or len(open_calls) >= MAX_CONNECTIONS:
            dropped = waiting[0] if waiting else call
            dropped.connection.close(_("Too many connections."))

    def _end(self, call: Call) -> None:
        self.calls.remove(call)
        self.ended.append(call)

    def takes(self, target: Target) -> bool:
        """Whether this listener receives the modules that dial in on `target`."""
        own = self.target
        same_host = own.host == target.host or "" in (own.host, target.host)
        return target.dials_in and own.port == target.port and same_host

    def why_none_arrived(self, waited_s: float) -> str:
        if self.ended or self.calls:
            call = self.ended[-1] if self.ended else self.calls[0]
            message = _("{peer} dialled in on port {port}, but no module answered there.")
            cause = _("Give its unit id, or wait longer.")
            if not call.connection.is_open:
                cause = call.connection.closed.result()
            return f"{message.format(peer=call.peer, port=self.target.port)} {cause}"
        message = _(
            "No module dialled in on port {port} within {seconds} s. "
            "Check the module's server address and port, and this PC's firewall."
        )
        text = message.format(port=self.target.port, seconds=f"{waited_s:g}")
        return f"{text} {self.udp_problem}".strip()

    async def _identify(self, call: Call, link: Link) -> tuple[Identity, Link]:
        """Identify the caller. Also return the link that speaks its protocol."""
        if len(self._hang_ups) > MAX_CONNECTIONS:
            self._hang_ups.clear()
        link.hang_ups = self._hang_ups.setdefault(call.peer, Counter())
        # A module whose unit id was changed answers to none of the usual ids.
        known = (module.unit for module in self._fleet.modules if module.unit is not None)
        units = [*dict.fromkeys((*UNITS, *known))]
        identifier = Identifier(link, self._fleet.catalogue, self._options, self._chosen)
        while True:
            try:
                if self._unit is None:
                    finding = await identifier.first_of(units)
                else:
                    finding = await identifier.unit(self._unit)
                self._hang_ups.pop(call.peer, None)
                return finding.identity, identifier.link
            except (NoReply, BadReply):
                if identifier.link.target.is_rtu:
                    raise
            rtu_link = Link(replace(link.target, kind=link.target.kind.with_rtu))
            call.connection.set_framing(rtu=True)
            rtu_link.adopt(call.connection, call.peer)
            identifier = replace(identifier, link=rtu_link)

    async def _welcome(self, call: Call, link: Link) -> None:
        fleet, options = self._fleet, self._options
        try:
            async with asyncio.timeout(IDENTIFY_WITHIN_S * (1 + options.timeout_s)):
                identity, link = await self._identify(call, link)
        except (ModuleError, TimeoutError) as error:
            call.connection.close(f"{_('Dropped: it did not answer as a module.')} {error}".strip())
            return
        if module := self._known(identity, call.peer):
            if module.link.target == link.target:
                module.link.adopt(call.connection, call.peer)
            else:
                fleet.move(module, link, proven=bool(identity.mark))
            module.set_unit(identity.unit, proven=bool(identity.mark))
            module.forget_identity()
        elif len(fleet.modules) < MAX_MODULES:
            module = fleet.add(link, unit=self._unit, model=self._model, options=options)
            module.expect(identity)
        else:
            call.connection.close(_("Too many connections."))
            return
        call.module = module
        module.link.call_back = None
        if isinstance(call.connection, DatagramConnection):
            module.link.call_back = partial(self._call_back, call, call.connection.peer)
        for sibling in fleet.on_link(module.link):
            if sibling in fleet.pollers:
                fleet.pollers[sibling].wake()
        self._arrived(module)

    def _known(self, caller: Identity, peer: str) -> Module | None:
        if caller.mark:
            return self._fleet.with_identity(caller)
        # A caller with no serial number matches only a disconnected entry with the same identity,
        # unit id and address.
        for module in self._fleet.modules:
            known, link = module.identity, module.link
            alike = known and not known.mark and known.is_same(caller)
            if alike and module.unit == caller.unit and link.peer == peer and not _is_heard(link):
                return module
        return None


def _is_heard(link: Link) -> bool:
    """Whether a link is open. One that was opened by calling back must have had a reply too."""
    return bool(link.is_open and link.connection and link.connection.replies)
