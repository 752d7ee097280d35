"""PUSR's older form. A search reply is the whole configuration, with numbers low byte first."""

from ipaddress import IPv4Address

from loopcheck.broadcast.protocol import (
    Addressing,
    Configuration,
    Login,
    Reply,
    SettingProtocol,
    ip_bytes,
    ip_text,
    mac_text,
)
from loopcheck.broadcast.udp import Port
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link.kinds import LinkKind
from loopcheck.link.target import Target
from loopcheck.profiles.codec import is_netmask

_SIZE = 35
_MAC, _SETTINGS = slice(0, 6), slice(7, 35)
_IP, _PORT, _GATEWAY, _NETMASK = slice(13, 17), slice(17, 19), slice(19, 23), slice(31, 35)
_VERSION, _MODE, _TCP_SERVER = 6, 23, 3
_FACTORY_PASSWORD = "110415"


class OldPusr(SettingProtocol):
    key, title = "pusr-old", "PUSR"
    ports = (1500,)
    search = b"0123456789" * 4
    login_fields = ("password",)

    def parse(self, data: bytes, sender: IPv4Address, udp_port: int) -> Reply | None:
        if len(data) != _SIZE or not (mac := mac_text(data[_MAC])):
            return None
        ip, mask, gateway = (ip_text(data[at], reverse=True) for at in (_IP, _NETMASK, _GATEWAY))
        own = Addressing(ip, mask, gateway)
        if data[_MODE] > _TCP_SERVER or not is_netmask(own.netmask):
            return None  # only these two checks tell a reply from any other 35 bytes
        # The reply holds the stored address, which a module on DHCP does not use.
        host = own.ip if sender.is_unspecified else str(sender)
        port, is_server = int.from_bytes(data[_PORT], "little"), data[_MODE] == _TCP_SERVER
        return Reply(
            self,
            udp_port,
            mac,
            host,
            version=f"{data[_VERSION]:02X}",
            target=Target(LinkKind.RTU_OVER_TCP, host, port) if is_server and port else None,
            is_server=is_server,
            configuration=Configuration(own, data),
        )

    def encode_login(self, login: Login) -> bytes:
        password = _FACTORY_PASSWORD if login.password is None else login.password
        if len(password) != 6 or not password.isascii():
            raise InputError(_("This module's password has exactly 6 ASCII characters."))
        return password.encode()

    async def write(
        self, port: Port, mac: str, login: Login, old: Configuration, new: Addressing
    ) -> None:
        data = bytearray(old.data)
        for at, address in ((_IP, new.ip), (_GATEWAY, new.gateway), (_NETMASK, new.netmask)):
            data[at] = ip_bytes(address, reverse=True)
        port.send(bytes(data[_MAC]) + self.encode_login(login) + data[_SETTINGS])
