"""A module that speaks ZLAN's broadcast protocol."""

from socket import inet_aton, inet_ntoa

from loopcheck.simulator.station import Station
from tests.support.responders.responder import Responder


class ZlanResponder(Responder):
    udp_port = 1092

    def __init__(self, mac: str, host: str, station: Station | None = None) -> None:
        super().__init__(mac, host, station)
        #: The search reply. Each byte of unknown meaning holds its own offset, so that a test can
        #: see if a write loses it.
        self.settings = settings = bytearray(range(170))
        settings[0:3] = b"ZL\x01"
        settings[3:15] = b"".join(map(inet_aton, (host, self.netmask, self.first_host)))
        settings[19:21] = (station.port if station else 4196).to_bytes(2)
        settings[34:40], settings[41:51] = self.mac, b"WSDEV0001\0"
        settings[23], settings[59], settings[63] = 0, 0, bool(station and not station.rtu)

    def answer(self, request: bytes) -> list[bytes]:
        if len(request) == 170 and request[:3] == b"ZL\x00":
            return [bytes(self.settings)]
        if len(request) == 170 and request[:3] == b"ZL\x02" and request[34:40] == self.mac:
            self.settings[3:] = request[3:]
            self.restart(inet_ntoa(request[3:7]), inet_ntoa(request[7:11]))
        return []
