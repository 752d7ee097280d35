"""What is wired to one channel."""

from PySide6.QtWidgets import QCheckBox, QWidget

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.site.tags import Tag
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.widgets import Combo, form, line, number_in
from loopcheck.workspace.workspace import Workspace

_TRANSMITTERS = ("4-20mA", "0-20mA", "0-10V", "2-10V", "0-5V", "1-5V", "±10V")


class TagDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace, module: Module, channel: str) -> None:
        super().__init__(parent, _("Tag of {channel}").format(channel=channel), 400)
        self._workspace, self._module, self._channel = workspace, module, channel
        tag = workspace.job.record_of(module).tags.get(channel, Tag())
        self._tag = line(_("Tag"), tag.tag)
        self._description = line(_("Description"), tag.description)
        self._ends = [
            line(name, "" if value is None else f"{value:.12g}")
            for name, value in (
                (_("Minimum|of a range"), tag.min),
                (_("Maximum|of a range"), tag.max),
            )
        ]
        self._unit = line(_("Unit"), tag.unit)
        signals = dict.fromkeys(filter(None, (*_TRANSMITTERS, tag.signal)))
        self._signal = Combo(
            _("Signal"), [(_("As the module's range"), ""), *((s, s) for s in signals)]
        )
        self._signal.choose(tag.signal)
        analog = (*self._ends, self._unit, self._signal) if channel.startswith("A") else ()
        self._spare = QCheckBox(_("Spare: it needs no loop check"))
        self._spare.setChecked(tag.spare)
        self._tag.textEdited.connect(lambda: self._spare.setChecked(False))
        save = self.main_button(_("OK"), self._save)
        self.lay_out(
            form(self._tag, self._description, *analog),
            self._spare,
            buttons=(save,),
            close=_("Cancel"),
        )
        save.setDefault(True)

    def _save(self) -> None:
        low = high = None
        if any(end.text().strip() for end in self._ends):
            low, high = (number_in(end, -1e12, 1e12) for end in self._ends)
            if low == high:
                raise InputError(_("Minimum and maximum must differ."))
        name, description, unit = (
            f.text().strip() for f in (self._tag, self._description, self._unit)
        )
        tag = Tag(
            tag=name,
            description=description,
            min=low,
            max=high,
            unit=unit,
            signal=self._signal.currentData(),
            spare=self._spare.isChecked(),
        )
        self._workspace.set_tag(self._module, self._channel, tag)
        self.accept()
