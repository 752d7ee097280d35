"""Running the command line as a process of its own."""

import asyncio
import json
import sys
from contextlib import asynccontextmanager
from dataclasses import dataclass
from subprocess import DEVNULL, PIPE

LOOPCHECK = (sys.executable, "-m", "loopcheck")


@dataclass
class Result:
    code: int
    out: str
    err: str

    def __post_init__(self):
        assert "Traceback" not in self.err and "Unexpected error" not in self.err, self.err

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@asynccontextmanager
async def started(*command, **options):
    """A process that is gone when the block ends."""
    options = {"stdin": DEVNULL, "stdout": PIPE, "stderr": PIPE} | options
    process = await asyncio.create_subprocess_exec(*map(str, command), **options)
    try:
        yield process
    finally:
        if process.returncode is None:
            process.kill()
        await process.communicate()


async def result_of(process):
    out, err = (text or b"" for text in await process.communicate())
    return Result(process.returncode, out.decode(errors="replace"), err.decode(errors="replace"))


async def finished(*command, **options):
    async with started(*command, **options) as process:
        return await result_of(process)


async def next_line(process):
    line = await process.stdout.readline()
    assert line, await result_of(process)
    return line.decode().strip()
