import pytest

from loopcheck.profiles.analog import Health, read_analog
from loopcheck.profiles.catalogue import build_profile
from loopcheck.profiles.signals import range_named
from tests.support import PROFILES


def analog(model, name, values, *told):
    profile = PROFILES[model] if isinstance(model, str) else model
    return read_analog(profile, values, profile.channels[name], *told)


@pytest.mark.parametrize(
    ("milliamps", "health"),
    [
        (3.6, Health.OPEN),
        (3.7, Health.UNDER),
        (3.799999952, Health.GOOD),
        (20.5, Health.GOOD),
        (20.6, Health.OVER),
        (21, Health.FAULT),
    ],
)
def test_namur_bands_apply_to_a_live_zero_only(milliamps, health):
    for signal_range, wanted in (("4-20mA", health), ("0-20mA", Health.GOOD)):
        values = {"current.1": milliamps, "signal_range.1": signal_range}
        assert analog("TA7104C", "AI1", values).health is wanted


def test_the_na8d4_preset_shows_reading_and_loop_current():
    found = analog("NA8D4", "AI1", {"current.1": 10.0, "gain.1": 1.25, "offset.1": -5.0})
    assert (found.signal, found.value, found.range_name) == (12, 10, "4-20mA")
    assert found.scaled(0, 16) == 8


@pytest.mark.parametrize("gain", [None, 0.0])
def test_no_loop_current_without_a_usable_gain(gain):
    values = {"current.1": 10.0, "gain.1": gain, "offset.1": 0.0}
    assert analog("NA8D4", "AI1", values).signal is None


def test_an_me31_that_reads_0_may_be_open_or_just_under_4_ma():
    found = analog("ME31-XAAX0440", "AI3", {"current_ua.3": 0, "signal_range": "4-20mA"})
    assert (found.trusted, found.health) == (None, Health.OPEN_OR_UNDER)


@pytest.mark.parametrize(("microamps", "health"), [(3990, Health.GOOD), (2500, Health.OPEN)])
def test_a_4_20_ma_transmitter_on_a_0_20_ma_range_is_scaled_and_judged_by_us(microamps, health):
    values = {"current_ua.3": microamps, "signal_range": "0-20mA"}
    found = analog("ME31-XAAX0440", "AI3", values, None, range_named("4-20mA"))
    assert (found.health, found.span) == (health, (4, 20))


@pytest.mark.parametrize(
    ("name", "scaled"), [("0~20mA", 50), ("0 - 20 mA", 50), ("0..20MA", 50), ("4…20mA", 37.5)]
)
def test_a_range_of_format_1_is_read_from_its_name_however_that_is_spelled(name, scaled):
    groups = {
        "current": {"table": "input", "address": 0, "count": 1, "type": "float32"},
        "signal_range": {"table": "input", "address": 2, "type": "enum", "choices": {0: name}},
    }
    profile = build_profile({"format": 1, "model": "X", "groups": groups}, "")
    assert analog(profile, "AI1", {"current.1": 10, "signal_range": name}).scaled(0, 100) == scaled


@pytest.mark.parametrize(
    ("name", "ends"),
    [("±10V", (-10, 10)), ("-5~+5 V", (-5, 5)), ("1 to 5V", (1, 5)), ("4mA-20mA", (4, 20))],
)
def test_names_of_ranges(name, ends):
    assert range_named(name).ends == ends


@pytest.mark.parametrize("name", ["Pt100", "20-4mA", "0-10", ""])
def test_names_that_spell_no_range(name):
    assert range_named(name) is None
