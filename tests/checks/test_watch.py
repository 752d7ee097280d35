import random

import pytest

from loopcheck.checks import watch
from loopcheck.site.tags import Tag
from tests.support import until
from tests.support.bench import Bench
from tests.support.field import ready


@pytest.mark.parametrize(("reads_a_second", "during_s"), [(1400, 2), (10, 30)])
async def test_idle_polls_make_room_only_in_a_site_too_large_for_both(
    workspace, monkeypatch, reads_a_second, during_s
):
    monkeypatch.setattr(watch, "_READS_A_SECOND", reads_a_second)
    bench = Bench(workspace, random.Random(1))
    try:
        for _line in range(3):
            await bench.add_line("N7282P")
        bench.place("DI", Tag(tag="ZS-1"))
        await bench.connect()
        other = next(
            one for one in workspace.fleet.modules if one is not bench.point("ZS-1").module
        )
        await until(lambda: other.poll_interval_s == 2)
        workspace.walk.start([bench.point("ZS-1")])
        await ready(workspace)
        assert other.poll_interval_s == during_s
        workspace.walk.stop()
        assert other.poll_interval_s == 2
    finally:
        bench.close()
