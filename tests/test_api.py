import math
import re
import sys
from pathlib import Path

import pytest

from loopcheck.api import InputError, ModuleError, connect, listen
from loopcheck.simulator.faults import Fault
from tests.cli.running import finished
from tests.support import device, free_port, until

PAGE = Path(__file__).parents[1] / "docs" / "api.md"


async def test_the_example_in_the_docs(serve):
    blocks = dict(re.findall(r"```(python|text)\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL))
    station = await serve("NA8D4")
    result = await finished(sys.executable, "-c", blocks["python"], station.target)
    assert (result.code, result.out.splitlines()) == (0, blocks["text"].splitlines())


async def test_read_write_and_close(serve):
    station = await serve(device("N7282P", 42))
    async with connect(str(station.target)) as module:
        assert (module.model, module.version, module.serial) == ("N7282P", "1.2", "42")
        assert await module.write({"do": True, "unit_id": 7}) == {
            "do.1": True,
            "do.2": True,
            "unit_id": 7,
        }
        assert module.unit == 7 and await module.read("do.2") == {"do.2": True}
    await until(lambda: not station.wires)


async def test_a_point_without_a_value_has_a_reason(serve):
    station = await serve("NA8D4")
    station.device.set_signal(1, math.nan)
    async with connect(str(station.target)) as module:
        assert (await module.read())["current.1"] is None
        assert list(module.problems) == ["current.1"]


async def test_bad_input_and_failed_writes_raise_different_errors(serve):
    station = await serve("NA8D4")
    async with connect(str(station.target)) as module:
        with pytest.raises(InputError, match="read-only"):
            await module.write({"gain.1": 2, "di.1": True})
        assert not station.device.writes
        station.conditions.inject(Fault.IGNORED_WRITE)
        with pytest.raises(ModuleError, match="reads 1"):
            await module.write({"gain.1": 2})


@pytest.mark.parametrize(
    "options", [{"unit": 256}, {"timeout_s": 0}, {"timeout_s": math.nan}, {"model": "NA8D5"}]
)
async def test_bad_options(serve, options):
    station = await serve("NA8D4")
    with pytest.raises(InputError):
        async with connect(str(station.target), **options):
            pass
    assert not station.connections


async def test_it_reconnects_but_not_to_a_different_module(serve):
    station = await serve("NA8D4")
    async with connect(str(station.target)) as module:
        await station.power_cycle()
        assert await module.read("gain.1") == {"gain.1": 1}
        station.devices[0] = device("NA8D4", 999)
        await station.power_cycle()
        with pytest.raises(ModuleError):
            await module.write({"gain.1": 2})
    assert not station.device.writes


async def test_listen(serve):
    port = free_port()
    with pytest.raises(ModuleError, match="No module dialled in"):
        async with listen(port, "127.0.0.1", wait_s=0.01):
            pass
    await serve("TA7104C", dial=("127.0.0.1", port))
    async with listen(port, "127.0.0.1") as module:
        assert await module.read("value.1") == {"value.1": 50}
