"""Validate, write once, read back, and say what is true."""

import asyncio
import json
from dataclasses import replace

import pytest

from loopcheck.errors import InputError
from loopcheck.modules.outcomes import Status
from loopcheck.modules.writer import clear, write, write_or_raise
from loopcheck.simulator.faults import Fault
from tests.support import until


def sent_writes(station):
    return [pdu.hex(" ") for _unit, pdu in station.requests if pdu[0] in (5, 6, 15, 16, 21)]


async def test_relays_are_at_116(pair):
    station, module = await pair("N7282P")
    await write_or_raise(module, {"do.2": "on"})
    await write_or_raise(module, {"do": 1})
    assert sent_writes(station) == ["05 00 75 ff 00", "0f 00 74 00 02 01 03"]


async def test_bad_input_lists_every_problem_and_writes_nothing(pair):
    station, module = await pair("N7282P")
    changes = {"do.1": 1, "do": 0, "di.1": 1, "count.1": 70000, "rise_latch.1": 1, "ip": "x"}
    with pytest.raises(InputError) as refusal:
        await write(module, changes)
    assert len(str(refusal.value).splitlines()) == 5 and sent_writes(station) == []


@pytest.mark.parametrize("name", ["do.1", "pulse_enable.1", "watchdog_enable"])
async def test_whatever_moves_an_output_is_locked(pair, name):
    station, module = await pair("DAM-E3024")
    module.gate.close()
    with pytest.raises(InputError, match="locked"):
        await write(module, {"count.1": 0, name: True})
    assert sent_writes(station) == []


@pytest.mark.parametrize("rtu", [False, True], ids=["tcp", "rtu"])
@pytest.mark.parametrize("fault", [Fault.LOST_REPLY, Fault.HANG_UP, Fault.WRONG_UNIT])
async def test_write_takes_effect_but_its_reply_is_lost(pair, fault, rtu):
    station, module = await pair("N7282P", timeout_s=0.2, rtu=rtu)
    station.conditions.inject(fault, on_write=True)
    [outcome] = await write(module, {"do.1": True})
    assert outcome.status is Status.HELD and "reply was lost" in outcome.remark
    assert len(sent_writes(station)) == 1


async def test_lost_reply_and_no_read_back_is_outcome_unknown(pair):
    station, module = await pair("N7282P", timeout_s=0.2)
    station.conditions.chooser = lambda pdu: Fault.LOST_REPLY if sent_writes(station) else None
    first, second = await write(module, {"do.1": True, "count.1": 0})
    assert first.status is Status.UNKNOWN and "Outcome unknown" in first.remark
    assert second.status is Status.FAILED
    assert len(sent_writes(station)) == 1 and not module.link.is_open


async def test_lost_reply_to_a_pulse_is_outcome_unknown(pair):
    station, module = await pair("N7282P", timeout_s=0.2)
    station.device.write("holding", 120, [10])
    station.conditions.inject(Fault.LOST_REPLY, on_write=True)
    [outcome] = await write(module, {"do.1": True})
    assert outcome.status is Status.UNKNOWN and len(sent_writes(station)) == 1


@pytest.mark.parametrize(
    ("fault", "status"),
    [
        (Fault.BUSY, Status.FAILED),
        (Fault.NO_PATH, Status.FAILED),
        (Fault.WORKING, Status.DIFFERS),
        (Fault.NO_TARGET, Status.DIFFERS),
    ],
)
async def test_a_refused_write_is_never_retried(pair, fault, status):
    station, module = await pair("N7282P")
    station.conditions.inject(fault, on_write=True)
    [outcome] = await write(module, {"do.1": True})
    assert outcome.status is status and len(sent_writes(station)) == 1


@pytest.mark.parametrize("name", ["do.1", "count.1"])
async def test_write_acknowledged_but_ignored(pair, name):
    station, module = await pair("N7282P")
    station.device.write("holding", 154, [2])
    station.conditions.inject(Fault.IGNORED_WRITE)
    [outcome] = await write(module, {name: 1})
    assert outcome.status is Status.DIFFERS


async def test_write_acknowledged_but_clamped_shows_both_values(pair):
    station, module = await pair("ME31-XAAX0440")
    station.device.on_write = lambda point, old: station.device.set_if_present({"filter": 8})
    [outcome] = await write(module, {"filter": 12})
    assert (outcome.status, outcome.actual) == (Status.DIFFERS, 8)
    assert outcome.remark == "12 was written, but the module reads 8."


async def test_pulsed_outputs_and_running_counters_move_by_themselves(pair):
    station, module = await pair("N7282P")
    station.device.write("holding", 120, [1])
    station.device.write("holding", 154, [5000])
    station.device.set_frequency(1, 200)
    module.options = replace(module.options, gap_s=0.02)
    outcomes = await write(module, {"do.1": True, "count.1": 0})
    assert [outcome.status for outcome in outcomes] == [Status.TAKEN] * 2


async def test_identity_is_checked_again_before_a_write_after_a_restart(pair):
    station, module = await pair("N7282P")
    await station.power_cycle()
    await until(lambda: not module.link.is_open)
    await write_or_raise(module, {"do.1": True})
    asked = list(dict.fromkeys(pdu.hex() for _unit, pdu in station.requests))
    assert asked[:2] == ["03000b0005", "0300020004"]


async def test_float_order_is_read_just_before_a_float_is_written(pair):
    station, module = await pair("TA7104C")
    await module.read()
    station.device.write("holding", 172, [3])
    await write_or_raise(module, {"value_max.1": 10.56})
    pdus = [pdu.hex() for _unit, pdu in station.requests]
    assert pdus[pdus.index("100080000204f5c34128") - 1] == "0300ac0001"


async def test_one_bit_changes_and_the_rest_are_kept(pair):
    station, module = await pair("DAM-E3024")
    await module.read()
    station.device.write("holding", 130, [0x0121])
    await write_or_raise(module, {"count_enable.2": 1, "count_enable.1": 0, "watchdog_enable": 1})
    assert sent_writes(station) == ["06 00 82 01 22", "06 02 00 80 01"]


async def test_count_is_written_low_word_first(pair):
    station, module = await pair("DAM-E3024")
    await write_or_raise(module, {"count.1": 0x10002})
    assert station.device.writes == [("holding", 64, [2, 1])]


async def test_dam_latches_are_cleared_through_their_enable(pair):
    station, module = await pair("DAM-E3024")
    station.device.write("holding", 129, [0b011])
    station.device.set_input(1, True)
    station.device.set_input(2, True)
    await clear(module, [module.profile.points[f"rise_latch.{n}"] for n in (1, 3)])
    assert station.device.read("discrete", 32, 3) == [0, 1, 0]
    assert station.device.read("holding", 129, 1) == [0b011]


async def test_a_changed_unit_id_is_written_last_and_followed(pair):
    station, module = await pair("TA7104C")
    await write_or_raise(module, {"unit_id": 9, "filter.1": 3})
    assert sent_writes(station) == ["06 00 a4 00 03", "06 00 0a 00 09"]
    assert module.unit == 9 and await module.read(["filter.1"]) == {"filter.1": 3}


async def test_an_ignored_unit_id_leaves_the_module_reachable(pair):
    station, module = await pair("TA7104C", timeout_s=0.2)
    station.conditions.inject(Fault.IGNORED_WRITE)
    [outcome] = await write(module, {"unit_id": 9})
    assert (outcome.status, module.unit) == (Status.DIFFERS, 1)


async def test_calibration_is_unlocked_and_locked_again_even_if_cancelled(pair):
    station, module = await pair("TA7104C")
    task = asyncio.ensure_future(write(module, {"cal_low.1": 5000}))

    def cancel_at_the_write(pdu):
        if pdu[0] == 16:
            task.cancel()

    station.conditions.chooser = cancel_at_the_write
    with pytest.raises(asyncio.CancelledError):
        await task
    assert [write[1:] for write in station.device.writes] == [
        (174, [1]),
        (136, [0x459C, 0x4000]),
        (174, [0]),
    ]


async def test_factory_reset_follows_the_module_back_to_unit_1(pair):
    station, module = await pair("TA7104C", timeout_s=0.2)
    await write_or_raise(module, {"filter.1": 3, "unit_id": 9})
    await write_or_raise(module, {"factory_reset": True})
    assert sent_writes(station)[2:] == ["06 00 ae 00 01", "06 00 af 00 01", "06 00 ae 00 00"]
    assert module.unit == 1 and await module.read(["filter.1"]) == {"filter.1": 0}


async def test_every_write_is_logged_on_disk_with_old_and_new_value(pair, home):
    station, module = await pair("TA7104C")
    await write(module, {"value_max.1": 10.56})
    station.conditions.inject(Fault.IGNORED_WRITE)
    await write(module, {"filter.1": 3})
    [file] = (home / "logs").glob("events-*.jsonl")
    records = [json.loads(line) for line in file.read_text("utf-8").splitlines()]
    assert [[r[key] for key in ("point", "old", "new", "read_back", "ok")] for r in records] == [
        ["value_max.1", 100, 10.56, 10.56, True],
        ["filter.1", 0, 3, 0, False],
    ]


async def test_an_unwritable_log_is_reported_once_and_hides_no_outcome(fleet, pair, home):
    home.write_text("a file where the folder should be")
    _station, module = await pair("TA7104C")
    await write_or_raise(module, {"filter.1": 3, "int_multiplier": 10})
    assert [event.kind for event in fleet.events.recent][1:] == ["write", "note", "write"]
