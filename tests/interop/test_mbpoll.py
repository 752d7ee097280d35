"""mbpoll against the simulator, at the addresses that the manuals print."""

import re
import shutil

import pytest

from tests.cli.running import finished

COIL, DISCRETE, HOLDING, HEX, FLOAT, INT32 = "0", "1", "4", "4:hex", "4:float", "4:int"


@pytest.fixture
def master(require, serve):
    require(shutil.which("mbpoll"), "mbpoll")

    async def make(model):
        station = await serve(model)
        return station.device, Master(station.port)

    return make


class Master:
    def __init__(self, port):
        self.port = port

    async def run(self, table, address, *rest):
        options = ("-1", "-0", "-o", 5, "-p", self.port, "-t", table, "-r", address)
        return await finished("mbpoll", *options, *rest)

    async def read(self, table, address, count=1, high_first=True):
        result = await self.run(table, address, "-c", count, *["-B"] * high_first, "127.0.0.1")
        assert result.code == 0, result.err
        texts = re.findall(r"^\[\d+\]:\s+(\S+)", result.out, re.MULTILINE)
        return [int(text, 16) if table == HEX else float(text) for text in texts]

    async def write(self, table, address, *values):
        result = await self.run(table, address, "-B", "127.0.0.1", "--", *values)
        assert result.code == 0, result.err


async def test_na8d4(master):
    device, mbpoll = await master("NA8D4")
    device.set_input(2, True)
    device.set_signal(1, 10.56)
    device.set_signal(8, 20)
    assert await mbpoll.read(COIL, 100, 4) == await mbpoll.read(HOLDING, 100, 4) == [0, 1, 0, 0]
    assert await mbpoll.read(HEX, 108, 2) == [0x4128, 0xF5C3]
    assert await mbpoll.read(HOLDING, 163) == [20000]
    await mbpoll.write(FLOAT, 124, 1.25)
    await mbpoll.write(FLOAT, 140, -5)
    assert (device.memory["gain.1"], device.memory["offset.1"]) == (1.25, -5)
    assert await mbpoll.read(FLOAT, 108) == [8.2]
    assert "Illegal data address" in (await mbpoll.run(HOLDING, 164, "127.0.0.1")).err


async def test_n7282p(master):
    device, mbpoll = await master("N7282P")
    assert await mbpoll.read(HEX, 11, 3) == [0x4E37, 0x3238, 0x3250]
    await mbpoll.write(COIL, 116, 1)
    await mbpoll.write(HOLDING, 117, 1)
    assert (device.memory["do.1"], device.memory["do.2"]) == (True, True)
    await mbpoll.write(COIL, 116, 0, 1)
    assert await mbpoll.read(HOLDING, 116, 2) == [0, 1]
    device.set_input(5, True)
    assert await mbpoll.read(COIL, 104) == await mbpoll.read(HOLDING, 126) == [1]
    await mbpoll.write(HOLDING, 174, 1)  # channel 5 clears on read
    assert [await mbpoll.read(HOLDING, 158) for _twice in range(2)] == [[1], [0]]


async def test_ta7104c(master):
    device, mbpoll = await master("TA7104C")
    device.set_signal(1, 12)
    await mbpoll.write(FLOAT, 128, 500)
    assert await mbpoll.read(FLOAT, 100) == await mbpoll.read(HOLDING, 152) == [250]
    assert await mbpoll.read(FLOAT, 108) == [12]
    await mbpoll.write(HOLDING, 116, 1)
    await mbpoll.write(HOLDING, 172, 3)
    assert (device.memory["signal_range.1"], device.memory["float_order"]) == ("0-20mA", "CDAB")
    assert await mbpoll.read(FLOAT, 100, high_first=False) == [300]
    assert "Illegal function" in (await mbpoll.run(COIL, 100, "127.0.0.1")).err


async def test_dam_e3024(master):
    device, mbpoll = await master("DAM-E3024")
    await mbpoll.write(HOLDING, 130, 0b10, 0b10)  # channel 2 counts rising edges
    await mbpoll.write(HOLDING, 66, 0xFFFF, 1)
    device.set_input(2, True)
    assert await mbpoll.read(DISCRETE, 0, 6) == [0, 1, 0, 0, 0, 0]
    assert await mbpoll.read(INT32, 66, high_first=False) == [0x20000]
    await mbpoll.write(COIL, 5, 1)
    await mbpoll.write(COIL, 64, 1, 0, 1)
    assert (device.memory["do.6"], device.memory["do_safe.3"]) == (True, True)
    assert await mbpoll.read(HEX, 512) == [0x8000]
    assert "Illegal data address" in (await mbpoll.run(COIL, 6, "127.0.0.1")).err
