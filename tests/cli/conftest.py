import asyncio

import pytest

from loopcheck.cli import main
from tests.cli.running import Result


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run a command in a thread, which is faster than a process and leaves the simulators going."""
    monkeypatch.setattr(main, "start_log", lambda: None)

    async def run(*arguments):
        code = await asyncio.to_thread(main.run, [str(argument) for argument in arguments])
        return Result(code, *capsys.readouterr())

    return run
