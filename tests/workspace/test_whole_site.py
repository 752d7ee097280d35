"""The overview, the order of the modules, and work on many modules at once."""

import asyncio
import json
from ipaddress import IPv4Address

import pytest

from loopcheck.errors import InputError
from loopcheck.link.kinds import LinkKind
from loopcheck.link.target import Target
from loopcheck.modules.endpoint import State
from loopcheck.modules.writer import write
from loopcheck.site.attempts import Check
from loopcheck.site.record import SiteModule
from loopcheck.site.tags import Tag
from loopcheck.workspace import restoring
from loopcheck.workspace.addressing import NextAddress, address_row
from loopcheck.workspace.overview import Overview
from tests.support import device, until


def findings(workspace):
    overview, modules = Overview(workspace), workspace.job.in_order()
    for _module in modules:
        overview.update()
    return {(one.module.title, one.channel, one.heading) for one in overview.findings(modules)}


async def test_the_overview_names_what_needs_attention_and_nothing_else(workspace, add):
    loops, relays = await add("NA8D4", "A", AI2="PT-2"), await add("N7282P", "B")
    dead, tank = await add("DAM-E3024", "C"), await add("TA7104C", "D")
    assert findings(workspace) == set()
    loops.device.set_signal(2, 0)
    loops.device.set_signal(3, 0)  # it has no tag, so nothing is wired there
    dead.station.stop()
    relays.gate.open()
    await write(relays, {"do.1": True})
    await write(tank, {"filter.1": 9})  # Loopcheck's own write is no change
    tank.device.memory["filter.2"] = 8
    wanted = {
        ("A", "AI2", "Open loop"),
        ("B", "", "Output left on"),
        ("C", "", "No answer"),
        ("D", "AI2", "Changed setting"),
    }
    await until(lambda: findings(workspace) == wanted)
    workspace.accept_changed_settings(tank)
    tank.name = "a"
    assert findings(workspace) ^ wanted == {
        ("D", "AI2", "Changed setting"),
        ("A", "", "Same name"),
        ("a", "", "Same name"),
    }


async def test_modules_sort_by_area_and_naturally(workspace):
    for port, (name, area) in enumerate([("", ""), ("RIO-10", "B"), ("X", "A"), ("rio-2", "B")], 1):
        module = workspace.connections.add(Target(LinkKind.TCP, "127.0.0.1", port))
        module.name, workspace.job.record_of(module).area = name, area
    assert [module.name for module in workspace.job.in_order()] == ["X", "rio-2", "RIO-10", ""]


async def test_correcting_a_name_gives_back_the_tags_that_waited_under_it(workspace, add):
    job, first, second = workspace.job, await add("N7282P"), await add("N7282P")
    for name in ("RIO-1", "RIO-2"):
        job.site.modules.append(SiteModule(name=name, tags={"DI1": Tag(tag=f"of {name}")}))
    job.rename(first, "RIO-2")
    job.rename(first, "RIO-1")
    job.rename(second, "RIO-2")
    assert [job.record_of(m).tags["DI1"].tag for m in (first, second)] == ["of RIO-1", "of RIO-2"]
    assert not job.unplaced and not job.site.unplaced


async def test_all_are_backed_up_though_one_is_dead(workspace, add, tmp_path):
    for name in ("A/1", "A/1", "B"):
        last = await add("TA7104C", name)
    last.station.stop()
    outcomes = {}
    await restoring.back_up_all(workspace.job, tmp_path / "all", outcomes.__setitem__)
    assert isinstance(outcomes[last], Exception)
    serials = {json.loads(file.read_text())["serial"] for file in (tmp_path / "all").iterdir()}
    assert serials == {"1", "101"}


@pytest.mark.real_time
async def test_new_modules_get_consecutive_addresses_as_they_are_plugged_in(workspace, serve):
    station, given, said = await serve(first := device("DAM-E3024", 1)), [], []
    row = NextAddress(station.target, IPv4Address("127.0.5.9"), {}, "RIO-09")
    task = asyncio.create_task(
        address_row(workspace, row, lambda m, _row: given.append(m), said.append)
    )
    await until(lambda: task.done() or "Switch this module off" in "".join(said))
    station.stop()
    await serve(second := device("DAM-E3024", 2), port=station.port)
    await until(lambda: task.done() or len(given) == 2)
    assert task.cancel(), task.result()
    assert [one.memory["ip"] for one in (first, second)] == ["127.0.5.9", "127.0.5.10"]
    assert [(m.name, m.link.host) for m in given] == [
        ("RIO-09", "127.0.5.9"),
        ("RIO-10", "127.0.5.10"),
    ]


async def test_a_module_with_tags_is_not_taken_for_a_new_one(workspace, add):
    module = await add("DAM-E3024", DI1="ZS-1")
    row = NextAddress(module.link.target, IPv4Address("127.0.5.9"), {})
    with pytest.raises(InputError, match="no new module"):
        await address_row(workspace, row, print, print)
    assert module.state is State.LIVE and not module.device.writes


async def test_a_module_with_a_switched_output_is_not_dropped_for_a_new_one(workspace, add):
    module = await add("DAM-E3024")
    await write(module, {"do.1": True}, module.gate.open_for_own_writes())
    row = NextAddress(module.link.target, IPv4Address("127.0.5.9"), {})
    with pytest.raises(InputError, match="left switched"):
        await address_row(workspace, row, print, print)
    assert workspace.fleet.modules == [module]


async def test_a_check_stops_counting_under_another_told_range_or_model(workspace, add):
    module = await add("ioLogik-E1241")
    module.told_ranges.update(AO0="4-20mA", AO1="4-20mA")
    record = workspace.job.update_record(module)
    for channel in ("AO0", "AO1", "AO2"):
        record.add_check(channel, Check(result="pass", serial=record.serial))
    module.told_ranges.update(AO0="0-10V", AO2="0-10V")
    assert [*workspace.job.update_record(module).checks] == ["AO1", "AO2"]

    module = await add("Waveshare-Relay-8CH")
    record = workspace.job.update_record(module)
    record.add_check("DO1", Check(result="pass"))
    module.choose_model("Waveshare-IO-8CH")
    await module.verify()
    assert not workspace.job.update_record(module).checks and len(record.attempts("DO1")) == 1
