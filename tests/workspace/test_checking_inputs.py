"""Only the right wire passes."""

import pytest

from loopcheck.errors import InputError
from loopcheck.modules.endpoint import State
from loopcheck.simulator.device import Loop
from loopcheck.simulator.faults import Fault
from loopcheck.site.points import point_at
from loopcheck.site.tags import Tag
from tests.support import until
from tests.support.field import apply, polls, press, ready


async def test_a_contact_passes_when_it_changes_and_returns(workspace, add, begin):
    module = await add("DAM-E3024", DI3="ZS-3")
    point = await begin(module, "DI3", "DI4")
    module.device.set_input(3, True)
    await polls(module, 25)
    assert not point.check and workspace.sounds == ["step"]
    module.device.set_input(3, False)
    check = await until(lambda: point.check)
    assert (check.result, check.method, check.by) == ("pass", "contact", "Wang")
    assert workspace.sounds == ["step", "pass"]
    assert workspace.walk.trial.point.channel.name == "DI4"


async def test_a_wire_that_ends_on_another_module_is_named(workspace, add, begin):
    ours, other = await add("N7282P", "RIO-1", DI2="ZS-2"), await add("NA8D4", "RIO-2", DI4="ZS-9")
    point = await begin(ours, "DI2")
    await press([ours, other], (other.device, 4))
    check = await until(lambda: point.check)
    assert (check.result, check.fault) == ("fail", "instead")
    assert [*map(str, check.others)] == ["ZS-9 (RIO-2 DI4)"] and workspace.sounds == ["trouble"]

    workspace.walk.swap_tags()
    trial = await ready(workspace.walk)
    assert (trial.point.where, trial.point.name, point.name) == ("RIO-2 DI4", "ZS-2", "ZS-9")
    assert not point.check and point.record.attempts("DI2") == [check] and check.tag == "ZS-2"
    assert str(point.record.origin_of("DI2")) == "ZS-9 (RIO-2 DI4)"
    await press([ours, other], (other.device, 4))
    assert (await until(lambda: trial.point.check)).result == "pass"
    assert workspace.walk.trial.point == point


async def test_a_short_fails_though_the_expected_input_moved(workspace, add, begin):
    ours, other = await add("N7282P", "RIO-1"), await add("N7282P", "RIO-2")
    point = await begin(ours, "DI1")
    await press([ours, other], (ours.device, 1), (other.device, 8))
    check = await until(lambda: point.check)
    assert (check.result, check.fault, str(check.others[0])) == ("fail", "also", "RIO-2 DI8")


async def test_a_short_does_not_pass_because_its_other_end_is_unplugged(workspace, add, begin):
    ours, other = await add("N7282P", "RIO-1"), await add("N7282P", "RIO-2")
    point, walk = await begin(ours, "DI1"), workspace.walk
    await press([ours, other], (ours.device, 1), (other.device, 8))
    await until(lambda: point.check)
    other.station.stop()
    await until(lambda: other.state is State.LOST)
    walk.again()
    trial = await ready(walk)
    assert "cannot pass until RIO-2 answers" in walk.warning
    await press([ours], (ours.device, 1))
    await until(lambda: walk.trial is not trial)
    assert walk.trial.point == point and point.check.fault == "also"


async def test_an_ignored_input_still_shows_a_short(workspace, add, begin):
    module = await add("N7282P", "RIO-1")
    point = await begin(module, "DI1")
    await press([module], (module.device, 5))
    await until(lambda: point.check)
    workspace.walk.ignore_others()
    point = await begin(module, "DI4")
    await press([module], (module.device, 4), (module.device, 5))
    assert (await until(lambda: point.check)).fault == "also"


async def test_a_reply_that_was_under_way_before_the_press_does_not_clear_a_short(
    add, begin, workspace
):
    ours, slow = await add("N7282P", "RIO-1"), await add("NA8D4", "RIO-2")
    point, asked = await begin(ours, "DI1"), []
    slow.station.conditions.late_s = 0.7
    slow.station.conditions.chooser = lambda pdu: asked.append(pdu) or Fault.LATE
    await until(lambda: asked)
    ours.device.set_input(1, True)
    await polls(slow, 1)
    await polls(ours, 1)
    ours.device.set_input(1, False)
    await until(lambda: workspace.walk.trial.hint or point.check)
    assert "RIO-2 was not read" in workspace.walk.trial.hint and not point.check


async def test_a_module_read_only_after_a_quick_tap_does_not_clear_a_short(workspace, add, begin):
    ours, other = await add("N7282P", "RIO-1"), await add("N7282P", "RIO-2")
    point, trial = await begin(ours, "DI1"), workspace.walk.trial
    async with other.polling:
        ours.device.set_input(1, True)
        await until(lambda: trial.moves)
        await ours.polling.acquire()
        ours.device.set_input(1, False)
    await polls(other, 2)
    ours.polling.release()
    await until(lambda: trial.hint or point.check)
    assert "RIO-2 was not read" in trial.hint and not point.check


async def test_a_module_that_joins_during_a_walk_is_watched_as_fast(workspace, add, begin):
    await begin(await add("NA8D4", "RIO-1"), "AI1")
    late = await add("NA8D4", "RIO-2")
    late.poll_every("test", None)
    await until(lambda: late.poll_interval_s == 0.2)


@pytest.mark.parametrize("way_out", ["go_on", "stop"])
async def test_a_bad_reading_is_kept_when_the_user_moves_on(workspace, add, begin, way_out):
    module, walk = await add("NA8D4"), workspace.walk
    point = await begin(module, "AI1", "AI2")
    await apply(walk, [(module.device, 1)], 19.2)
    getattr(walk, way_out)()
    assert [check.fault for check in point.record.attempts("AI1")] == ["tolerance"]

    await begin(module, "AI1")
    walk.judge(point, "skipped")
    assert walk.entered == {point.place: point.check} and point.check.result == "fail"


async def test_a_contact_may_be_operated_the_moment_that_it_is_asked_for(workspace, add):
    module = await add("N7282P")
    module.poll_every("test", None)
    workspace.walk.start([point := point_at(workspace.job, (module, "DI1"))], 0.01)
    await until(lambda: workspace.walk.trial.is_ready)
    await press([module], (module.device, 1))
    assert (await until(lambda: point.check)).result == "pass"


async def test_an_input_that_moves_by_itself_is_ignored_and_cannot_pass(workspace, add, begin):
    module = await add("N7282P")
    module.device.set_frequency(5, 2)
    point = await begin(module, "DI1", "DI5", listen_s=1)
    await press([module], (module.device, 1))
    assert (await until(lambda: point.check)).result == "pass"
    check = await until(lambda: workspace.walk.trouble)
    assert (check.result, check.fault) == ("fail", "chatter")


async def test_a_contact_that_chatters_when_operated_fails(add, begin):
    module = await add("N7282P")
    point = await begin(module, "DI1")
    for _bounce in range(3):
        await press([module], (module.device, 1))
    assert (await until(lambda: point.check)).fault == "chatter"


async def test_a_change_across_an_outage_does_not_pass(workspace, add, begin):
    module = await add("N7282P")
    point = await begin(module, "DI1")
    module.device.set_input(1, True)
    await until(lambda: workspace.sounds)
    module.station.stop()
    await until(lambda: module.state is State.LOST)
    await module.station.start()
    await until(lambda: module.state is State.LIVE)
    await polls(module, 2)
    module.device.set_input(1, False)
    await polls(module, 30)
    assert not point.check
    await press([module], (module.device, 1))
    assert (await until(lambda: point.check)).result == "pass"


async def test_a_pass_says_how_many_modules_were_not_watched(add, begin):
    ours, dead = await add("N7282P"), await add("NA8D4")
    dead.station.stop()
    await until(lambda: dead.state is State.LOST)
    point = await begin(ours, "DI1")
    await press([ours], (ours.device, 1))
    assert (await until(lambda: point.check)).unwatched == 1


@pytest.mark.parametrize(
    ("model", "error", "fault"),
    [("NA8D4", 0, None), ("TA7104C", 0.02, "tolerance"), ("ME31-XAAX0440", -0.015, "tolerance")],
)
async def test_a_loop_is_measured_at_three_points(workspace, add, begin, model, error, fault):
    module = await add(model)
    module.device.loops[1] = Loop(level=12.3, gain_error=error)  # resting near a test point
    point = await begin(module, "AI1")
    await polls(module, 20)
    assert not workspace.walk.trial.measured
    await apply(workspace.walk, [(module.device, 1)], 20, 4, 12)
    check = await until(lambda: point.check)
    assert (check.fault, check.tolerance, check.unit) == (fault, 0.08, "mA")
    measured = [reading.measured / (1 + error) for reading in check.readings]
    assert measured == pytest.approx([4, 12, 20], abs=0.01)


async def test_a_voltage_is_checked_at_five_points(workspace, add, begin):
    module = await add("ioLogik-E1242")
    module.device.set_signal(0, 3.3)
    workspace.walk.options.analog_points = 5
    point = await begin(module, "AI0")
    await apply(workspace.walk, [(module.device, 0)], 0, 2.5, 5, 7.5, 10)
    check = await until(lambda: point.check)
    assert (check.result, check.unit, len(check.readings)) == ("pass", "V", 5)


async def test_a_loop_that_is_far_off_is_told_so(workspace, add, begin):
    module = await add("NA8D4")
    point = await begin(module, "AI1")
    module.device.set_signal(1, 6.1)
    await until(lambda: "no test point" in workspace.walk.trial.hint)
    assert (await until(lambda: point.check)).fault == "far-off"


async def test_a_loop_that_answers_on_another_channel_is_told_so(add, begin):
    module = await add("NA8D4", "RIO-1")
    point = await begin(module, "AI1")
    for level in (4, 20):
        module.device.set_signal(2, level)
        await polls(module, 3)
    check = await until(lambda: point.check)
    assert (check.fault, str(check.others[0])) == ("instead", "RIO-1 AI2")


async def test_taking_the_source_off_the_loop_before_is_no_fault(workspace, add, begin):
    module = await add("NA8D4")
    await begin(module, "AI1", "AI2")
    await apply(workspace.walk, [(module.device, 1)], 4, 12, 20)
    trial = await ready(workspace.walk)
    for level in (0, 9):
        module.device.set_signal(1, level)
        await polls(module, 3)
    await apply(workspace.walk, [(module.device, 2)], 4, 12, 20)
    assert (await until(lambda: trial.point.check)).result == "pass"


async def test_a_process_value_that_drifts_is_not_taken_for_an_answer(workspace, add, begin):
    module = await add("NA8D4")
    for level in (10, 10.5):
        module.device.set_signal(2, level)
        await polls(module, 3)
    point = await begin(module, "AI1")
    for level in (12.5, 15):
        module.device.set_signal(2, level)
        await polls(module, 3)
    await apply(workspace.walk, [(module.device, 1)], 4, 12, 20)
    assert (await until(lambda: point.check)).result == "pass"


async def test_a_module_that_scales_to_another_range_fails(workspace, add):
    module = await add("TA7104C", AI1=Tag(tag="PT-1", min=0, max=16, unit="bar"))
    point = point_at(workspace.job, (module, "AI1"))
    workspace.walk.start([point])
    assert (await until(lambda: point.check)).fault == "range"


async def test_a_pass_over_a_measured_failure_needs_a_reason_and_erases_nothing(
    workspace, add, begin
):
    module, walk = await add("N7282P"), workspace.walk
    point = await begin(module, "DI1")
    await press([module], (module.device, 2))
    failure = await until(lambda: point.check)
    walk.again()
    walk.stop()
    assert point.check is failure
    walk.judge(point, "skipped", "Later")
    walk.judge(point, "fail")
    assert point.check is failure and failure.notes == "Later"
    with pytest.raises(InputError, match="give the reason"):
        walk.judge(point, "pass", " ")
    walk.judge(point, "pass", "Wire moved")
    assert point.check.override
    assert [one.result for one in point.record.attempts("DI1")] == ["fail", "pass"]


@pytest.mark.parametrize(("model", "mark"), [("NA8D4", "serial"), ("ME31-XAAX0440", "mac")])
async def test_results_lapse_when_the_module_is_replaced(workspace, add, model, mark):
    point = point_at(workspace.job, (await add(model), "AI1"))
    workspace.walk.judge(point, "pass")
    assert point.check
    setattr(point.record, mark, "another")
    assert not point.check


async def test_a_short_fails_though_both_inputs_moved_before_the_start(
    workspace, add, begin, monkeypatch
):
    monkeypatch.setattr("loopcheck.checks.contact.STILL_S", 1.5)
    module = await add("N7282P")
    ends = (module.device, 1), (module.device, 2)
    await press([module], *ends)
    point = await begin(module, "DI1")
    await until(lambda: not workspace.walk.trial.hint)
    await press([module], *ends)
    assert (await until(lambda: point.check)).fault == "also"


async def test_shorted_loops_fail_though_the_source_was_on_before_the_start(workspace, add, begin):
    module = await add("NA8D4")
    ends = [(module.device, 1), (module.device, 2)]
    for _device, number in ends:
        module.device.set_signal(number, 4)
    await polls(module, 3)
    point = await begin(module, "AI1")
    await apply(workspace.walk, ends, 12, 20, 4)
    assert (await until(lambda: point.check)).fault == "also"


async def test_a_press_while_another_module_was_away_must_be_repeated(workspace, add, begin):
    ours, other = await add("N7282P"), await add("N7282P", "RIO-2")
    point = await begin(ours, "DI1")
    other.station.stop()
    await until(lambda: other.state is State.LOST)
    ours.device.set_input(1, True)
    await polls(ours, 2)
    await other.station.start()
    await until(lambda: other.state is State.LIVE)
    ours.device.set_input(1, False)
    await until(lambda: "RIO-2 was not read all the time" in workspace.walk.trial.hint)
    assert not point.check


async def test_a_module_that_refuses_its_inputs_is_not_watched(workspace, add, begin):
    ours, other = await add("NA8D4"), await add("NA8D4")
    other.device.memory.missing.update(("holding", at) for at in range(100, 164))
    await until(lambda: other.values["di.1"] is None)
    point = await begin(ours, "AI1")
    await apply(workspace.walk, [(ours.device, 1)], 4, 12, 20)
    assert (await until(lambda: point.check)).unwatched == 1
