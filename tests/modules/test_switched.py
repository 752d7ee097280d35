"""Which outputs are ours, and which writes the gate lets through. No socket is needed for that."""

from types import SimpleNamespace

import pytest

from loopcheck import clock
from loopcheck.errors import ModuleError
from loopcheck.modules.gate import Locked, OutputGate
from loopcheck.modules.samples import Quality, Sample
from loopcheck.modules.switched import SwitchedOutputs


class Outputs(SwitchedOutputs):
    """One output, `ao`, on a clock that goes on only between reads."""

    time = 100.0

    def read(self, value, after_s=0.1, quality=Quality.GOOD, moves_by_itself=False):
        self.time += after_s
        samples = {"ao": Sample(value, quality, self.time)}
        self.note_samples(samples.__getitem__, {"ao": moves_by_itself}.__getitem__)

    def write(self, before, wanted):
        return self.note_write("ao", before, wanted)

    def switch(self, before, wanted):
        self.write(before, wanted)
        self.read(wanted)


@pytest.fixture
def outputs(monkeypatch):
    made = Outputs()
    monkeypatch.setattr(clock, "source", lambda: made.time)
    return made


def test_an_output_is_ours_from_the_write_until_it_is_seen_to_be_back(outputs):
    outputs.write(4, 12)
    assert outputs == {"ao": 4} and outputs.written == {"ao": [12]}
    assert outputs.may_be_behind("ao") and not outputs.has_shown("ao")
    outputs.read(12)
    assert outputs.has_shown("ao") and not outputs.may_be_behind("ao")
    outputs.switch(12, 20)
    outputs.read(20)
    assert [outputs.is_foreign("ao", value) for value in (4, 12, 20, 7)] == [False] * 3 + [True]
    outputs.write(20, 4)
    outputs.read(20)
    outputs.read(20, after_s=60)
    assert outputs == {"ao": 4}
    outputs.read(4)
    assert not outputs and not outputs.taken_over


def test_a_cache_does_not_lose_the_way_back(outputs):
    outputs.write(4, 12)
    outputs.read(4, after_s=5.9)
    assert outputs.present_value("ao", 4) == 12
    outputs.read(4, after_s=0.2)
    assert outputs.present_value("ao", 4) == 4 and outputs == {"ao": 4}


def test_a_cache_that_never_showed_the_write_does_not_show_that_it_is_back(outputs):
    outputs.write(4, 12)
    outputs.write(12, 4)
    for value in (4, 12, 4):
        outputs.read(value, after_s=1.9)
        assert outputs == {"ao": 4}
    outputs.read(4, after_s=0.5)
    assert not outputs and not outputs.taken_over


@pytest.mark.parametrize("value", [4, 7])
def test_an_output_that_another_master_changes_is_theirs(outputs, value):
    told = []
    outputs.on_taken_over = told.append
    outputs.switch(4, 12)
    outputs.read(value)
    assert not outputs and outputs.taken_over == {"ao"} and told == ["ao"]
    outputs.write(value, 20)
    assert outputs == {"ao": value} and not outputs.taken_over


def test_a_pulse_that_ends_by_itself_is_nobody_else_s(outputs):
    outputs.write(False, True)
    outputs.note_moved_on("ao")
    outputs.read(False, moves_by_itself=True)
    assert not outputs and not outputs.taken_over


@pytest.mark.parametrize("read", [{"quality": Quality.OLD}, {"after_s": 0}, {"after_s": -1}])
def test_an_old_read_tells_nothing(outputs, read):
    outputs.switch(4, 12)
    outputs.write(12, 4)
    outputs.read(4, **read)
    assert outputs == {"ao": 4}


def test_each_output_is_looked_at_whatever_the_others_show(outputs):
    samples = {
        "unread": Sample(None, Quality.INVALID),
        "old": Sample(4, Quality.GOOD, 99),
        "shown": Sample(12, Quality.GOOD, 110),
        "back": Sample(4, Quality.GOOD, 110),
        "ao": Sample(12, Quality.GOOD, 110),
    }
    for name in samples:
        outputs.note_write(name, 4, 12)
    outputs.note_write("back", 12, 4)
    outputs.note_samples(samples.__getitem__, lambda name: False)
    assert outputs.has_shown("ao") and set(outputs) == {"unread", "old", "shown", "ao"}


def test_a_value_that_the_module_has_limited_is_still_ours(outputs):
    outputs.write(4, 22)
    outputs.read(20)
    assert not outputs.has_shown("ao")
    outputs.read(20, after_s=6)
    assert outputs.has_shown("ao") and not outputs.is_foreign("ao", 20)
    outputs.read(20)
    assert outputs == {"ao": 4}


def test_a_refused_write_changes_nothing(outputs):
    outputs.write(4, 12)()
    assert not outputs
    outputs.switch(4, 12)
    outputs.write(12, 20)()
    assert outputs == {"ao": 4} and outputs.written == {"ao": [12]}


def test_a_drive_goes_back_to_what_it_found_and_an_earlier_write_is_still_ours(outputs):
    outputs.switch(4, 8)
    outputs.plan_drive("ao", 8, 12)
    assert outputs.is_driven("ao") and not outputs.was_written("ao")
    assert (dict(outputs), outputs.written, outputs.earlier) == ({"ao": 8}, {"ao": [12]}, {"ao": 4})
    outputs.read(8)
    outputs.switch(8, 12)
    outputs.plan_drive("ao", 12, 20)
    assert outputs == {"ao": 8} and outputs.written == {"ao": [12, 20]}
    outputs.end_drive("ao")
    assert not outputs.is_driven("ao") and outputs.written == {"ao": [12]}
    outputs.switch(12, 8)
    assert outputs.has_shown("ao")
    outputs.read(8)
    assert (dict(outputs), outputs.written, outputs.earlier) == ({"ao": 4}, {"ao": [8]}, {})


def test_a_drive_that_never_wrote_leaves_nothing(outputs):
    outputs.plan_drive("ao", 4, 12)
    outputs.end_drive("ao")
    assert not outputs


def test_a_write_to_a_bare_address_counts_until_no_cache_can_hide_it(outputs):
    outputs.note_bare_write("ao", 4)
    outputs.read(4, after_s=5)
    assert outputs == {"ao": 4} and not outputs.written
    outputs.read(4, after_s=2)
    assert not outputs and not outputs.taken_over
    outputs.switch(4, 12)
    outputs.note_bare_write("ao", 12)
    outputs.read(7)
    assert outputs == {"ao": 4}


@pytest.mark.parametrize(("value", "left", "taken"), [(12, 4, 0), (4, 2, 0), (7, None, 1)])
def test_what_an_earlier_run_left_is_taken_up(outputs, value, left, taken):
    outputs.restore({"ao": 4}, {"ao": [12]}, {"ao": 2})
    outputs.read(value, after_s=60)
    assert outputs == {"ao": 4}
    outputs.read(value, after_s=7)
    assert (outputs.get("ao"), len(outputs.taken_over)) == (left, taken)


def test_an_earlier_run_may_not_have_known_what_it_wrote(outputs):
    outputs.restore({"ao": 4}, {}, {})
    outputs.read(7)
    assert outputs == {"ao": 4} and outputs.has_shown("ao")


def test_a_cache_may_still_hide_the_writes_of_an_earlier_run(outputs):
    outputs.restore({"ao": 4, "do": False}, {"ao": [12, 4]}, {})
    samples = {"ao": Sample(4, Quality.GOOD, 101), "do": Sample(False, Quality.GOOD, 101)}
    for _ in range(2):
        outputs.note_samples(samples.__getitem__, lambda name: False)
    assert outputs == {"ao": 4, "do": False}


def test_a_known_write_counts_however_long_it_fails_to_show(outputs):
    outputs.note_bare_write("ao", 4)
    outputs.write(4, 12)
    outputs.read(4, after_s=60)
    assert outputs == {"ao": 4}


def test_the_first_way_back_outlasts_more_drives_and_a_bare_write(outputs):
    outputs.switch(4, 8)
    for present, wanted in ((8, 12), (12, 20)):
        outputs.plan_drive("ao", present, wanted)
        outputs.switch(present, wanted)
        outputs.end_drive("ao")
    outputs.note_bare_write("ao", 20)
    assert outputs == {"ao": 12} and outputs.earlier == {"ao": 4}


def test_a_drive_takes_an_output_back_from_another_master(outputs):
    outputs.switch(4, 12)
    outputs.read(7)
    outputs.plan_drive("ao", 7, 12)
    assert outputs == {"ao": 7} and not outputs.taken_over


class Point:
    def __init__(self, name, is_output=True):
        self.name, self.group = name, SimpleNamespace(is_output=is_output)


AO, DO, SETTING = Point("ao"), Point("do"), Point("filter", is_output=False)


@pytest.fixture
def gate():
    return OutputGate(lambda text: None)


@pytest.mark.parametrize("changes", [{AO: 12}, {DO: False}, {SETTING: 1, AO: 12}, None])
def test_outputs_move_only_while_the_gate_is_open(gate, changes):
    permit = gate.permit()
    gate.check(permit, {SETTING: 1})
    gate.check(gate.open_for_own_writes(), changes)
    with pytest.raises(Locked):
        gate.check(permit, changes)
    gate.open()
    gate.check(permit, changes)
    gate.close("why")
    assert not gate.is_open and gate.closed_because == "why"
    with pytest.raises(Locked):
        gate.check(permit, changes)


def test_a_closed_gate_lets_an_output_go_back_and_nowhere_else(gate):
    gate.switched.note_write("ao", 4, 12)
    permit = gate.permit_to_put_back(["ao", "do"])
    gate.check(permit, {AO: 4})
    for changes in ({AO: 5}, {AO: 4, DO: False}, None):
        with pytest.raises(Locked):
            gate.check(permit, changes)


@pytest.mark.parametrize("forgets", [False, True])
def test_no_permit_outlives_the_module_that_it_was_given_for(gate, forgets):
    gate.switched.note_write("ao", 4, 12)
    permits = []
    for _ in range(3):
        permits += [gate.permit(), gate.open_for_own_writes(), gate.permit_to_put_back(["ao"])]
        gate.open()
        (gate.start_over if forgets else gate.cancel_permits)("why")
        assert (gate.is_open, gate.closed_because) == (False, "why")
        assert bool(gate.switched) != forgets
        gate.open()
        gate.check(gate.permit(), {AO: 4})
        for permit in permits:
            with pytest.raises(ModuleError, match="different module"):
                gate.check(permit, {AO: 4})
