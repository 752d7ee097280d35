"""modpoll's CSV: `device`, `poll` and `ref` rows. Its addresses are those that are sent."""

import re
from typing import NamedTuple

from loopcheck.authoring.register_maps.result import RegisterMap, order_keys, unknown
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles import codec
from loopcheck.profiles.loading import Data
from loopcheck.profiles.schema import BIT_TABLES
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
    words = _("{address}, unit {unit}")
    titles = {k: words.format(address=k.rpartition(":")[0], unit=k.split(":")[-1]) for k in devices}
    if not (chosen := result.choose_device(titles)):
        return
    result.note(_("In this format, the addresses are those that are sent: 40001 is 40001."))
    notation = notation_of((cells[6] for _place, cells in devices[chosen]), sheet.delimiter)
    poll = None
    for place, cells in devices[chosen]:
        kind, name, address, *rest = map(shown, cells)
        with result.row(place, name):
            if kind.lower() == "poll":
                poll = None  # if this row is bad, its refs must not use the poll before it
                poll = _poll(name.lower(), address, rest[0], rest[1].upper())
            elif not poll:
                raise InputError(_("It has no usable poll row above it."))
            else:
                result.add(place, name, **_ref(poll, cells, notation, result))


def _whole(text: str) -> int:
    if not re.fullmatch("0x[0-9a-f]{1,4}|[0-9]{1,5}", text.lower()):
        raise InputError(_("“{value}” is not an address.").format(value=text[:40]))
    return int(text, 16 if "x" in text.lower() else 10)


def _poll(table: str, start: str, size: str, endian: str) -> _Poll:
    if table not in _TABLES:
        raise unknown(_("Table"), table)
    if endian not in _ORDERS:
        raise unknown(_("Byte order"), endian)
    return _Poll(_TABLES[table], _whole(start), _whole(size), _ORDERS[endian])


def _ref(poll: _Poll, cells: list[Cell], notation: Notation, result: RegisterMap) -> Data:
    where, kind, access = (shown(cell).lower() for cell in cells[2:5])
    if access not in ("", "r", "w", "rw"):
        raise unknown(_("Access"), access)
    number, colon, bit = where.partition(":")
    address, size = _whole(number), 1
    keys: Data = {"type": "bool"}
    if colon and (kind != "bool" or poll.table in BIT_TABLES):
        raise unknown(_("Address"), where)
    if poll.table in BIT_TABLES:
        if kind not in _BITS:
            raise unknown(_("Data type"), kind)
        result.note(_("In this format, a ref of coils or discrete inputs counts in eights."))
        address = poll.start + 8 * (address - poll.start)
        count = min(_BITS[kind], poll.start + poll.size - address)
        keys |= {"count": count, "first_channel": address * (address < 8000)} if count > 1 else {}
    elif colon:
        keys["bit"] = _whole(bit) ^ 8 * (poll.order in ("BADC", "DCBA"))
    elif kind in _BITS:  # bool and bool8 are the register's high byte
        first = 16 - _BITS[kind]
        keys |= {"bit": first, "count": _BITS[kind], "first_channel": first}
    elif found := re.fullmatch(r"string(\d{1,3})", kind):
        size = (int(found[1]) + 1) // 2
        keys = {"type": "text", "length": size}
    elif kind in codec.NUMBERS and not kind.startswith("bcd"):
        size = int(kind[-2:]) // 16
        keys = {"type": kind, **order_keys(kind, poll.order), "unit": shown(cells[5])[:16]}
        if (scale := read_number(cells[6], notation)) == 0:
            raise unknown(_("Scale"), 0)
        keys["scale"] = scale
    else:
        raise unknown(_("Data type"), kind)
    if not poll.start <= address <= poll.start + poll.size - size:
        raise InputError(_("It lies outside its poll, so modpoll does not read it either."))
    return {"table": poll.table, "address": address, **keys, "access": access}
