"""Backups and restores of many modules at once."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping, Sequence
from itertools import chain, count
from pathlib import Path

from loopcheck.errors import InputError, LoopcheckError
from loopcheck.files import has_content, make_folder, safe_name
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.module import Module
from loopcheck.profiles.schema import Value
from loopcheck.site.backup import (
    Backup,
    Restore,
    carry_out,
    check_together,
    make_backup,
    plan_restore,
    restorable,
)
from loopcheck.site.job import Job
from loopcheck.site.points import points_of
from loopcheck.site.scaling import own_ends

_AT_ONCE = 8

Done = Callable[[Restore], None]


async def for_each(
    fleet: Fleet,
    modules: Sequence[Module],
    work: Callable[[Module], Awaitable[None]],
    at_once: int = _AT_ONCE,
) -> None:
    """Run `work` on a few modules at a time. Close connections that were opened just for it."""
    turns = asyncio.Semaphore(at_once)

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
    backups: Mapping[Module, Backup],
    done: Done = lambda plan: None,
    *,
    everything: bool = False,
) -> list[Restore]:
    """A plan for each module. One that the backup does not fit is marked as a misfit."""
    plans: dict[Module, Restore] = {}

    async def compare(module: Module) -> None:
        try:
            plans[module] = await plan_restore(
                fleet, module, backups[module], everything=everything
            )
        except InputError as error:
            plans[module] = Restore(module, error=str(error), misfit=True)
        done(plans[module])

    await for_each(fleet, list(backups), compare)
    check_together(list(plans.values()))
    return [plans[module] for module in backups]


async def write_all(fleet: Fleet, plans: Sequence[Restore], done: Done = lambda plan: None) -> None:
    by_module = {plan.module: plan for plan in plans}

    async def restore(module: Module) -> None:
        await carry_out(by_module[module])
        done(by_module[module])

    await for_each(fleet, list(by_module), restore)


async def back_up_all(
    job: Job, folder: Path, done: Callable[[Module, Path | LoopcheckError], None]
) -> None:
    """One file for each module. No earlier backup is replaced, and a failure stops no other."""
    make_folder(folder)

    async def back_up(module: Module) -> None:
        try:
            backup = await make_backup(module)
            stem = safe_name(f"{module.title} {backup.time:%Y-%m-%d}")
            stems = chain([stem], (f"{stem} ({number})" for number in count(2)))
            paths = (folder / f"{one}.json" for one in stems)
            backup.save(path := next(one for one in paths if not has_content(one)))
        except LoopcheckError as error:
            done(module, error)
        else:
            done(module, path)

    await for_each(job.fleet, job.in_order(), back_up)


def predecessor_of(job: Job, module: Module) -> Backup:
    """The settings of the module that this one has replaced, as far as they can be written."""
    record, names = job.record_of(module), {point.name for point in restorable(module.profile)}
    settings = {name: value for name, value in record.predecessor.items() if name in names}
    return Backup(model=module.profile.model, settings=settings)


def ranges_of_tags(job: Job) -> dict[Module, Backup]:
    """For each module that scales for itself, its tags' ranges as settings."""
    wanted: dict[Module, dict[str, Value]] = {}
    for point in points_of(job):
        module, signal, tag = point.module, point.channel.signal, point.tag
        names = own_ends(module.profile, {}, point.channel)
        if signal and names and tag.ends_by_signal and not tag.spare:
            settings = wanted.setdefault(module, {})
            settings.update(zip(names, tag.ends_by_signal, strict=True))
            chooser = module.profile.sibling(signal.range_from, point.channel.number)
            wired = tag.transmitter
            for name, own in signal.ranges.items():
                if chooser and wired and (own.unit, own.ends) == (wired.unit, wired.ends):
                    settings[chooser.name] = name
    return {m: Backup(model=m.profile.model, settings=own) for m, own in wanted.items()}
