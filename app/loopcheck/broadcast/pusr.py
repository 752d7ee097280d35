"""PUSR (USR IOT), in USR-TCP232 gateways and the products built on them."""

from ipaddress import IPv4Address

from loopcheck.broadcast.protocol import (
    ANSWER_S,
    TRIES,
    Addressing,
    Configuration,
    Login,
    Reply,
    SettingProtocol,
    ip_bytes,
    ip_text,
    mac_bytes,
    mac_text,
    name_text,
)
from loopcheck.broadcast.udp import Port
from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import _

_SEARCH, _RESTART, _READ, _SAVE, _WRITE = 1, 2, 3, 4, 5
_DONE, _WRONG_LOGIN = 0x4B, (0x45, 0x50)
_FACTORY_LOGIN = "admin"
# The reply to a search.
_REPLY_SIZE, _REPLY_HEAD = 36, b"\xff\x24\x01"
_REPLY_IP, _REPLY_MAC = slice(5, 9), slice(9, 15)
_REPLY_VERSION, _REPLY_NAME = slice(15, 19), slice(19, 35)
# The basic block. Its addresses have their bytes reversed.
_BLOCK_SIZE = 67
_FLAGS, _STATIC = 3, 0x80
_IP, _GATEWAY, _NETMASK, _MAC = slice(9, 13), slice(13, 17), slice(17, 21), slice(53, 59)


def request(command: int, data: bytes = b"") -> bytes:
    body = bytes([1 + len(data), command]) + data
    return b"\xff" + body + bytes([sum(body) & 0xFF])


def parse_block(data: bytes, mac: str) -> Configuration | None:
    """Parse the basic block at the start of a read's answer. None if it is not this module's."""
    if len(data) < _BLOCK_SIZE or data[_MAC] != mac_bytes(mac):
        return None
    ip, netmask, gateway = (ip_text(data[at], reverse=True) for at in (_IP, _NETMASK, _GATEWAY))
    own = Addressing(ip, netmask, gateway, dhcp=not data[_FLAGS] & _STATIC)
    return Configuration(own, data[:_BLOCK_SIZE])


def _has_checksum(reply: bytes) -> bool:
    """Whether a reply ends in either of the two checksums that are in use."""
    return sum(reply) & 0xFF == 0 or sum(reply[1:-1]) & 0xFF == reply[-1]


def _is_done(data: bytes, command: int) -> bool:
    """Whether this is the answer that a command was carried out. Raises if it was refused."""
    if len(data) != 4 or data[:3] != bytes([0xFF, 1, command]):
        return False
    if data[3] in _WRONG_LOGIN:
        raise ModuleError(_("The module refused the user name or password."))
    return data[3] == _DONE


class Pusr(SettingProtocol):
    key, title = "pusr", "PUSR"
    ports = (1500, 1901)
    search = request(_SEARCH)
    login_fields = ("user", "password")

    def parse(self, data: bytes, sender: IPv4Address, udp_port: int) -> Reply | None:
        if len(data) != _REPLY_SIZE or not data.startswith(_REPLY_HEAD):
            return None
        if not _has_checksum(data) or not (mac := mac_text(data[_REPLY_MAC])):
            return None
        name, version = name_text(data[_REPLY_NAME]), data[_REPLY_VERSION].hex().upper()
        return Reply(self, udp_port, mac, ip_text(data[_REPLY_IP]), name=name, version=version)

    def encode_login(self, login: Login) -> bytes:
        parts = [_FACTORY_LOGIN if part is None else part for part in (login.user, login.password)]
        if not all(len(part) <= 6 and part.isascii() for part in parts):
            raise InputError(_("The user name and password have at most 6 ASCII characters each."))
        return b"".join(part.encode().ljust(6, b"\0") for part in parts)

    async def read(self, port: Port, mac: str, login: Login) -> Configuration:
        for _try in range(TRIES):
            port.send(request(_READ, mac_bytes(mac) + self.encode_login(login)))
            async for data, _sender in port.receive(ANSWER_S):
                if not _is_done(data, _READ) and (block := parse_block(data, mac)):
                    return block
        message = _("{mac} sent no settings with its own MAC address in them.")
        raise ModuleError(message.format(mac=mac))

    async def write(
        self, port: Port, mac: str, login: Login, old: Configuration, new: Addressing
    ) -> None:
        block = bytearray(old.data)
        block[_FLAGS] |= _STATIC
        for at, address in ((_IP, new.ip), (_GATEWAY, new.gateway), (_NETMASK, new.netmask)):
            block[at] = ip_bytes(address, reverse=True)
        who = mac_bytes(mac) + self.encode_login(login)
        # Go on even if no answer comes. If only the answer was lost and the module is not
        # restarted now, it would change its address unexpectedly at the next power-up.
        for command, data in ((_WRITE, bytes(block)), (_SAVE, b""), (_RESTART, b"")):
            port.send(request(command, who + data))
            async for answer, _sender in port.receive(ANSWER_S):
                if _is_done(answer, command):
                    break
