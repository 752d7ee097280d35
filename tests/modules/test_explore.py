"""Finding the addresses that a device has."""

import asyncio
import random

import pytest

from loopcheck import clock
from loopcheck.errors import ModuleError
from loopcheck.modules.explore import Explorer
from loopcheck.simulator.faults import Fault, Manner
from loopcheck.simulator.memory import Reject
from tests.support import device, stranger, until


def runs(explorer):
    return [(run.table, run.addresses.start, len(run.addresses)) for run in explorer.runs]


async def explored(module, *arguments, **options):
    explorer = Explorer(module, *arguments, **options)
    await explorer.find()
    return explorer


async def test_the_whole_address_space_takes_few_reads_and_no_write(pair):
    blocks = [("holding", 0, 10), ("holding", 17, 1), ("holding", 4096, 2), ("holding", 40001, 300)]
    blocks += [("holding", 40310, 1), ("holding", 65472, 64)]
    made = stranger(blocks)
    made.profile.functions = [3]
    station, module = await pair(made)
    explorer = await explored(module)
    assert runs(explorer) == blocks
    assert len(station.requests) < 2000 and {pdu[0] for _unit, pdu in station.requests} <= {
        1,
        2,
        3,
        4,
    }
    assert "fewer than 64 addresses" in explorer.notes[0]


@pytest.mark.parametrize("seed", range(4))
async def test_a_narrow_range_is_exact_whatever_the_longest_read(pair, seed):
    chance = random.Random(seed)
    edges = sorted(chance.sample(range(400), 16))
    blocks = [("input", a, b - a) for a, b in zip(edges[::2], edges[1::2], strict=True)]
    made, longest = stranger(blocks), chance.choice([3, 16, 125])
    read = made.read
    made.read = lambda table, at, count: read(table, at if count <= longest else -1, count)
    explorer = await explored((await pair(made))[1], ["input"], 0, 399)
    assert runs(explorer) == blocks and not explorer.notes


async def test_a_long_run_is_read_in_long_requests_and_only_within_the_range(pair):
    station, module = await pair(stranger([("coil", 0, 500), ("coil", 500, 500)]))
    assert runs(await explored(module, ["coil"], 100, 899)) == [("coil", 100, 800)]
    assert len(station.requests) < 25


async def test_a_meter_that_gives_only_whole_floats(pair):
    made = stranger([("input", 0, 12), ("input", 70, 2)])
    read = made.read

    def read_pairs(table, address, count):
        if address % 2 or count % 2:
            raise Reject(2)
        return read(table, address, count)

    made.read = read_pairs
    explorer = await explored((await pair(made))[1], ["input"], 0, 99)
    assert runs(explorer) == [("input", 0, 12), ("input", 70, 2)]


@pytest.mark.parametrize("manner", [Manner.HANGS_UP, Manner.IGNORES])
async def test_a_device_that_does_not_refuse(pair, manner):
    station, module = await pair(stranger([("holding", 11, 5), ("holding", 19, 2)]))
    station.conditions.on_unknown = manner
    explorer = await explored(module, ["holding"], 9, 22)
    assert runs(explorer) == [("holding", 11, 5), ("holding", 19, 2)] and explorer.is_slow


async def test_a_lost_reply_is_no_gap_and_a_pulled_cable_is_a_failure(pair):
    station, module = await pair(stranger([("holding", 5, 1)]))
    station.conditions.inject(Fault.LOST_REPLY)
    assert runs(await explored(module, ["holding"], 5, 5)) == [("holding", 5, 1)]
    explorer = Explorer(module, ["holding"], 0, 20)
    station.unplugged = True
    with pytest.raises(ModuleError):
        await explorer.find()


async def test_counters_that_a_read_clears_are_never_asked_for(pair):
    station, module = await pair(device("N7282P"))
    counters = [point for point in module.profile.points.values() if point.group.clears_on_read]
    guarded = {at for point in counters for at in range(point.start, point.end)}
    explorer = await explored(module, ["holding"], 0, max(guarded) + 20)
    for _unit, pdu in station.requests:
        start, count = int.from_bytes(pdu[1:3]), int.from_bytes(pdu[3:5])
        assert guarded.isdisjoint(range(start, start + count))
    assert explorer.found and f"holding {min(guarded)}-" in explorer.notes[0]


async def test_each_read_is_followed_by_a_pause_as_long(pair):
    station, module = await pair(stranger([("coil", 0, 1)]))
    station.conditions.late_s = 0.1
    station.conditions.inject(Fault.LATE)
    began = clock.now()
    await explored(module, ["coil"], 0, 0)
    assert clock.now() - began >= 0.2


async def test_watching_finds_the_bit_that_a_contact_moves(pair):
    station, module = await pair(stranger([("input", 30, 8)]))
    explorer = await explored(module, ["input"], 0, 99)
    watching = asyncio.ensure_future(explorer.watch())
    station.device.memory.words["input", 33] = 0x0020
    await until(lambda: explorer.found["input", 33].changes)
    watching.cancel()
    moved = [(one.address, one.moving_bit) for one in explorer.found.values() if one.changes]
    assert moved == [(33, 5)]
