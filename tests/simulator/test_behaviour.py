"""Each model does what its manual says, seen through request bytes at literal addresses."""

import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loopcheck.simulator.answers import answer
from tests.support import PROFILES, Clock, device


class Bench:
    def __init__(self, model):
        self.clock = Clock()
        self.device = device(model, clock=self.clock)

    def ask(self, request):
        return answer(self.device, bytes.fromhex(request)).hex(" ")

    def data(self, address, count, function=3):
        reply = answer(self.device, struct.pack(">BHH", function, address, count))
        assert reply[0] == function
        return reply[2:]

    def word(self, address, function=3):
        return int.from_bytes(self.data(address, 1, function))

    def bits(self, address, count, function=1):
        return int.from_bytes(self.data(address, count, function), "little")

    def float(self, address):
        return pytest.approx(struct.unpack(">f", self.data(address, 2))[0], abs=1e-4)

    def put(self, address, layout, *numbers):
        data = struct.pack(">" + layout, *numbers)
        request = struct.pack(">BHHB", 16, address, len(data) // 2, len(data)) + data
        assert answer(self.device, request) == request[:5]

    def wait(self, seconds):
        self.clock.now += seconds

    def pulse(self, channel, seconds=1):
        for closed in (True, False):
            self.device.set_input(channel, closed)
            self.wait(seconds)


def test_gain_and_offset():
    bench = Bench("NA8D4")
    bench.device.set_signal(2, 12)
    assert (bench.float(110), bench.word(157)) == (12, 12000)
    bench.put(126, "f", 1.25)
    bench.put(142, "f", -5)
    assert (bench.float(110), bench.word(157)) == (10, 10000)


def test_inputs_are_coils_and_registers_alike():
    bench = Bench("NA8D4")
    bench.device.set_input(3, True)
    assert (bench.bits(100, 4), bench.word(102)) == (0b100, 1)


def test_scaling_range_and_multiplier():
    bench = Bench("TA7104C")
    bench.device.set_signal(1, 8)
    bench.put(120, "f", -50)
    bench.put(128, "f", 50)
    assert (bench.float(108), bench.float(100), bench.word(156)) == (8, 0, 8000)
    bench.put(168, "H", 1)
    bench.put(173, "H", 10)
    assert (bench.float(100), bench.word(152)) == (-25, 0x10000 - 250)
    bench.put(116, "H", 1)
    assert bench.float(100) == -10


@pytest.mark.parametrize(
    ("code", "wire"), [(0, "4128f5c3"), (1, "c3f52841"), (2, "2841c3f5"), (3, "f5c34128")]
)
def test_float_order_governs_reads_and_writes(code, wire):
    bench = Bench("TA7104C")
    bench.put(120, "f", 10.56)
    bench.put(172, "H", code)
    assert bench.data(120, 2).hex() == wire
    bench.put(128, "4s", bytes.fromhex(wire))
    bench.put(172, "H", 0)
    assert bench.float(128) == 10.56


def test_calibration_and_factory_reset_need_the_unlock():
    bench = Bench("TA7104C")
    bench.put(164, "H", 9)
    assert bench.ask("06 00af 0001") == "86 04"
    assert bench.ask("10 0088 0002 04 00000000") == "90 04"
    bench.put(174, "H", 1)
    bench.put(136, "f", bench.word(160))
    assert abs(bench.word(156) - 4000) <= 1
    bench.put(175, "H", 1)
    assert (bench.word(164), bench.word(156), bench.word(175)) == (0, 12000, 0)


def test_edges_feed_latches_and_counters_that_wrap():
    bench = Bench("N7282P")
    bench.put(139, "H", 65535)
    bench.pulse(2)
    assert [bench.word(at) for at in (123, 131, 139, 147, 155)] == [1, 1, 0, 1, 2]
    bench.put(123, "H", 0)
    assert (bench.word(123), bench.word(131)) == (0, 1)


def test_frequency():
    bench = Bench("N7282P")
    bench.device.set_frequency(1, 50)
    bench.wait(2.005)
    assert (bench.word(178), bench.word(138), bench.word(154)) == (50, 100, 200)


def test_level_filter():
    bench = Bench("N7282P")
    bench.put(186, "H", 100)
    bench.device.set_input(1, True)
    bench.wait(0.09)
    assert bench.word(100) == 0
    bench.wait(0.02)
    assert bench.word(100) == 1


def test_pulse_filter():
    bench = Bench("N7282P")
    bench.put(162, "H", 100)
    bench.pulse(1, 0.01)
    assert [bench.word(at) for at in (122, 130, 138, 146, 154)] == [0] * 5
    bench.wait(1)
    bench.pulse(1, 0.2)
    assert [bench.word(at) for at in (122, 130, 138, 146, 154)] == [1, 1, 1, 1, 2]


def test_pulsed_relay():
    bench = Bench("N7282P")
    bench.put(120, "H", 500)
    assert bench.ask("0f 0074 0002 01 03") == "0f 00 74 00 02"
    bench.wait(0.49)
    assert bench.bits(116, 2) == 0b11
    bench.wait(0.02)
    assert bench.bits(116, 2) == 0b10


def test_clear_on_read():
    bench = Bench("N7282P")
    bench.put(170, "H", 1)
    bench.pulse(1)
    bench.pulse(2)
    assert bench.data(154, 2).hex() == "00020002"
    assert (bench.data(154, 2).hex(), bench.word(138)) == ("00000002", 0)


def test_power_cycle_keeps_settings_and_loses_counts():
    bench = Bench("N7282P")
    bench.put(116, "4H", 1, 0, 0, 1)
    bench.pulse(1)
    bench.device.power_up()
    assert (bench.bits(116, 4), bench.word(154), bench.word(122)) == (0b1010, 0, 0)


def test_common_registers_and_description_table():
    bench = Bench("TA7104C")
    assert bench.data(11, 5) == b"TA7104C\0\0\0"
    assert struct.unpack(">IH", bench.data(8, 3)) == (9600, 1)
    assert [bench.word(at) for at in (16, 17, 19, 20, 22)] == [100, 76, 8, 0, 1]


def test_dam_counts_the_chosen_edge_low_word_first():
    bench = Bench("DAM-E3024")
    bench.put(130, "2H", 0b110, 0b010)
    bench.put(66, "2H", 0xFFFF, 0)
    for channel in (1, 2, 3):
        bench.device.set_input(channel, True)
    assert bench.data(64, 6).hex(" ", 4) == "00000000 00000001 00000000"
    bench.device.set_input(3, False)
    assert bench.word(68) == 1


def test_dam_latches_follow_their_enable():
    bench = Bench("DAM-E3024")
    bench.put(129, "H", 0b10)
    bench.pulse(1)
    bench.pulse(2)
    assert (bench.bits(32, 6, 2), bench.bits(64, 6, 2)) == (0b10, 0b10)
    bench.put(129, "H", 0)
    assert (bench.bits(32, 6, 2), bench.bits(64, 6, 2)) == (0, 0)


def test_dam_pulse_output():
    bench = Bench("DAM-E3024")
    bench.put(2, "2H", 100, 300)
    bench.put(128, "H", 0b10)
    states = []
    for seconds in (0.05, 0.1, 0.2, 0.1):
        bench.wait(seconds)
        states.append(bench.bits(1, 1))
    assert states == [0, 1, 1, 0]


def test_dam_watchdog():
    bench = Bench("DAM-E3024")
    assert bench.word(512) == 0x8000
    bench.ask("05 0000 ff00")
    bench.ask("05 0041 ff00")
    bench.put(512, "2H", 1, 1000)
    for _feed in range(3):
        bench.wait(0.9)
        bench.put(514, "H", 0x55AA)
    assert (bench.word(512), bench.bits(0, 6)) == (1, 0b01)
    bench.wait(1.1)
    assert (bench.word(512), bench.bits(0, 6)) == (3, 0b10)


def test_dam_file_records():
    bench = Bench("DAM-E3024")
    text = bytes.fromhex(bench.ask("14 07 06 0000 0010 0015"))[4:]
    assert text == b"DAM-E3024   V6.20 2006.09.01 ID:DAME000001"
    assert bench.ask("14 07 06 0001 0004 0002") == "14 06 05 06 ff ff ff 00"


def test_ebyte_clamps_and_pulses():
    bench = Bench("ME31-XAAX0440")
    bench.put(0x4B0, "H", 99)
    bench.put(0x578, "H", 1)
    bench.put(0x5DC, "H", 7)
    assert (bench.word(0x4B0), bench.word(0x5DC), bench.word(0x64, 4)) == (16, 50, 12000)
    bench.ask("05 0000 ff00")
    assert bench.bits(0, 1) == 1
    bench.wait(0.06)
    assert bench.bits(0, 1) == 0


@pytest.mark.parametrize(
    ("model", "request_", "reply"),
    [
        ("TA7104C", "01 0064 0001", "81 01"),
        ("NA8D4", "04 0064 0001", "84 01"),
        ("NA8D4", "03 00a3 0002", "83 02"),
        ("NA8D4", "03 0064 007e", "83 03"),
        ("NA8D4", "06 009c 0001", "86 02"),
        ("N7282P", "05 0074 1234", "85 03"),
        ("TA7104C", "06 00ac 0004", "86 03"),
        ("DAM-E3024", "01 0000 0007", "81 02"),
        ("DAM-E3024", "03 000b 0002", "83 02"),
        ("DAM-E3024", "06 0202 1234", "86 03"),
        ("DAM-E3024", "14 07 06 0008 0000 0001", "94 02"),
        ("DAM-E3024", "14 07 06 0001 01ff 0002", "94 02"),
    ],
)
def test_exception_codes(model, request_, reply):
    bench = Bench(model)
    assert bench.ask(request_) == reply
    assert bench.device.writes == []


@given(
    st.sampled_from(list(PROFILES)),
    st.sampled_from([0, 1, 2, 3, 4, 5, 6, 15, 16, 20, 21, 43, 131]),
    st.lists(st.sampled_from([0, 0, 0, 1, 2, 4, 6, 7, 9, 100, 120, 172, 255]), max_size=12),
)
def test_any_request_gets_an_answer(model, function, rest):
    assert answer(device(model), bytes([function, *rest]))[0] | 0x80 == function | 0x80


def test_an_me31_at_4_20_ma_reads_0_below_4_ma():
    made = device("ME31-XAAX0440")
    made.set_signal(1, 3.99)
    assert made.read("input", 0x64, 1) == [3990]
    made.write("holding", 0x4B2, [1])
    assert made.read("input", 0x64, 1) == [0]
