"""The shipped profiles against the manuals. Every address here is literal."""

import pytest

from loopcheck.profiles.catalogue import device_settings
from tests.support import PROFILES

# group, table, address, channels (- for a single value), type, access
LW_COMMON = """
model_number holding 0 - uint32 r
serial_number holding 2 - uint32 r
firmware_version holding 4 - version r
boot_version holding 6 - version r
unit_id holding 10 - uint16 rw
model_name holding 11 - text r
io_base holding 16 - uint16 r
io_count holding 17 - uint16 r
io_entries holding 18 - uint16 r
"""
MAPS = {
    "NA8D4": LW_COMMON
    + """
di coil 100 4 bool r
di_pulse coil 104 4 bool r
current holding 108 8 float32 r
gain holding 124 8 float32 rw
offset holding 140 8 float32 rw
current_ua holding 156 8 uint16 r
""",
    "N7282P": LW_COMMON
    + """
di coil 100 8 bool r
di_pulse coil 108 8 bool r
do coil 116 2 bool rw
do_power_on coil 118 2 bool rw
do_pulse_ms holding 120 2 uint16 rw
rise_latch holding 122 8 bool rw
fall_latch holding 130 8 bool rw
rise_count holding 138 8 uint16 rw
fall_count holding 146 8 uint16 rw
count holding 154 8 uint16 rw
pulse_filter_ms holding 162 8 uint16 rw
clear_on_read holding 170 8 bool rw
frequency holding 178 8 uint16 r
level_filter_ms holding 186 8 uint16 rw
""",
    "TA7104C": LW_COMMON
    + """
baud_rate holding 8 - uint32 rw
value holding 100 4 float32 r
current holding 108 4 float32 r
signal_range holding 116 4 enum rw
value_min holding 120 4 float32 rw
value_max holding 128 4 float32 rw
cal_low holding 136 4 float32 rw
cal_high holding 144 4 float32 rw
value_int holding 152 4 int16 r
current_ua holding 156 4 uint16 r
adc holding 160 4 uint16 r
filter holding 164 4 uint16 rw
allow_negative holding 168 4 bool rw
float_order holding 172 - enum rw
int_multiplier holding 173 - uint16 rw
factory_unlock holding 174 - bool rw
factory_reset holding 175 - bool rw
""",
    "DAM-E3024": """
do coil 0 6 bool rw
do_power_on coil 32 6 bool rw
do_safe coil 64 6 bool rw
di discrete 0 6 bool r
rise_latch discrete 32 6 bool r
fall_latch discrete 64 6 bool r
pulse_low_ms holding 0 6 uint16 rw
pulse_high_ms holding 1 6 uint16 rw
count holding 64 6 uint32 rw
pulse_enable holding 128 6 bool rw
latch_enable holding 129 6 bool rw
count_enable holding 130 6 bool rw
count_rising holding 131 6 bool rw
watchdog_enable holding 512 - bool rw
watchdog_tripped holding 512 - bool rw
watchdog_reset holding 512 - bool rw
restarted holding 512 - bool rw
watchdog_timeout_ms holding 513 - uint16 rw
watchdog_feed holding 514 - uint16 w
""",
    "ME31-XAAX0440": """
do coil 0 4 bool rw
do_power_on coil 0x64 4 bool rw
do_mode holding 0x578 4 enum rw
do_pulse_ms holding 0x5DC 4 uint16 rw
adc input 0 4 uint16 r
current_ua input 0x64 4 uint16 r
filter holding 0x4B0 - uint16 rw
signal_range holding 0x4B2 - enum rw
model_name holding 0x7D0 - text r
firmware_version holding 0x7DC - uint16 r
unit_id holding 0x7E8 - uint16 rw
mac holding 0x898 - mac r
ip holding 0x89B - ipv4 rw
port holding 0x89D - uint16 rw
netmask holding 0x89E - ipv4 rw
gateway holding 0x8A0 - ipv4 rw
dhcp holding 0x8A2 - bool rw
server_host holding 0x8A3 - text rw
server_port holding 0x8E3 - uint16 rw
dns holding 0x8E4 - ipv4 rw
mode holding 0x8E6 - enum rw
upload_interval holding 0x8E7 - uint16 rw
""",
}


@pytest.mark.parametrize("model", MAPS)
def test_register_map(model):
    rows = [line.split() for line in MAPS[model].splitlines() if line]
    assert {
        group.name: (group.table, group.address, str(group.count or "-"), group.type, group.access)
        for group in PROFILES[model].groups.values()
        if group.table not in (None, "file")
    } == {name: (table, int(address, 0), *rest) for name, table, address, *rest in rows}


@pytest.mark.parametrize(
    ("model", "name", "reference"),
    [
        ("NA8D4", "current.8", "40123"),
        ("N7282P", "do.2", "00118"),
        ("DAM-E3024", "do_safe.6", "00070"),
        ("DAM-E3024", "fall_latch.6", "10070"),
        ("DAM-E3024", "pulse_low_ms.6", "40011"),
        ("DAM-E3024", "pulse_high_ms.6", "40012"),
        ("DAM-E3024", "count.6", "40075"),
        ("DAM-E3024", "count_rising.6", "40132.5"),
        ("DAM-E3024", "watchdog_enable", "40513.0"),
        ("DAM-E3024", "watchdog_tripped", "40513.1"),
        ("DAM-E3024", "watchdog_reset", "40513.2"),
        ("DAM-E3024", "restarted", "40513.15"),
        ("ME31-XAAX0440", "current_ua.4", "30104"),
    ],
)
def test_channels_strides_and_bits(model, name, reference):
    assert PROFILES[model].points[name].reference == reference


def test_codes_of_choices():
    tank, ebyte = PROFILES["TA7104C"].groups, PROFILES["ME31-XAAX0440"].groups
    assert tank["float_order"].choices == {0: "ABCD", 1: "DCBA", 2: "BADC", 3: "CDAB"}
    assert tank["signal_range"].choices == {0: "4-20mA", 1: "0-20mA", 2: "0-5V", 3: "0-10V"}
    assert ebyte["signal_range"].choices == {0: "0-20mA", 1: "4-20mA"}
    assert ebyte["do_mode"].choices == {
        0: "level",
        1: "pulse",
        2: "follow",
        3: "inverse-follow",
        4: "flip",
    }
    assert ebyte["mode"].choices == {0: "server", 1: "client"}


def test_network_record_of_the_dam_e3024():
    points = PROFILES["DAM-E3024"].points
    for prefix, file in (("", 1), ("factory_", 0)):
        fields = [points[prefix + name] for name in ("ip", "gateway", "netmask", "mac")]
        assert [(p.start, p.end) for p in fields] == [(0, 2), (2, 4), (4, 6), (6, 9)]
        assert {(p.area.file, p.area.record) for p in fields} == {(file, 0)}


@pytest.mark.parametrize("model", ["NA8D4", "N7282P", "TA7104C"])
def test_unpublished_settings_have_no_address(model):
    placed = {group.name for group in device_settings(PROFILES[model]) if not group.planned}
    assert placed == ({"unit_id", "baud_rate"} if model == "TA7104C" else {"unit_id"})
    assert PROFILES[model].groups["ip"].planned


@pytest.mark.parametrize("model", PROFILES)
def test_every_model_is_labelled_and_sourced(model):
    profile = PROFILES[model]
    assert profile.summary.zh and profile.sources.zh and all(c.zh for c in profile.cautions)
    for group in profile.groups.values():
        assert group.label.en and group.label.zh
