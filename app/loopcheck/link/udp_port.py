"""A UDP port of this PC, which any number of peers send to."""

import asyncio
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any

#: A host and a port. IPv6 adds two more fields.
Address = tuple[Any, ...]

_LONGEST_DATAGRAM = 65_535


class UdpPort:
    """Open from its creation until `close`. Raises OSError if the port cannot be had.

    It is no asyncio transport: on Windows, those stop reading when one peer's port is closed.
    """

    def __init__(self, host: str, port: int, received: Callable[[bytes, Address], None]) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        try:
            self._socket.setblocking(False)
            self._socket.bind((host, port))
        except OSError:
            self._socket.close()
            raise
        self.number: int = self._socket.getsockname()[1]
        self._reading = asyncio.ensure_future(self._read(received))
        self._reading.add_done_callback(lambda _task: self._socket.close())

    def send(self, data: bytes, address: Address) -> None:
        """Send now or never. A datagram that cannot leave is lost, like any other."""
        with suppress(OSError):
            self._socket.sendto(data, address)

    def close(self) -> None:
        self._reading.cancel()

    async def wait_closed(self) -> None:
        await asyncio.wait([self._reading])

    async def _read(self, received: Callable[[bytes, Address], None]) -> None:
        loop = asyncio.get_running_loop()
        while True:
            try:
                data, sender = await loop.sock_recvfrom(self._socket, _LONGEST_DATAGRAM)
            except OSError:
                pass  # Windows reports here that an earlier datagram met a closed port
            else:
                received(data, sender)
            await asyncio.sleep(0)  # a flood must not keep the loop from its other work


class PeerTransport(asyncio.Transport):
    """The way to one peer of a port, for a protocol that is written for streams."""

    def __init__(self, port: UdpPort, address: Address, aborted: Callable[[], object]) -> None:
        super().__init__({"peername": address})
        self._port, self._address, self._aborted = port, address, aborted

    def write(self, data: bytes | bytearray | memoryview) -> None:
        self._port.send(bytes(data), self._address)

    def abort(self) -> None:
        self._aborted()
