"""The output gate: what it stops, when it closes itself, and what it puts back."""

import asyncio
from dataclasses import replace

import pytest

from loopcheck.errors import InputError, ModuleError
from loopcheck.link.errors import LinkError
from loopcheck.modules import writer
from loopcheck.modules.endpoint import Replaced, State
from loopcheck.modules.gate import Locked
from loopcheck.modules.outcomes import Status
from loopcheck.modules.raw import Span, write_raw
from loopcheck.modules.writer import put_back, write, write_or_raise
from loopcheck.simulator.faults import Fault
from tests.support import device, own_model, unmarked, until
from tests.support.field import polls

COIL = {"table": "coil", "address": 0, "type": "bool", "access": "rw"}
WORD = {"table": "holding", "address": 0, "type": "uint16", "access": "rw"}


async def test_it_is_closed_at_first(fleet, serve):
    station = await serve("N7282P")
    with pytest.raises(Locked):
        await write(fleet.add(station.target), {"do.1": True})
    assert station.device.writes == []


@pytest.mark.parametrize(
    ("group", "locked"),
    [
        (COIL, True),
        (WORD, True),
        (COIL | {"role": "command"}, True),
        (WORD | {"terminal": "AO", "role": "setting"}, True),
        (WORD | {"terminal": "AO", "harmless": True}, True),
        (WORD | {"terminal": "DO", "role": "setting"}, True),
        (WORD | {"moves_outputs": True, "role": "setting"}, True),
        (WORD | {"harmless": True}, False),
        (WORD | {"kind": "counter"}, False),
        (WORD | {"role": "setting"}, False),
    ],
)
async def test_what_needs_it_open(fleet, serve, group, locked):
    station = await serve(own_model(fleet, {"x": group}))
    module = fleet.add(station.target, model="X")
    if locked:
        with pytest.raises(Locked):
            await write(module, {"x": 1})
        assert station.device.writes == []
        module.gate.open()
    await write_or_raise(module, {"x": 1})
    assert len(station.device.writes) == 1


async def test_a_command_opens_it_for_its_own_writes_alone(pair):
    station, module = await pair("N7282P")
    module.gate.close()
    await write_or_raise(module, {"do.1": True}, module.gate.open_for_own_writes())
    with pytest.raises(Locked):
        await write(module, {"do.2": True})
    assert station.device.writes == [("coil", 116, [1])] and not module.gate.is_open


async def test_locking_stops_a_write_that_is_still_reading_first(pair):
    station, module = await pair("N7282P")
    station.conditions.chooser = lambda pdu: module.gate.close()
    [outcome] = await write(module, {"do.1": True})
    assert outcome.status is Status.FAILED and station.device.writes == []


async def test_a_module_is_identified_again_after_a_silence(pair):
    """The connection stays open, as a gateway's does while the module behind it is changed."""
    station, module = await pair("N7282P", timeout_s=0.2)
    await module.read(["do"])
    station.conditions.inject(Fault.LOST_REPLY)
    with pytest.raises(LinkError):
        await module.read(["do"])
    station.devices[0] = device("N7282P", 2)
    with pytest.raises(Replaced):
        await write(module, {"do.1": True})
    assert station.connections == 1 and station.device.writes == []


@pytest.mark.parametrize("has_serial", [False, True])
@pytest.mark.parametrize("fault", [Fault.LOST_REPLY, Fault.HANG_UP])
async def test_an_interruption_closes_it_unless_a_serial_number_is_checked(pair, fault, has_serial):
    _station, module = await pair("N7282P" if has_serial else unmarked("N7282P"), timeout_s=0.2)
    await module.read(["do"])
    _station.conditions.inject(fault)
    await asyncio.gather(module.read(["do"]), return_exceptions=True)
    await module.verify()
    assert module.gate.is_open is has_serial


async def test_a_connection_that_ended_unnoticed_closes_it_before_the_write(pair):
    station, module = await pair(unmarked("N7282P"))
    await station.swap(unmarked("N7282P"))
    await until(lambda: not module.link.is_open)
    with pytest.raises(Locked):
        await write(module, {"do.1": True})
    assert station.device.writes == [] and "no serial number" in module.gate.closed_because


@pytest.mark.parametrize("change", ["address", "unit", "model"])
async def test_a_move_closes_it_and_cancels_permits(fleet, pair, serve, change):
    station, module = await pair(unmarked("N7282P"))
    await write_or_raise(module, {"do.1": True})
    permit, other = module.gate.open_for_own_writes(), await serve(unmarked("N7282P"))
    if change == "address":
        fleet.move(module, other.target)
    elif change == "unit":
        station.devices.append(other.device)
        other.device.unit = 2
        module.set_unit(2)
    else:
        module.choose_model("TA7104C")
    assert not module.gate.is_open and not module.gate.switched
    with pytest.raises(ModuleError):
        await write(module, {"do.1": True}, permit)
    assert other.device.writes == []


@pytest.mark.parametrize("proven", [False, True])
async def test_a_module_with_a_serial_number_is_locked_by_a_move_too(fleet, pair, serve, proven):
    station, module = await pair("N7282P")
    await write_or_raise(module, {"do.1": True})
    permit = module.gate.permit()
    fleet.move(module, (await serve(station.device)).target, proven=proven)
    assert not module.gate.is_open and module.gate.honours(permit) is proven
    assert module.gate.switched == {"do.1": False}


async def test_a_permit_does_not_pass_to_an_accepted_replacement(pair):
    station, module = await pair("N7282P")
    permit = module.gate.open_for_own_writes()
    await station.swap(device("N7282P", 2))
    module.accept_newcomer()
    with pytest.raises(ModuleError, match="different module"):
        await write(module, {"pulse_filter_ms.1": 5}, permit)
    assert station.device.writes == []


@pytest.mark.parametrize("hold_up", ["queue", "outage"])
async def test_a_late_click_is_dropped(fleet, pair, monkeypatch, hold_up):
    station, module = await pair("N7282P")
    fleet.connect(module)
    await until(lambda: module.state is State.LIVE)
    if hold_up == "queue":
        monkeypatch.setattr(writer, "CLICK_PATIENCE_S", -module.options.timeout_s)
    async with module.writing:
        click = asyncio.ensure_future(write(module, {"do.1": True}, click=True))
        await asyncio.sleep(0)
        if hold_up == "outage":
            module.set_state(State.LOST, "gone")
            await until(lambda: module.state is State.LIVE)
    [outcome] = await click
    assert "held up" in outcome.remark and station.device.writes == []


async def test_a_click_on_a_module_that_is_not_live_is_refused(pair):
    station, module = await pair("N7282P")
    with pytest.raises(ModuleError, match="Not sent"):
        await write(module, {"do.1": True}, click=True)
    assert station.device.writes == []


async def test_it_knows_what_is_switched_and_puts_it_back_while_closed(pair):
    station, module = await pair("DAM-E3024")
    station.device.memory["do.3"] = True
    await write_or_raise(module, {"do.1": 1, "do.3": 0, "do.5": 1, "do_safe.1": 1, "count.1": 5})
    await write_or_raise(module, {"do.5": 0})
    await write_raw(module, Span("coil", 5, 1), [1])
    assert module.gate.switched == {"do.1": False, "do.3": True, "do.6": False}
    module.gate.close()
    await put_back(module, ["do.6"])
    assert module.gate.switched == {"do.1": False, "do.3": True}
    await put_back(module)
    assert station.device.read("coil", 0, 6) == [0, 0, 1, 0, 0, 0] and not module.gate.switched


async def test_a_permit_to_put_back_allows_nothing_else(pair):
    station, module = await pair("N7282P")
    await write_or_raise(module, {"do.1": True})
    module.gate.close()
    permit = module.gate.permit_to_put_back(["do.1", "do.2"])
    for changes in ({"do.1": True}, {"do.2": False}, {"do": False}):
        with pytest.raises(Locked):
            await write(module, changes, permit)
    assert len(station.device.writes) == 1


async def test_an_output_that_is_back_by_itself_is_forgotten_and_not_written(fleet, pair):
    station, module = await pair("N7282P")
    await write_or_raise(module, {"do": True})
    station.device.memory["do.1"] = False
    await put_back(module, ["do.1"])
    assert len(station.device.writes) == 1
    fleet.connect(module)
    station.device.memory["do.2"] = False
    await until(lambda: not module.gate.switched)


async def test_a_write_with_an_unknown_outcome_counts_as_switched(pair):
    station, module = await pair("N7282P", timeout_s=0.1)
    station.conditions.chooser = lambda pdu: (
        Fault.LOST_REPLY if pdu[0] == 5 or station.device.writes else None
    )
    [outcome] = await write(module, {"do.1": True})
    assert outcome.status is Status.UNKNOWN and module.gate.switched == {"do.1": False}


async def test_a_refused_feed_is_an_alarm_and_an_event_until_one_is_taken(fleet, pair):
    station, module = await pair("DAM-E3024")
    fleet.connect(module)
    feeder = fleet.pollers[module].feeder
    feeder.start()
    module.gate.close()  # which must not starve the watchdog
    station.conditions.chooser = lambda pdu: Fault.BUSY if pdu[0] == 6 else None
    assert "is busy" in await until(lambda: feeder.alarm)
    await until(lambda: sum(pdu[0] == 6 for _unit, pdu in station.requests) > 2)
    [event] = [event for event in fleet.events.recent if not event.ok]
    assert "not being fed" in event.text
    station.conditions.chooser = None
    await until(lambda: not feeder.alarm)


async def test_a_raw_write_needs_it_open_to_the_last_moment(pair):
    station, module = await pair("N7282P")
    station.conditions.chooser = lambda pdu: module.gate.close()
    with pytest.raises(InputError, match="locked"):
        await write_raw(module, Span("holding", 162, 1), [5])
    assert station.device.writes == []


async def test_locking_stops_a_write_that_waits_its_turn_on_the_link(pair):
    station, module = await pair("N7282P")
    module.options = replace(module.options, gap_s=0.3)
    writing = asyncio.ensure_future(write(module, {"do.1": True}))
    await until(lambda: module.gate.switched)
    module.gate.close()
    [outcome] = await writing
    assert outcome.status is Status.FAILED and "locked" in outcome.remark
    assert station.device.writes == []


async def test_a_write_that_does_not_show_counts_as_switched_until_it_is_put_back(fleet, pair):
    station, module = await pair("N7282P")
    station.conditions.inject(Fault.IGNORED_WRITE)
    [outcome] = await write(module, {"do.1": True})
    assert "cache" in outcome.remark and not outcome.ok
    fleet.connect(module)
    await polls(module, 100)
    assert module.gate.switched == {"do.1": False}
    await put_back(module)
    assert not module.gate.switched and station.device.writes == [("coil", 116, [0])]
