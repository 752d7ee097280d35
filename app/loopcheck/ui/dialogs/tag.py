"""What is wired to one channel."""

from typing import Any

from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.io_list.field_cells import signal_range
from loopcheck.site.tags import (
    DEFAULT_TOLERANCE,
    FIELDS,
    MAX_TOLERANCE,
    NO_TAG,
    Form,
    Tag,
    TagField,
)
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.widgets import Combo, Table, form, label, line, number_in
from loopcheck.workspace.workspace import Workspace

_LARGEST_NUMBER = 1e12
_SMALLEST_TOLERANCE = 0.001
_KEPT_ROWS_IN_SIGHT = 4


class TagDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace, module: Module, channel: str) -> None:
        super().__init__(parent, _("Tag of {channel}").format(channel=channel), 440)
        self._workspace, self._module, self._channel = workspace, module, channel
        self._old = workspace.job.record_of(module).tags.get(channel, NO_TAG)
        terminal = module.profile.channels[channel].terminal
        self._editors = {
            field: _editor(field, getattr(self._old, field.name), terminal)
            for field in FIELDS
            if terminal in field.terminals
        }
        self._first_shown = {field: _shown(editor) for field, editor in self._editors.items()}
        by_name = {field.name: editor for field, editor in self._editors.items()}
        name, spare = by_name["tag"], by_name["spare"]
        assert isinstance(name, QLineEdit) and isinstance(spare, QCheckBox)
        name.textEdited.connect(lambda: spare.setChecked(False))
        save = self.main_button(_("OK"), self._save)
        self.lay_out(
            form(*(editor for editor in self._editors.values() if editor is not spare)),
            spare,
            *_kept_columns(self._old),
            buttons=(save,),
            close=_("Cancel"),
        )
        save.setDefault(True)

    def _save(self) -> None:
        """A field that the user has not changed keeps its exact value."""
        changes = {
            field.name: _value(field, editor)
            for field, editor in self._editors.items()
            if _shown(editor) != self._first_shown[field]
        }
        tag = Tag.model_validate(self._old.model_dump() | changes)
        if (tag.min is None) != (tag.max is None):
            raise InputError(_("Give both Min and Max, or neither."))
        if tag.ends and tag.min == tag.max:
            raise InputError(_("Minimum and maximum must differ."))
        self._workspace.set_tag(self._module, self._channel, tag)
        self.accept()


_Editor = QLineEdit | Combo | QCheckBox


def _editor(field: TagField, value: Any, terminal: Terminal) -> _Editor:
    name = _(field.label)
    match field.form:
        case Form.TEXT:
            return line(name, value)
        case Form.NUMBER | Form.PERCENT:
            hint = f"{DEFAULT_TOLERANCE:g}" if field.form is Form.PERCENT else ""
            return line(name, "" if value is None else f"{value:.12g}", hint)
        case Form.FLAG:
            box = QCheckBox(_("Spare: it needs no loop check"))
            box.setChecked(value)
            return box
        case Form.CHOICE:
            choices = [(_(text), choice) for choice, text in field.choices]
            combo = Combo(name, [(_("Not stated"), ""), *choices])
            combo.choose(value)
            return combo
        case Form.SIGNAL:
            return _signal_editor(field, value, terminal)


def _signal_editor(field: TagField, signal: str, terminal: Terminal) -> Combo:
    """The common signals of this kind of channel. Any other can be typed."""
    common = []
    if terminal.is_analog:
        common = [choice for choice, _text in field.choices]
    elif terminal is Terminal.DI:
        common = [_("Dry contact"), _("Pulse|a kind of signal")]
    combo = Combo(_(field.label), ((text, text) for text in ("", *common)))
    combo.setEditable(True)
    combo.setInsertPolicy(Combo.InsertPolicy.NoInsert)
    combo.setCurrentText(signal)
    if terminal.is_analog and (text_field := combo.lineEdit()):
        text_field.setPlaceholderText(_("As the module's range"))
    return combo


def _shown(editor: _Editor) -> str | bool:
    if isinstance(editor, QCheckBox):
        return editor.isChecked()
    return editor.currentText() if isinstance(editor, Combo) else editor.text()


def _value(field: TagField, editor: _Editor) -> str | float | bool | None:
    if isinstance(editor, QCheckBox):
        return editor.isChecked()
    if isinstance(editor, Combo):
        if field.form is Form.CHOICE:
            return str(editor.currentData())
        return signal_range(editor.currentText()) or editor.currentText().strip()
    if field.form is Form.TEXT:
        return editor.text().strip()
    if not editor.text().strip():
        return None
    if field.form is Form.PERCENT:
        editor.setText(editor.text().strip(" %％"))
        return number_in(editor, _SMALLEST_TOLERANCE, MAX_TOLERANCE)
    return number_in(editor, -_LARGEST_NUMBER, _LARGEST_NUMBER)


def _kept_columns(tag: Tag) -> list[QWidget]:
    if not tag.kept:
        return []
    title = _("Other columns of the I/O list")
    table = Table(title, ["", ""])
    table.setHeaderHidden(True)
    table.show_rows(list(tag.kept.items()))
    table.fit()
    rows = min(len(tag.kept), _KEPT_ROWS_IN_SIGHT)
    table.setFixedHeight(rows * table.sizeHintForRow(0) + 2 * table.frameWidth())
    return [label(title, Tone.MUTED), table]
