"""Text and numbers, as people type them into cells."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles.codec import plain
from loopcheck.sheets.sheet import Cell, Unreadable

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_SPACE_OR_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\xa0\u202f\ud800-\udfff\ufffe\uffff]")
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: 0x20}
#: Other spellings of the signs in a range or a unit.
SPELLINGS = str.maketrans(
    {"−": "-", "～": "~", "〜": "~", "－": "-", "（": "(", "）": ")", "。": ".", "％": "%"}
    | {"℃": "°C", "℉": "°F", "º": "°"}
)
_NOTHING = ("", "-", "--", "---", "–", "—", "——", "/", "n/a", "na", "n.a.", "无")
# By decimal mark. The other mark, a space or an apostrophe may group the thousands.
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+)"
        rf"([{mark}]\d*)?(e[+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def tidy(text: str) -> str:
    """Text without control characters or outer spaces.

    Full-width forms become ASCII, except in Chinese text, whose punctuation they are. NFKC
    would go too far, and turn m³ into m3.
    """
    text = _SPACE_OR_CONTROL.sub(" ", _INVISIBLE.sub("", text.replace("\r\n", "\n"))).strip()
    if text.isascii() or any("\u3400" <= letter <= "\u9fff" for letter in text):
        return text
    return text.translate(_NARROW)


def name_key(name: str) -> str:
    """A key that is the same for all spellings of one name."""
    return plain(tidy(name)).casefold()


def unit_key(unit: str) -> str:
    """A key that is the same for all spellings of one unit."""
    return re.sub(r"[\s°^.()]|deg|(?<=v)dc$|(?<=a)dc$", "", plain(unit.translate(SPELLINGS)))


def excerpt(text: str) -> str:
    return text[:40].replace("\n", " ")


def read_text(cell: Cell) -> str:
    if isinstance(cell, Unreadable):
        raise InputError(cell.reason)
    return tidy(cell) if isinstance(cell, str) else f"{cell:.15g}"


def shown(cell: Cell) -> str:
    """A cell's text, with a question mark for one that cannot be shown."""
    return (cell.text or "?") if isinstance(cell, Unreadable) else read_text(cell)


def is_blank(text: str) -> bool:
    """Whether text is empty, or a sign for nothing such as a dash."""
    return plain(text) in _NOTHING


@dataclass(frozen=True)
class Notation:
    """How a sheet writes numbers. This decides what a number such as 1,250 means."""

    decimal_mark: str | None
    #: Whether a number in the sheet shows the mark. If not, it is only guessed from the delimiter.
    seen: bool


def notation_of(cells: Iterable[Cell], delimiter: str) -> Notation:
    """The notation that the delimiter and the unambiguous numbers agree on."""
    readings = (_readings(cell) for cell in cells if isinstance(cell, str))
    seen = {mark for found in readings if len(found) == 1 for mark in found}
    marks = seen | {",": {"."}, ";": {","}}.get(delimiter, set())
    return Notation(marks.pop() if len(marks) == 1 else None, bool(seen))


def read_number(cell: Cell, notation: Notation) -> float | None:
    if isinstance(cell, float) and math.isfinite(cell):
        return cell
    text = read_text(cell)
    if is_blank(text):
        return None
    readings = _readings(text)
    if not readings:
        raise InputError(_("“{value}” is not a number.").format(value=excerpt(text)))
    mark = notation.decimal_mark
    # Excel writes a decimal with no zeros at its end, so 3,000 may well be three thousand.
    looks_decimal = bool(mark and mark in text) and not re.search(",..0$", text)
    if mark in readings and (notation.seen or looks_decimal):
        return readings[mark]
    decimal, *whole = sorted(set(readings.values()), key=abs)
    if whole:
        message = _("“{value}” can be read in two ways. Write either {whole} or {decimal}.")
        raise InputError(
            message.format(value=text, whole=f"{whole[0]:.0f}", decimal=f"{decimal:.4f}")
        )
    return decimal


def _readings(text: str) -> dict[str, float]:
    """The number that the text is with each decimal mark."""
    text = tidy(text).lower().replace("−", "-").replace("–", "-").replace("。", ".")
    readings = {}
    for mark, pattern in _NUMBERS.items():
        if pattern.fullmatch(text):
            number = float(re.sub(rf"[^\de+\-{mark}]", "", text).replace(",", "."))
            if math.isfinite(number):
                readings[mark] = number
    return readings
