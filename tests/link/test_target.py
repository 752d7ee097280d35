from ipaddress import IPv4Address

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loopcheck.errors import InputError
from loopcheck.link import network
from loopcheck.link.kinds import LinkKind
from loopcheck.link.target import Target, parse_target


@pytest.mark.parametrize(
    ("text", "target"),
    [
        ("127.0.0.1", Target(LinkKind.TCP, "127.0.0.1", 502)),
        (" １２７。0。0。1：5020 ", Target(LinkKind.TCP, "127.0.0.1", 5020)),
        ("TCP://Cabinet-3/", Target(LinkKind.TCP, "cabinet-3", 502)),
        ("[::1]:503", Target(LinkKind.TCP, "::1", 503)),
        ("listen://:9000", Target(LinkKind.LISTEN, "", 9000)),
        ("udp://127.0.0.1", Target(LinkKind.UDP, "127.0.0.1", 502)),
        ("rtu+udp://127.0.0.1:4001", Target(LinkKind.RTU_OVER_UDP, "127.0.0.1", 4001)),
        ("listen://", Target(LinkKind.LISTEN, "", 8008)),
        ("rtu+tcp://127.0.0.1:4001", Target(LinkKind.RTU_OVER_TCP, "127.0.0.1", 4001)),
        (
            "rtu://COM3?baud=19200&parity=e&stop=2",
            Target(LinkKind.SERIAL, "COM3", 0, 19200, "E", 2),
        ),
    ],
)
def test_targets(text, target):
    assert parse_target(text) == target == parse_target(str(target))


@pytest.mark.parametrize(
    "text",
    [
        *("", "127.0.1", "0177.0.0.1", "2130706433", "127.0.0.256", "a b", "[::1%a..b]"),
        *("127.0.0.1:0", "127.0.0.1:65536", "127.0.0.1:", "http://x", "rtu://"),
        *("rtu://COM1?baud=0", "rtu://COM1?party=N", "rtu://socket://127.0.0.1:1"),
    ],
)
def test_what_is_no_target(text):
    with pytest.raises(InputError):
        parse_target(text)


PARTS = ["tcp://", "rtu://", "listen://", "127.0.0.1", "::1", "502", "baud=", *"[]:.%?&/ -a²。\0"]


@given(st.lists(st.sampled_from(PARTS), max_size=6).map("".join) | st.text())
def test_any_text_is_refused_or_survives_saving(text):
    try:
        target = parse_target(text)
    except InputError:
        return
    assert parse_target(str(target)) == target


@pytest.mark.parametrize(
    "table",
    [
        "192.0.2.7  0x1  0x2  02:00:0a:00:00:01  *  eth0\n192.0.2.8 0x1 0x0 00:00:00:00:00:00 *",
        "Interface: 192.0.2.1 --- 0x4\r\n  192.0.2.7     02-00-0a-00-00-01     dynamic\r\n",
        "? (192.0.2.7) at 2:0:a:0:0:1 on en0\n? (192.0.2.8) at (incomplete) on en0",
    ],
    ids=["linux", "windows", "macos"],
)
def test_neighbour_tables(table):
    assert network.parse_neighbours(table) == {"192.0.2.7": "02:00:0A:00:00:01"}


@pytest.mark.parametrize("system", ["linux", "win32", "darwin"])
def test_the_suggested_address_is_not_the_modules(system):
    assert "192.0.2.249" in network.how_to_reach(IPv4Address("192.0.2.250"), system)


@pytest.mark.parametrize(
    ("scheme", "facts", "with_rtu"),
    [
        ("tcp", {"dials_out", "dials_module"}, "rtu+tcp"),
        ("rtu+tcp", {"dials_out", "is_rtu"}, "rtu+tcp"),
        ("udp", {"dials_out", "dials_module", "is_udp"}, "rtu+udp"),
        ("rtu+udp", {"dials_out", "is_rtu", "is_udp"}, "rtu+udp"),
        ("rtu", {"is_serial", "is_rtu"}, "rtu"),
        ("listen", {"dials_in"}, "rtu+listen"),
        ("rtu+listen", {"dials_in", "is_rtu"}, "rtu+listen"),
    ],
)
def test_a_kind_answers_for_itself(scheme, facts, with_rtu):
    kind = LinkKind.of_scheme(scheme)
    questions = ("dials_out", "dials_module", "dials_in", "is_serial", "is_rtu", "is_udp")
    assert {question for question in questions if getattr(kind, question)} == facts
    assert kind.with_rtu.scheme == with_rtu
