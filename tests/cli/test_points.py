"""identify, read and write."""

import math

import pytest

from loopcheck.simulator.faults import Fault
from tests.support import PROFILES, device, free_port


async def test_identify(cli, serve):
    station = await serve(device("NA8D4", 77))
    found = (await cli("identify", station.target, "--json")).json
    nameplate = {"vendor": None, "product": None}
    assert found == {"model": "NA8D4", "version": "1.2", "serial": "77", "unit": 1, **nameplate}
    assert "NA8D4" in (await cli("identify", station.target)).out


async def test_units_are_tried_unless_one_is_given(cli, serve):
    station = await serve("NA8D4")
    station.device.unit = 255
    assert (await cli("identify", station.target, "--timeout", 0.3, "--json")).json["unit"] == 255
    station.requests.clear()
    assert (await cli("identify", station.target, "--timeout", 0.1, "--unit", 7)).code == 1
    assert {unit for unit, _pdu in station.requests} == {7}


@pytest.mark.parametrize("model", PROFILES)
async def test_read_with_no_names_reads_every_point(cli, serve, model):
    station = await serve(model)
    named = () if PROFILES[model].recognise else ("--model", model)
    found = (await cli("read", station.target, *named, "--json")).json
    points = station.device.profile.points.values()
    assert found["model"] == model
    assert set(found["values"]) == {
        p.name for p in points if p.group.readable and not p.group.secret
    }
    assert (await cli("read", station.target, *named, *station.device.profile.channels)).code == 0
    assert (await cli("read", station.target, *named)).code == 0
    assert not station.device.writes


async def test_bits_are_booleans_enums_names_and_floats_short(cli, serve):
    station = await serve("NA8D4")
    station.device.set_signal(1, 1.2)
    station.device.set_input(2, True)
    result = await cli("read", station.target, "current.1", "DI", "--json")
    assert result.out.strip() == (
        '{"model": "NA8D4", "values": {"current.1": 1.2, '
        '"di.1": false, "di.2": true, "di.3": false, "di.4": false}}'
    )
    other = await serve("TA7104C")
    values = (await cli("read", other.target, "signal_range.1", "float_order", "--json")).json
    assert values["values"] == {"signal_range.1": "4-20mA", "float_order": "ABCD"}


async def test_a_point_with_no_value_is_null_with_its_reason(cli, serve):
    station = await serve("NA8D4")
    station.device.set_signal(1, math.nan)
    result = await cli("read", station.target, "current.1", "--json")
    assert result.json["values"] == {"current.1": None}
    assert "current.1" in result.err


async def test_a_counter_that_a_read_would_zero_is_read_only_on_request(cli, serve):
    station = await serve("N7282P")
    memory = station.device.memory
    memory["clear_on_read.1"], memory["count.1"] = True, 9
    assert (await cli("read", station.target, "--json")).json["values"]["count.1"] is None
    result = await cli("read", station.target, "count.1", "--clear-counters", "--json")
    assert result.json["values"] == {"count.1": 9}


async def test_write_prints_what_was_read_back(cli, serve):
    station = await serve("N7282P")
    result = await cli("write", station.target, "do.2=on", "pulse_filter_ms.1=5", "--json")
    assert result.json == {"model": "N7282P", "values": {"do.2": True, "pulse_filter_ms.1": 5}}
    assert station.device.writes == [("coil", 117, [1]), ("holding", 162, [5])]


@pytest.mark.parametrize(
    "bad",
    ["gain.9=1", "gian.2=1", "gain.2=nan", "gain.2=1,5", "gain.2", "=1", "di.1=1", "gain.1=3",
     "ip=127.0.0.9", "unit_id=256"],
)  # fmt: skip
async def test_one_bad_value_writes_nothing(cli, serve, bad):
    station = await serve("NA8D4")
    result = await cli("write", station.target, "gain.1=2", bad, "--json", "--yes")
    assert (result.code, result.out, station.device.writes) == (2, "", [])
    assert result.err


async def test_a_write_that_does_not_hold_fails_and_shows_both_values(cli, serve):
    station = await serve("NA8D4")
    station.conditions.inject(Fault.IGNORED_WRITE)
    result = await cli("write", station.target, "gain.1=2")
    assert result.code == 1
    assert "2 was written, but the module reads 1" in result.err


async def test_a_factory_reset_needs_yes(cli, serve):
    station = await serve("TA7104C")
    station.device.memory["filter.1"] = 9
    refused = await cli("write", station.target, "factory_reset=1")
    assert (refused.code, station.device.writes) == (2, [])
    assert "--yes" in refused.err
    assert (await cli("write", station.target, "factory_reset=1", "--yes")).code == 0
    assert station.device.memory["filter.1"] != 9


async def test_a_module_that_does_not_name_itself_needs_model(cli, serve):
    station = await serve("NA8D4")
    station.device.memory.missing |= {("holding", address) for address in range(100)}
    assert (await cli("identify", station.target, "--json")).json["model"] is None
    refused = await cli("read", station.target, "di")
    assert refused.code == 2 and "--model" in refused.err
    assert (await cli("read", station.target, "di", "--model", "na8d4")).code == 0


async def test_the_wrong_model_is_not_written_to(cli, serve):
    station = await serve("N7282P")
    result = await cli("write", station.target, "gain.1=2", "--model", "NA8D4")
    assert (result.code, station.device.writes) == (1, [])
    assert "N7282P" in result.err


async def test_an_unknown_lw_model_is_read_from_its_description_table(cli, serve):
    station = await serve("NA8D4")
    station.device.memory["model_name"] = "NX9000"
    station.device.set_input(3, True)
    station.device.set_signal(2, 7.5)
    found = (await cli("read", station.target, "--json")).json
    assert found["model"] == "NX9000"
    assert found["values"]["di.3"] is True
    assert found["values"]["float_108.2"] == 7.5
    assert (await cli("write", station.target, "float_124.1=2")).code == 2
    assert not station.device.writes


async def test_rtu_over_tcp(cli, serve):
    station = await serve("N7282P", rtu=True)
    result = await cli("write", f"rtu+tcp://127.0.0.1:{station.port}", "do.1=1", "--json")
    assert result.json["values"] == {"do.1": True}


async def test_nobody_dials_in(cli):
    result = await cli("read", f"listen://127.0.0.1:{free_port()}", "--wait", 0.05)
    assert result.code == 1 and "No module dialled in" in result.err
