"""Modules that dial in: telling who is calling, and keeping one entry for each."""

import asyncio
from collections import deque
from collections.abc import Callable, Coroutine
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

from loopcheck.errors import ModuleError
from loopcheck.i18n import _
from loopcheck.link.connection import Connection
from loopcheck.link.link import Link
from loopcheck.link.listener import listen
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import Target
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.identify import UNITS, Identity, identify
from loopcheck.modules.module import Module

IDENTIFY_WITHIN_S = 10.0
MAX_CONNECTIONS = 400
#: Of those, the ones that have not identified themselves yet. The oldest makes room.
MAX_UNIDENTIFIED = 300
MAX_MODULES = 1000
_KEPT_ENDED = 50
_WATCH_PORT_S = 1.0


@dataclass(eq=False)
class Call:
    peer: str
    connection: Connection
    module: Module | None = None
    since: datetime = field(default_factory=lambda: datetime.now().astimezone())


class Listener:
    """`arrived` is told of each module that has dialled in and is ready for requests."""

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
        self._tasks: set[asyncio.Task[None]] = set()

    async def start(self) -> None:
        """Listen until `stop`, or until the fleet closes."""
        self._server = await listen(self.target, self._accepted)
        self._fleet.listeners[self.target] = self
        self._track(self._keep_listening())

    async def _keep_listening(self) -> None:
        """On Windows, asyncio closes the port when a caller resets while it is being accepted."""
        while self._server:
            if all(sock.fileno() < 0 for sock in self._server.sockets):
                self._server.close()
                with suppress(ModuleError):
                    self._server = await listen(self.target, self._accepted)
            await asyncio.sleep(_WATCH_PORT_S)

    def _track(self, work: Coroutine[None, None, None]) -> None:
        task = asyncio.ensure_future(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def stop(self) -> None:
        if self._server:
            self._fleet.listeners.pop(self.target, None)
            self._server.close()
            self._server = None
        for task in self._tasks:
            task.cancel()
        for call in self.calls:
            call.connection.close(_("Listening was stopped."))

    def _accepted(self, link: Link) -> None:
        assert link.connection
        call = Call(link.peer, link.connection)
        open_calls = [other for other in self.calls if other.connection.is_open]
        waiting = [other for other in open_calls if not other.module]
        if len(waiting) >= MAX_UNIDENTIFIED or len(open_calls) >= MAX_CONNECTIONS:
            (waiting[0] if waiting else call).connection.close(_("Too many connections."))
        if not self._server:
            call.connection.close(_("Listening was stopped."))
        self.calls.append(call)
        call.connection.closed.add_done_callback(lambda _closed: self._end(call))
        self._track(self._welcome(call, link))

    def _end(self, call: Call) -> None:
        self.calls.remove(call)
        self.ended.append(call)

    async def _welcome(self, call: Call, link: Link) -> None:
        fleet = self._fleet
        # A module whose unit id was changed answers to no usual one.
        known = (module.unit for module in fleet.modules if module.unit is not None)
        units = dict.fromkeys((*UNITS, *known)) if self._unit is None else (self._unit,)
        options = self._options
        try:
            async with asyncio.timeout(max(IDENTIFY_WITHIN_S, 4 * options.timeout_s)):
                finding = await identify(
                    call.connection, fleet.catalogue, options, units, self._chosen
                )
        except (ModuleError, TimeoutError) as error:
            call.connection.close(f"{_('Dropped: it did not answer as a module.')} {error}".strip())
            return
        identity = finding.identity
        if module := self._known(identity, call.peer):
            if module.link.target == self.target:
                module.link.adopt(call.connection, call.peer)
            else:
                fleet.move(module, link)
            module.unit = identity.unit
            if not identity.mark:
                module.outputs_enabled = False  # it may be another one from the same address
        elif len(fleet.modules) < MAX_MODULES:
            module = fleet.add(link, unit=identity.unit, model=self._model, options=options)
            module.expect(identity)
        else:
            call.connection.close(_("Too many connections."))
            return
        call.module = module
        for sibling in fleet.on_link(module.link):
            if sibling in fleet.pollers:
                fleet.pollers[sibling].wake()
        self._arrived(module)

    def _known(self, caller: Identity, peer: str) -> Module | None:
        if caller.mark:
            return self._fleet.with_identity(caller)
        # With no serial number, only a free entry that called from there will do.
        for module in self._fleet.modules:
            marked = module.identity and module.identity.mark
            if module.link.peer == peer and not module.link.is_open and not marked:
                return module
        return None


async def reach(
    fleet: Fleet,
    target: Target,
    wait_s: float | None,
    *,
    unit: int | None = None,
    model: str | None = None,
    options: LinkOptions | None = None,
) -> Module:
    """An identified module at any target: for a `listen` one, the first that dials in."""
    if target.scheme == "listen":
        arrivals: asyncio.Queue[Module] = asyncio.Queue()
        listener = Listener(
            fleet, target, arrivals.put_nowait, unit=unit, model=model, options=options
        )
        await listener.start()
        try:
            async with asyncio.timeout(wait_s):
                module = await arrivals.get()
        except TimeoutError:
            message = _(
                "No module dialled in on port {port} within {seconds} s. "
                "Check the module's server address and port, and this PC's firewall."
            )
            raise ModuleError(message.format(port=target.port, seconds=f"{wait_s:g}")) from None
    else:
        module = fleet.add(target, unit=unit, model=model, options=options)
    await module.verify()
    return module
