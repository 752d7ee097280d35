"""The editor's columns: what a row shows in each, and what typing there does to the row."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import cast

from loopcheck.authoring.drafts.draft import Draft, Row
from loopcheck.authoring.drafts.names import new_name
from loopcheck.errors import InputError
from loopcheck.i18n import N_, _, language
from loopcheck.modules.raw import parse_reference
from loopcheck.profiles import codec
from loopcheck.profiles.schema import BIT_TABLES, Group, Table, reference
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
    "role": {"live": N_("Live"), "setting": N_("Setting"), "identity": N_("Identity")},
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
_SWAPPABLE = ("uint16", "int16", "text")
_KINDS = {"DI": "input", "DO": "relay"}
_COLUMN_OF_KEY = {"length": "count", "swap_bytes": "order", "bits": "bit", "kind": "terminal"}


def _value(row: Row, key: str) -> object:
    found = row.get(key)
    return default_of(Group, key) if found is None and key != "type" else found


def _has_order(row: Row) -> bool:
    return str(row.get("type"))[-2:] in ("32", "64")


def choices_of(row: Row, column: str) -> dict[str, str] | None:
    """What a cell can be set to, with the words for it. None where it is typed."""
    if column in _WORDS:
        return {value: _(words) for value, words in _WORDS[column].items()}
    if column == "order":
        orders = ("AB", "BA") if row.get("type") in _SWAPPABLE else ()
        return {order: order for order in (codec.ORDERS if _has_order(row) else orders)}
    listed = {"type": ("bool", *codec.NUMBERS, "text"), "terminal": ("", *map(str, Terminal))}.get(
        column
    )
    return {name: name for name in listed} if listed else None


def text_of(row: Row, column: str) -> str:
    """The cell as it is typed or chosen."""
    if column == "name":
        return row.name
    if column == "label":
        label = row.get("label") or ""
        own = isinstance(label, dict) and (label.get(language()[:2]) or label.get("en"))
        return str(own or label)
    if column == "reference":
        table, address = row.get("table"), row.get("address")
        known = table in _WORDS["table"] and isinstance(address, int) and 0 <= address <= 0xFFFF
        return reference(cast(Table, table), cast(int, address)) if known else ""
    if column == "order" and not _has_order(row):
        return "BA" if row.get("swap_bytes") else ""
    if column == "order" and row.get("order_from"):
        return str(row.get("order_from"))
    if column == "terminal":
        kind = row.get("kind") if row.get("count") else None
        return str(row.get("terminal") or ("DO" if kind == "relay" else "DI" if kind else ""))
    key = _key(row, column)
    value = row.get(key) if key in ("scale", "scale_offset") else _value(row, key)
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def words_of(row: Row, column: str) -> str:
    """The cell as it is shown, in the user's language."""
    text = text_of(row, column)
    words = _WORDS.get(column, {}) | _OTHER_WORDS.get(column, {})
    return _(words[text]) if text in words else text


def all_words(column: str) -> list[str]:
    """Every word that `words_of` can give for a column with fixed values."""
    return [_(words) for one in (_WORDS, _OTHER_WORDS) for words in one.get(column, {}).values()]


def _key(row: Row, column: str) -> str:
    return "length" if column == "count" and row.get("type") == "text" else column


def problems_of(row: Row) -> dict[str, str]:
    """The row's problems by column. If a key has no column, its problem goes to the name."""
    found = {}
    for key, text in row.problems.items():
        column = _COLUMN_OF_KEY.get(key, key)
        found[column if column in COLUMNS else "name"] = (
            text if column in COLUMNS else f"{key}: {text}"
        )
    return found


def edit(draft: Draft, rows: Sequence[Row], texts: Mapping[str, str]) -> None:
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


def _put(draft: Draft, row: Row, key: str, value: object) -> None:
    """Set a key. None means the default, which is written out if the file or a family has it."""
    default = default_of(Group, key)
    if value in (None, default) and row.get(key) is None:
        return
    if value is None and (default is None or not row.origin or key == "label"):
        draft.require_own(row, key)
        row.keys.pop(key, None)
    else:
        row.keys[key] = default if value is None else value


def _set(draft: Draft, row: Row, column: str, text: str) -> None:
    def put(**keys: object) -> None:
        for key, value in keys.items():
            _put(draft, row, key, value)

    if column == "name":
        draft.require_own(row)
        # The name of a device setting would make it writable, and take it from under the lock.
        kept = {key: _value(row, key) for key in ("role", "access", "type", "label")}
        row.name = text
        row.keys |= {k: v for k, v in kept.items() if k != "label" and _value(row, k) != v}
    elif column == "label":
        label = row.keys.get("label")
        put(label={**label, language()[:2]: text} if isinstance(label, dict) else text or None)
        if not row.origin and row.name.partition("_")[0] in _WORDS["table"] and not label:
            row.name = new_name(text, row.name, draft.names - {row.name})
    elif column == "reference":
        table, address = parse_reference(text)
        _set(draft, row, "table", table)
        put(address=address)
    elif column == "table":
        put(table=text)
        if text in BIT_TABLES:
            _set(draft, row, "type", "bool")
    elif column == "type":
        put(type=text)
        put(**dict.fromkeys(_needless_keys(row)))
        if text == "text" and not row.get("length"):
            put(length=4)
        if text.startswith("float") and row.get("decimals") is None:
            put(decimals=3)
    elif column == "order":
        if _has_order(row) and text in codec.ORDERS:
            put(order=text, order_from=None)
        elif row.get("type") in _SWAPPABLE and text in ("AB", "BA"):
            put(swap_bytes=text == "BA")
    elif column in ("access", "role"):
        if (column == "access" and text != "r") or _value(row, "access") != "r":
            put(moves_outputs=True)  # nothing here can tell that a write is harmless
        put(**{column: text})
    elif column == "terminal":
        _set_terminal(draft, row, text)
    elif column == "unit":
        put(unit=text or None)
    else:
        put(**{_key(row, column): _number(text)})
        if column == "bit" and text and not row.get("bits"):
            _set(draft, row, "type", "bool")


def _needless_keys(row: Row) -> list[str]:
    """The keys that have no meaning for its type."""
    kind = row.get("type")
    keys = ["length"] * (kind != "text") + ["swap_bytes"] * (kind not in _SWAPPABLE)
    keys += ["order"] * (not _has_order(row)) + ["bit"] * (kind != "bool" and not row.get("bits"))
    return keys + ["scale", "scale_offset", "decimals"] * (kind not in codec.NUMBERS)


def _number(text: str) -> object:
    with suppress(InputError):
        number = codec.parse_number(text)
        return int(number) if number == int(number) and abs(number) < 1e15 else number
    return text or None


def _set_terminal(draft: Draft, row: Row, terminal: str) -> None:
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
    if _value(row, "access") != "r":
        _put(draft, row, "moves_outputs", True)
    _put(draft, row, "terminal", terminal or None)
    _put(draft, row, "kind", _KINDS.get(terminal))
    if terminal:
        _put(draft, row, "count", row.get("count") or 1)
        _put(draft, row, "first_channel", max(taken, default=None))


def _take_in_neighbours(draft: Draft, row: Row) -> None:
    """Drop the bare registers that are now part of this row's value."""
    address, length, count = row.get("address"), row.get("length"), row.get("count")
    if isinstance(address, int):
        size = {"32": 2, "64": 4}.get(str(row.get("type"))[-2:], 1)
        size = length if isinstance(length, int) else size
        size *= count if isinstance(count, int) and row.get("bit") is None else 1
        draft.rows = [
            other
            for other in draft.rows
            if not (other.untouched and other.keys["table"] == row.get("table"))
            or not address < other.keys["address"] < address + size
        ]
