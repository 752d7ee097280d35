"""check and verify: the commands that work on a whole site."""

import asyncio
from pathlib import Path
from typing import Annotated

import typer

from loopcheck import documents
from loopcheck.checks import wording
from loopcheck.checks.signal import TOLERANCE
from loopcheck.checks.walk import Options, user_name
from loopcheck.cli.access import AsJson, NeedlessYes, open_catalogue, seconds
from loopcheck.cli.output import print_json, print_records, say, warn
from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import _
from loopcheck.site.io_list.planning import result_holds
from loopcheck.site.job import Job
from loopcheck.site.points import SitePoint, find_tag
from loopcheck.site.record import NO_TAG, Check, Site
from loopcheck.workspace.workspace import Workspace

SiteFile = Annotated[Path, typer.Argument(metavar="SITE")]
_IDENTITY = ("model", "serial", "mac", "version", "layout", "unit", "answered")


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
    tolerance: Annotated[float, typer.Option(min=0.01, max=5, help="Percent of span.")] = TOLERANCE,
    by: Annotated[str | None, typer.Option(help="Who checks. Default: your user name.")] = None,
    as_json: AsJson = False,
    yes: NeedlessYes = False,
) -> None:
    """Loop-check one input, and save the result in the site. The code is 0 only for a pass."""
    from loopcheck.workspace.single_check import check_one

    if points not in (3, 5):
        raise InputError(_("{value} is not one of {choices}.").format(value=points, choices="3, 5"))

    async def run() -> tuple[str, str, Check | None]:
        workspace = _open(site)
        workspace.walk.options = Options(by or user_name(), points, tolerance)
        record, channel = find_tag(workspace.job, tag)
        try:
            point, result = await check_one(workspace, record, channel, wait, warn)
        except ModuleError as error:
            warn(str(error))
            own_tag = record.tags.get(channel, NO_TAG).tag
            return own_tag or f"{record.title} {channel}", record.title, None
        finally:
            workspace.connections.close()
        if result:
            _save(site, point, result)
        return point.name, point.module.title, result

    name, own, result = asyncio.run(run())
    if not result:
        warn(_("Nothing was decided in time, so nothing was saved."))
    elif remarks := wording.remarks(result):
        warn(remarks)
    if as_json:
        others = [
            other.tag or (other.channel if other.module == own else str(other))
            for other in (result.others if result else ())
        ]
        outcome = result.result if result else "untested"
        print_json(
            {
                "tag": name,
                "result": outcome,
                "instead": others,
                "fault": result and result.fault,
                "unwatched": result.unwatched if result else 0,
            }
        )
    else:
        say(f"{name}: {wording.headline(result)}")
    if not result or result.result != "pass":
        raise typer.Exit(1)


def _save(path: Path, point: SitePoint, result: Check) -> None:
    """Add the result to the file as it is now: someone may have saved it meanwhile."""
    site = documents.load(Site, path)
    records = [record for record in site.modules if record.id == point.record.id]
    # A file written by hand has no ids, and gets new ones each time that it is read.
    place = (point.record.name, point.record.target)
    records = records or [
        record for record in site.modules if (record.name, record.target) == place
    ]
    for record in records[:1]:
        if not result_holds(point.tag, record.tags.get(point.channel.name, NO_TAG)):
            message = _("The tag of {point} was changed meanwhile, so nothing was saved.")
            raise InputError(message.format(point=point.where))
        for key in _IDENTITY:
            setattr(record, key, getattr(point.record, key))
        record.add_check(point.channel.name, result)
    if not records:
        raise InputError(_("{module} is no longer in the site.").format(module=point.module.title))
    site.save(path)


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
