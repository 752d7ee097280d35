import pytest

from loopcheck.profiles.analog import Analog, Health, read_analog
from tests.support import PROFILES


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
    assert Analog(milliamps, None, None, "4-20mA").health is health
    assert Analog(milliamps, None, None, "0-20mA").health is Health.GOOD


def test_the_na8d4_preset_shows_reading_and_loop_current():
    values = {"current.1": 10.0, "gain.1": 1.25, "offset.1": -5.0}
    analog = read_analog(PROFILES["NA8D4"], values, 1)
    assert (analog.loop_ma, analog.value, analog.signal_range) == (12, 10, "4-20mA")
    assert analog.scaled(0, 16) == 8


@pytest.mark.parametrize("gain", [None, 0.0])
def test_no_loop_current_without_a_usable_gain(gain):
    values = {"current.1": 10.0, "gain.1": gain, "offset.1": 0.0}
    assert read_analog(PROFILES["NA8D4"], values, 1).loop_ma is None


def test_microamps_and_one_range_for_all_channels():
    values = {"current_ua.3": 2500, "signal_range": "4-20mA"}
    analog = read_analog(PROFILES["ME31-XAAX0440"], values, 3)
    assert (analog.loop_ma, analog.health) == (2.5, Health.OPEN)
