"""Values to and from register bytes, and to and from what people type and read."""

import math
import re
import struct
import unicodedata
from ipaddress import IPv4Address

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles.schema import Group, Order, Value
from loopcheck.validation import suggestion

ORDERS: dict[Order, tuple[int, int, int, int]] = {
    "ABCD": (0, 1, 2, 3),
    "DCBA": (3, 2, 1, 0),
    "BADC": (1, 0, 3, 2),
    "CDAB": (2, 3, 0, 1),
}
NUMBERS = {"uint16": "H", "int16": "h", "uint32": "I", "int32": "i", "float32": "f"}
_FLOAT32_MAX = 3.4028235e38
_LIMITS = {
    "uint16": (0, 0xFFFF),
    "int16": (-0x8000, 0x7FFF),
    "uint32": (0, 0xFFFFFFFF),
    "int32": (-0x80000000, 0x7FFFFFFF),
    "float32": (-_FLOAT32_MAX, _FLOAT32_MAX),
}
_BITS = {"1": True, "true": True, "on": True, "0": False, "false": False, "off": False}
_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?", re.ASCII)


class Invalid(Exception):
    """The registers hold nothing that can be shown as a value of this point."""


class UnknownCode(int):
    """An enum's code that the profile has no name for. Only one read from a module is written."""


def reorder(data: bytes, order: Order) -> bytes:
    """Between a 32-bit value's wire order and big-endian. Each order is its own inverse."""
    return data if order == "ABCD" or len(data) != 4 else bytes(data[i] for i in ORDERS[order])


def decode(group: Group, data: bytes, order: Order | None = None) -> Value:
    """The value in one channel's registers. A bit arrives here as a word of 0 or 1."""
    if code := NUMBERS.get(group.type):
        number: float = struct.unpack(">" + code, reorder(data, order or group.order))[0]
        if not math.isfinite(number):
            raise Invalid(_("The module sent {value}, which is no number.").format(value=number))
        return number
    word = int.from_bytes(data[:2])
    match group.type:
        case "bool":
            return word != 0
        case "enum":
            return group.choices.get(word, word)
        case "ipv4":
            return str(IPv4Address(data))
        case "mac":
            return data.hex(":").upper()
        case "version":
            return f"{word}.{int.from_bytes(data[2:])}"
    return _decode_text(group, data)


def _decode_text(group: Group, data: bytes) -> str:
    if group.pattern:
        found = re.search(group.pattern, data.decode("latin-1"), re.ASCII)
        if not found:
            raise Invalid(_("The module's text is not of the expected form."))
        text = found.group(found.lastindex or 0)
    else:
        text = data.split(b"\0")[0].decode("utf-8", "replace")
    return "".join(char if char.isprintable() else "\ufffd" for char in text.strip())


def encode(group: Group, value: Value, order: Order | None = None) -> bytes:
    """The registers for a value that `parse` has accepted."""
    if code := NUMBERS.get(group.type):
        return reorder(struct.pack(">" + code, value), order or group.order)
    match group.type:
        case "bool":
            return int(bool(value)).to_bytes(2)
        case "enum" if isinstance(value, int):
            return value.to_bytes(2)
        case "enum":
            return next(code for code, name in group.choices.items() if name == value).to_bytes(2)
        case "ipv4":
            return IPv4Address(value).packed
        case "mac":
            return bytes.fromhex(str(value).replace(":", ""))
        case "version":
            return struct.pack(">HH", *map(int, str(value).split(".")))
    return str(value).encode().ljust(2 * group.size, b"\0")


def parse(group: Group, given: Value, name: str = "") -> Value:
    """Check a typed or stored value against its group. The error starts with `name`."""
    try:
        return _parse(group, given)
    except InputError as error:
        raise InputError(f"{name or group.label}: {error}") from None


def _parse(group: Group, given: Value) -> Value:
    if group.type == "text":
        if len(str(given).encode(errors="replace")) > 2 * group.size:
            raise InputError(_("At most {count} bytes of text fit.").format(count=2 * group.size))
        if not str(given).isprintable():
            raise InputError(_("Control characters are not allowed."))
        return str(given).strip()
    text = plain(str(given))
    if group.type in NUMBERS:
        return _parse_limited(group, text)
    if group.type == "bool":
        if text not in _BITS:
            raise InputError(_("{value} is neither on (1) nor off (0).").format(value=given))
        return _BITS[text]
    if group.type == "enum":
        return given if isinstance(given, UnknownCode) else _parse_choice(group, text)
    if group.type == "ipv4":
        try:
            return str(IPv4Address(text))
        except ValueError:
            raise InputError(_("{value} is not an IPv4 address.").format(value=given)) from None
    if group.type == "mac" and re.fullmatch(r"([0-9a-f]{2}[:-]?){5}[0-9a-f]{2}", text):
        return bytes.fromhex(re.sub("[:-]", "", text)).hex(":").upper()
    if group.type == "version" and re.fullmatch(r"\d{1,4}\.\d{1,4}", text):
        return text
    raise InputError(_("{value} is not of the type {type}.").format(value=given, type=group.type))


def plain(text: str) -> str:
    """Typed text in lower case, with the full-width forms of Chinese keyboards made ASCII."""
    return unicodedata.normalize("NFKC", text).replace("。", ".").replace("−", "-").strip().lower()


def parse_number(given: str) -> float:
    text = plain(given)
    if re.fullmatch("0x[0-9a-f]{1,8}", text):
        return int(text, 16)
    if not _DECIMAL.fullmatch(text) or not math.isfinite(float(text)):
        hint = " " + _("Write decimals with a point, as in 1.25.") if "," in text else ""
        raise InputError(_("“{value}” is not a number.").format(value=given[:40]) + hint)
    return float(text)


def _parse_limited(group: Group, text: str) -> float:
    number = parse_number(text)
    low, high = limits(group)
    if not low <= number <= high:
        message = _("{value} is outside {low} to {high}.")
        raise InputError(message.format(value=text, low=f"{low:.10g}", high=f"{high:.10g}"))
    if group.type == "float32":
        return shorten(number)
    if number != int(number):
        raise InputError(_("{value} is not a whole number.").format(value=text))
    return int(number)


def _parse_choice(group: Group, text: str) -> str:
    by_text = {str(code): name for code, name in group.choices.items()}
    by_text |= {choice_key(name): name for name in group.choices.values()}
    offered = offered_choices(group)
    if (name := by_text.get(choice_key(text))) not in offered:
        message = _("{value} is not one of {choices}.")
        hint = "" if name else suggestion(text, offered)
        raise InputError(message.format(value=name or text, choices=", ".join(offered)) + hint)
    return str(name)


def choice_key(name: str) -> str:
    """What a choice is known by, however it is typed."""
    return plain(name).replace(" ", "")


def offered_choices(group: Group) -> list[str]:
    return [name for name in group.choices.values() if name not in group.not_offered]


def limits(group: Group) -> tuple[float, float]:
    low, high = _LIMITS[group.type]
    return (
        low if group.min is None else max(low, group.min),
        high if group.max is None else min(high, group.max),
    )


def shorten(number: float) -> float:
    """The shortest decimal that is the same float32: 1.2, not 1.2000000476837158."""
    packed = struct.pack(">f", number)
    exact: float = struct.unpack(">f", packed)[0]
    for digits in range(6, 10):
        short = float(f"{exact:.{digits}g}")
        if abs(short) <= _FLOAT32_MAX and struct.pack(">f", short) == packed:
            return short
    return exact


def show(group: Group, value: Value | None, *, unit: bool = True) -> str:
    """A value as people read it. Live floats keep a fixed number of decimals."""
    if value is None:
        return "—"
    if group.secret:
        return "••••"
    if isinstance(value, bool):
        return bit_text(value, group.kind)
    if group.type == "enum" and isinstance(value, int):
        return _("code {code}").format(code=value)
    text = str(value)
    if isinstance(value, float) and group.type == "float32":
        if group.decimals is None or abs(value) >= 1e9:
            text = repr(shorten(value)).removesuffix(".0")
        else:
            text = f"{value:z.{group.decimals}f}"
    return f"{text} {group.unit}" if unit and group.unit else text


def bit_text(state: bool | None, kind: str | None) -> str:
    if state is None:
        return "—"
    if kind in ("pulse", "latch"):
        return _("On|flag") if state else _("Off|flag")
    if kind in ("input", "relay"):
        return _("On|contact") if state else _("Off|contact")
    return _("On") if state else _("Off")


def is_netmask(text: str) -> bool:
    """Whether an address is a mask of 8 to 30 leading ones, as a module can use."""
    host_bits = ~int(IPv4Address(text)) & 0xFFFFFFFF
    return host_bits & (host_bits + 1) == 0 and 2 <= host_bits.bit_length() <= 24
