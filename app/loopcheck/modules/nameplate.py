"""What a device says of itself through function 43. It is shown, and never decides a model."""

from typing import NamedTuple

_VENDOR, _PRODUCT = 0, 1
#: Before the objects: read code, conformity level, "more follows", next object, and their number.
_HEAD_BYTES = 5
_LONGEST_TEXT = 80


class Nameplate(NamedTuple):
    vendor: str | None = None
    product: str | None = None

    def __str__(self) -> str:
        return " ".join(filter(None, self))


def read_nameplate(data: bytes) -> Nameplate:
    """The vendor and product code in a reply's data. An object that is cut short is left out."""
    texts: dict[int, str] = {}
    rest = data[_HEAD_BYTES:]
    while len(rest) >= 2:
        number, length, rest = rest[0], rest[1], rest[2:]
        if length > len(rest):
            break
        texts[number], rest = _as_text(rest[:length]), rest[length:]
    return Nameplate(texts.get(_VENDOR) or None, texts.get(_PRODUCT) or None)


def _as_text(data: bytes) -> str:
    text = data.split(b"\0")[0].decode("utf-8", "replace").strip()[:_LONGEST_TEXT]
    return "".join(char if char.isprintable() else "\ufffd" for char in text)
