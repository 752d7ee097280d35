import asyncio

import pytest

from loopcheck.errors import ModuleError
from loopcheck.link.kinds import LinkKind
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import Target
from loopcheck.modules import dial_in
from loopcheck.modules.dial_in import Listener
from loopcheck.modules.endpoint import State
from loopcheck.modules.reaching import reach
from loopcheck.modules.writer import write_or_raise
from loopcheck.simulator.faults import Fault
from tests.support import device, free_port, until


@pytest.fixture
async def listener(fleet):
    target = Target(LinkKind.LISTEN, "127.0.0.1", free_port())
    listener = Listener(fleet, target, fleet.connect, options=LinkOptions(timeout_s=2))
    listener.address = target.host, target.port
    await listener.start()
    yield listener
    listener.stop()


@pytest.fixture
async def stranger(listener):
    transports = []

    async def call():
        loop = asyncio.get_running_loop()
        transports.append((await loop.create_connection(asyncio.Protocol, *listener.address))[0])
        return transports[-1]

    yield call
    for transport in transports:
        transport.abort()


def live(fleet):
    return [module for module in fleet.modules if module.state is State.LIVE]


@pytest.mark.parametrize("greeting", [bytes.fromhex("020000000001"), b"ID:240001\r\n"])
async def test_greeting_and_heartbeats_are_skipped_and_shown(fleet, serve, listener, greeting):
    station = await serve("N7282P", dial=listener.address)
    station.conditions.greeting = greeting
    station.conditions.chooser = lambda pdu: Fault.HEARTBEAT
    [module] = await until(lambda: live(fleet))
    await write_or_raise(module, {"do.1": True}, module.gate.open_for_own_writes())
    skipped = b"".join(e.data for e in module.link.traffic.entries if e.kind == "skipped")
    assert skipped.startswith(greeting + b"\xff\xff")
    assert module.link.traffic.errors == 0 and station.connections == 1


@pytest.mark.real_time
async def test_redial_while_the_old_socket_looks_open(fleet, serve, listener):
    station = await serve("N7282P", dial=listener.address)
    [module] = await until(lambda: live(fleet))
    [old] = station.wires
    new = await station.dial_once()
    await until(old.closed.is_set)
    await write_or_raise(module, {"do.1": True}, module.gate.open_for_own_writes())
    assert fleet.modules == [module] and station.wires == {new} and len(listener.calls) == 1


async def test_several_behind_one_address_keep_their_entries(fleet, serve, listener):
    stations = [await serve(device("N7282P", n), dial=listener.address) for n in (1, 2, 3)]
    await until(lambda: len(live(fleet)) == 3)
    for station in reversed(stations):
        await station.power_cycle()
    await until(lambda: [m.link.traffic.connections for m in live(fleet)] == [2, 2, 2])
    [second] = [module for module in fleet.modules if module.identity.serial == "2"]
    await write_or_raise(second, {"do.1": True}, second.gate.open_for_own_writes())
    assert [len(station.device.writes) for station in stations] == [0, 1, 0]


async def test_a_caller_with_no_serial_number_is_locked_at_each_redial(fleet, serve, listener):
    made = device("N7282P")
    made.memory.missing.add(("holding", 2))
    station = await serve(made, dial=listener.address)
    [module] = await until(lambda: live(fleet))
    module.gate.open()
    await station.power_cycle()
    await until(lambda: module.link.traffic.connections == 2)
    assert fleet.modules == [module] and not module.gate.is_open


async def test_silent_stranger_is_dropped_in_time(fleet, serve, stranger, listener, monkeypatch):
    monkeypatch.setattr(dial_in, "IDENTIFY_WITHIN_S", 0.1)
    listener._options = LinkOptions(timeout_s=0.05)
    await until((await stranger()).is_closing)
    [call] = await until(lambda: listener.ended)
    assert "did not answer as a module" in call.connection.closed.result() and not fleet.modules


@pytest.mark.parametrize("data", [b"GET / HTTP/1.1\r\n", bytes.fromhex("0000 0000 0003 01 83 02")])
async def test_flooding_stranger_is_dropped(fleet, stranger, listener, data):
    (await stranger()).write(data * 50_000)
    [call] = await until(lambda: listener.ended)
    assert "floods" in call.connection.closed.result() and not fleet.modules
    assert sum(len(entry.data) for entry in call.connection.traffic.entries) < 60_000


async def test_strangers_are_capped_and_a_module_still_gets_in(
    fleet, serve, stranger, listener, monkeypatch
):
    monkeypatch.setattr(dial_in, "MAX_UNIDENTIFIED", 3)
    transports = [await stranger() for _caller in range(8)]
    await serve("NA8D4", dial=listener.address)
    await until(lambda: live(fleet))
    await until(lambda: all(transport.is_closing() for transport in transports[:6]))
    assert len(listener.calls) <= 3


@pytest.mark.parametrize("cap", ["MAX_CONNECTIONS", "MAX_MODULES"])
async def test_modules_are_capped(fleet, serve, listener, monkeypatch, cap):
    monkeypatch.setattr(dial_in, cap, 1)
    await serve("NA8D4", dial=listener.address)
    [module] = await until(lambda: live(fleet))
    await serve("NA8D4", dial=listener.address)
    await until(lambda: listener.ended)
    assert listener.ended[0].connection.closed.result() == "Too many connections."
    assert fleet.modules == [module] and module.link.is_open


async def test_port_in_use_is_explained_and_leaves_the_first_listener(fleet, serve, listener):
    second = Listener(fleet, listener.target, fleet.connect)
    with pytest.raises(ModuleError, match="in use by another program"):
        await second.start()
    second.stop()
    await serve("NA8D4", dial=listener.address)
    await until(lambda: live(fleet))


async def test_stopping_closes_every_call(fleet, serve, listener):
    station = await serve("NA8D4", dial=listener.address)
    [module] = await until(lambda: live(fleet))
    listener.stop()
    await until(lambda: module.state is State.LOST and not station.wires)
    assert not listener.calls


async def test_waiting_for_a_caller_ends(fleet):
    with pytest.raises(ModuleError, match="No module dialled in"):
        await reach(fleet, listeners := [], Target(LinkKind.LISTEN, "127.0.0.1", free_port()), 0.01)
    listeners[0].stop()
