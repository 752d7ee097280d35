"""Bringing a planned I/O list into the open site and its live modules, and undoing that."""

from collections.abc import Iterable
from pathlib import Path

from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.site.io_list.applying import LastImport, apply_plan, check_plan
from loopcheck.site.io_list.matching import REACH
from loopcheck.site.io_list.planning import Plan
from loopcheck.site.record import SiteModule
from loopcheck.tone import Tone
from loopcheck.workspace.workspace import Workspace


def modules_of(workspace: Workspace, records: Iterable[SiteModule]) -> list[Module]:
    """The live modules of those records that have one."""
    wanted = {record.id for record in records}
    return [m for m in workspace.fleet.modules if workspace.job.record_of(m).id in wanted]


async def import_plan(workspace: Workspace, plan: Plan, path: Path, *, connect: bool) -> None:
    """Apply an import to the open site. Nothing is sent to any address unless `connect` is true."""
    check_plan(plan)
    try:
        await _release(workspace, [m.record for m in plan.modules if REACH & m.details.keys()])
        workspace.last_import = LastImport(path, apply_plan(workspace.job.site, plan))
        _pass_on_names(workspace, [m.record for m in plan.modules if "name" in m.details])
    finally:
        _catch_up(workspace)
    if connect:
        for module in modules_of(workspace, (match.record for match in plan.modules)):
            workspace.connections.connect(module)
    text = f"{_('Imported {file}.').format(file=path.name)} {plan.summary()}"
    workspace.tell(text, Tone.WARN if plan.rows_left_out else Tone.GOOD)


async def undo_import(workspace: Workspace) -> None:
    if not (last := workspace.last_import):
        return
    site = workspace.job.snapshot()
    try:
        await _release(workspace, [*last.undo.to_remove(), *last.undo.to_readdress()])
        workspace.last_import = None
        _pass_on_names(workspace, last.undo.carry_out(site))
    finally:
        _catch_up(workspace)
    workspace.tell(_("The import of {file} was undone.").format(file=last.path.name), Tone.GOOD)


async def _release(workspace: Workspace, records: list[SiteModule]) -> None:
    """Remove these records' live modules, which would overwrite the records. Keep the records."""
    job = workspace.job
    for module in modules_of(workspace, records):
        record = job.record_of(module)
        index = [other.id for other in job.site.modules].index(record.id)
        await workspace.remove(module)
        job.site.modules.insert(index, record)


def _pass_on_names(workspace: Workspace, records: list[SiteModule]) -> None:
    for module in modules_of(workspace, records):
        module.name = workspace.job.record_of(module).name


def _catch_up(workspace: Workspace) -> None:
    workspace.job.revive_all()
    workspace.renew_trend()
    workspace.keep()
