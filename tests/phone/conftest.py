import pytest

from loopcheck.phone.server import PhoneServer
from tests.support.phone import Handset
from tests.workspace.conftest import add, begin, workspace  # noqa: F401


@pytest.fixture
async def server(workspace):  # noqa: F811
    made = PhoneServer(workspace)
    await made.start("127.0.0.1", 0)
    yield made
    await made.close()


@pytest.fixture
async def phone(server):
    made = await Handset.join(server.link)
    yield made
    await made.socket.close()
