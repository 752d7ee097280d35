import pytest

from loopcheck.checks.rules import stroke
from loopcheck.checks.rules.evidence import Said
from loopcheck.checks.rules.judgement import Hint, Question
from loopcheck.checks.rules.loops import Contact, Valve
from tests.support.player import FAR, OWN, SECOND, Contacts, changes

#: A closed valve opens from 2 s to 5 s, and closes from 8 s to 12 s.
OPEN, CLOSED = changes(5, 8), changes(2, 12, rest=True)


def check(opened=OPEN, closed=CLOSED, others=None, nc=False, sense=True, until=20, **options):
    valve = Valve(Contact(OWN, nc, sense), Contact(SECOND, nc, sense))
    return Contacts(stroke, valve, {OWN: opened, SECOND: closed}, others, **options).play(until)


@pytest.mark.parametrize("nc", [False, True])
@pytest.mark.parametrize("sense", [False, True])
def test_one_stroke_checks_both_switches_and_gives_the_travel_times(nc, sense):
    rest = nc == sense
    played = check(changes(5, 8, rest=rest), changes(2, 12, rest=not rest), nc=nc, sense=sense)
    assert played.proofs == ({"wire", "return", "position", "sense"}, set())
    assert [ask.task for ask in played.asked] == ["open", "close"]
    first, second = played.judgement.verdicts
    assert (first.spot, first.others, second.spot, second.others) == (
        OWN,
        (SECOND,),
        SECOND,
        (OWN,),
    )
    assert (first.facts.opening_s, first.facts.closing_s, first.missed) == (3, 4, ())
    assert (first.facts.closed_at_rest, second.facts.closed_at_rest) == (nc, not nc)


def test_an_open_valve_that_changes_over_at_once_passes():
    played = check(changes(3, 6, rest=True), changes(3, 6))
    assert played.faults == [None, None] and played.asked[0].task == "close"


def test_swapped_switches_are_named():
    assert check(CLOSED, OPEN, done=[1.48]).faults == ["swapped", "swapped"]
    assert check(CLOSED, OPEN, is_attended=False).faults == ["swapped", "swapped"]
    unlisted = check(CLOSED, OPEN, nc=None, done=[1.48], until=7.5)
    assert not unlisted.faults and unlisted.questions == [Question.ARE_SWITCHES_NC]


def test_switches_that_are_shorted_to_each_other_fail():
    wire = changes(2, 5, 8, 12, rest=True)
    assert check(wire, wire).faults == ["also", "also"]
    assert check(wire, wire, until=2.2).give_up().fault == "also"


def test_an_outage_does_not_make_two_switches_look_shorted():
    assert check(changes(3), changes(3, rest=True), down={"A": (3.2, 9)}, until=4).give_up() is None


@pytest.mark.parametrize(
    ("opened", "others", "fault"),
    [
        (changes(), None, "no-response"),
        (changes(), {FAR: OPEN}, "instead"),
        (changes(4, 4.2, 4.4, 4.6, 4.8), None, "chatter"),
    ],
)
def test_one_bad_switch_is_named(opened, others, fault):
    found = check(opened, others=others, done=[6]).verdict
    assert (found.spot, found.fault, found.others) == (OWN, fault, tuple(others or ()))


def test_a_switch_that_is_wired_the_wrong_way_round_is_named():
    found = check(changes(5, 8, rest=True)).verdict
    assert (found.spot, found.fault) == (OWN, "inverted")


def test_a_short_to_a_third_input_fails_that_switch():
    assert check(others={FAR: OPEN}).faults == ["also", None]
    assert check(others={FAR: CLOSED}, b_every_s=1.5).faults == [None, "also"]


def test_a_module_that_missed_one_way_is_named():
    played = check(others={FAR: OPEN}, down={"B": (0, 7)})
    assert [verdict.missed for verdict in played.judgement.verdicts] == [("B",), ("B",)]


def test_the_position_is_not_proved_without_the_sense():
    played = check(sense=None, answers={Question.DOES_CLOSED_READ_ON: Said.SENSE_NOT_KNOWN})
    assert played.questions and played.proofs == ({"wire", "return"}, {"position", "sense"})
    assert check(nc=None).proofs[1] == {"sense"}


def test_a_stroke_starts_again_after_an_interruption():
    played = check(changes(5, 8, 17), changes(2, 12, 15, rest=True), down={"A": (6, 7)}, until=14)
    assert not played.faults and Hint.INTERRUPTED in played.hints
    assert played.play().faults == [None, None]


def test_without_the_sense_both_switches_must_have_changed_over():
    played = check(changes(2, 3), changes(5), sense=None, is_attended=False, until=9)
    assert [ask.task for ask in played.asked] == ["open"]
