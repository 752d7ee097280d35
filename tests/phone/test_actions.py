"""What a phone can do to the walk, and what it cannot."""

import asyncio

import pytest

from loopcheck import documents, i18n
from loopcheck.checks import wording
from loopcheck.checks.guide import MOST_PHONE_NOTES
from loopcheck.checks.rules.judgement import Question
from loopcheck.checks.view import Action
from loopcheck.site.attempts import Check
from loopcheck.site.record import Site
from loopcheck.site.tags import Tag
from tests.support import until
from tests.support.field import choose, press, ready, told

ONLY_ON_LAPTOP = {"refused": "That can be done only on the laptop."}
TOO_LATE = {"refused": "The check has moved on, so nothing was done."}
AT_AN_INPUT = {
    "again",
    "next",
    "note",
    "done",
    "one_change",
    "process_operates_it",
    "crossed",
    "ignore_others",
}


async def test_a_pass_is_shown_and_sounded_and_watching_is_not_recorded(add, begin, phone):
    wired = Tag(tag="ZS-1", junction_box="JB-4", terminal="X2:17", cable="W-9")
    module = await add("N7282P", "RIO-1", DI1=wired, DI2="ZS-2")
    point = await begin(module, "DI1", "DI2")
    await until(lambda: phone.view and "Operate" in phone.view["instruction"][0])
    assert phone.view["where"] == "RIO-1 DI1 · JB-4 X2:17 · cable W-9"
    await press((module.device, 1))
    await until(lambda: phone.view["name"] == "ZS-2")
    assert phone.state["last"][0].startswith("✓ ZS-1")
    assert phone.sounds[-1] == {"kind": "pass", "words": "ZS-1: Pass. Next: ZS-2"}
    assert not point.check.by_phone


async def test_crossed_wires_and_a_note_are_stored_as_the_phones(
    workspace, add, begin, phone, tmp_path
):
    module = await add("N7282P", DI1="ZS-1", DI2="ZS-2")
    await begin(module, "DI1", "DI2")
    await press((module.device, 2))
    await until(lambda: "crossed" in phone.offered)
    assert phone.view["onLaptop"] == "Only on the laptop: Swap the two tags"
    for action in set(Action) - AT_AN_INPUT:
        assert await phone.act(action, "Why not") == ONLY_ON_LAPTOP, action
    await phone.choose("crossed")
    workspace.save(path := tmp_path / "site.loopcheck")
    assert await phone.act("note", "At X2\n\x00<b>") == {"done": "note"}
    workspace.save(path)
    [record] = documents.load(Site, path).modules
    [check] = record.attempts("DI1")
    assert (record.tags["DI1"].tag, check.fault, check.by_phone) == ("ZS-1", "crossed", True)
    assert wording.remarks(check).endswith("At X2  <b> (from a phone)")
    assert wording.method_text(check, "DI1").endswith("(a phone was used)")


async def test_the_attempt_that_a_phone_goes_on_to_says_so(workspace, add, begin, phone):
    await begin(await add("N7282P", DI1="ZS-1", DI2="ZS-2"), "DI1", "DI2")
    await until(lambda: phone.view and "next" in phone.offered)
    await phone.choose("next")
    assert workspace.walk.trial.point.name == "ZS-2" and workspace.walk.trial.by_phone


async def test_a_failure_that_a_phone_calls_mistaken_says_so(workspace, add, begin, phone):
    module = await add("N7282P", DI1="ZS-1", DI2="ZS-2")
    point = await begin(module, "DI1")
    await press((module.device, 2))
    await until(lambda: "crossed" in phone.offered)
    workspace.walk.give_up()
    await phone.choose("ignore_others")
    [failure] = point.record.attempts("DI1")
    assert failure.mistaken and failure.by_phone and workspace.walk.trial.by_phone


async def test_at_an_output_a_phone_can_only_go_on_or_add_a_note(workspace, add, begin, phone):
    module = await add("N7282P", DO1="XY-1")
    point = await begin(module, "DO1", "DO2")

    async def try_everything():
        for action in set(Action) - {"next", "note"}:
            assert await phone.act(action) == ONLY_ON_LAPTOP, action
        assert phone.offered == ["next"]
        assert phone.view["instruction"][0] == "Drive and judge this output on the laptop."

    await try_everything()
    assert not module.gate.is_open
    await choose(workspace, Action.ENABLE)
    await try_everything()
    assert not module.device.writes
    await choose(workspace, Action.DRIVE)
    await told(workspace, "Did the right thing move?")
    await try_everything()
    await phone.choose("next")
    await until(lambda: module.device.writes == [("coil", 116, [1]), ("coil", 116, [0])])
    assert not point.check


async def test_a_yes_that_would_change_tags_is_refused(workspace, add, begin, phone):
    tags = {"DI1": Tag(tag="ZSO-1", loop="V1"), "DI2": Tag(tag="ZSC-1", loop="V1")}
    module = await add("N7282P", **tags)
    workspace.job.record_of(module).closed_reads_on = True
    module.device.set_input(1, True)
    point = await begin(module, "DI1")
    for _step in range(60):  # each switch is closed in the other's position
        view = workspace.guide.view()
        if view.question:
            break
        if view.ask and view.ask.task in ("open", "close"):
            module.device.set_input(1, view.ask.task == "close")
            module.device.set_input(2, view.ask.task == "open")
            await asyncio.sleep(2)
            if "done" in phone.offered and workspace.guide.view().ask == view.ask:
                await phone.act("done")
        await asyncio.sleep(1)
    assert view.question is Question.ARE_SWITCHES_NC
    assert await phone.act("yes") == ONLY_ON_LAPTOP
    assert phone.view["onLaptop"] == "Only on the laptop: Yes" and not point.tag.contact
    await phone.choose("no")
    assert (point.check.fault, point.check.by_phone) == ("swapped", True)


async def test_a_phone_may_say_how_a_module_reads_a_closed_contact(add, begin, phone):
    module = await add("ME31-AAAX2240", DI1=Tag(tag="ZS-1", contact="NO"))
    point = await begin(module, "DI1")
    await press((module.device, 1))
    await phone.choose("yes")
    assert point.record.closed_reads_on is True
    await until(lambda: point.check)
    assert (point.check.result, point.check.by_phone) == ("pass", True)


async def test_a_doubled_tap_does_nothing_to_the_next_point(workspace, add, begin, phone):
    module = await add("N7282P", DI1="ZS-1", DI2="ZS-2", DI3="ZS-3")
    await begin(module, "DI1", "DI2", "DI3")
    shown = workspace.guide.view().id
    assert await phone.ask(kind="act", view=shown, action="next") == {"done": "next"}
    assert await phone.ask(kind="act", view=shown, action="next") == TOO_LATE
    place = {"module": workspace.job.record_of(module).id, "channel": "DI3"}
    assert await phone.ask(kind="pick", view=shown, **place) == TOO_LATE
    assert workspace.guide.view().name == "ZS-2"


async def test_a_point_is_picked_by_tag_or_junction_box(workspace, add, begin, phone):
    first = await add("N7282P", "RIO-1", DI1="ZS-10", DI2="ZS-11")
    second = await add("N7282P", "RIO-2", DI1=Tag(tag="ZS-1", junction_box="接线箱 7"))
    await begin(first, "DI1", "DI2")

    async def find(text):
        return (await phone.ask(kind="find", text=text))["found"]["points"]

    assert [one["name"] for one in await find("")] == ["ZS-11", "ZS-10", "ZS-1"]
    assert [one["name"] for one in await find(" zs-1")] == ["ZS-1", "ZS-10", "ZS-11"]
    [found] = await find("箱 7")
    place = {"view": workspace.guide.view().id, "module": found["module"]}
    assert await phone.ask(kind="pick", channel="DI99", **place) == {
        "refused": "No point was found."
    }
    assert await phone.ask(kind="pick", channel="DI1", **place) == {"done": "pick"}
    await ready(workspace)
    await press((second.device, 1))
    await until(lambda: phone.view["name"] == "ZS-10")
    assert workspace.walk.last[1].by_phone and not workspace.walk.trial.by_phone


async def test_the_walk_stays_at_the_junction_box_of_a_picked_point(workspace, add, begin, phone):
    boxes = {f"DI{n}": Tag(tag=f"ZS-{n}", junction_box=f"JB-{n % 2}") for n in range(1, 7)}
    point = await begin(await add("N7282P", **boxes), *boxes)
    shown = workspace.guide.view().id
    await phone.ask(kind="pick", view=shown, module=point.record.id, channel="DI4")
    assert [one.name for one in workspace.walk.coming] == ["ZS-2", "ZS-6", "ZS-1", "ZS-3", "ZS-5"]


async def test_the_end_lists_what_the_site_has_left_and_shows_no_other_points_pass(
    workspace, add, begin, phone
):
    module = await add("N7282P", DI1="ZS-1", DI2="ZS-2", DI3="ZS-3")
    point = await begin(module, "DI1", "DI2")
    point.record.add_check("DI3", Check(result="fail"))
    await press((module.device, 1))
    await until(lambda: phone.view["name"] == "ZS-2")
    await phone.choose("next")
    await until(lambda: not phone.view)
    assert phone.state["last"] == ["ZS-2: no new result", "warn"]
    left = (await phone.ask(kind="find", text=""))["found"]["points"]
    assert [one["name"] for one in left] == ["ZS-2", "ZS-3"]


async def test_a_search_passes_over_dashes_spaces_and_full_width_letters(add, begin, phone):
    tags = {
        "DI1": Tag(tag="ZS-1", junction_box="JB-21"),
        "DI2": Tag(tag="ZS-2", junction_box="JB-2"),
    }
    await begin(await add("N7282P", **tags), "DI1")
    for text in ("JB2", "jb 2", "ＪＢ－２", "(jb.*2"):
        found = await phone.ask(kind="find", text=text)
        assert [one["name"] for one in found["found"]["points"]] == ["ZS-2", "ZS-1"]
    assert "refused" in await phone.ask(kind="find", text="x" * 101)


async def test_after_the_last_point_a_phone_can_check_one_again(workspace, add, begin, phone):
    module = await add("N7282P", DI1="ZS-1", DI2="ZS-2")
    first = await begin(module, "DI1", "DI2")
    await phone.choose("done")
    await phone.choose("next")
    await ready(workspace)
    await press((module.device, 2))
    await until(lambda: not phone.view)
    totals = "The check has ended. Passed: 1. Failed: 1. Skipped: 0."
    assert phone.state["totals"] == [totals, "bad"]
    assert phone.sounds[-1]["words"] == f"ZS-2: Pass. {totals}"
    assert await phone.act("note", "Cover is loose") == {"done": "note"}
    assert workspace.walk.last[1].phone_notes == ["Cover is loose"]
    for action in set(Action) - {"note"}:
        assert await phone.act(action) == TOO_LATE, action

    [failed] = (await phone.ask(kind="find", text=""))["found"]["points"]
    pick = {"kind": "pick", "view": phone.state["id"], "module": failed["module"]}
    assert await phone.ask(channel=failed["channel"], **pick) == {"done": "pick"}
    assert await phone.ask(channel="DI2", **pick) == TOO_LATE
    assert workspace.guide.ending().id is None
    await ready(workspace)
    await press((module.device, 1))
    await until(lambda: not phone.view)
    assert (first.check.result, first.check.by_phone) == ("pass", True)
    assert "Passed: 2. Failed: 0." in phone.state["totals"][0]


@pytest.mark.parametrize("is_at_end", [False, True])
async def test_a_phone_cannot_take_up_a_walk_that_was_stopped(
    workspace, add, begin, phone, is_at_end
):
    module = await add("N7282P", DI1="ZS-1")
    point = await begin(module, "DI1")
    await until(lambda: phone.view)
    if is_at_end:
        await press((module.device, 1))
        await until(lambda: not phone.view)
    shown = phone.state["id"]
    workspace.walk.stop()
    pick = {"kind": "pick", "module": point.record.id, "channel": "DI1"}
    for view in range(shown, shown + 3):
        assert await phone.ask(view=view, **pick) == TOO_LATE
        assert await phone.ask(kind="act", view=view, action="note", text="Late") == TOO_LATE
    assert not (workspace.walk.trial or phone.state["mayPick"] or phone.state["noteFor"])


async def test_notes_are_limited_in_length_and_number(workspace, add, begin, phone):
    point = await begin(await add("N7282P"), "DI1", "DI2")
    assert "no result yet" in (await phone.act("note", "Early"))["refused"]
    await choose(workspace, Action.SKIP)
    await ready(workspace)
    assert "refused" in await phone.act("note", "x" * 501)
    for number in range(MOST_PHONE_NOTES):
        assert await phone.act("note", str(number)) == {"done": "note"}
    assert "too many" in (await phone.act("note", "One more"))["refused"]
    assert len(point.check.phone_notes) == 20


@pytest.mark.parametrize(
    "text",
    ["", "[]", b"\xff", "[" * 3000, '{"kind": "write"}', '{"kind": "find", "text": "\\ud800"}'],
    ids=range(6),
)
async def test_a_request_that_makes_no_sense_is_refused(phone, text):
    assert "did not understand" in (await phone.send(text))["refused"]
    assert await phone.ask(kind="act", view=1, action="next") == TOO_LATE


async def test_the_page_follows_the_laptops_language(phone):
    i18n.set_language("zh_CN")
    await until(lambda: phone.labels["language"] == "zh-CN")
    assert phone.labels["addNote"] == "添加备注"
