"""An output is driven, judged by the user, and put back."""

import asyncio

import pytest

from loopcheck.errors import InputError
from loopcheck.modules.endpoint import State
from tests.support import device, until
from tests.support.field import polls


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
    await polls(module, 3)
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


async def test_a_relay_out_of_reach_is_reported_and_put_back_later(workspace, add, begin):
    module, walk = await add("N7282P"), workspace.walk
    await begin(module, "DO1")
    walk.enable_outputs()
    await walk.drive()
    module.station.stop()
    await walk.finish()
    await until(lambda: "DO1 could not be put back" in "".join(workspace.said))
    other = await add("N7282P")
    await begin(other, "DO1")
    walk.enable_outputs()
    with pytest.raises(InputError, match="DO1 may still be switched"):
        await walk.drive()
    await module.station.start()
    await workspace.put_back([module])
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
