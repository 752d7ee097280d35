"""The reply stream, cut, joined, duplicated and polluted."""

import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymodbus.framer import FramerRTU

from loopcheck.link import requests
from loopcheck.link.bus import Bus
from loopcheck.link.errors import LinkError
from loopcheck.link.framing import RtuFraming, TcpFraming

READ = requests.read("holding", 0, 2)
NOISE = st.sampled_from([b"", b"\xff", b"\xff\xff\xff", b"ID:240001", b"\0\0\0"])
FATES = st.sampled_from(["whole", "twice", "late", "lost", "cut short"])


def framing_for(rtu):
    return (
        RtuFraming(lambda skipped: None, Bus()) if rtu else TcpFraming(lambda skipped: None, Bus())
    )


def with_crc(text):
    return (frame := bytes.fromhex(text)) + FramerRTU.compute_CRC(frame).to_bytes(2)


def reply_to(frame, data, rtu):
    pdu = bytes([3, len(data)]) + data
    if rtu:
        return frame[:1] + pdu + FramerRTU.compute_CRC(frame[:1] + pdu).to_bytes(2)
    return frame[:4] + struct.pack(">HB", len(pdu) + 1, frame[6]) + pdu


def feed(framing, stream, size):
    """The data that the stream yields when it comes in pieces of this size."""
    pieces = (stream[at : at + size] for at in range(0, len(stream), size))
    frames = [frame for piece in pieces if (frame := framing.feed(piece))]
    return [READ.data_of(frame[framing.pdu])[0] for frame in frames]


@pytest.mark.parametrize("rtu", [False, True], ids=["tcp", "rtu"])
@settings(max_examples=200)
@given(st.lists(st.tuples(FATES, NOISE, NOISE, st.integers(1, 40)), max_size=12))
def test_a_reply_belongs_to_its_request_and_a_whole_one_is_never_missed(rtu, script):
    framing, behind = framing_for(rtu), b""
    for number, (fate, before, after, size) in enumerate([*script, ("whole", b"", b"", 1)]):
        if rtu:  # it has no ids: the connection lets stragglers pass before it sends
            assert feed(framing, behind, size) == []
            behind = b""
        data = (0x01010101 * (number + 1)).to_bytes(4)
        reply = reply_to(framing.start(READ, 1, False), data, rtu)
        now = {"whole": reply + after, "twice": reply, "cut short": reply[:-2]}.get(fate, b"")
        got = feed(framing, behind + before + now, size)
        assert got == ([data] if fate in ("whole", "twice") else [])
        if not got:
            framing.give_up()
        behind = reply if fate in ("late", "twice") else b""


@pytest.mark.parametrize("rtu", [False, True], ids=["tcp", "rtu"])
@given(st.lists(st.binary() | st.just(b"\0\0\0\x09\1\3") | st.just(b"\1\x14\xff")).map(b"".join))
def test_any_garbage_costs_one_request_at_most(rtu, garbage):
    framing = framing_for(rtu)
    framing.start(READ, 1, False)
    assert feed(framing, garbage, 7) == []
    assert bool(framing.give_up()) == bool(garbage)
    assert feed(framing, reply_to(framing.start(READ, 1, False), b"good", rtu), 7) == [b"good"]


@given(st.binary(min_size=2, max_size=8), st.sampled_from([3, 0x83, 4]))
def test_any_pdu_is_an_error_or_exactly_the_data_asked_for(rest, function):
    try:
        data, _warning = READ.data_of(bytes([function]) + rest)
    except LinkError:
        return
    assert function == 3 and data == rest[1:5] and len(data) == 4


def test_relaxed_ids_still_drop_a_repeated_reply():
    framing = TcpFraming(lambda skipped: None, Bus())
    first = reply_to(framing.start(READ, 1, True), b"1111", False)
    assert feed(framing, first, 99) == [b"1111"]
    second = reply_to(framing.start(READ, 1, True), b"2222", False)
    assert feed(framing, first + second, 99) == [b"2222"]


def test_the_echo_of_an_rs485_adapter_is_not_the_reply():
    framing = framing_for(True)
    sent = framing.start(requests.read("holding", 512, 1), 1, False)
    assert sent[:6].hex() == "010302000001"  # which reads as a reply of 0 with a pad byte
    assert framing.feed(sent) is None
    assert framing.feed(reply := reply_to(sent, b"\x80\x01", True)) == reply


@given(st.booleans(), st.integers(1, 20), st.lists(st.booleans(), max_size=6))
def test_an_echo_never_ends_a_request_and_its_reply_always_does(echoes, size, writes):
    framing = framing_for(True)
    for is_write in [False, *writes]:
        sent = framing.start(requests.write_coils(3, [True]) if is_write else READ, 1, False)
        reply = sent if is_write else reply_to(sent, b"good", True)
        stream = sent * echoes + reply
        ends = [at for at in range(0, len(stream), size) if framing.feed(stream[at : at + size])]
        assert ends == [(len(stream) - 1) // size * size] and framing.strays == []


def test_an_echo_with_no_reply_is_silence():
    framing = framing_for(True)
    assert framing.feed(framing.start(READ, 1, False)) is None
    assert framing.give_up() is None


OTHERS = [
    "01 03 02 00F0",
    "07 03 0010 0002",
    "07 83 02",
    "01 10 0001 0001 02 0005",
    "02 05 0003 FF00",
]


@given(st.lists(st.sampled_from(OTHERS), max_size=5), NOISE, st.integers(1, 30))
def test_every_frame_that_nobody_asked_for_is_noticed_once(frames, noise, size):
    framing = framing_for(True)
    assert feed(framing, b"".join(noise + with_crc(frame) for frame in frames), size) == []
    assert [bytes([unit]) + pdu for unit, pdu in framing.strays] == [*map(bytes.fromhex, frames)]
