"""modpoll's CSV: `device`, `poll` and `ref` rows. Its addresses are those that are sent."""

import re
from typing import NamedTuple

from loopcheck.authoring.register_maps.result import PLAIN_NUMBERS, RegisterMap, order_keys, unknown
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles.loading import Data
from loopcheck.profiles.schema import BIT_TABLES, registers_of
from loopcheck.sheets.sheet import Cell, Sheet
from loopcheck.sheets.values import Notation, notation_of, read_number, shown

_TABLES = {
    "coil": "coil",
    "discrete_input": "discrete",
    "holding_register": "holding",
    "input_register": "input",
}
#: The order of the bytes in a word, then of the words.
_ORDERS = {"BE_BE": "ABCD", "BE_LE": "CDAB", "LE_BE": "BADC", "LE_LE": "DCBA"}
_BITS = {"bool": 8, "bool8": 8, "bool16": 16}


class _Poll(NamedTuple):
    table: str
    start: int
    size: int
    order: str


class _Ref(NamedTuple):
    """The cells of a `ref` row, after that word."""

    name: Cell
    address: Cell
    type: Cell
    access: Cell
    unit: Cell
    scale: Cell


def is_modpoll(sheet: Sheet) -> bool:
    return {"poll", "ref"} <= {shown(cells[0]).lower() for cells in sheet.rows.values()}


def read_modpoll(sheet: Sheet, result: RegisterMap) -> None:
    devices: dict[str, list[tuple[str, list[Cell]]]] = {}
    rows = None
    for number, cells in sheet.rows.items():
        cells = [*cells, *[""] * 7][:7]
        kind, name, unit = map(shown, cells[:3])
        if kind.lower() == "device":
            rows = devices.setdefault(f"{name}:{unit}", [])
        elif kind.lower() in ("poll", "ref") and rows is not None:
            rows.append((sheet.place(number), cells))
        elif not kind.startswith("#"):
            result.omit(sheet.place(number), kind, _("It is no poll or ref row of a device."))
    if not (chosen := result.choose_device(devices)):
        return
    result.note(_("In this format, the addresses are those that are sent: 40001 is 40001."))
    scales = (_Ref(*cells[1:]).scale for _place, cells in devices[chosen])
    notation = notation_of(scales, sheet.delimiter)
    poll = None
    for place, cells in devices[chosen]:
        kind, name = map(shown, cells[:2])
        with result.row(place, name):
            if kind.lower() == "poll":
                poll = None  # if this row is bad, its refs must not use the poll before it
                table, start, size, endian = map(shown, cells[1:5])
                poll = _poll(table.lower(), start, size, endian.upper())
            elif not poll:
                raise InputError(_("It has no usable poll row above it."))
            else:
                result.add(place, name, **_ref(poll, _Ref(*cells[1:]), notation, result))


def _whole(text: str) -> int:
    text = text.removesuffix(".0")  # as some programs write a whole number
    if not re.fullmatch("0x[0-9a-f]{1,4}|[0-9]{1,5}", text.lower()):
        raise InputError(_("“{value}” is not an address.").format(value=text[:40]))
    return int(text, 16 if "x" in text.lower() else 10)


def _poll(table: str, start: str, size: str, endian: str) -> _Poll:
    if table not in _TABLES:
        raise unknown(_("Table"), table)
    if endian not in _ORDERS:
        raise unknown(_("Byte order"), endian)
    return _Poll(_TABLES[table], _whole(start), _whole(size), _ORDERS[endian])


def _ref(poll: _Poll, ref: _Ref, notation: Notation, result: RegisterMap) -> Data:
    where, kind, access = (shown(cell).lower() for cell in (ref.address, ref.type, ref.access))
    if access not in ("", "r", "w", "rw"):
        raise unknown(_("Access"), access)
    number, colon, bit = where.partition(":")
    address = _whole(number)
    if colon and (kind != "bool" or poll.table in BIT_TABLES):
        raise unknown(_("Address"), where)
    if poll.table in BIT_TABLES:
        keys = _coils(poll, address, kind)
        result.note(_("In this format, a ref of coils or discrete inputs counts in eights."))
    elif colon:
        other_byte = 8 if poll.order in ("BADC", "DCBA") else 0
        keys = {"address": address, "type": "bool", "bit": _whole(bit) ^ other_byte}
    else:
        keys = {"address": address, **_registers(poll, ref, kind, notation)}
    size = keys.get("length", registers_of(keys["type"]))
    if not poll.start <= keys["address"] <= poll.start + poll.size - size:
        raise InputError(_("It lies outside its poll, so modpoll does not read it either."))
    return {"table": poll.table, **keys, "access": access}


def _coils(poll: _Poll, ref_address: int, kind: str) -> Data:
    """The keys of a ref of coils or discrete inputs. Its address counts the bytes of the reply."""
    if kind not in _BITS:
        raise unknown(_("Data type"), kind)
    address = poll.start + 8 * (ref_address - poll.start)
    count = min(_BITS[kind], poll.start + poll.size - address)
    keys: Data = {"address": address, "type": "bool"}
    if count > 1:
        # Each channel has its address as its number, if a channel's number can be that high.
        keys |= {"count": count, "first_channel": address if address < 8000 else 0}
    return keys


def _registers(poll: _Poll, ref: _Ref, kind: str, notation: Notation) -> Data:
    if kind in _BITS:  # bool and bool8 are the register's high byte
        first = 16 - _BITS[kind]
        return {"type": "bool", "bit": first, "count": _BITS[kind], "first_channel": first}
    if found := re.fullmatch(r"string(\d{1,3})", kind):
        return {"type": "text", "length": (int(found[1]) + 1) // 2}
    if kind not in PLAIN_NUMBERS:
        raise unknown(_("Data type"), kind)
    if (scale := read_number(ref.scale, notation)) == 0:
        raise unknown(_("Scale"), 0)
    unit = shown(ref.unit)[:16]
    return {"type": kind, **order_keys(kind, poll.order), "unit": unit, "scale": scale}
