"""Bringing modules into the job and connecting them: by address, by search, by dialling in."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link.link import Link
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import Target, is_loopback
from loopcheck.modules.dial_in import Listener
from loopcheck.modules.endpoint import State
from loopcheck.modules.follow import follow
from loopcheck.modules.identity import Identity
from loopcheck.modules.module import Module
from loopcheck.modules.settings import MOVING, next_target
from loopcheck.site.job import Job
from loopcheck.tasks import spawn
from loopcheck.tone import Tone

if TYPE_CHECKING:
    from loopcheck.checks.activity import Activity

#: The poll interval of a module that nobody views, checks, trends or records. Slow polls also spare
#: the plant's network.
IDLE_INTERVAL_S = 2.0
#: A large site is polled more slowly still, to stay under this many polls a second.
_IDLE_POLLS_A_SECOND = 200


class Connections:
    def __init__(self, job: Job, tell: Callable[[str, Tone], None]) -> None:
        self.job, self.fleet, self._tell = job, job.fleet, tell
        #: Where each re-addressed module is being watched for.
        self.following: dict[Module, tuple[Target, asyncio.Task[None]]] = {}
        self.listeners: list[Listener] = []
        self._starting = asyncio.Lock()

    @cached_property
    def activity(self) -> "Activity":
        """Which inputs move. It is loaded with the first connection, after the launch."""
        from loopcheck.checks.activity import Activity

        return Activity()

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

    def set_up(
        self,
        module: Module | None,
        target: Target,
        *,
        unit: int | None,
        model: str | None,
        options: LinkOptions,
    ) -> Module:
        """Add a module as the user has described it, or change how one is reached."""
        if (other := self.fleet.find(target, unit)) and other is not module:
            raise InputError(_("{module} is already in the list.").format(module=other.title))
        if module:
            if target != module.link.target:
                self.stop_following(module)
                self.fleet.move(module, target, alone=True)
            if model and (not module.chosen or model != module.chosen.model):
                module.choose_model(model)
            elif not model:
                module.chosen = None
            if unit != module.unit:
                module.set_unit(unit, typed=unit is not None)
            module.set_options(options)
        else:
            module = self.add(target, unit=unit, model=model, options=options)
        # The pauses belong to the link, and so to every unit on it.
        pauses = options.connect_delay_s, options.gap_s
        for sibling in self.fleet.on_link(module.link):
            sibling.options = replace(sibling.options, connect_delay_s=pauses[0], gap_s=pauses[1])
        return module

    def note_found(
        self, link: Link, identity: Identity, options: LinkOptions | None = None
    ) -> Module:
        """Return the entry for a module that a search has found. Add one if there is none."""
        there = self.fleet.on_link(link)
        module = next((m for m in there if m.unit == identity.unit), None)
        if not module and (known := self.fleet.with_identity(identity)):
            if known.state is not State.LIVE:  # it has a new address
                self.fleet.move(known, link)
                known.set_unit(identity.unit)
            return known
        module = module or next((m for m in there if m.unit is None), None)
        module = module or self.add(link, options=options)
        if not module.identity:
            module.expect(identity)
        return module

    def connect(self, module: Module) -> None:
        target = module.link.target
        if target.dials_in and not self.listener_for(target):
            spawn(self.listen(target), partial(self._fail, module))
        self._poll(module)
        if module not in self.following:
            self.follow(module)

    def _poll(self, module: Module) -> None:
        module.poll_every(
            "idle", max(IDLE_INTERVAL_S, len(self.fleet.modules) / _IDLE_POLLS_A_SECOND)
        )
        self.activity.watch(module, self.job.record_of(module).id)
        self.fleet.connect(module)

    def disconnect(self, module: Module) -> None:
        self.stop_following(module)
        self.fleet.disconnect(module)

    def listener_for(self, target: Target) -> Listener | None:
        return next((listener for listener in self.listeners if listener.takes(target)), None)

    async def listen(
        self, target: Target, *, unit: int | None = None, model: str | None = None
    ) -> Listener:
        self.fleet.require_allowed(target)
        async with self._starting:
            if not (listener := self.listener_for(target)):
                listener = Listener(self.fleet, target, self._arrived, unit=unit, model=model)
                await listener.start()
                self.listeners.append(listener)
            return listener

    def stop_listening(self, listener: Listener) -> None:
        listener.stop()
        if listener in self.listeners:
            self.listeners.remove(listener)

    def close(self) -> None:
        self.stop_following()
        for listener in tuple(self.listeners):
            self.stop_listening(listener)
        self.fleet.close()

    def _arrived(self, module: Module) -> None:
        if _is_on_this_pc(module) and not self.job.record_of(module).tunnel:
            module.simulated = True
        self._poll(module)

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
        if target.dials_in:
            target = (await self.listen(target)).target
        moved = module.link.target != target
        await follow(self.fleet, module, target)
        del self.following[module]
        # The module answers there, which proves these settings. The other planned settings cannot
        # be checked.
        planned = self.job.record_of(module).planned
        for name in ("mode", "server_host", "server_port") if target.dials_in else ("mode", "ip"):
            planned.pop(name, None)
        if moved:
            text = _("{module} now answers at {address}.")
            self._tell(text.format(module=module.title, address=module.address), Tone.GOOD)

    def stop_following(self, module: Module | None = None) -> None:
        for one in [module] if module else tuple(self.following):
            if entry := self.following.pop(one, None):
                entry[1].cancel()

    def _fail(self, module: Module, text: str) -> None:
        self.following.pop(module, None)
        self._tell(f"{module.title}: {text}", Tone.BAD)


def _is_on_this_pc(module: Module) -> bool:
    """Whether a module has a loopback address, and so counts as simulated.

    The user can overrule this for a real module behind a tunnel.
    """
    return is_loopback(module.link.host)
