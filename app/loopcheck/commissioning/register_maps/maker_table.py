"""Reading a maker's register table, once its columns have their roles."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import cast

from loopcheck.commissioning.register_maps import cells
from loopcheck.commissioning.register_maps.addresses import Addressing, Place, addressing_of
from loopcheck.commissioning.register_maps.result import (
    RegisterMap,
    is_reserved,
    order_keys,
    unknown,
)
from loopcheck.commissioning.register_maps.scales import Scaling, scaling_of
from loopcheck.commissioning.sheets.sheet import Sheet
from loopcheck.commissioning.sheets.table import Line
from loopcheck.commissioning.sheets.table import Table as SheetTable
from loopcheck.commissioning.sheets.values import is_blank, read_text, shown
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.modules.raw import TABLE_NAMES
from loopcheck.profiles import codec
from loopcheck.profiles.loading import Data
from loopcheck.profiles.schema import BIT_TABLES, Table

_TITLES: dict[Table, str] = {
    "holding": r"holding[ _-]?reg|保持寄存器",
    "input": r"(?<!digital )(?<!analog )input[ _-]?reg|输入寄存器",
    "coil": r"^[\W\d]*(modbus )?coils?\W*($|\(|fc|func)|^[\W\d]*线圈\W*($|（|\()",
    "discrete": r"discrete[ _-]?inputs|离散输入",
}
_ASKED_TYPES = ("uint16", "int16", "uint32", "int32", "float32")


class _Unanswered(Exception):
    """The row depends on a question that is open."""


def read_tables(tables: Sequence[SheetTable], answers: Mapping[str, str]) -> RegisterMap:
    result = RegisterMap(answers)
    for table in (table for table in tables if table.included):
        if "address" not in table.chosen:
            raise InputError(_("No column has the role “{role}”.").format(role=_("Address")))
        addressing, scaling = addressing_of(table, result), scaling_of(table, result)
        if addressing:
            # A stand-in for an open scale lets the rows raise their own questions meanwhile.
            _Rows(table, result, addressing, scaling).read()
    for table in tables:
        if not table.included:
            result.omit(table.title, "", _("Its headings are not those of a register table."))
    return result


class _Rows:
    def __init__(
        self, table: SheetTable, result: RegisterMap, places: Addressing, scaling: Scaling | None
    ) -> None:
        self._table, self._result, self._places, self._scaling = table, result, places, scaling
        sheets = {id(line.sheet): line.sheet for line in table.lines}
        self._titled = {key: _tables_by_title(sheet) for key, sheet in sheets.items()}
        self._per_register = self._length_unit()
        #: Then 40001.0 is a whole number as some programs write it, and not bit 0.
        self._all_end_in_0 = table.columns[table.chosen["address"]].mostly(
            lambda text: text.endswith(".0") or not text[0].isdigit(), 1
        )

    def read(self) -> None:
        for line in self._table.lines:
            texts = [text for text in map(shown, line.cells) if text.strip("-: ")]
            record = self._table.record(line)
            name = shown(record.get("name") or record.get("description", ""))
            if len(texts) > 1 or (texts and re.match(r"\d", shown(record.get("address", "")))):
                with self._result.row(line.place, name):
                    try:
                        self._add(line, name)
                    except _Unanswered:
                        continue

    def _text(self, line: Line, role: str) -> str:
        text = read_text(self._table.record(line).get(role, ""))
        return "" if is_blank(text) else text

    def _heading(self, role: str) -> str:
        return column.own_heading if (column := self._table.column(role)) else ""

    def _add(self, line: Line, name: str) -> None:
        if is_reserved(name):
            raise InputError(_("It is reserved."))
        record = self._table.record(line)
        if not (address := self._text(line, "address")):
            raise InputError(_("It has no address."))
        if isinstance(record["address"], float) and "." in address:  # bit 1, or bit 10?
            raise InputError(_("“{value}” is not an address.").format(value=address))
        place = self._places.place(address, self._text(line, "second_address"))
        kind = cells.read_type(self._text(line, "type"))
        if self._all_end_in_0 and not (kind and kind.name == "bool"):
            place = place._replace(bit=None)
        table, access = self._table_of(line, place)
        keys = self._value(line, place, table)
        if text := self._text(line, "access"):
            access = cells.read_access(text, self._heading("access"))
            if not access:
                reason = f"{unknown(_('Access'), text)} {_('It comes in read-only.')}"
                self._result.omit(line.place, name, reason)
        if not (table and self._scaling):
            raise _Unanswered
        if keys["type"] in codec.NUMBERS:
            keys |= self._scaling.keys(record)
        description = " ".join(self._text(line, "description").split())[:400]
        keys |= {"access": access, "help": description if description != name else None}
        self._result.add(line.place, name, table=table, address=place.address, **keys)

    def _table_of(self, line: Line, place: Place) -> tuple[Table | None, str | None]:
        text = self._text(line, "table")
        allowed, access = cells.read_tables(text, self._heading("table"))
        if text and not allowed:
            raise unknown(_("Table"), text)
        if place.table and allowed and place.table not in allowed:
            raise InputError(_("The address and the function name different tables."))
        if table := place.table or next(iter(allowed), None):
            return table, access
        if table := self._titled[id(line.sheet)].get(line.number):
            note = _("A title in the file names the table: {table}.")
            self._result.note(note.format(table=_(TABLE_NAMES[table])))
            return table, None
        answers: dict[str, str] = {t: _(name) for t, name in TABLE_NAMES.items() if t != "file"}
        text = _("Which table are the addresses in?")
        table = cast(Table | None, self._result.ask("table", text, answers))
        kind = cells.read_type(self._text(line, "type"))
        is_flag = kind and kind.name == "bool" and not self._bit(line, place)
        if is_flag and table in ("holding", "input"):
            raise InputError(_("It is one bit, and the row does not say in which table."))
        return table, None

    def _value(self, line: Line, place: Place, table: Table | None) -> Data:
        """The keys that say how the row's registers become a value."""
        text, size = self._text(line, "type"), self._size(line, place)
        kind = cells.read_type(text)
        if text and not kind:
            raise unknown(_("Data type"), text)
        if table in BIT_TABLES:
            if place.bit is not None or (kind and kind.name not in ("bool", "uint16", "uint")):
                raise InputError(_("A coil or a discrete input holds one bit, not this type."))
            return {"type": "bool", "count": size if size != 1 else None}
        if (bit := self._bit(line, place)) is not None:
            if (size or 1) > 1 or (kind and kind.name[-2:] in ("32", "64")):
                raise InputError(_("The bits must lie within one register."))
            return bit
        if not kind:
            question = _("What is the type of the rows that name none?")
            if not (answer := self._result.ask("type", question, {t: t for t in _ASKED_TYPES})):
                raise _Unanswered
            kind = cells.Kind(answer)
        if kind.name == "text":
            if not (length := size or (kind.characters and (kind.characters + 1) // 2)):
                raise InputError(_("The length of the text is not given."))
            return {"type": "text", "length": length}
        name = self._with_width(kind.name, text, size)
        return {"type": name, **order_keys(name, self._order(line, kind, name))}

    def _with_width(self, name: str, text: str, size: int | None) -> str:
        if name in ("int", "uint", "bcd", "float"):
            name += str(16 * size) if size else "32" if name == "float" else "16"
            if not size and name != "float32":
                self._result.note(_("“{text}” is taken as {type}.").format(text=text, type=name))
        if name != "bool" and name not in codec.NUMBERS:
            raise unknown(_("Data type"), name)
        if size not in (None, _registers(name)):
            message = _("Its length is {count} registers, which does not fit {type}.")
            raise InputError(message.format(count=size, type=name))
        return name

    def _order(self, line: Line, kind: cells.Kind, name: str) -> str:
        text = self._text(line, "order")
        order = kind.order or cells.read_order(text)
        if _registers(name) == 1:
            # A table's order is about its long values, unless the cell is about two bytes.
            return "BADC" if codec.plain(text) == "ba" else "ABCD"
        if order:
            return order
        question = _("What is the byte order of the 32- and 64-bit values?")
        if text:
            question = _("Which byte order is “{text}”?").format(text=text[:40])
            if self._result.questions.get("order", (question,) * 2)[1] != question:
                raise unknown(_("Byte order"), text)  # one answer cannot serve two spellings
        answers: dict[str, str] = {order: order for order in codec.ORDERS}
        if not (order := self._result.ask("order", question, answers, None if text else "ABCD")):
            raise _Unanswered
        if "order" not in self._result.given:
            self._result.note(_("No byte order is given, so ABCD is assumed. Check a live value."))
        return order

    def _bit(self, line: Line, place: Place) -> Data | None:
        if place.bit is not None:
            return {"type": "bool", "bit": place.bit}
        if not (text := self._text(line, "bit")):
            return None
        found = re.fullmatch(r"(?:bit|b)? ?(\d\d?)(?: ?[-–~:] ?(\d\d?))?", codec.plain(text))
        if not found:
            raise unknown(_("Bit"), text)
        low, high = sorted((int(found[1]), int(found[2] or found[1])))
        return {"type": "bool" if low == high else "uint16", "bit": low, "bits": high - low + 1}

    def _size(self, line: Line, place: Place) -> int | None:
        """The registers that the row says it takes."""
        if not (text := self._text(line, "length")):
            return place.size
        if not (found := re.fullmatch(r"(\d{1,3}) ?(\D*)", codec.plain(text))):
            raise unknown(_("Length"), text)
        size = -(-int(found[1]) // (_units_per_register(found[2]) or self._per_register))
        if not size or place.size not in (None, size):
            raise unknown(_("Length"), text)
        return size

    def _length_unit(self) -> int:
        """Lengths count registers, bytes or bits. The rows of a known width tell which."""
        votes = Counter[float]()
        for record in map(self._table.record, self._table.lines):
            kind = cells.read_type(shown(record.get("type", "")))
            length = shown(record.get("length", ""))
            if kind and re.fullmatch("[0-9]{1,3}", length):
                name = "float32" if kind.name == "float" else kind.name
                votes[int(length) / _registers(name)] += name in codec.NUMBERS
        best = max((1, 2, 16), key=votes.__getitem__)
        return _units_per_register(codec.plain(self._heading("length"))) or best


def _units_per_register(words: str) -> int | None:
    spellings = {2: "byte|字节", 16: r"\bbit|位", 1: "word|reg|寄存器|字"}
    return next((count for count, word in spellings.items() if re.search(word, words)), None)


def _registers(name: str) -> int:
    return {"32": 2, "64": 4}.get(name[-2:], 1)


def _tables_by_title(sheet: Sheet) -> dict[int, Table | None]:
    """For each row, the table that the titles right above its section name, or its sheet."""

    def named(titles: list[str]) -> Table | None:
        found = {
            t for t, words in _TITLES.items() for one in titles if re.search(words, one.lower())
        }
        # Some makers write "input registers (03)", which are two different tables.
        codes = {int(code) for title in titles for code in re.findall(r"(?<!\d)0([1-4])\b", title)}
        found |= {cells.READS[code] for code in codes if found}
        return found.pop() if len(found) == 1 else None

    tables: dict[int, Table | None] = {}
    titles: list[str] = []
    current = named([sheet.name])
    for number, row in sheet.rows.items():
        if len(texts := [text for text in map(shown, row) if text]) == 1:
            titles.append(texts[0][:200])
            continue
        if titles:
            current, titles = named([sheet.name, *titles]), []
        tables[number] = current
    return tables
