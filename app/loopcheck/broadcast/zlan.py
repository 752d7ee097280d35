"""ZLAN, in Waveshare's Ethernet relays and gateways. A search reply is the whole configuration."""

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
    name_text,
)
from loopcheck.broadcast.udp import Port
from loopcheck.link.kinds import LinkKind
from loopcheck.link.target import Target

_SIZE = 170
_IP, _NETMASK, _GATEWAY = slice(3, 7), slice(7, 11), slice(11, 15)
_PORT, _MAC, _NAME = slice(19, 21), slice(34, 40), slice(41, 51)
_COMMAND, _MODE, _DHCP, _MODBUS_TCP = 2, 23, 59, 63


class Zlan(SettingProtocol):
    key, title = "zlan", "ZLAN"
    ports = (1092,)
    search = b"ZL\x00".ljust(_SIZE, b"\0")

    def parse(self, data: bytes, sender: IPv4Address, udp_port: int) -> Reply | None:
        if len(data) != _SIZE or data[:3] != b"ZL\x01" or not (mac := mac_text(data[_MAC])):
            return None
        host, port, is_server = ip_text(data[_IP]), int.from_bytes(data[_PORT]), data[_MODE] == 0
        target = Target(LinkKind.over_tcp(rtu=data[_MODBUS_TCP] != 1), host, port)
        own = Addressing(host, ip_text(data[_NETMASK]), ip_text(data[_GATEWAY]), data[_DHCP] != 0)
        return Reply(
            self,
            udp_port,
            mac,
            host,
            name=name_text(data[_NAME]),
            target=target if is_server and port else None,
            is_server=is_server,
            configuration=Configuration(own, data),
        )

    async def write(
        self, port: Port, mac: str, login: Login, old: Configuration, new: Addressing
    ) -> None:
        packet = bytearray(old.data)
        packet[_COMMAND], packet[_DHCP] = 2, 0
        packet[_IP], packet[_NETMASK] = ip_bytes(new.ip), ip_bytes(new.netmask)
        packet[_GATEWAY] = ip_bytes(new.gateway)
        port.send(bytes(packet))  # no answer comes; the module restarts
