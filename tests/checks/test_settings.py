"""A pass counts only while the module has the settings that its readings were got with."""

import pytest

from loopcheck.handover.report import findings
from loopcheck.handover.report.results import ModuleResults
from loopcheck.handover.report.settings import settings_of
from loopcheck.modules.writer import write
from loopcheck.site.attempts import Measurement
from loopcheck.site.merging import Subject, merge
from loopcheck.site.record import Calibration, Site
from loopcheck.site.tags import Tag
from loopcheck.workspace import merge_wording
from loopcheck.workspace.overview import Overview
from tests.support import until
from tests.support.field import apply, polls


@pytest.fixture
def check(workspace, begin):
    async def run(module, *signals):
        module.device.set_signal(1, 8.3)
        await polls(module, 2)
        point = await begin(module, "AI1")
        count = len(point.record.attempts("AI1"))
        await apply(workspace, [(module.device, 1)], *(signals or (4, 12, 20)))
        await until(lambda: len(point.record.attempts("AI1")) > count, 60)
        workspace.walk.stop()
        return point

    return run


async def change(workspace, module, name, value):
    await write(module, {name: value})
    workspace.job.update_record(module)


def copy_of(workspace):
    return Site.model_validate_json(workspace.job.snapshot().to_bytes())


@pytest.mark.parametrize(
    ("model", "name", "value"),
    [
        ("NA8D4", "offset.1", -0.4),
        ("NA8D4", "gain.1", 1.02),
        ("TA7104C", "signal_range.1", "0-20mA"),
    ],
)
async def test_a_pass_ends_with_a_setting_and_comes_back_with_it(
    workspace, add, check, model, name, value
):
    module = await add(model, AI1="FT-1")
    point, old = await check(module), module.value(name)
    await change(workspace, module, name.replace(".1", ".2"), value)
    assert point.check.result == "pass"
    await change(workspace, module, name, value)
    assert not point.check and not copy_of(workspace).modules[0].checks
    overview = Overview(workspace)
    overview.look_at(module)
    [detail] = [one.detail for one in overview.findings([module]) if one.tab == "check"]
    assert detail == f"FT-1: Changed since its pass: {module.profile.label_of(name)}."
    await change(workspace, module, name, old)
    assert point.check.result == "pass"


async def test_the_user_is_told_when_a_tag_ends_a_pass(workspace, add, check, monkeypatch):
    module, told = await add("NA8D4", AI1="FT-1"), []
    point = await check(module)
    monkeypatch.setattr(workspace, "tell", lambda text, tone: told.append(text))
    workspace.set_tag(module, "AI1", Tag(tag="FT-1", description="Feed"))
    assert point.check and not told
    workspace.set_tag(module, "AI1", Tag(tag="FT-2"))
    assert told == ["The result of FT-2 no longer counts, because its tag has changed."]
    overview = Overview(workspace)
    overview.look_at(module)
    [detail] = [one.detail for one in overview.findings([module]) if one.tab == "check"]
    assert detail == "FT-2: Its tag has changed since its last result."


async def test_the_report_shows_the_setting_that_has_ended_a_pass(workspace, add, check):
    module = await add("NA8D4", AI1="FT-1")
    await check(module)
    module.device.memory["offset.1"] = 0.5
    await until(lambda: workspace.job.update_record(module).changed)
    results = ModuleResults(1, workspace.job.record_of(module), module.profile)
    [details] = [one.details for one in findings.of_module(results) if one.kind == "untested"]
    label = module.profile.label_of("offset.1")
    assert details.startswith(f"FT-1 (Pass): Changed since its pass: {label}.")
    shown = {(one.group.name, one.channel): one.value.value for one in settings_of(results)}
    assert shown["offset", "AI1"] == 0.5


async def test_a_change_by_someone_else_ends_a_pass_too(workspace, add, check):
    module = await add("NA8D4")
    point = await check(module)
    module.device.memory["offset.1"] = 0.5
    await until(lambda: workspace.job.update_record(module).changed)
    assert not point.check


async def test_a_failure_outlasts_a_setting_and_does_not_come_back(workspace, add, check):
    module = await add("NA8D4")
    point = await check(module, 4.2, 12.2, 20.2)
    await change(workspace, module, "offset.1", -0.2)
    assert point.check.fault == "tolerance"
    await check(module, 4.2, 12.2, 20.2)
    assert point.check.result == "pass"
    await change(workspace, module, "offset.1", 0)
    assert not point.check


@pytest.mark.parametrize("wizard_began_at", [0, 0.1, None])
async def test_a_second_laptops_pass_after_a_calibration(workspace, add, check, wizard_began_at):
    module = await add("NA8D4")
    point, ours = await check(module), copy_of(workspace)
    await change(workspace, module, "offset.1", -0.2)
    if wizard_began_at is not None:
        readings = [Measurement(reference_ma=12, measured_ma=12)]
        run = Calibration(
            channel="AI1",
            span_ma=16,
            tolerance_percent=0.5,
            as_found=readings,
            as_left=readings,
            old={"offset.1": wizard_began_at},
            new={"offset.1": -0.2},
            serial=point.record.serial,
        )
        point.record.calibrations.append(run)
    await check(module, 4.2, 12.2, 20.2)
    done, [record] = merge(ours, copy_of(workspace), None), ours.modules
    if wizard_began_at != 0:  # nothing shows which copy has the newer values
        [conflict] = done.conflicts
        assert conflict.subject is Subject.SETTING and not record.checks
        assert merge_wording.cells(conflict, workspace.catalogue)[1:3] == ["0.0", "-0.2"]
        conflict.choose(theirs=True)
    assert record.checks["AI1"].id == point.check.id


async def test_a_pass_that_has_ended_on_a_second_laptop_ends_here_too(workspace, add, check):
    module = await add("NA8D4")
    earlier = copy_of(workspace)
    await change(workspace, module, "offset.1", 0.01)
    await check(module)
    ours = copy_of(workspace)
    assert not merge(ours, earlier, None).conflicts and ours.modules[0].checks
    await change(workspace, module, "offset.1", 0.15)
    done = merge(ours, copy_of(workspace), None)
    [conflict], [remark] = done.conflicts, merge_wording.remarks(done)
    assert conflict.uses_theirs and not ours.modules[0].checks
    assert "passes no longer count" in remark and remark.endswith("AI1")
    what = merge_wording.cells(conflict, workspace.catalogue)[0]
    assert what == f"{ours.modules[0].title}  AI1  Offset"
    conflict.choose(theirs=False)
    assert ours.modules[0].checks


@pytest.mark.parametrize("is_connected", [True, False])
async def test_the_modules_own_settings_overrule_a_choice(workspace, add, check, is_connected):
    module = await add("NA8D4")
    point = await check(module)
    module.device.memory["offset.1"] = 0.5
    await until(lambda: workspace.job.update_record(module).changed)
    if not is_connected:
        await workspace.disconnect(module)
    with workspace.job.editing_records():
        point.record.changed["offset.1"] = 0
    if not is_connected:
        assert workspace.job.update_record(module).checks
        workspace.connections.connect(module)
    await until(lambda: not workspace.job.update_record(module).checks)


async def test_a_real_loop_warns_before_it_is_checked_with_no_instrument(workspace, add, begin):
    module = await add("NA8D4")
    await begin(module, "AI1")
    assert not workspace.guide.view().warning
    module.simulated = False
    assert "No instrument is chosen" in workspace.guide.view().warning
    workspace.walk.options.instrument = "i"
    assert not workspace.guide.view().warning
