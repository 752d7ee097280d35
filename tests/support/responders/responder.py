"""The part of a simulated module that answers its maker's broadcasts."""

import asyncio
import socket
from abc import ABC, abstractmethod
from contextlib import suppress
from ipaddress import IPv4Address, IPv4Network

from loopcheck.simulator.station import Station


class Responder(asyncio.DatagramProtocol, ABC):
    """Answers broadcasts. It listens and answers on every adapter, so use a network namespace.

    The machine must have each address that the module is given. A `station` moves there too.
    """

    udp_port: int
    #: Whether answers go to `udp_port`, and not to the sender's port.
    answers_own_port = False

    def __init__(self, mac: str, host: str, station: Station | None = None) -> None:
        self.mac = bytes.fromhex(mac.replace(":", ""))
        self.host, self.netmask, self.station = host, "255.255.255.0", station
        self.requests: list[bytes] = []
        self.restart_s = 0.3
        self.restarts = 0
        self._restarting: asyncio.Task[None] | None = None
        self._transport: asyncio.BaseTransport | None = None

    @abstractmethod
    def answer(self, request: bytes) -> list[bytes]:
        """Act on a datagram, and return the datagrams that answer it."""

    @property
    def first_host(self) -> str:
        """The first address of the subnet, which is the module's factory gateway."""
        return str(IPv4Network((self.host, 24), strict=False)[1])

    async def start(self) -> None:
        sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.bind(("", self.udp_port))
        loop = asyncio.get_running_loop()
        self._transport = (await loop.create_datagram_endpoint(lambda: self, sock=sock))[0]
        if self.station:
            self.station.host = self.host
            await self.station.start()

    def stop(self) -> None:
        if self._restarting:
            self._restarting.cancel()
        if self._transport:
            self._transport.close()
        if self.station:
            self.station.stop()

    def datagram_received(self, data: bytes, addr: tuple[str, int]) -> None:
        if self._restarting:
            return
        self.requests.append(data)
        is_near = IPv4Address(addr[0]) in IPv4Network((self.host, self.netmask), strict=False)
        host = addr[0] if is_near and not self.answers_own_port else "255.255.255.255"
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            sock.bind((self.host, 0))
            for answer in self.answer(data):
                with suppress(OSError):
                    sock.sendto(answer, (host, self.udp_port if self.answers_own_port else addr[1]))

    def restart(self, host: str, netmask: str) -> None:
        """Fall silent, and come back at this address."""
        self.restarts += 1
        self._restarting = asyncio.ensure_future(self._restart(host, netmask))

    async def _restart(self, host: str, netmask: str) -> None:
        if self.station:
            self.station.stop()
        await asyncio.sleep(self.restart_s)
        self.host, self.netmask = host, netmask
        if self.station:
            self.station.host = host
            await self.station.start()
        self._restarting = None
