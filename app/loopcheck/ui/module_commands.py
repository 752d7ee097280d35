"""What the toolbar and the context menu do to modules.

Each dialog is imported when it first opens, which keeps it out of the launch.
"""

import asyncio

from PySide6.QtWidgets import QWidget

from loopcheck import documents
from loopcheck.errors import InputError, ModuleError
from loopcheck.files import safe_name
from loopcheck.i18n import _
from loopcheck.modules.endpoint import NO_PROFILE, State
from loopcheck.modules.module import Module
from loopcheck.tone import Tone
from loopcheck.ui.device_list import DeviceList
from loopcheck.ui.prompts import confirm, file_to_open, file_to_save
from loopcheck.ui.site_commands import may_let_go
from loopcheck.workspace.workspace import Workspace


class ModuleCommands:
    def __init__(self, window: QWidget, workspace: Workspace, devices: DeviceList) -> None:
        self._window, self._workspace, self._devices = window, workspace, devices

    @property
    def _module(self) -> Module:
        if not (module := self._devices.current):
            raise ModuleError(_("Select a module first."))
        return module

    async def _identified(self) -> Module:
        module = self._module
        self._workspace.connections.connect(module)
        if module.profile is NO_PROFILE:
            await module.verify()
            module.require_profile()
        return module

    def search(self) -> None:
        from loopcheck.ui.dialogs.search import SearchDialog

        SearchDialog(self._window, self._workspace).open()

    def add(self) -> None:
        from loopcheck.ui.dialogs.address import AddressDialog

        dialog = AddressDialog(self._window, self._workspace)
        dialog.settled.connect(self._devices.select)
        dialog.open()

    def edit(self) -> None:
        from loopcheck.ui.dialogs.address import AddressDialog

        AddressDialog(self._window, self._workspace, self._module).open()

    def listen(self) -> None:
        """Show the Listen dialog. It is not modal, so modules that dial in can be used at once."""
        from loopcheck.ui.dialogs.listener import ListenerDialog

        shown = (one for one in self._window.findChildren(ListenerDialog) if one.isVisible())
        dialog = next(shown, None) or ListenerDialog(self._window, self._workspace)
        dialog.show()
        dialog.raise_()

    def scan_units(self) -> None:
        from loopcheck.ui.dialogs.units import UnitsDialog

        UnitsDialog(self._window, self._workspace, self._module).open()

    def record(self) -> None:
        from loopcheck.ui.dialogs.record import RecordDialog

        RecordDialog(self._window, self._workspace, self._devices.selected).open()

    def connect(self) -> None:
        for module in self._devices.selected:
            self._workspace.connections.connect(module)

    def connect_all(self) -> None:
        for module in self._workspace.fleet.modules:
            self._workspace.connections.connect(module)

    async def disconnect(self) -> None:
        modules = self._devices.selected
        if await may_let_go(self._window, self._workspace, modules):
            await asyncio.gather(*map(self._workspace.disconnect, modules))

    async def remove(self) -> None:
        workspace, modules = self._workspace, self._devices.selected
        records = [workspace.job.record_of(module) for module in modules]
        if any(r.tags or r.all_attempts or r.calibrations or r.planned for r in records):
            question = _("Remove these modules, with their tags and results?")
            names = ", ".join(module.title for module in modules)[:400]
            if not await confirm(self._window, question, names, _("Remove")):
                return
        if await may_let_go(self._window, workspace, modules):
            await asyncio.gather(*map(workspace.remove, modules))

    async def note_replacement(self) -> None:
        module = self._module
        if self._workspace.job.update_record(module).serial:
            message = _(
                "{module} has a serial number, so Loopcheck notices a replacement by itself. "
                "Connect to it, and accept the new module."
            )
            raise InputError(message.format(module=module.title))
        question = _("Has {module} been replaced by another module?").format(module=module.title)
        detail = _(
            "It has no serial number that would show it. The new module takes over the name and "
            "the tags, and Loopcheck connects to it. Its channels count as untested, and the old "
            "results stay in the history."
        )
        if await confirm(self._window, question, detail, _("It was replaced")):
            await self._workspace.note_replacement(module)

    async def settings(self) -> None:
        from loopcheck.ui.dialogs.settings import SettingsDialog

        module = self._module
        if module.state is State.OFF or module.profile is NO_PROFILE:
            module = await self._identified()
        SettingsDialog(self._window, self._workspace, module).open()

    async def calibrate(self) -> None:
        from loopcheck.ui.dialogs.calibration import CalibrationDialog

        CalibrationDialog(self._window, self._workspace, await self._identified()).open()

    async def backup(self) -> None:
        from loopcheck.site.backup import make_backup

        module = await self._identified()
        backup = await make_backup(module)
        name = safe_name(f"{module.title} {backup.time:%Y-%m-%d}")
        if path := await file_to_save(
            self._window, _("Save a backup"), name, {"json": _("Backup")}
        ):
            backup.save(path)
            self._workspace.tell(_("Saved as {file}.").format(file=path), Tone.GOOD)

    async def restore(self) -> None:
        from loopcheck.site.backup import Backup
        from loopcheck.ui.dialogs.restore import restore_dialog

        if path := await file_to_open(
            self._window, _("Restore a backup"), f"{_('Backup')} (*.json)"
        ):
            backup = documents.load(Backup, path)
            restore_dialog(self._window, self._workspace, backup, self._devices.selected).open()

    async def copy_settings(self) -> None:
        from loopcheck.site.backup import make_backup
        from loopcheck.ui.dialogs.restore import restore_dialog

        module = await self._identified()
        backup = await make_backup(module)
        restore_dialog(self._window, self._workspace, backup, self._devices.selected, module).open()

    def edit_profile(self) -> None:
        from loopcheck.ui.dialogs.profile_editor import ProfileEditor

        ProfileEditor(self._window, self._workspace, self._devices.current).open()

    def import_map(self) -> None:
        """Import a register map into a new profile, for the selected module if that has none."""
        from loopcheck.ui.dialogs.profile_editor import ProfileEditor

        module = self._devices.current
        unknown = module if module and module.profile is NO_PROFILE else None
        editor = ProfileEditor(self._window, self._workspace, unknown)
        editor.open()
        editor.import_file()
