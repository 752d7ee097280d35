"""Choosing the model of a module that does not name itself, with a preview that only reads."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from loopcheck.i18n import N_, _
from loopcheck.modules.module import Module
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.model_notes import model_notes
from loopcheck.ui.widgets import Notice, Table, column, label, line, row
from loopcheck.workspace.preview import preview

WRONG_MODEL = N_(
    "Take the model from the module's label. A wrong choice can move outputs: "
    "what is a setting on one model is a relay on another."
)


class ModelPicker(Dialog):
    """Lets the user choose a model. With a module, it previews the live values as that model."""

    chosen = Signal(str)

    def __init__(self, parent: QWidget, catalogue: Catalogue, module: Module | None) -> None:
        super().__init__(parent, _("Choose the model"), 1040, 600)
        self._catalogue, self._module = catalogue, module
        self._filter = line(_("Filter"), hint=_("Maker, model or words, such as: waveshare relay"))
        self._filter.textChanged.connect(self._apply_filter)
        self._list = Table(_("Models"), [_("Model"), _("Maker"), _("Channels")], [190, 130])
        self._list.setSelectionMode(Table.SelectionMode.SingleSelection)
        for model in sorted(catalogue.models.values(), key=lambda model: model.name.casefold()):
            self._list.add([model.name, model.maker, model.summary])
        self._preview = Table(_("Preview"), [_("Channel"), _("Reads")], [80])
        self._preview.setFixedWidth(330)
        self._notes = label(tone=Tone.MUTED, wrap=True)
        warning = Notice()
        self._use = self.main_button(_("Use this model"), self._accept)
        self._list.itemSelectionChanged.connect(self._show)
        self.lay_out(
            warning,
            row(
                column(self._filter, self._list),
                column(label(_("Preview: it only reads"), bold=True), self._preview),
            ),
            self._notes,
            buttons=(self._use,),
            close=_("Cancel"),
        )
        warning.say(_(WRONG_MODEL), Tone.WARN)
        self._filter.setFocus()

    @property
    def _model(self) -> str:
        return next(
            (item.text(0) for item in self._list.selectedItems() if not item.isHidden()), ""
        )

    def refresh(self) -> None:
        self._use.setEnabled(bool(self._model))

    def _apply_filter(self) -> None:
        words = self._filter.text().casefold().split()
        for item in self._list.items():
            text = " ".join(map(item.text, range(3))).casefold()
            item.setHidden(not all(word in text for word in words))

    def _show(self) -> None:
        self.cancel()
        self.task = None
        self.notice.clear()
        if model := self._model:
            profile = self._catalogue.get(model)
            self._notes.setText(model_notes(profile))
            self._preview.show_rows([[name, ""] for name in profile.channels])
            if self._module:
                self.run(self._read(self._module, model))

    async def _read(self, module: Module, model: str) -> None:
        texts, remark = await preview(module, model)
        self._preview.show_rows(list(texts.items()))
        self.notice.say(remark, Tone.WARN)

    def _accept(self) -> None:
        self.chosen.emit(self._model)
        self.accept()
