"""What a profile of format 2 can state, from its file to the bytes on the wire."""

import shutil
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loopcheck.errors import InputError
from loopcheck.modules import channels
from loopcheck.modules.gate import Locked
from loopcheck.modules.writer import write, write_or_raise
from loopcheck.profiles import codec
from loopcheck.profiles.catalogue import Catalogue, Model, build_profile, load_profile
from loopcheck.profiles.decoding import Decoder
from loopcheck.profiles.planning import plan_reads
from loopcheck.profiles.schema import Group
from loopcheck.profiles.signals import Signal
from loopcheck.simulator.models import make_device

SAMPLE = Path(__file__).parents[1] / "samples" / "profile-2.toml"


@pytest.fixture
async def mix(fleet, serve, home):
    (home / "profiles").mkdir(parents=True)
    shutil.copy(SAMPLE, home / "profiles")
    fleet.catalogue = Catalogue()
    made = make_device(fleet.catalogue.get("MIX-2"))
    made.writes, made.loops = [], {}
    module = fleet.add((await serve(made)).target, model="MIX-2")
    await module.verify()
    module.gate.open()
    return made, module


async def values_of(module, *names):
    return {name: sample.value for name, sample in (await channels.read(module, names)).items()}


async def test_counts_become_the_unit_of_the_range_that_the_module_has(mix):
    made, module = mix
    made.memory.put("input", 0, bytes.fromhex("0999 0999"))  # 2457
    made.memory.put("holding", 0, bytes.fromhex("00A0"))
    assert await values_of(module, "ai0", "AI-01", "raw.1") == {"AI0": 6, "AI1": 12, "raw.1": 2457}
    made.memory.put("holding", 0, bytes.fromhex("0070"))  # a code that the profile lacks
    assert await values_of(module, "AI1", "range.1") == {"AI1": None, "range.1": 7}


@pytest.mark.parametrize(
    ("words", "reason"), [("FFFF 0000 0000", "no data"), ("0100 0000 0004", "Open")]
)
async def test_a_no_data_code_or_a_status_bit_leaves_no_value(mix, words, reason):
    made, module = mix
    made.memory.put("input", 0, bytes.fromhex(words))
    [sample] = (await channels.read(module, ["AI0"])).values()
    assert sample.value is None and reason in sample.reason


async def test_wide_and_decimal_numbers(mix):
    made, module = mix
    made.memory.put("input", 16, bytes.fromhex("0001 0000 0000 8000 0012 3456"))
    assert await values_of(module, "energy", "hours") == {"energy": 2**63 + 1, "hours": 123456}
    made.memory.put("input", 20, bytes.fromhex("001A 0000"))
    assert await values_of(module, "hours") == {"hours": None}


async def test_scaled_values_fields_and_own_codes_are_written_as_the_profile_says(mix):
    made, module = mix
    made.memory.put("holding", 0, bytes.fromhex("F000"))
    await write_or_raise(module, {"setpoint": "21.54", "range.1": "loop", "DO1": "on", "DO0": 0})
    assert [w[1:] for w in made.writes] == [(10, [615]), (0, [0xF0A0]), (5, [0x100]), (4, [0x200])]
    assert await values_of(module, "setpoint") == {"setpoint": 21.5}
    made.memory.put("holding", 4, bytes.fromhex("0001"))
    assert await values_of(module, "DO0") == {"DO0": None}


async def test_an_output_is_written_only_in_a_told_range_within_it_and_unlocked(mix):
    made, module = mix
    with pytest.raises(InputError, match="No register tells its range"):
        await write(module, {"AO0": 5})
    channels.tell_range(module, "ao0", "4-20 mA")
    for outside in (3.99, 20.01, "nan"):
        with pytest.raises(InputError, match="AO0"):
            await write(module, {"AO0": outside})
    module.gate.close()
    with pytest.raises(Locked):
        await write(module, {"AO0": 12})
    assert made.writes == []
    module.gate.open()
    outcomes = await write(module, {"AO0": "12 mA"})
    assert made.writes == [("holding", 108, [500])] and module.gate.switched == {"ao.0": 0}
    assert channels.read_back(module, ["AO0"], outcomes) == {"AO0": 12}


@given(
    st.sampled_from([*codec.NUMBERS]),
    st.sampled_from(codec.ORDERS),
    st.sampled_from([1, 0.1, -0.25, 1000]),
    st.integers(0, 9999),
)
def test_any_number_reads_back_as_it_was_parsed(kind, order, scale, counts):
    group = {"table": "holding", "address": 0, "type": kind, "order": order, "scale": scale}
    profile = build_profile({"format": 2, "model": "X", "groups": {"x": group}}, "")
    own = profile.groups["x"]
    if kind in ("int8", "float16"):  # these hold fewer whole numbers
        counts %= 128
    value = codec.parse(own, repr(counts * scale))
    [block] = plan_reads(profile, own.points)
    assert value == pytest.approx(counts * scale)
    assert Decoder(profile, block).decode(codec.encode(own, value)) == ({"x": value}, {})


@pytest.mark.parametrize(
    ("right", "wrong", "problem"),
    [
        (
            'group = "raw"',
            'group = "rwa"',
            "signals.AI.group: There is no group rwa. Did you mean raw",
        ),
        ("ranges.loop", "ranges.lop", "There is no range loop"),
        ('range_from = "range"', 'range_from = "status"', "range_from: The group status cannot"),
        ("low = 4, high = 20", "low = 20, high = 4", "ranges.4-20mA: It needs a low end"),
        ("counts = [0, 1000]", 'assumed_range = "0-10V"', "never assumed"),
        ("0xA =", "0x1A =", "does not fit the bit-field"),
        ("off_value = 0x0200", "off_value = 0x0100", "On and off must differ"),
        ("write_address = 108, ", "", "cannot be written"),
        ("scale = 0.1", "scale = 0", "setpoint.scale"),
        ("first_channel = 0", 'include = ["adm"]', "no family adm. Did you mean adam"),
    ],
)
def test_mistakes_are_named(right, wrong, problem):
    with pytest.raises(InputError, match=problem):
        build_profile(tomllib.loads(SAMPLE.read_text("utf-8").replace(right, wrong)), "x")


ODD = st.sampled_from([0, 1, -1, 16, 1.5, True, "", "AI", "raw", "range", [], [1], {}, {"a": 1}])


@given(st.data())
def test_any_mistake_is_reported_or_leaves_a_usable_model(data):
    content = tomllib.loads(SAMPLE.read_text("utf-8"))
    places = [(content, ["channels", "include", "first_channel", "signals", "factory"])]
    places += [
        (signal, [*Signal.__dataclass_fields__, "counts"]) for signal in content["signals"].values()
    ]
    places += [(group, list(Group.__dataclass_fields__)) for group in content["groups"].values()]
    place, keys = data.draw(st.sampled_from(places))
    place.update(data.draw(st.dictionaries(st.sampled_from(keys), ODD, max_size=2)))
    try:
        profile = build_profile(content, "x")
    except InputError as error:
        assert "cannot be used" in str(error)
    else:
        assert make_device(Model.of(profile).profile).memory.words


def test_the_sample_keeps_its_channels():
    assert [*load_profile(SAMPLE).channels] == ["AI0", "AI1", "DO0", "DO1", "AO0"]
