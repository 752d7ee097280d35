"""The scales of a maker's table. A 10 may multiply or divide, and a -1 may be a power of ten."""

import re
from contextlib import suppress
from dataclasses import dataclass

from loopcheck.authoring.register_maps import cells
from loopcheck.authoring.register_maps.result import RegisterMap, unknown
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles.codec import plain
from loopcheck.profiles.loading import Data
from loopcheck.sheets.sheet import Cell
from loopcheck.sheets.table import Table
from loopcheck.sheets.values import (
    Notation,
    is_blank,
    notation_of,
    read_number,
    read_text,
    shown,
)

_SAID = {"multiply": "multipl|resolution|分辨率|乘", "divide": "divi[sd]|除", "power": "exponent"}
_PLACES = re.compile("decimal|小数")
#: A number, or the name of a register that holds the scale. Without it the value would be wrong.
_SURELY_A_SCALE = re.compile(r"[-+]?[\d.,' ]+|\w+_sf")
#: A larger number in the scale column is hardly a power of ten or a count of decimals.
_LARGEST_POWER = 6


@dataclass(frozen=True)
class Scaling:
    notation: Notation
    #: What a bare number in the scale column does.
    meaning: str

    def keys(self, record: dict[str, Cell]) -> Data:
        """A row's scale, offset and unit."""
        text = read_text(record.get("unit", ""))
        try:
            nothing = is_blank(text) or plain(text) == "none"
            in_unit, unit = (1, "") if nothing else cells.split_unit(text, self.notation)
        except InputError:
            raise unknown(_("Unit"), text) from None
        cell = record.get("scale", "")
        scale = 1 if self.is_words(cell) else self._factor(cell)
        if 1 not in (scale, in_unit) and scale != in_unit:
            raise InputError(_("The scale and the unit each give a factor, and they differ."))
        return {
            "scale": float(f"{in_unit if scale == 1 else scale:.12g}"),
            "scale_offset": read_number(record.get("offset", ""), self.notation),
            "unit": unit[:16],
        }

    def is_words(self, cell: Cell) -> bool:
        """Whether a scale cell holds something other than a factor, such as a range or codes."""
        text = read_text(cell)
        if self.meaning == "none" or is_blank(text) or _SURELY_A_SCALE.fullmatch(plain(text)):
            return False
        try:
            self._factor(cell)
        except InputError:
            return True
        return False

    def _factor(self, cell: Cell) -> float:
        if self.meaning == "none":
            return 1
        if stated := cells.stated_factor(read_text(cell), self.notation):
            return stated
        if (number := read_number(cell, self.notation)) is None:
            return 1
        if (factor := _apply(self.meaning, number)) is None:
            raise unknown(_("Scale"), shown(cell))
        return factor


def _apply(meaning: str, number: float) -> float | None:
    if meaning in ("power", "decimals"):
        power = number if meaning == "power" else -number
        return float(f"1e{power:.0f}") if power in range(-9, 10) else None
    if not number:
        return None
    return 1 / number if meaning == "divide" else number


def scaling_of(table: Table, result: RegisterMap) -> Scaling | None:
    """How the table's scales are to be read. None while a question is open."""
    notation, column = _notation(table), table.column("scale")
    if not column or not (numbers := _bare_numbers(table, notation)):
        return Scaling(notation, result.given.get("scale", "multiply"))
    heading = plain(column.heading)
    said = next((meaning for meaning, words in _SAID.items() if re.search(words, heading)), None)
    if set(numbers) == {1} and not said and not _PLACES.search(heading):
        return Scaling(notation, result.given.get("scale", "multiply"))
    # Nobody divides by 0.1, except under the word "gain".
    fractions = any(0 < abs(number) < 1 for number in numbers)
    if not said and fractions and heading and not re.search("gain|增益", heading):
        said = "multiply"
    example = next((number for number in numbers if number not in (0, 1)), numbers[0])
    text = _("What does {example} under “{heading}” do to the register's number?")
    text = text.format(example=f"{example:g}", heading=column.title)
    meaning = result.ask("scale", text, _possible_meanings(example), said)
    return Scaling(notation, meaning) if meaning else None


def _notation(table: Table) -> Notation:
    """How the table writes decimals, judged by its scales, offsets and units."""
    columns = [table.chosen[role] for role in ("scale", "offset") if role in table.chosen]
    texts = [line.cell(index) for line in table.lines for index in columns]
    if units := table.column("unit"):
        texts += [found[0] for text in units.values if (found := re.match(r"[\d.,]+", text))]
    return notation_of(texts, table.sheet.delimiter)


def _bare_numbers(table: Table, notation: Notation) -> list[float]:
    """The cells of the scale column that hold only a number."""
    numbers = []
    for line in table.lines:
        with suppress(InputError):  # the error is listed when the row is read
            numbers.append(read_number(line.cell(table.chosen["scale"]), notation))
    return [number for number in numbers if number is not None]


def _possible_meanings(example: float) -> dict[str, str]:
    """What a number in the scale column may do, each with the factor that it would give."""
    meanings = ["multiply", "divide"]
    if example <= _LARGEST_POWER:
        meanings.append("power")
    if 0 <= example <= _LARGEST_POWER:
        meanings.append("decimals")
    factors = {meaning: _apply(meaning, example) for meaning in meanings}
    answers = {meaning: f"× {factor:.10g}" for meaning, factor in factors.items() if factor}
    return answers | {"none": _("Nothing")}
