"""What format 3 adds to a profile, from its file to the bytes on the wire."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loopcheck.modules import channels
from loopcheck.modules.endpoint import State
from loopcheck.modules.gate import Locked
from loopcheck.modules.writer import write_or_raise
from loopcheck.profiles import codec
from loopcheck.profiles.catalogue import load_profile
from loopcheck.simulator.models import make_device
from tests.support import until

PROFILE = load_profile(Path(__file__).parents[1] / "samples" / "profile-3.toml")


@pytest.fixture
async def mix(fleet, serve):
    fleet.catalogue.add(PROFILE)
    made = make_device(PROFILE)
    made.writes, made.loops = [], {}
    station = await serve(made)
    return station, fleet.add(station.target, model="MIX-3")


async def test_codes_are_no_readings(mix):
    station, module = mix
    station.device.memory.put("input", 0, bytes.fromhex("7FFF FFFF"))
    samples = (await channels.read(module, ["AI1", "AI2"])).values()
    assert [(one.value, one.reason) for one in samples] == [
        (None, "Open loop"),
        (None, "Open, or under range"),
    ]


async def test_float16_and_int8_on_the_wire(mix):
    station, module = mix
    await write_or_raise(module, {"flow": 0.1})
    await write_or_raise(module, {"trim": -5})
    assert station.device.writes == [("holding", 0, [0x662E]), ("holding", 1, [0xFFFB])]
    station.device.memory.put("holding", 0, bytes.fromhex("00C5 00FB"))
    assert await module.read(["flow", "trim"]) == {"flow": -5, "trim": -5}


@given(st.floats(-65504, 65504))
def test_a_float16_reads_back_as_it_was_parsed(number):
    group = PROFILE.groups["flow"]
    value = codec.parse(group, number)
    assert codec.decode(group, codec.encode(group, value)) == value
    assert value == pytest.approx(number, rel=2**-11, abs=2**-25)


async def test_a_point_on_request_is_never_polled_and_stays_under_the_lock(fleet, mix):
    _station, module = mix
    fleet.connect(module)
    await until(lambda: module.state is State.LIVE)
    assert "flow" in module.values and "hours" not in module.values
    assert await module.read(["hours"]) == {"hours": 0}
    with pytest.raises(Locked):
        await write_or_raise(module, {"hours": 1})
