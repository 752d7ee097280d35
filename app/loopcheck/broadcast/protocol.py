"""What every broadcast protocol offers, and the records that they share."""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from ipaddress import IPv4Address

from loopcheck.broadcast.udp import Port
from loopcheck.errors import ModuleError
from loopcheck.i18n import _
from loopcheck.link.target import Target

#: A search or a read is sent up to this many times if no answer comes. A change is sent once.
TRIES = 3
ANSWER_S = 1.0


@dataclass(frozen=True)
class Addressing:
    ip: str
    netmask: str
    gateway: str
    #: None if the protocol does not tell.
    dhcp: bool | None = None


@dataclass(frozen=True)
class Login:
    """A user name and password. None stands for the factory's value."""

    user: str | None = None
    password: str | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Configuration:
    """A module's whole configuration as it was read, and the addresses found in it."""

    addressing: Addressing
    data: bytes = field(repr=False)  # it may hold a password


@dataclass(frozen=True)
class Reply:
    """A module's answer to a search. A field that the answer does not give is None."""

    protocol: "Protocol"
    udp_port: int
    mac: str
    host: str
    name: str | None = None
    model: str | None = None
    version: str | None = None
    #: Where the module serves Modbus.
    target: Target | None = None
    #: False if the module is set to dial out, or to use UDP.
    is_server: bool | None = None
    configuration: Configuration | None = None


class Protocol(ABC):
    #: `key` is the protocol's name in JSON, and `title` is its name for users.
    key: str
    title: str
    ports: tuple[int, ...]
    search: bytes

    @abstractmethod
    def parse(self, data: bytes, sender: IPv4Address, udp_port: int) -> Reply | None:
        """Parse a datagram. None if it is not a complete reply to this protocol's search."""

    async def replies_from(self, port: Port, mac: str) -> AsyncIterator[Reply]:
        """Search once, and give the replies of one module."""
        port.send(self.search)
        async for data, sender in port.receive(ANSWER_S):
            if (reply := self.parse(data, sender, port.number)) and reply.mac == mac:
                yield reply


class SettingProtocol(Protocol):
    """A protocol that can also give a module its address."""

    #: The fields of a Login that this protocol sends.
    login_fields: tuple[str, ...] = ()

    def encode_login(self, login: Login) -> bytes:
        """The login as it is sent. For a bad login, raises an InputError that does not quote it."""
        return b""

    async def read(self, port: Port, mac: str, login: Login) -> Configuration:
        """The configuration of the module with this MAC. By default, from its search reply."""
        for _try in range(TRIES):
            async for reply in self.replies_from(port, mac):
                if reply.configuration:
                    return reply.configuration
        raise ModuleError(_("{mac} no longer answers.").format(mac=mac))

    @abstractmethod
    async def write(
        self, port: Port, mac: str, login: Login, old: Configuration, new: Addressing
    ) -> None:
        """Send `old` with the new addresses in it, once."""


def mac_text(data: bytes) -> str | None:
    """A MAC address as text. None for zeros and for a group address, which no module has."""
    return data.hex(":").upper() if any(data) and not data[0] & 1 else None


def mac_bytes(mac: str) -> bytes:
    return bytes.fromhex(mac.replace(":", ""))


def name_text(data: bytes) -> str | None:
    text = data.split(b"\0")[0].decode("utf-8", "replace").strip()
    return "".join(char if char.isprintable() else "\ufffd" for char in text) or None


def ip_text(data: bytes, *, reverse: bool = False) -> str:
    return str(IPv4Address(data[::-1] if reverse else data))


def ip_bytes(text: str, *, reverse: bool = False) -> bytes:
    data = IPv4Address(text).packed
    return data[::-1] if reverse else data
