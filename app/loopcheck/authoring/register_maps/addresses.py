"""The addresses of a maker's table: hex or decimal, and whether 40001 means register 0."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from loopcheck.authoring.register_maps.result import RegisterMap
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.modules.raw import TABLE_NAMES
from loopcheck.profiles.codec import plain
from loopcheck.profiles.schema import Table
from loopcheck.sheets.roles import Column
from loopcheck.sheets.table import Table as SheetTable
from loopcheck.sheets.values import excerpt, shown

_PREFIXES: dict[str, Table] = {"0": "coil", "1": "discrete", "3": "input", "4": "holding"}
_NUMBER = r"(?:0x|16#|\$|[134]x ?)?[0-9a-f]{1,6}h?"
_ADDRESS = re.compile(
    rf"({_NUMBER})(?:\s*(?:[-–~,/+]|\.\.\.?|to)\s*({_NUMBER})|(?:[.:]|\s*bit\s*)(\d\d?))?"
)
_HEX_HEADING = re.compile(r"hex|十六进制|16进制|\(h\)")
_DECIMAL_HEADING = re.compile(r"de[cz]|十进制|10进制")
_FROM_0 = re.compile(r"(\b0|zero)[ -]?based|base[ -]?0|from 0|pdu|wire|protocol|协议地址|从 ?0")
_FROM_1 = re.compile(r"(\b1|one)[ -]?based|base[ -]?1\b|from 1\b|从 ?1")
_REFERENCE = re.compile(r"plc|modicon|组态")


class Address(NamedTuple):
    """The parts of an address cell, still as text."""

    first: str
    last: str | None
    bit: str | None


def split_address(text: str) -> Address | None:
    text = re.sub(r"^([0-9a-f]{2}) ([0-9a-f]{2})h?$", r"0x\1\2", plain(text))  # high and low byte
    grouped = re.fullmatch(r"([1-9]\d?|[34]00)[.,' ](\d{3})", text)
    if grouped and int(grouped[2]) != int(grouped[1]) + 1:  # thousands, and not a pair of addresses
        text = grouped[1] + grouped[2]
    found = _ADDRESS.fullmatch(text)
    return Address(*found.groups()) if found and re.search(r"\d", text) else None


class Reference(NamedTuple):
    """A number such as 40001, split into its table and the number after the prefix."""

    table: Table
    number: int


@dataclass(frozen=True)
class Digits:
    """How a column spells its numbers."""

    is_hex: bool
    #: Whether it has addresses like 4x0001. If so, 0x0001 is a coil and not a hex number.
    has_x: bool = False

    def number(self, text: str) -> int | None:
        if self.has_x:
            text = re.sub("^([0134])x ?", r"\1", text)
        bare = re.sub(r"^(0x|16#|\$)|h$", "", text)
        try:
            return int(bare, 16 if self.is_hex or bare != text else 10)
        except ValueError:
            return None

    def reference(self, text: str) -> Reference | None:
        shape = r"([0134])(?:x ?(\d{1,5})|(\d{4,5}))" if self.has_x else r"([0134])(\d{4,5})"
        if self.is_hex or not (found := re.fullmatch(shape, text)):
            return None
        return Reference(_PREFIXES[found[1]], int(found[2] or found[3]))


def possible_digits(column: Column) -> list[Digits]:
    """How a column may write its numbers: both hex and decimal, if nothing shows which."""
    cells = [address.first for text in column.values if (address := split_address(text))]
    if any(re.match("[134]x", cell) for cell in cells):
        return [Digits(is_hex=False, has_x=True)]
    bare = [cell for cell in cells if re.fullmatch("[0-9a-f]+", cell)]
    lettered = sum(not cell.isdigit() for cell in bare)
    heading = plain(column.heading)
    says_hex, says_decimal = _HEX_HEADING.search(heading), _DECIMAL_HEADING.search(heading)
    if not bare or lettered > 1 or (says_hex and not says_decimal):
        return [Digits(is_hex=True)]
    padded = any(len(cell) <= 4 and re.match(r"0+[1-9]\d", cell) for cell in bare)
    unclear = lettered or says_hex or (not says_decimal and (padded or len(bare) < len(cells)))
    return [Digits(is_hex=False), Digits(is_hex=True)] if unclear else [Digits(is_hex=False)]


def _cells(table: SheetTable, *columns: Column) -> list[tuple[str, ...]]:
    rows = ([split_address(shown(line.cell(c.index))) for c in columns] for line in table.lines)
    return [tuple(cell.first for cell in row if cell) for row in rows if all(row)]


class Agreement(NamedTuple):
    """How a column of addresses counts, as a second such column shows."""

    digits: Digits
    #: None if they hold the same numbers.
    numbering: str | None
    #: The other column's spelling, if its numbers name the tables.
    other: Digits | None = None


def agreement(table: SheetTable, column: Column, other: Column) -> Agreement | None:
    """Compare two address columns. With 40001 and 0, or 3000 and 2999, the lower one is sent."""
    if not (pairs := _cells(table, column, other)):
        return None
    for own, theirs in product(possible_digits(column), possible_digits(other)):
        if all(_is_reference_to(own.reference(a), theirs.number(b)) for a, b in pairs):
            return Agreement(own, "40001")
        if all(_is_reference_to(theirs.reference(b), own.number(a)) for a, b in pairs):
            return Agreement(own, "from-0", theirs)
        steps = {_difference(own.number(a), theirs.number(b)) for a, b in pairs}
        if steps == {0}:
            return Agreement(own, None)
        if steps == {1}:
            return Agreement(own, "from-1")
        if steps == {-1}:
            return Agreement(own, "from-0")
    return None


def _is_reference_to(reference: Reference | None, address: int | None) -> bool:
    return reference is not None and address is not None and reference.number == address + 1


def _difference(first: int | None, second: int | None) -> int | None:
    if first is None or second is None:
        return 0 if first is second else None  # two cells that are no numbers do not disagree
    return first - second


class Place(NamedTuple):
    table: Table | None
    address: int
    #: How many addresses the cell spans, if it gives a range.
    size: int | None = None
    bit: int | None = None


@dataclass(frozen=True)
class Addressing:
    digits: Digits
    numbering: str
    other: Digits | None = None

    def place(self, text: str, other_text: str = "") -> Place:
        cell = split_address(text)
        start = self.locate(cell.first) if cell else None
        end = self.locate(cell.last) if cell and cell.last else start
        if not (cell and start and end) or start.table != end.table or end.address < start.address:
            raise InputError(_("“{value}” is not an address.").format(value=excerpt(text)))
        table = start.table
        if self.other and (beside := split_address(other_text)):
            found = self.other.reference(beside.first)
            table = found.table if found else None
        size = end.address - start.address + 1 if cell.last else None
        return Place(table, start.address, size, int(cell.bit) if cell.bit else None)

    def locate(self, text: str) -> Place | None:
        """The table and the address that one number stands for."""
        table: Table | None = None
        number = self.digits.number(text)
        if self.numbering in ("40001", "40000"):
            # A spreadsheet drops the zeros of the coil 00001.
            table, number = self.digits.reference(text.zfill(5)) or (None, None)
        if number is None:
            return None
        if self.numbering in ("40001", "from-1"):
            number -= 1
        return Place(table, number) if 0 <= number <= 0xFFFF else None


def addressing_of(table: SheetTable, result: RegisterMap) -> Addressing | None:
    """How the table's addresses are to be read. None while a question is open."""
    column, second = table.columns[table.chosen["address"]], table.column("second_address")
    cells = [cell for (cell,) in _cells(table, column)] or ["0"]
    agreed = agreement(table, column, second) if second else None
    options = [agreed.digits] if agreed else possible_digits(column)
    digits = options[0]
    if len(options) > 1 or "digits" in result.given:
        answers = {"decimal": _("Decimal"), "hex": _("Hex")}
        if not (answer := result.ask("digits", _("Are the addresses decimal or hex?"), answers)):
            return None
        digits = Digits(answer == "hex", digits.has_x)
        agreed = agreed if agreed and agreed.digits == digits else None
    twin = second if agreed else None
    stated = (agreed and agreed.numbering) or _stated(column, cells, digits, twin)
    example = max(cells[:50], key=lambda cell: bool(digits.reference(cell)))
    answers = _possible_places(example, digits)
    text = _("Which address is sent for {example}?").format(example=example)
    if not (chosen := result.ask("addresses", text, answers, stated)):
        return None
    if chosen in answers:
        note = _("{example} is read as: {place}.")
        result.note(note.format(example=example, place=answers[chosen]))
    return Addressing(digits, chosen, agreed.other if agreed else None)


def _possible_places(example: str, digits: Digits) -> dict[str, str]:
    """For each numbering that can apply to an address, the place that it gives, in words."""
    places = {}
    for numbering in ("40001", "40000", "from-0", "from-1"):
        place = Addressing(digits, numbering).locate(example)
        if not place or (place.table and not digits.reference(example)):
            continue
        table = f"{_(TABLE_NAMES[place.table])}, " if place.table else ""
        places[numbering] = table + _("address {address}").format(address=place.address)
    return places


def _stated(
    column: Column, cells: Sequence[str], digits: Digits, twin: Column | None
) -> str | None:
    """The numbering that the heading or the numbers show. `twin` holds the same addresses."""
    heading = plain(column.heading)
    numbers = [number for cell in cells if (number := digits.number(cell)) is not None]
    references = [found for cell in cells if (found := digits.reference(cell))]
    heading_counts = _FROM_0.search(heading) or _FROM_1.search(heading)
    # Beside addresses of another shape, 12010 is just a large address.
    if references and not (heading_counts and len(references) < len(numbers)):
        return _stated_for_references(heading, references)
    if _FROM_1.search(heading):
        return "from-1"
    if _FROM_0.search(heading) or 0 in numbers:
        return "from-0"
    # A hex address is usually the one that is sent. But 0x9C41 may be the reference 40001.
    in_hex = digits.is_hex or (twin and possible_digits(twin) == [Digits(is_hex=True)])
    return "from-0" if in_hex and not all(30000 <= n < 50000 for n in numbers) else None


def _stated_for_references(heading: str, references: Sequence[Reference]) -> str | None:
    if _REFERENCE.search(heading) and all(found.number for found in references):
        return "40001"
    return "from-0" if re.search("pdu|wire", heading) else None
