"""What is wired to one channel."""

from PySide6.QtWidgets import QWidget

from loopcheck.commissioning.site import SiteModule, Tag
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.widgets import Combo, form, line, number_in
from loopcheck.workspace.workspace import Workspace

_TRANSMITTERS = ("4-20mA", "0-20mA", "0-10V", "2-10V", "0-5V", "1-5V", "±10V")


class TagDialog(Dialog):
    def __init__(
        self, parent: QWidget, workspace: Workspace, record: SiteModule, channel: str
    ) -> None:
        super().__init__(parent, _("Tag of {channel}").format(channel=channel), 400)
        self._workspace, self._record, self._channel = workspace, record, channel
        tag = record.tags.get(channel, Tag())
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
        save = self.main_button(_("OK"), self._save)
        self.lay_out(
            form(self._tag, self._description, *analog), buttons=(save,), close=_("Cancel")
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
        )
        old = self._record.tags.get(self._channel)
        tag.spare = bool(old and old.spare and name == old.tag)  # a new name puts it to use
        if tag == Tag():
            self._record.tags.pop(self._channel, None)
        else:
            self._record.tags[self._channel] = tag
        self._workspace.keep()
        self.accept()
