import json

import pytest

from loopcheck import documents
from loopcheck.errors import InputError, ModuleError
from loopcheck.simulator.faults import Fault
from loopcheck.site.backup import (
    Backup,
    carry_out,
    check_together,
    make_backup,
    plan_restore,
)
from tests.support import PROFILES, Clock, device


@pytest.fixture
def module_with(pair):
    async def make(model, settings=()):
        station, module = await pair(model, timeout_s=2)
        for name, value in dict(settings).items():
            station.device.memory[name] = value
        module.gate.close()
        return station, module

    return make


@pytest.fixture
def backup_of(module_with):
    async def make(model, settings=()):
        return await make_backup((await module_with(model, settings))[1])

    return make


@pytest.fixture
def restore(fleet):
    async def run(backup, module, **options):
        plan = await plan_restore(fleet, module, backup, **options)
        await carry_out(plan)
        assert not plan.error
        return [outcome.point.name for outcome in plan.outcomes]

    return run


@pytest.mark.parametrize("model", PROFILES)
async def test_a_backup_is_readable_json_of_settings_alone(module_with, restore, tmp_path, model):
    station, module = await module_with(model)
    (await make_backup(module)).save(path := tmp_path / "backup.json")
    data = json.loads(path.read_text("utf-8"))
    assert (data["format"], data["version"], data["model"]) == ("loopcheck-backup", 1, model)
    groups = {name.partition(".")[0] for name in data["settings"]}
    assert not groups & {"do", "count", "rise_latch", "factory_reset", "password"}
    assert await restore(documents.load(Backup, path), module) == []
    assert not station.device.writes


async def test_a_backup_is_whole_or_none(module_with):
    station, module = await module_with("NA8D4")
    station.conditions.largest_read = 1  # too short for a float
    with pytest.raises(ModuleError, match=r"gain\.1"):
        await make_backup(module)


async def test_a_code_that_the_profile_lacks_is_kept_as_a_number(fleet, module_with, tmp_path):
    station, module = await module_with("ME31-XAAX0440")
    station.device.memory.put("holding", 0x578, b"\0\x09")
    (await make_backup(module)).save(tmp_path / "backup.json")
    backup = documents.load(Backup, tmp_path / "backup.json")
    assert backup.settings["do_mode.1"] == 9
    assert (await plan_restore(fleet, module, backup)).differences == []
    other, replacement = await module_with("ME31-XAAX0440")
    await carry_out(await plan_restore(fleet, replacement, backup))
    assert other.device.writes == [("holding", 0x578, [9])]


async def test_only_differences_are_written_and_no_relay_or_counter(fleet, backup_of, module_with):
    backup = await backup_of("N7282P", {"pulse_filter_ms.2": 7, "do.1": True, "count.2": 3})
    station, module = await module_with("N7282P", {"clear_on_read.1": True, "count.1": 41})
    plan = await plan_restore(fleet, module, backup)
    found = [(d.point.name, d.old, d.new) for d in plan.differences]
    assert found == [("pulse_filter_ms.2", 0, 7), ("clear_on_read.1", True, False)]
    assert not station.device.writes
    await carry_out(plan)
    assert station.device.writes == [("holding", 163, [7]), ("holding", 170, [0])]
    assert station.device.memory["count.1"] == 41


@pytest.mark.parametrize(
    ("model", "name", "value"),
    [
        ("N7282P", "do.1", True),
        ("N7282P", "count.1", 0),
        ("TA7104C", "factory_reset", True),
        ("TA7104C", "filter.1", 70000),
        ("TA7104C", "float_order", "ABDC"),
    ],
)
async def test_an_edited_backup_cannot_do_more(backup_of, module_with, restore, model, name, value):
    backup = await backup_of(model)
    backup.settings[name] = value
    station, module = await module_with(model)
    with pytest.raises(InputError, match=name):
        await restore(backup, module, everything=True)
    assert not station.device.writes


async def test_another_models_backup_writes_nothing(backup_of, module_with, restore):
    station, module = await module_with("NA8D4")
    with pytest.raises(InputError, match="TA7104C"):
        await restore(await backup_of("TA7104C"), module, everything=True)
    assert not station.device.writes


@pytest.mark.parametrize(
    ("model", "own"),
    [
        ("TA7104C", {"cal_low.1": 5000.0, "unit_id": 9}),
        ("NA8D4", {"gain.1": 0.98}),
        ("DAM-E3024", {"ip": "127.0.0.77", "gateway": "127.0.0.254"}),
        ("ME31-XAAX0440", {"port": 1502}),
    ],
)
async def test_what_belongs_to_one_module_goes_only_to_it(module_with, restore, model, own):
    _source, same = await module_with(model)
    backup = await make_backup(same)
    backup.settings |= own
    station, other = await module_with(model)
    assert await restore(backup, other) == []
    assert not station.device.writes
    assert set(await restore(backup, same)) == set(own)
    if "ip" in own:
        backup.settings["ip"] = "127.0.0.78"
    assert set(await restore(backup, other, everything=True)) == set(own)


async def test_a_preset_is_cloned_but_not_over_a_calibration(backup_of, module_with, restore):
    backup = await backup_of("NA8D4", {"gain.1": 1.25, "offset.1": -5})
    _station, module = await module_with("NA8D4", {"gain.2": 0.98, "offset.2": 0.01})
    assert await restore(backup, module) == ["gain.1", "offset.1"]


async def test_a_model_with_no_profile_is_not_cloned_unasked(module_with, restore):
    devices = [device("TA7104C", serial) for serial in (1, 2)]
    for one in devices:
        one.memory["model_name"] = "TX9000"
    backup = await make_backup((await module_with(devices[0], {"cal_low.1": 5000}))[1])
    assert await restore(backup, (await module_with(devices[1]))[1]) == []


async def test_two_modules_do_not_get_one_address(fleet, backup_of, module_with):
    backup = await backup_of("DAM-E3024")
    backup.settings |= {"ip": "127.0.0.77", "gateway": "0.0.0.0"}
    modules = [(await module_with("DAM-E3024"))[1] for _both in range(2)]
    plans = [await plan_restore(fleet, module, backup, everything=True) for module in modules]
    with pytest.raises(InputError, match="same ip"):
        check_together(plans)


async def test_what_starts_outputs_is_pointed_out_and_written_last(fleet, backup_of, module_with):
    settings = {"pulse_enable.1": True, "watchdog_enable": True, "watchdog_timeout_ms": 60000}
    backup = await backup_of("DAM-E3024", settings | {"count_enable.1": True, "do_safe.1": True})
    station, module = await module_with("DAM-E3024")
    plan = await plan_restore(fleet, module, backup)
    assert plan.moves_outputs
    assert {d.point.name for d in plan.differences if "moving" in d.remark} == set(settings)
    await carry_out(plan)
    assert [address for _table, address, _words in station.device.writes] == [
        64,
        130,
        513,
        128,
        512,
    ]


async def test_a_watchdog_is_stopped_before_it_gets_a_short_time(backup_of, module_with, restore):
    backup = await backup_of("DAM-E3024", {"watchdog_timeout_ms": 100, "do_safe.1": True})
    running = device("DAM-E3024", clock=(clock := Clock()))
    clock.now += 1
    _station, module = await module_with(running, {"watchdog_enable": True})
    await restore(backup, module)
    assert (running.memory["watchdog_tripped"], running.memory["do.1"]) == (False, False)


@pytest.mark.parametrize(("source", "target"), [(0, 3), (1, 0), (2, 1), (3, 3)])
async def test_float_orders_may_differ(module_with, restore, source, target):
    (first, original), (second, copy) = await module_with("TA7104C"), await module_with("TA7104C")
    first.device.write("holding", 172, [source])
    second.device.write("holding", 172, [target])
    first.device.memory["value_max.4"] = 123.456
    backup = await make_backup(original)
    assert backup.settings["value_max.4"] == 123.456
    await restore(backup, copy)
    assert (await make_backup(copy)).settings == backup.settings
    assert second.device.read("holding", 134, 2) == first.device.read("holding", 134, 2)


async def test_a_failure_midway_is_reported_for_its_module(fleet, backup_of, module_with):
    backup = await backup_of("TA7104C", {"value_max.1": 5, "filter.1": 3, "int_multiplier": 10})
    station, module = await module_with("TA7104C")
    plan = await plan_restore(fleet, module, backup)
    faults = {bytes([6, 0, 164]): Fault.IGNORED_WRITE}
    station.conditions.chooser = lambda pdu: faults.get(pdu[:3])
    await carry_out(plan)
    assert [outcome.ok for outcome in plan.outcomes] == [True, False, False]
    assert "filter.1" in plan.error and station.device.memory["int_multiplier"] == 1
    station.stop()
    assert (await plan_restore(fleet, module, backup)).error
