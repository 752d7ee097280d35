"""A password goes to the module, and nowhere else."""

import pytest

from loopcheck.errors import InputError
from loopcheck.link import requests
from loopcheck.link.errors import BadReply
from loopcheck.modules.diagnostics import save_diagnostics
from loopcheck.modules.raw import Span, read_raw, write_raw
from loopcheck.modules.settings import read_settings
from loopcheck.modules.writer import write
from loopcheck.simulator.faults import Fault


@pytest.mark.parametrize(
    "fault", [None, Fault.LATE_JOINED, Fault.DUPLICATE, Fault.WRONG_UNIT, Fault.LONG_HEADER]
)
async def test_no_trace_in_traffic_events_or_diagnostics(fleet, pair, home, fault):
    station, module = await pair("EXAMPLE-IO", timeout_s=0.2)
    station.device.memory["password"] = "sesame-1"
    station.conditions.chooser = lambda pdu: fault if pdu[1:3] == (1029).to_bytes(2) else None
    outcomes = await write(module, {"password": "sesame-2"})
    assert outcomes[0].ok == (fault in (None, Fault.DUPLICATE))
    shown = [await module.read(), await read_settings(module), module.values, *map(str, outcomes)]
    await save_diagnostics(module, home / "d.json")
    files = [path.read_text("utf-8") for path in home.rglob("*.json*")]
    frames = b"".join(entry.data for entry in module.link.traffic.entries)
    everything = repr([shown, files, frames, fleet.events.recent])
    assert len(files) == 2
    assert not any(form in everything for form in ("sesame", "73 65 73 61", "7365 7361"))


async def test_a_reply_repeated_later_is_hidden_too(pair):
    station, module = await pair("EXAMPLE-IO")
    await write(module, {"password": "sesame"})
    module.link.close()
    station.conditions.greeting = b"sesame"  # as a gateway hands over what it still holds
    await module.read(["di"])
    assert b"".join(e.data for e in module.link.traffic.entries if e.kind == "skipped") == b""


async def test_it_cannot_be_reached_by_name_or_by_address(pair):
    _station, module = await pair("EXAMPLE-IO")
    assert await read_raw(module, Span("holding", 1036, 2)) == [None, 1]
    with pytest.raises(InputError):
        await module.read(["password"])
    with pytest.raises(InputError):
        await write_raw(module, Span("holding", 1036, 1), [0])


def test_a_wrong_echo_does_not_spell_it_out():
    request = requests.write_file(1, 0, b"sesame", secret=True)
    with pytest.raises(BadReply) as error:
        request.data_of(request.pdu[:-1] + b"?")
    assert "73 65" not in str(error.value)
