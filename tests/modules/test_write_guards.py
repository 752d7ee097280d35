"""What is checked around a write, and what is said when a step of it fails."""

import asyncio

import pytest

from loopcheck.errors import ModuleError
from loopcheck.link.options import LinkOptions
from loopcheck.modules import writer
from loopcheck.modules.endpoint import State
from loopcheck.modules.outcomes import Status
from loopcheck.modules.raw import Span, write_raw
from loopcheck.modules.writer import put_back, write, write_or_raise
from loopcheck.simulator.faults import Fault
from tests.support import device, own_model, unmarked, until

WORD = {"table": "holding", "address": 0, "type": "uint16", "access": "rw"}


@pytest.fixture
async def live(fleet, pair):
    station, module = await pair("N7282P", timeout_s=5)
    fleet.connect(module)
    await until(lambda: module.state is State.LIVE)
    return station, module


@pytest.fixture
def own(fleet, serve):
    async def make(groups):
        station = await serve(own_model(fleet, groups))
        module = fleet.add(station.target, model="X")
        await module.verify()
        module.gate.open()
        return station, module

    return make


async def test_a_prompt_click_is_written(live):
    _station, module = live
    [outcome] = await write(module, {"do.1": True}, click=True)
    assert outcome.status is Status.HELD


async def test_a_late_click_on_a_register_is_dropped(live, monkeypatch):
    station, module = live
    monkeypatch.setattr(writer, "CLICK_PATIENCE_S", -module.options.timeout_s)
    with pytest.raises(ModuleError, match="held up"):
        await write_raw(module, Span("coil", 116, 1), [1])
    assert station.device.writes == []


async def test_a_click_that_grows_late_while_it_waits_for_the_link_is_dropped(live, monkeypatch):
    station, module = live
    monkeypatch.setattr(writer, "_JUST_POLLED_S", 60)  # so that no read comes first
    monkeypatch.setattr(writer, "CLICK_PATIENCE_S", 0.5 - module.options.timeout_s)
    module.options = LinkOptions(timeout_s=5, gap_s=1)
    [outcome] = await write(module, {"do.1": True}, click=True)
    assert outcome.status is Status.FAILED and "held up" in outcome.remark
    assert station.device.writes == []


@pytest.mark.parametrize("state", [State.CONNECTING, State.LIVE])
async def test_what_is_put_back_is_not_taken_from_an_old_sample(pair, monkeypatch, state):
    station, module = await pair("N7282P")
    module.set_state(state)
    await module.read(["do"])
    if state is State.LIVE:
        monkeypatch.setattr(writer, "_JUST_POLLED_S", 0)
    station.device.memory["do.1"] = True
    await write_or_raise(module, {"do.1": False})
    assert module.gate.switched == {"do.1": True}


async def test_a_put_back_that_does_not_hold_is_an_error_and_stays_to_be_done(pair):
    station, module = await pair("N7282P")
    await write_or_raise(module, {"do.1": True})
    station.conditions.inject(Fault.BUSY, on_write=True)
    with pytest.raises(ModuleError, match=r"could not be put back .* busy"):
        await put_back(module)
    assert module.gate.switched == {"do.1": False}


async def test_a_write_is_not_read_back_from_a_module_that_took_the_place_meanwhile(pair):
    station, module = await pair("N7282P", timeout_s=0.2)

    def replace_at_the_write(pdu):
        if pdu[0] == 5:
            station.devices[0] = device("N7282P", 2)
            station.device.memory["do.1"] = True
            return Fault.LOST_REPLY
        return None

    station.conditions.chooser = replace_at_the_write
    [outcome] = await write(module, {"do.1": True})
    assert outcome.status is Status.UNKNOWN and module.state is State.REPLACED


async def test_a_calibration_lock_that_stays_open_is_reported(pair):
    station, module = await pair("TA7104C")
    lock = bytes.fromhex("06 00ae 0000")
    station.conditions.chooser = lambda pdu: Fault.BUSY if pdu == lock else None
    outcomes = await write(module, {"cal_low.1": 5000})
    assert [outcome.status for outcome in outcomes] == [Status.HELD, Status.FAILED]


async def test_only_a_write_that_upsets_polls_waits_for_one(pair):
    station, module = await pair("TA7104C", timeout_s=0.1)
    async with module.polling:
        await asyncio.wait_for(write_or_raise(module, {"filter.1": 3}), 5)
        moving = asyncio.ensure_future(write_or_raise(module, {"unit_id": 9}))
        await asyncio.wait([moving], timeout=0.5)
        assert len(station.device.writes) == 1
    await moving


@pytest.mark.parametrize(("readable", "status"), [(True, Status.DIFFERS), (False, Status.TAKEN)])
async def test_a_command_that_can_be_read_back_is_judged_by_that(own, readable, status):
    station, module = await own({"x": WORD | {"role": "command", "access": "r" * readable + "w"}})
    station.conditions.inject(Fault.IGNORED_WRITE)
    [outcome] = await write(module, {"x": 1})
    assert outcome.status is status


@pytest.mark.parametrize(("reads", "status"), [(5002, Status.TAKEN), (4999, Status.DIFFERS)])
async def test_a_preset_counter_may_have_counted_on_but_not_back(own, reads, status):
    station, module = await own({"x": WORD | {"kind": "counter"}})
    station.device.on_write = lambda point, old: station.device.set_if_present({"x": reads})
    [outcome] = await write(module, {"x": 5000})
    assert outcome.status is status


@pytest.mark.parametrize(("pulsed", "status"), [(True, Status.TAKEN), (False, Status.DIFFERS)])
async def test_a_relay_that_reads_off_is_excused_only_in_pulse_mode(own, pulsed, status):
    relay = {"table": "coil", "address": 0, "type": "bool", "access": "rw", "kind": "relay"}
    mode = WORD | {"type": "enum", "choices": {0: "level", 1: "pulse"}, "role": "setting"}
    station, module = await own({"do": relay | {"pulsed_by": "mode"}, "mode": mode})
    station.device.write("holding", 0, [int(pulsed)])
    station.conditions.inject(Fault.IGNORED_WRITE)
    [outcome] = await write(module, {"do": True})
    assert outcome.status is status


async def test_another_module_with_a_serial_number_keeps_its_id(fleet, serve):
    station = await serve("TA7104C", "TA7104C")
    station.devices[1].unit = 9
    [outcome] = await write(fleet.add(station.target, unit=9), {"unit_id": 1})
    assert "already answers as unit 1" in outcome.remark and station.devices[1].writes == []


async def test_a_module_that_turns_up_under_the_new_id_is_not_followed(fleet, serve):
    station, other = await serve("TA7104C", rtu=True), device("TA7104C", 7)
    module = fleet.add(station.target, unit=1, options=LinkOptions(timeout_s=0.15))
    other.unit = 9

    def turn_up(pdu):
        if pdu[0] == 6:
            station.devices.append(other)
            return Fault.IGNORED_WRITE
        return None

    station.conditions.chooser = turn_up
    [outcome] = await write(module, {"unit_id": 9})
    assert (outcome.status, module.unit) == (Status.DIFFERS, 1)


async def test_an_ethernet_module_that_answers_every_id_can_be_given_one(pair):
    station, module = await pair(unmarked("TA7104C"))
    station.device.answers = lambda unit: True
    await write_or_raise(module, {"unit_id": 9})
    assert station.device.writes == [("holding", 10, [9])]


async def test_presetting_one_counter_clears_no_other_and_restarts_its_total(pair):
    station, module = await pair("N7282P")
    station.device.set_if_present({"clear_on_read.1": True, "clear_on_read.8": True, "count.1": 4})
    module.reader.set_consume_counters(True)
    await module.read(["count.1"])
    station.device.memory["count.8"] = 7
    await write_or_raise(module, {"count.1": 0})
    assert (module.reader.totals["count.1"], station.device.memory["count.8"]) == (0, 7)


async def test_a_refusal_is_not_believed_if_the_line_closes_before_a_second_reply(pair):
    station, module = await pair("N7282P", timeout_s=0.45, rtu=True)

    def refuse_and_close(pdu):
        if pdu[0] == 5:
            asyncio.get_running_loop().call_later(0.02, module.link.close)
            return Fault.BUSY
        return None

    station.conditions.chooser = refuse_and_close
    [outcome] = await write(module, {"do.1": True})
    assert outcome.status is Status.DIFFERS
