import math
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loopcheck.errors import InputError
from loopcheck.profiles import codec
from loopcheck.profiles.schema import Group
from loopcheck.validation import checked
from tests.support import PROFILES


def group(type, **keys):
    return checked(Group, {"name": "x", "label": "X", "type": type, **keys})


VALUES = {
    "bool": st.booleans(),
    "uint16": st.integers(0, 0xFFFF),
    "int16": st.integers(-0x8000, 0x7FFF),
    "uint32": st.integers(0, 2**32 - 1),
    "int32": st.integers(-(2**31), 2**31 - 1),
    "ipv4": st.ip_addresses(v=4).map(str),
    "mac": st.binary(min_size=6, max_size=6).map(lambda octets: octets.hex(":").upper()),
    "text": st.text("abXY-09泵", max_size=4),
}
GROUPS = [group for profile in PROFILES.values() for group in profile.groups.values()]


@pytest.mark.parametrize(
    ("order", "wire"),
    [("ABCD", "4128F5C3"), ("DCBA", "C3F52841"), ("BADC", "2841C3F5"), ("CDAB", "F5C34128")],
)
def test_the_float_of_the_manuals_in_each_order(order, wire):
    assert codec.encode(group("float32"), 10.56, order) == bytes.fromhex(wire)
    assert codec.shorten(codec.decode(group("float32"), bytes.fromhex(wire), order)) == 10.56


@given(st.data(), st.sampled_from(list(VALUES)), st.sampled_from(list(codec.ORDERS)))
def test_values_survive_typing_and_the_wire(data, type, order):
    own, value = group(type, length=6, order=order), data.draw(VALUES[type])
    wire = codec.encode(own, codec.parse(own, str(value)))
    assert len(wire) == 2 * own.size
    assert codec.decode(own, wire) == value


@given(st.floats(width=32, allow_nan=False, allow_infinity=False))
def test_any_float_that_was_read_can_be_written_back(number):
    own = group("float32")
    again = codec.parse(own, codec.show(own, number))
    assert codec.encode(own, again) == codec.encode(own, number)


@given(st.sampled_from(GROUPS), st.text() | st.floats() | st.integers() | st.booleans())
def test_any_input_is_refused_or_fits_its_registers(own, typed):
    with suppress(InputError):
        assert len(codec.encode(own, codec.parse(own, typed))) == 2 * own.size


@given(st.data(), st.sampled_from(GROUPS))
def test_any_registers_are_invalid_or_can_be_shown(data, own):
    wire = data.draw(st.binary(min_size=2 * own.size, max_size=2 * own.size))
    with suppress(codec.Invalid):
        assert codec.show(own, codec.decode(own, wire)).isprintable()


@pytest.mark.parametrize(
    ("own", "typed", "value"),
    [
        (group("float32"), " －１。２５ ", -1.25),
        (group("float32"), 3.4028234663852886e38, 3.4028235e38),
        (group("uint16"), "0x55AA", 21930),
        (group("bool"), "ON", True),
        (group("mac"), "02-00-0a-0B-00-01", "02:00:0A:0B:00:01"),
        (group("enum", choices={0: "4-20mA"}), "4-20 MA", "4-20mA"),
        (group("enum", choices={0: "500 µA", 1: "℃"}), "500 µA", "500 µA"),
    ],
)
def test_what_people_type(own, typed, value):
    assert codec.parse(own, typed) == value


@pytest.mark.parametrize(
    ("own", "typed", "cause"),
    [
        (group("float32"), "1,25", "with a point"),
        (group("float32"), math.nan, "not a number"),
        (group("float32"), "1e39", "outside"),
        (group("uint16"), "65536", "outside 0 to 65535"),
        (group("uint16"), "1.5", "whole number"),
        (group("bool"), "2", "neither on"),
        (group("ipv4"), "10.0.0", "not an IPv4"),
        (group("text", length=2), "泵房", "At most 4 bytes"),
        (PROFILES["TA7104C"].groups["signal_range"], "0-10V", "not one of 4-20mA, 0-20mA"),
    ],
)
def test_what_is_refused(own, typed, cause):
    with pytest.raises(InputError, match=cause):
        codec.parse(own, typed)


def test_showing():
    assert codec.show(group("float32", decimals=3, unit="mA"), -0.0001) == "0.000 mA"
    assert codec.show(group("text", length=4, secret=True), "sesame") == "••••"
    assert codec.show(group("uint16"), None) == "—"
