"""A field for any kind of value, in dialogs that write only when their button is pressed."""

from PySide6.QtWidgets import QLineEdit

from loopcheck.i18n import _
from loopcheck.profiles import codec
from loopcheck.profiles.schema import Group, Value
from loopcheck.profiles.wording import choice_text
from loopcheck.ui.widgets import Combo, line

Field = QLineEdit | Combo


def field_for(group: Group, name: str, *, may_be_empty: bool = False) -> Field:
    items: list[tuple[str, object]] = [("", "")] if may_be_empty else []
    made: Field
    if group.type == "bool":
        made = Combo(name, [*items, (_("Off"), "0"), (_("On"), "1")])
    elif group.type == "enum":
        made = Combo(name, [*items, *((choice_text(c), c) for c in codec.offered_choices(group))])
    else:
        made = line(name)
        if group.secret:
            made.setEchoMode(QLineEdit.EchoMode.Password)
            made.setPlaceholderText(_("Unchanged"))
    return made


def text_for(group: Group, value: Value | None) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(int(value))
    return codec.show(group, value, unit=False) if isinstance(value, float) else str(value)


def put(field: Field, group: Group, value: Value | None) -> None:
    if isinstance(field, Combo):
        field.setCurrentIndex(field.findData(text_for(group, value)))
    else:
        field.setText(text_for(group, value))


def get(field: Field) -> str:
    return str(field.currentData() or "") if isinstance(field, Combo) else field.text().strip()
