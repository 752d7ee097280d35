"""Watching for a module at the address that it was given, or is planned to get."""

import asyncio
from contextlib import suppress

from loopcheck.link.errors import LinkError
from loopcheck.link.target import Target
from loopcheck.modules.endpoint import State
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.module import Module

LOOK_EVERY_S = 1.0


async def follow(fleet: Fleet, module: Module, target: Target) -> None:
    """Wait until this same module answers at the target, and move its entry there.

    For a `listen` target, a listener must be running: it does the moving.
    """
    while module.link.target != target:
        # While the module still answers at its old address, a device at the new address is another
        # module.
        gone = module in fleet.pollers and module.state is not State.LIVE
        if not target.dials_in and gone and await _is_there(fleet, module, target):
            fleet.move(module, target, proven=bool(module.identity and module.identity.mark))
            return
        await asyncio.sleep(LOOK_EVERY_S if gone else 0.2)


async def _is_there(fleet: Fleet, module: Module, target: Target) -> bool:
    link = fleet.link_to(target)
    if module.unit is None or any(other.unit == module.unit for other in fleet.on_link(link)):
        return False  # another module is listed with that address and unit id
    try:
        with suppress(LinkError):
            found = await module.identifier(link).unit(module.unit, thorough=False)
            return bool(module.identity and module.identity.is_same(module.identity_in(found)))
        return False
    finally:
        fleet.release(link)
