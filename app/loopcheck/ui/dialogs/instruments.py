"""The site's reference instruments."""

import re
from datetime import date

from PySide6.QtWidgets import QAbstractItemView, QWidget

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.site.attempts import new_id
from loopcheck.site.instruments import MAX_ACCURACY, MAX_TEXT, Instrument, in_service
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.preferences import Preferences
from loopcheck.ui.widgets import Table, button, form, label, line, number_in
from loopcheck.workspace.workspace import Workspace

_DATE = re.compile(r"(\d{4})[-/.年](\d{1,2})[-/.月](\d{1,2})日?")
#: The key of the preference.
LAST_INSTRUMENT = "instrument"


def use_instrument(workspace: Workspace, key: str) -> None:
    """Choose the instrument for what follows, also after the next start."""
    workspace.walk.options.instrument = key
    Preferences().set(LAST_INSTRUMENT, key)


class InstrumentsDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, _("Reference instruments"), 680, 500)
        self._workspace = workspace
        self._fields = (
            line(_("Model")),
            line(_("Serial number")),
            line(_("Certificate")),
            line(_("Valid until"), hint="2030-12-31"),
            line(_("Accuracy (%)"), hint=_("In percent of the span that you test, such as 0.02")),
        )
        for field in self._fields:
            field.setMaxLength(MAX_TEXT)
        headings = [field.accessibleName() for field in self._fields]
        self._table = Table(_("Reference instruments"), headings, (150, 120, 140, 110))
        self._table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self._table.itemSelectionChanged.connect(self._show_selected)
        self._keys: list[str] = []
        self._add = self.main_button(_("Add"), self._add_new)
        self._correct = button(_("Correct"), lambda: self.attempt(self._correct_selected))
        self._retire = button(_("Retire"), self._retire_selected)
        about = _(
            "A correction also changes the results that name the instrument. For a new "
            "certificate, add the instrument again and retire the old entry."
        )
        self.lay_out(
            self._table,
            form(*self._fields),
            label(about, Tone.MUTED, wrap=True),
            buttons=(self._retire, None, self._correct, self._add),
        )
        self._fields[0].setFocus()

    @property
    def _instruments(self) -> dict[str, Instrument]:
        return self._workspace.job.site.instruments

    @property
    def _selected(self) -> str | None:
        items = self._table.selectedItems()
        return self._keys[self._table.indexOfTopLevelItem(items[0])] if items else None

    def refresh(self) -> None:
        offered = in_service(self._instruments)
        if list(offered) != self._keys:
            self._table.clearSelection()
            self._keys = list(offered)
        self._table.show_rows([_texts(instrument) for instrument in offered.values()])
        for one in (self._correct, self._retire):
            one.setEnabled(bool(self._selected))
        (self._correct if self._selected else self._add).setDefault(True)

    def _show_selected(self) -> None:
        if key := self._selected:
            for field, text in zip(self._fields, _texts(self._instruments[key]), strict=True):
                field.setText(text)

    def _typed(self) -> Instrument:
        model, serial, certificate, due, accuracy = (one.text().strip() for one in self._fields)
        if not model:
            raise InputError(_("Enter the instrument's model."))
        return Instrument(
            model=model,
            serial=serial,
            certificate=certificate,
            due=_date_of(due) if due else None,
            accuracy=number_in(self._fields[-1], 0.00001, MAX_ACCURACY) if accuracy else None,
        )

    def _add_new(self) -> None:
        instrument, key = self._typed(), new_id()
        if instrument in self._instruments.values():
            raise InputError(_("{module} is already in the list.").format(module=instrument.title))
        self._store(key, instrument)
        if self._workspace.walk.options.instrument not in in_service(self._instruments):
            use_instrument(self._workspace, key)

    def _correct_selected(self) -> None:
        if key := self._selected:
            self._store(key, self._typed())

    def _retire_selected(self) -> None:
        if key := self._selected:
            self._store(key, self._instruments[key].model_copy(update={"retired": True}))

    def _store(self, key: str, instrument: Instrument) -> None:
        self._instruments[key] = instrument
        self._table.clearSelection()
        for field in self._fields:
            field.clear()
        self.notice.clear()
        self.refresh()


def _texts(one: Instrument) -> tuple[str, ...]:
    accuracy = f"{one.accuracy:g}" if one.accuracy else ""
    return one.model, one.serial, one.certificate, str(one.due or ""), accuracy


def _date_of(text: str) -> date:
    if found := _DATE.fullmatch(text):
        try:
            return date(*map(int, found.groups()))
        except ValueError:
            pass
    message = _("{text} is not a date. Write the year first, as in 2030-12-31.")
    raise InputError(message.format(text=text))
