"""Modules over UDP, where datagrams are lost, doubled, late or a stranger's."""

import asyncio
import random
import socket
from contextlib import suppress

import pytest

from loopcheck import clock
from loopcheck.errors import ModuleError
from loopcheck.link import requests
from loopcheck.link.errors import BadReply, NoReply, Unusable
from loopcheck.link.kinds import LinkKind
from loopcheck.link.link import Link
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import Target
from loopcheck.link.udp_port import UdpPort
from loopcheck.modules.dial_in import Listener
from loopcheck.modules.endpoint import State
from loopcheck.modules.outcomes import Status
from loopcheck.modules.writer import write, write_or_raise
from loopcheck.simulator import udp
from loopcheck.simulator.faults import Fault
from tests.support import device, free_port, own_model, unmarked, until

both = pytest.mark.parametrize("rtu", [False, True], ids=["udp", "rtu+udp"])
READ = requests.read("holding", 16, 1)
#: Three requests of one shape, so that the reply to one would fit the others.
ALIKE = {
    name: {"table": "holding", "address": address, "type": "uint16", "default": address}
    for name, address in (("a", 100), ("b", 400), ("c", 700))
}


@pytest.fixture
async def scripted():
    """A link to a UDP port that calls `answer(port, request, sender)`."""
    opened = []

    def start(answer, kind=LinkKind.UDP):
        port = UdpPort("127.0.0.1", 0, lambda data, sender: answer(port, data, sender))
        opened.extend([port, link := Link(Target(kind, "127.0.0.1", port.number))])
        return link

    yield start
    for one in opened:
        one.close()


async def ask(link, request=READ):
    return await (await link.open(1)).send(request, 1, LinkOptions(timeout_s=0.2))


@pytest.mark.parametrize(
    ("kind", "sent", "reply"),
    [
        (LinkKind.UDP, "0000 0006 01 03 0010 0001", "0000 0005 01 03 02 0064"),
        (LinkKind.RTU_OVER_UDP, "01 03 0010 0001 85cf", "01 03 02 0064 b9af"),
    ],
)
async def test_the_bytes_of_a_datagram(scripted, kind, sent, reply):
    def answer(port, data, sender):
        transaction = b"" if kind.is_rtu else data[:2]
        if data == transaction + bytes.fromhex(sent):
            port.send(transaction + bytes.fromhex(reply), sender)

    assert await ask(scripted(answer, kind)) == b"\x00\x64"


async def test_a_strangers_datagram_is_not_used_even_with_the_right_id(scripted):
    def answer(port, data, sender):
        with socket.socket(type=socket.SOCK_DGRAM) as stranger:
            stranger.sendto(data[:2] + bytes.fromhex("0000 0005 01 03 02 0bad"), sender)
        port.send(data[:2] + bytes.fromhex("0000 0005 01 03 02 0064"), sender)

    assert await ask(scripted(answer)) == b"\x00\x64"


async def test_a_cut_datagram_is_not_completed_from_the_next(scripted):
    def answer(port, data, sender):
        port.send(data[:2] + bytes.fromhex("0000 0005 01 03 02 00"), sender)
        port.send(b"\xff", sender)

    with pytest.raises(BadReply, match="promises 5 bytes, but only 4 came"):
        await ask(scripted(answer))


async def test_a_closed_port_is_named():
    with pytest.raises(Unusable, match="does not listen on UDP port"):
        await ask(Link(Target(LinkKind.UDP, "127.0.0.1", free_port())))


@both
async def test_a_read_is_sent_three_times_and_a_write_once(pair, rtu):
    station, module = await pair("N7282P", udp=True, rtu=rtu)
    station.conditions.inject(Fault.LOST_REPLY, 2)
    assert await module.read_once(READ) == b"\x00\x64"
    station.conditions.inject(Fault.LOST_REPLY, on_write=True)
    [outcome] = await write(module, {"do.1": True})
    assert outcome.status is Status.HELD and station.device.writes == [("coil", 116, [1])]
    station.conditions.inject(Fault.LOST_REPLY, 3)
    with pytest.raises(NoReply, match="UDP port"):
        await module.read_once(READ)


@both
@pytest.mark.parametrize("after_s", [0, 0.01, 0.03, 0.05, 0.3])
async def test_doubled_replies_give_the_right_values(fleet, serve, rtu, after_s):
    station = await serve(own_model(fleet, ALIKE), udp=True, rtu=rtu)
    station.conditions.copy_after_s = after_s
    module = fleet.add(station.target, model="X")
    for _time in range(5):
        assert await module.read() == {"a": 100, "b": 400, "c": 700}
    assert module.link.warnings == []


async def test_a_copy_does_not_stand_in_for_a_lost_rtu_reply(fleet, serve):
    station = await serve(own_model(fleet, ALIKE), udp=True, rtu=True)
    module = fleet.add(station.target, model="X")
    await module.verify()
    station.conditions.copy_after_s = 0.03
    faults = iter([None, Fault.LOST_REPLY])
    station.conditions.chooser = lambda pdu: next(faults, None)
    assert await module.read(["a", "b"]) == {"a": 100, "b": 400}


async def test_a_late_rtu_reply_behind_a_copy_is_not_taken_for_the_next(scripted):
    one, two, seven = "01 03 02 0001 7984", "01 03 02 0002 3985", "01 03 02 0007 f986"
    # The second request gets a copy, and the third gets the second's reply in place of its own.
    replies = iter([[one, one], [one], [two], [seven]])

    def answer(port, _data, sender):
        for reply in next(replies):
            port.send(bytes.fromhex(reply), sender)

    link = scripted(answer, LinkKind.RTU_OVER_UDP)
    assert [await ask(link), await ask(link)] == [b"\x00\x01"] * 2
    assert await ask(link, requests.read("holding", 17, 1)) == b"\x00\x07"


async def test_silence_is_not_called_a_connection(scripted, fleet):
    module = fleet.add(scripted(lambda *_datagram: None), options=LinkOptions(timeout_s=0.05))
    with pytest.raises(NoReply, match=r"^None of the units 1, 0, 255 answers\. .* UDP port"):
        await module.verify()


async def test_equal_values_in_two_blocks_are_read_over_rtu(fleet, serve):
    groups = {name: group | {"default": 5} for name, group in ALIKE.items()}
    station = await serve(own_model(fleet, groups), udp=True, rtu=True)
    module = fleet.add(station.target, model="X")
    assert await module.read() == {"a": 5, "b": 5, "c": 5}
    assert module.link.traffic.timeouts == 0


@both
@pytest.mark.parametrize("seed", range(6))
async def test_on_a_bad_network_no_value_is_wrong_and_no_write_repeated(fleet, serve, rtu, seed):
    setting = {"table": "holding", "address": 900, "type": "uint16", "access": "rw"}
    station = await serve(own_model(fleet, ALIKE | {"d": setting}), udp=True, rtu=rtu)
    dice, conditions, seen = random.Random(seed), station.conditions, set()

    def choose(pdu):
        conditions.copy_after_s = dice.uniform(0, 0.4) if dice.random() < 0.15 else None
        conditions.late_s = dice.uniform(0, 0.38)
        return dice.choices([None, Fault.LOST_REPLY, Fault.LATE], [8, 1, 1])[0]

    conditions.chooser = choose
    module = fleet.add(station.target, model="X", unit=1, options=LinkOptions(timeout_s=0.2))
    module.watchers.append(lambda m: seen.update((name, m.values.get(name)) for name in ALIKE))
    fleet.connect(module)
    for number in range(1000, 1030):
        with suppress(ModuleError):
            await write(module, {"d": number}, module.gate.open_for_own_writes())
        await asyncio.sleep(0.5)
    assert {pair for pair in seen if pair[1] is not None} == {("a", 100), ("b", 400), ("c", 700)}
    writes = [pdu for _unit, pdu in station.requests if pdu[0] == 6]
    assert 15 < len(set(writes)) == len(writes)


@both
async def test_a_write_does_not_reach_a_module_that_has_just_taken_the_address(pair, rtu):
    station, module = await pair("N7282P", udp=True, rtu=rtu)
    await station.swap(device("N7282P", 2))
    [outcome] = await write(module, {"do.1": True})
    assert outcome.status is Status.FAILED and module.state is State.REPLACED
    assert station.device.writes == []


async def test_polls_notice_another_module_within_ten_seconds(pair, fleet):
    station, module = await pair("N7282P", udp=True)
    fleet.connect(module)
    await asyncio.sleep(25)
    assert module.gate.is_open and module.interruptions == 0
    await station.swap(device("N7282P", 2))
    await until(lambda: module.state is State.REPLACED, 10.5)


async def test_an_outage_locks_the_outputs_of_a_module_with_no_serial_number(pair, fleet):
    station, module = await pair(unmarked("N7282P"), udp=True)
    fleet.connect(module)
    station.conditions.inject(Fault.LOST_REPLY)
    await asyncio.sleep(12)
    assert module.gate.is_open
    station.unplugged = True
    await until(lambda: module.state is State.LOST)
    station.unplugged = False
    await until(lambda: module.state is State.LIVE)
    assert not module.gate.is_open


@pytest.fixture
async def listener(fleet):
    target = Target(LinkKind.LISTEN, "127.0.0.1", free_port())
    listener = Listener(fleet, target, fleet.connect, options=LinkOptions(timeout_s=0.1))
    await listener.start()
    yield listener
    listener.stop()


def address_of(listener):
    return listener.target.host, listener.target.port


@both
async def test_the_listener_takes_ports_that_send_to_it(fleet, serve, listener, rtu):
    first = await serve("N7282P", udp=True, rtu=rtu, dial=address_of(listener))
    second = await serve("N7282P", udp=True, rtu=rtu, dial=address_of(listener))
    await until(lambda: [module.state for module in fleet.modules] == [State.LIVE] * 2)
    module = next(module for module in fleet.modules if module.identity.serial == "1")
    await write_or_raise(module, {"do.1": True}, module.gate.open_for_own_writes())
    assert (first.device.writes, second.device.writes) == ([("coil", 116, [1])], [])


@both
@pytest.mark.parametrize("has_serial", [True, False])
async def test_a_caller_that_sent_once_comes_back(
    fleet, serve, listener, monkeypatch, rtu, has_serial
):
    monkeypatch.setattr(udp, "HEARTBEAT_S", 1000)
    made = "N7282P" if has_serial else unmarked("N7282P")
    station = await serve(made, udp=True, rtu=rtu, dial=address_of(listener))
    [module] = await until(lambda: fleet.modules)
    await until(lambda: module.state is State.LIVE)
    station.unplugged = True
    await until(lambda: listener.ended)
    station.unplugged = False
    await until(lambda: module.state is State.LIVE)
    station.stop()
    await until(lambda: module.state is State.LOST and len(listener.ended) > 1)
    station.port = 0  # after a restart, it sends from another port
    await station.start()
    await until(lambda: module.state is State.LIVE)
    assert fleet.modules == [module]


async def test_a_stray_datagram_adds_no_module(fleet, listener):
    started = clock.now()
    with socket.socket(type=socket.SOCK_DGRAM) as stranger:
        stranger.sendto(b"hello", address_of(listener))
    [call] = await until(lambda: listener.ended)
    assert "Dropped" in call.connection.closed.result() and clock.now() - started < 11.5
    assert not fleet.modules and not listener.calls


async def test_a_taken_udp_port_leaves_tcp_working(fleet, serve):
    target = Target(LinkKind.LISTEN, "127.0.0.1", free_port())
    listener = Listener(fleet, target, fleet.connect)
    with socket.socket(type=socket.SOCK_DGRAM) as holder:
        holder.bind(address_of(listener))
        await listener.start()
        await serve("NA8D4", dial=address_of(listener))
        await until(lambda: fleet.modules)
        assert "in use by another program" in listener.udp_problem
    await until(lambda: not listener.udp_problem)
    listener.stop()
