"""A command that fails names the real cause."""

import asyncio

import pytest

from loopcheck.simulator.faults import Fault
from tests.support import device, free_port, until


async def test_a_value_that_could_be_a_plcs_is_not_printed(cli, serve):
    station = await serve("N7282P", rtu=True)
    station.conditions.chooser = lambda pdu: Fault.OTHER_REPLY if pdu[2] == 116 else None
    result = await cli("read", station.target, "do.1", "--json")
    assert (result.code, result.out) == (1, "") and "Another master" in result.err


async def test_a_gateway_with_nothing_behind_it_is_named_in_a_search(cli, serve):
    station = await serve("N7282P")
    station.device.unit, station.conditions.gateway = 9, True
    result = await cli("scan", "127.0.0.1", "--port", station.port, "--json")
    assert result.json == [] and "A gateway answers" in result.err and "exception 11" in result.err
    assert "Check the cable" not in result.err


async def test_a_silent_rs485_line_is_not_told_to_try_rtu(cli, serve):
    station = await serve("N7282P", rtu=True)
    station.unplugged = True
    result = await cli("identify", station.target, "--timeout", 0.05)
    assert result.code == 1 and "baud rate" in result.err and "try RTU" not in result.err


@pytest.mark.parametrize("scheme", ["rtu+listen", "listen"])
async def test_a_transparent_port_that_dials_in_is_spoken_to_in_rtu(cli, serve, scheme):
    port = free_port()
    station = await serve("N7282P", rtu=True, dial=("127.0.0.1", port))
    result = await cli("write", f"{scheme}://127.0.0.1:{port}", "do.2=on", "--timeout", 0.3)
    assert result.code == 0 and station.device.writes == [("coil", 117, [1])]


async def test_a_caller_that_never_answers_is_not_blamed_on_the_firewall(cli, serve):
    port = free_port()
    station = await serve("N7282P", dial=("127.0.0.1", port))
    station.device.unit = 9
    result = await cli("identify", f"listen://127.0.0.1:{port}", "--timeout", 0.05, "--wait", 2)
    assert result.code == 1 and "dialled in on port" in result.err and "firewall" not in result.err


async def test_a_recording_says_when_another_module_takes_the_address(cli, serve, tmp_path):
    station = await serve("NA8D4")
    options = ("--out", tmp_path / "out", "--interval", 0.1, "--duration", 3)
    recording = asyncio.ensure_future(cli("record", station.target, *options))
    await until(lambda: [*tmp_path.glob("out/*.csv")])
    await station.swap(device("NA8D4", 2))
    result = await recording
    assert result.code == 1 and "NA8D4 (2) now answers here" in result.err
