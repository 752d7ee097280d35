"""Users' profile files."""

import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loopcheck.errors import InputError
from loopcheck.link.options import LinkOptions
from loopcheck.modules.writer import write_or_raise
from loopcheck.profiles.catalogue import Catalogue, build_profile, load_profile, shipped_models
from loopcheck.profiles.schema import Group
from loopcheck.simulator.models import make_device

SAMPLE = Path(__file__).parents[1] / "samples" / "profile-1.toml"
TEXT = SAMPLE.read_text("utf-8")
WORD = {"table": "holding", "address": 0, "type": "uint16"}
FLAG = {"table": "holding", "address": 9, "type": "bool"}


@pytest.fixture
def folder(home):
    (home / "profiles").mkdir(parents=True)
    return home / "profiles"


async def test_a_further_model_is_one_data_file(folder, fleet, serve):
    (folder / "rtd.toml").write_text(TEXT, "utf-8")
    fleet.catalogue = Catalogue()
    station = await serve(make_device(fleet.catalogue.get("rtd-2"), 77))
    station.device.set_input(2, True)
    module = fleet.add(station.target, options=LinkOptions())
    await write_or_raise(
        module, {"sensor.2": "Pt1000", "trim.2": -3, "do": 1}, module.gate.open_for_own_writes()
    )
    assert (module.model, module.identity.serial) == ("RTD-2", "77")
    assert station.device.read("holding", 34, 2) == [1, 0xFFFD]
    assert station.device.read("input", 0, 2) == [0, 0x41AC]
    assert await module.read(["temperature.1", "di.2", "do"]) == {
        "temperature.1": 21.5,
        "di.2": True,
        "do.1": True,
    }


def test_a_bad_file_spoils_no_other_and_a_good_one_replaces_ours(folder):
    (folder / "a.toml").write_text("model = ")
    (folder / "b.TOML").write_text(TEXT.replace('model = "RTD-2"', 'model = "na8d4"'), "utf-8")
    (folder / "._b.toml").write_bytes(b"\0\5")
    catalogue = Catalogue()
    [problem] = catalogue.problems
    assert "a.toml is not valid TOML" in problem
    assert catalogue.get("NA8D4").maker == "Example"
    with pytest.raises(InputError, match="Did you mean TA7104C"):
        catalogue.get("TA7104")


def test_every_problem_is_reported_with_its_key_and_likely_spelling(folder):
    text = TEXT
    for right, wrong in [
        ("address = 8", "adress = 8"),
        ('"float32"', '"flaot32"'),
        ('"netmask"', '"netmsk"'),
        ("min = -50", 'min = 60\nunlocked_by = "sensr"'),
    ]:
        text = text.replace(right, wrong)
    (folder / "bad.toml").write_text(text, "utf-8")
    [problem] = Catalogue().problems
    for part in [
        "groups.do.adress: is not a known key. Did you mean address?",
        "groups.temperature.type: must be",
        "Did you mean float32?",
        "planned: netmsk is not a device setting. Did you mean netmask?",
        "groups.trim.min: The minimum is above the maximum.",
        "groups.trim.unlocked_by: There is no group sensr. Did you mean sensor?",
    ]:
        assert part in problem


@pytest.mark.parametrize(
    ("groups", "problem"),
    [
        ({"x": {**WORD, "address": 65535, "count": 2}}, "x.address: The group runs past"),
        ({"x": {**WORD, "type": "uint32", "count": 2, "stride": 1}}, "x.stride"),
        ({"x": {**FLAG, "bit": 12, "count": 5}}, "x.bit"),
        ({"x": {**WORD, "table": "input", "access": "rw"}}, "x.access"),
        ({"x": {**WORD, "table": "coil"}}, "x.type: must be bool"),
        ({"x": {**WORD, "type": "enum"}}, "x.choices: is missing"),
        ({"x": {**WORD, "type": "enum", "choices": {0: "mV", 1: "MV"}}}, "x.choices: Two"),
        ({"x": {**WORD, "default": 70000}}, "x.default"),
        ({"x": {**WORD, "type": "text", "length": 2, "pattern": "(?u)a"}}, "x.pattern"),
        ({"x": {**WORD, "type": "text", "length": 2, "pattern": "a{99999999999}"}}, "x.pattern"),
        ({"x": {**WORD, "table": "file", "clears_on_read": "f"}, "f": FLAG}, "x.clears_on_read"),
        ({"x": {**WORD, "access": "rw"}, "y": WORD}, "y.address: It overlaps x"),
        ({"x": {**WORD, "secret": True}, "y": WORD}, "y.address: It overlaps x"),
        (
            {"x": {**WORD, "access": "rw", "bit": 0, "bits": 4}, "y": {**WORD, "bit": 2}},
            "y.address: It overlaps x",
        ),
        (
            {
                "x": {**FLAG, "address": 0, "bit": 0, "clears_on_read": "f"},
                "y": {**FLAG, "address": 0, "bit": 1},
                "f": FLAG,
            },
            "y.address: It overlaps x",
        ),
        ({f"x{n}": {**WORD, "count": 256} for n in range(40)}, "at most 10000 points"),
        ({f"x{n}": WORD for n in range(5001)}, "at most 5000 entries"),
    ],
)
def test_senseless_and_unsafe_profiles(groups, problem):
    with pytest.raises(InputError, match=problem):
        build_profile({"format": 1, "model": "X", "groups": groups}, "x")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "gbk"])
def test_encodings_and_line_ends_of_windows(tmp_path, encoding):
    path = tmp_path / "saved.toml"
    path.write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert load_profile(path) == load_profile(SAMPLE)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("format = 4", "newer Loopcheck"),
        ("", "format: is missing"),
        ("#" * 2_000_001, "larger than the limit"),
        ("x = " + "[" * 5000, "not valid TOML"),
    ],
    ids=["newer", "empty", "large", "deep"],
)
def test_files_that_cannot_be_read(tmp_path, text, problem):
    (path := tmp_path / "x.toml").write_text(text)
    with pytest.raises(InputError, match=problem):
        load_profile(path)


ODD = st.sampled_from(
    [0, 1, -1, 15, 300, 1.5, True, "", "di", "sensor", "file", "text", "w", [], [1], {}, {"a": 1}]
)


@given(st.data())
def test_any_mistake_is_reported_or_leaves_a_model_that_can_be_simulated(data):
    content = tomllib.loads(TEXT)
    group = content["groups"][data.draw(st.sampled_from(list(content["groups"])))]
    group.update(data.draw(st.dictionaries(st.sampled_from(list(Group.__dataclass_fields__)), ODD)))
    try:
        profile = build_profile(content, "x")
    except InputError as error:
        assert "groups" in str(error) or "recognise" in str(error)
    else:
        assert make_device(profile).memory.words


@pytest.mark.parametrize("model", shipped_models(), ids=lambda model: model.name)
def test_a_shipped_model_is_the_same_with_and_without_the_checks(model):
    assert repr(model.profile) == repr(build_profile(model.given, model.name))
