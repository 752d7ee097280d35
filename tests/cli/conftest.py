import asyncio
import signal

import pytest

from loopcheck.cli import main
from tests.cli.running import Result
from tests.support import skipping


@pytest.fixture
async def cli(capsys, monkeypatch):
    """Run a command in a thread, which is faster than a process and leaves the simulators going."""
    monkeypatch.setattr(main, "start_log", lambda: None)
    host = asyncio.get_running_loop()

    def run_as_guest(coroutine):
        with asyncio.Runner(loop_factory=lambda: skipping.GuestLoop(host)) as runner:
            return runner.run(coroutine)

    if isinstance(host, skipping.SkippingLoop):
        monkeypatch.setattr(asyncio, "run", run_as_guest)

    async def run(*arguments):
        code = await asyncio.to_thread(main.run, [str(argument) for argument in arguments])
        return Result(code, *capsys.readouterr())

    return run


@pytest.fixture(autouse=True)
def interruptible():
    """A shell's background job ignores Ctrl+C, and would hand that down to our processes."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
