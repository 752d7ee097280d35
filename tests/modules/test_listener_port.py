from loopcheck.link.kinds import LinkKind
from loopcheck.link.target import Target
from loopcheck.modules.dial_in import Listener
from tests.support import free_port, until


async def test_a_port_that_asyncio_has_closed_is_opened_again(fleet, serve):
    port, arrivals = free_port(), []
    listener = Listener(fleet, Target(LinkKind.LISTEN, "127.0.0.1", port), arrivals.append)
    await listener.start()
    listener._server.close()
    await serve("NA8D4", dial=("127.0.0.1", port))
    assert (await until(lambda: arrivals))[0].model == "NA8D4"
