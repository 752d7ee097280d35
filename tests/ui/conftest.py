import asyncio
from concurrent.futures import Executor, Future
from ipaddress import IPv4Interface

import pytest
from PySide6.QtCore import Qt

from loopcheck.link import network
from loopcheck.modules.endpoint import State
from loopcheck.ui.application import Application
from tests.support import qt_loops, skipping, until
from tests.support.driver import Driver


def pytest_asyncio_loop_factories(item):
    """These tests run on the loop that the window runs on."""
    if skipping.is_for(item):
        return {"skipping": qt_loops.SkippingLoop}
    return {"real": qt_loops.RealTimeLoop}


@pytest.fixture(autouse=True)
def adapters(monkeypatch):
    """The window is shown only adapters that no search could do harm on."""
    own = [network.Adapter("Loopback", IPv4Interface("127.0.0.1/8"))]
    monkeypatch.setattr(network, "adapters", lambda: own)
    return own


@pytest.fixture
async def launch(qapp):
    """Start the program. Starting it again first quits the one that runs."""
    qapp.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    running = []

    async def quit_all():
        while running:
            application, task = running.pop()
            application.end()
            await task

    async def start(site=None, demo=False):
        await quit_all()
        application = Application(qapp)
        application.window.resize(1366, 700)
        task = asyncio.ensure_future(application.run(site, demo=demo))
        running.append((application, task))
        await until(lambda: application.workspace.autosave or task.done())
        driver = Driver(application)
        driver.running = task
        return driver

    yield start
    await quit_all()


@pytest.fixture
async def ui(launch):
    return await launch()


@pytest.fixture
async def demo(launch):
    driver = await launch(demo=True)
    await until(lambda: all(m.state is State.LIVE for m in driver.workspace.fleet.modules))
    for module in driver.workspace.fleet.modules:
        driver.workspace.demo.behind(module)[1].writes = []
    driver.device = lambda title: driver.workspace.demo.behind(driver.module(title))[1]
    return driver


@pytest.fixture(autouse=True)
def only_the_loop_handles_events(monkeypatch):
    """Between a test and its teardown, pytest-qt would run tasks while their loop is stopped."""
    monkeypatch.setattr("pytestqt.plugin._process_events", lambda: None)


class AtOnce(Executor):
    def submit(self, work, /, *arguments):
        done = Future()
        done.set_result(work(*arguments))
        return done


@pytest.fixture(autouse=True)
def autosave_without_a_thread(request, monkeypatch):
    """The skipping clock would take the idle writer for work, and run in real time from then on."""
    if skipping.is_for(request.node):
        monkeypatch.setattr("loopcheck.workspace.autosave.ThreadPoolExecutor", lambda _n: AtOnce())
