"""Bringing modules into the job and connecting them: by address, by search, by dialling in."""

import asyncio
from collections.abc import Callable
from functools import partial

from loopcheck.commissioning.job import Job
from loopcheck.i18n import _
from loopcheck.link.link import Link
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import Target, is_loopback
from loopcheck.modules.dial_in import Listener
from loopcheck.modules.follow import follow
from loopcheck.modules.identify import Identity
from loopcheck.modules.module import Module, State
from loopcheck.modules.settings import MOVING, next_target
from loopcheck.ui.tasks import spawn


class Connections:
    def __init__(self, job: Job, tell: Callable[[str, str], None]) -> None:
        self.job, self.fleet, self._tell = job, job.fleet, tell
        #: Where each re-addressed module is being watched for.
        self.following: dict[Module, tuple[Target, asyncio.Task[None]]] = {}
        self._starting = asyncio.Lock()

    def add(
        self,
        where: Target | Link,
        *,
        unit: int | None = None,
        model: str | None = None,
        options: LinkOptions | None = None,
    ) -> Module:
        module = self.fleet.add(where, unit=unit, model=model, options=options)
        module.simulated = _is_on_this_pc(module)
        return module

    def note_found(
        self, link: Link, identity: Identity, options: LinkOptions | None = None
    ) -> Module:
        """The entry for what a search has found, made if there is none."""
        there = self.fleet.on_link(link)
        module = next((m for m in there if m.unit == identity.unit), None)
        if not module and (known := self.fleet.with_identity(identity)):
            if known.state is not State.LIVE:  # it has a new address
                self.fleet.move(known, link)
                known.unit = identity.unit
            return known
        module = module or next((m for m in there if m.unit is None), None)
        module = module or self.add(link, unit=identity.unit, options=options)
        if not module.identity:
            module.expect(identity)
        return module

    def connect(self, module: Module) -> None:
        target = module.link.target
        if target.scheme == "listen" and not self.listener_for(target):
            spawn(self.listen(target), partial(self._fail, module))
        self.fleet.connect(module)
        if module not in self.following:
            self.follow(module)

    def disconnect(self, module: Module) -> None:
        self.stop_following(module)
        self.fleet.disconnect(module)

    def listener_for(self, target: Target) -> Listener | None:
        for own, listener in self.fleet.listeners.items():
            if own.port == target.port and (
                own.host == target.host or "" in (own.host, target.host)
            ):
                return listener
        return None

    async def listen(
        self, target: Target, *, unit: int | None = None, model: str | None = None
    ) -> Listener:
        async with self._starting:
            if not (listener := self.listener_for(target)):
                listener = Listener(self.fleet, target, self._arrived, unit=unit, model=model)
                await listener.start()
            return listener

    def _arrived(self, module: Module) -> None:
        module.simulated |= _is_on_this_pc(module)
        self.fleet.connect(module)

    def follow(self, module: Module) -> None:
        """Watch for a module wherever its changed or planned settings will take it."""
        self.stop_following(module)
        record = self.job.update_record(module)
        if MOVING & {*record.planned, *record.previous}:
            target = next_target(module, record.settings | record.planned)
            if target and target != module.link.target:
                task = spawn(self._follow(module, target), partial(self._fail, module))
                self.following[module] = target, task

    async def _follow(self, module: Module, target: Target) -> None:
        if target.scheme == "listen":
            target = (await self.listen(target)).target
        moved = module.link.target != target
        await follow(self.fleet, module, target)
        del self.following[module]
        # Its being there proves these. The other planned settings cannot be checked.
        planned = self.job.record_of(module).planned
        for name in (
            ("mode", "server_host", "server_port") if target.scheme == "listen" else ("mode", "ip")
        ):
            planned.pop(name, None)
        if moved:
            text = _("{module} now answers at {address}.")
            self._tell(text.format(module=module.title, address=module.address), "good")

    def stop_following(self, module: Module | None = None) -> None:
        for one in [module] if module else tuple(self.following):
            if entry := self.following.pop(one, None):
                entry[1].cancel()

    def _fail(self, module: Module, text: str) -> None:
        self.following.pop(module, None)
        self._tell(f"{module.title}: {text}", "bad")


def _is_on_this_pc(module: Module) -> bool:
    """No real module has a loopback address. The user can overrule this for a tunnel."""
    return is_loopback(module.link.host)
