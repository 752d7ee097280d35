"""Devices and gateways that break the standard. The model is one that does not name itself."""

import json
import tomllib

import pytest

from loopcheck.profiles.catalogue import build_profile
from loopcheck.simulator.faults import PORT_IN_USE, Fault, Manner, OddException
from loopcheck.simulator.models import make_device

PROFILE = """
format = 2
model = "ODD"
[groups]
level = { table = "input", address = 0, count = 2, type = "uint16", default = 5 }
flow = { table = "input", address = 10, type = "uint16", default = 255 }
speed = { table = "holding", address = 20, type = "uint16", default = 7, access = "rw" }
pump = { table = "coil", address = 0, type = "bool", access = "rw" }
far = { table = "holding", address = 900, type = "uint16", default = 9 }
"""
VALUES = {"level.1": 5, "level.2": 5, "flow": 255, "speed": 7, "pump": False, "far": 9}
both = pytest.mark.parametrize("rtu", [False, True], ids=["tcp", "rtu"])


@pytest.fixture
def rtu():
    return False


@pytest.fixture
async def odd(serve, home, rtu):
    (home / "profiles").mkdir(parents=True)
    (home / "profiles" / "odd.toml").write_text(PROFILE)
    made = make_device(build_profile(tomllib.loads(PROFILE), ""))
    made.writes = []
    return await serve(made, rtu=rtu)


@pytest.fixture
def run(cli, odd):
    return lambda command, *more: cli(command, odd.target, *more, "--model", "ODD", "--json")


def asks_for_far(pdu):
    return pdu[:3] == bytes.fromhex("03 0384")


@both
@pytest.mark.parametrize("goes_mute", [False, True], ids=["closes", "mute"])
@pytest.mark.parametrize("replies", [1, 2, 3, 4, 5, 7])
async def test_a_connection_that_lasts_a_few_replies(run, odd, goes_mute, replies):
    odd.conditions.replies_per_connection, odd.conditions.goes_mute = replies, goes_mute
    result = await run("read")
    assert result.json["values"] == VALUES
    assert "each request gets a new connection" in result.err and odd.connections < 20


@both
@pytest.mark.parametrize("goes_mute", [False, True], ids=["closes", "mute"])
async def test_a_write_goes_once_on_a_fresh_connection(run, odd, goes_mute):
    odd.conditions.replies_per_connection, odd.conditions.goes_mute = 1, goes_mute
    assert (await run("write", "speed=3")).json["values"] == {"speed": 3}
    assert [pdu.hex(" ") for _unit, pdu in odd.requests if pdu[0] > 4] == ["06 00 14 00 03"]


@pytest.mark.parametrize("manner", [Manner.IGNORES, Manner.HANGS_UP])
async def test_a_lacking_register_is_not_taken_for_a_short_connection(run, odd, manner):
    odd.device.memory.missing.add(("holding", 900))
    odd.conditions.on_unknown = manner
    result = await run("read")
    assert result.json["values"] == VALUES | {"far": None}
    assert "new connection" not in result.err


@pytest.mark.parametrize(
    ("rtu", "form"),
    [
        *((False, form) for form in OddException),
        (True, OddException.NO_CODE),
        (True, OddException.NO_TOP_BIT),
    ],
)
async def test_a_malformed_exception_costs_only_its_own_points(run, odd, form):
    odd.device.memory.missing |= {("holding", 900), ("input", 1)}
    odd.conditions.odd_exception = form
    result = await run("read")
    assert result.json["values"] == VALUES | {"far": None, "level.2": None}
    said = "an exception with no code" if form is OddException.NO_CODE else "exception 2"
    assert f"far: The module answered {said}" in result.err


@pytest.mark.parametrize("rtu", [True])
async def test_a_swapped_crc_is_named(run, odd):
    odd.conditions.swaps_crc = True
    result = await run("read")
    assert result.code == 1 and "CRC swapped" in result.err and "baud rate" not in result.err


@pytest.mark.parametrize("rtu", [True])
@pytest.mark.parametrize("command", [["read", "flow"], ["write", "pump=on"]], ids=str)
async def test_telnet_mode_is_named(run, odd, command):
    odd.conditions.telnet = True
    result = await run(*command)
    assert result.code == 1 and "speaks Telnet" in result.err and "baud rate" not in result.err


@both
async def test_a_port_that_another_client_holds_is_named(run, odd, fleet):
    odd.conditions.one_connection, odd.conditions.refusal = True, PORT_IN_USE
    await fleet.add(odd.target).verify()
    result = await run("read")
    assert result.code == 1 and "Another client holds this port" in result.err


@both
async def test_a_slow_block_names_the_timeout(run, odd):
    odd.conditions.late_s = 1.3
    odd.conditions.chooser = lambda pdu: Fault.LATE if asks_for_far(pdu) else None
    result = await run("read")
    assert result.json["values"] == VALUES | {"far": None}
    assert "far: Unit 1 answers only after 1.3 s" in result.err and "--timeout" in result.err
    assert (await run("read", "--timeout", 2)).json["values"] == VALUES


@both
@pytest.mark.parametrize("unit", [[], ["--unit", 1]], ids=["any unit", "unit 1"])
async def test_a_slow_module_names_the_timeout(run, odd, unit):
    odd.conditions.late_s, odd.conditions.chooser = 1.3, lambda pdu: Fault.LATE
    result = await run("read", *unit)
    assert result.code == 1 and "--timeout" in result.err


@pytest.mark.parametrize(
    ("rtu", "fault", "flags"),
    [
        (False, Fault.WRONG_UNIT, "--unit or --relax-ids"),
        (True, Fault.WRONG_UNIT, "--unit or --relax-ids"),
        (False, Fault.WRONG_TRANSACTION, "with --relax-ids"),
    ],
)
async def test_a_wrong_id_names_the_flag_that_helps(run, odd, fault, flags):
    odd.conditions.chooser = lambda pdu: fault
    result = await run("read")
    assert result.code == 1 and flags in result.err
    assert (await run("read", "--relax-ids")).json["values"] == VALUES


@pytest.mark.parametrize(
    ("manner", "code"), [(Manner.REFUSES, 0), (Manner.IGNORES, 1), (Manner.HANGS_UP, 1)]
)
async def test_a_read_with_no_value_fails_if_the_link_did(run, odd, manner, code):
    odd.device.memory.missing.add(("holding", 900))
    odd.conditions.on_unknown = manner
    result = await run("read", "far")
    assert (result.code, json.loads(result.out)["values"]) == (code, {"far": None})


@both
async def test_a_lost_first_request_does_not_send_the_write_to_unit_0(run, odd):
    odd.conditions.answers_any_unit, odd.conditions.deaf_at_first_s = True, 0.5
    result = await run("write", "speed=3")
    assert result.code == 0 and "Unit 0" not in result.err
    assert [unit for unit, pdu in odd.requests if pdu[0] == 6] == [1]


async def test_a_write_to_an_adopted_unit_0_comes_with_a_warning(run, odd):
    odd.device.unit = 0
    result = await run("write", "speed=3")
    assert result.code == 0 and result.err.count("Unit 0 is used") == 1
    assert "Unit 0" not in (await run("write", "speed=4", "--unit", 0)).err
    assert "Unit 0" not in (await run("read")).err
