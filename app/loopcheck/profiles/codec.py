"""Values to and from register bytes, and to and from what people type and read."""

from ipaddress import IPv4Address

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles.schema import Group, Order, Value
from loopcheck.profiles.value_types import (
    CODECS,
    NUMBERS,
    Invalid,
    UnknownCode,
    choice_key,
    offered_choices,
    parse_number,
    plain,
    reorder,
    require_within,
    shorten,
)

__all__ = [
    "NUMBERS",
    "Invalid",
    "UnknownCode",
    "choice_key",
    "offered_choices",
    "parse_number",
    "plain",
    "reorder",
    "require_within",
    "shorten",
]

ORDERS: tuple[Order, ...] = ("ABCD", "DCBA", "BADC", "CDAB")


def decode(group: Group, data: bytes, order: Order | None = None) -> Value:
    """The value in one point's registers. A bit arrives here as a word of 0 or 1."""
    if group.type in NUMBERS:
        data = reorder(data, order or group.order)
    return CODECS[group.type].decode(group, _swapped(group, data))


def encode(group: Group, value: Value, order: Order | None = None) -> bytes:
    """The registers for a value that `parse` has accepted."""
    data = _swapped(group, CODECS[group.type].encode(group, value))
    return reorder(data, order or group.order) if group.type in NUMBERS else data


def _swapped(group: Group, data: bytes) -> bytes:
    return bytes(data[at ^ 1] for at in range(len(data))) if group.swap_bytes else data


def parse(group: Group, given: Value, name: str = "") -> Value:
    """Check a typed or stored value against its group. The error starts with `name`."""
    try:
        return CODECS[group.type].parse(group, given)
    except InputError as error:
        raise InputError(f"{name or group.label}: {error}") from None


def limits(group: Group) -> tuple[float, float]:
    return NUMBERS[group.type].limits(group)


def tidy(group: Group, value: Value | None) -> Value | None:
    """A decoded value as it is stored and printed: a float32 in its shortest form."""
    is_single = group.type == "float32" and not group.is_scaled
    return shorten(value) if is_single and isinstance(value, float) else value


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
    if isinstance(value, float):
        if group.decimals is None or abs(value) >= 1e9:
            text = repr(tidy(group, value)).removesuffix(".0")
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
