"""check and verify: the commands that work on a whole site."""

import asyncio
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Annotated

import typer

from loopcheck.checks import wording
from loopcheck.checks.trial import Options
from loopcheck.checks.walk import default_checker
from loopcheck.cli.access import AsJson, NeedlessYes, open_catalogue, seconds
from loopcheck.cli.output import print_json, print_records, say, warn
from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import _
from loopcheck.site.attempts import Check
from loopcheck.site.instruments import find_instrument, objection_text, objections
from loopcheck.site.job import Job
from loopcheck.site.points import find_tag
from loopcheck.site.tags import NO_TAG
from loopcheck.workspace.workspace import Workspace

SiteFile = Annotated[Path, typer.Argument(metavar="SITE")]


def _open(site: Path) -> Workspace:
    catalogue = open_catalogue()
    workspace = Workspace(catalogue, Job.open(catalogue, site))
    workspace.listeners.append(lambda text, _tone: warn(text))
    return workspace


def check(
    site: SiteFile,
    tag: Annotated[str, typer.Argument(metavar="TAG", help="A tag, or 'MODULE CHANNEL'.")],
    wait: Annotated[float, seconds("Seconds to wait for the input.")] = 60.0,
    points: Annotated[int, typer.Option(help="Test points of an analog input: 3 or 5.")] = 3,
    tolerance: Annotated[
        float | None,
        typer.Option(min=0.01, max=5, help="Percent of span. Default: the tag's, or else 0.5."),
    ] = None,
    in_order: Annotated[
        bool, typer.Option("--in-order", help="Ask for one test point at a time, rising.")
    ] = False,
    by: Annotated[
        str | None, typer.Option(help="Who checks. Default: the site's engineer.")
    ] = None,
    instrument: Annotated[
        str | None,
        typer.Option(help="The serial number or model of one of the site's instruments."),
    ] = None,
    phone: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS:PORT", help="Also show the check on a phone, from here."),
    ] = None,
    as_json: AsJson = False,
    yes: NeedlessYes = False,
) -> None:
    """Loop-check one input, and save the result in the site. The code is 0 only for a pass."""
    from loopcheck.workspace.single_check import check_one

    if points not in (3, 5):
        raise InputError(_("{value} is not one of {choices}.").format(value=points, choices="3, 5"))

    async def run() -> tuple[str, str, Check | None]:
        stored = workspace.job.site
        workspace.walk.options = Options(
            by or default_checker(stored),
            points,
            tolerance=tolerance,
            in_order=in_order,
            is_attended=False,
            instrument=find_instrument(stored.instruments, instrument) if instrument else "",
        )
        record, channel = find_tag(workspace.job, tag)
        try:
            async with _shown_on_phone(workspace, phone):
                point, result = await check_one(workspace, record, channel, wait, warn)
        except ModuleError as error:
            warn(str(error))
            own_tag = record.tags.get(channel, NO_TAG).tag
            return own_tag or f"{record.title} {channel}", record.title, None
        finally:
            workspace.connections.close()
        return point.name, point.module.title, result

    workspace = _open(site)
    name, own, result = asyncio.run(run())
    has_results = any(workspace.walk.entered.values())  # a valve's other switch may have one
    if not has_results:
        warn(_("Nothing was decided in time, so nothing was saved."))
    elif result:
        _tell_remarks(workspace.job, result)
    if as_json:
        named = result.others if result and result.fault else []
        others = [
            other.tag or (other.channel if other.module == own else str(other)) for other in named
        ]
        outcome = result.result if result else "untested"
        print_json(
            {
                "tag": name,
                "result": outcome,
                "instead": others,
                "fault": result and result.fault,
                "unwatched": result.unwatched if result else 0,
                "not_proved": wording.not_proved(result) if result else [],
            }
        )
    else:
        say(f"{name}: {wording.headline(result)}")
    if has_results:
        _save(workspace.job, site, result)
    if not result or result.result != "pass":
        raise typer.Exit(1)


def _tell_remarks(job: Job, result: Check) -> None:
    """Tell what was found, and what an inspector would hold against the instrument."""
    if remarks := wording.remarks(result):
        warn(remarks)
    if used := job.site.instruments.get(result.instrument):
        for objection in objections(used, result.time.date(), result.tolerance_percent):
            warn(objection_text(objection, used))


@asynccontextmanager
async def _shown_on_phone(workspace: Workspace, address: str | None) -> AsyncIterator[None]:
    if address is None:
        yield
        return
    from loopcheck.phone.server import PhoneServer, parse_address

    server = PhoneServer(workspace, may_pick=False)
    await server.start(*parse_address(address))
    if sys.stderr.isatty():
        import segno

        segno.make_qr(server.link).terminal(sys.stderr, compact=True)
    warn(_("Open this link on the phone: {link}").format(link=server.link))
    try:
        yield
    finally:
        await server.close()


def _save(job: Job, path: Path, result: Check | None) -> None:
    """Save the site, with what others have saved meanwhile."""
    try:
        job.save(path)
    except InputError as error:
        raise InputError(f"{_('The result is not saved.')} {error}") from None
    if (
        result
        and result.result == "pass"
        and not any(result in r.checks.values() for r in job.site.modules)
    ):
        raise InputError(
            _(
                "The result is saved, but does not count: the tag or the module was changed "
                "meanwhile, or someone else has saved a failure."
            )
        )


def verify(
    site: SiteFile,
    wait: Annotated[float, seconds("Seconds to wait for modules that dial in.")] = 10.0,
    as_json: AsJson = False,
    yes: NeedlessYes = False,
) -> None:
    """List where the live modules differ from the site. It only reads. The code is 1 if any do."""
    from loopcheck.workspace.verifying import verify_site

    async def run() -> list[dict[str, object]]:
        workspace = _open(site)
        try:
            found = await verify_site(workspace, wait)
        finally:
            workspace.connections.close()
        return [
            {
                "module": workspace.job.record_of(module).title,
                "channel": one.channel or None,
                "finding": one.finding,
                "detail": one.detail,
            }
            for module, differences in found.items()
            for one in differences
        ]

    print_records(rows := asyncio.run(run()), as_json)
    if rows:
        raise typer.Exit(1)
    warn(_("No differences."))
