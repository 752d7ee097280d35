"""Only the right wire passes."""

import asyncio

import pytest

from loopcheck import i18n
from loopcheck.checks import wording
from loopcheck.checks.guide import TooLate
from loopcheck.checks.rules.loops import Spot
from loopcheck.checks.view import Action
from loopcheck.errors import InputError
from loopcheck.modules.endpoint import State
from loopcheck.simulator.faults import Fault
from loopcheck.simulator.plant import End, Net, PulseMeter, Switch, Valve
from loopcheck.site.attempts import Change
from loopcheck.site.points import point_at
from loopcheck.site.tags import Tag
from tests.support import until
from tests.support.field import change, choose, polls, press, ready, told


async def test_a_contact_passes_when_it_changes_and_returns(workspace, add, begin):
    module = await add("DAM-E3024", DI3="ZS-3")
    point = await begin(module, "DI3", "DI4")
    module.device.set_input(3, True)
    await told(workspace, "accept one change")
    assert not point.check and workspace.sounds == ["step"]
    module.device.set_input(3, False)
    check = await until(lambda: point.check)
    assert (check.result, check.method, check.by) == ("pass", "contact", "Wang")
    assert (check.facts.proved, check.facts.not_proved) == (["wire", "return"], ["sense"])
    assert [one.task for one in check.facts.asked] == ["operate", "release"]
    assert [value for _time, value in check.facts.trace_points] == [0, 0, 1, 1, 0, 0]
    assert workspace.sounds == ["step", "pass"]
    assert workspace.walk.trial.point.channel.name == "DI4"


async def test_a_wire_that_ends_on_another_module_is_named(workspace, add, begin):
    ours, other = await add("N7282P", "RIO-1", DI2="ZS-2"), await add("NA8D4", "RIO-2", DI4="ZS-9")
    point = await begin(ours, "DI2")
    await press((other.device, 4))
    await told(workspace, "ZS-9 (RIO-2 DI4) moved instead")
    assert workspace.sounds == ["trouble"]

    await choose(workspace, Action.SWAP)
    [check] = point.record.attempts("DI2")
    assert (check.fault, check.tag, str(check.others[0])) == ("instead", "ZS-2", "ZS-9 (RIO-2 DI4)")
    await ready(workspace)
    moved = workspace.walk.trial.point
    assert (moved.where, moved.name, point.name) == ("RIO-2 DI4", "ZS-2", "ZS-9")
    assert not point.check and str(point.record.origin_of("DI2")) == "ZS-9 (RIO-2 DI4)"
    await press((other.device, 4))
    assert (await until(lambda: moved.check)).result == "pass"
    assert workspace.walk.trial.point == point


async def test_the_input_that_moved_instead_is_shown_live(workspace, add, begin):
    module = await add("N7282P", DI1="ZS-1", DI2="ZS-2")
    await begin(module, "DI1")
    await press((module.device, 2))
    await told(workspace, "moved instead")
    for is_on, shown in ((True, "● ZS-2: On"), (False, "○ ZS-2: Off")):
        module.device.set_input(2, is_on)
        wanted = ["○ ZS-1: Off", shown]
        await until(lambda: [one.text for one in workspace.guide.view().steps] == wanted)  # noqa: B023


async def test_the_traces_of_a_valves_two_switches_have_one_time_axis(workspace, add, begin):
    module = await add("N7282P", DI1=Tag(tag="ZSO-1", loop="V1"), DI2=Tag(tag="ZSC-1", loop="V1"))
    module.device.set_input(2, True)
    point = await begin(module, "DI1")
    for words, leaves, arrives in (("Open the valve", 2, 1), ("Close the valve", 1, 2)):
        await told(workspace, words)
        await asyncio.sleep(10)
        module.device.set_input(leaves, False)
        await asyncio.sleep(5)
        module.device.set_input(arrives, True)
    await until(lambda: point.check)
    opened, closed = (point.record.checks[name].facts.trace_points for name in ("DI1", "DI2"))
    assert opened[-1][0] == closed[-1][0]
    assert (closed[1][0], opened[1][0]) == pytest.approx((2, 7), abs=0.2)


@pytest.mark.parametrize("is_declared", [False, True])
async def test_an_input_that_moves_by_itself_does_not_pass_with_nobody_at_it(
    workspace, add, begin, is_declared
):
    module = await add("N7282P", DI1="FS-1")
    if is_declared:
        workspace.walk.ignored.add(Spot(workspace.job.record_of(module).id, "DI1"))
    else:
        await press((module.device, 1), hold_s=5)
        await asyncio.sleep(60)
    point = await begin(module, "DI1")
    for answer in (Action.NO, Action.YES):
        await press((module.device, 1), hold_s=5)
        await told(workspace, "Did it follow your hand")
        assert not point.check
        await choose(workspace, answer)
        await asyncio.sleep(8)
    assert [check.result for check in point.record.attempts("DI1")] == ["pass"]
    assert "The user said that it followed their hand." in wording.remarks_on(point)


async def test_a_verdict_does_not_forget_that_an_input_moves_by_itself(workspace, add, begin):
    module = await add("N7282P", DI1="FS-1")
    await press((module.device, 1), hold_s=5)
    for _check in range(2):
        await asyncio.sleep(60)
        await begin(module, "DI1")
        await press((module.device, 1), hold_s=5)
        await told(workspace, "Did it follow your hand")
        await choose(workspace, Action.YES)


async def test_a_neighbour_that_moves_while_nobody_is_there_fails_nothing(workspace, add, begin):
    module = await add("N7282P")
    point = await begin(module, "DI1")
    await press((module.device, 2))
    await told(workspace, "moved instead")
    await asyncio.sleep(5)
    await press((module.device, 1))
    await until(lambda: point.check)
    assert [check.result for check in point.record.attempts("DI1")] == ["pass"]


async def test_a_short_fails_though_the_expected_input_moved(add, begin):
    ours, other = await add("N7282P", "RIO-1"), await add("N7282P", "RIO-2")
    point = await begin(ours, "DI1")
    await press((ours.device, 1), (other.device, 8))
    check = await until(lambda: point.check)
    assert (check.result, check.fault, str(check.others[0])) == ("fail", "also", "RIO-2 DI8")


async def test_a_short_to_a_module_that_reads_the_other_way_round_fails(add, begin, workspace):
    ours, other = await add("N7282P"), await add("ADAM-6060")
    workspace.job.record_of(other).closed_reads_on = False
    switch = Switch(Net(End(ours.device, 1), End(other.device, 2, inverts=True)))
    await polls(other, 1)
    point = await begin(ours, "DI1")
    for _time in range(2):  # it has moved when it was wired, so it is asked for twice
        switch.press(1)
        await polls(ours, 4)
    assert point.check.fault == "also"


async def test_a_short_does_not_pass_because_its_other_end_is_unplugged(workspace, add, begin):
    ours, other = await add("N7282P", "RIO-1"), await add("N7282P", "RIO-2")
    point, walk = await begin(ours, "DI1"), workspace.walk
    await press((ours.device, 1), (other.device, 8))
    await until(lambda: point.check)
    other.station.stop()
    await until(lambda: other.state is State.LOST)
    await choose(workspace, Action.AGAIN)
    assert "cannot pass until RIO-2 answers" in (await ready(workspace)).warning
    trial = walk.trial
    await press((ours.device, 1))
    await until(lambda: walk.trial is not trial)
    assert walk.trial.point == point and point.check.fault == "also"


async def test_a_failure_over_an_input_that_is_then_ignored_was_a_mistake(workspace, add, begin):
    module = await add("N7282P", "RIO-1")
    point = await begin(module, "DI1")
    await press((module.device, 1), (module.device, 5))
    failure = await until(lambda: point.check)
    assert not failure.mistaken
    await choose(workspace, Action.IGNORE_OTHERS)
    assert failure.mistaken and point.check is failure


async def test_an_ignored_input_still_shows_a_short(workspace, add, begin):
    module = await add("N7282P", "RIO-1")
    await begin(module, "DI1")
    await press((module.device, 5))
    await choose(workspace, Action.IGNORE_OTHERS)
    point = await begin(module, "DI4")
    await press((module.device, 4), (module.device, 5))
    await told(workspace, "perhaps by chance")
    await polls(module, 4)
    await press((module.device, 4), (module.device, 5))
    assert (await until(lambda: point.check)).fault == "also"


async def test_a_reply_that_was_under_way_before_the_press_does_not_clear_a_short(
    add, begin, workspace
):
    ours, slow = await add("N7282P", "RIO-1"), await add("NA8D4", "RIO-2")
    point, asked = await begin(ours, "DI1"), []
    slow.station.conditions.late_s = 0.7
    slow.station.conditions.chooser = lambda pdu: asked.append(pdu) or Fault.LATE
    await until(lambda: asked)
    await press((ours.device, 1), hold_s=0.9)
    await told(workspace, "too short")
    assert not point.check


async def test_a_tap_is_too_short_to_clear_a_short(workspace, add, begin):
    ours, _other = await add("N7282P", "RIO-1"), await add("N7282P", "RIO-2")
    point = await begin(ours, "DI1")
    await press((ours.device, 1), hold_s=0.12)
    await told(workspace, "too short")
    assert not point.check


async def test_only_the_inputs_that_can_answer_are_watched(workspace, add, begin):
    await begin(await add("N7282P", "RIO-1"), "DI1")
    late = await add("NA8D4", "RIO-2")
    await polls(late, 1)
    late.station.requests.clear()
    await polls(late, 1)
    read_its_contacts = bytes.fromhex("03 0064 0004")
    requests = [pdu for _unit, pdu in late.station.requests]
    assert requests.count(read_its_contacts) >= 8 and len(requests) < 16


async def test_a_contact_may_be_operated_the_moment_that_it_is_asked_for(workspace, add):
    module = await add("N7282P")
    workspace.walk.start([point := point_at(workspace.job, (module, "DI1"))], 0.01)
    await ready(workspace)
    await press((module.device, 1))
    assert (await until(lambda: point.check)).result == "pass"


async def test_a_contact_that_is_held_from_before_does_not_give_its_rest(workspace, add):
    module = await add("N7282P", DI1=Tag(contact="NC"))
    workspace.walk.start([point := point_at(workspace.job, (module, "DI1"))])
    await asyncio.sleep(0.5)
    await press((module.device, 1), hold_s=4)
    await ready(workspace)
    await press((module.device, 1))
    await choose(workspace, Action.NO)
    assert (point.check.fault, point.check.facts.closed_at_rest) == ("inverted", False)


async def test_an_input_that_moves_by_itself_is_ignored_and_cannot_pass(workspace, add, begin):
    module = await add("N7282P")
    module.device.set_frequency(5, 2)
    point = await begin(module, "DI1", "DI5", listen_s=1)
    await press((module.device, 1))
    assert (await until(lambda: point.check)).result == "pass"
    _point, check = await until(lambda: workspace.walk.trouble)
    assert (check.result, check.fault) == ("fail", "chatter")


@pytest.mark.parametrize("model", ["N7282P", "ADAM-6060"])
async def test_a_contact_that_bounces_for_most_of_a_second_fails(add, begin, model):
    module = await add(model)
    point = await begin(module, "DI1")
    Switch(Net(End(module.device, 1)), bounces=7, bounce_s=0.06).press(1.5)
    assert (await until(lambda: point.check)).fault == "chatter" and not module.device.writes


async def test_bounces_that_only_the_counter_sees_fail(add, begin):
    module = await add("N7282P")
    point = await begin(module, "DI1")
    module.device.set_input(1, True)
    for _bounce in range(7):
        await asyncio.sleep(0.12)
        module.device.memory["rise_count.1"] += 1
    module.device.set_input(1, False)
    check = await until(lambda: point.check)
    assert check.fault == "chatter" and check.facts.pulses > 4


async def test_a_few_milliseconds_of_bounce_are_no_fault(add, begin):
    module = await add("N7282P")
    module.device.memory["pulse_filter_ms.1"] = 0
    point = await begin(module, "DI1")
    Switch(Net(End(module.device, 1)), bounces=3, bounce_s=0.001).press(1)
    assert (await until(lambda: point.check)).result == "pass"
    assert module.device.memory["rise_count.1"] == 4


@pytest.mark.parametrize("is_allowed", [False, True])
async def test_a_counter_that_clears_on_reading_is_not_read(workspace, add, begin, is_allowed):
    module = await add("N7282P")
    module.device.memory["clear_on_read.1"] = True
    await until(lambda: module.values["clear_on_read.1"])
    module.reader.set_consume_counters(is_allowed)
    module.poll_every("idle", 60)
    await polls(module, 1)
    point = await begin(module, "DI1")
    await press((module.device, 1))
    assert (await until(lambda: point.check)).result == "pass"
    assert module.device.memory["rise_count.1"] == 1


async def test_a_change_across_an_outage_does_not_pass(workspace, add, begin):
    module = await add("N7282P")
    point = await begin(module, "DI1")
    module.device.set_input(1, True)
    await until(lambda: workspace.sounds)
    module.station.stop()
    await until(lambda: module.state is State.LOST)
    await module.station.start()
    await told(workspace, "interrupted")
    module.device.set_input(1, False)
    await polls(module, 3)
    assert not point.check
    await press((module.device, 1))
    assert (await until(lambda: point.check)).result == "pass"


async def test_the_trace_has_a_gap_where_a_contact_changed_unseen(workspace, add, begin):
    module = await add("N7282P")
    await begin(module, "DI1")
    module.device.set_input(1, True)
    await until(lambda: workspace.sounds)
    module.station.stop()
    await until(lambda: module.state is State.LOST)
    module.device.set_input(1, False)
    await module.station.start()
    await until(lambda: workspace.guide.view().plot.points[-1:] == ((0, 0),))
    assert [value for _time, value in workspace.guide.view().plot.points] == [0, 0, 1, None, 0]


async def test_a_contact_starts_again_after_a_reconnection_that_no_read_noticed(
    workspace, add, begin
):
    module = await add("N7282P")
    point = await begin(module, "DI1")
    module.device.set_input(1, True)
    await until(lambda: workspace.sounds)
    module.station.conditions.inject(Fault.HANG_UP)
    await told(workspace, "interrupted")
    module.device.set_input(1, False)
    await polls(module, 2)
    assert not point.check


async def test_a_pass_says_which_modules_were_not_watched(add, begin):
    ours, dead = await add("N7282P"), await add("NA8D4", "RIO-2")
    dead.station.stop()
    await until(lambda: dead.state is State.LOST)
    point = await begin(ours, "DI1")
    await press((ours.device, 1))
    check = await until(lambda: point.check)
    assert (check.unwatched, check.facts.unwatched) == (1, ["RIO-2"])


async def test_a_pass_over_a_measured_failure_needs_a_reason_and_erases_nothing(
    workspace, add, begin
):
    module, walk = await add("N7282P"), workspace.walk
    point = await begin(module, "DI1")
    await press((module.device, 1), (module.device, 2))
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


async def test_a_press_while_another_module_was_away_must_be_repeated(workspace, add, begin):
    ours, other = await add("N7282P"), await add("N7282P", "RIO-2")
    point = await begin(ours, "DI1")
    other.station.stop()
    await until(lambda: other.state is State.LOST)
    change((ours.device, 1))
    await other.station.start()
    await until(lambda: other.state is State.LIVE)
    change((ours.device, 1))
    await told(workspace, "Do it again")
    assert not point.check


@pytest.mark.parametrize(
    ("answer", "fault", "proved"),
    [(Action.NO, None, True), (Action.YES, "inverted", False), (Action.NOT_KNOWN, None, False)],
)
async def test_it_asks_once_how_a_module_reads_a_closed_contact(
    workspace, add, begin, answer, fault, proved
):
    module = await add("ADAM-6060", DI1=Tag(contact="NC"), DI2=Tag(contact="NC"))
    point = await begin(module, "DI1")
    await press((module.device, 1))
    await told(workspace, "read On when a contact is closed?")
    await choose(workspace, answer)
    if fault:
        await choose(workspace, Action.NO)
    assert (point.check.fault, "sense" in point.check.facts.proved) == (fault, proved)
    point = await begin(module, "DI2")
    await press((module.device, 2))
    await until(lambda: point.check or workspace.guide.view().question)
    assert point.check or "process" in workspace.guide.view().instruction.text


async def test_a_contact_that_the_process_operates_must_rest_the_other_way(workspace, add, begin):
    module = await add("N7282P", DI1=Tag(contact="NO"))
    point = await begin(module, "DI1")
    await choose(workspace, Action.PROCESS_OPERATES_IT)
    await press((module.device, 1))
    assert (await until(lambda: point.check)).fault == "inverted"


async def test_one_change_may_be_accepted_unless_another_input_changed_with_it(
    workspace, add, begin
):
    module = await add("N7282P")
    point = await begin(module, "DI1")
    change((module.device, 1))
    await choose(workspace, Action.ONE_CHANGE)
    assert wording.caveat(point.check) == "Not proved: that it goes back, NO or NC."
    await begin(module, "DI2")
    change((module.device, 2), (module.device, 3))
    assert not (await told(workspace, "rule out a short")).allows(Action.ONE_CHANGE)


async def test_chatter_can_be_called_a_pulse_input_and_is_then_counted(workspace, add, begin):
    module = await add("N7282P")
    meter = PulseMeter(Switch(Net(End(module.device, 1))), hertz=5)
    point = await begin(module, "DI1")
    meter.run(True)
    await choose(workspace, Action.IS_PULSE)
    await told(workspace, "Stop the pulses.")
    meter.run(False)
    await told(workspace, "Let it give some pulses.")
    meter.pulses = 0
    meter.run(True)
    await told(workspace, "Stop the pulses.")
    meter.run(False)
    await told(workspace, f"It counted {meter.pulses} pulses.")
    await choose(workspace, Action.YES)
    assert (point.check.method, point.check.facts.proved) == ("pulses", ["wire", "count"])


async def test_after_a_short_only_slow_pulses_pass(workspace, add, begin):
    module, other = await add("N7282P"), await add("NA8D4")
    workspace.set_tag(module, "DI1", Tag(tag="FQ-1", signal="Pulse"))
    net = Net(End(module.device, 1), End(other.device, 1))

    async def give_pulses(net, hertz):
        await told(workspace, "Let it give some pulses.")
        meter = PulseMeter(Switch(net), hertz=hertz)
        meter.run(True)
        await told(workspace, "Stop the pulses.")
        meter.run(False)

    point = await begin(module, "DI1")
    await give_pulses(net, hertz=1)
    assert (await until(lambda: point.check)).fault == "also"
    await choose(workspace, Action.AGAIN)
    await give_pulses(Net(End(module.device, 1)), hertz=10)
    await told(workspace, "That was too short.")
    await give_pulses(Net(End(module.device, 1)), hertz=0.5)
    await choose(workspace, Action.YES)
    assert (point.check.result, point.check.facts.not_proved) == ("pass", [])


async def test_limit_switches_that_the_list_does_not_pair_are_offered_as_a_pair(
    workspace, add, begin
):
    module = await add("N7282P", DI1="A", DI2="B")
    valve = Valve(*(Switch(Net(End(module.device, number))) for number in (1, 2)), travel_s=0.01)
    await polls(module, 5)
    point = await begin(module, "DI1")
    valve.move(True)
    await told(workspace, "Now let it go back.")
    valve.move(False)
    await choose(workspace, Action.PAIR_AS_OPEN)
    for words, to_open in (("Open the valve.", True), ("Close the valve.", False)):
        await told(workspace, words)
        valve.move(to_open)
    await until(lambda: len(point.record.checks) == 2)
    assert {check.method for check in point.record.checks.values()} == {"stroke"}
    assert [(tag.loop, tag.position) for tag in point.record.tags.values()] == [
        ("A", "open"),
        ("A", "closed"),
    ]


async def test_a_late_or_doubled_action_does_nothing_to_the_next_point(workspace, add, begin):
    module = await add("N7282P")
    await begin(module, "DI1", "DI2", "DI3")
    view = workspace.guide.view()
    workspace.guide.act(view.id, Action.SKIP)
    for action in (Action.SKIP, Action.NEXT):
        with pytest.raises(TooLate):
            workspace.guide.act(view.id, action)
    with pytest.raises(TooLate):
        workspace.guide.act(workspace.guide.view().id, Action.DRIVE)
    assert workspace.walk.trial.point.channel.name == "DI2"


async def test_a_check_made_in_chinese_reads_in_english(workspace, add):
    i18n.set_language("zh_CN")
    module = await add("TA7104C", AI1=Tag(tag="PT-1", min=0, max=16, unit="bar"))
    workspace.walk.start([point := point_at(workspace.job, (module, "AI1"))])
    check = await until(lambda: point.check)
    i18n.set_language("en")
    assert wording.remarks(check) == "The module's range is 0…100, but the tag says 0…16."


async def test_an_answer_passes_nothing_on_a_module_that_was_replaced_meanwhile(
    workspace, add, begin
):
    module = await add("ADAM-6060", DI1=Tag(contact="NC"))
    point = await begin(module, "DI1")
    await press((module.device, 1))
    await told(workspace, "read On when a contact is closed?")
    point.record.changes.append(Change(kind="replaced"))
    await choose(workspace, Action.NOT_KNOWN)
    assert not point.record.attempts("DI1")
