"""Modules that ignore what they lack, hang up on it, take only short reads, or answer late."""

import pytest

from loopcheck.link.errors import LinkError
from loopcheck.link.kinds import LinkKind
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import Target
from loopcheck.modules.dial_in import Listener
from loopcheck.modules.endpoint import Replaced, State
from loopcheck.modules.outcomes import Status
from loopcheck.modules.search import search
from loopcheck.modules.writer import write, write_or_raise
from loopcheck.simulator.faults import Fault, Manner, OddException
from tests.support import device, free_port, own_model, until

QUICK = LinkOptions(timeout_s=0.15)
LEVEL = {"table": "input", "address": 0, "type": "uint16", "default": 5}
rude = pytest.mark.parametrize("manner", [Manner.IGNORES, Manner.HANGS_UP])


def asked(station):
    return {pdu.hex(" ") for _unit, pdu in station.requests}


@pytest.mark.parametrize("manner", Manner)
async def test_a_named_model_is_asked_only_for_its_own_registers(fleet, serve, manner):
    station = await serve(own_model(fleet, {"level": LEVEL}))
    station.conditions.on_unknown = manner
    assert await fleet.add(station.target, model="X").read() == {"level": 5}
    assert asked(station) == {"04 00 00 00 01"} and station.connections == 1


@rude
@pytest.mark.parametrize("rtu", [False, True], ids=["tcp", "rtu"])
@pytest.mark.parametrize("model", ["DAM-E3024", "ME31-XAAX0440"])
async def test_identification_survives_questions_for_other_models(fleet, serve, manner, model, rtu):
    station = await serve(model, rtu=rtu)
    station.conditions.on_unknown = manner
    module = fleet.add(station.target, options=QUICK)
    await module.verify()
    assert module.model == model and module.identity.mark


@rude
async def test_a_model_that_lacks_its_name_and_serial_number_works_when_named(fleet, serve, manner):
    station = await serve("NA8D4")
    station.device.memory.missing.update(("holding", at) for at in range(100))
    station.conditions.on_unknown = manner
    module = fleet.add(station.target, model="NA8D4", options=QUICK)
    assert await module.read(["current.1"]) == {"current.1": 12}


@rude
async def test_a_missing_serial_number_does_not_stop_identification(fleet, serve, manner):
    station = await serve("N7282P")
    station.device.memory.missing.add(("holding", 2))
    station.conditions.on_unknown = manner
    module = fleet.add(station.target, options=QUICK)
    await module.verify()
    assert (module.model, module.identity.version, module.identity.serial) == (
        "N7282P",
        "1.2",
        None,
    )


async def test_a_caller_that_hangs_up_on_a_question_is_spared_it(fleet, serve):
    target = Target(LinkKind.LISTEN, "127.0.0.1", free_port())
    listener = Listener(fleet, target, fleet.connect)
    await listener.start()
    station = await serve("DAM-E3024", dial=(target.host, target.port))
    station.conditions.on_unknown = Manner.HANGS_UP
    await until(lambda: [module.state for module in fleet.modules] == [State.LIVE])
    listener.stop()


async def test_a_named_model_whose_registers_are_refused_is_told_what_it_is(fleet, serve):
    with pytest.raises(Replaced, match="its model is DAM-E3024"):
        await fleet.add((await serve("DAM-E3024")).target, model="ME31-XAAX0440").verify()


@rude
async def test_a_group_that_this_firmware_lacks_is_found_and_remembered(pair, manner):
    station, module = await pair("NA8D4", timeout_s=0.15)
    station.device.memory.missing.update(("holding", at) for at in range(156, 164))
    station.conditions.on_unknown = manner
    values = await module.read(["di", "current", "current_ua"])
    assert {name.partition(".")[0] for name in values if values[name] is None} == {"current_ua"}
    failures = module.link.traffic.timeouts, station.connections
    assert await module.read(["di", "current", "current_ua"]) == values
    assert (module.link.traffic.timeouts, station.connections) == failures


async def test_an_outage_at_the_first_read_makes_no_register_missing(pair):
    station, module = await pair("NA8D4", timeout_s=0.1)
    station.unplugged = True
    for _time in range(3):
        with pytest.raises(LinkError):
            await module.read(["current.1"])
    station.unplugged = False
    assert await module.read(["current.1"]) == {"current.1": 12}


@pytest.mark.parametrize("manner", Manner)
@pytest.mark.parametrize("model", ["N7282P", "TA7104C", "ME31-XAAX0440"])
async def test_reads_over_some_length_are_split_and_remembered(pair, manner, model):
    station, module = await pair(model, timeout_s=0.15)
    whole = await module.read()
    module.expect(module.identity)
    station.conditions.largest_read, station.conditions.on_unknown = 16, manner
    assert await module.read() == whole
    station.requests.clear()
    assert await module.read() == whole
    assert max(pdu[4] for _unit, pdu in station.requests) <= 16


async def test_a_profile_can_state_the_largest_read(fleet, serve):
    text = {"table": "holding", "address": 0, "type": "text", "length": 6, "default": "abcdefghijk"}
    groups = {"level": LEVEL | {"count": 10}, "text": text}
    station = await serve(own_model(fleet, groups, largest_read=4))
    values = await fleet.add(station.target, model="X").read()
    assert (values["level.10"], values["text"]) == (5, "abcdefghijk")
    assert max(pdu[4] for _unit, pdu in station.requests) == 4


async def test_a_value_that_shows_late_is_read_again_and_never_written_again(pair):
    station, module = await pair("N7282P")
    station.conditions.write_delay_s = 0.15
    [outcome] = await write(module, {"do.1": True})
    assert outcome.status is Status.HELD and station.device.writes == [("coil", 116, [1])]


async def test_waiting_for_a_late_value_does_not_make_an_ignored_write_a_pulse(pair):
    station, module = await pair("N7282P")
    station.device.write("holding", 120, [900])
    station.conditions.inject(Fault.IGNORED_WRITE)
    [outcome] = await write(module, {"do.1": True})
    assert outcome.status is Status.DIFFERS


async def test_coils_that_can_be_read_only_all_at_once(pair):
    station, module = await pair("DAM-E3024")
    station.conditions.coils_at_once = 6
    await write_or_raise(module, {"do.3": True})
    assert await module.read(["do.3"]) == {"do.3": True}
    assert asked(station) == {"01 00 00 00 06", "05 00 02 ff 00"}


COUNTERS = {
    "flag": {"table": "holding", "address": 40, "type": "bool", "default": True},
    "count": {"table": "holding", "address": 12, "type": "uint16", "clears_on_read": "flag"},
    "model_name": {"table": "input", "address": 0, "type": "text", "length": 2, "role": "identity"},
}


@pytest.mark.parametrize("named", [{}, {"recognise": {"values": ["X-1"]}}], ids=["mute", "named"])
async def test_a_search_reads_no_known_models_counters(fleet, serve, named):
    station, found = await serve(own_model(fleet, COUNTERS, **named)), []
    await search(fleet, ["127.0.0.1"], station.port, found.append)
    assert found[0].identity.model == ("X" if named else None)
    assert "03 00 0b 00 05" not in asked(station)
    await search(fleet, ["127.0.0.1"], (await serve("NA8D4")).port, found.append)
    assert found[1].identity.model == "NA8D4"


def coded(fleet, model="CODED"):
    """A model that is known by the number 5 in input register 0."""
    groups = {"code": LEVEL | {"role": "identity"}}
    return own_model(fleet, groups, model=model, recognise={"point": "code", "values": [5]})


async def test_a_reading_that_equals_a_models_code_overrules_neither_user_nor_name(fleet, serve):
    coded(fleet)
    station = await serve(own_model(fleet, {"level": LEVEL}))
    assert await fleet.add(station.target, model="X").read() == {"level": 5}
    named = device("ME31-XAAX0440")
    named.set_signal(1, 5 * 25 / 4095)
    assert named.read("input", 0, 1) == [5]
    module = fleet.add((await serve(named)).target)
    await module.verify()
    assert module.model == "ME31-XAAX0440"


@pytest.mark.parametrize("rival", ["coded", "mute"])
async def test_a_code_that_fits_two_models_is_ambiguous(fleet, serve, rival):
    groups = {"code": LEVEL | {"address": 700}}
    recognise = {"point": "code", "values": [5]}
    module = fleet.add((await serve(own_model(fleet, groups, recognise=recognise))).target)
    await module.verify()
    assert module.model == "X"
    own_model(fleet, groups, model="Y", **({"recognise": recognise} if rival == "coded" else {}))
    module.accept_newcomer()
    await module.verify()
    assert module.model is None and "ambiguous: it could be any of X, Y" in module.remark


async def test_one_lost_reply_does_not_split_coils_that_are_read_all_at_once(pair):
    station, module = await pair("DAM-E3024", timeout_s=0.15)
    station.conditions.coils_at_once = 6
    station.conditions.inject(Fault.LOST_REPLY)
    assert await module.read(["do.3"]) == {"do.3": False}


@pytest.mark.parametrize("goes_mute", [False, True], ids=["closes", "mute"])
async def test_a_module_with_one_reply_for_each_connection_is_polled(fleet, serve, goes_mute):
    station = await serve("N7282P")
    station.conditions.replies_per_connection, station.conditions.goes_mute = 1, goes_mute
    module = fleet.add(station.target)
    fleet.connect(module)
    await until(lambda: module.state is State.LIVE)
    interruptions, requests = module.interruptions, module.link.traffic.requests
    await until(lambda: module.link.traffic.requests > requests + 50)
    assert module.identity.serial == "1" and module.interruptions == interruptions
    assert not module.reader.limits.missing and len(station.wires) <= 1
    station.stop()
    await until(lambda: module.state is State.LOST)
    await station.start()
    await until(lambda: module.state is State.LIVE)


async def test_new_connections_do_not_take_a_write_to_another_module(fleet, serve):
    station = await serve("N7282P")
    station.conditions.replies_per_connection = 1
    module = fleet.add(station.target)
    await module.read(["do"])
    await station.swap(device("N7282P", 2))
    [outcome] = await write(module, {"do.1": True}, module.gate.open_for_own_writes())
    assert outcome.status is Status.FAILED and "N7282P (2) now answers" in outcome.remark
    assert station.device.writes == []


async def test_a_restart_is_not_taken_for_a_short_connection(pair):
    station, module = await pair("N7282P")
    for _time in range(3):
        await station.power_cycle()
        await module.read(["di"])
    assert module.link.warnings == [] and station.connections == 4


async def test_a_malformed_exception_is_not_remembered(pair):
    station, module = await pair("NA8D4")
    await module.read(["current.1"])
    station.conditions.odd_exception = OddException.TRANSACTION_0
    station.conditions.inject(Fault.NO_REGISTER)
    assert await module.read(["current.1"]) == {"current.1": None}
    assert await module.read(["current.1"]) == {"current.1": 12}
