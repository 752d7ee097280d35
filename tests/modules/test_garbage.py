import gc

from loopcheck.link.connection import Connection
from loopcheck.link.errors import LinkError
from loopcheck.link.options import LinkOptions
from loopcheck.modules import poller
from tests.support import until


async def test_a_dead_module_leaves_nothing_for_the_collector(fleet, serve, monkeypatch):
    """The window makes full collections rare, so such cycles would be growth."""
    monkeypatch.setattr(poller, "LAST_RETRY_S", 0.001)
    station = await serve("NA8D4")
    station.unplugged = True
    module = fleet.add(station.target, unit=1, options=LinkOptions(timeout_s=0.01))

    def alive():
        return sum(
            type(o) is Connection or issubclass(type(o), LinkError) for o in gc.get_objects()
        )

    gc.collect()
    gc.disable()
    try:
        before = alive()
        fleet.connect(module)
        await until(lambda: module.link.traffic.connections >= 10)
        assert alive() - before < 6
    finally:
        gc.enable()
