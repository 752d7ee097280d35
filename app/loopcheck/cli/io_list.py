"""The io-list command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from loopcheck import documents
from loopcheck.cli.access import AsJson, Yes, open_catalogue
from loopcheck.cli.output import confirm, print_json, print_records, warn
from loopcheck.errors import InputError
from loopcheck.files import has_content
from loopcheck.i18n import _
from loopcheck.site.record import Site

if TYPE_CHECKING:
    from loopcheck.site.io_list.rows import IoList


def io_list(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    module: Annotated[
        str, typer.Option(metavar="NAME", help="The module of the rows that name none.")
    ] = "",
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=HEADING", help="Give a column a role. ROLE= uses none."),
    ] = None,
    into: Annotated[
        Path | None, typer.Option(metavar="SITE", help="Put the tags into this site, new or not.")
    ] = None,
    shift: Annotated[
        int | None,
        typer.Option(min=-1, max=1, help="With --into: add this to the channels' numbers."),
    ] = None,
    remove_gone: Annotated[
        bool, typer.Option("--remove-gone", help="With --into: remove tags that the list lacks.")
    ] = False,
    source: Annotated[
        Path | None, typer.Option("--from", metavar="SITE", help="Write FILE from this site.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="For a CSV that is not Unicode, GBK or Windows-1252.")
    ] = None,
    as_json: AsJson = False,
    yes: Yes = False,
) -> None:
    """Read an I/O list (CSV, XLSX, XLS or ODS), or write one."""
    from loopcheck.handover.point_list import export_io_list
    from loopcheck.site.io_list import read_io_list

    if not into and (shift is not None or remove_gone):
        raise InputError(_("--shift and --remove-gone need --into."))
    if source:
        if into:
            raise InputError(_("Give either --into or --from."))
        documents.protect(file)
        export_io_list(documents.load(Site, source), open_catalogue(), file)
        if as_json:
            print_json({"file": str(file)})
        return
    listed = read_io_list(file, encoding, module, column or (), warn)
    for note in listed.notes.lines():
        warn(note)
    if into:
        _import(listed, into, shift, remove_gone, yes)
    records = listed.as_json()
    print_records(records if as_json else _with_equal_keys(records), as_json)


def _with_equal_keys(records: list[dict[str, object]]) -> list[dict[str, object]]:
    """The rows of a table. It leaves out the kept columns, of which there may be fifty."""
    keys = dict.fromkeys(key for record in records for key in record if key != "kept")
    return [{key: record.get(key) for key in keys} for record in records]


def _import(listed: "IoList", into: Path, shift: int | None, remove_gone: bool, yes: bool) -> None:
    from loopcheck.site.io_list.applying import apply_plan
    from loopcheck.site.io_list.planning import plan_import
    from loopcheck.site.job import Job

    catalogue = open_catalogue()
    job = Job.open(catalogue, into) if has_content(into) else Job(catalogue)
    site = job.site
    plan = plan_import(site, listed, catalogue, shift or 0, remove_gone)
    if shift is None and plan.likely_shift and not plan.problems:
        warn(_("--shift 0 takes the numbers as they are listed."))
        confirm(plan.shift_question, yes)
        warn(_("The channels' numbers are shifted by {shift:+d}.").format(shift=plan.likely_shift))
        plan = plan_import(site, listed, catalogue, plan.likely_shift, remove_gone)
    with job.editing_records():
        apply_plan(site, plan)
    job.save(into)  # this keeps what others have saved meanwhile
    for note in plan.notes.lines():
        warn(note)
    if summary := plan.summary():
        warn(summary)
