"""The worked frames of the four manuals: our requests, and the simulator's replies."""

import asyncio
import struct

import pytest

from loopcheck.link import requests
from loopcheck.link.errors import BadReply
from loopcheck.link.kinds import LinkKind
from loopcheck.link.link import Link
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import Target
from loopcheck.simulator.answers import answer
from tests.support import device

CURRENTS = (1.20, 2.45, 5.10, 12.12, 10.34, 4.12, 6.43, 21.43)
FLOATS = "3f99999a 401ccccd 40a33333 4141eb85 412570a4 4083d70a 40cdc28f 41ab70a4"
OPTIONS = LinkOptions(timeout_s=0.3)
hexa = bytes.fromhex


def currents(module):
    for channel, milliamps in enumerate(CURRENTS, 1):
        module.set_signal(channel, milliamps)


def values_then_currents(module):
    module.update = lambda: module.memory.put("holding", 100, struct.pack(">8f", *CURRENTS))


def inputs(*channels):
    return lambda module: [module.set_input(channel, True) for channel in channels]


# The float replies have the right byte count and length. The N7282P's examples are of a smaller
# model: its relays are at 0x74, not 0x68, and the four bits at 100 are DI1 to DI4.
LW = [
    (
        "NA8D4",
        currents,
        requests.read("holding", 108, 16),
        "0001 0000 0006 01 03 006c 0010",
        "0001 0000 0023 01 03 20" + FLOATS,
    ),
    (
        "NA8D4",
        inputs(1, 4),
        requests.read("coil", 100, 8),
        "0001 0000 0006 01 01 0064 0008",
        "0001 0000 0004 01 01 01 99",
    ),
    (
        "TA7104C",
        values_then_currents,
        requests.read("holding", 100, 16),
        "0001 0000 0006 01 03 0064 0010",
        "0001 0000 0023 01 03 20" + FLOATS,
    ),
    (
        "N7282P",
        inputs(1, 3),
        requests.read("coil", 100, 4),
        "0001 0000 0006 01 01 0064 0004",
        "0001 0000 0004 01 01 01 05",
    ),
    (
        "N7282P",
        inputs(),
        requests.write_coils(116, [True]),
        "0001 0000 0006 01 05 0074 ff00",
        "0001 0000 0006 01 05 0074 ff00",
    ),
    (
        "N7282P",
        inputs(),
        requests.write_coils(116, [True, True]),
        "0001 0000 0008 01 0f 0074 0002 01 03",
        "0001 0000 0006 01 0f 0074 0002",
    ),
]
# Sections 4.1 to 4.9 of the DAM-E3024's manual give PDUs. True: the addresses exist in it.
TEN_COILS = [bool(0x01CD >> bit & 1) for bit in range(10)]
FILE_WRITE = "15 0b 06 0004 0001 0002 0dfe0020"
DAM = [
    (requests.read("coil", 0x13, 0x13), "01 0013 0013", "01 03 cd6b05", False),
    (requests.read("discrete", 0xC4, 0x16), "02 00c4 0016", "02 03 acdb35", False),
    (requests.read("holding", 8, 1), "03 0008 0001", "03 02 000a", True),
    (requests.write_coils(5, [True]), "05 0005 ff00", "05 0005 ff00", True),
    (requests.write_registers(8, hexa("0019")), "06 0008 0019", "06 0008 0019", True),
    (requests.write_coils(0x13, TEN_COILS), "0f 0013 000a 02 cd01", "0f 0013 000a", False),
    (
        requests.write_registers(1, hexa("000a0102")),
        "10 0001 0002 04 000a0102",
        "10 00010002",
        True,
    ),
    (requests.read("file", 1, 2, file=4), "14 07 06 0004 0001 0002", "14 06 05 06 0dfe0020", True),
    (requests.write_file(4, 1, hexa("0dfe0020")), FILE_WRITE, FILE_WRITE, True),
]


@pytest.fixture
async def playback():
    """A connection to a peer that plays printed replies. Only the transaction id is adapted."""
    heard, replies = [], []

    class Player(asyncio.Protocol):
        def connection_made(self, transport):
            self.transport = transport

        def data_received(self, request):
            heard.append(request)
            self.transport.write(request[:2] + replies.pop(0)[2:])

    server = await asyncio.get_running_loop().create_server(Player, "127.0.0.1", 0)
    link = Link(Target(LinkKind.TCP, *server.sockets[0].getsockname()))
    yield await link.open(1), heard, replies
    link.close()
    server.close()


@pytest.mark.parametrize(("model", "prepare", "request_", "sent", "reply"), LW)
async def test_lw_frames(serve, playback, model, prepare, request_, sent, reply):
    connection, heard, replies = playback
    replies.append(hexa(reply))
    data = await connection.send(request_, 1, OPTIONS)
    assert heard[0][2:] == hexa(sent)[2:]
    assert data == (b"" if request_.is_write else hexa(reply)[9:])

    station = await serve(model)
    prepare(station.device)
    reader, writer = await asyncio.open_connection(station.host, station.port)
    writer.write(hexa(sent))
    assert await reader.read(300) == hexa(reply)
    writer.close()


@pytest.mark.parametrize(("request_", "sent", "reply", "exists"), DAM)
def test_dam_e3024_frames(request_, sent, reply, exists):
    assert request_.pdu == hexa(sent)
    data, warning = request_.data_of(hexa(reply))
    assert hexa(reply).endswith(data) and len(data) == request_.data_size and not warning
    module = device("DAM-E3024")
    module.write("holding", 8, [10])
    module.write("file4", 1, [0x0DFE, 0x20])
    expected = hexa(reply) if exists else bytes([request_.pdu[0] | 0x80, 2])
    assert answer(module, hexa(sent)) == expected


def test_the_printed_relay_address_is_an_input_of_the_n7282p():
    assert answer(device("N7282P"), hexa("05 0068 ff00")) == hexa("85 02")


async def test_the_printed_na8d4_reply_is_used_with_a_warning(playback):
    connection, _heard, replies = playback
    replies.append(hexa("0001 0000 0023 01 03 32" + FLOATS))
    data = await connection.send(requests.read("holding", 108, 16), 1, OPTIONS)
    assert struct.unpack(">8f", data) == pytest.approx(CURRENTS)
    assert "wrong byte count" in connection.traffic.warnings[0]


async def test_the_printed_ta7104c_reply_is_an_error_and_the_next_works(playback):
    connection, _heard, replies = playback
    replies += [hexa("0001 0000 0034 01 03 32" + FLOATS), hexa("0001 0000 0023 01 03 20" + FLOATS)]
    request = requests.read("holding", 100, 16)
    with pytest.raises(BadReply, match="promises 52 bytes, but only 35 came"):
        await connection.send(request, 1, OPTIONS)
    assert await connection.send(request, 1, OPTIONS) == hexa(FLOATS)
