"""Who answers: recognition, units, description tables, and a different module at the address."""

import struct

import pytest

from loopcheck.errors import InputError, ModuleError
from loopcheck.link.errors import NoReply
from loopcheck.link.options import LinkOptions
from loopcheck.modules.endpoint import Replaced, State
from loopcheck.modules.writer import write, write_or_raise
from loopcheck.profiles.catalogue import build_profile
from loopcheck.simulator.models import make_device
from tests.support import PROFILES, device, until

QUICK = LinkOptions(timeout_s=0.2)


def named(name, model="NA8D4"):
    made = device(model)
    made.memory.put("holding", 11, name.ljust(10, b"\0"))
    return made


def nameless(model):
    made = device(model)
    made.memory.missing.update(("holding", at) for at in (*range(100), 0x7D0))
    return made


@pytest.mark.parametrize("rtu", [False, True], ids=["tcp", "rtu"])
@pytest.mark.parametrize("model", PROFILES)
async def test_every_model_is_identified_read_and_written(pair, model, rtu):
    station, module = await pair(model, rtu=rtu)
    assert (module.model, module.unit) == (model, 1)
    points = module.profile.points
    assert bool(module.identity.version) == ("firmware_version" in points)
    assert bool(module.identity.mark) == bool({"mac", "serial_number"} & points.keys())
    values = await module.read()
    assert None not in values.values() and station.device.writes == []
    own = module.profile.with_role("live", "setting", "calibration", "device")
    await write_or_raise(
        module,
        {
            p.name: values[p.name] or 0
            for p in own
            if p.group.writable and p.group.kind != "latch" and p.group.type != "text"
            if p.group.write_needs != "serial-link"
        },
    )
    assert await module.read() == values


@pytest.mark.parametrize(
    "name", [b"NA8D4     ", b"AND8\x004", b"LW NA8D4", b"LW-NA8D4", b"WLAND8 4"]
)
async def test_name_padded_swapped_or_prefixed(pair, name):
    _station, module = await pair(named(name))
    assert module.profile is PROFILES["NA8D4"]


@pytest.mark.parametrize("word", [0x10, 0x20])
async def test_dam_text_at_byte_or_word_0x20(pair, word):
    made = device("DAM-E3024")
    made.memory.put("file0", 0x10, bytes(80))
    made.memory.put("file0", word, b"DAM-E3024   V6.20 2006.09.01 ID:DAME123456")
    _station, module = await pair(made)
    assert (module.identity.version, module.identity.serial) == ("6.20", "DAME123456")


async def test_na8d4_without_common_registers_is_chosen_never_guessed(pair):
    _station, module = await pair(nameless("NA8D4"))
    assert module.model is None
    with pytest.raises(ModuleError, match="Choose its model"):
        await module.read()
    module.choose_model("NA8D4")
    values = await module.read()
    assert (values["current.1"], values["serial_number"]) == (12, None)
    module.link.close()
    await write_or_raise(module, {"gain.1": 1.25})


async def test_a_chosen_model_that_the_module_denies(fleet, serve):
    module = fleet.add((await serve("TA7104C")).target, model="N7282P")
    with pytest.raises(Replaced, match="its model is TA7104C, not N7282P"):
        await module.verify()


async def test_identifying_reads_no_counter_of_a_chosen_model(fleet, serve):
    groups = {
        "count": {"table": "holding", "address": 12, "type": "uint16", "clears_on_read": "flag"},
        "flag": {"table": "holding", "address": 0, "type": "bool"},
    }
    fleet.catalogue.add(profile := build_profile({"format": 1, "model": "X", "groups": groups}, ""))
    station = await serve(make_device(profile))
    await fleet.add(station.target, model="X").verify()
    assert (1, bytes.fromhex("03 000b 0005")) not in station.requests


@pytest.mark.parametrize(("unit", "tried"), [(0, [1, 0]), (255, [1, 0, 255])])
async def test_module_answers_only_unit_0_or_255(fleet, serve, unit, tried):
    station = await serve("NA8D4")
    station.device.unit = unit
    module = fleet.add(station.target, options=QUICK)
    await module.verify()
    assert module.unit == unit
    assert list(dict.fromkeys(asked for asked, _pdu in station.requests)) == tried


async def test_a_given_unit_is_sent_as_typed(fleet, serve):
    station = await serve("NA8D4")
    with pytest.raises(NoReply, match="Unit 0 did not answer"):
        await fleet.add(station.target, unit=0, options=QUICK).verify()
    assert {unit for unit, _pdu in station.requests} == {0}


def describing(total, entries, name=b"XY123"):
    made = named(name)
    table = [100, total, len(entries), *(number for entry in entries for number in entry)]
    made.memory.put("holding", 16, struct.pack(f">{len(table)}H", *table))
    return made


@pytest.mark.parametrize("floats", [16, 8], ids=["registers", "channels"])
@pytest.mark.parametrize("bit", [1, 2], ids=["0x01", "0x02"])
async def test_description_table_under_each_reading(pair, floats, bit):
    entries = [(4, 1, 9, 0), (4, 1, 17, 0), (floats, 0, 1, 1), (2 * floats, 0, 7, 1), (8, 0, 1, 0)]
    made = describing(64, [(count, coil, bit * kind, real) for count, coil, kind, real in entries])
    made.set_input(2, True)
    _station, module = await pair(made)
    values = await module.read()
    assert module.model == "XY123"
    assert [values[n] for n in ("di.2", "float_108.8", "register_156.8")] == [True, 12, 12000]
    module.gate.close()
    with pytest.raises(InputError, match="locked"):
        await write(module, {"float_124.1": 2})
    assert build_profile(module.description, "saved").points.keys() == values.keys()


async def test_description_table_that_does_not_add_up(pair):
    _station, module = await pair(describing(99, [(4, 1, 9, 0), (8, 0, 1, 1)]))
    assert module.model == "XY123" and not module.profile.points
    assert "states 99 registers, but its entries make 12 or 20" in module.remark


async def test_an_unknown_name_with_swapped_bytes_is_not_cut_short(pair):
    _station, module = await pair(named(b"YX21\x003"))
    assert module.model == "XY123"


@pytest.mark.parametrize(
    ("model", "newcomer"),
    [
        ("N7282P", lambda: device("N7282P", 2)),
        ("N7282P", lambda: device("TA7104C", 1)),
        ("N7282P", lambda: named(b"XY123", "N7282P")),
        ("ME31-XAAX0440", lambda: device("ME31-XAAX0440", 2)),
        ("ME31-XAAX0440", lambda: nameless("DAM-E3024")),
        ("ME31-XAAX0440", lambda: nameless("ME31-XAAX0440")),
    ],
)
async def test_different_module_at_the_address_gets_no_write(pair, model, newcomer):
    station, module = await pair(model)
    await station.swap(newcomer())
    await until(lambda: not module.link.is_open)
    with pytest.raises(Replaced, match="now answers here"):
        await write(module, {"do.1": True}, module.gate.open_for_own_writes())
    assert station.device.writes == []
    assert module.state is State.REPLACED and not module.gate.is_open


async def test_different_module_is_written_once_accepted(fleet, pair):
    station, module = await pair("N7282P")
    fleet.connect(module)
    await station.swap(device("N7282P", 2))
    await until(lambda: module.state is State.REPLACED)
    module.accept_newcomer()
    await until(lambda: module.state is State.LIVE)
    await write_or_raise(module, {"do.1": True}, module.gate.open_for_own_writes())
    assert module.identity.serial == "2" and station.device.writes == [("coil", 116, [1])]
