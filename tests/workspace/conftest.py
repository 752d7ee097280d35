import pytest

from loopcheck.modules.endpoint import State
from loopcheck.site.points import point_at
from loopcheck.site.tags import Tag
from loopcheck.workspace.workspace import Workspace
from tests.support import until
from tests.support.field import ready


@pytest.fixture
async def workspace():
    made = Workspace()
    made.said, made.sounds = [], []
    made.listeners.append(lambda text, _tone: made.said.append(text))
    made.walk.listeners.append(made.sounds.append)
    made.walk.options.by = "Wang"
    yield made
    await made.close()


@pytest.fixture
def add(workspace, serve):
    """A connected module of the site, with tags by channel. Its `station` is its simulation."""

    async def make(model, name="", **tags):
        station = await serve(model)
        profile = station.device.profile
        module = workspace.connections.add(
            station.target, model=None if profile.recognise else model
        )
        module.name, module.station, module.device = name, station, station.device
        record = workspace.job.record_of(module)
        record.tags.update({c: Tag(tag=t) if isinstance(t, str) else t for c, t in tags.items()})
        workspace.connections.connect(module)
        await until(lambda: module.state is State.LIVE)
        return module

    return make


@pytest.fixture
def begin(workspace):
    """Start a walk along channels of a module, and return its first point."""

    async def start(module, *channels, listen_s=0.3):
        points = [point_at(workspace.job, (module, channel)) for channel in channels]
        workspace.walk.start(points, listen_s)
        if points[0].channel.terminal.is_input:
            await ready(workspace)
        return points[0]

    return start
