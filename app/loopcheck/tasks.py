"""Work that goes on in the background, with its failures told to whoever started it."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any

from loopcheck.errors import LoopcheckError

Work = Coroutine[Any, Any, object]

TASK_FAILED = "A task failed"

_running: set[asyncio.Task[None]] = set()


def spawn(work: Work, failed: Callable[[str], None]) -> asyncio.Task[None]:
    """Run work in the background.

    `failed` gets the message of an expected failure. Any other failure goes to the loop's handler.
    """

    async def guarded() -> None:
        try:
            await work
        except LoopcheckError as error:
            failed(str(error))
        except Exception as error:
            context = {"message": TASK_FAILED, "exception": error}
            asyncio.get_running_loop().call_exception_handler(context)

    task = asyncio.ensure_future(guarded())
    _running.add(task)
    task.add_done_callback(_running.discard)
    task.add_done_callback(lambda _task: work.close())  # in case it was cancelled unstarted
    return task


async def finish(grace_s: float) -> None:
    """Let writes and clean-ups that are under way come to their end, then cancel the rest."""
    if others := _running - {asyncio.current_task()}:
        _done, late = await asyncio.wait(others, timeout=grace_s)
        for task in late:
            task.cancel()
