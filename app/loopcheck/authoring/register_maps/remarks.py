"""Finding a scale or a byte order in the free text of a maker's table."""

import re
import unicodedata
from typing import NamedTuple

from loopcheck.profiles.codec import plain

#: 1,000 and 1.000 are not among these, because each can be read in two ways.
_NUMBER = r"(?P<number>0[.,]\d{0,8}[1-9]|[1-9]\d{0,8})"
_REAL = r"(?:the )?(?:(?:actual|real|true|physical)(?: value)?|实际数?值|真实值)"
_RAW = r"(?:the )?(?:(?:raw|register)(?: value)?|reading|寄存器值|原始值|读数|读取值)"
_VALUE = r"(?:value|data|数值|数据|值)"
_TIMES = r" ?(?:[x×*]|乘以?|times|multiplied by) ?"
_OVER = r" ?(?:[/÷]|除以|divided by) ?"
_UNIT = r" ?(?P<unit>(?:[^\W\d]|[°%/]){0,8})"
#: By what the number does to the register's value. A pattern must fit a whole clause.
_SCALES = {
    "divide": (
        rf"(?:{_RAW}|{_VALUE})? ?(?:[=为是]|is)? ?{_REAL}(?:{_TIMES}|的|[放扩]大){_NUMBER}倍?",
        rf"{_NUMBER}(?:{_TIMES}|倍的?){_REAL}",
        rf"(?:{_REAL} ?= ?(?:{_RAW}|{_VALUE})|{_RAW}){_OVER}{_NUMBER}",
        rf"(?:divide by |需?要?除以|[/÷] ?){_NUMBER}",
    ),
    "multiply": (
        rf"(?:{_REAL} ?= ?(?:{_RAW}|{_VALUE})|{_RAW}){_TIMES}{_NUMBER}",
        rf"(?:multiply by |需要?乘以?){_NUMBER}",
        rf"(?:{_VALUE}?{_TIMES}|(?:scale|factor|scale factor|系数)[: =]*)(?=0[.,]){_NUMBER}",
        rf"(?:units?|in units of|单位为?|1 ?lsb ?=)[: =]*{_NUMBER}{_UNIT}",
        rf"in (?=0[.,]){_NUMBER}{_UNIT}",
        rf"{_NUMBER}{_UNIT} ?(?:/|per) ?(?:lsb|count|digit)",
    ),
    "ask": (
        rf"{_VALUE}?{_TIMES}{_NUMBER}",
        rf"{_VALUE}?(?:[放扩]大了?)?{_NUMBER} ?倍",
    ),
}
#: Signs that a clause may be about a scale or an offset.
_SCALE_HINT = re.compile(
    r"(?<![a-z\d])x ?\d|(?<=\d)(?<!\b0)x(?![a-z\d])|(?<=[a-z])x10+\b|[×*÷] ?\d|\d ?[×*]|/ ?10+\b"
    r"|(?<![\d.,])0[.,]0*1(?!\d)|10 ?\^|\d ?= ?-?\d+[.,]\d|(?:raw|value|值) ?[-+/] ?\d"
    r"|\d ?(?:表示|代表|对应|means|is) ?-?\d+[.,]\d|(?:units?|单位)\D{0,4}\d|\d times"
    r"|\bscal(?:e|ed|ing)\b|multipl[iy]|divi[ds]|tenths|hundredths|thousandths|decimal (?:pl|po)"
    r"|\d decimal|(?:factor|faktor|gain|resolution|offset|系数|增益|分辨率|偏移)\D{0,4}\d"
    r"|nachkomma|zehntel|geteilt|[\d十百千] ?倍|[乘除]以|[乘除] ?\d|小数|缩放|[十百千]分之"
)
_LOW = r"(?:\blow(?:er)?(?:[ -]order)?[ -]?(?:word|register)|least significant word|\blsw)"
_HIGH = r"(?:\bhigh(?:er)?(?:[ -]order)?[ -]?(?:word|register)|most significant word|\bmsw)"
_FIRST, _LAST = r"(?: is| comes)?[ -]first", r"(?: is| comes)?[ -]last"
#: The words under "" are about the order, but makers use them for more than one.
_ORDERS = {
    "ABCD": rf"{_HIGH}{_FIRST}|{_LOW}{_LAST}|高(?:字|16位)在前|低(?:字|16位)在后|高位在前"
    r"|big[ -]?endian|大端|(?<![a-z\d])ab ?cd(?![a-z])",
    "CDAB": rf"{_LOW}{_FIRST}|{_HIGH}{_LAST}|低(?:字|16位)在前|高(?:字|16位)在后"
    r"|words?[ -]swap(?:ped)?|swapped words|(?<![a-z\d])cd ?ab(?![a-z])",
    "BADC": r"(?<![a-z\d])ba ?dc(?![a-z])",
    "DCBA": r"(?<![a-z\d])dc ?ba(?![a-z])",
    "": r"little[ -]?endian|小端|低位在前|高位在后|低前高后|先低后高|(?:word|byte)[ -]order"
    r"|字节?顺?序|高低字节?|swap\w*|\b(?:3412|2143|4321) order|\blsw\b|low[ -]?word|低字(?!节)",
}
_BYTES_SWAPPED = re.compile(
    r"(?:low byte|least significant byte|\blsb)[ -]first|bytes?[ -]swap(?:ped)?|swapped bytes"
    r"|低字节在前|高字节在后|字节[交互]换"
)
_CONDITION = re.compile(
    r"\b(?:if|when|unless|except|not?|or|default|depend\w*|configur\w*|selectable)\b"
    r"|如果|[若或非]|不是|否则|默认|除外|可[设选配]|取决|时(?:[,:为 ]|$)"
)
#: Names of terminals, phases and units, which only look like factors: X6, L1, unit 2.
_DESIGNATOR = re.compile(
    r"(?i:\b(?:in|out)put|\bterminal|\bsensor|\bconnector|\brelay|\bport) X\d+\b(?![.,]\d)"
    r"|(?<!(?i:value) )\b(?!X10+\b)[A-Z]{1,2}[1-9]\d?\b(?![.,]\d)"
    r"|(?i:\bunit) (?!10+\b)[1-9]\d?\b(?![.,]\d)"
)
_DITTO = re.compile(r"同上|ditto|(?:same )?as above|〃")


class Factor(NamedTuple):
    #: The scale. Where the words may mean either, there are two: to multiply, and to divide.
    scales: tuple[float, ...]
    unit: str = ""


class OrderRemark(NamedTuple):
    #: None where the words may mean several orders.
    order: str | None
    words: str


def is_ditto(text: str) -> bool:
    """Whether a remark only says that the one above it applies."""
    return bool(_DITTO.fullmatch(plain(text).strip(".")))


def mentions_scale(text: str) -> bool:
    return any(_factor(clause) or _SCALE_HINT.search(clause.lower()) for clause in _clauses(text))


def read_factor(text: str) -> Factor | None:
    """The one factor in a remark. None if other words in it might change what the factor means."""
    found = {_factor(clause) for clause in _clauses(text) if mentions_scale(clause)}
    return found.pop() if len(found) == 1 and not _CONDITION.search(plain(text)) else None


def _clauses(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", text).replace("。", ";")
    text = _DESIGNATOR.sub("#", text)
    # Brackets at the end hold a remark. Other brackets may be part of a formula.
    parts = re.split(r"[;\n]|[,.](?!\d)|(?<!\d),|\((?=[^()]*\)\s*(?:$|[,;]))", text)
    return [" ".join(part.split()).removesuffix(")") for part in parts]


def _factor(clause: str) -> Factor | None:
    for meaning, patterns in _SCALES.items():
        for pattern in patterns:
            if found := re.fullmatch(pattern, clause, re.IGNORECASE):
                number = float(found["number"].replace(",", "."))
                both = (number, 1 / number) if number != 1 else (1,)
                scales = {"multiply": (number,), "divide": (1 / number,), "ask": both}[meaning]
                return Factor(scales, found.groupdict().get("unit", ""))
    return None


def swaps_bytes(text: str) -> bool:
    """Whether a remark says that the low byte of a register comes first."""
    return bool(_BYTES_SWAPPED.search(plain(text)))


def read_order(text: str) -> OrderRemark | None:
    """What a remark says about the order of a 32- or 64-bit value, if anything."""
    text = plain(text)
    if swapped := _BYTES_SWAPPED.search(text):
        return OrderRemark(None, swapped[0])
    said = {
        order: found[0] for order, words in _ORDERS.items() if (found := re.search(words, text))
    }
    clear = [order for order in said if order]
    if len(clear) == 1 and not _CONDITION.search(text) and not (clear == ["ABCD"] and _doubt(text)):
        return OrderRemark(clear[0], said[clear[0]])
    if not said:
        return None
    return OrderRemark(None, text if clear else said[""])


def _doubt(text: str) -> bool:
    """Whether words such as "big-endian" stand beside words that reverse a part of the order."""
    return bool(re.search("little|swap|revers|小端|交换|互换|颠倒", text))
