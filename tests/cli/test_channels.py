"""Channels by name, and searches beyond Modbus TCP."""

import asyncio
import os
import sys

import pytest

from loopcheck import api
from loopcheck.simulator.wire import Wire

TOLD = ("--range", "AO1=0-10V")


async def test_channels_are_read_and_written_by_their_terminals_names(cli, serve):
    station = await serve("WAGO-750")
    station.device.set_input(3, True)
    result = await cli("read", station.target, "ai1", "DI3", "AI3", "di.3", "--json")
    assert result.json["values"] == {"AI1": 12.0, "DI3": True, "AI3": 21.5, "di.3": True}
    result = await cli("write", station.target, "DO2=on", "AO1=2.5", *TOLD, "--json")
    assert result.json["values"] == {"DO2": True, "AO1": 2.5}
    assert "21.5 °C" in (await cli("read", station.target, "AI3")).out


@pytest.mark.parametrize("given", ["AO1=10.5", "AO3=1", "AI1=5", "DO0=on"])
async def test_a_bad_channel_or_value_writes_nothing(cli, serve, given):
    station = await serve("WAGO-750")
    result = await cli("write", station.target, "DO1=on", given, *TOLD)
    assert result.code == 2 and given[:3] in result.err and station.device.writes == []


async def test_an_open_loop_is_null_by_channel_and_a_number_by_point(cli, serve):
    station = await serve("TA7104C")
    station.device.set_signal(2, 0)
    result = await cli("read", station.target, "AI2", "current_ua.2", "--json")
    assert result.json["values"] == {"AI2": None, "current_ua.2": 0}
    assert "AI2: Open loop" in result.err


async def test_a_range_that_no_register_shows_is_told(cli, serve):
    station = await serve("ioLogik-E1241")
    untold = await cli("write", station.target, "AO0=12")
    assert untold.code == 2 and "--range" in untold.err
    other_unit = await cli("write", station.target, "AO0=5 mA", "--range", "AO0=0-10V")
    assert other_unit.code == 2 and "Give the value in V." in other_unit.err
    assert (await cli("write", station.target, "AO0=20", "--range", "AO0=4-20mA")).code == 0
    async with api.connect(str(station.target)) as module:
        assert await module.read("AO1") == {"AO1": None} and "range" in module.problems["AO1"]
        module.set_range("AO1", "0-10V")
        assert await module.write({"AO1": 10}) == {"AO1": 10} and module.channels[0] == "AO0"
    assert station.device.writes == [("holding", 1024, [4095]), ("holding", 1025, [4095])]


async def test_a_search_finds_rtu_over_tcp_on_the_factory_port_and_on_the_given_one(cli, serve):
    host = "127.41.96.1"
    await serve("Waveshare-Relay-8CH", host=host, port=4196, rtu=True)
    other = await serve("N7282P", host=host, rtu=True)
    found = (await cli("scan", host, "--port", other.port, "--timeout", 0.3, "--json")).json
    assert [(one["port"], one["model"], one["target"]) for one in found] == [
        (4196, None, f"rtu+tcp://{host}:4196"),
        (other.port, "N7282P", str(other.target)),
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a pseudo-terminal")
@pytest.mark.real_time
async def test_a_scan_of_a_serial_port_tries_baud_rates(cli, serve):
    import termios

    class Port:
        def write(self, data):
            os.write(ours, data)

    def receive():
        data = os.read(ours, 300)
        if termios.tcgetattr(theirs)[4] == termios.B115200:
            wire.data_received(data)

    ours, theirs = os.openpty()
    wire, loop = Wire(await serve("N7282P", rtu=True)), asyncio.get_running_loop()
    wire.connection_made(Port())
    loop.add_reader(ours, receive)
    result = await cli("scan", f"rtu://{os.ttyname(theirs)}", "--timeout", 0.2, "--json")
    loop.remove_reader(ours)
    wire.closed.set()
    [found] = result.json
    assert found["model"] == "N7282P" and found["target"].endswith("?baud=115200&parity=N")
    os.close(ours)
    os.close(theirs)


async def test_a_command_warns_of_a_watchdog_that_its_reads_start(cli, serve):
    station = await serve("WAGO-750")
    assert "zeroes the outputs" not in (await cli("identify", station.target)).err
    station.device.memory["watchdog_alternative"] = True
    assert "zeroes the outputs" in (await cli("identify", station.target)).err


async def test_a_late_read_back_names_the_ethernet_boards_cache(cli, serve):
    station = await serve("Waveshare-Relay-8CH")
    station.conditions.write_delay_s = 3
    result = await cli("write", station.target, "DO1=on", "--model", "Waveshare-Relay-8CH")
    assert result.code == 1 and "answers from a cache" in result.err
