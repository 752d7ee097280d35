"""The editor's columns: what a row shows in each, and what typing there does to the row."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import cast

from loopcheck.authoring.drafts.draft import Draft, DraftRow
from loopcheck.authoring.drafts.names import new_name
from loopcheck.errors import InputError
from loopcheck.i18n import N_, _, language
from loopcheck.modules.raw import parse_reference
from loopcheck.profiles import codec
from loopcheck.profiles.schema import (
    BIT_TABLES,
    SWAPPABLE,
    Group,
    Table,
    has_word_order,
    reference,
    registers_of,
)
from loopcheck.profiles.terminal import Terminal
from loopcheck.validation import default_of

#: The columns and their headings. Most columns have the name of a group's key.
COLUMNS = {
    "label": N_("Label"),
    "name": N_("Name"),
    "value": N_("Live value"),
    "table": N_("Table"),
    "address": N_("Address"),
    "reference": N_("Reference"),
    "type": N_("Type"),
    "order": N_("Order|bytes"),
    "scale": N_("Scale"),
    "scale_offset": N_("Offset|value"),
    "unit": N_("Unit"),
    "decimals": N_("Decimals"),
    "bit": N_("Bit"),
    "count": N_("Count"),
    "access": N_("Access"),
    "terminal": N_("Terminal"),
    "role": N_("Role"),
}
#: A change in one of these goes to every selected row.
SHARED = {*COLUMNS} - {"label", "name", "value", "address", "reference"}
_WORDS = {
    "table": {
        "holding": N_("Holding"),
        "input": N_("Input|table"),
        "coil": N_("Coil"),
        "discrete": N_("Discrete"),
    },
    "access": {"r": N_("Read only"), "rw": N_("Writable"), "w": N_("Write only")},
    "role": {
        "live": N_("Live"),
        "on-request": N_("On request"),
        "setting": N_("Setting"),
        "identity": N_("Identity"),
    },
}
#: Values that a profile file may have, but that the editor does not offer.
_OTHER_WORDS = {
    "table": {"file": N_("File")},
    "role": {
        "device": N_("Device setting"),
        "calibration": N_("Calibration"),
        "command": N_("Command"),
    },
}
_KINDS = {"DI": "input", "DO": "relay"}
_COLUMN_OF_KEY = {"length": "count", "swap_bytes": "order", "bits": "bit", "kind": "terminal"}


def _value(row: DraftRow, key: str) -> object:
    found = row.get(key)
    return default_of(Group, key) if found is None and key != "type" else found


def _has_order(row: DraftRow) -> bool:
    return has_word_order(str(row.get("type")))


def choices_of(row: DraftRow, column: str) -> dict[str, str] | None:
    """What a cell can be set to, with the words for it. None where it is typed."""
    if column in _WORDS:
        return {value: _(words) for value, words in _WORDS[column].items()}
    names: Sequence[str]
    if column == "order" and _has_order(row):
        names = codec.ORDERS
    elif column == "order":
        names = ("AB", "BA") if row.get("type") in SWAPPABLE else ()
    elif column == "type":
        names = ("bool", *codec.NUMBERS, "text")
    elif column == "terminal":
        names = ("", *map(str, Terminal))
    else:
        return None
    return {name: name for name in names}


def text_of(row: DraftRow, column: str) -> str:
    """The cell as it is typed or chosen."""
    if column == "name":
        return row.name
    if column == "label":
        return _label_text(row)
    if column == "reference":
        return _reference_text(row)
    if column == "terminal":
        return _terminal_text(row)
    if column == "order" and not _has_order(row):
        return "BA" if row.get("swap_bytes") else ""
    if column == "order" and row.get("order_from"):
        return str(row.get("order_from"))
    key = _key(row, column)
    value = row.get(key) if key in ("scale", "scale_offset") else _value(row, key)
    if value is None:
        return ""
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _label_language() -> str:
    """The user's language as a label's key: `en` or `zh`."""
    return language().partition("_")[0]


def _label_text(row: DraftRow) -> str:
    label = row.get("label") or ""
    if isinstance(label, dict):
        return str(label.get(_label_language()) or label.get("en") or label)
    return str(label)


def _reference_text(row: DraftRow) -> str:
    table, address = row.get("table"), row.get("address")
    if table in _WORDS["table"] and isinstance(address, int) and 0 <= address <= 0xFFFF:
        return reference(cast(Table, table), address)
    return ""


def _terminal_text(row: DraftRow) -> str:
    if terminal := row.get("terminal"):
        return str(terminal)
    if row.get("count") and row.get("kind"):
        return "DO" if row.get("kind") == "relay" else "DI"
    return ""


def words_of(row: DraftRow, column: str) -> str:
    """The cell as it is shown, in the user's language."""
    text = text_of(row, column)
    words = _WORDS.get(column, {}) | _OTHER_WORDS.get(column, {})
    return _(words[text]) if text in words else text


def all_words(column: str) -> list[str]:
    """Every word that `words_of` can give for a column with fixed values."""
    return [_(words) for one in (_WORDS, _OTHER_WORDS) for words in one.get(column, {}).values()]


def _key(row: DraftRow, column: str) -> str:
    return "length" if column == "count" and row.get("type") == "text" else column


def problems_of(row: DraftRow) -> dict[str, str]:
    """The row's problems by column. If a key has no column, its problem goes to the name."""
    found = {}
    for key, text in row.problems.items():
        column = _COLUMN_OF_KEY.get(key, key)
        if column in COLUMNS:
            found[column] = text
        else:
            found["name"] = f"{key}: {text}"
    return found


def edit(draft: Draft, rows: Sequence[DraftRow], texts: Mapping[str, str]) -> None:
    """Set these columns of these rows, as one step to undo."""
    if all(text_of(row, column) == text for row in rows for column, text in texts.items()):
        return
    draft.checkpoint()
    try:
        for row in rows:
            if row in draft.rows:  # an earlier row may have grown over it and removed it
                for column, text in texts.items():
                    _set(draft, row, column, text.strip())
                row.untouched = False
                _take_in_neighbours(draft, row)
    except InputError:
        draft.undo()
        raise
    draft.check()


def _put(draft: Draft, row: DraftRow, key: str, value: object) -> None:
    """Set a key. None means the default, which is written out if the file or a family has it."""
    default = default_of(Group, key)
    if value in (None, default) and row.get(key) is None:
        return
    if value is None and (default is None or not row.origin or key == "label"):
        draft.require_own(row, key)
        row.keys.pop(key, None)
    else:
        row.keys[key] = default if value is None else value


def _set(draft: Draft, row: DraftRow, column: str, text: str) -> None:
    if column in _SETTERS:
        _SETTERS[column](draft, row, text)
    else:
        _put(draft, row, _key(row, column), _number(text))


def _set_name(draft: Draft, row: DraftRow, name: str) -> None:
    draft.require_own(row)
    # The name of a device setting would make it writable, and take it from under the lock.
    before = {key: _value(row, key) for key in ("role", "access", "type")}
    row.name = name
    row.keys |= {key: value for key, value in before.items() if _value(row, key) != value}


def _set_label(draft: Draft, row: DraftRow, text: str) -> None:
    old = row.keys.get("label")
    new = {**old, _label_language(): text} if isinstance(old, dict) else text
    _put(draft, row, "label", new or None)
    is_named_by_address = row.name.partition("_")[0] in _WORDS["table"]
    if is_named_by_address and not row.origin and not old:
        row.name = new_name(text, row.name, draft.names - {row.name})


def _set_reference(draft: Draft, row: DraftRow, text: str) -> None:
    table, address = parse_reference(text)
    _set_table(draft, row, table)
    _put(draft, row, "address", address)


def _set_table(draft: Draft, row: DraftRow, table: str) -> None:
    _put(draft, row, "table", table)
    if table in BIT_TABLES:
        _set_type(draft, row, "bool")


def _set_type(draft: Draft, row: DraftRow, name: str) -> None:
    _put(draft, row, "type", name)
    for key in _needless_keys(row):
        _put(draft, row, key, None)
    if name == "text" and not row.get("length"):
        _put(draft, row, "length", 4)
    if name.startswith("float") and row.get("decimals") is None:
        _put(draft, row, "decimals", 3)


def _set_order(draft: Draft, row: DraftRow, order: str) -> None:
    if _has_order(row) and order in codec.ORDERS:
        _put(draft, row, "order", order)
        _put(draft, row, "order_from", None)
    elif row.get("type") in SWAPPABLE and order in ("AB", "BA"):
        _put(draft, row, "swap_bytes", order == "BA")


def _mark_as_output(draft: Draft, row: DraftRow) -> None:
    """Mark a writable row as an output. The editor cannot tell that a write is harmless."""
    if _value(row, "access") != "r":
        _put(draft, row, "moves_outputs", True)


def _set_access(draft: Draft, row: DraftRow, access: str) -> None:
    if access != "r" or _value(row, "access") != "r":
        _put(draft, row, "moves_outputs", True)
    _put(draft, row, "access", access)


def _set_role(draft: Draft, row: DraftRow, role: str) -> None:
    _mark_as_output(draft, row)
    _put(draft, row, "role", role)


def _set_unit(draft: Draft, row: DraftRow, unit: str) -> None:
    _put(draft, row, "unit", unit or None)


def _set_bit(draft: Draft, row: DraftRow, text: str) -> None:
    _put(draft, row, "bit", _number(text))
    if text and not row.get("bits"):
        _set_type(draft, row, "bool")


def _needless_keys(row: DraftRow) -> list[str]:
    """The keys that have no meaning for its type."""
    kind = row.get("type")
    keys = []
    if kind != "text":
        keys.append("length")
    if kind not in SWAPPABLE:
        keys.append("swap_bytes")
    if not _has_order(row):
        keys.append("order")
    if kind != "bool" and not row.get("bits"):
        keys.append("bit")
    if kind not in codec.NUMBERS:
        keys += ["scale", "scale_offset", "decimals"]
    return keys


def _number(text: str) -> object:
    with suppress(InputError):
        number = codec.parse_number(text)
        return int(number) if number == int(number) and abs(number) < 1e15 else number
    return text or None


def _set_terminal(draft: Draft, row: DraftRow, terminal: str) -> None:
    """Turn the row into channels, numbered after the other channels of this terminal type."""
    if terminal == text_of(row, "terminal"):
        return
    taken = [
        first + count
        for other in draft.rows
        if other is not row and text_of(other, "terminal") == terminal
        if isinstance(first := _value(other, "first_channel"), int)
        if isinstance(count := other.get("count"), int)
    ]
    _mark_as_output(draft, row)
    _put(draft, row, "terminal", terminal or None)
    _put(draft, row, "kind", _KINDS.get(terminal))
    if terminal:
        _put(draft, row, "count", row.get("count") or 1)
        _put(draft, row, "first_channel", max(taken, default=None))


#: What typing in a column does. The other columns hold a number.
_SETTERS: dict[str, Callable[[Draft, DraftRow, str], None]] = {
    "name": _set_name,
    "label": _set_label,
    "reference": _set_reference,
    "table": _set_table,
    "type": _set_type,
    "order": _set_order,
    "access": _set_access,
    "role": _set_role,
    "terminal": _set_terminal,
    "unit": _set_unit,
    "bit": _set_bit,
}


def _take_in_neighbours(draft: Draft, row: DraftRow) -> None:
    """Drop the bare registers that are now part of this row's value."""
    address, length, count = row.get("address"), row.get("length"), row.get("count")
    if not isinstance(address, int):
        return
    size = length if isinstance(length, int) else registers_of(str(row.get("type")))
    if isinstance(count, int) and row.get("bit") is None:
        size *= count

    def is_covered(other: DraftRow) -> bool:
        in_same_table = other.keys["table"] == row.get("table")
        return bool(in_same_table and address < other.keys["address"] < address + size)

    draft.rows = [other for other in draft.rows if not (other.untouched and is_covered(other))]
