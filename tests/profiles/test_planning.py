"""Read plans, and the decoders that are compiled from them."""

from hypothesis import given
from hypothesis import strategies as st

from loopcheck.profiles import codec
from loopcheck.profiles.catalogue import build_profile
from loopcheck.profiles.decoding import Decoder
from loopcheck.profiles.planning import guard_of, plan_reads
from tests.support import PROFILES


def spans(profile, points):
    return [(b.area.table, b.start, b.end - b.start) for b in plan_reads(profile, points)]


def live_spans(model):
    return spans(PROFILES[model], PROFILES[model].with_role("live"))


def own_profile(**groups):
    return build_profile({"format": 1, "model": "X", "groups": groups}, "x")


def test_an_analog_module_is_polled_in_one_request():
    assert live_spans("NA8D4") == [("holding", 100, 64)]
    assert live_spans("TA7104C") == [("holding", 100, 73)]  # up to the float order at 172


def test_flags_are_read_before_the_counters():
    assert live_spans("N7282P") == [("holding", 170, 16), ("holding", 100, 62)]


def test_reserved_gaps_are_never_crossed():
    assert live_spans("DAM-E3024") == [
        ("coil", 0, 6),
        ("discrete", 0, 6),
        ("discrete", 32, 6),
        ("discrete", 64, 6),
        ("holding", 64, 12),
        ("holding", 512, 1),
    ]


def test_a_long_group_is_cut_between_values():
    profile = own_profile(x={"table": "input", "address": 0, "count": 70, "type": "float32"})
    assert spans(profile, profile.points.values()) == [("input", 0, 124), ("input", 124, 16)]


def test_a_file_read_that_passes_over_a_password_is_secret():
    place = {"table": "file", "address": 0}
    profile = own_profile(password=place, ip={**place, "offset": 8})
    [block] = plan_reads(profile, [profile.points["ip"]])
    assert block.secret


@st.composite
def selections(draw):
    profile = PROFILES[draw(st.sampled_from(list(PROFILES)))]
    points = st.sampled_from([p for p in profile.points.values() if p.group.readable])
    avoid = {p for p in draw(st.sets(points, max_size=5)) if p.area.table != "file"}
    return profile, draw(st.sets(points, min_size=1)), avoid


@given(selections())
def test_plans_cover_what_is_wanted_and_touch_nothing_harmful(selection):
    profile, wanted, avoid = selection
    seen = set()
    for block in plan_reads(profile, wanted, avoid):
        assert 0 < block.end - block.start <= 125
        documented = {at for point in block.points for at in range(point.start, point.end)}
        assert block.area.table == "file" or documented == set(range(block.start, block.end))
        for point in block.points:
            assert point not in avoid and point.group.readable
            assert point in wanted or not point.group.is_delicate
            if flag := guard_of(profile, point):
                assert flag in seen | avoid
        seen.update(block.points)
    assert wanted - avoid <= seen


@given(st.data(), selections(), st.sampled_from(list(codec.ORDERS)))
def test_the_decoder_agrees_with_the_codec(data, selection, order):
    profile, wanted, _avoid = selection
    for block in plan_reads(profile, wanted):
        size = 2 * (block.end - block.start)
        reply = bytearray(data.draw(st.binary(min_size=size, max_size=size)))
        for point in block.points:
            if point.name == "float_order":
                at = 2 * (point.start - block.start)
                reply[at : at + 2] = codec.encode(point.group, order)
        values, problems = Decoder(profile, block).decode(bytes(reply), order)
        for point in block.points:
            at = point.start - block.start
            words = bytes(reply[2 * at : 2 * (at + point.group.size)])
            if block.area.table in ("coil", "discrete"):
                words = (int.from_bytes(reply, "little") >> at & 1).to_bytes(2)
            elif point.bit is not None:
                words = (int.from_bytes(words) >> point.bit & 2**point.group.bits - 1).to_bytes(2)
            try:
                expected = codec.decode(point.group, words, point.group.order_from and order)
            except codec.Invalid:
                expected = None
            if not point.name.endswith(("netmask", "gateway")):
                assert values[point.name] == expected
            assert (values[point.name] is None) == (point.name in problems)
