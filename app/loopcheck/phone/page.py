"""One open page: sending it the latest state, and hearing its requests."""

import asyncio
import json
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed

from loopcheck import i18n
from loopcheck.phone import content, limits

#: A page hears from the laptop at least this often. After three times as long, it looks dead.
_HEARTBEAT_S = 0.5
#: With this message, a page confirms a state.
_SEEN = "seen"
#: After this close code, a page does not try again.
_ENDED = 4000


class Page:
    """A page gets a state only when it has confirmed the one before.

    So nothing piles up for a stalled phone, and a slow one skips states and does not fall behind.
    """

    def __init__(
        self,
        connection: ServerConnection,
        address: str,
        reply_to: Callable[[str | bytes], content.Data],
    ) -> None:
        self.address, self._connection, self._reply_to = address, connection, reply_to
        self._state: content.Data = {}
        self._sounds: deque[content.Data] = deque(maxlen=3)
        self._language = ""
        self._changed, self._confirmed = asyncio.Event(), asyncio.Event()
        self._is_ended = False

    def show(self, state: content.Data, sounds: list[content.Data]) -> None:
        if sounds or state != self._state:
            self._state = state
            self._sounds += sounds
            self._changed.set()

    async def run(self) -> None:
        sending = asyncio.ensure_future(self._keep_sending())
        try:
            with suppress(ConnectionClosed):
                await self._listen()
        finally:
            sending.cancel()

    def end(self) -> None:
        """Take no more requests. Send the present state, and then close for good."""
        self._is_ended = True
        self._changed.set()
        self._confirmed.set()

    async def _listen(self) -> None:
        rate = limits.Rate(limits.REQUESTS_A_SECOND)
        async for message in self._connection:
            if message == _SEEN and not self._confirmed.is_set():
                self._confirmed.set()
            elif self._is_ended:
                continue
            elif rate.allows():
                await self._connection.send(json.dumps(self._reply_to(message)))
            else:
                self._connection.transport.abort()
                return

    async def _keep_sending(self) -> None:
        try:
            while not self._is_ended:
                self._confirmed.clear()
                async with asyncio.timeout(limits.PATIENCE_S):
                    await self._send_state()
                    await self._confirmed.wait()
                with suppress(TimeoutError):
                    async with asyncio.timeout(_HEARTBEAT_S):
                        await self._changed.wait()
            async with asyncio.timeout(limits.PATIENCE_S):
                await self._send_state()
                await self._connection.close(_ENDED)
        except (TimeoutError, ConnectionClosed):
            self._connection.transport.abort()

    async def _send_state(self) -> None:
        message: content.Data = {"state": self._state, "sounds": list(self._sounds)}
        if self._language != i18n.language():
            self._language, message["labels"] = i18n.language(), content.labels()
        self._sounds.clear()
        self._changed.clear()
        await self._connection.send(json.dumps(message))
