"""One codec for each type of value: from and to register bytes, and from what people type."""

import math
import re
import struct
import unicodedata
from ipaddress import IPv4Address

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles.schema import Group, Order, Type, Value
from loopcheck.validation import suggestion

FLOAT32_MAX = 3.4028235e38
_BITS = {"1": True, "true": True, "on": True, "0": False, "false": False, "off": False}
_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?", re.ASCII)


class Invalid(Exception):
    """The registers hold nothing that can be shown as a value of this point."""


class UnknownCode(int):
    """An enum's code that has no name in the profile. It is written only if a module gave it."""


def reorder(data: bytes, order: Order) -> bytes:
    """Convert between a value's wire order and big-endian. The same call works both ways."""
    if order == "ABCD" or len(data) < 4:
        return data
    words = [data[at : at + 2] for at in range(0, len(data), 2)]
    if order in ("CDAB", "DCBA"):
        words.reverse()
    if order in ("BADC", "DCBA"):
        words = [word[::-1] for word in words]
    return b"".join(words)


def plain(text: str) -> str:
    """Typed text in lower case, with the full-width forms of Chinese keyboards made ASCII."""
    return unicodedata.normalize("NFKC", text).replace("。", ".").replace("−", "-").strip().lower()


def parse_number(given: str) -> float:
    text = plain(given)
    if re.fullmatch("0x[0-9a-f]{1,16}", text):
        return int(text, 16)
    if re.fullmatch("[+-]?[0-9]{16,20}", text):  # more digits than a float holds
        return int(text)
    if not _DECIMAL.fullmatch(text) or not math.isfinite(float(text)):
        hint = " " + _("Write decimals with a point, as in 1.25.") if "," in text else ""
        raise InputError(_("“{value}” is not a number.").format(value=given[:40]) + hint)
    return float(text)


def require_within(number: float, low: float, high: float, unit: str = "") -> None:
    if not low <= number <= high:
        ends = {"low": f"{low:.10g}", "high": f"{high:.10g} {unit}".strip()}
        raise InputError(
            _("{value} is outside {low} to {high}.").format(value=f"{number:.10g}", **ends)
        )


def shorten(number: float) -> float:
    """The shortest decimal that is the same float32: 1.2, not 1.2000000476837158."""
    packed = struct.pack(">f", number)
    exact: float = struct.unpack(">f", packed)[0]
    for digits in range(6, 10):
        short = float(f"{exact:.{digits}g}")
        if abs(short) <= FLOAT32_MAX and struct.pack(">f", short) == packed:
            return short
    return exact


def choice_key(name: str) -> str:
    """The key for comparing the names of choices, whatever their case and spaces."""
    return plain(name).replace(" ", "")


def offered_choices(group: Group) -> list[str]:
    return [name for name in group.choices.values() if name not in group.not_offered]


class Codec:
    """Converts one type of value.

    It works on big-endian bytes that belong to one point only. A bit is a word of 0 or 1.
    """

    def decode(self, group: Group, data: bytes) -> Value:
        raise NotImplementedError

    def encode(self, group: Group, value: Value) -> bytes:
        """The bytes for a value that `parse` has accepted."""
        raise NotImplementedError

    def parse(self, group: Group, given: Value) -> Value:
        raise NotImplementedError


class Number(Codec):
    def __init__(self, letter: str, low: float, high: float) -> None:
        #: The type's format letter for `struct`.
        self.letter = letter
        self._low, self._high = low, high

    def unpack(self, data: bytes) -> float:
        number: float = struct.unpack(">" + self.letter, data)[0]
        return number

    def pack(self, counts: float) -> bytes:
        return struct.pack(">" + self.letter, counts)

    def decode(self, group: Group, data: bytes) -> Value:
        counts = self.unpack(data)
        if not math.isfinite(counts):
            raise Invalid(_("The module sent {value}, which is no number.").format(value=counts))
        if group.no_data and self._means_no_data(group, counts, data):
            raise Invalid(_("The module sent {code}, its code for no data.").format(code=counts))
        return self._scaled(group, counts)

    def _means_no_data(self, group: Group, counts: float, data: bytes) -> bool:
        # Manuals give the code of a signed value either way: -32768 or 0x8000.
        other = shorten(counts) if self.letter == "f" else int.from_bytes(data)
        return counts in group.no_data or other in group.no_data

    def _scaled(self, group: Group, counts: float) -> float:
        if not group.is_scaled:
            return counts
        exact = shorten(counts) if self.letter == "f" else counts
        return float(f"{exact * group.scale + group.scale_offset:.14g}")

    def _counts(self, group: Group, number: float) -> float:
        counts = (number - group.scale_offset) / group.scale if group.is_scaled else number
        if self.letter in ("f", "d"):
            return min(max(counts, self._low), self._high) if math.isfinite(counts) else counts
        return round(counts)

    def encode(self, group: Group, value: Value) -> bytes:
        assert not isinstance(value, str)
        return self.pack(self._counts(group, value))

    def limits(self, group: Group) -> tuple[float, float]:
        top = self._high if group.bit is None else (1 << group.bits) - 1
        low, high = sorted(self._scaled(group, end) for end in (self._low, top))
        return (
            low if group.min is None else max(low, group.min),
            high if group.max is None else min(high, group.max),
        )

    def parse(self, group: Group, given: Value) -> Value:
        """Gives the nearest value that the registers can hold, as they will read back."""
        number = parse_number(str(given))
        require_within(number, *self.limits(group))
        counts = self._counts(group, number)
        if counts != number and not group.is_scaled:
            raise InputError(_("{value} is not a whole number.").format(value=plain(str(given))))
        return self._scaled(group, shorten(counts) if self.letter == "f" else counts)


class LowByte(Number):
    """A signed byte in a register. Only some devices extend its sign to the high byte."""

    def __init__(self) -> None:
        super().__init__("", -128, 127)

    def unpack(self, data: bytes) -> float:
        return int.from_bytes(data[1:], signed=True)

    def pack(self, counts: float) -> bytes:
        return struct.pack(">h", counts)


class HalfFloat(Number):
    def __init__(self) -> None:
        super().__init__("e", -65504, 65504)

    def _counts(self, group: Group, number: float) -> float:
        counts = (number - group.scale_offset) / group.scale
        return min(max(counts, self._low), self._high) if math.isfinite(counts) else counts

    def parse(self, group: Group, given: Value) -> Value:
        number = parse_number(str(given))
        require_within(number, *self.limits(group))
        return self._scaled(group, self.unpack(self.encode(group, number)))


class Bcd(Number):
    def __init__(self, digits: int) -> None:
        super().__init__("", 0, 10**digits - 1)
        self._digits = digits

    def unpack(self, data: bytes) -> float:
        if not data.hex().isdigit():
            message = _("The module sent {value}, which is no number.")
            raise Invalid(message.format(value=f"0x{data.hex().upper()}"))
        return int(data.hex())

    def pack(self, counts: float) -> bytes:
        return bytes.fromhex(f"{counts:0{self._digits}}")


class Flag(Codec):
    def decode(self, group: Group, data: bytes) -> Value:
        word = int.from_bytes(data)
        if group.on_value is not None and word not in (group.on_value, group.off_value):
            raise Invalid(_("The module sent the unknown code {code}.").format(code=word))
        return word != group.off_value

    def encode(self, group: Group, value: Value) -> bytes:
        on = 1 if group.on_value is None else group.on_value
        return (on if value else group.off_value).to_bytes(2)

    def parse(self, group: Group, given: Value) -> Value:
        if (state := _BITS.get(plain(str(given)))) is None:
            raise InputError(_("{value} is neither on (1) nor off (0).").format(value=given))
        return state


class Choice(Codec):
    def decode(self, group: Group, data: bytes) -> Value:
        return group.choices.get(code := int.from_bytes(data), code)

    def encode(self, group: Group, value: Value) -> bytes:
        if isinstance(value, int):
            return value.to_bytes(2)
        return next(code for code, name in group.choices.items() if name == value).to_bytes(2)

    def parse(self, group: Group, given: Value) -> Value:
        if isinstance(given, UnknownCode):
            return given
        text, offered = plain(str(given)), offered_choices(group)
        by_text = {str(code): name for code, name in group.choices.items()}
        by_text |= {choice_key(name): name for name in group.choices.values()}
        if (name := by_text.get(choice_key(text))) not in offered:
            message = _("{value} is not one of {choices}.")
            hint = "" if name else suggestion(text, offered)
            raise InputError(message.format(value=name or text, choices=", ".join(offered)) + hint)
        return str(name)


class Text(Codec):
    def decode(self, group: Group, data: bytes) -> Value:
        if group.pattern:
            found = re.search(group.pattern, data.decode("latin-1"), re.ASCII)
            if not found:
                raise Invalid(_("The module's text is not of the expected form."))
            text = found.group(found.lastindex or 0)
        else:
            text = data.split(b"\0")[0].decode("utf-8", "replace")
        return "".join(char if char.isprintable() else "\ufffd" for char in text.strip())

    def encode(self, group: Group, value: Value) -> bytes:
        return str(value).encode().ljust(2 * group.size, b"\0")

    def parse(self, group: Group, given: Value) -> Value:
        if len(str(given).encode(errors="replace")) > 2 * group.size:
            raise InputError(_("At most {count} bytes of text fit.").format(count=2 * group.size))
        if not str(given).isprintable():
            raise InputError(_("Control characters are not allowed."))
        return str(given).strip()


class Ipv4(Codec):
    def decode(self, group: Group, data: bytes) -> Value:
        return str(IPv4Address(data))

    def encode(self, group: Group, value: Value) -> bytes:
        return IPv4Address(value).packed

    def parse(self, group: Group, given: Value) -> Value:
        try:
            return str(IPv4Address(plain(str(given))))
        except ValueError:
            raise InputError(_("{value} is not an IPv4 address.").format(value=given)) from None


class Mac(Codec):
    def decode(self, group: Group, data: bytes) -> Value:
        return data.hex(":").upper()

    def encode(self, group: Group, value: Value) -> bytes:
        return bytes.fromhex(str(value).replace(":", ""))

    def parse(self, group: Group, given: Value) -> Value:
        text = _matching(r"([0-9a-f]{2}[:-]?){5}[0-9a-f]{2}", group, given)
        return bytes.fromhex(re.sub("[:-]", "", text)).hex(":").upper()


class Version(Codec):
    """Numbers with dots between them."""

    def __init__(self, layout: str, pattern: str) -> None:
        self._layout, self._pattern = layout, pattern

    def decode(self, group: Group, data: bytes) -> Value:
        return ".".join(map(str, struct.unpack(self._layout, data)))

    def encode(self, group: Group, value: Value) -> bytes:
        return struct.pack(self._layout, *map(int, str(value).split(".")))

    def parse(self, group: Group, given: Value) -> Value:
        return _matching(self._pattern, group, given)


def _matching(pattern: str, group: Group, given: Value) -> str:
    if not re.fullmatch(pattern, text := plain(str(given)), re.ASCII):
        message = _("{value} is not of the type {type}.")
        raise InputError(message.format(value=given, type=group.type))
    return text


NUMBERS: dict[Type, Number] = {
    "uint16": Number("H", 0, 2**16 - 1),
    "int16": Number("h", -(2**15), 2**15 - 1),
    "int8": LowByte(),
    "uint32": Number("I", 0, 2**32 - 1),
    "int32": Number("i", -(2**31), 2**31 - 1),
    "uint64": Number("Q", 0, 2**64 - 1),
    "int64": Number("q", -(2**63), 2**63 - 1),
    "float16": HalfFloat(),
    "float32": Number("f", -FLOAT32_MAX, FLOAT32_MAX),
    "float64": Number("d", -1.7e308, 1.7e308),
    "bcd16": Bcd(4),
    "bcd32": Bcd(8),
}
CODECS: dict[Type, Codec] = {
    **NUMBERS,
    "bool": Flag(),
    "enum": Choice(),
    "text": Text(),
    "ipv4": Ipv4(),
    "mac": Mac(),
    "version": Version(">HH", r"\d{1,4}\.\d{1,4}"),
    "version_bytes": Version(">BBBB", r"(1?\d?\d\.){3}1?\d?\d"),
}
