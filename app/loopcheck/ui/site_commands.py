"""What the File menu does: sites and I/O lists."""

import asyncio
from pathlib import Path

from PySide6.QtWidgets import QWidget

from loopcheck.commissioning.documents import SITE_SUFFIX
from loopcheck.commissioning.job import Job
from loopcheck.files import safe_name
from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.ui.desk import Desk
from loopcheck.ui.prompts import choose, confirm, file_to_open, file_to_save


async def may_let_go(window: QWidget, desk: Desk, modules: list[Module]) -> bool:
    """Warn before a disconnect that would let a watchdog trip."""
    pollers = desk.fleet.pollers
    fed = [
        module.title for module in modules if module in pollers and pollers[module].holds_watchdog
    ]
    if not fed:
        return True
    question = _("This PC is feeding the watchdog of {modules}.").format(modules=", ".join(fed))
    detail = _("Once disconnected it will trip, and the relays will go to their safe values.")
    return await confirm(window, question, detail, _("Disconnect anyway"))


class SiteCommands:
    def __init__(self, window: QWidget, desk: Desk) -> None:
        self._window, self._desk = window, desk

    async def _may_leave(self, without_saving: str, *, only_if_named: bool = False) -> bool:
        desk = self._desk
        await asyncio.gather(*map(desk.put_back, tuple(desk.checks)))
        if desk.job.unsaved and not desk.only_demo and (desk.job.path or not only_if_named):
            question = _("Save the changes to this site?")
            answer = await choose(self._window, question, "", _("Save"), without_saving)
            if answer is None or (answer == 0 and not await self.save()):
                return False
        return await may_let_go(self._window, desk, desk.fleet.modules)

    async def may_quit(self) -> bool:
        self._desk.keep()
        if not self._desk.comes_back:
            return await self._may_leave(_("Discard them"))
        return await self._may_leave(_("Keep them for next time"), only_if_named=True)

    async def new(self, *, demo: bool = False) -> None:
        if await self._may_leave(_("Discard them")):
            await self._desk.switch_to(Job(self._desk.catalogue), demo=demo)

    async def open(self, path: Path | None = None) -> None:
        kinds = f"{_('Loopcheck site')} (*{SITE_SUFFIX} *.json)"
        if path := path or await file_to_open(self._window, _("Open a site"), kinds):
            Job.open(self._desk.catalogue, path)  # a bad file is refused before anything is asked
            if await self._may_leave(_("Discard them")):
                await self._desk.switch_to(Job.open(self._desk.catalogue, path))
                self._desk.preferences.note_recent(path)

    async def save(self) -> bool:
        return await self.save_as(self._desk.job.path)

    async def save_as(self, path: Path | None = None) -> bool:
        job = self._desk.job
        name, kinds = safe_name(job.site.name or _("Site")), {SITE_SUFFIX[1:]: _("Loopcheck site")}
        if path := path or await file_to_save(self._window, _("Save the site"), name, kinds):
            job.save(path)
            self._desk.preferences.note_recent(path)
            self._desk.keep()
        return path is not None

    async def import_io_list(self) -> None:
        from loopcheck.ui.dialogs.io_list import IoListDialog

        kinds = f"{_('I/O list')} (*.xlsx *.csv *.tsv *.txt)"
        if path := await file_to_open(self._window, _("Import an I/O list"), kinds):
            IoListDialog(self._window, self._desk, path).open()

    async def export_io_list(self) -> None:
        from loopcheck.commissioning.io_list import export_io_list

        desk = self._desk
        name, kinds = safe_name(_("I/O list")), {"xlsx": _("Excel workbook"), "csv": "CSV"}
        if path := await file_to_save(self._window, _("Export the I/O list"), name, kinds):
            site = desk.job.snapshot().model_copy(deep=True)
            await asyncio.to_thread(export_io_list, site, desk.catalogue, path)
            desk.message.emit(_("Saved as {file}.").format(file=path), "good")

    async def drop_unplaced(self) -> None:
        job = self._desk.job
        names = ", ".join(record.name for record in job.unplaced)[:400]
        if await confirm(
            self._window, _("Remove these modules and their tags?"), names, _("Remove")
        ):
            for record in job.unplaced:
                job.drop(record)
