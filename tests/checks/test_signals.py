"""An analog input passes if it settles at each point that is asked for, and alone."""

import asyncio
import math

import pytest

from loopcheck import clock
from loopcheck.checks import wording
from loopcheck.checks.view import Action
from loopcheck.modules.endpoint import State
from loopcheck.simulator.device import Loop
from loopcheck.simulator.plant import End, Transmitter
from loopcheck.site.attempts import Check, CheckReading, Facts
from loopcheck.site.points import point_at
from loopcheck.site.tags import Tag
from tests.support import until
from tests.support.field import apply, choose, polls, ready, told


@pytest.fixture(params=[True, False], ids=["in order", "in any order"])
def in_order(request, workspace):
    workspace.walk.options.in_order = request.param
    return request.param


async def resting(add, *levels, model="NA8D4", **tags):
    module = await add(model, "RIO-1", **tags)
    for number, level in enumerate(levels or [8.3], 1):
        module.device.set_signal(number, level)
    await polls(module, 1)
    return module


@pytest.mark.parametrize(
    ("model", "error", "fault"),
    [("NA8D4", 0, None), ("TA7104C", 0.02, "tolerance"), ("ME31-XAAX0440", -0.015, "tolerance")],
)
async def test_a_loop_is_measured_at_three_points(
    workspace, add, begin, in_order, model, error, fault
):
    module = await add(model)
    module.device.loops[1] = Loop(level=12.3, gain_error=error)  # resting near a test point
    point = await begin(module, "AI1")
    await polls(module, 2)
    assert not workspace.walk.trial.readings
    await apply(workspace, [(module.device, 1)], *((4, 12, 20) if in_order else (20, 4, 12)))
    check = await until(lambda: point.check)
    assert (check.fault, check.tolerance, check.unit) == (fault, 0.08, "mA")
    measured = [reading.measured / (1 + error) for reading in check.readings]
    assert measured == pytest.approx([4, 12, 20], abs=0.01)
    assert wording.not_proved(check) == ([] if in_order or fault else ["direction"])


async def test_an_attempt_keeps_what_was_asked_and_a_thinned_trace(workspace, add, begin):
    module = await resting(add)
    point = await begin(module, "AI1")
    transmitter = Transmitter([End(module.device, 1)], damping_s=2)
    for step, signal in enumerate((4, 12, 20), 1):
        await told(workspace, f"Step {step} of 3: apply {signal} mA", 60)
        transmitter.apply(signal)
        await told(workspace, "Settling…")
    facts = (await until(lambda: point.check, 60)).facts
    assert [(one.task, one.value) for one in facts.asked] == [("apply", n) for n in (4, 12, 20)]
    values = [value for _time, value in facts.trace_points]
    assert facts.at_rest == values[0] == 8.3 and len(values) <= 60
    assert (min(values), max(values)) == pytest.approx((4, 20), abs=0.02)


async def test_the_point_at_which_the_loop_rests_counts_only_when_it_comes_back(
    workspace, add, begin
):
    module = await resting(add, 4)
    point = await begin(module, "AI1")
    await told(workspace, "Step 2 of 3")
    await apply(workspace, [(module.device, 1)], 12, 20)
    assert not point.check and workspace.guide.view().ask.value == 4
    await told(workspace, "Back to step 1 of 3")
    await apply(workspace, [(module.device, 1)], 4.2)
    assert wording.explanation(point.check) == "4.200 at 4 mA: more than ±0.08 mA off."


async def test_a_reading_is_filed_under_what_was_asked(workspace, add, begin):
    module = await resting(add)
    point = await begin(module, "AI1")
    await apply(workspace, [(module.device, 1)], 20, 12, 4)
    assert point.check.fault == "reversed"
    assert wording.readings_text(point.check) == "20.000 at 4 mA, 12.000 at 12 mA, 4.000 at 20 mA"


@pytest.mark.parametrize("hold_s", [1.6, 2.5, 4])
async def test_a_reversed_loop_that_is_swept_without_looking_does_not_pass(
    workspace, add, begin, hold_s
):
    module = await resting(add)
    point = await begin(module, "AI1")
    for level in (20, 12, 4) * 4:
        module.device.set_signal(1, level)
        await asyncio.sleep(hold_s)
    assert point.check.fault == "reversed"


async def test_a_loop_listed_as_20_to_4_is_asked_for_in_its_own_order(workspace, add, begin):
    module = await resting(add, AI1=Tag(min=0, max=6, unit="m", signal="20-4mA"))
    point = await begin(module, "AI1")
    await told(workspace, "Step 1 of 3: apply 20 mA (0.00 m).")
    await apply(workspace, [(module.device, 1)], 20, 12, 4)
    assert point.check.result == "pass" and point.texts(point.sample())[1] == "6.00 m"


@pytest.mark.parametrize(("given", "result"), [(None, "pass"), (0.5, "fail")])
async def test_the_tags_tolerance_counts_unless_one_is_given(workspace, add, begin, given, result):
    module = await resting(add, AI1=Tag(tolerance=1))
    workspace.walk.options.tolerance = given
    point = await begin(module, "AI1")
    await apply(workspace, [(module.device, 1)], 4.12, 12.12, 20.12)
    assert point.check.result == result


async def test_the_way_down_shows_hysteresis(workspace, add, begin):
    module, workspace.walk.options.falls = await resting(add), True
    point = await begin(module, "AI1")
    await apply(workspace, [(module.device, 1)], 4, 12, 20, 12.15, 4.02)
    assert wording.remarks(point.check) == (
        "12.150 at 12 mA falling: more than ±0.08 mA off.  Hysteresis: 0.150 mA."
    )


@pytest.mark.parametrize(("when_open", "fault"), [(0, None), (4, "break-unseen")])
async def test_a_broken_wire_must_show(workspace, add, begin, when_open, fault):
    module, workspace.walk.options.breaks = await resting(add), True
    point = await begin(module, "AI1")
    await apply(workspace, [(module.device, 1)], 4, 12, 20)
    await told(workspace, "Open the loop")
    module.device.set_signal(1, when_open)
    await choose(workspace, Action.DONE)
    assert (await until(lambda: point.check)).fault == fault


@pytest.mark.parametrize(
    ("fault", "bad_reading", "expected"),
    [
        ("break-unseen", None, (3, True, False, True)),
        ("reversed", None, (3, True, False, False)),
        ("tolerance", {"reference": 12, "falling": True}, (3, True, True, False)),
        ("tolerance", {"reference": 8}, (5, False, False, False)),
        ("tolerance", {"reference": 12}, (3, False, False, False)),
    ],
)
async def test_a_shorter_check_cannot_close_a_finding(
    workspace, add, begin, fault, bad_reading, expected
):
    module, workspace.walk.options.in_order = await resting(add), False
    record = workspace.job.update_record(module)

    def add_check(result, **more):
        record.add_check("AI1", Check(result=result, method="signal", serial=record.serial, **more))

    async def steps():
        await begin(module, "AI1")
        loop = workspace.walk.trial.loop
        return loop.points, loop.in_order, loop.falls, loop.breaks

    readings = [CheckReading(measured=10, **bad_reading)] if bad_reading else []
    add_check("fail", fault=fault, readings=readings, tolerance=0.08, facts=Facts(span=(4, 20)))
    add_check("fail", fault="no-response")
    assert await steps() == expected
    add_check("pass")
    assert await steps() == (3, False, False, False)


@pytest.mark.parametrize("channels", [["AI1"], ["AI1", "AI2"]])
async def test_the_user_is_reminded_to_close_a_loop_again(workspace, add, begin, channels):
    module, workspace.walk.options.breaks = await resting(add), True
    point = await begin(module, *channels)
    await apply(workspace, [(module.device, 1)], 4, 12, 20)
    await told(workspace, "Open the loop")
    module.device.set_signal(1, 0)
    await until(lambda: point.check)
    view = workspace.guide.view()
    assert "Close its loop again." in (view.last.text if view else workspace.guide.ending().remarks)


async def test_the_trace_has_a_gap_for_an_outage(workspace, add, begin):
    module = await resting(add)
    await begin(module, "AI1")
    await polls(module, 2)
    module.station.stop()
    await until(lambda: module.state is State.LOST)
    await module.station.start()
    await polls(module, 5)
    gaps = [value is None for _time, value in workspace.guide.view().plot.points]
    assert any(gaps) and not gaps[0] and not gaps[-1]


async def test_a_signal_slower_than_any_that_is_served_is_still_moving(workspace, add, begin):
    module = await resting(add, 19)
    point = await begin(module, "AI1")
    Transmitter([End(module.device, 1)], damping_s=40).apply(4)
    await told(workspace, "It is still moving.", 150)
    assert not point.check and not workspace.walk.trial.readings


@pytest.mark.parametrize("level", [0, 8.3])
async def test_an_input_that_does_not_follow_fails_once_the_user_says_it_is_applied(
    workspace, add, begin, level
):
    point = await begin(await resting(add, level), "AI1")
    while not point.check:
        ask = workspace.guide.view().ask
        await choose(workspace, Action.DONE)
        await until(lambda ask=ask: point.check or workspace.guide.view().ask != ask)
    assert point.check.fault == "no-response"


@pytest.mark.parametrize("way_out", [Action.NEXT, Action.STOP])
async def test_a_bad_reading_is_kept_when_the_user_moves_on(workspace, add, begin, way_out):
    module, walk = await add("NA8D4"), workspace.walk
    point = await begin(module, "AI1", "AI2")
    await apply(workspace, [(module.device, 1)], 4.3)
    await choose(workspace, way_out)
    assert [check.fault for check in point.record.attempts("AI1")] == ["tolerance"]

    await begin(module, "AI1")
    walk.judge(point, "skipped")
    assert walk.entered == {point.place: point.check} and point.check.result == "fail"


async def test_a_voltage_is_checked_at_five_points(workspace, add, begin, in_order):
    module = await add("ioLogik-E1242")
    module.device.set_signal(0, 3.3)
    workspace.walk.options.analog_points = 5
    point = await begin(module, "AI0")
    await apply(workspace, [(module.device, 0)], 0, 2.5, 5, 7.5, 10)
    check = await until(lambda: point.check)
    assert (check.result, check.unit, len(check.readings)) == ("pass", "V", 5)


async def test_in_any_order_a_loop_that_is_far_off_is_told_so(workspace, add, begin):
    module, workspace.walk.options.in_order = await add("NA8D4"), False
    point = await begin(module, "AI1")
    module.device.set_signal(1, 6.1)
    await told(workspace, "It reads 6.100 mA, which is not what is asked for.")
    assert (await until(lambda: point.check)).fault == "far-off"


async def test_in_any_order_a_loop_may_start_at_zero(workspace, add, begin):
    module, workspace.walk.options.in_order = await resting(add, 6), False
    point = await begin(module, "AI1")
    await apply(workspace, [(module.device, 1)], 10, 0, 20)
    assert wording.readings_text(point.check) == "0.000 at 0 mA, 10.000 at 10 mA, 20.000 at 20 mA"


@pytest.mark.parametrize("is_early", [False, True])
async def test_a_loop_that_answers_on_another_channel_is_told_so(
    workspace, add, in_order, is_early
):
    module = await resting(add, 8.3, 15)
    workspace.walk.start([point := point_at(workspace.job, (module, "AI1"))])
    await (asyncio.sleep(0.5) if is_early else ready(workspace))
    for level in (4, 12):
        module.device.set_signal(2, level)
        await asyncio.sleep(4)
    check = await until(lambda: point.check)
    assert (check.fault, str(check.others[0]), check.readings) == ("instead", "RIO-1 AI2", [])


async def test_taking_the_source_off_the_loop_before_is_no_fault(workspace, add, begin):
    module = await add("NA8D4")
    await begin(module, "AI1", "AI2")
    await apply(workspace, [(module.device, 1)], 4, 12, 20)
    await ready(workspace)
    point = workspace.walk.trial.point
    for level in (0, 4, 12):
        module.device.set_signal(1, level)
        await polls(module, 2)
    await apply(workspace, [(module.device, 2)], 4, 12, 20)
    assert (await until(lambda: point.check)).result == "pass"


async def test_a_process_that_drifts_through_the_points_is_not_taken_for_an_answer(
    workspace, add, begin, in_order
):
    module, began = await resting(add), clock.now()
    # It begins where the input is. A jump to a test point would be what a source does.
    module.device.loops[2] = Loop(
        source=lambda now: 12 + 8.5 * math.sin(math.tau * (now - began) / 60)
    )
    point = await begin(module, "AI1")
    await asyncio.sleep(70)  # the technician is on the way
    await apply(workspace, [(module.device, 1)], 4, 12, 20)
    assert (await until(lambda: point.check)).result == "pass"


async def test_shorted_loops_fail_though_the_source_was_on_before_the_start(
    workspace, add, begin, in_order
):
    module = await resting(add, 4, 4)
    point = await begin(module, "AI1")
    await polls(module, 2)
    await apply(workspace, [(module.device, 1), (module.device, 2)], 12, 20, 4)
    assert (await until(lambda: point.check)).fault == "also"


async def test_a_module_that_refuses_its_inputs_is_not_watched(workspace, add, begin):
    ours, other = await add("NA8D4"), await add("NA8D4")
    other.device.memory.missing.update(("holding", at) for at in range(100, 164))
    await until(lambda: other.values["di.1"] is None)
    point = await begin(ours, "AI1")
    await apply(workspace, [(ours.device, 1)], 4, 12, 20)
    assert (await until(lambda: point.check)).unwatched == 1


@pytest.mark.parametrize("away", [lambda level: 0, lambda level: level + 3], ids=["open", "spike"])
async def test_a_signal_that_keeps_dropping_out_fails(workspace, add, begin, in_order, away):
    module = await resting(add)
    point = await begin(module, "AI1")
    for level in (4, 4, 12, 12, 20, 20):
        for signal, seconds in ((level, 1.7), (away(level), 0.3)):
            module.device.set_signal(1, signal)
            await asyncio.sleep(seconds)
    assert point.check.fault == "dropout"


async def test_a_reading_waits_longer_if_the_signal_was_gone_just_after_its_step(
    workspace, add, begin
):
    module = await resting(add)
    await begin(module, "AI1")
    for signal, seconds in ((4, 0.3), (0, 0.3), (4, 4)):
        module.device.set_signal(1, signal)
        await asyncio.sleep(seconds)
    assert workspace.guide.view().ask.value == 4
    await told(workspace, "Step 2 of 3")


async def test_a_tenth_of_the_signal_on_another_input_is_a_short(workspace, add, begin):
    module = await resting(add, 8.3, 6.83)
    point = await begin(module, "AI1")
    for level in (4, 12, 20):
        module.device.set_signal(2, 6 + level / 10)
        await apply(workspace, [(module.device, 1)], level)
    assert point.check.fault == "also"


@pytest.mark.parametrize("levels", [(4, 12.3, 12, 20), (4, 8, 12, 16, 20)], ids=["trim", "steps"])
async def test_a_slow_hand_fails_no_good_loop(workspace, add, begin, levels):
    module = await resting(add)
    point = await begin(module, "AI1")
    for level in levels:
        if level in (4, 12, 20):
            await apply(workspace, [(module.device, 1)], level)
        else:
            module.device.set_signal(1, level)
            await asyncio.sleep(6.5)
    assert point.check.result == "pass"
