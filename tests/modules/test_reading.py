"""Values are right, or they are None with a reason."""

import math

import pytest

from loopcheck.errors import InputError
from loopcheck.link.errors import Refused
from loopcheck.modules.endpoint import State
from loopcheck.modules.writer import clear, write_or_raise
from loopcheck.profiles.catalogue import build_profile
from loopcheck.simulator.faults import Fault
from loopcheck.simulator.models import make_device
from tests.support import until


def pulse(device, channel):
    device.set_input(channel, True)
    device.set_input(channel, False)


async def test_missing_register_is_split_off_and_remembered(pair):
    station, module = await pair("NA8D4")
    station.device.memory.missing.add(("holding", 158))
    values = await module.read(["current", "current_ua"])
    assert [name for name, value in values.items() if value is None] == ["current_ua.3"]
    assert "Not available" in module.sample("current_ua.3").reason
    station.requests.clear()
    assert await module.read(["current", "current_ua"]) == values
    assert [pdu.hex() for _unit, pdu in station.requests] == ["03006c0032", "03009f0005"]


async def test_a_module_that_refuses_long_reads_is_read_in_parts(pair):
    station, module = await pair("TA7104C")
    station.conditions.chooser = lambda pdu: Fault.NO_REGISTER if pdu[4] > 20 else None
    station.device.write("holding", 172, [3])
    values = await module.read()
    assert None not in values.values() and values["value.1"] == pytest.approx(50, abs=0.01)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (Fault.WORKING, "still working"),
        (Fault.BUSY, "is busy"),
        (Fault.NO_PATH, "no path to this unit"),
        (Fault.NO_TARGET, "behind the gateway did not answer"),
    ],
)
async def test_busy_and_gateway_exceptions_are_retried_a_bounded_number_of_times(
    pair, fault, words
):
    station, module = await pair("NA8D4")
    station.conditions.inject(fault, 2)
    assert await module.read(["current.1"]) == {"current.1": 12}
    station.conditions.inject(fault, 9)
    with pytest.raises(Refused, match=words):
        await module.read(["current.1"])
    assert len(station.requests) == 6


@pytest.mark.parametrize("number", [math.nan, math.inf, -math.inf])
async def test_nan_or_infinite_float_is_invalid(pair, number):
    station, module = await pair("NA8D4")
    station.device.set_signal(1, number)
    assert await module.read(["current.1", "current.2"]) == {"current.1": None, "current.2": 12}
    assert "no number" in module.sample("current.1").reason
    station.device.set_signal(1, 4)
    assert await module.read(["current.1"]) == {"current.1": 4}
    assert not module.values.reasons()


async def test_float_order_changed_by_another_master(pair):
    station, module = await pair("TA7104C")
    station.device.memory["value_min.1"] = 10.56
    for code in (2, 1, 3, 0):
        station.device.write("holding", 172, [code])
        assert await module.read(["value_min.1"]) == {"value_min.1": 10.56}
    assert len(station.requests) == 4


async def test_no_float_without_its_order(pair):
    station, module = await pair("TA7104C")
    station.device.memory.missing.add(("holding", 172))
    assert await module.read(["value.1", "current_ua.1"]) == {
        "value.1": None,
        "current_ua.1": 12000,
    }


async def test_a_distant_float_order_that_changes_during_the_read(fleet, pair):
    choices = {0: "ABCD", 1: "CDAB"}
    groups = {
        "x": {"table": "input", "address": 0, "type": "float32", "order_from": "o", "default": 1.2},
        "o": {"table": "holding", "address": 0, "type": "enum", "choices": choices},
    }
    fleet.catalogue.add(profile := build_profile({"format": 1, "model": "X", "groups": groups}, ""))
    station, module = await pair(make_device(profile))
    module.choose_model("X")
    assert await module.read(["x"]) == {"x": 1.2}
    memory = station.device.memory
    station.conditions.chooser = lambda pdu: memory.put("holding", 0, b"\0\1" * (pdu[0] == 4))
    assert await module.read(["x"]) == {"x": None}


async def test_count_comes_low_word_first(pair):
    station, module = await pair("DAM-E3024")
    station.device.write("holding", 66, [0x0002, 0x0001])
    assert await module.read(["count.2"]) == {"count.2": 0x10002}


async def test_clear_on_read_counters_are_left_out_of_every_read(fleet, pair):
    station, module = await pair("N7282P")
    fleet.connect(module)
    await until(lambda: module.state is State.LIVE)
    fleet.disconnect(module)
    station.device.write("holding", 171, [1])  # another master, since our last look
    for channel in (1, 2, 3):
        pulse(station.device, channel)
    for names in (["count.2"], ["count"], ["fall_latch.8", "pulse_filter_ms.1"], []):
        values = await module.read(names)
    assert [values[f"count.{n}"] for n in (1, 2, 3)] == [2, None, 2]
    assert "a read would zero it" in module.sample("rise_count.2").reason
    fleet.connect(module)
    await until(lambda: module.state is State.LIVE)
    assert station.device.memory["count.2"] == 2
    station.device.write("holding", 171, [0])
    await until(lambda: module.values.get("count.2") == 2)


async def test_counters_are_left_alone_while_their_flag_is_unknown(pair):
    station, module = await pair("N7282P")
    station.device.write("holding", 170, [1])
    station.device.memory.missing.add(("holding", 170))
    pulse(station.device, 1)
    assert (await module.read())["count.1"] is None
    assert station.device.memory["count.1"] == 2


async def test_setting_clear_on_read_during_a_poll_loses_no_count(fleet, pair):
    station, module = await pair("N7282P")
    module.poll_interval_s = 0
    fleet.connect(module)
    pulse(station.device, 1)
    for flag in (True, False) * 10:
        await write_or_raise(module, {"clear_on_read.1": flag})
    assert station.device.memory["count.1"] == 2


async def test_opting_in_keeps_a_running_total_until_it_is_cleared(pair):
    station, module = await pair("N7282P")
    station.device.write("holding", 170, [1])
    module.reader.set_consume_counters(True)
    for _time in range(3):
        pulse(station.device, 1)
        await module.read()
    assert module.reader.totals == {"rise_count.1": 3, "fall_count.1": 3, "count.1": 6}
    await clear(module, module.profile.find("count.1"))
    assert module.reader.totals["count.1"] == 0


async def test_names_that_cannot_be_read(pair):
    _station, module = await pair("DAM-E3024")
    for name, message in [
        ("watchdog_feed", "cannot be read"),
        ("di.7", "channels are 1 to 6"),
        ("cuont", "Did you mean count"),
    ]:
        with pytest.raises(InputError, match=message):
            await module.read([name])
