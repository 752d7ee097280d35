import asyncio
import logging
import os
import random
import runpy
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from loopcheck import i18n
from loopcheck.link.options import LinkOptions
from loopcheck.modules.fleet import Fleet
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.simulator.station import Station
from tests.support import device, machine, skipping
from tests.support.cable import inside_namespace

GUARD = Path(__file__).parent / "support" / "guard"
_SCRATCH = tempfile.TemporaryDirectory(prefix="loopcheck-tests-")
VIOLATIONS = Path(_SCRATCH.name) / "violations"

os.environ["LOOPCHECK_TEST_VIOLATIONS"] = str(VIOLATIONS)
os.environ["PYTHONPATH"] = str(GUARD)
os.environ["LOOPCHECK_LANGUAGE"] = "en"
runpy.run_path(str(GUARD / "sitecustomize.py"))

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


def pytest_configure(config):
    machine.prepare_qt()
    config.addinivalue_line("qt_log_ignore", "Detected locale")  # Qt then switches to UTF-8 itself
    config.addinivalue_line("qt_log_ignore", "Unable to open monitor interface")  # under Wine


def pytest_addoption(parser):
    parser.addoption("--real-time", action="store_true", help="run every test on the real clock")


def pytest_collection_modifyitems(items):
    """Tests with a time limit of their own are long. They go first, so that none runs on alone."""
    items.sort(key=lambda item: item.get_closest_marker("timeout") is None)


def pytest_asyncio_loop_factories(item):
    if skipping.is_for(item):
        return {"skipping": skipping.SkippingLoop}
    return {"real": asyncio.new_event_loop}


@pytest.fixture(autouse=True)
def same_chances():
    """Polls are spread at random. With this, a test goes the same way each time."""
    random.seed(0)


@pytest.fixture(scope="session")
def require():
    return machine.require


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Each test has a data folder of its own, starts in English, and stays on the loopback."""
    folder = tmp_path / "home"
    monkeypatch.setenv("LOOPCHECK_HOME", str(folder))
    i18n.set_language("en")
    yield folder
    i18n.set_language("en")
    if VIOLATIONS.exists():
        attempts = VIOLATIONS.read_text()
        VIOLATIONS.unlink()
        pytest.fail(f"Connections outside the loopback range were attempted:\n{attempts}")


@pytest.fixture(autouse=True)
def logged_errors():
    """A logged error fails the test, unless the test takes it off this list."""
    records = []
    handler = logging.Handler(logging.ERROR)
    handler.emit = records.append
    logging.getLogger().addHandler(handler)
    yield records
    logging.getLogger().removeHandler(handler)
    assert not records, "\n".join(map(logging.Formatter().format, records))


@pytest.fixture
def cable(monkeypatch):
    """The test runs inside a network namespace, where it may broadcast."""
    with inside_namespace(monkeypatch) as made:
        yield made


@pytest.fixture
async def fleet():
    fleet = Fleet(Catalogue())
    yield fleet
    fleet.close()


@pytest.fixture
async def serve():
    """Start a simulated module from models' names or devices. It keeps its requests."""
    stations = []

    async def start(*models, **options):
        devices = [
            device(model, 100 * len(stations) + n) if isinstance(model, str) else model
            for n, model in enumerate(models, 1)
        ]
        station = Station(*devices, **options)
        station.requests = []
        stations.append(station)
        await station.start()
        return station

    yield start
    for station in stations:
        station.stop()


@pytest.fixture
async def pair(fleet, serve):
    """A simulated module, and our identified module for it, with outputs enabled."""

    async def make(model, timeout_s=0.5, **options):
        station = await serve(model, **options)
        profile = station.device.profile
        named = profile.model if isinstance(model, str) and not profile.recognise else None
        module = fleet.add(station.target, model=named, options=LinkOptions(timeout_s=timeout_s))
        await module.verify()
        module.gate.open()
        station.requests.clear()
        return station, module

    return make
