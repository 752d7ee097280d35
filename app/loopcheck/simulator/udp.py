"""A simulated module's UDP port."""

import asyncio
from functools import partial

from loopcheck.link.udp_port import Address, PeerTransport, UdpPort
from loopcheck.simulator.wire import Served, Wire

HEARTBEAT_S = 1.0
_HEARTBEAT = b"\xff"
#: Beyond so many peers, the oldest is forgotten.
_MAX_PEERS = 64


class UdpServer:
    """Answers each datagram at the address and port that it came from."""

    def __init__(self, station: Served, host: str, port: int) -> None:
        self._station = station
        self._wires: dict[Address, Wire] = {}
        self.port = UdpPort(host, port, self._received)

    def close(self) -> None:
        self.port.close()

    async def keep_calling(self, server: Address) -> None:
        """Send heartbeats, by which a listener learns of a UDP client."""
        while True:
            if not self._station.unplugged:
                self.port.send(_HEARTBEAT, server)
            await asyncio.sleep(HEARTBEAT_S)

    def _received(self, data: bytes, sender: Address) -> None:
        if not (wire := self._wires.get(sender)):
            if len(self._wires) >= _MAX_PEERS:
                next(iter(self._wires.values())).close()
            wire = self._wires[sender] = Wire(self._station)
            wire.connection_made(PeerTransport(self.port, sender, partial(self._wires.pop, sender)))
        wire.data_received(data)
