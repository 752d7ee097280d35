"""What the File and Site menus do: sites, I/O lists, and work on all modules."""

import asyncio
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget
from shiboken6 import isValid

from loopcheck.documents import SITE_SUFFIX, Damaged
from loopcheck.errors import InputError
from loopcheck.files import safe_name
from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.job import Job
from loopcheck.site.merging import Merge
from loopcheck.tasks import spawn
from loopcheck.tone import Tone
from loopcheck.ui.prompts import choose, confirm, file_to_open, file_to_save, folder_to_use
from loopcheck.ui.widgets import first_lines
from loopcheck.workspace import merges, outputs
from loopcheck.workspace.workspace import Workspace

if TYPE_CHECKING:
    from loopcheck.workspace.left_work import LeftWork


async def may_let_go(window: QWidget, workspace: Workspace, modules: list[Module]) -> bool:
    """Ask about switched outputs and fed watchdogs. Return whether to go on and disconnect."""
    await asyncio.gather(*map(workspace.finish_writes, modules))
    connected = [module for module in modules if module in workspace.fleet.pollers]
    if left := [module for module in connected if module.gate.switched]:
        lines = [f"{module.title}: {outputs.left_switched(module)}" for module in left]
        question = _("These outputs are not where Loopcheck found them.")
        put_back, leave = _("Put them back"), _("Leave them")
        answer = await choose(window, question, first_lines(lines, 20), put_back, leave)
        if answer is None:
            return False
        if answer == put_back:
            await outputs.put_back(workspace, left)
    if not (fed := [module.title for module in outputs.fed_watchdogs(workspace, modules)]):
        return True
    question = _("This PC is feeding the watchdog of {modules}.").format(modules=", ".join(fed))
    detail = _("Once disconnected it will trip, and the relays will go to their safe values.")
    return await confirm(window, question, detail, _("Disconnect anyway"))


class SiteCommands:
    def __init__(self, window: QWidget, workspace: Workspace) -> None:
        self._window, self._workspace = window, workspace
        workspace.show_conflicts = self.show_merge
        workspace.offer_left_work = self._start_offer
        self._offering = asyncio.Lock()

    def _start_offer(self, work: "LeftWork") -> None:
        spawn(self._offer(work), self._workspace.fail)

    async def _offer(self, work: "LeftWork") -> None:
        workspace = self._workspace
        async with self._offering:  # one question at a time
            if not (isValid(self._window) and self._window.isVisible()):
                return
            question = _("A Loopcheck window has ended, and left work on {site}.")
            question = question.format(site=work.title)
            is_open = work.belongs_to(workspace.job)
            take = _("Take it in") if is_open else _("Open it")
            discard = _("Discard it")
            advice = _("Nothing is written to a module. If you cancel, it is offered again later.")
            detail = f"{work.description(workspace.catalogue)}\n\n{advice}"
            answer = await choose(self._window, question, detail, take, discard)
            if answer == discard:
                work.forget()
            elif answer == take and (is_open or await self._may_leave(_("Discard them"))):
                await merges.take_left_work(workspace, work)

    async def _may_disconnect(self) -> bool:
        workspace = self._workspace
        if not await may_let_go(self._window, workspace, workspace.fleet.modules):
            return False
        if typed := [module.title for module, drafts in workspace.drafts.items() if drafts]:
            question = _("Some values were typed but not written.")
            if not await confirm(self._window, question, ", ".join(typed), _("Discard them")):
                return False
        return True

    async def _may_leave(self, without_saving: str, *, only_if_named: bool = False) -> bool:
        workspace = self._workspace
        await workspace.end_practice()  # the questions are about the real site
        if not await self._may_disconnect():
            return False
        if (
            workspace.job.unsaved
            and not workspace.only_demo
            and (workspace.job.path or not only_if_named)
        ):
            question = _("Save the changes to this site?")
            answer = await choose(self._window, question, "", _("Save"), without_saving)
            if answer != without_saving:
                return answer is not None and await self.save()
        return True

    async def may_quit(self) -> bool:
        self._workspace.keep()
        autosave = self._workspace.autosave
        if autosave and autosave.comes_back:
            return await self._may_leave(_("Keep them for next time"), only_if_named=True)
        may_quit = await self._may_leave(_("Discard them"))
        if autosave:
            autosave.settled = may_quit
        return may_quit

    async def new(self, *, demo: bool = False) -> None:
        if await self._may_leave(_("Discard them")):
            await self._workspace.switch_to(Job(self._workspace.catalogue), demo=demo)

    async def practise(self) -> None:
        if await self._may_disconnect():
            await self._workspace.start_practice()
            if practice := self._workspace.practice:
                self._workspace.tell(first_lines(practice.remarks, 3), Tone.WARN)

    async def end_practice(self) -> None:
        await self._workspace.end_practice()
        self._workspace.tell(_("The practice has ended. This is the real site again."), Tone.GOOD)

    async def open(self, path: Path | None = None) -> None:
        kinds = f"{_('Loopcheck site')} (*{SITE_SUFFIX} *.json)"
        if path := path or await file_to_open(self._window, _("Open a site"), kinds):
            workspace = self._workspace
            try:
                job = Job.open(workspace.catalogue, path)  # before any question is asked
            except Damaged as error:
                advice = _("It was left as it is. Open an earlier copy of the site.")
                raise InputError(f"{error}\n{advice}") from None
            if await self._may_leave(_("Discard them")):
                if job.file_has_changed:  # as when the answer was to save it
                    job = Job.open(workspace.catalogue, path)
                await workspace.open(job)

    async def save(self) -> bool:
        return await self.save_as(self._workspace.job.path)

    async def save_as(self, path: Path | None = None) -> bool:
        job = self._workspace.job
        name, kinds = (
            safe_name(job.site.name or _("Site")),
            {SITE_SUFFIX.lstrip("."): _("Loopcheck site")},
        )
        if path := path or await file_to_save(self._window, _("Save the site"), name, kinds):
            self._workspace.save(path)
        return path is not None

    async def import_io_list(self, path: Path | None = None) -> None:
        from loopcheck.sheets.sources import FILE_PATTERNS
        from loopcheck.ui.dialogs.io_list import IoListDialog

        kinds = f"{_('I/O list')} ({FILE_PATTERNS})"
        if path := path or await file_to_open(self._window, _("Import an I/O list"), kinds):
            IoListDialog(self._window, self._workspace, path).open()

    async def import_again(self) -> None:
        last = self._workspace.last_import
        await self.import_io_list(last.path if last else None)

    async def undo_import(self) -> None:
        from loopcheck.workspace.importing import modules_of, undo_import

        window, workspace = self._window, self._workspace
        if not (last := workspace.last_import):
            return
        question = _("Undo the import of {file}?").format(file=last.path.name)
        detail = _(
            "Every tag goes back to what it was before, also those that you have edited since. "
            "Checks made under a tag that goes no longer count. "
            "The modules that the import added are removed, unless they have results."
        )
        if not await confirm(window, question, detail, _("Undo the import")):
            return
        if await may_let_go(window, workspace, modules_of(workspace, last.undo.to_remove())):
            await undo_import(workspace)

    def place_tags(self) -> None:
        from loopcheck.ui.dialogs.placing import PlacingDialog

        PlacingDialog(self._window, self._workspace).open()

    async def export_io_list(self) -> None:
        from loopcheck.handover.point_list import export_io_list

        workspace = self._workspace
        name, kinds = safe_name(_("I/O list")), {"xlsx": _("Excel workbook"), "csv": "CSV"}
        if path := await file_to_save(self._window, _("Export the I/O list"), name, kinds):
            site = workspace.job.snapshot().model_copy(deep=True)
            await asyncio.to_thread(export_io_list, site, workspace.catalogue, path)
            workspace.tell(_("Saved as {file}.").format(file=path), Tone.GOOD)

    async def export_home_assistant(self) -> None:
        from loopcheck.handover.home_assistant import export_home_assistant

        window, workspace = self._window, self._workspace
        read_only, with_switches = _("Read only"), _("With switches")
        answer: str | None = read_only
        if any(one.profile.channels_of(Terminal.DO) for one in workspace.fleet.modules):
            question = _("May Home Assistant switch the relays?")
            detail = _("With switches, anyone who uses it can move what is wired to them.")
            answer = await choose(window, question, detail, read_only, with_switches)
        if not answer:
            return
        title = _("Export for Home Assistant")
        if not (path := await file_to_save(window, title, "loopcheck", {"yaml": "YAML"})):
            return
        site = workspace.job.snapshot().model_copy(deep=True)
        left_out = await asyncio.to_thread(
            export_home_assistant, site, workspace.catalogue, path, writable=answer == with_switches
        )
        saved = _("Saved as {file}.").format(file=path)
        workspace.tell(first_lines([saved, *left_out], 4), Tone.WARN if left_out else Tone.GOOD)

    def report(self) -> None:
        from loopcheck.ui.dialogs.report import ReportDialog

        ReportDialog(self._window, self._workspace).open()

    async def merge(self) -> None:
        workspace, kinds = self._workspace, f"{_('Loopcheck site')} (*{SITE_SUFFIX} *.json)"
        if path := await file_to_open(self._window, _("Merge results"), kinds):
            self.show_merge(merges.merge_results(workspace, path))

    def show_merge(self, merge: Merge) -> None:
        from loopcheck.ui.dialogs.merge import MergeDialog

        MergeDialog(self._window, self._workspace, merge).open()

    async def back_up_all(self) -> None:
        from loopcheck.ui.dialogs.back_up_all import BackUpAllDialog

        if folder := await folder_to_use(self._window, _("Back up all modules")):
            BackUpAllDialog(self._window, self._workspace, folder).open()

    def send_ranges(self) -> None:
        from loopcheck.ui.dialogs.restore import RestoreDialog
        from loopcheck.workspace.restoring import ranges_of_tags

        if not (wanted := ranges_of_tags(self._workspace.job)):
            raise InputError(_("No module that scales for itself has a tag with a range."))
        about = _("These modules scale for themselves. Each gets the ranges of its tags.")
        title = _("Send the tags' ranges")
        RestoreDialog(self._window, self._workspace, title, about, wanted, list(wanted)).open()

    async def mark_spares(self) -> None:
        from loopcheck.site.points import points_of

        workspace = self._workspace
        if not (count := sum(point.is_blank for point in points_of(workspace.job))):
            raise InputError(_("Every channel has a tag or a result, or is spare already."))
        question = _("Mark the channels that have no tag as spare?")
        detail = _(
            "The whole site has {count} of them. They then need no loop check, and the report "
            "lists them as spare. A channel that gets a tag is in use again."
        )
        if await confirm(self._window, question, detail.format(count=count), _("Mark as spare")):
            workspace.mark_spares()

    def address_row(self) -> None:
        from loopcheck.ui.dialogs.address_row import AddressRowDialog

        AddressRowDialog(self._window, self._workspace).open()

    async def drop_unplaced(self) -> None:
        job = self._workspace.job
        names = ", ".join(record.name for record in job.unplaced)[:400]
        if await confirm(
            self._window, _("Remove these modules and their tags?"), names, _("Remove")
        ):
            for record in job.unplaced:
                job.drop(record)
