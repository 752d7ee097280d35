"""How to reach a module, and the text form that users and site files give it in."""

import ipaddress
import re
import unicodedata
from dataclasses import dataclass
from urllib.parse import parse_qsl

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link.kinds import LinkKind

MODBUS_PORT = 502
LISTEN_PORT = 8008
_HOST_NAME = re.compile(r"(?!-)[\w-]{1,63}(\.[\w-]{1,63})*\.?", re.ASCII)


@dataclass(frozen=True)
class Target:
    kind: LinkKind
    #: A host, the address to listen on (empty for all), or a serial device.
    host: str
    port: int = 0
    baud: int = 9600
    parity: str = "N"
    stop_bits: int = 1

    def __str__(self) -> str:
        if self.kind is LinkKind.TCP:
            return self.address
        return f"{self.kind.scheme}://{self.address}"

    @property
    def address(self) -> str:
        """The text form without its scheme."""
        if self.kind.is_serial:
            stop = "" if self.stop_bits == 1 else f"&stop={self.stop_bits}"
            return f"{self.host}?baud={self.baud}&parity={self.parity}{stop}"
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_rtu(self) -> bool:
        return self.kind.is_rtu

    @property
    def dials_in(self) -> bool:
        return self.kind.dials_in


def parse_target(given: str) -> Target:
    scheme, _separator, address = given.strip().rpartition("://")
    kind = LinkKind.of_scheme(scheme)
    if kind is None:
        message = _(
            "{target} is not an address: use HOST[:PORT], listen://, rtu+listen://, rtu+tcp://, "
            "udp://, rtu+udp:// or rtu://."
        )
        raise InputError(message.format(target=given))
    if kind.is_serial:
        return _parse_serial(address)
    if kind.dials_in:
        return Target(kind, *parse_address(address, LISTEN_PORT, host_optional=True))
    return Target(kind, *parse_address(address, MODBUS_PORT))


def parse_address(given: str, default_port: int, *, host_optional: bool = False) -> tuple[str, int]:
    # Chinese keyboards type full-width colons and stops.
    text = unicodedata.normalize("NFKC", given).replace("。", ".").strip().lower().rstrip("/")
    if bracketed := re.fullmatch(r"\[(.*)\](?::(.*))?", text):
        host, port = bracketed.groups()
    elif text.count(":") == 1:
        host, port = text.split(":")
    else:
        host, port = text, None
    if not host and not host_optional:
        raise InputError(_("The address is missing."))
    if host and not is_host(host):
        raise InputError(_("“{host}” is neither an IP address nor a host name.").format(host=host))
    if port is not None and not (re.fullmatch("[0-9]{1,5}", port) and 0 < int(port) < 65536):
        raise InputError(_("“{port}” is not a port from 1 to 65535.").format(port=port))
    return host, default_port if port is None else int(port)


def is_host(text: str) -> bool:
    try:
        ipaddress.ip_address(text)
    except ValueError:
        # A resolver would read 192.168.1 or 010.0.0.1 as some other address.
        last_label = text.rstrip(".").split(".")[-1]
        numeric = re.fullmatch(r"\d+|0x[0-9a-f]*", last_label)
        return len(text) <= 253 and not numeric and bool(_HOST_NAME.fullmatch(text))
    return bool(re.fullmatch(r"[^%]+(%[\w-]{1,15})?", text, re.ASCII))  # an IPv6 zone is free text


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _parse_serial(text: str) -> Target:
    device, _separator, query = text.partition("?")
    given = {key.lower(): value.upper() for key, value in parse_qsl(query, keep_blank_values=True)}
    baud, parity, stop = given.pop("baud", "9600"), given.pop("parity", "N"), given.pop("stop", "1")
    valid = (
        re.fullmatch("[1-9][0-9]{1,6}", baud) and parity in ("N", "E", "O") and stop in ("1", "2")
    )
    if given or not device or not device.isprintable() or not valid:
        message = _("A serial target reads rtu://DEVICE?baud=9600&parity=N, with parity N, E or O.")
        raise InputError(message)
    return Target(LinkKind.SERIAL, device, baud=int(baud), parity=parity, stop_bits=int(stop))
