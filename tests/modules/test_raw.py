"""Raw registers, diagnostics, and frames in words."""

import json

import pytest

from loopcheck.errors import InputError, ModuleError
from loopcheck.link import requests
from loopcheck.link.errors import Refused
from loopcheck.modules.diagnostics import save_diagnostics
from loopcheck.modules.raw import (
    Span,
    entry_in_words,
    parse_reference,
    read_raw,
    request_in_words,
    write_raw,
)
from loopcheck.simulator.faults import Fault
from tests.support import PROFILES, device


def test_references():
    assert parse_reference("40109") == ("holding", 108)
    assert parse_reference("365536") == ("input", 65535)
    for text in ("40000", "20001", "465537", "4001", "4000²x"):
        with pytest.raises(InputError):
            parse_reference(text)


@pytest.mark.parametrize(
    "span", [("holding", 65535, 2), ("coil", 0, 0), ("input", 0, 126), ("file", 0, 1, 65536)]
)
def test_impossible_spans(span):
    with pytest.raises(InputError):
        Span(*span)


@pytest.mark.parametrize(
    ("span", "numbers"),
    [
        (Span("coil", 1, 3), [1, 0, 1]),
        (Span("holding", 0, 2), [7, 65535]),
        (Span("file", 500, 2, 7), [1, 2]),
    ],
)
async def test_any_table_is_written_read_back_and_logged(fleet, pair, span, numbers):
    station, module = await pair("DAM-E3024")
    await write_raw(module, span, numbers)
    assert await read_raw(module, span) == numbers and len(station.device.writes) == 1
    assert fleet.events.recent[-1].new == " ".join(map(str, numbers))


@pytest.mark.parametrize(
    ("span", "numbers", "enabled"),
    [
        (Span("holding", 0, 1), [1], False),
        (Span("input", 0, 1), [1], True),
        (Span("holding", 0, 1), [1, 2], True),
        (Span("holding", 0, 1), [65536], True),
        (Span("holding", 0, 1), [-1], True),
        (Span("coil", 0, 1), [2], True),
        (Span("holding", 0, 124), [0] * 124, True),
    ],
)
async def test_raw_writes_that_are_refused(pair, span, numbers, enabled):
    station, module = await pair("DAM-E3024")
    if not enabled:
        module.gate.close()
    with pytest.raises(InputError):
        await write_raw(module, span, numbers)
    assert station.requests == []


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (Fault.HANG_UP, "Outcome unknown"),
        (Fault.NO_TARGET, "Outcome unknown"),
        (Fault.IGNORED_WRITE, "1 was written, but the module reads 0"),
    ],
)
async def test_a_raw_write_is_sent_once(pair, fault, message):
    station, module = await pair("DAM-E3024")
    station.conditions.inject(fault, on_write=True)
    with pytest.raises(ModuleError, match=message):
        await write_raw(module, Span("coil", 0, 1), [1])
    assert sum(pdu[0] == 5 for _unit, pdu in station.requests) == 1


async def test_a_raw_write_is_logged_even_if_another_module_answers_next(fleet, pair):
    station, module = await pair("DAM-E3024")

    def swap_at_the_write(pdu):
        if pdu[0] == 5:
            station.devices[0] = device("DAM-E3024", 2)
            return Fault.HANG_UP
        return None

    station.conditions.chooser = swap_at_the_write
    with pytest.raises(ModuleError, match="Outcome unknown"):
        await write_raw(module, Span("coil", 0, 1), [1])
    assert fleet.events.recent[-1].kind == "write"


async def test_raw_reads_and_diagnostics_spare_clear_on_read_counters(pair, tmp_path):
    station, module = await pair("N7282P")
    station.device.write("holding", 154, [5, 6, 7])
    station.device.write("holding", 171, [1])
    assert await read_raw(module, Span("holding", 154, 3)) == [5, None, 7]
    await save_diagnostics(module, tmp_path / "d.json")
    assert station.device.memory["count.2"] == 6


@pytest.mark.parametrize("model", PROFILES)
async def test_diagnostics_come_from_reads_alone(fleet, serve, tmp_path, model):
    station = await serve(model)
    named = None if PROFILES[model].recognise else model
    await save_diagnostics(fleet.add(station.target, model=named), tmp_path / "d.json")
    report = json.loads((tmp_path / "d.json").read_text("utf-8"))
    assert report["identity"]["model"] == model and "error" not in report
    assert report["registers"] and all("words" in span for span in report["registers"])
    assert {pdu[0] for _unit, pdu in station.requests} <= {1, 2, 3, 4, 20}


async def test_diagnostics_of_a_lost_module_keep_its_traffic(pair, tmp_path):
    station, module = await pair("NA8D4")
    station.stop()
    await save_diagnostics(module, tmp_path / "d.json")
    report = json.loads((tmp_path / "d.json").read_text("utf-8"))
    assert report["error"] and "read model_name" in [entry["text"] for entry in report["traffic"]]


async def test_frames_in_words(pair):
    _station, module = await pair("NA8D4")
    profile = module.profile
    assert request_in_words(profile, requests.read("holding", 108, 16)) == "read current.1-8"
    assert request_in_words(profile, requests.write_coils(7, [True] * 2)) == "write coil 7-8"
    with pytest.raises(Refused):
        await read_raw(module, Span("holding", 999, 1))
    last = module.link.traffic.entries[-1]
    assert entry_in_words(last, "", rtu=False) == "exception 2: no such register"
