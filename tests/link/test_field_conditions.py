"""What modules, gateways and networks do to single requests."""

import asyncio
import os
import random
import socket
import sys
from contextlib import suppress
from types import SimpleNamespace

import pytest

from loopcheck import clock
from loopcheck.errors import InputError
from loopcheck.link import requests
from loopcheck.link.connection import Connection, Priority
from loopcheck.link.errors import BadReply, Closed, LinkError, NoReply, NotSent, Refused
from loopcheck.link.kinds import LinkKind
from loopcheck.link.link import Link
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import Target
from loopcheck.simulator.faults import Fault
from loopcheck.simulator.wire import Wire
from tests.support import free_port, until

# Two requests of one shape, so that a reply to one would fit the other.
BASE, BASE_DATA = requests.read("holding", 16, 1), (100).to_bytes(2)
TOTAL, TOTAL_DATA = requests.read("holding", 17, 1), (94).to_bytes(2)
both = pytest.mark.parametrize("rtu", [False, True], ids=["tcp", "rtu"])


class Line:
    def __init__(self, station):
        self.station, self.link = station, Link(station.target)
        self.inject, self.traffic = station.conditions.inject, self.link.traffic

    async def ask(self, request, timeout_s=2, **options):
        connection = await self.link.open(2)
        return await connection.send(request, 1, LinkOptions(timeout_s=timeout_s, **options))

    def skipped(self):
        return b"".join(entry.data for entry in self.traffic.entries if entry.kind == "skipped")


@pytest.fixture
def rtu():
    return False


@pytest.fixture
async def line(serve, rtu):
    line = Line(await serve("N7282P", rtu=rtu))
    yield line
    line.link.close()


@both
async def test_late_reply_alone_is_dropped(line):
    line.station.conditions.late_s = 0.45
    line.inject(Fault.LATE)
    with pytest.raises(NoReply, match="Unit 1 did not answer"):
        await line.ask(BASE, 0.3)
    assert await line.ask(TOTAL) == TOTAL_DATA
    await until(lambda: BASE_DATA in line.skipped())
    assert await line.ask(TOTAL) == TOTAL_DATA


async def test_late_reply_in_one_segment_with_the_next(line):
    line.inject(Fault.LATE_JOINED)
    with pytest.raises(NoReply):
        await line.ask(BASE, 0.05)
    assert await line.ask(TOTAL) == TOTAL_DATA
    assert line.skipped().endswith(BASE_DATA)


@both
@pytest.mark.parametrize("fault", [Fault.TRICKLE, Fault.DUPLICATE])
async def test_reply_a_byte_at_a_time_or_twice(line, fault):
    line.inject(fault, 2)
    assert [await line.ask(BASE), await line.ask(TOTAL)] == [BASE_DATA, TOTAL_DATA]


@pytest.mark.parametrize(
    ("rtu", "fault", "message"),
    [
        (False, Fault.WRONG_UNIT, "unit id is 65, not 1"),
        (False, Fault.WRONG_TRANSACTION, r"transaction id is 0, not \d+"),
        (False, Fault.WRONG_FUNCTION, "function is 4, not 3"),
        (False, Fault.WRONG_LENGTH, "length is 7, not 5"),
        (True, Fault.WRONG_UNIT, "unit id is 65, not 1"),
        (True, Fault.WRONG_FUNCTION, "function is 4, not 3"),
        (True, Fault.WRONG_LENGTH, "length is 7, not 5"),
    ],
)
async def test_misfit_reply_names_the_field_and_both_values(line, fault, message):
    line.inject(fault)
    with pytest.raises(BadReply, match=message):
        await line.ask(BASE, 0.2)
    assert await line.ask(TOTAL) == TOTAL_DATA
    assert (line.traffic.errors, line.traffic.timeouts) == (1, 0)


@pytest.mark.parametrize("fault", [Fault.WRONG_UNIT, Fault.WRONG_TRANSACTION])
async def test_an_option_relaxes_the_two_ids(line, fault):
    line.inject(fault, 2)
    assert await line.ask(BASE, relax_ids=True) == BASE_DATA
    assert await line.ask(TOTAL, relax_ids=True) == TOTAL_DATA


@both
@pytest.mark.parametrize("fault", [Fault.WRONG_BYTE_COUNT, Fault.PAD_BYTE])
async def test_wrong_byte_count_or_pad_byte_is_used_with_one_warning(line, fault):
    line.inject(fault, 2)
    for _time in range(2):
        assert await line.ask(requests.read("holding", 11, 5)) == b"N7282P\0\0\0\0"
    assert len(line.traffic.warnings) == 1


@both
async def test_header_promises_more_than_comes(line, rtu):
    line.inject(Fault.LONG_HEADER)
    with pytest.raises(BadReply, match="no whole frame" if rtu else "promises 22 bytes"):
        await line.ask(BASE, 0.2)
    assert await line.ask(TOTAL) == TOTAL_DATA


@both
async def test_greeting_and_heartbeats_are_skipped_and_shown(line):
    line.station.conditions.greeting = b"ID:240001"
    line.inject(Fault.HEARTBEAT, 2)
    assert [await line.ask(BASE), await line.ask(TOTAL)] == [BASE_DATA, TOTAL_DATA]
    assert line.skipped().startswith(b"ID:240001\xff\xff\xff")


async def test_one_connection_only_hints_at_a_plc(line):
    line.station.conditions.one_connection = True
    await line.ask(BASE)
    with pytest.raises(LinkError, match="a PLC may hold it"):
        await Line(line.station).ask(BASE)
    assert await line.ask(BASE) == BASE_DATA


async def test_refused_connection_hints_at_a_plc():
    with pytest.raises(NotSent, match=r"refused .* a PLC may hold it"):
        await Link(Target(LinkKind.TCP, "127.0.0.1", free_port())).open(5)


async def test_a_module_that_has_answered_is_not_said_to_be_held_by_a_plc(line):
    with pytest.raises(Refused):
        await line.ask(requests.read("holding", 999, 1))
    line.inject(Fault.HANG_UP)
    with pytest.raises(Closed, match="or restarted"):
        await line.ask(BASE)


async def test_gateway_deaf_after_connecting(line):
    line.station.conditions.deaf_at_first_s = 0.4
    with pytest.raises(NoReply):
        await line.ask(BASE, 0.05)
    line.link.close()
    assert await line.ask(BASE, connect_delay_s=0.6) == BASE_DATA


async def test_gateway_needs_a_gap_between_requests(line):
    line.station.conditions.deaf_after_reply_s = 0.3
    assert [await line.ask(BASE, gap_s=0.35) for _time in range(2)] == [BASE_DATA] * 2
    with pytest.raises(NoReply):
        await line.ask(BASE, 0.05)


async def test_a_silent_connection_is_given_up(line):
    line.station.unplugged = True
    for _time in range(3):
        with pytest.raises(NoReply):
            await line.ask(BASE, 0.02)
    assert not line.link.is_open
    line.station.unplugged = False
    assert await line.ask(BASE) == BASE_DATA
    assert (line.traffic.timeouts, line.traffic.reconnections) == (3, 1)


async def test_a_write_goes_ahead_of_queued_polls(line):
    connection, options = await line.link.open(2), LinkOptions()
    polls = [connection.send(BASE, 1, options, Priority.POLL) for _time in range(3)]
    await asyncio.gather(connection.send(requests.write_coils(116, [True]), 1, options), *polls)
    assert [pdu[0] for _unit, pdu in line.station.requests] == [3, 5, 3, 3]


async def test_a_waiting_write_can_be_taken_back(line):
    connection, options = await line.link.open(2), LinkOptions()
    first = connection.send(BASE, 1, options)
    connection.send(requests.write_coils(116, [True]), 1, options).cancel()
    await asyncio.gather(first, line.ask(BASE))
    assert line.station.device.writes == []


async def test_closing_tells_what_was_sent_from_what_was_not(line):
    connection = await line.link.open(2)
    pending = [connection.send(BASE, 1, LinkOptions()) for _time in range(2)]
    line.link.close()
    assert list(map(type, await asyncio.gather(*pending, return_exceptions=True))) == [
        Closed,
        NotSent,
    ]


async def test_an_impossible_unit_is_bad_input(line):
    with pytest.raises(InputError):
        (await line.link.open(2)).send(BASE, 256, LinkOptions())
    assert await line.ask(BASE) == BASE_DATA


async def test_a_waiting_write_is_dropped_when_its_unit_falls_silent(line):
    connection, options = await line.link.open(2), LinkOptions(timeout_s=0.1)
    line.inject(Fault.LOST_REPLY)
    poll = connection.send(BASE, 1, options, Priority.POLL)
    write = connection.send(requests.write_coils(116, [True]), 1, options)
    errors = await asyncio.gather(poll, write, return_exceptions=True)
    assert list(map(type, errors)) == [NoReply, NotSent]
    assert await line.ask(BASE) == BASE_DATA and line.station.device.writes == []


@pytest.mark.skipif(sys.platform != "linux", reason="sets the size of the system's buffers")
@pytest.mark.parametrize("timed_out", [True, False])
async def test_closing_discards_a_write_that_the_system_has_not_delivered(timed_out):
    """The peer takes nothing for now, as behind a pulled cable."""
    write = requests.write_coils(116, [True])
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
        link = Link(Target(LinkKind.TCP, *server.getsockname()))
        connection = await link.open(2)
        with server.accept()[0] as peer:
            ours = connection._transport.get_extra_info("socket")
            ours.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 17)
            with ours.dup() as filler:
                assert filler.send(bytes(30_000)) == 30_000
            pending = connection.send(write, 1, LinkOptions(timeout_s=0.05))
            if not timed_out:
                link.close()
            with pytest.raises(NoReply if timed_out else Closed):
                await pending
            link.close()
            await until(lambda: ours.fileno() < 0)
            received = b""
            with suppress(ConnectionResetError):
                peer.settimeout(10)
                while data := peer.recv(1 << 16):
                    received += data
    assert write.pdu not in received


@pytest.mark.parametrize(("baud", "gap_ms"), [(9600, 4.01), (19200, 2.01), (115200, 1.75)])
async def test_frames_on_a_serial_line_keep_their_distance(baud, gap_ms):
    link, sent = Link(Target(LinkKind.SERIAL, "COM1", baud=baud)), []
    assert 1000 * link.bus.frame_gap_s == pytest.approx(gap_ms, abs=0.01)
    connection = Connection(link.traffic, link.bus, rtu=True)
    port = SimpleNamespace(write=lambda frame: sent.append(clock.now()))
    connection.connection_made(port)
    heard_at = clock.now()
    connection.data_received(b"\xff")
    reply = connection.send(BASE, 1, LinkOptions())
    await until(lambda: sent)
    connection.data_received(bytes.fromhex("01 03 02 0064 b9af"))
    assert await reply == BASE_DATA and sent[0] - heard_at >= link.bus.frame_gap_s


@both
async def test_under_random_faults_no_value_is_wrong_and_no_write_repeated(line, rtu):
    dice = random.Random(5)
    # On RTU, only a module that waits for a second reply can tell these from its own.
    unseen = (Fault.LATE, Fault.LATE_JOINED, Fault.OTHER_REPLY, Fault.OTHER_EXCHANGE)
    faults = [fault for fault in Fault if not (rtu and fault in unseen)]
    line.station.conditions.late_s = 0.05
    line.station.conditions.chooser = lambda pdu: dice.choice(faults + [None] * len(faults))
    for number in range(90):
        write = requests.write_registers(120, number.to_bytes(2))
        request, data = [(BASE, BASE_DATA), (TOTAL, TOTAL_DATA), (write, b"")][number % 3]
        try:
            assert await line.ask(request, 0.04) == data
        except LinkError:
            continue
    line.station.conditions.chooser = None
    assert await line.ask(BASE) == BASE_DATA
    writes = [pdu for _unit, pdu in line.station.requests if pdu[0] == 6]
    assert 20 < len(set(writes)) == len(writes)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a pseudo-terminal")
@pytest.mark.real_time
async def test_serial_port_and_its_removal(serve):
    class Port:
        def write(self, data):
            os.write(ours, data)

        def abort(self):
            asyncio.get_running_loop().remove_reader(ours)

    ours, theirs = os.openpty()
    wire = Wire(await serve("N7282P", rtu=True))
    wire.connection_made(Port())
    asyncio.get_running_loop().add_reader(ours, lambda: wire.data_received(os.read(ours, 300)))
    link = Link(Target(LinkKind.SERIAL, os.ttyname(theirs)))
    assert await (await link.open(1)).send(BASE, 1, LinkOptions()) == BASE_DATA
    wire.close()
    os.close(ours)
    os.close(theirs)
    await until(lambda: not link.is_open)
    with pytest.raises(NotSent, match="Cannot open the serial port"):
        await link.open(1)
