"""A second master whose timing is its own, on a line or behind a slow gateway."""

import asyncio
import os
import sys

import pytest
from pymodbus.framer import FramerRTU

from loopcheck.link import requests
from loopcheck.link.errors import BadReply
from loopcheck.link.kinds import LinkKind
from loopcheck.link.link import Link
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import Target
from loopcheck.modules.endpoint import State
from loopcheck.modules.raw import Span, read_raw
from tests.support import own_model, until

RELAYS = {"table": "holding", "address": 0, "count": 8, "bit": 0, "type": "bool", "access": "rw"}


def with_crc(text):
    return (frame := bytes.fromhex(text)) + FramerRTU.compute_CRC(frame).to_bytes(2)


OUR_REPLY = with_crc("01 03 02 0000")
PLC_REQUEST, PLC_REPLY = with_crc("01 03 0005 0001"), with_crc("01 03 02 00F0")


class Line(asyncio.Protocol):
    """Each turn is what follows one of our requests: frames, each with its delay."""

    def __init__(self):
        self.turns, self.usual = [], [(0, OUR_REPLY)]

    def connection_made(self, transport):
        self.transport = transport

    def data_received(self, data):
        self.say(self.turns.pop(0) if self.turns else self.usual)

    def say(self, turn):
        for delay_s, frames in turn:
            asyncio.get_running_loop().call_later(delay_s, self.transport.write, frames)


@pytest.fixture
async def board(fleet):
    own_model(fleet, {"do": RELAYS | {"kind": "relay"}})
    line = Line()
    server = await asyncio.get_running_loop().create_server(lambda: line, "127.0.0.1")
    target = Target(LinkKind.RTU_OVER_TCP, *server.sockets[0].getsockname())
    module = fleet.add(target, unit=1, model="X", options=LinkOptions(timeout_s=0.6))
    await module.verify()
    yield line, module
    line.transport.abort()
    server.close()


async def test_a_module_that_is_busy_with_the_plc_does_not_hear_our_request(board):
    """Only one reply comes, and it is the PLC's."""
    line, module = board
    line.turns = [[(0, PLC_REQUEST), (0.01, PLC_REPLY)]]
    assert await read_raw(module, Span("holding", 0, 1)) == [0]


async def test_the_reply_to_a_request_that_the_plc_sent_just_before_is_not_ours(board):
    line, module = board
    line.say([(0, PLC_REQUEST)])
    await until(lambda: module.link.bus.has_other_master)
    line.turns = [[(0, PLC_REPLY)]]
    assert await read_raw(module, Span("holding", 0, 1)) == [0]


@pytest.mark.parametrize(
    "frames",
    [["01 03 0005 0002", "01 03 04 0001 0002"], ["02 03 0005 0001"], ["01 04 0005 0001"]],
    ids=["answered", "another unit", "another function"],
)
async def test_other_requests_of_the_plc_cast_no_doubt(board, frames):
    line, module = board
    line.usual = [(0, b"".join(map(with_crc, frames)) + OUR_REPLY)]
    assert await read_raw(module, Span("holding", 0, 1)) == [0]


async def test_a_slow_line_is_given_longer_for_the_second_reply(board):
    line, module = board
    line.usual = [(0.3, OUR_REPLY)]
    await module.read()
    line.turns = [[(0, PLC_REPLY), (0.3, OUR_REPLY)]]
    assert await read_raw(module, Span("holding", 0, 1)) == [0]


async def test_a_poll_never_shows_the_first_of_two_replies_that_come_together(fleet, board):
    line, module = board
    fleet.connect(module)
    await until(lambda: module.state is State.LIVE)
    seen = []
    module.watchers.append(lambda module: seen.append(module.values["do.5"]))
    line.turns = [[(0, PLC_REPLY + OUR_REPLY)]]
    await until(lambda: module.link.bus.has_other_master and len(seen) > 2)
    assert True not in seen and seen[-1] is False


@pytest.mark.skipif(sys.platform != "linux", reason="needs a pseudo-terminal")
@pytest.mark.real_time
async def test_a_serial_line_that_never_pauses_ends_in_an_error():
    """As when a PLC talks at another baud rate."""

    async def chatter():
        while True:
            os.write(ours, b"\xfe")
            await asyncio.sleep(0.002)

    ours, theirs = os.openpty()
    link = Link(Target(LinkKind.SERIAL, os.ttyname(theirs), baud=1200))
    connection = await link.open(1)
    noise = asyncio.ensure_future(chatter())
    try:
        await until(lambda: any(entry.kind == "skipped" for entry in link.traffic.entries))
        options = LinkOptions(timeout_s=0.1, gap_s=0.2)
        reply = connection.send(requests.read("coil", 0, 1), 1, options)
        with pytest.raises(BadReply, match="Check baud rate"):
            await asyncio.wait_for(reply, 5)
    finally:
        noise.cancel()
        link.close()
        os.close(ours)
        os.close(theirs)
