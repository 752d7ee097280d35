"""Merges that the user asks for: another laptop's results, and an ended window's work."""

from collections.abc import Sequence
from pathlib import Path

from loopcheck import documents
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.site.merging import Conflict, Merge, Subject, shares_modules
from loopcheck.site.record import Site
from loopcheck.tone import Tone
from loopcheck.workspace import merge_wording
from loopcheck.workspace.left_work import LeftWork
from loopcheck.workspace.workspace import Workspace


def merge_results(workspace: Workspace, path: Path) -> Merge:
    """Take in the results of a second laptop's copy."""
    workspace.require_real_site()
    theirs = documents.load(Site, path)
    if not shares_modules(workspace.job.snapshot(), theirs):
        raise InputError(_("That file has none of this site's modules."))
    merge = workspace.job.take_in(theirs)
    workspace.follow_merge()
    workspace.keep()
    return merge


def settle_conflicts(workspace: Workspace, conflicts: Sequence[Conflict], *, theirs: bool) -> None:
    for conflict in conflicts:
        changes_module = conflict.subject is Subject.ADDRESS or conflict.key == "model"
        if changes_module and conflict.record and workspace.job.is_in_use(conflict.record):
            message = _("Put back the outputs of {module} and disconnect it first.")
            raise InputError(message.format(module=conflict.record.title))
    with workspace.job.editing_records():
        for conflict in conflicts:
            conflict.choose(theirs=theirs)
    workspace.follow_merge()
    workspace.keep()


async def take_left_work(workspace: Workspace, work: LeftWork) -> None:
    """Take in what an ended window has left of this site, or else open its site with it."""
    lines, conflicts = [_("The work was taken in. Save the site to keep it.")], None
    if work.belongs_to(workspace.job):
        merge = work.take_into(workspace.job)
        workspace.follow_merge()
        workspace.keep()
        lines += [merge_wording.summary(merge), *merge_wording.remarks(merge)]
        conflicts = merge if merge.conflicts else None
    else:
        await workspace.switch_to(work.as_job(workspace.catalogue))
    if workspace.autosave and not workspace.autosave.failing:
        work.forget()
        warnings = workspace.switched_warnings()
        text = "\n".join([*warnings, " ".join(lines)])
        workspace.tell(text, Tone.BAD if warnings else Tone.PLAIN)
    if conflicts:
        workspace.show_conflicts(conflicts)
