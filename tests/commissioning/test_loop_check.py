import asyncio

import pytest

from loopcheck.commissioning.loop_check import LoopCheck, progress
from loopcheck.commissioning.site import SiteModule
from loopcheck.errors import InputError, ModuleError
from loopcheck.modules.module import State
from loopcheck.modules.writer import put_back
from tests.support import device, until


@pytest.fixture
def checking(fleet, pair):
    async def make(model):
        station, module = await pair(model, timeout_s=2)
        record = SiteModule(serial=module.identity.serial, mac=module.identity.mac)
        beeps = []
        check = LoopCheck(module, record, beeps.append)
        check.start()
        module.poll_interval_s = 0.002
        fleet.connect(module)
        await until(lambda: module.state is State.LIVE)
        return station, check, beeps

    return make


async def polls(module, count):
    seen = []
    module.watchers.append(seen.append)
    await until(lambda: len(seen) >= count)


async def replace_module(station, module, model):
    station.devices[0] = device(model, 999)
    await station.power_cycle()
    await until(lambda: module.state is State.REPLACED)
    module.accept_newcomer()
    await until(lambda: module.state is State.LIVE)


async def test_an_input_passes_once_seen_both_ways(checking):
    station, check, beeps = await checking("DAM-E3024")
    await polls(check.module, 3)
    assert not check.record.checks
    station.device.set_input(3, True)
    await until(lambda: beeps)
    station.device.set_input(3, False)
    await polls(check.module, 3)
    assert beeps == ["DI3"] and check.record.checks["DI3"].result == "pass"
    check.notes["DO1"] = "No click"
    check.settle("DO1", "fail")
    check.settle("DO2", "skipped")
    assert check.record.checks["DO1"].note == "No click"
    assert progress(check.module.profile, check.record) == (3, 1, 12)


async def test_a_users_verdict_stands(checking):
    station, check, beeps = await checking("NA8D4")
    check.settle("DI1", "fail")
    station.device.set_input(1, True)
    await polls(check.module, 3)
    assert check.record.checks["DI1"].result == "fail" and not beeps


async def test_two_modules_do_not_make_one_pass(checking):
    station, check, _beeps = await checking("NA8D4")
    station.device.set_input(1, True)
    await until(lambda: "DI1" in check.record.checks)
    check.reset("DI1")
    await until(lambda: check.seen.get("DI1") == {True})
    await replace_module(station, check.module, "NA8D4")
    await polls(check.module, 3)
    assert not check.record.checks


@pytest.mark.parametrize(("model", "mark"), [("NA8D4", "serial"), ("ME31-XAAX0440", "mac")])
async def test_results_lapse_when_the_module_is_replaced(checking, model, mark):
    _station, check, _beeps = await checking(model)
    check.settle("AI1", "pass")
    assert check.record.current_check("AI1")
    setattr(check.record, mark, "another")
    assert check.record.current_check("AI1") is None


@pytest.mark.parametrize(
    ("model", "error", "result"),
    [("NA8D4", 0, "pass"), ("TA7104C", 0.02, "fail"), ("ME31-XAAX0440", 0.001, "pass")],
)
async def test_an_analog_channel_is_checked_at_three_currents(checking, model, error, result):
    station, check, beeps = await checking(model)
    station.device.set_if_present({"gain.1": 1.25, "offset.1": -5})
    await check.module.read()
    station.device.loops[1].gain_error = error
    station.device.set_signal(1, 8)
    check.measure(check.module.profile.channels["AI1"])
    await polls(check.module, 12)
    assert not beeps
    for step, current in enumerate((20, 4, 12), 1):
        station.device.set_signal(1, current)
        await until(lambda step=step: len(beeps) == step)
    [(name, found)] = check.record.checks.items()
    assert (name, found.result, found.tolerance_ma) == ("AI1", result, 0.08)
    measured = [m.measured_ma / (1 + error) for m in found.measurements]
    assert measured == pytest.approx([4, 12, 20], abs=0.01)


@pytest.mark.parametrize("before", [False, True])
async def test_a_relay_is_switched_and_put_back_even_when_locked_meanwhile(checking, before):
    station, check, _beeps = await checking("N7282P")
    memory, relay = station.device.memory, check.module.profile.channels["DO2"]
    memory["do.2"] = before
    await check.switch(relay)
    assert memory["do.2"] is not before
    check.module.gate.close()
    await check.put_back()
    assert memory["do.2"] is before and not check.record.checks
    with pytest.raises(InputError, match="locked"):
        await check.switch(relay)
    assert len(station.device.writes) == 2


async def test_only_one_relay_is_switched_at_a_time(checking):
    station, check, _beeps = await checking("N7282P")
    await asyncio.gather(*(check.switch(check.module.profile.channels[n]) for n in ("DO1", "DO2")))
    assert (station.device.memory["do.1"], station.device.memory["do.2"]) == (False, True)


async def test_cancelling_just_as_the_switch_begins_puts_the_relay_back(checking):
    station, check, _beeps = await checking("N7282P")
    await asyncio.gather(check.switch(check.module.profile.channels["DO1"]), check.put_back())
    assert station.device.memory["do.1"] is False and not check.switched


async def test_a_relay_out_of_reach_is_reported_and_put_back_later(checking):
    station, check, _beeps = await checking("N7282P")
    await check.switch(check.module.profile.channels["DO1"])
    station.stop()
    with pytest.raises(ModuleError, match="DO1 could not be put back"):
        await check.put_back()
    await station.start()
    await put_back(check.module)
    assert station.device.memory["do.1"] is False


async def test_a_replacements_relay_is_left_alone(checking):
    station, check, _beeps = await checking("N7282P")
    station.device.memory["do.1"] = True
    await check.switch(check.module.profile.channels["DO1"])
    await replace_module(station, check.module, "N7282P")
    await check.put_back()
    assert not station.device.writes


async def test_a_loop_that_reads_low_fails(checking):
    station, check, beeps = await checking("ME31-XAAX0440")
    check.measure(check.module.profile.channels["AI1"])
    for step, current in enumerate((4, 11.8, 20), len(beeps) + 1):
        station.device.set_signal(1, current)
        await until(lambda step=step: len(beeps) >= step)
    await until(lambda: check.record.checks)
    assert check.record.checks["AI1"].result == "fail"
