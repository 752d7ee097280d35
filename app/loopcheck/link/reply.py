"""The future of a request."""

import asyncio
from collections.abc import Callable
from contextvars import Context
from typing import Any


class Reply(asyncio.Future[bytes]):
    """Can resume whoever awaits it on the spot.

    An ordinary future does so on the loop's next turn, which costs as much again as the reply.
    """

    _waiter: Callable[[Any], object] | None = None
    _context: Context | None = None

    def add_done_callback(
        self, fn: Callable[[Any], object], /, *, context: Context | None = None
    ) -> None:
        self._waiter, self._context = fn, context
        asyncio.Future.add_done_callback(self, fn, context=context)

    def deliver(self, data: bytes) -> None:
        """Set the result. The waiter may run before this returns, so be ready for its calls."""
        waiter, context = self._waiter, self._context
        # One task cannot run inside another.
        if waiter and context is not None and not asyncio.current_task(self.get_loop()):
            waiting = self.remove_done_callback(waiter)
            self.set_result(data)
            if waiting:
                context.run(waiter, self)
        else:
            self.set_result(data)
