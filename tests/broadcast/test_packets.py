"""The published bytes of each protocol. Nothing here opens a socket."""

from ipaddress import IPv4Address

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loopcheck.broadcast.advantech import Advantech
from loopcheck.broadcast.discovery import PROTOCOLS
from loopcheck.broadcast.protocol import Addressing, Login
from loopcheck.broadcast.pusr import Pusr, parse_block
from loopcheck.broadcast.pusr_old import OldPusr
from loopcheck.broadcast.zlan import Zlan
from loopcheck.errors import InputError, ModuleError

h = bytes.fromhex
SENDER = IPv4Address("10.213.7.109")
NEW = Addressing("10.213.0.50", "255.255.254.0", "10.213.0.254", False)

PUSR_REPLY = h(
    "FF 24 01 00 4B C0 A8 00 4D D8 B0 4C 00 04 C9 DD 07 01 00"
    "55 53 52 2D 54 43 50 32 33 32 2D 34 30 31 00 00 EF"
)
PUSR_READ = h("FF 13 03 AC CF 23 66 66 67 61 64 6D 69 6E 00 61 64 6D 69 6E 00 F9")
PUSR_RESTART = h("FF 13 02 D8 B0 4C 00 04 C9 61 64 6D 69 6E 00 61 64 6D 69 6E 00 C8")
OLD_REPLY = h(
    "9C A5 25 8E 37 28 B1 67 01 A8 C0 11 27 07 00 A8 C0 44 27"
    "01 00 A8 C0 01 00 C2 01 03 00 01 80 00 FF FF FF"
)
ADAM_REPLY = h(
    "4D 41 44 41 00 00 00 83 01 00 60 60 00 00 D0 C9"
    "00 F8 81 13 0F 0F 0F 0F 0F 0F 0F 0F 00 00 00 00"
    "00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00"
    "00 00 00 00 80 20 00 48 00 00 00 00 00 07 00 1E"
    "00 1F 00 07 00 01 00 E8 00 08 00 00 00 00 00 00"
    "00 01 0D 53 00 03 84 00 00 00 00 32 00 01 C2 00"
    "31 30 32 30 00 00 00 18 41 44 41 4D 36 30 36 30"
    "20 44 69 67 69 74 61 6C 20 49 2F 4F 20 4D 6F 64"
    "75 6C 65 00 00"
)


def patched(data, changes):
    data = bytearray(data)
    for at, text in changes.items():
        data[at : at + len(h(text))] = h(text)
    return bytes(data)


# No sample of these two is published: they are built from the tables of offsets.
ZLAN_REPLY = patched(
    b"\xee" * 170,
    {0: "5A4C01 C0A801C8 FFFFFF00 C0A80101", 19: "1064", 23: "00", 34: "28 80 CA 01 02 03"}
    | {41: b"WSDEV0001\0".hex(), 59: "01", 63: "00"},
)
PUSR_BLOCK = patched(
    b"\xee" * 67, {3: "45", 9: "0700A8C0 0100A8C0 00FFFFFF", 53: "D8 B0 4C 00 04 C9"}
)
SAMPLES = [PUSR_REPLY, OLD_REPLY, ZLAN_REPLY, ADAM_REPLY]


class Tape:
    """In place of a port: keeps what is sent, and gives these answers each time."""

    def __init__(self, *answers):
        self.sent, self.answers = [], answers

    def send(self, data):
        self.sent.append(data)

    async def receive(self, seconds):
        for answer in self.answers:
            yield answer, SENDER


def parse(protocol, data):
    return protocol.parse(data, SENDER, protocol.ports[0])


def test_the_searches():
    assert [(protocol.ports, protocol.search) for protocol in PROTOCOLS] == [
        ((1500, 1901), h("FF 01 01 02")),
        ((1500,), b"0123456789012345678901234567890123456789"),
        ((1092,), h("5A 4C 00") + bytes(167)),
        ((5048,), h("4D 41 44 41 00 00 00 83 01 00 50") + bytes(42) + h("20") + bytes(6)),
    ]


def test_a_pusr_reply_with_either_check_byte():
    reply = parse(Pusr(), PUSR_REPLY)
    assert (reply.host, reply.mac) == ("192.168.0.77", "D8:B0:4C:00:04:C9")
    assert (reply.name, reply.target) == ("USR-TCP232-401", None)
    accepted = [n for n in range(256) if parse(Pusr(), PUSR_REPLY[:35] + bytes([n]))]
    assert accepted == [0x12, 0xEF]


async def test_a_pusr_read_takes_only_the_block_with_the_modules_mac():
    own = patched(PUSR_BLOCK, {53: "AC CF 23 66 66 67"})
    tape = Tape(PUSR_READ, PUSR_BLOCK, own[:66], own + bytes(63))
    read = await Pusr().read(tape, "AC:CF:23:66:66:67", Login())
    assert tape.sent == [PUSR_READ] and read.data == own
    assert read.addressing == Addressing("192.168.0.7", "255.255.255.0", "192.168.0.1", True)
    with pytest.raises(ModuleError, match="no settings with its own MAC"):
        await Pusr().read(Tape(PUSR_BLOCK), "AC:CF:23:66:66:67", Login())


@pytest.mark.parametrize("answers", [(), (h("FF 01 05 4B"), h("FF 01 02 4B"))])
async def test_a_pusr_change_is_sent_once_whether_answered_or_not(answers):
    tape, mac = Tape(*answers), "D8:B0:4C:00:04:C9"
    await Pusr().write(tape, mac, Login(), parse_block(PUSR_BLOCK, mac), NEW)
    write, save, restart = tape.sent
    login = h("D8 B0 4C 00 04 C9 61 64 6D 69 6E 00 61 64 6D 69 6E 00")
    block = patched(PUSR_BLOCK, {3: "C5", 9: "3200D50A FE00D50A 00FEFFFF"})
    assert write == h("FF 56 05") + login + block + bytes([sum(write[1:-1]) % 256])
    assert (save, restart) == (h("FF 13 04") + login + h("CA"), PUSR_RESTART)


@pytest.mark.parametrize("end", ["45", "50"])
async def test_a_refused_pusr_login_ends_the_exchange(end):
    tape, mac = Tape(h("FF 01 03" + end), h("FF 01 05" + end)), "D8:B0:4C:00:04:C9"
    with pytest.raises(ModuleError, match="refused the user name or password"):
        await Pusr().read(tape, mac, Login())
    with pytest.raises(ModuleError, match="refused the user name or password"):
        await Pusr().write(tape, mac, Login(), parse_block(PUSR_BLOCK, mac), NEW)
    assert [packet[2] for packet in tape.sent] == [3, 5]


@pytest.mark.parametrize("protocol", [Pusr(), OldPusr()])
@pytest.mark.parametrize("password", ["toolong", "密码密码密码"])
def test_a_password_that_does_not_fit_is_refused_and_not_quoted(protocol, password):
    login = Login(password=password)
    with pytest.raises(InputError) as refusal:
        protocol.encode_login(login)
    assert password not in f"{refusal.value} {login}"


async def test_the_older_pusr_form():
    reply, tape = parse(OldPusr(), OLD_REPLY), Tape()
    assert (reply.mac, reply.host) == ("9C:A5:25:8E:37:28", "10.213.7.109")  # the sender's
    assert (reply.is_server, reply.target) == (False, None)
    assert reply.configuration.addressing == Addressing(
        "192.168.0.7", "255.255.255.0", "192.168.0.1"
    )
    server = parse(OldPusr(), patched(OLD_REPLY, {23: "03"}))
    assert str(server.target) == "rtu+tcp://10.213.7.109:10052"
    await OldPusr().write(tape, reply.mac, Login(), reply.configuration, NEW)
    settings = "67 01 A8 C0 11 27 32 00 D5 0A 44 27 FE 00 D5 0A 01 00 C2 01 03 00 01 80 00 FE FF FF"
    assert tape.sent == [h("9C A5 25 8E 37 28") + b"110415" + h(settings)]


async def test_zlan():
    reply, tape = parse(Zlan(), ZLAN_REPLY), Tape()
    assert (reply.mac, reply.name) == ("28:80:CA:01:02:03", "WSDEV0001")
    assert str(reply.target) == "rtu+tcp://192.168.1.200:4196"
    assert reply.configuration.addressing == Addressing(
        "192.168.1.200", "255.255.255.0", "192.168.1.1", True
    )
    modbus_tcp = patched(ZLAN_REPLY, {19: "01F6", 63: "01"})
    assert str(parse(Zlan(), modbus_tcp).target) == "192.168.1.200:502"
    assert parse(Zlan(), patched(ZLAN_REPLY, {23: "01"})).target is None
    await Zlan().write(tape, reply.mac, Login(), reply.configuration, NEW)
    assert tape.sent == [patched(ZLAN_REPLY, {2: "02 0AD50032 FFFFFE00 0AD500FE", 59: "00"})]
    assert parse(Zlan(), tape.sent[0]) is None


@pytest.mark.parametrize("at", [88, 104, 106])
def test_advantech_wherever_the_product_text_is(at):
    data = ADAM_REPLY if at == 104 else ADAM_REPLY[:72].ljust(at, b"\0") + ADAM_REPLY[104:]
    reply = parse(Advantech(), data)
    assert (reply.mac, str(reply.target)) == ("00:D0:C9:00:F8:81", "10.213.7.109:502")
    assert (reply.model, reply.name) == ("ADAM-6060", "ADAM6060 Digital I/O Module")


def test_each_protocol_takes_only_its_own_reply():
    packets = [*SAMPLES, *(protocol.search for protocol in PROTOCOLS), PUSR_READ, PUSR_BLOCK]
    for protocol, own in zip(PROTOCOLS, SAMPLES, strict=True):
        assert [packet for packet in packets if parse(protocol, packet)] == [own]


def test_a_reply_of_the_wrong_length_or_with_no_mac_of_its_own_is_dropped():
    for protocol, own in zip(PROTOCOLS[:3], SAMPLES, strict=False):
        assert not any(parse(protocol, own[:size]) for size in range(len(own)))
        assert not parse(protocol, own + b"\0")
    for mac in ("00" * 6, "FF" * 6):
        assert not parse(Zlan(), patched(ZLAN_REPLY, {34: mac}))
    for change in ({23: "04"}, {31: "FF 00 FF 00"}):
        assert not parse(OldPusr(), patched(OLD_REPLY, change))


@st.composite
def damaged(draw):
    data = bytearray(draw(st.sampled_from(SAMPLES)))
    for at, byte in draw(st.lists(st.tuples(st.integers(0, len(data) - 1), st.integers(0, 255)))):
        data[at] = byte
    return bytes(data[: draw(st.none() | st.integers(0, len(data)))])


@given(damaged() | st.binary(max_size=200))
def test_any_bytes_give_a_sound_reply_or_none(data):
    for reply in filter(None, (parse(protocol, data) for protocol in PROTOCOLS)):
        assert h(reply.mac.replace(":", "")) in data and len(reply.mac) == 17
        assert str(IPv4Address(reply.host)) == reply.host
        assert (reply.name or "").isprintable() and len(reply.name or "") <= 64
    block = parse_block(data, "D8:B0:4C:00:04:C9")
    assert block is None or block.data == data[:67]


addresses = st.ip_addresses(v=4).map(str)


@given(
    st.binary(min_size=170, max_size=170), st.builds(Addressing, *[addresses] * 3, st.just(False))
)
async def test_a_change_keeps_every_other_byte(noise, new):
    mac = "D8:B0:4C:00:04:C9"
    zlan, block = patched(noise, {0: "5A4C01", 34: "D8B04C0004C9"}), noise[:53] + PUSR_BLOCK[53:]
    tape = Tape()
    await Zlan().write(tape, mac, Login(), parse(Zlan(), zlan).configuration, new)
    await Pusr().write(tape, mac, Login(), parse_block(block, mac), new)
    sent_zlan, sent_block = tape.sent[0], tape.sent[1][21:-1]
    assert sent_zlan[15:59] + sent_zlan[60:] == zlan[15:59] + zlan[60:]
    assert sent_block[:9] == block[:3] + bytes([block[3] | 0x80]) + block[4:9]
    assert sent_block[21:] == block[21:]
    assert parse(Zlan(), patched(sent_zlan, {2: "01"})).configuration.addressing == new
    assert parse_block(sent_block, mac).addressing == new
