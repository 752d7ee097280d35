"""A backup of every module, one file each."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from loopcheck.errors import LoopcheckError
from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.site.backup import restorable
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog, begin, progress_bar
from loopcheck.ui.prompts import open_folder
from loopcheck.ui.widgets import Table, button, set_cells
from loopcheck.workspace.restoring import back_up_all
from loopcheck.workspace.workspace import Workspace


class BackUpAllDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace, folder: Path) -> None:
        super().__init__(parent, _("Back up all modules"), 820, 460)
        self._workspace, self._folder = workspace, folder
        table = Table(_("Modules"), [_("Module"), _("File")], [220])
        self._items = {m: table.add([m.title, "…"]) for m in workspace.job.in_order()}
        self._progress = progress_bar()
        show = button(_("Open the folder"), lambda: open_folder(folder))
        self.lay_out(table, self._progress, buttons=(show,))
        self.run(self._back_up())

    async def _back_up(self) -> None:
        step, failed = begin(self._progress, len(self._items)), []

        def done(module: Module, outcome: Path | LoopcheckError) -> None:
            step()
            if isinstance(outcome, Path):
                text = outcome.name
                if not restorable(module.profile):
                    text += "   " + _("This model has no settings that Loopcheck can write back.")
                set_cells(self._items[module], [module.title, text])
            else:
                failed.append(module)
                set_cells(
                    self._items[module], [module.title, " ".join(str(outcome).split())], Tone.BAD
                )

        await back_up_all(self._workspace.job, self._folder, done)
        text = _("Modules done: {done}. Failed: {failed}.")
        counts = {"done": len(self._items) - len(failed), "failed": len(failed)}
        self.notice.say(text.format(**counts), Tone.BAD if failed else Tone.GOOD)
