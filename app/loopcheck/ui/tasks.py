"""Running coroutines from clicks, with their failures shown where they happened."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any

from loopcheck.errors import LoopcheckError
from loopcheck.ui.loop import Loop

Work = Coroutine[Any, Any, object]

TASK_FAILED = "A task failed"

_running: set[asyncio.Task[None]] = set()


def spawn(work: Work, failed: Callable[[str], None]) -> asyncio.Task[None]:
    """`failed` gets the message of an expected failure; any other goes to the loop's handler."""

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


def hurry() -> None:
    """Take the write that a click has spawned to the wire, ahead of polls and painting."""
    loop = asyncio.get_running_loop()
    if isinstance(loop, Loop) and not asyncio.current_task():
        loop.run_ready()
        loop.run_ready()  # a write runs in a task of its own


async def finish(grace_s: float) -> None:
    """Let writes and clean-ups that are under way come to their end, then cancel the rest."""
    if others := _running - {asyncio.current_task()}:
        _done, late = await asyncio.wait(others, timeout=grace_s)
        for task in late:
            task.cancel()
