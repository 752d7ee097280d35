"""Which reply is whose, and what may be sent next, with the frames fed in by hand."""

import asyncio
import time
from types import SimpleNamespace

import pytest
from pymodbus.framer import FramerRTU

from loopcheck.link import requests
from loopcheck.link.bus import Bus
from loopcheck.link.connection import Connection
from loopcheck.link.errors import BadReply, Closed, NoReply, NotSent, Refused
from loopcheck.link.options import LinkOptions
from loopcheck.link.traffic import Traffic
from tests.support import until

READ, WRITE = requests.read("holding", 0, 1), requests.write_coils(3, [True])


class Wire:
    """RTU, or Modbus TCP whose ids are not to be trusted."""

    def __init__(self, rtu=True, bus=None):
        self.rtu, self.bus, self.sent, self.disputed = rtu, bus or Bus(), [], []
        self.options = LinkOptions(timeout_s=0.3, relax_ids=not rtu)
        self.connection = Connection(Traffic(""), self.bus, rtu=rtu)
        port = SimpleNamespace(write=self.sent.append, get_extra_info={}.get, abort=lambda: None)
        self.connection.connection_made(port)

    def ask(self, request=READ, unit=1):
        return self.connection.send(request, unit, self.options, disputed=self.disputed.append)

    def hear(self, text, transaction=b"\0\0"):
        data = bytes.fromhex(text)
        if self.rtu:
            self.connection.data_received(data + FramerRTU.compute_CRC(data).to_bytes(2))
        else:
            self.connection.data_received(transaction + len(data).to_bytes(4) + data)


both = pytest.mark.parametrize("rtu", [True, False], ids=["rtu", "relaxed tcp"])


@both
async def test_a_second_reply_disputes_the_first(rtu):
    wire = Wire(rtu)
    reply = wire.ask()
    wire.hear("01 03 02 00F0")
    await reply
    wire.hear("02 03 02 0001")  # with relaxed ids, any unit's reply could be ours
    assert wire.disputed == ([] if rtu else [READ]) and wire.bus.has_other_master
    wire.hear("01 03 02 0002")
    assert wire.disputed[-1] == READ


@both
async def test_after_a_timeout_the_late_reply_passes_before_the_next_request(rtu):
    wire = Wire(rtu)
    with pytest.raises(NoReply):
        await wire.ask()
    reply = wire.ask(unit=1 if rtu else 2)
    assert len(wire.sent) == 1
    wire.hear("01 03 02 0001")
    await until(lambda: len(wire.sent) == 2)
    wire.hear("01 03 02 0002")
    assert await reply == b"\0\2" and not wire.bus.has_other_master
    wire.hear("01 03 02 0003")  # one request has only one late reply
    assert wire.bus.has_other_master


async def test_a_request_cut_off_by_closing_holds_up_the_next_connection():
    old = Wire()
    cut = old.ask()
    old.connection.close()
    with pytest.raises(Closed):
        await cut
    with pytest.raises(NotSent):
        old.ask(WRITE)
    new = Wire(bus=old.bus)
    new.ask().cancel()
    assert new.sent == []


async def test_relaxed_ids_do_not_take_the_reply_to_a_request_long_given_up():
    wire = Wire(rtu=False)
    with pytest.raises(NoReply):
        await wire.ask()
    for count in (2, 3):
        reply = wire.ask()
        await until(lambda count=count: len(wire.sent) == count)
        if count == 3:
            wire.hear("01 03 02 0001", wire.sent[0][:2])
        wire.hear("01 03 02 0002", wire.sent[-1][:2])
        assert await reply == b"\0\2"


async def test_nothing_goes_to_a_unit_while_its_second_reply_may_come():
    wire = Wire()
    waiting = asyncio.ensure_future(wire.connection.await_second_reply(1, wire.options))
    await asyncio.sleep(0)
    wire.ask().cancel()
    assert wire.sent == []
    wire.connection.close()
    with pytest.raises(Closed):  # the second reply may have been lost with the connection
        await waiting


async def test_a_gateways_silent_unit_loses_its_waiting_writes_and_nothing_else():
    wire = Wire()
    first, write, read, others = wire.ask(), wire.ask(WRITE), wire.ask(), wire.ask(WRITE, 2)
    for frame in ("01 83 0B", "01 03 02 0001", "02 05 0003 FF00"):
        wire.hear(frame)
    results = await asyncio.gather(first, write, read, others, return_exceptions=True)
    assert list(map(type, results)) == [Refused, NotSent, bytes, bytes]


async def test_frames_that_came_in_place_of_the_reply_show_another_master():
    wire = Wire()
    reply = wire.ask()
    wire.hear("02 04 0000 0001")
    wire.hear("02 04 02 0001")
    with pytest.raises(BadReply, match="another master"):
        await reply
    assert wire.bus.has_other_master


@pytest.mark.parametrize(
    "frame", ["02 01 01 05", "02 02 01 05", "02 02 0000 0008", "02 10 0000 0002", "02 14 02 0106"]
)
async def test_any_common_function_shows_another_master(frame):
    wire = Wire()
    wire.hear(frame)
    assert wire.bus.has_other_master


async def test_an_adapter_that_stops_echoing_has_its_writes_acknowledged():
    wire = Wire()
    wire.bus.echoes = True
    read, write = wire.ask(), wire.ask(WRITE)
    wire.hear("01 03 02 0001")
    wire.hear("01 05 0003 FF00")
    assert [await read, await write] == [b"\0\1", b""]


async def test_relaxed_ids_notice_a_second_reply_after_a_flawless_one():
    wire = Wire(rtu=False)
    reply = wire.ask()
    wire.hear("01 03 02 00F0", wire.sent[0][:2])
    await reply
    wire.hear("01 03 02 0001")
    assert wire.disputed == [READ]


@pytest.mark.real_time
async def test_a_request_still_times_out_after_this_program_was_held_up():
    reply = Wire().ask()
    time.sleep(0.45)
    with pytest.raises(NoReply):
        await asyncio.wait_for(reply, 5)
