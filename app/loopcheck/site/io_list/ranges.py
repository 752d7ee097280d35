"""A tag's range and unit, from one cell or from two."""

import re
from typing import NamedTuple

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles.codec import plain
from loopcheck.sheets.sheet import Cell
from loopcheck.sheets.values import SPELLINGS, Notation, excerpt, read_number, tidy, unit_key

_NUMBER = r"[+-]?(?:\d+(?:[.,'’]\d+| \d{3}(?!\d))*|[.,]\d+)(?:[eE][+-]?\d+)?"
# Digits only as in m3/h and mmH2O, so that a date or a third number is never taken for a unit.
_UNIT = r"(?:(?:[^\W\d_]|[°%‰]|1/)(?:[^\W\d_]|[°%‰/·*^.() ]|(?<=[^\W\d]|\^)[23](?!\d)){0,19}?)?"
_TO = r"(?:\.{2,3}|…+|~|÷|/|——|[-–—]|to|bis|至|到)"
_RANGE = re.compile(
    rf"(?:from |von )?({_NUMBER}) ?((?! ?(?:to|bis|至|到)[ +-]){_UNIT}|)"
    rf" ?{_TO} ?({_NUMBER}) ?({_UNIT})",
    re.IGNORECASE,
)
_EITHER_WAY = re.compile(rf"(?:±|\+/?-) ?({_NUMBER}) ?({_UNIT})")
_WITH_UNIT = re.compile(rf"({_NUMBER}) ?({_UNIT})")
_SIGNAL = r"(?:[04] ?(?:ma)? ?(?:\.{2,3}|[-–~…]|to) ?20 ?ma)"
_BESIDE_SIGNAL = re.compile(rf"^{_SIGNAL} ?[=/,;:→≙(] ?| ?[=/,;:@(] ?{_SIGNAL}\)?$", re.I)
_SIGNALS = {
    "ma": {(4, 20), (0, 20), (-20, 20)},
    "v": {(0, 10), (2, 10), (0, 5), (1, 5), (-10, 10), (-5, 5)},
}
_COUNTS = {(0, 4095), (0, 27648), (0, 32767), (0, 65535), (4000, 20000), (6400, 32000)}


class Written(NamedTuple):
    """A range's parts, still as text."""

    low: str
    high: str
    unit: str


def split_range(text: str) -> Written | None:
    """The parts of such as `0-16 bar`, `(-20~250)℃` or `±10 kPa`."""
    if len(text) > 80:
        return None
    text = " ".join(text.translate(SPELLINGS).split())
    text = re.sub(r"^[(\[]([^)\]]*)[)\]]", r"\1", _BESIDE_SIGNAL.sub("", text))
    text = re.sub(r"(?<=\d) ?[(\[]([^)\]]*)[)\]]$", r" \1", text)
    text = re.sub(r"^\d+ ?(?:-|\.\.) ?\d{4,5} ?= ?", "", text)  # raw counts = what they mean
    text = re.sub(r"^–", "-", text)
    text = text.removesuffix(")") if "(" not in text else text
    if found := _EITHER_WAY.fullmatch(text):
        return Written(f"-{found[1]}", found[1], found[2].strip())
    # 0--100 may be typed for 0 to 100 as well as for 0 to -100.
    if not (found := _RANGE.fullmatch(text)) or re.match(r"[^-]+--", text):
        return None
    low, low_unit, high, unit = (part.strip() for part in found.groups())
    if low_unit and unit_key(low_unit) != unit_key(unit):
        return None
    return Written(low, high, unit)


def split_end(cell: Cell) -> tuple[Cell, str]:
    """One end of a range, and the unit after it if it has one."""
    if isinstance(cell, str) and len(cell) < 80:
        found = _WITH_UNIT.fullmatch(tidy(cell).translate(SPELLINGS))
        if found and found[2]:
            return found[1], found[2].strip()
    return cell, ""


def unit_in_heading(heading: str) -> str:
    """`bar`, from `Max (bar)`."""
    found = re.search(rf"[(\[]({_UNIT})[)\]]$", heading.translate(SPELLINGS))
    unit = found[1].strip() if found else ""
    remark = re.search(
        r"[\u3400-\u9fff ]|^(eu|eng|si|min|max|low|high|new|old|opt)|unit", plain(unit)
    )
    return "" if remark or len(unit) > 6 else unit


def is_signal(low: float, high: float, unit: str) -> bool:
    """Whether a range is that of a standard signal or of raw counts, not of what is measured."""
    if unit:
        return (low, high) in _SIGNALS.get(unit_key(unit), ())
    return (low, high) == (4, 20) or (low, high) in _COUNTS


def read_ends(low: Cell, high: Cell, notation: Notation) -> tuple[float, float] | None:
    ends = []
    for name, cell in ((_("Min"), low), (_("Max"), high)):
        try:
            ends.append(read_number(cell, notation))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    match ends:
        case [float(first), float(second)] if first != second:
            return first, second
        case [float(first), float()]:
            raise InputError(_("Both ends of the range are {value}.").format(value=f"{first:.10g}"))
        case [float(only), None] | [None, float(only)]:
            message = _("The range has only one end, {value}. Give both or neither.")
            raise InputError(message.format(value=f"{only:.10g}"))
    return None


def one_unit(*units: str) -> str:
    """The unit that a row gives in one place or in several."""
    given = [unit for unit in units if unit]
    for other in given[1:]:
        if unit_key(other) != unit_key(given[0]):
            message = _("The range has two units, “{first}” and “{second}”.")
            raise InputError(message.format(first=excerpt(given[0]), second=excerpt(other)))
    return given[0] if given else ""
