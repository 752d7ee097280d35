"""Waveshare, Advantech, Moxa, WAGO and Ebyte's siblings. Addresses and bytes are literal."""

import asyncio
import struct
import subprocess
import sys

import pytest

from loopcheck.errors import InputError, ModuleError
from loopcheck.link.kinds import LinkKind
from loopcheck.link.target import Target
from loopcheck.modules import channels
from loopcheck.modules.endpoint import Replaced
from loopcheck.modules.writer import clear, write, write_or_raise
from loopcheck.site.backup import make_backup
from tests.support import PROFILES, device, until


@pytest.fixture
async def mock(fleet):
    """A server that knows no profile: it has just these words, by function and first address."""
    servers = []

    async def start(model=None, **tables):
        words = {
            (int(table[1:]), start + index): word
            for table, blocks in tables.items()
            for start, block in blocks.items()
            for index, word in enumerate(block)
        }
        writes, reads = [], []

        def answer(pdu):
            function, address, count = struct.unpack(">BHH", pdu[:5].ljust(5, b"\0"))
            if function in (5, 6):
                writes.append(pdu.hex(" "))
                words[{5: 1, 6: 3}[function], address] = count if function == 6 else count >> 15
                return pdu
            reads.append(pdu.hex(" "))
            found = [words.get((function, at)) for at in range(address, address + count)]
            if function > 4 or None in found:
                return bytes([function | 0x80, 2])
            if function > 2:
                return struct.pack(f">BB{count}H", function, 2 * count, *found)
            data = sum(bit << at for at, bit in enumerate(found)).to_bytes(-(-count // 8), "little")
            return bytes([function, len(data)]) + data

        async def talk(reader, writer):
            while frame := await reader.read(300):
                reply = answer(frame[7:])
                writer.write(frame[:4] + struct.pack(">HB", len(reply) + 1, frame[6]) + reply)
            writer.close()

        servers.append(server := await asyncio.start_server(talk, "127.0.0.1", 0))
        module = fleet.add(Target(LinkKind.TCP, *server.sockets[0].getsockname()), model=model)
        await module.verify()
        module.gate.open()
        module.mock_writes, module.mock_reads = writes, reads
        return module

    yield start
    fleet.close()
    for server in servers:
        server.close()
    await asyncio.sleep(0.01)


async def read(module, *names):
    return [sample.value for sample in (await channels.read(module, names)).values()]


def text(name, words):
    return struct.unpack(f">{words}H", name.ljust(2 * words, b"\0"))


# model, then its first and last channel of each kind, each with its table and address
PLACES = """
Waveshare-Relay-8CH DO1 coil 0 DO8 coil 7
Waveshare-Relay-8CH-B DI1 discrete 0 DI8 discrete 7 DO1 coil 0 DO8 coil 7
Waveshare-Relay-16CH DO1 coil 0 DO16 coil 15
Waveshare-Relay-30CH DO1 coil 0 DO30 coil 29
Waveshare-Relay-32CH DO1 coil 0 DO32 coil 31
Waveshare-IO-8CH DI1 discrete 0 DI8 discrete 7 DO1 coil 0 DO8 coil 7
Waveshare-AI-8CH AI1 input 0 AI8 input 7
Waveshare-AI-8CH-B AI1 input 0 AI8 input 7
Waveshare-AO-8CH AO1 holding 0 AO8 holding 7
Waveshare-AO-8CH-B AO1 holding 0 AO8 holding 7
ADAM-6017 AI0 holding 0 AI7 holding 7 DO0 coil 16 DO1 coil 17
ADAM-6018+ AI0 holding 0 AI7 holding 7
ADAM-6024 DI0 coil 0 DI1 coil 1 AI0 holding 0 AI5 holding 5 DO0 coil 16 DO1 coil 17 AO0 holding 10 AO1 holding 11
ADAM-6050 DI0 coil 0 DI11 coil 11 DO0 coil 16 DO5 coil 21
ADAM-6051 DI0 coil 0 DI13 coil 13 DO0 coil 16 DO1 coil 17
ADAM-6060 DI0 coil 0 DI5 coil 5 DO0 coil 16 DO5 coil 21
ADAM-6066 DI0 coil 0 DI5 coil 5 DO0 coil 16 DO5 coil 21
ADAM-6217 AI0 holding 0 AI7 holding 7
ADAM-6224 DI0 coil 0 DI3 coil 3 AO0 holding 0 AO3 holding 3
ADAM-6250 DI0 coil 0 DI7 coil 7 DO0 coil 16 DO6 coil 22
ADAM-6256 DO0 coil 16 DO15 coil 31
ADAM-6266 DI0 coil 0 DI3 coil 3 DO0 coil 16 DO3 coil 19
ioLogik-E1210 DI0 discrete 0 DI15 discrete 15
ioLogik-E1211 DO0 coil 0 DO15 coil 15
ioLogik-E1212 DI0 discrete 0 DI15 discrete 15 DO0 coil 0 DO7 coil 7
ioLogik-E1213 DI0 discrete 0 DI11 discrete 11 DO0 coil 0 DO7 coil 7
ioLogik-E1214 DI0 discrete 0 DI5 discrete 5 DO0 coil 0 DO5 coil 5
ioLogik-E1240 AI0 input 0 AI7 input 7
ioLogik-E1241 AO0 holding 1024 AO3 holding 1027
ioLogik-E1242 DI0 discrete 0 DI7 discrete 7 AI0 input 512 AI3 input 515 DO0 coil 0 DO3 coil 3
ioLogik-E1260 AI0 input 1536 AI5 input 1541
ioLogik-E1262 AI0 input 2048 AI7 input 2062
ME31-XXAX0060 DO1 coil 0 DO6 coil 5
ME31-AXXX8000 DI1 discrete 0 DI8 discrete 7
ME31-AAAX2240 DI1 discrete 0 DI2 discrete 1 AI1 input 100 AI2 input 101 DO1 coil 0 DO4 coil 3
"""  # noqa: E501


@pytest.mark.parametrize("line", PLACES.strip().splitlines(), ids=lambda line: line.split()[0])
def test_terminals_and_their_addresses(line):
    model, *wanted = line.split()
    found = []
    for terminal in ("DI", "AI", "DO", "AO"):
        own = PROFILES[model].channels_of(terminal)
        for channel in own[:1] + own[-1:]:
            found += [channel.name, channel.point.area.table, str(channel.point.start)]
    assert found == wanted


async def test_a_large_waveshare_board_is_read_eight_coils_at_a_time(fleet, serve):
    station = await serve("Waveshare-Relay-32CH", rtu=True)
    module = fleet.add(station.target, unit=1, model="Waveshare-Relay-32CH")
    await write_or_raise(module, {"DO12": "on"}, module.gate.open_for_own_writes())
    sent = [entry.data.hex(" ") for entry in module.link.traffic.entries if entry.kind == "sent"]
    assert "01 05 00 0b ff 00 fd f8" in sent
    assert [n for n, on in (await module.read(["do"])).items() if on] == ["do.12"]
    await write_or_raise(module, {"do": 0}, module.gate.open_for_own_writes())
    assert {pdu[0] for _unit, pdu in station.requests} == {1, 3, 5}
    assert max(pdu[4] for _unit, pdu in station.requests if pdu[0] == 1) == 8

    station.device.memory["do.12"] = True  # the capture, as a standard reader meets it
    reader, writer = await asyncio.open_connection(station.host, station.port)
    writer.write(bytes.fromhex("01 01 00 00 00 20 3D D2"))
    assert await reader.readexactly(9) == bytes.fromhex("01 01 04 00 00 08 00 FC 11")
    writer.close()


async def test_a_waveshare_output_that_follows_its_input_says_why_it_stays(pair):
    station, module = await pair("Waveshare-IO-8CH")
    station.device.write("holding", 0x1000, [1])
    [outcome] = await write(module, {"DO1": "on"})
    assert not outcome.ok and "Follows an input" in outcome.remark


@pytest.mark.parametrize(("model", "volts"), [("Waveshare-AI-8CH", 5), ("Waveshare-AI-8CH-B", 10)])
async def test_waveshare_inputs(mock, model, volts):
    holding = {0x1000: [0, 1, 2, 3, 4, 0, 0, 0], 0x2000: [1], 0x4000: [1], 0x8000: [210]}
    module = await mock(model, f3=holding, f4={0: [2500, 3000, 2000, 12000, 2048, 0, 0, 0]})
    assert module.identity.version == "2.10"
    assert await read(module, "AI1", "AI2", "AI3", "AI4", "AI5") == [2.5, 3, 2, 12, None]
    assert channels.analog_of(module, module.profile.channels["AI1"]).span == (0, volts)
    assert await read(module, "baud_rate", "parity") == ["9600", "none"]
    with pytest.raises(InputError):
        await write(module, {"parity": "even"})
    await write_or_raise(module, {"baud_rate": 115200})
    module.gate.close()
    with pytest.raises(InputError, match="locked"):
        await write(module, {"signal_range.1": "4-20mA"})
    assert module.mock_writes == ["06 20 00 00 05"]


@pytest.mark.parametrize(("model", "top"), [("Waveshare-AO-8CH", 20), ("Waveshare-AO-8CH-B", 10)])
async def test_waveshare_outputs(mock, model, top):
    module = await mock(model, f3={0: [0] * 8})
    await write_or_raise(module, {"AO8": 7.5})
    with pytest.raises(InputError, match=f"outside 0 to {top}"):
        await write(module, {"AO1": top + 0.1})
    assert module.mock_writes == ["06 00 07 1d 4c"]


async def test_a_wrong_choice_whose_registers_are_missing_is_pointed_out(mock):
    module = await mock("Waveshare-AI-8CH", f1={0: [0] * 8}, f3={0x1000: [0] * 8})
    assert "may be another model" in module.remark


async def test_an_adam_has_inputs_in_coils_outputs_at_16_and_counts_low_word_first(mock):
    coils = {0: [0, 1, 0, 0, 0, 0], 16: [0] * 6, 32: [0] * 24}
    module = await mock(f1=coils, f3={0: [0, 0, 2, 1, *[0] * 44], 210: [0x6060]})
    assert module.model == "ADAM-6060"
    assert await read(module, "DI0", "DI1", "count.1") == [False, True, 0x10002]
    await write_or_raise(module, {"DO0": "on"})
    await clear(module, module.profile.find("count.1"))
    assert module.mock_writes == ["05 00 10 ff 00", "05 00 25 ff 00"]
    assert set((await make_backup(module)).settings) == {f"count_run.{n}" for n in range(6)}


async def test_an_adams_readings_that_look_like_a_name_do_not_hide_its_code(mock):
    module = await mock(f3={0: [0] * 11 + [0x4142, 0x4344, *[0] * 20], 210: [0x6050]})
    assert module.model == "ADAM-6050"


async def test_adam_analog_inputs(mock):
    raw = [32768, 0, 65535, 32768, 0, 65535, 100, 100]
    codes = [0x0143, 0x0143, 0x0180, 0x0103, 0x0180, 0x0182, 0x0999, 0x0143]
    status = [0] * 10 + [0b10, 0] + [0] * 4
    holding = {0: raw, 100: status, 200: codes, 210: [0x6217], 220: [0x7F]}
    module = await mock(f3=holding, f1={120: [0, 0, 0, 0, 1, 0, 0, 0]})
    values = await read(module, *(f"AI{n}" for n in range(8)))
    assert values[:4] == pytest.approx([0, -10, 20, 0], abs=0.003) and values[4:] == [None] * 4


async def test_an_adam_6017_offers_only_the_codes_that_were_seen(pair):
    station, module = await pair("ADAM-6017")
    with pytest.raises(InputError, match="not one of"):
        await write(module, {"signal_range.0": "0-20mA"})
    await write_or_raise(module, {"signal_range.0": "4-20mA"})
    assert station.device.writes == [("holding", 200, [0x0180])]


async def test_adam_thermocouples_say_when_they_are_at_their_end(mock):
    holding = {0: [13107, 65535] + [0] * 6, 200: [0x440] + [0x420] * 7, 210: [0x6018]}
    samples = await channels.read(await mock(f3=holding), ["AI0", "AI1"])
    assert [(s.value, s.reason) for s in samples.values()] == [(0, ""), (1370, "Over range")]


async def test_an_adam_6024_has_codes_of_its_own_and_outputs_that_are_only_shown(mock):
    holding = {0: [65535] * 6, 10: [5, 5], 20: [0, 0, 0, 1, 2, 4], 200: [7, 8, 13, 7, 7, 7]}
    module = await mock(f3=holding | {208: [0, 1, 0x6024]})
    assert await read(module, *(f"AI{n}" for n in range(6)), "AO0") == [20, 10, 20, *[None] * 4]
    with pytest.raises(InputError, match="read-only"):
        await write(module, {"AO0": 5})


async def test_the_assumed_outputs_of_an_adam_6051_are_never_written(pair):
    with pytest.raises(InputError, match="read-only"):
        await write((await pair("ADAM-6051"))[1], {"DO0": "on"})


async def test_an_adam_6224_is_written_in_the_range_that_it_has_just_now(pair):
    station, module = await pair("ADAM-6224")
    await module.read()
    station.device.write("holding", 201, [0x0143])  # by another master
    await write_or_raise(module, {"AO0": 10, "AO1": -10})
    assert station.device.read("holding", 0, 2) == [4095, 0]
    with pytest.raises(InputError, match="range of AO0 first"):
        await write(module, {"ao_range.0": "4-20mA", "AO0": 5})


def moxa(name):
    return {5000: text(name, 10), 5024: [0x0090, 0xE801, 0x0203, 0x7F00, 1, 0x0301, 0]}


async def test_an_iologik_names_itself_and_counts_high_word_first(mock):
    inputs = moxa(b"ioLogik E1214-T") | {16: [1, 2, *[0] * 10]}
    module = await mock(f4=inputs, f1={0: [0] * 6, 256: [1] * 6, 4144: [1]})
    assert (module.model, module.identity.mac) == ("ioLogik-E1214", "00:90:E8:01:02:03")
    assert await read(module, "count.0", "watchdog_alarm") == [0x10002, True]
    await clear(module, module.profile.find("count.5"))
    await write_or_raise(module, {"watchdog_clear": 1})
    assert module.mock_writes == ["05 01 15 ff 00", "05 10 30 ff 00"]


@pytest.mark.parametrize(
    ("name", "raw", "status", "mode"), [(b"E1240", 0, 60, 24), (b"E1242", 512, 576, 544)]
)
async def test_iologik_analog_inputs(mock, name, raw, status, mode):
    inputs = moxa(name) | {raw: [65535] * 4, status: [0, 0, 1, 0]}
    module = await mock(f4=inputs, f3={mode: [0, 1, 1, 4]})
    assert await read(module, "AI0", "AI1", "AI2", "AI3") == [10, 20, None, None]


async def test_iologik_temperatures_are_signed_and_their_unit_is_the_users_to_tell(mock):
    module = await mock(f4=moxa(b"E1260") | {1536: [0xFF38]})
    [sample] = (await channels.read(module, ["AI0"])).values()
    assert (sample.value, sample.reason) == (-20, "The range °C is assumed.")
    module = await mock(f4=moxa(b"E1262") | {2048: [0x0001, 0x86A0]})
    channels.tell_range(module, "AI0", "mV")
    assert await read(module, "AI0") == [10]


def wago(terminals, sizes, item=352):
    """`sizes` are the bits of analog outputs, analog inputs, digital outputs and digital inputs."""
    constants = [0, 0xFFFF, 0x1234, 0xAAAA, 0x5555]
    listed = [item, *terminals, *[0] * (64 - len(terminals))]
    return {0x1022: sizes, 0x2000: constants, 0x2010: [5, 750, item], 0x2030: listed}


async def test_a_wagos_channels_follow_its_rail_and_outputs_are_at_512(mock):
    holding = wago([0x8401, 454, 0x8202, 461, 456, 554], [32, 96, 2, 4])
    holding |= {0: [0x4003, 0x7FF8, 0xFF38, 0, 0xC000, 0], 512: [0, 0]}
    module = await mock(f3=holding, f2={0: [0, 0, 0, 1]}, f1={0: [1, 1], 512: [0, 0]})
    assert module.model == "WAGO-750" and len(module.profile.channels) == 14
    values = await read(module, "DI4", "DO1", "AI1", "AI2", "AI3", "AI5")
    assert values == [True, False, 12, pytest.approx(19.996, abs=0.001), -20, -5]
    channels.tell_range(module, "AO2", "4-20mA")
    await write_or_raise(module, {"DO2": "on", "AO2": 20})
    assert module.mock_writes == ["05 02 01 ff 00", "06 02 01 7f ff"]
    objects = {pdu[-2:] for pdu in module.mock_reads if pdu[3:5] in ("10", "20")}
    assert objects == {"01", "41"}


@pytest.mark.parametrize(
    ("terminals", "sizes", "left"),
    [
        ([0x8201, 464, 454], [0, 16, 0, 2], ["DI1", "DI2"]),
        ([0x8201, 454], [16, 32, 0, 2], ["DI1", "DI2"]),
        ([0x8201, 454], [0, 32, 0, 4], ["AI1", "AI2"]),
    ],
)
async def test_terminals_that_do_not_add_up_are_left_out(mock, terminals, sizes, left):
    module = await mock(f3=wago(terminals, sizes))
    assert [*module.profile.channels] == left and "left out" in module.remark


@pytest.mark.parametrize("model", [None, "WAGO-750"])
async def test_a_pfc200_is_refused(mock, model):
    with pytest.raises(ModuleError, match="PFC controller"):
        await (await mock(model, f3=wago([0x8202], [0, 0, 2, 0], 8202))).read()


@pytest.mark.parametrize(
    ("item", "word", "reason"),
    [
        (454, 0x0003, "Open, or under range"),
        (454, 0x7FF9, "Above the range"),
        (455, 0x0007, "Open, or under range"),
        (455, 0x7FFF, "Above the range"),
        (469, 0x7FFF, "Open loop"),
        (461, 0x2134, "Open loop"),
    ],
)
async def test_a_wago_status_code_is_no_value(mock, item, word, reason):
    count = 4 if item == 455 else 2
    module = await mock(f3=wago([item], [0, 16 * count, 0, 0]) | {0: [word] + [0] * (count - 1)})
    coded, zero = (await channels.read(module, ["AI1", "AI2"])).values()
    assert (coded.value, coded.reason) == (None, reason)
    assert zero.value == (4 if item in (454, 455) else 0)


@pytest.mark.parametrize(
    ("item", "variant", "value", "word"),
    [(554, "4-20mA/000-200", 12, "20 00"), (556, "±10V/000-200", -10, "c0 00")],
)
async def test_a_wago_output_waits_for_its_variant(mock, item, variant, value, word):
    module = await mock(f3=wago([item], [32, 0, 0, 0]) | {512: [0, 0]})
    with pytest.raises(InputError, match="--range"):
        await write(module, {"AO1": value})
    assert not module.mock_writes
    channels.tell_range(module, "AO1", variant)
    await write_or_raise(module, {"AO1": value})
    assert module.mock_writes == [f"06 02 00 {word}"]


async def test_a_wago_input_with_variants_says_what_it_assumes(mock):
    module = await mock(f3=wago([454, 461], [0, 64, 0, 0]) | {0: [0x3000, 0x0F98, 1000, 0]})
    assert "4-20mA is assumed" in (await channels.read(module, ["AI1"]))["AI1"].reason
    for name, told in (("AI1", "4-20mA/000-200"), ("AI2", "4-20mA/000-002"), ("AI3", "Ω/000-007")):
        channels.tell_range(module, name, told)
    assert await read(module, "AI1", "AI2", "AI3") == [12, 20, None]


async def test_the_6017s_unipolar_codes(mock):
    holding = {0: [0xFFFF] * 8, 100: [0] * 16, 200: [0x0105, 0x0106, 0x0145] + [0x0143] * 5}
    module = await mock(f3=holding | {210: [0x6017]}, f1={120: [0] * 8})
    assert await read(module, "AI0", "AI1", "AI2") == [150, 500, 1]


async def test_the_aaax2240_has_its_range_at_0x4b2(pair):
    station, module = await pair("ME31-AAAX2240")
    station.device.memory.put("holding", 0x04B2, b"\0\1")
    station.device.set_signal(1, 0)
    [sample] = (await channels.read(module, ["AI1"])).values()
    assert (sample.value, sample.reason) == (None, "Open, or under range")


async def test_a_coupler_with_another_rail_is_another_module(pair):
    station, module = await pair("WAGO-750")
    await station.swap(type(station.device)(PROFILES["WAGO-750"], rail=[0x8202, 0x8202]))
    await until(lambda: not module.link.is_open)
    with pytest.raises(Replaced):
        await write(module, {"DO1": "on"})


async def test_an_expired_wago_watchdog_is_named(pair):
    station, module = await pair("WAGO-750")
    station.device.memory["watchdog_state"] = "expired"
    assert "watchdog may have expired" in (await channels.read(module, ["DI1"]))["DI1"].reason


async def test_identification_asks_once_for_each_family(mock):
    module = await mock()
    assert module.model is None
    assert module.mock_reads == [
        "03 00 0b 00 05",
        "14 07 06 00 00 00 00 00 35",
        "04 13 88 00 0a",
        "03 07 d0 00 0c",
        "03 20 11 00 01",
        "03 00 d2 00 01",
        "2b 0e 01 00",
    ]


async def test_a_read_builds_only_the_profiles_that_it_needs(serve):
    script = """
import sys
from loopcheck.cli.main import run
from loopcheck.profiles.catalogue import shipped_models
run(["read", sys.argv[1], "AI1"])
print(*[model.name for model in shipped_models() if model._profile])
"""
    station = await serve(device("TA7104C"))
    command = [sys.executable, "-c", script, str(station.target)]
    out = await asyncio.to_thread(subprocess.check_output, command, text=True)
    assert "12.000 mA" in out and out.splitlines()[-1] == "N7282P TA7104C"
