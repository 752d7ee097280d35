"""backup, restore, report and record."""

import asyncio
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from loopcheck import documents
from loopcheck.cli.access import (
    Access,
    AsJson,
    NeedlessYes,
    TargetText,
    TargetTexts,
    open_catalogue,
    seconds,
    with_access,
)
from loopcheck.cli.output import (
    confirm,
    print_json,
    print_records,
    print_table,
    progress_bar,
    say,
    warn,
)
from loopcheck.errors import InputError, ModuleError
from loopcheck.handover.report import write_report
from loopcheck.i18n import _
from loopcheck.link.target import Target, parse_target
from loopcheck.modules.module import Module
from loopcheck.profiles import codec
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.backup import Backup, Restore, make_backup
from loopcheck.site.job import Job
from loopcheck.site.merging import take_punch_list
from loopcheck.site.record import Site, SiteModule
from loopcheck.workspace import restoring

File = Annotated[Path, typer.Argument(metavar="FILE")]

#: The version of the site format that brought punch numbers.
_FIRST_WITH_NUMBERS = 3


@with_access
async def backup(access: Access, target: TargetText, file: File, as_json: AsJson = False) -> None:
    """Save a module's settings."""
    made = await make_backup(await access.known(target))
    made.save(file)
    if as_json:
        print_json({"model": made.model, "serial": made.serial, "settings": made.settings})
    else:
        say(_("Settings saved in {file}: {count}").format(file=file, count=len(made.settings)))


@with_access
async def restore(
    access: Access,
    file: File,
    targets: TargetTexts,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show the differences.")] = False,
    everything: Annotated[
        bool,
        typer.Option("--everything", help="Give another module addresses and calibration too."),
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Write what differs from a backup to one module or many."""
    plans = await _compare(access, documents.load(Backup, file), _distinct(targets), everything)
    if misfit := next((plan for plan in plans if plan.misfit), None):
        raise InputError(misfit.error)
    writing = not dry_run and any(plan.to_write for plan in plans)
    if not as_json or (writing and not access.yes):
        _print_differences(plans, aside=as_json)
    if writing:
        if any(plan.moves_outputs for plan in plans):
            warn(_("Some of these settings start outputs moving. They are written last."))
        confirm(_("Write these differences?"), access.yes)
        await restoring.write_all(access.fleet, plans)
    if as_json:
        print_json([_restore_as_json(plan) for plan in plans])
    for plan in plans:
        _tell_outcome(plan)
        if as_json and len(plan.to_write) < len(plan.differences):
            warn(_("Some differences are held back. --everything writes them too."))
    if any(plan.error for plan in plans):
        raise typer.Exit(1)


async def _compare(
    access: Access, saved: Backup, targets: list[Target], everything: bool
) -> list[Restore]:
    """A plan for each target, in order. That of a module that cannot be reached has the error."""

    async def reach(target: Target) -> Module | Restore:
        try:
            return await access.known(target)
        except ModuleError as error:
            return Restore(access.fleet.add(target), error=str(error))

    reached = await asyncio.gather(*map(reach, targets))
    backups = {one: saved for one in reached if isinstance(one, Module)}
    compared = await restoring.compare_all(access.fleet, backups, everything=everything)
    plans = {plan.module: plan for plan in compared}
    return [plans[one] if isinstance(one, Module) else one for one in reached]


def _tell_outcome(plan: Restore) -> None:
    written = [outcome.point for outcome in plan.outcomes if outcome.ok]
    done = _("Settings written: {count}").format(count=len(written))
    warn(f"{plan.module.address}: {done}  {plan.error}".strip())
    if any(point.group.needs_restart for point in written):
        warn(_("Switch the module off and on for the new settings to take effect."))


def _distinct(targets: list[str]) -> list[Target]:
    return list(dict.fromkeys(map(parse_target, targets)))


def _print_differences(plans: list[Restore], aside: bool) -> None:
    rows = [
        (
            plan.module.address,
            difference.point.name,
            codec.show(difference.point.group, difference.old),
            codec.show(difference.point.group, difference.new),
            difference.remark,
        )
        for plan in plans
        for difference in plan.differences
    ]
    if rows:
        print_table(
            [_("Module"), _("Point"), _("Now"), _("In the backup"), _("Note")], rows, aside=aside
        )
    elif not all(plan.error for plan in plans):
        say(_("No differences."))


def _restore_as_json(plan: Restore) -> dict[str, object]:
    written = {outcome.point for outcome in plan.outcomes if outcome.ok}
    return {
        "target": str(plan.module.link.target),
        "ok": not plan.error,
        "error": plan.error or None,
        "differences": [
            {
                "point": difference.point.name,
                "old": difference.old,
                "new": difference.new,
                "held_back": difference.held_back or None,
                "written": difference.point in written,
            }
            for difference in plan.differences
        ],
    }


def report(
    site: Annotated[Path, typer.Argument(metavar="SITE")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .pdf or .xlsx file.")],
    area: Annotated[str | None, typer.Option(help="Cover only this area.")] = None,
    loop_records: Annotated[
        bool, typer.Option("--loop-records", help="Add a record for each loop.")
    ] = False,
    as_json: AsJson = False,
    yes: NeedlessYes = False,
) -> None:
    """Write a site's report, and keep the numbers of its open points in the site."""
    documents.protect(out)
    catalogue, stored = open_catalogue(), documents.load(Site, site)
    last_number, shown = stored.highest_punch_number(), 0.0
    with progress_bar(_("Writing…"), 100) as advance:

        def show(share: float) -> None:
            nonlocal shown
            if (percent := int(100 * share)) > shown:
                advance(percent - shown)
                shown = percent

        warnings = write_report(
            stored, catalogue, out, area=area, loop_records=loop_records, progress=show
        )
    for warning in warnings:
        warn(warning)
    if stored.highest_punch_number() > last_number:
        _keep_numbers(stored, catalogue, site)
    if as_json:
        print_json({"file": str(out)})


def _keep_numbers(numbered: Site, catalogue: Catalogue, path: Path) -> None:
    """Save new punch numbers, but not in a file of a release that had none."""
    not_kept = _("The numbers of new open points are not kept for the next report.")
    if (documents.stored_version(path) or 0) < _FIRST_WITH_NUMBERS:
        warn(f"{not_kept} {_('Save the site once with this release, and they will be.')}")
        return
    try:
        job = Job.open(catalogue, path)
        take_punch_list(job.site, numbered)
        job.save(path)
    except InputError as error:
        warn(f"{not_kept} {error}")


@with_access
async def record(
    access: Access,
    targets: TargetTexts,
    out: Annotated[Path, typer.Option(metavar="FOLDER")],
    interval: Annotated[float, seconds("Seconds between rows.", 0.01)] = 1.0,
    duration: Annotated[float | None, seconds("Default: until Ctrl+C.")] = None,
    site: Annotated[
        Path | None, typer.Option("--site", metavar="SITE", help="Take names and tags from it.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Record live values, in one CSV file for each module and day."""
    recordings, failed = access.workspace.recordings, asyncio.Event()
    access.workspace.listeners.append(
        lambda *_message: failed.set() if recordings.failure else None
    )
    wanted = _distinct(targets)
    known = documents.load(Site, site) if site else None
    reached = await asyncio.gather(*map(access.known, wanted), return_exceptions=True)
    modules = []
    for target, result in zip(wanted, reached, strict=True):
        if isinstance(result, Module):
            modules.append(result)
        elif isinstance(result, ModuleError) and any(isinstance(r, Module) for r in reached):
            warn(f"{target}: {result}")  # it is recorded from when it answers
            modules += filter(None, [access.fleet.find(target)])
        else:
            raise result
    recorders = []
    for module in modules:
        entry = _entry_of(known, module) if known else SiteModule()
        module.name = entry.name
        recorders.append(recordings.start(module, out, interval, entry.tags))
    with suppress(TimeoutError, asyncio.CancelledError):  # Ctrl+C is the usual way to end
        async with asyncio.timeout(duration):
            await failed.wait()
    incomplete = recordings.failure or recordings.replaced or len(modules) < len(wanted)
    incomplete = bool(incomplete) or not all(module.identity for module in modules)
    recordings.stop_all()
    files = [{"file": str(path)} for recorder in recorders for path in recorder.paths]
    print_records(files, as_json)
    if incomplete:
        raise typer.Exit(1)


def _entry_of(site: Site, module: Module) -> SiteModule:
    """Find a module's record: by serial number or MAC, else by address, else by its listed name."""
    target, identity = module.link.target, module.identity
    mark = identity and identity.mark
    names = {str(target), target.host, mark, identity and identity.name}
    fitting = [entry for entry in site.modules if _may_be_equal(module.model, entry.model or None)]
    by_mark = [entry for entry in fitting if mark and (entry.serial or entry.mac) == mark]
    by_address = [entry for entry in fitting if _is_at(module, entry)]
    by_name = [
        entry for entry in fitting if not entry.target and entry.name and entry.name in names
    ]
    for found in (by_mark, by_address, by_name):
        if len(found) == 1:
            return found[0]
    message = _("{module} is not in the site, so its columns have no tags.")
    warn(message.format(module=module.address))
    return SiteModule()


def _is_at(module: Module, entry: SiteModule) -> bool:
    target = module.link.target
    if target.dials_in:
        return False  # any module may dial in there
    return entry.target == str(target) and _may_be_equal(module.unit, entry.unit)


def _may_be_equal(first: object, second: object) -> bool:
    """Whether two facts agree, as far as they are known."""
    return first is None or second is None or first == second
