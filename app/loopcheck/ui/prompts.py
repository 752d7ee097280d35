"""Questions and file choosers that are awaited, so that polling goes on behind them."""

import asyncio
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QDialog, QFileDialog, QMessageBox, QWidget
from shiboken6 import isValid

from loopcheck.documents import SITE_SUFFIX, protect
from loopcheck.files import make_folder
from loopcheck.i18n import _
from loopcheck.ui.preferences import Preferences
from loopcheck.ui.widgets import no_mnemonic


async def shown(dialog: QDialog) -> bool:
    """Open a dialog and wait for it. True if it was accepted."""
    done: asyncio.Future[int] = asyncio.get_running_loop().create_future()
    dialog.finished.connect(lambda result: None if done.done() else done.set_result(result))
    dialog.destroyed.connect(lambda: done.cancel())
    dialog.open()
    try:
        return await done == QDialog.DialogCode.Accepted
    finally:
        if isValid(dialog):
            dialog.hide()
            dialog.deleteLater()


async def choose(parent: QWidget, question: str, detail: str, *answers: str) -> str | None:
    """Ask a question. Return the chosen one of `answers`, or None for Cancel, Enter or Esc."""
    box = QMessageBox(parent.window())
    box.setWindowTitle("Loopcheck")
    box.setIcon(QMessageBox.Icon.Warning)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"{question}\n\n{detail}".strip())
    buttons = [box.addButton(no_mnemonic(a), QMessageBox.ButtonRole.AcceptRole) for a in answers]
    cancel = box.addButton(_("Cancel"), QMessageBox.ButtonRole.RejectRole)
    box.setDefaultButton(cancel)
    box.setEscapeButton(cancel)
    await shown(box)
    clicked = box.clickedButton()
    for answer, button in zip(answers, buttons, strict=True):
        if button is clicked:
            return answer
    return None


async def confirm(parent: QWidget, question: str, detail: str, answer: str) -> bool:
    return await choose(parent, question, detail, answer) is not None


async def file_to_open(parent: QWidget, title: str, kinds: str) -> Path | None:
    dialog = _chooser(parent, title)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.setNameFilters([kinds, f"{_('All files')} (*)"])
    return await _chosen(dialog)


async def file_to_save(
    parent: QWidget, title: str, name: str, kinds: dict[str, str]
) -> Path | None:
    """Ask where to save a file. `kinds` maps each suffix, without its dot, to its description."""
    dialog = _chooser(parent, title)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    suffixes = {f"{text} (*.{suffix})": suffix for suffix, text in kinds.items()}
    dialog.setNameFilters(list(suffixes))
    dialog.setDefaultSuffix(next(iter(kinds)))
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(suffixes[chosen]))
    dialog.selectFile(f"{name}.{next(iter(kinds))}")
    path = await _chosen(dialog)
    if path and path.suffix.lower() == SITE_SUFFIX and SITE_SUFFIX.lstrip(".") not in kinds:
        protect(path)
    return path


async def folder_to_use(parent: QWidget, title: str) -> Path | None:
    dialog = _chooser(parent, title)
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.setOption(QFileDialog.Option.ShowDirsOnly)
    return await _chosen(dialog)


def _chooser(parent: QWidget, title: str) -> QFileDialog:
    start = Preferences().text("folder") or str(Path.home())
    dialog = QFileDialog(parent.window(), title, start)
    # Qt's own catalogue lacks these two.
    dialog.setLabelText(QFileDialog.DialogLabel.LookIn, _("Look in:"))
    dialog.setLabelText(QFileDialog.DialogLabel.FileType, _("Files of type:"))
    return dialog


async def _chosen(dialog: QFileDialog) -> Path | None:
    if not await shown(dialog) or not dialog.selectedFiles():
        return None
    path = Path(dialog.selectedFiles()[0])
    Preferences().set("folder", str(path.parent))
    return path


def open_folder(folder: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(make_folder(folder)))
