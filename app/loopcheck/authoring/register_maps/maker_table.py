"""Reading a maker's register table, once its columns have their roles."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import ceil, isclose
from typing import cast

from loopcheck.authoring.register_maps import cells, remarks
from loopcheck.authoring.register_maps.addresses import Addressing, Place, addressing_of
from loopcheck.authoring.register_maps.columns import ROLES
from loopcheck.authoring.register_maps.result import (
    RegisterMap,
    is_reserved,
    order_keys,
    unknown,
)
from loopcheck.authoring.register_maps.scales import Scaling, scaling_of
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.modules.raw import TABLE_NAMES
from loopcheck.profiles import codec
from loopcheck.profiles.loading import Data
from loopcheck.profiles.schema import BIT_TABLES, Table, has_word_order, registers_of
from loopcheck.sheets.sheet import Sheet
from loopcheck.sheets.table import Line
from loopcheck.sheets.table import Table as SheetTable
from loopcheck.sheets.values import excerpt, is_blank, read_text, shown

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
            # Also while the scale is not known, so that all questions are asked at once.
            _TableReader(table, result, addressing, scaling).read()
    for table in tables:
        if not table.included:
            result.omit(table.title, "", _("Its headings are not those of a register table."))
    return result


class _TableReader:
    def __init__(
        self, table: SheetTable, result: RegisterMap, places: Addressing, scaling: Scaling | None
    ) -> None:
        self._table, self._result, self._places, self._scaling = table, result, places, scaling
        sheets = {id(line.sheet): line.sheet for line in table.lines}
        self._titled = {key: _tables_by_title(sheet) for key, sheet in sheets.items()}
        self._per_register = self._length_unit()
        self._remarks = _remarks_by_row(table)
        self._general = [note for sheet in sheets.values() for note in _general_notes(sheet)]
        #: What the notes on the whole table say about the byte order, and what its rows say.
        self._general_orders = _orders_in(text for _place, text in self._general)
        self._row_orders = _orders_in(text for row in self._remarks.values() for text in row)
        #: If so, 40001.0 is how a program wrote the number 40001. It does not mean bit 0.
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
        for place, text in self._general:
            if remarks.mentions_scale(text) or remarks.swaps_bytes(text):
                self._list_remark(place, "", text)

    def _list_remark(self, place: str, name: str, text: str) -> None:
        reason = _("The remark “{text}” is not applied. Check the scale and the byte order.")
        self._result.omit(place, name, reason.format(text=" ".join(text.split())[:120]))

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
            if self._scaling.is_words(record.get("scale", "")):
                reason = _("The scale “{text}” is not applied. Check a live value.")
                text = excerpt(self._text(line, "scale"))
                self._result.omit(line.place, name, reason.format(text=text))
            self._apply_remarks(line, name, keys)
        description = " ".join(self._text(line, "description").split())[:400]
        keys |= {"access": access, "help": description if description != name else None}
        self._result.add(line.place, name, table=table, address=place.address, **keys)

    def _apply_remarks(self, line: Line, name: str, keys: Data) -> None:
        """Add the scale from a row's remarks to `keys`. List the remarks that are not applied."""
        has_scale = keys["scale"] != 1 or bool(self._text(line, "scale"))
        for text, may_apply in self._remarks[line.place].items():
            if registers_of(keys["type"]) == 1:
                agrees = keys.get("swap_bytes") or not remarks.swaps_bytes(text)
            else:
                said = remarks.read_order(text)
                agrees = not said or said.order in (None, keys["order"])
            factor = remarks.read_factor(text)
            if not factor or (factor.unit and keys["unit"] not in ("", factor.unit)):
                agrees = agrees and not remarks.mentions_scale(text)
            elif has_scale or not may_apply or keys["type"].startswith("float"):
                agrees = agrees and any(isclose(keys["scale"], one) for one in factor.scales)
            elif scale := self._remarked_scale(factor, text):
                keys |= {"scale": float(f"{scale:.12g}"), "unit": keys["unit"] or factor.unit}
                has_scale = True
                self._result.note(_("Scales are taken from the remarks. Check a live value."))
            else:
                agrees = False
            if not agrees:
                self._list_remark(line.place, name, text)

    def _remarked_scale(self, factor: remarks.Factor, text: str) -> float | None:
        """The scale that a remark gives. None if the user says that it gives none."""
        if len(factor.scales) == 1:
            return factor.scales[0]
        scales = dict(zip(("multiply", "divide"), factor.scales, strict=True))
        answers = {meaning: f"× {scale:.10g}" for meaning, scale in scales.items()}
        question = _("What does the remark “{text}” do to the register's number?")
        question = question.format(text=excerpt(text))
        if not (answer := self._result.ask("remarks", question, answers | {"none": _("Nothing")})):
            raise _Unanswered
        return scales.get(answer)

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
            if (size or 1) > 1 or (kind and has_word_order(kind.name)):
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
        if name in ("int8", "uint8"):
            self._result.note(_("An 8-bit value is taken to have a register of its own."))
            name = "uint16" if name == "uint8" else name
        elif name == "float" and size == 1:
            name = "float32"  # a float16 is never called just a float, so the length is refused
        elif name in ("int", "uint", "bcd", "float") and size:
            name += str(16 * size)
        elif name == "float":
            name = "float32"
        elif name in ("int", "uint", "bcd"):
            name += "16"
            self._result.note(_("“{text}” is taken as {type}.").format(text=text, type=name))
        if name != "bool" and name not in codec.NUMBERS:
            raise unknown(_("Data type"), name)
        if size not in (None, registers_of(name)):
            message = _("Its length is {count} registers, which does not fit {type}.")
            raise InputError(message.format(count=size, type=name))
        return name

    def _order(self, line: Line, kind: cells.Kind, name: str) -> str:
        text = self._text(line, "order")
        order = kind.order or cells.read_order(text)
        if registers_of(name) == 1:
            # An order such as CDAB is meant for the longer values. Only BA applies here.
            return "BADC" if codec.plain(text) == "ba" else "ABCD"
        if order:
            return order
        own = [] if text else _orders_in(self._remarks[line.place])
        if order := _agreed(own):
            self._result.note(_("Byte orders are taken from the remarks. Check a live value."))
            return order
        return self._ask_order(text, own)

    def _ask_order(self, text: str, own: list[remarks.OrderRemark]) -> str:
        """The order of a row whose order cell (`text`) and remarks (`own`) name none clearly."""
        # A note on the whole table applies to this row. A remark on another row only may apply.
        said = own or self._general_orders or self._row_orders
        is_own = bool(text or own)
        general = None if is_own else _agreed(self._general_orders)
        text = text or next((one.words for one in said if not one.order), "")
        question = _("What is the byte order of the 32- and 64-bit values?")
        if text:
            question = _("Which byte order is “{text}”?").format(text=text[:40])
            asked = self._result.questions.get("order")
            if is_own and asked and asked.text != question:
                raise unknown(_("Byte order"), text)  # one answer cannot serve two spellings
        answers: dict[str, str] = {order: order for order in codec.ORDERS}
        otherwise = general if text or said else "ABCD"
        if not (order := self._result.ask("order", question, answers, otherwise)):
            raise _Unanswered
        if "order" not in self._result.given:
            self._result.note(
                _("Byte orders are taken from the remarks. Check a live value.")
                if general
                else _("No byte order is given, so ABCD is assumed. Check a live value.")
            )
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
        size = ceil(int(found[1]) / (_units_per_register(found[2]) or self._per_register))
        if not size or place.size not in (None, size):
            raise unknown(_("Length"), text)
        return size

    def _length_unit(self) -> int:
        """How many units of the length column make a register: 1, 2 (bytes) or 16 (bits)."""
        votes = Counter[float]()
        for record in map(self._table.record, self._table.lines):
            kind = cells.read_type(shown(record.get("type", "")))
            length = shown(record.get("length", ""))
            if kind and re.fullmatch("[0-9]{1,3}", length):
                name = "float32" if kind.name == "float" else kind.name
                if name in codec.NUMBERS:
                    votes[int(length) / registers_of(name)] += 1
        best = max((1, 2, 16), key=votes.__getitem__)
        return _units_per_register(codec.plain(self._heading("length"))) or best


def _remarks_by_row(table: SheetTable) -> dict[str, dict[str, bool]]:
    """The free texts of each row, by its place. A text is True if a scale may be taken from it.

    That holds for the name and for columns of remarks, but not for other ignored columns.
    """
    trusted = {table.chosen[role] for role in ("name", "description") if role in table.chosen}
    trusted |= {
        column.index for _rank, column in ROLES.candidates("description", table.free_columns)
    }
    others = [one.index for one in table.free_columns if one.index not in trusted]
    found: dict[str, dict[str, bool]] = {}
    above: dict[int, str] = {}
    for line in table.lines:
        row = found[line.place] = {}
        for index in (*sorted(trusted), *others):
            if not remarks.is_ditto(text := shown(line.cell(index))[:400]):
                above[index] = text
            if above.get(index):
                row.setdefault(above[index], index in trusted)
    return found


def _general_notes(sheet: Sheet) -> Iterator[tuple[str, str]]:
    """The place and text of each title and footnote. They belong to no single row."""
    for number, row in sheet.rows.items():
        texts = list(dict.fromkeys(filter(None, map(shown, row))))
        is_note = len(texts) == 2 and re.fullmatch(
            r"(notes?|备?注意?|说明)\W*", codec.plain(texts[0])
        )
        if len(texts) == 1 or is_note:
            yield sheet.place(number), texts[-1][:400]


def _orders_in(texts: Iterable[str]) -> list[remarks.OrderRemark]:
    return list(filter(None, map(remarks.read_order, dict.fromkeys(texts))))


def _agreed(said: Sequence[remarks.OrderRemark]) -> str | None:
    """The order that all of these remarks give, if there is one."""
    orders = {one.order for one in said}
    return orders.pop() if len(orders) == 1 else None


def _units_per_register(words: str) -> int | None:
    spellings = {2: "byte|字节", 16: r"\bbit|位", 1: "word|reg|寄存器|字"}
    return next((count for count, word in spellings.items() if re.search(word, words)), None)


def _tables_by_title(sheet: Sheet) -> dict[int, Table | None]:
    """For each row, the table that the titles right above its section name, or its sheet."""

    def named(titles: list[str]) -> Table | None:
        found = {
            t for t, words in _TITLES.items() for one in titles if re.search(words, one.lower())
        }
        # Some makers write "input registers (03)", which are two different tables.
        codes = {int(code) for title in titles for code in re.findall(r"(?<!\d)0([1-4])\b", title)}
        if found:
            found |= {cells.READS[code] for code in codes}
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
