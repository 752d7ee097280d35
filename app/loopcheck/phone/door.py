"""Holding connections to their limits, before anything is known of who has made them."""

import asyncio
from typing import Any

from websockets.asyncio.server import ServerConnection

from loopcheck.phone import limits


class Door:
    """Counts the connections, whether or not they have shown a key."""

    def __init__(self) -> None:
        self._addresses: dict[asyncio.Transport, str] = {}
        self._rate = limits.Rate(limits.NEW_CONNECTIONS_A_SECOND)

    def lets_in(self, transport: asyncio.Transport) -> bool:
        if not (peer := transport.get_extra_info("peername")):
            return False
        addresses = list(self._addresses.values())
        has_room = (
            len(addresses) < limits.MOST_CONNECTIONS
            and addresses.count(peer[0]) < limits.MOST_CONNECTIONS_OF_ONE_ADDRESS
        )
        if not (has_room and self._rate.allows()):
            return False
        self._addresses[transport] = peer[0]
        return True

    def forget(self, transport: asyncio.Transport) -> None:
        self._addresses.pop(transport, None)

    def abort_all(self) -> None:
        for transport in list(self._addresses):
            transport.abort()


class LimitedConnection(ServerConnection):
    """A connection that is cut off when there are too many, or when it sends too much."""

    def __init__(self, door: Door, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._door, self._bytes = door, limits.Rate(limits.BYTES_A_SECOND)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        if not self._door.lets_in(self.transport):
            self.transport.abort()

    def data_received(self, data: bytes) -> None:
        if self._bytes.allows(len(data)):
            super().data_received(data)
        else:
            self.transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self._door.forget(self.transport)
        super().connection_lost(exc)
