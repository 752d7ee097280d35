"""Asking a device for registers that it may lack. It may refuse them, stay silent, or hang up."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace

from loopcheck.link.connection import Connection, Priority
from loopcheck.link.errors import BadReply, Closed, LinkError, NoReply, Refused
from loopcheck.link.options import LinkOptions
from loopcheck.link.requests import Request
from loopcheck.modules.reader import send_with_retries

#: A request that has ended the connection this many times in a row is not sent again.
HANG_UPS = 2
_SHORTEST_TIMEOUT_S = 0.3


class Prober:
    """Asks one unit, on one connection, and each question only once.

    Silence at the first question raises NoReply. `persist` is for a second try after that: it
    leaves out the first question and asks the others.
    """

    def __init__(
        self,
        connection: Connection,
        unit: int,
        options: LinkOptions,
        priority: Priority,
        hang_ups: Counter[Request],
        *,
        persist: bool,
    ) -> None:
        self.unit = unit
        #: Whether the unit has answered at all. A refusal counts as an answer.
        self.heard = False
        #: The exception code of each question that was refused.
        self.refused: dict[Request, int] = {}
        #: Whether a reply may have been another master's.
        self.disputed = False
        self._connection, self._options, self._priority = connection, options, priority
        self._hang_ups, self._persist = hang_ups, persist
        self._answers: dict[Request, bytes | None] = {}
        self._ignores = persist

    async def ask(self, request: Request) -> bytes | None:
        """The reply's data, or None if the device lacks these registers."""
        if request not in self._answers:
            first = not self._answers
            self._answers[request] = None
            if not (first and self._persist):
                self._answers[request] = await self._try(request, first)
        return self._answers[request]

    async def insist(self, request: Request) -> bytes:
        """Read registers that the model should have. After a silence, try once more."""
        with suppress(NoReply):
            return await self._send(request, self._options, Priority.PROBE)
        try:
            return await self._send(request, self._options, Priority.PROBE)
        except NoReply:
            answered = next((asked for asked, data in self._answers.items() if data), request)
            await self._send(answered, self._options, self._priority)  # raises if it is offline
            raise Refused(2) from None

    async def _try(self, request: Request, first: bool) -> bytes | None:
        options = self._options
        priority = self._priority if first else Priority.PROBE
        if self._ignores:  # otherwise each wrong model's question costs a whole timeout
            short = min(options.timeout_s, max(_SHORTEST_TIMEOUT_S, options.timeout_s / 3))
            options = replace(options, timeout_s=short)
        try:
            return await send_with_retries(lambda own: self._send(own, options, priority), request)
        except Closed:
            raise
        except LinkError as error:
            if isinstance(error, Refused) and not error.is_passing:
                return None
            if first or not (error.is_silence or isinstance(error, BadReply)):
                raise
            self._ignores = True
            return None

    async def _send(self, request: Request, options: LinkOptions, priority: Priority) -> bytes:
        if self._hang_ups[request] >= HANG_UPS:
            raise Refused(2)
        try:
            data = await self._connection.send(request, self.unit, options, priority, self._dispute)
        except Closed:
            self._hang_ups[request] += 1
            raise
        except Refused as error:
            if not error.is_passing:
                self.heard = True
                self.refused[request] = error.code
            raise
        self.heard = True
        del self._hang_ups[request]
        return data

    def _dispute(self, request: Request) -> None:
        self.disputed = True
