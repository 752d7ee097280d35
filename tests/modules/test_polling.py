"""Staying live: outages, back-off, shared links and the watchdog."""

from types import SimpleNamespace

import pytest

from loopcheck.errors import InputError
from loopcheck.link.options import LinkOptions
from loopcheck.modules import poller
from loopcheck.modules.endpoint import State
from loopcheck.modules.writer import write_or_raise
from tests.support import Clock, device, until


async def polls(module, count):
    seen = []
    module.watchers.append(seen.append)
    await until(lambda: len(seen) >= count)
    module.watchers.remove(seen.append)


@pytest.fixture
def pauses(monkeypatch):
    """What the poller asks to wait for, which is cut short."""
    asked, pause = [], poller.Poller._pause

    def hurried(self, seconds):
        asked.append(seconds)
        return pause(self, 0.002)

    monkeypatch.setattr(poller.Poller, "_pause", hurried)
    return asked


async def test_pulled_cable_turns_values_stale_and_they_come_back(fleet, pair):
    station, module = await pair("NA8D4", timeout_s=0.2)
    fleet.connect(module)
    await until(lambda: module.sample("current.1").is_good)
    station.unplugged = True
    await until(lambda: module.state is State.LOST)
    assert not module.sample("current.1").is_good and "Check cable" in module.error
    station.device.set_signal(1, 5)
    station.unplugged = False
    await until(lambda: module.sample("current.1").is_good)
    assert module.values["current.1"] == 5
    assert [event.ok for event in fleet.events.recent][-3:] == [True, False, True]


async def test_module_closes_idle_connections(pair):
    station, module = await pair("N7282P")
    station.conditions.idle_close_s = 0.2
    await module.read(["do"])
    await until(lambda: not module.link.is_open)
    await write_or_raise(module, {"do.1": True})
    assert station.connections == 2 and len(station.device.writes) == 1


async def test_reconnection_backs_off_with_jitter(fleet, pair, pauses):
    station, module = await pair("NA8D4")
    station.stop()
    fleet.connect(module)
    await until(lambda: len(pauses) >= 8)
    ceilings = [0.2, 0.4, 0.8, 1.6, 3.2, 5, 5, 5]
    shares = [pause / ceiling for pause, ceiling in zip(pauses, ceilings, strict=False)]
    assert all(0.5 <= share <= 1 for share in shares) and len(set(shares)) == 8
    await station.start()
    await until(lambda: module.state is State.LIVE)


async def test_back_after_an_outage_missed_polls_are_skipped(fleet, pair, pauses, monkeypatch):
    monkeypatch.setattr(poller, "clock", SimpleNamespace(now=(clock := Clock())))
    _station, module = await pair("NA8D4")
    fleet.connect(module)
    await polls(module, 2)
    seen, pauses[:] = [], []
    module.watchers.append(seen.append)
    clock.now += 60
    await until(lambda: len(pauses) >= 3)
    assert len(seen) <= len(pauses) + 1


async def test_a_poll_with_nothing_to_ask_lets_other_tasks_run(fleet, pair):
    station, module = await pair("NA8D4")
    station.device.memory.missing.update(("holding", at) for at in range(100, 164))
    module.poll_interval_s = 0
    fleet.connect(module)
    await polls(module, 20)
    assert module.values["di.1"] is None


async def test_an_unknown_device_is_watched_too(fleet, pair, monkeypatch):
    monkeypatch.setattr("loopcheck.modules.module.SETTINGS_INTERVAL_S", 0.05)
    monkeypatch.setattr("loopcheck.modules.module.IDLE_SETTINGS_INTERVAL_S", 0.05)
    made = device("NA8D4")
    made.memory.missing.add(("holding", 11))
    station, module = await pair(made, timeout_s=0.2)
    fleet.connect(module)
    await until(lambda: module.state is State.LIVE)
    station.unplugged = True
    assert await until(lambda: module.state is State.LOST)


async def test_one_connection_is_shared_by_every_unit(fleet, serve):
    station = await serve("N7282P", "TA7104C")
    station.conditions.one_connection = True
    station.devices[1].unit = 5
    first, second = (fleet.add(station.target, unit=unit) for unit in (1, 5))
    fleet.connect(first)
    fleet.connect(second)
    await until(lambda: first.state is second.state is State.LIVE)
    fleet.disconnect(first)
    await polls(second, 2)
    assert station.connections == 1
    fleet.disconnect(second)
    await until(lambda: not station.wires)


@pytest.mark.parametrize("rtu", [False, True], ids=["tcp", "rtu"])
async def test_silent_units_do_not_starve_the_others(fleet, serve, monkeypatch, rtu):
    monkeypatch.setattr(poller, "LAST_RETRY_S", 0.001)
    monkeypatch.setattr(poller, "FIRST_RETRY_S", 0.001)
    station = await serve("NA8D4", rtu=rtu)
    options = LinkOptions(timeout_s=0.1)
    live, *dead = (fleet.add(station.target, unit=unit, options=options) for unit in (1, 7, 8))
    live.poll_interval_s = 0
    for module in (live, *dead):
        fleet.connect(module)
    await until(lambda: sum(unit != 1 for unit, _pdu in station.requests) >= 10)
    assert sum(unit == 1 for unit, _pdu in station.requests) > 20
    assert station.connections == 1 and {module.state for module in dead} == {State.LOST}


async def test_a_failing_watcher_does_not_stop_the_poll(fleet, pair, logged_errors):
    _station, module = await pair("NA8D4")
    module.watchers.append(lambda module: 1 / 0)
    fleet.connect(module)
    await polls(module, 2)
    assert len(logged_errors) == 1
    logged_errors.clear()


async def test_feeding_holds_the_watchdog_until_it_stops(fleet, pair):
    clock = Clock()
    station, module = await pair(device("DAM-E3024", clock=clock))
    await write_or_raise(module, {"do.1": 1, "watchdog_timeout_ms": 200, "watchdog_enable": 1})
    fleet.connect(module)
    keeper, writes = fleet.pollers[module].feeder, station.device.writes
    keeper.start()
    for _time in range(3):
        writes.clear()
        clock.now += 0.15
        assert await until(lambda: writes) == [("holding", 514, [0x55AA])]
    assert keeper.holds_watchdog and station.device.read("coil", 0, 1) == [1]
    keeper.stop()
    await polls(module, 2)
    clock.now += 0.25
    await until(lambda: module.values["watchdog_tripped"] and not module.values["do.1"])


async def test_a_different_module_is_not_fed(fleet, pair):
    station, module = await pair("DAM-E3024")
    fleet.connect(module)
    fleet.pollers[module].feeder.start()
    await until(lambda: station.device.writes)
    await station.swap(device("DAM-E3024", 2))
    await until(lambda: module.state is State.REPLACED)
    module.accept_newcomer()
    await until(lambda: module.state is State.LIVE and not fleet.pollers[module].feeder.is_on)
    assert station.device.writes == []


@pytest.mark.parametrize(("model", "message"), [("DAM-E3024", "locked"), ("NA8D4", "no point")])
async def test_feeding_needs_a_watchdog_and_enabled_outputs(fleet, pair, model, message):
    _station, module = await pair(model)
    module.gate.close()
    fleet.connect(module)
    with pytest.raises(InputError, match=message):
        fleet.pollers[module].feeder.start()
