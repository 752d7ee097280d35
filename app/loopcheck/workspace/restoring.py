"""Comparing several modules with a backup, and writing the differences."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence

from loopcheck.commissioning.backup import Backup, Restore, carry_out, check_together, plan_restore
from loopcheck.errors import InputError
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.module import Module

_AT_ONCE = 8

Done = Callable[[Restore], None]


async def for_each(
    fleet: Fleet, modules: Sequence[Module], work: Callable[[Module], Awaitable[None]]
) -> None:
    """A few at a time. A connection that was opened just for this is closed again."""
    turns = asyncio.Semaphore(_AT_ONCE)

    async def one(module: Module) -> None:
        async with turns:
            try:
                await work(module)
            finally:
                if len(fleet.on_link(module.link)) == 1:
                    fleet.release(module.link)

    await asyncio.gather(*map(one, modules))


async def compare_all(
    fleet: Fleet,
    modules: Sequence[Module],
    backup: Backup,
    done: Done = lambda plan: None,
    *,
    everything: bool = False,
) -> list[Restore]:
    """A plan for each module. One that the backup does not fit is marked as a misfit."""
    plans: dict[Module, Restore] = {}

    async def compare(module: Module) -> None:
        try:
            plans[module] = await plan_restore(fleet, module, backup, everything=everything)
        except InputError as error:
            plans[module] = Restore(module, error=str(error), misfit=True)
        done(plans[module])

    await for_each(fleet, modules, compare)
    check_together(list(plans.values()))
    return [plans[module] for module in modules]


async def write_all(fleet: Fleet, plans: Sequence[Restore], done: Done = lambda plan: None) -> None:
    by_module = {plan.module: plan for plan in plans}

    async def restore(module: Module) -> None:
        await carry_out(by_module[module])
        done(by_module[module])

    await for_each(fleet, list(by_module), restore)
