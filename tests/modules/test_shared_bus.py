"""RS485 as it really is: a second master, an echoing adapter, and several units on two wires."""

import asyncio
import random
from contextlib import suppress

import pytest

from loopcheck.errors import ModuleError
from loopcheck.link.errors import OtherMaster
from loopcheck.link.options import LinkOptions
from loopcheck.modules.endpoint import State
from loopcheck.modules.outcomes import Status
from loopcheck.modules.raw import Span, read_raw
from loopcheck.modules.samples import Quality
from loopcheck.modules.writer import write, write_or_raise
from loopcheck.simulator.faults import Fault
from tests.support import device, own_model, unmarked, until

OPTIONS = LinkOptions(timeout_s=0.45)
RELAYS = {"table": "holding", "address": 0, "count": 8, "bit": 0, "type": "bool", "access": "rw"}
BOARD = {
    "do": RELAYS | {"kind": "relay"},
    "level": {"table": "holding", "address": 5, "type": "uint16", "default": 0xF0},
    "flow": {"table": "input", "address": 0, "type": "uint32", "default": 7},
}
PLC_READS_LEVEL = bytes.fromhex("03 0005 0001")  # its reply is 01 03 02 00 F0


@pytest.fixture
async def board(fleet, serve):
    station = await serve(own_model(fleet, BOARD), rtu=True)
    station.conditions.other_request = PLC_READS_LEVEL
    module = fleet.add(station.target, unit=1, model="X", options=OPTIONS)
    await module.verify()
    module.gate.open()
    return station, module


def on_unit(made, unit):
    made.unit = unit
    return made


@pytest.mark.parametrize("fault", [Fault.OTHER_REPLY, Fault.OTHER_EXCHANGE])
async def test_a_plcs_reply_ahead_of_every_one_of_ours_is_refused(board, fault):
    station, module = board
    station.conditions.chooser = lambda pdu: fault
    with pytest.raises(OtherMaster):
        await module.read(["do"])
    assert module.sample("do.5").quality is Quality.DISPUTED and module.values["do.5"] is None
    with pytest.raises(OtherMaster):
        await read_raw(module, Span("holding", 0, 1))
    [outcome] = await write(module, {"do.1": True})
    assert outcome.status is Status.FAILED and "Another master" in outcome.remark
    assert station.device.writes == [] and "Another master" in module.link.warnings[0]
    assert await module.read(["flow"]) == {"flow": 7}  # no reply of the PLC's fits this one


@pytest.mark.parametrize("hit", range(5))
async def test_one_reply_of_a_plc_anywhere_in_a_write_moves_no_other_relay(board, hit):
    station, module = board
    faults = iter([None] * hit + [Fault.OTHER_REPLY])
    station.conditions.chooser = lambda pdu: next(faults, None)
    [outcome] = await write(module, {"do.1": True})
    assert outcome.status is Status.HELD and station.device.writes == [("holding", 0, [0x01])]


async def test_a_shared_register_that_changes_during_the_wait_keeps_that_change(board):
    station, module = board
    station.requests.clear()

    def plc_switches(pdu):
        station.device.memory["do.8"] = len(station.requests) > 2

    station.conditions.chooser = plc_switches
    await write_or_raise(module, {"do.1": True})
    assert station.device.writes == [("holding", 0, [0x81])]


async def test_identification_does_not_trust_a_plcs_reply(fleet, serve):
    station = await serve("N7282P", rtu=True)
    station.conditions.inject(Fault.OTHER_REPLY)
    module = fleet.add(station.target, unit=1, options=OPTIONS)
    await module.verify()
    assert module.model == "N7282P"
    station.conditions.chooser = lambda pdu: Fault.OTHER_REPLY
    with pytest.raises(OtherMaster):
        await module.verify(again=True)


@pytest.mark.real_time
async def test_a_poll_is_taken_back_and_the_next_ones_wait(fleet, board):
    station, module = board
    fleet.connect(module)
    await until(lambda: module.state is State.LIVE)
    station.conditions.chooser = lambda pdu: Fault.OTHER_REPLY
    await until(lambda: module.sample("do.5").quality is Quality.DISPUTED)
    seen = []
    await until(lambda: module.link.bus.has_other_master)
    module.watchers.append(lambda module: seen.append(module.values["do.5"]))
    await until(lambda: len(seen) > 3)
    station.conditions.chooser = None
    await until(lambda: module.sample("do.5").is_good)
    assert True not in seen[1:] and module.state is State.LIVE


async def test_a_plcs_exception_does_not_pass_for_a_missing_register(board):
    station, module = board
    station.conditions.other_request = bytes.fromhex("04 0100 0001")
    station.conditions.inject(Fault.OTHER_REPLY)
    assert await module.read(["flow"]) == {"flow": 7}


async def test_a_plcs_exception_does_not_pass_for_a_refused_write(board):
    station, module = board
    station.conditions.other_request = bytes.fromhex("06 0100 0001")
    station.conditions.inject(Fault.OTHER_REPLY, on_write=True)
    [outcome] = await write(module, {"do.1": True})
    assert outcome.status is Status.HELD and len(station.device.writes) == 1


@pytest.mark.parametrize("fault", [Fault.DUPLICATE, Fault.LATE, Fault.WRONG_UNIT, Fault.HEARTBEAT])
async def test_our_own_stragglers_are_no_second_master(board, fault):
    station, module = board
    station.conditions.late_s = 0.6
    station.conditions.inject(fault)
    with suppress(ModuleError):
        await module.read(["flow"])
    assert await module.read(["flow"]) == {"flow": 7} and module.link.warnings == []


async def test_the_echo_of_a_write_is_not_its_reply(pair):
    station, module = await pair("N7282P", rtu=True)
    station.conditions.echo = True
    station.conditions.inject(Fault.BUSY, on_write=True)
    [refused] = await write(module, {"do.1": True})
    [held] = await write(module, {"do.1": True})
    assert (refused.status, held.status) == (Status.FAILED, Status.HELD)
    assert module.link.warnings == [] and not held.remark


@pytest.fixture
async def bus(serve):
    """No unit 1. The first module answers unit 0 too."""
    station = await serve(
        on_unit(device("N7282P", 1), 7), on_unit(device("N7282P", 2), 8), rtu=True
    )
    station.conditions.answers_broadcast = True
    return station


async def test_a_module_that_answers_unit_0_is_used_under_its_own_id(fleet, bus):
    module = fleet.add(bus.target, options=OPTIONS)
    await module.verify()
    await write_or_raise(module, {"do.1": True}, module.gate.open_for_own_writes())
    assert module.unit == 7 and [len(made.writes) for made in bus.devices] == [1, 0]


@pytest.mark.parametrize("from_site", [False, True])
async def test_unit_0_that_nobody_typed_is_read_but_never_written(fleet, bus, from_site):
    bus.device.memory.missing.add(("holding", 10))
    module = fleet.add(bus.target, options=OPTIONS)
    module.set_unit(0 if from_site else None)
    assert await module.read(["do.1"]) == {"do.1": False}
    [outcome] = await write(module, {"do.1": True}, module.gate.open_for_own_writes())
    assert "every module obeys" in outcome.remark
    assert [made.writes for made in bus.devices] == [[], []]


async def test_unit_0_as_typed_is_written_with_a_warning(fleet, bus):
    module = fleet.add(bus.target, unit=0, options=OPTIONS)
    await write_or_raise(module, {"do.1": True}, module.gate.open_for_own_writes())
    assert [len(made.writes) for made in bus.devices] == [1, 1]
    assert "broadcast" in module.link.warnings[0]


async def test_a_module_with_no_unit_given_does_not_take_its_neighbours(fleet, serve):
    station = await serve("N7282P", on_unit(device("TA7104C"), 255), rtu=True)
    fleet.add(station.target, unit=1)
    module = fleet.add(station.target, options=OPTIONS)
    await module.verify()
    assert (module.unit, module.model) == (255, "TA7104C")


@pytest.mark.parametrize("listed", [False, True], ids=["unknown neighbour", "listed neighbour"])
@pytest.mark.parametrize("rtu", [False, True], ids=["tcp", "rtu"])
async def test_a_reset_module_is_not_followed_to_another_modules_id(fleet, serve, rtu, listed):
    station = await serve(unmarked("TA7104C"), on_unit(unmarked("TA7104C"), 9), rtu=rtu)
    if listed:
        fleet.add(station.target, unit=1)
    module = fleet.add(station.target, unit=9, options=LinkOptions(timeout_s=0.2))
    await module.verify()
    module.gate.open()
    await write(module, {"factory_reset": True})
    assert module.unit == 9 and not module.gate.is_open and station.devices[0].writes == []


async def test_an_id_that_answers_already_is_not_given(fleet, serve):
    station = await serve(unmarked("TA7104C"), on_unit(unmarked("TA7104C"), 9), rtu=True)
    module = fleet.add(station.target, unit=9, options=OPTIONS)
    [outcome] = await write(module, {"unit_id": 1})
    assert "already answers as unit 1" in outcome.remark and station.devices[1].writes == []


async def test_a_free_id_is_followed_and_locks_the_outputs(pair):
    _station, module = await pair(unmarked("N7282P"), timeout_s=0.2, rtu=True)
    await write_or_raise(module, {"do.1": True, "unit_id": 9})
    assert (module.unit, module.gate.is_open, module.gate.switched) == (9, False, {"do.1": False})


@pytest.mark.parametrize("seed", range(4))
async def test_on_a_busy_bus_no_value_is_anothers_and_no_output_moves_unasked(fleet, serve, seed):
    dice = random.Random(seed)
    boards = [on_unit(own_model(fleet, BOARD), unit) for unit in (2, 3, 4)]
    station = await serve(*boards, rtu=True)
    conditions = station.conditions
    conditions.echo, conditions.answers_broadcast = bool(seed % 2), True
    conditions.other_request = PLC_READS_LEVEL if seed > 1 else None
    faults = [Fault.OTHER_REPLY, Fault.OTHER_EXCHANGE] * 2
    faults += [Fault.LOST_REPLY, Fault.DUPLICATE, Fault.BUSY, Fault.TRICKLE]
    done = []

    async def work(made):
        made.memory["flow"] = flow = dice.getrandbits(32)
        module = fleet.add(station.target, unit=made.unit, model="X", options=OPTIONS)
        for _turn in range(4):
            name, before = f"do.{dice.randint(1, 8)}", made.read("holding", 0, 1)[0]
            bit, state = 1 << int(name[-1]) - 1, dice.random() < 0.7
            with suppress(ModuleError):
                [outcome] = await write(module, {name: state}, module.gate.open_for_own_writes())
                assert not outcome.ok or made.memory[name] == state
                done.append(outcome.ok)
            assert made.read("holding", 0, 1)[0] & ~bit == before & ~bit
            with suppress(ModuleError):
                values = await module.read()
                assert values == {name: made.memory[name] for name in values} | {"flow": flow}
        assert len(made.writes) <= 4

    conditions.chooser = lambda pdu: dice.choice(faults) if dice.random() < 0.15 else None
    await asyncio.gather(*map(work, boards))
    assert sum(done) >= 4


@pytest.mark.parametrize("faults", [[Fault.LOST_REPLY], [Fault.BUSY] * 6], ids=["lost", "busy"])
async def test_a_neighbour_that_misses_the_question_still_has_its_id(fleet, serve, faults):
    station = await serve(unmarked("TA7104C"), on_unit(unmarked("TA7104C"), 9), rtu=True)
    module = fleet.add(station.target, unit=9, options=LinkOptions(timeout_s=0.2))
    left = iter(faults)
    station.conditions.chooser = lambda pdu: (
        next(left, None) if station.requests[-1][0] == 1 else None
    )
    [outcome] = await write(module, {"unit_id": 1})
    assert "already answers as unit 1" in outcome.remark and station.devices[1].writes == []
