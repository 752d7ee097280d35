"""The clock that the other tests run on."""

import asyncio
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from loopcheck import clock
from tests.support import skipping

pytestmark = pytest.mark.skipif(not skipping.IS_POSSIBLE, reason="time is real on this system")


def seconds_taken(coroutine):
    async def timed():
        start = clock.now()
        await coroutine
        return clock.now() - start

    return skipping.run(timed())


def test_a_day_passes_at_once_and_the_real_clock_comes_back():
    assert seconds_taken(asyncio.sleep(86400)) == pytest.approx(86400, abs=0.001)
    assert clock.now() == pytest.approx(time.perf_counter(), abs=60)


def test_the_time_that_code_takes_does_not_count():
    async def work():
        time.sleep(0.02)
        await asyncio.sleep(0)

    assert seconds_taken(work()) < 0.001


def test_code_that_never_rests_reaches_its_deadline():
    async def spin():
        with pytest.raises(TimeoutError):
            async with asyncio.timeout(0.1):
                while True:
                    await asyncio.sleep(0)

    assert seconds_taken(spin()) == pytest.approx(0.1, abs=0.001)


def test_no_timeout_overtakes_bytes_on_their_way():
    async def echo(reader, writer):
        writer.write(await reader.readexactly(4))
        writer.close()

    async def talk():
        async with await asyncio.start_server(echo, "127.0.0.1", 0) as server:
            for _round in range(200):
                async with asyncio.timeout(0.01):
                    reader, writer = await asyncio.open_connection(*server.sockets[0].getsockname())
                    writer.write(b"ping")
                    assert await reader.read() == b"ping"
                    writer.close()

    skipping.run(talk())


async def wait_for_job():
    await asyncio.to_thread(time.sleep, 0.05)


async def wait_for_own_executor(executor=ThreadPoolExecutor(1)):  # noqa: B008 (its thread stays)
    await asyncio.wrap_future(executor.submit(time.sleep, 0.05))


async def wait_for_thread():
    done, loop = asyncio.Event(), asyncio.get_running_loop()
    threading.Timer(0.05, loop.call_soon_threadsafe, [done.set]).start()
    await done.wait()


async def wait_for_process():
    script = "import time; time.sleep(0.05)"
    process = await asyncio.create_subprocess_exec(sys.executable, "-S", "-c", script)
    await process.wait()


@pytest.mark.parametrize(
    "wait", [wait_for_job, wait_for_own_executor, wait_for_thread, wait_for_process]
)
def test_time_is_real_during_work_outside_the_loop_and_skips_again_after_it(wait):
    async def work_then_rest():
        await asyncio.wait_for(wait(), 60)
        await asyncio.sleep(3600)

    assert 3600.02 < seconds_taken(work_then_rest()) < 3660
