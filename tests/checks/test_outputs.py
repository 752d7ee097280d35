"""An output is driven, judged by the user, and put back."""

import asyncio

import pytest

from loopcheck.checks.results import NeverDriven
from loopcheck.checks.view import Action
from loopcheck.errors import InputError
from loopcheck.modules.endpoint import State
from loopcheck.modules.writer import write_or_raise
from loopcheck.simulator.faults import Fault
from loopcheck.simulator.plant import End, Net, Plc, Switch, follow_relay
from loopcheck.site.tags import Tag
from loopcheck.workspace.outputs import left_switched, put_back
from tests.support import device, until
from tests.support.field import choose, polls, told


@pytest.mark.parametrize("before", [False, True])
async def test_a_relay_is_driven_and_put_back_and_its_answer_is_kept(workspace, add, begin, before):
    module, walk = await add("N7282P", "RIO-1"), workspace.walk
    module.device.memory["do.2"] = before
    point = await begin(module, "DO2")
    with pytest.raises(InputError, match="locked"):
        await walk.drive()
    walk.enable_outputs()
    await walk.drive()
    module.device.set_input(6, True)
    await told(workspace, "RIO-1 DI6")
    walk.judge(point, "pass")
    await walk.finish()
    assert module.device.writes == [("coil", 117, [int(not before)]), ("coil", 117, [int(before)])]
    assert (point.check.method, str(point.check.others[0])) == ("driven", "RIO-1 DI6")
    assert not module.gate.is_open and not module.gate.switched


async def test_an_analog_output_goes_back_to_where_it_was(workspace, add, begin):
    module, walk = await add("Waveshare-AO-8CH"), workspace.walk
    module.device.memory["ao.1"] = 7000
    await begin(module, "AO1")
    walk.enable_outputs()
    for percent in (50, 100):
        await walk.drive(percent)
    await walk.finish()
    assert [values for _table, _address, values in module.device.writes] == [
        [10000],
        [20000],
        [7000],
    ]


async def test_only_one_relay_is_away_at_a_time(workspace, add, begin):
    module, walk = await add("N7282P"), workspace.walk
    await begin(module, "DO1", "DO2")
    walk.enable_outputs()
    await walk.drive()
    walk.go_on()
    await walk.drive()
    assert module.device.writes == [("coil", 116, [1]), ("coil", 116, [0]), ("coil", 117, [1])]


async def test_stopping_just_as_the_switch_begins_leaves_the_relay_where_it_was(
    workspace, add, begin
):
    module, walk = await add("N7282P"), workspace.walk
    module.gate.open()
    await begin(module, "DO1")
    await asyncio.gather(walk.drive(), walk.finish())
    assert module.device.memory["do.1"] is False


async def test_a_driven_relay_that_is_out_of_reach_is_still_said_to_be_on(workspace, add, begin):
    module, walk = await add("N7282P", DO1="XS-206"), workspace.walk
    await begin(module, "DO1")
    walk.enable_outputs()
    await walk.drive()
    module.station.stop()
    await until(lambda: workspace.guide.view().warning == "The output may still be driven.")
    assert left_switched(module) == "DO1 (XS-206)"


async def test_a_relay_out_of_reach_is_reported_and_put_back_later(workspace, add, begin):
    module, walk = await add("N7282P"), workspace.walk
    await begin(module, "DO1")
    walk.enable_outputs()
    await walk.drive()
    module.station.stop()
    await walk.finish()
    await until(lambda: "DO1 could not be put back" in "".join(workspace.said))
    assert any("could not be put back" in one.text for one in workspace.fleet.events.recent)
    other = await add("N7282P")
    await begin(other, "DO1")
    walk.enable_outputs()
    with pytest.raises(InputError, match="DO1 may still be switched"):
        await walk.drive()
    await module.station.start()
    await put_back(workspace, [module])
    assert module.device.memory["do.1"] is False


async def test_a_replacements_relay_is_left_alone(workspace, add, begin):
    module, walk = await add("N7282P"), workspace.walk
    module.device.memory["do.1"] = True
    await begin(module, "DO1")
    walk.enable_outputs()
    await walk.drive()
    module.station.devices[0] = device("N7282P", 999)
    await module.station.power_cycle()
    await until(lambda: module.state is State.REPLACED)
    workspace.accept_newcomer(module)
    await until(lambda: module.state is State.LIVE)
    await walk.finish()
    assert not module.station.device.writes


async def test_a_drive_that_starts_late_does_not_land_on_the_next_output(workspace, add, begin):
    module, walk = await add("N7282P"), workspace.walk
    await begin(module, "DO1", "DO2")
    walk.enable_outputs()
    driving = walk.drive()
    walk.go_on()
    await driving
    assert module.device.writes == []


async def test_the_site_is_stored_before_the_drive(workspace, add, begin):
    module, walk, stored = await add("N7282P"), workspace.walk, []

    async def store(_modules):
        stored.append((workspace.job.update_record(module).switched, [*module.device.writes]))

    walk._store_now = store
    await begin(module, "DO1")
    walk.enable_outputs()
    await walk.drive()
    assert stored == [({"do.1": False}, [])]


async def test_an_attempt_that_ends_while_the_site_is_stored_does_not_drive(workspace, add, begin):
    module, walk = await add("N7282P"), workspace.walk

    async def store(_modules):
        walk.stop()

    walk._store_now = store
    module.gate.open()
    await begin(module, "DO1")
    await walk.drive()
    await walk.finish()
    assert module.device.writes == [] and not module.gate.switched


async def test_a_wrong_range_blocks_an_analog_drive(workspace, add, begin):
    module, walk = await add("Waveshare-AO-8CH", AO1=Tag(signal="0-10V")), workspace.walk
    await begin(module, "AO1")
    walk.enable_outputs()
    with pytest.raises(InputError, match="but the tag says 0-10V"):
        await walk.drive(50)
    assert module.device.writes == []


async def test_a_relay_that_was_left_on_goes_back_on_and_is_still_remembered(workspace, add, begin):
    module, walk = await add("N7282P"), workspace.walk
    module.gate.open()
    await write_or_raise(module, {"do.1": True})
    await begin(module, "DO1")
    await told(workspace, "A drive switches it off")
    await walk.drive()
    await walk.finish()
    assert module.device.memory["do.1"] is True and module.gate.switched == {"do.1": False}


async def test_a_value_that_a_plc_has_set_since_is_the_one_put_back(workspace, add, begin):
    module, walk = await add("Waveshare-AO-8CH"), workspace.walk
    module.gate.switched.restore({"ao.1": 0}, {"ao.1": [5000]}, {})
    Plc(module.device).write("ao.1", 13000)
    await begin(module, "AO1")
    walk.enable_outputs()
    await walk.drive(100)
    await walk.finish()
    assert module.device.memory["ao.1"] == 13000 and not module.gate.switched


@pytest.mark.parametrize("cache_s", [2, 4])
async def test_behind_a_cache_each_relay_is_back_before_the_next(workspace, add, begin, cache_s):
    module, walk = await add("N7282P"), workspace.walk
    module.station.conditions.cache_s = cache_s
    await begin(module, "DO1", "DO2")
    walk.enable_outputs()
    for _relay in range(2):
        await walk.drive()
        await told(workspace, "answering from its cache")
        walk.go_on()
    await walk.finish()
    assert [write[1:] for write in module.device.writes] == [
        (116, [1]),
        (116, [0]),
        (117, [1]),
        (117, [0]),
    ]
    assert not module.gate.switched and not workspace.said


async def test_behind_a_cache_the_question_comes_once_the_relay_shows(workspace, add, begin):
    module = await add("N7282P")
    module.station.conditions.cache_s = 3
    await begin(module, "DO1")
    await choose(workspace, Action.ENABLE)
    await choose(workspace, Action.DRIVE)
    await told(workspace, "Did the right thing move?")


async def test_a_plc_that_holds_the_relay_is_named_and_not_fought(workspace, add, begin):
    module = await add("N7282P")
    Plc(module.device).hold("do.1", False)
    point = await begin(module, "DO1")
    await choose(workspace, Action.ENABLE)
    await choose(workspace, Action.DRIVE)
    await told(workspace, "Another master, such as a PLC, has changed this output.")
    await workspace.walk.finish()
    assert module.device.writes == [("coil", 116, [1])] and not point.check


async def test_an_analog_output_that_a_plc_moves_in_mid_check_is_left_to_it(workspace, add, begin):
    module, walk = await add("Waveshare-AO-8CH"), workspace.walk
    await begin(module, "AO1")
    walk.enable_outputs()
    await walk.drive(50)
    Plc(module.device).write("ao.1", 13000)
    await walk.finish()
    assert module.device.memory["ao.1"] == 13000 and not module.gate.switched
    assert "Something else has changed AO1" in workspace.said[0]


async def test_an_output_that_could_not_be_put_back_is_not_driven(workspace, add, begin):
    module, walk = await add("Waveshare-AO-8CH"), workspace.walk
    module.device.memory["ao.1"] = 20400
    await begin(module, "AO1")
    walk.enable_outputs()
    with pytest.raises(InputError, match=r"Nothing was driven.* at 20\.400 mA"):
        await walk.drive(50)
    assert module.device.writes == [] and not module.gate.switched


async def test_a_pass_without_a_drive_must_be_confirmed_and_proves_nothing(workspace, add, begin):
    point = await begin(await add("N7282P"), "DO1")
    with pytest.raises(NeverDriven):
        await choose(workspace, Action.PASS)
    assert not point.check
    await choose(workspace, Action.PASS_ANYWAY)
    assert (point.check.method, point.check.facts.not_proved) == ("manual", ["wire"])


@pytest.mark.parametrize(
    ("shown", "fault"),
    [
        (("4.01", "12.02 mA", "19.95"), None),
        (("4.01", "12.1", "20.2"), "tolerance"),
        (("20", "12", "4"), "reversed"),
    ],
)
async def test_what_the_meter_shows_is_judged(workspace, add, begin, shown, fault):
    point = await begin(await add("Waveshare-AO-8CH", AO1=Tag(signal="4-20mA")), "AO1")
    await choose(workspace, Action.ENABLE)
    for percent, text in zip((0, 50, 100), shown, strict=True):
        await workspace.walk.drive(percent)
        await choose(workspace, Action.METER, text)
    await choose(workspace, Action.FAIL if fault else Action.PASS)
    assert (point.check.fault, [one.reference for one in point.check.readings]) == (
        fault,
        [4, 12, 20],
    )
    assert point.check.facts.proved == ([] if fault else ["wire", "accuracy"])


async def test_a_pass_over_a_bad_meter_reading_needs_a_reason(workspace, add, begin):
    point = await begin(await add("Waveshare-AO-8CH"), "AO1")
    await choose(workspace, Action.ENABLE)
    await workspace.walk.drive(50)
    await choose(workspace, Action.METER, "10.5")
    with pytest.raises(InputError, match="give the reason"):
        await choose(workspace, Action.PASS)
    assert point.check.fault == "tolerance"


@pytest.mark.parametrize(
    ("loop", "is_nc", "fault"), [("P-1", False, None), ("", False, None), ("P-1", True, "inverted")]
)
async def test_one_drive_checks_a_relay_and_its_feedback(workspace, add, begin, loop, is_nc, fault):
    tags = {"DO1": Tag(tag="XY-1", loop=loop), "DI3": Tag(tag="XS-1", loop=loop, contact="NO")}
    module = await add("N7282P", **tags)
    running = Switch(Net(End(module.device, 3)), normally_closed=is_nc)
    follow_relay(module.device, "do.1", running.operate, delay_s=0.5)
    await polls(module, 1)
    point = await begin(module, "DO1", "DI3")
    await choose(workspace, Action.ENABLE)
    await choose(workspace, Action.DRIVE)
    if not loop:
        await choose(workspace, Action.IS_FEEDBACK)
    await told(workspace, "Pass checks XS-1 too.")
    await choose(workspace, Action.PASS)
    feedback = await until(lambda: point.record.current_check("DI3"))
    assert (point.check.result, feedback.method, feedback.fault) == ("pass", "feedback", fault)
    assert module.device.memory["do.1"] is False


async def test_a_feedback_that_does_not_go_back_is_left_untested(workspace, add, begin):
    module = await add("N7282P", DO1=Tag(loop="P-1"), DI3=Tag(tag="XS-1", loop="P-1"))
    point = await begin(module, "DO1")
    await choose(workspace, Action.ENABLE)
    await workspace.walk.drive()
    module.device.set_input(3, True)
    await told(workspace, "Pass checks XS-1 too.")
    await choose(workspace, Action.PASS)
    await until(lambda: not workspace.walk.trial, 30)
    assert [*point.record.checks] == ["DO1"]


async def test_a_drive_to_where_the_output_was_already_proves_nothing(workspace, add, begin):
    point = await begin(await add("Waveshare-AO-8CH"), "AO1")
    await choose(workspace, Action.ENABLE)
    await workspace.walk.drive(0)
    await told(workspace, "It was there already.")
    with pytest.raises(NeverDriven):
        await choose(workspace, Action.PASS)
    assert not point.check


async def test_an_output_that_ramps_to_its_value_is_still_ours(workspace, add, begin):
    module, walk = await add("Waveshare-AO-8CH"), workspace.walk
    await begin(module, "AO1")
    walk.enable_outputs()
    module.station.conditions.inject(Fault.IGNORED_WRITE)
    await walk.drive(100)
    for counts in range(1000, 20001, 1000):
        module.device.memory["ao.1"] = counts
        await asyncio.sleep(0.5)
    await told(workspace, "Did the right thing move?")
    await walk.finish()
    assert module.device.memory["ao.1"] == 0 and not workspace.said
