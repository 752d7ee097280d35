"""Connecting to one module and identifying it, for a command or a script."""

import asyncio

from loopcheck.errors import ModuleError
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import Target, is_loopback
from loopcheck.modules.dial_in import Listener
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.module import Module


async def reach(
    fleet: Fleet,
    listeners: list[Listener],
    target: Target,
    wait_s: float | None,
    *,
    unit: int | None = None,
    model: str | None = None,
    options: LinkOptions | None = None,
) -> Module:
    """Connect to a module and identify it, without polling it.

    A `listen` target returns the first module that dials in, and adds its listener to `listeners`.
    """
    if target.dials_in:
        arrivals: asyncio.Queue[Module] = asyncio.Queue()
        listener = Listener(
            fleet, target, arrivals.put_nowait, unit=unit, model=model, options=options
        )
        await listener.start()
        listeners.append(listener)
        try:
            async with asyncio.timeout(wait_s):
                module = await arrivals.get()
        except TimeoutError:
            raise ModuleError(listener.why_none_arrived(wait_s or 0)) from None
    else:
        module = fleet.add(target, unit=unit, model=model, options=options)
    module.simulated = is_loopback(module.link.host)
    await module.verify()
    return module
