"""Hardware that would pass a wrong value, or take a harmful write, as the simulator plays it."""

import math
import shutil
from pathlib import Path

import pytest

from loopcheck.errors import InputError, ModuleError
from loopcheck.modules import channels, search
from loopcheck.modules.described import wago
from loopcheck.modules.described.wago_rail import Rail
from loopcheck.modules.described.wago_terminals import known_terminals, own_file, shipped_terminals
from loopcheck.modules.raw import write_raw
from loopcheck.modules.span import Span
from loopcheck.modules.writer import write, write_or_raise
from loopcheck.profiles.terminal import Terminal
from loopcheck.simulator.wago import Coupler
from loopcheck.site.record import SiteModule
from tests.support import PROFILES, Clock, device

OWN_TERMINALS = Path(__file__).parents[1] / "samples" / "wago-terminals-1.toml"


def coupler(rail, **options):
    return Coupler(PROFILES["WAGO-750"], rail=rail, **options)


@pytest.mark.parametrize(
    ("item", "level", "word"),
    [(454, 0, 0x0003), (455, 0, 0x0003), (454, 22, 0x7FF9), (469, math.inf, 0x7FFF)],
)
async def test_a_broken_or_overdriven_wago_input_has_no_value(pair, item, level, word):
    station, module = await pair(coupler([item]))
    station.device.set_signal(1, level)
    samples = await channels.read(module, ["AI1", "AI2", "ai_from_1.1"])
    assert (samples["AI1"].value, samples["ai_from_1.1"].value) == (None, word)
    assert samples["AI2"].value in (12, 21.5)


async def test_a_variant_puts_out_what_was_asked(pair):
    station, module = await pair(coupler([554]))
    station.device.jumpers["AO1"] = "4-20mA/000-200"
    channels.tell_range(module, "AO1", "4-20mA/000-200")
    await write_or_raise(module, {"AO1": 12})
    assert station.device.analog("AO1").signal == 12


def test_no_shipped_wago_output_has_a_range_that_goes_unasked():
    outputs = [item for item, kind in shipped_terminals().items() if kind.output_words]
    profile = coupler(outputs).profile
    assert all(channel.signal.is_told_by_user for channel in profile.channels_of(Terminal.AO))


async def test_each_channel_has_its_place_behind_a_terminal_with_diagnostic_bits(pair):
    _station, module = await pair(coupler([0x8403, 0x8202, 454, 0x8401]))
    places = module.profile.places
    assert [places[name] for name in ("DO1", "DO5", "AI2", "DI5")] == ["1.1", "2.1", "3.2", "4.1"]
    assert "DI1-4, DO1-4" in module.remark


async def test_terminals_before_and_after_the_unknown_ones_keep_their_channels(pair):
    station, module = await pair(coupler([454, 652, 461, 463, 455, 550], other_words=(16, 12)))
    names = ["AI1", "AI2", "AI21", "AI22", "AI23", "AI24", "AO13", "AO14"]
    assert list(module.profile.channels) == names
    assert module.profile.channels["AO13"].point.start == 524
    assert "750-652, 750-463" in module.remark and str(own_file()) in module.remark
    station.device.set_signal(21, 8)
    assert (await channels.read(module, ["AI21"]))["AI21"].value == 8
    record = SiteModule(model="WAGO-750", layout=module.identity.layout)
    assert list(wago.profile_for(record.model, record.layout).channels) == names


def test_every_place_that_is_given_is_the_true_one():
    """Whichever terminals are unknown, a known one is either left out or at its real address."""
    words, types = [454, 550, 455, 461, 557, 469], shipped_terminals()
    stated = {Terminal.DI: 0, Terminal.DO: 0, Terminal.AI: 160, Terminal.AO: 96}
    for hidden in range(64):
        known = {word: types[word] for at, word in enumerate(words) if not hidden >> at & 1}
        for terminal in (Terminal.AI, Terminal.AO):
            truth = Rail(words, stated, types).slots(terminal)
            assert set(Rail(words, stated, known).slots(terminal)) <= set(truth)


async def test_told_sizes_bring_the_other_channels(pair):
    own_file().parent.mkdir(parents=True)
    shutil.copy(OWN_TERMINALS, own_file())
    _station, module = await pair(coupler([652, *[463] * 4, *[559] * 4], other_words=(28, 28)))
    assert len(module.profile.channels) == 32 and not module.remark
    assert (await channels.read(module, ["AI13"]))["AI13"].value == 21.5


async def test_the_advice_on_an_unknown_terminal_works(pair):
    _station, module = await pair(coupler([652, 454], other_words=(6, 6)))
    own_file().parent.mkdir(parents=True)
    own_file().write_text(module.remark.split("\n", 1)[1].replace("?", "6"))
    known_terminals.cache_clear()
    await module.verify(again=True)
    assert not module.remark and list(module.profile.channels) == ["AI7", "AI8"]


@pytest.mark.parametrize(
    ("line", "remark"),
    [
        ("input_word = 4", "Did you mean input_words"),
        ("input_words = 4\nsignal.ranges.x = { low = 1 }", "low end"),
        ("input_words = 3", "do not add up"),
    ],
)
async def test_a_wrong_terminal_file_is_named_and_gives_no_channel(pair, line, remark):
    own_file().parent.mkdir(parents=True)
    own_file().write_text(f"format = 1\n[[terminals]]\nitems = [463]\n{line}\n")
    _station, module = await pair(coupler([463], other_words=(4, 0)))
    assert remark in module.remark and not module.profile.channels


def test_a_site_that_lists_only_the_digital_terminals_still_fits_its_rail():
    found = "0x8401 652 DI=4 AI=192 DO=0 AO=192"
    assert wago.may_be_same_rail("0x8401", found)
    assert not wago.may_be_same_rail("0x8202", found)
    assert not wago.may_be_same_rail("0x8401", "0x8401 454")


async def test_a_search_warns_of_the_watchdog_that_it_has_started(fleet, serve):
    clock = Clock()
    station = await serve(coupler([0x8202], clock=clock))
    memory = station.device.memory
    memory["watchdog_alternative"] = memory["do.1"] = True
    [remark] = await search.search(fleet, [station.host], station.port, lambda found: None)
    assert "zeroes the outputs" in remark
    clock.now += 60
    assert station.device.read("coil", 512, 1) == [0]


async def test_an_ethernet_board_keeps_its_baud_rate(pair):
    station, module = await pair("Waveshare-Relay-8CH", rtu=True)
    board = station.device
    board.gateway_baud = board.memory["baud_rate"]
    with pytest.raises(InputError, match="only over a serial port"):
        await write(module, {"baud_rate": "19200"})
    assert board.answers(1) and not board.writes
    with pytest.raises(ModuleError):
        await write_raw(module, Span("holding", 0x2000, 1), [2])
    assert not board.answers(1)


async def test_a_later_art_model_does_not_get_the_e3024s_network_settings(fleet, serve):
    later = device("DAM-E3024")
    later.memory.put("file0", 0x10, b"DAM-E3056N  ")
    module = fleet.add((await serve(later)).target, model="DAM-E3024")
    with pytest.raises(InputError, match="does not say that it is a DAM-E3024"):
        await write(module, {"gateway": "127.0.0.9"})
    assert not later.writes


def test_every_model_with_analog_inputs_says_what_a_broken_wire_reads():
    for profile in PROFILES.values():
        if profile.channels_of(Terminal.AI) or profile.describes_itself == "wago":
            assert profile.broken_wire.en and profile.broken_wire.zh, profile.model
