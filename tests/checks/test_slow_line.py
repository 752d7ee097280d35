"""Twenty units on one RS485 line at 9600 baud."""

import random

import pytest

from loopcheck.site.tags import Tag
from tests.support import until
from tests.support.bench import Bench
from tests.support.field import press, ready, told


@pytest.fixture
async def bench(workspace):
    made = Bench(workspace, random.Random(1))
    await made.add_line(*["N7282P"] * 20, baud=9600, turnaround_s=0.02)
    made.ends = [made.place("DI", Tag(tag=name))[1][:2] for name in ("ZS-1", "ZS-2")]
    await made.connect()
    workspace.walk.start([made.point("ZS-1")])
    await ready(workspace)
    yield made
    made.close()


async def test_a_good_contact_that_is_held_for_four_seconds_passes(workspace, bench):
    await told(workspace, "hold it for")
    await press(bench.ends[0], hold_s=4)
    check = await until(lambda: bench.point("ZS-1").check)
    assert (check.result, check.unwatched) == ("pass", 0)


@pytest.mark.parametrize(("moved", "words"), [((1,), "moved instead"), ((0, 1), "changed with it")])
async def test_a_wiring_fault_is_named_if_it_is_held_as_long_as_told(
    workspace, bench, moved, words
):
    view = await told(workspace, "hold it for")
    await press(*(bench.ends[index] for index in moved), hold_s=view.hold_s)
    assert "ZS-2" in (await told(workspace, words)).detail.text
