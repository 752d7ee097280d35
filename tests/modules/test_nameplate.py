"""Function 43, which a device that no profile recognises is asked."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loopcheck.modules import search
from loopcheck.modules.endpoint import NO_PROFILE, State
from loopcheck.modules.nameplate import read_nameplate
from loopcheck.simulator.faults import Manner
from tests.support import stranger, until

ASKED = (1, bytes.fromhex("2b 0e 01 00"))


def named(*texts):
    return stranger([("holding", 11, 5)], texts)


@pytest.mark.parametrize("rtu", [False, True])
async def test_the_nameplate_is_shown_and_never_decides_the_model(pair, rtu):
    _station, module = await pair(named(b"Advantech", b"ADAM-6050", b"V1"), rtu=rtu)
    assert module.identity.nameplate == ("Advantech", "ADAM-6050")
    assert module.title == "Advantech ADAM-6050"
    assert module.model is None and module.profile is NO_PROFILE


async def test_a_search_gives_the_nameplate(fleet, serve):
    station, found = await serve(named(b"Acme", b"IO-7")), []
    await search.search(fleet, [station.host], station.port, found.append)
    assert [one.identity.kind for one in found] == ["Acme IO-7"]


@pytest.mark.parametrize("manner", Manner)
async def test_a_device_without_function_43_is_still_found(fleet, serve, manner):
    station = await serve(named())
    station.conditions.on_unknown = manner
    module = fleet.add(station.target)
    await module.verify()
    assert module.identity.nameplate == (None, None) and module.title == "Unknown device"


async def test_it_is_asked_once_on_connecting_and_never_of_a_known_model(fleet, serve):
    known, unknown = await serve("NA8D4"), await serve(named(b"Acme", b"IO-7"))
    modules = [fleet.add(known.target), fleet.add(unknown.target)]
    for module in modules:
        fleet.connect(module)
    await until(lambda: all(module.state is State.LIVE for module in modules))
    await modules[1].verify(again=True)
    assert (known.requests.count(ASKED), unknown.requests.count(ASKED)) == (0, 1)
    assert modules[1].title == "Acme IO-7"


def test_the_objects_are_read_as_the_standard_lays_them_out():
    head = bytes.fromhex("01 01 00 00 03")
    assert read_nameplate(head + b"\0\4Acme\1\6IO\x1b7\0\0\2\2V1") == ("Acme", "IO\ufffd7")
    assert read_nameplate(head + b"\0\4Acme\1\x09cut") == ("Acme", None)


@given(st.binary(max_size=251))
def test_any_bytes_give_printable_text(data):
    assert str(read_nameplate(data)).isprintable()
