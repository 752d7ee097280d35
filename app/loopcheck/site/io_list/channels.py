"""Channels, signal types and spares, as lists write them."""

import re
from functools import lru_cache
from typing import NamedTuple

from loopcheck.profiles.codec import plain
from loopcheck.profiles.terminal import Terminal

_LETTERS = {
    **dict.fromkeys(("ai", "ain", "ae"), Terminal.AI),
    **dict.fromkeys(("ao", "aout", "aq", "aa"), Terminal.AO),
    **dict.fromkeys(("di", "din", "de"), Terminal.DI),
    **dict.fromkeys(("do", "dout", "dq", "da"), Terminal.DO),
}
#: These are words in other languages, so they count only where they stand alone.
_GERMAN_LETTERS = ("ae", "aa", "de", "da")
_KIND = "|".join(sorted(_LETTERS, key=len, reverse=True))
_GAP = r"[\s\-–_.:#/]"
_WORD = r"(?:channel|chan|ch|kanal|point|pt|通道|#)"
_NUMBER = rf"(?:{_WORD}{_GAP}*)?(?P<number>[0-9]{{1,4}})"
_FORMS = [
    re.compile(form)
    for form in (
        rf"(?:(?P<kind>{_KIND}){_GAP}*)?{_NUMBER}(?:\.0)?",
        # 2_5_AI_0, R2-S5-AI0, 2/5/0
        rf"(?:r|rack)?\s?(?P<rack>[0-9]{{1,3}})(?:{_GAP}+|{_GAP}*(?:s|slot)\s?)(?P<slot>[0-9]{{1,3}})"
        rf"(?:{_GAP}*(?P<kind>{_KIND}){_GAP}*|{_GAP}+c?|c|(?={_WORD})){_NUMBER}",
        # RIO-01/AI3
        rf"(?P<module>[^%]{{1,60}}?)\s?[_.:/-]\s?(?P<kind>{_KIND}){_GAP}?{_NUMBER}",
    )
]
_ANALOG = re.compile("analog|模拟")
_DIGITAL = re.compile("digital|discrete|binary|binär|数字|开关量|relay|relais|继电器")
_INPUT = re.compile(r"\bin\b|input|eingang|eingabe|输入")
_OUTPUT = re.compile(r"\bout\b|output|ausgang|ausgabe|输出")
_TEMPERATURE = re.compile(r"rtd|tc|pt ?1000?|thermocouple|热电[阻偶]")
# The letters of IEC 61131 and of Siemens in English and German.
_PLC_KINDS = {
    Terminal.AI: r"%?(p?[ie]w|aiw)\s?[\d.]+",
    Terminal.AO: r"%?(p?[qa]w|aqw)\s?[\d.]+",
    Terminal.DI: r"%?[ie]x?\s?\d+(\.\d+)+",
    Terminal.DO: r"%?[qa]x?\s?\d+(\.\d+)+",
}
_SPARE = re.compile(
    r"spare|reserved?|unused|not ?used|free|frei|unbenutzt|nicht ?belegt|备用|预留|空闲?|未使?用"
)
_BESIDE_SPARE = re.compile(rf"\b({_KIND}|channel|ch|point|input|output|kanal)\b|通道|点位?|\s")


class Spot(NamedTuple):
    """What a channel's cell says. All but the number may be empty."""

    number: int
    kind: str
    rack: str
    slot: str
    module: str


@lru_cache(maxsize=4096)
def read_spot(text: str) -> Spot | None:
    for form in _FORMS:
        if len(text) < 80 and (found := form.fullmatch(plain(text))):
            parts = {key: value or "" for key, value in found.groupdict().items()}
            return Spot(
                int(parts["number"]),
                _LETTERS.get(parts["kind"], ""),
                parts.get("rack", ""),
                parts.get("slot", ""),
                text[: len(parts.get("module", ""))],
            )
    return None


@lru_cache(maxsize=4096)
def read_kind(text: str) -> str:
    """`AI`, `AO`, `DI` or `DO` from such as `DI 24VDC` or `Analog input`. Empty if unclear."""
    text = plain(text[:80])
    words = re.findall("[a-z]+", text)
    if len(words) > 1:
        words = [word for word in words if word not in _GERMAN_LETTERS]
    kinds = {_LETTERS[word] for word in words if word in _LETTERS}
    if not kinds:
        signals = [
            letter for letter, said in (("A", _ANALOG), ("D", _DIGITAL)) if said.search(text)
        ]
        ways = [letter for letter, said in (("I", _INPUT), ("O", _OUTPUT)) if said.search(text)]
        kinds = {Terminal(signal + way) for signal in signals for way in ways}
    if not kinds and _TEMPERATURE.fullmatch(text):
        return Terminal.AI
    return kinds.pop() if len(kinds) == 1 else ""


def kind_of_plc_address(text: str) -> str:
    return next((kind for kind, form in _PLC_KINDS.items() if re.fullmatch(form, plain(text))), "")


def is_plc_address(text: str) -> bool:
    return bool(kind_of_plc_address(text) or re.match(r"%[a-z]+\d|\w+:\d+:[io]\b", plain(text)))


def split_channel(channel: str) -> tuple[str, int]:
    """`AI` and 3, from `AI3`."""
    kind = channel.rstrip("0123456789")
    return kind, int(channel[len(kind) :] or 0)


def number_of(channel: str) -> int:
    _kind, number = split_channel(channel)
    return number


def says_spare(text: str) -> bool:
    """True for `SPARE`, `Spare DI 3` and `备用`, but not for `Spare pump`."""
    words = re.sub(r"[\W\d_]+", " ", plain(text[:80]))
    return bool(_SPARE.fullmatch(_BESIDE_SPARE.sub("", words)))
