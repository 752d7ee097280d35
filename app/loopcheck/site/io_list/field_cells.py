"""Signals, contacts, limit switches and tolerances, as lists write them."""

import re

from loopcheck.profiles.codec import plain
from loopcheck.profiles.signals import directed_range_named
from loopcheck.sheets.roles import heading_key
from loopcheck.site.io_list.ranges import is_signal
from loopcheck.site.tags import MAX_TOLERANCE

_RANGE_AMONG_WORDS = re.compile(
    r"(?<![\d.,])(?:±|\d\d? ?(?:ma|v)? ?(?:[-–~]|\.\.+|to)) ?\d\d? ?(?:ma|v)(?=dc|[^a-z]|$)"
)
_SIGNAL_WORDS = re.compile(
    r"\d ?(m?v|ma)(dc|ac)?(?![a-z])|[ad]c ?\d+ ?v|\b(dry|wet|volt.?free|potential.?free|contact"
    r"|pulses?|namur|pnp|npn|sink(ing)?|sourc(e|ing)|relay|hart|rtd|tc|thermocouple|pt ?1000?"
    r"|analog(ue)?|digital|discrete|poten[tz]ialfrei\w*|kontakt|impulse?|puls|relais)\b"
    r"|[干湿]接点|触点|[无有]源|脉冲|继电器|热电[阻偶]|开关量|模拟量|数字量"
)
#: By field: a pattern for the `heading_key` of the cells that mean each choice.
_CHOICES = {
    "contact": {
        "NO": "no|nocontact|(no)?normallyopen(no)?|(no)?(常开|动合)([触接]点)?(no)?"
        "|(no)?schliesser(no)?",
        "NC": "nc|nccontact|(nc)?normallyclosed(nc)?|(nc)?(常闭|动断)([触接]点)?(nc)?"
        "|(nc)?oeffner(nc)?",
    },
    "position": {
        "open": "open(ed)?|全?开(到位|位)?|auf|offen|geoeffnet",
        "closed": "closed?|shut|全?关(到位|位)?|zu|geschlossen",
    },
}
_PERCENT = re.compile(
    r"(?:±|\+/?-|≤|<)? ?(?P<number>\d*[.,]?\d+) ?(?P<sign>%|级)?"
    r" ?(?:(?:of )?(?:span|range|full scale)|f\.?s\.?|v\. ?e\.?|满?量程)?"
)
#: A bare number this small may be a fraction: an XLS file gives 1% as 0.01.
_LARGEST_FRACTION = 0.05


def signal_range(text: str) -> str:
    """`4-20mA` for a text that is only a range, such as `4~20 mA`. Empty for any other text."""
    found, is_reversed = directed_range_named(plain(text))
    if not found or not found.ends:
        return ""
    low, high = found.ends
    if is_reversed:
        return f"{high:g}-{low:g}{found.unit}"
    return f"±{high:g}{found.unit}" if low == -high else f"{low:g}-{high:g}{found.unit}"


def standard_signal(text: str) -> str:
    """Like `signal_range`, but only for such ranges as 4-20 mA and 0-10 V, in either direction."""
    found, _is_reversed = directed_range_named(plain(text))
    is_standard = found and found.ends and is_signal(*found.ends, found.unit)
    return signal_range(text) if is_standard else ""


def standard_signals_in(text: str) -> set[str]:
    """The standard signals among other words, as in `AI 4-20mA 2-wire`."""
    return set(map(standard_signal, _RANGE_AMONG_WORDS.findall(plain(text)))) - {""}


def looks_like_signal(text: str) -> bool:
    return bool(_SIGNAL_WORDS.search(plain(text)))


def read_choice(field: str, text: str) -> str:
    """The choice of a field that a cell means, or nothing."""
    key = heading_key(text)
    return next((choice for choice, said in _CHOICES[field].items() if re.fullmatch(said, key)), "")


def read_percent(text: str, heading: str) -> float | None:
    """A percentage of the span, from such as `±0.5 % FS`. None if the cell is anything else."""
    found = _PERCENT.fullmatch(plain(text))
    if not found:
        return None
    number = float(found["number"].replace(",", "."))
    is_bare = not found["sign"] and "%" not in plain(heading)
    if is_bare and number <= _LARGEST_FRACTION:
        return None
    return number if 0 < number <= MAX_TOLERANCE else None
