"""Modules that speak PUSR's broadcast protocol, and its older form."""

from socket import inet_aton, inet_ntoa

from loopcheck.simulator.station import Station
from tests.support.responders.responder import Responder


class PusrResponder(Responder):
    def __init__(
        self, mac: str, host: str, station: Station | None = None, udp_port: int = 1500
    ) -> None:
        super().__init__(mac, host, station)
        self.udp_port, self.answers_own_port = udp_port, udp_port == 1901
        #: The basic block. Each byte of unknown meaning holds its own offset, so that a test can
        #: see if a write loses it.
        self.settings = block = bytearray(range(67))
        block[3] |= 0x80
        block[9:21] = b"".join(inet_aton(a)[::-1] for a in (host, self.first_host, self.netmask))
        block[21:35], block[37:49], block[53:59] = b"USR-TCP232-T2\0", b"admin\0" * 2, self.mac

    def answer(self, request: bytes) -> list[bytes]:
        if len(request) < 4 or request[0] != 0xFF or request[1] != len(request) - 3:
            return []
        if sum(request[1:-1]) & 0xFF != request[-1]:
            return []
        command, data = request[2], request[3:-1]
        if command == 1:
            reply = b"\xff\x24\x01\x00\x4b" + inet_aton(self.host) + self.mac + b"\xdd\x07\x01\x00"
            reply += self.settings[21:35] + bytes(2)
            return [reply + bytes([-sum(reply) & 0xFF])]
        if data[:6] != self.mac:
            return []
        if data[6:18] != self.settings[37:49]:
            return [bytes([0xFF, 1, command, 0x45])]
        if command == 3:
            return [bytes(self.settings) + bytes(63)]  # a port block follows
        if command == 5 and len(data) == 18 + 67:
            self.settings[:] = data[18:]
        elif command == 2:
            host, netmask = (inet_ntoa(self.settings[at : at + 4][::-1]) for at in (9, 17))
            self.restart(host if self.settings[3] & 0x80 else self.host, netmask)
        elif command != 4:
            return []
        return [bytes([0xFF, 1, command, 0x4B])]


class OldPusrResponder(Responder):
    udp_port = 1500

    def __init__(self, mac: str, host: str, station: Station | None = None) -> None:
        super().__init__(mac, host, station)
        self.password = b"110415"
        #: The search reply, which describes a TCP server at 115200 baud.
        self.settings = bytearray(self.mac + b"\xb1" + bytes(6) + inet_aton(host)[::-1])
        self.settings += (station.port if station else 20108).to_bytes(2, "little")
        self.settings += inet_aton(self.first_host)[::-1] + bytes.fromhex("03 00C201 03 000180")
        self.settings += inet_aton(self.netmask)[::-1]

    def answer(self, request: bytes) -> list[bytes]:
        if request == b"0123456789" * 4:
            return [bytes(self.settings)]
        if len(request) == 40 and request[:12] == self.mac + self.password:
            self.settings[7:] = request[12:]
            self.restart(*(inet_ntoa(self.settings[at : at + 4][::-1]) for at in (13, 31)))
        return []
