"""Devices that close a connection, or go mute on it, after one or a few replies.

One such end proves nothing: the device may have restarted, or hung up on a register that it lacks.
So a request that it has answered is repeated on a new connection, once more than it answered there.
If that connection ends early too, each request gets a connection of its own from then on.
"""

import asyncio
from collections.abc import Awaitable, Callable
from typing import cast

from loopcheck import clock
from loopcheck.link.bus import Bus
from loopcheck.link.connection import Connection, Question
from loopcheck.link.errors import LinkError, NoReply, NotSent, Refused
from loopcheck.link.traffic import Traffic

#: A device that has given more replies than this on one connection is never suspected.
FEW_REPLIES = 20

#: Opens a socket for a protocol, or raises NotSent.
Dial = Callable[[asyncio.BufferedProtocol], Awaitable[None]]


async def answers_again(connection: Connection, question: Question) -> bool:
    """Whether a question gets any reply. It is asked twice, since one reply may be lost."""
    for _try in range(2):
        try:
            await connection.ask(question)
        except NoReply:
            continue
        except LinkError as error:
            return isinstance(error, Refused) or connection.is_open
        return True
    return False


async def ends_early(connection: Connection, question: Question, replies: int) -> bool:
    """Whether a new connection answers at first, but no more than `replies` times."""
    for _reply in range(replies + 1):
        if not await answers_again(connection, question):
            return connection.was_left and connection.replies > 0
    return False


class Redialling(Connection):
    """Sends each request on a new socket. It stays open until a dial fails or a request is cut."""

    is_continuous = False

    def __init__(self, traffic: Traffic, bus: Bus, dial: Dial, *, rtu: bool) -> None:
        super().__init__(traffic, bus, rtu=rtu)
        self._dial = dial
        self._dialling: asyncio.Task[None] | None = None
        #: The socket of the last request. It is listened to until the next, for a second reply.
        self._used: asyncio.Transport | None = None

    def take_socket(self, transport: asyncio.Transport) -> None:
        self._dialling = None
        if not self.is_open:
            transport.abort()
            return
        self._transport, self._opened_at = transport, clock.now()
        self._send_next()

    def lose_socket(self, transport: asyncio.Transport, error: Exception | None) -> None:
        if transport is self._transport:
            self.connection_lost(error)

    def close(self, reason: str = "", *, for_good: bool = False) -> None:
        if self._dialling:
            self._dialling.cancel()
        self._drop_used()
        super().close(reason, for_good=for_good)

    def _finish(self, result: bytes | LinkError) -> None:
        if self._current:
            self._used, self._transport = self._transport, None
        super()._finish(result)

    def _send_next(self) -> None:
        if self._transport:
            super()._send_next()
        elif self._queue and not self._dialling:
            self._drop_used()
            self._dialling = asyncio.ensure_future(self._redial())

    def _drop_used(self) -> None:
        if self._used:
            self._abort(self._used)
            self._used = None

    async def _redial(self) -> None:
        try:
            await self._dial(_Socket(self))
        except NotSent as error:
            self._dialling = None
            self.close(str(error))


class _Socket(asyncio.BufferedProtocol):
    """One of the sockets of a `Redialling`."""

    def __init__(self, owner: Redialling) -> None:
        self._owner = owner

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._owner.take_socket(self._transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._owner.lose_socket(self._transport, exc)
        del self._transport  # on Windows it refers back to us, even when closed

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._owner.get_buffer(sizehint)

    def buffer_updated(self, nbytes: int) -> None:
        self._owner.buffer_updated(nbytes)
