import random

import pytest

from loopcheck.checks.rules import contact
from loopcheck.checks.rules.evidence import Said
from loopcheck.checks.rules.judgement import Hint, Question
from loopcheck.checks.rules.loops import Contact
from tests.support.player import FAR, NEAR, OWN, Contacts, changes

NO, NC = Contact(OWN, False, True), Contact(OWN, True, True)
PRESS = changes(3, 4)
NOT_OPERATED = {Question.DOES_PROCESS_OPERATE_IT: Said.PROCESS_DOES_NOT_OPERATE_IT}


def check(wire=PRESS, others=None, loop=NO, until=20, **options):
    return Contacts(contact, loop, {OWN: wire}, others, **options).play(until)


@pytest.mark.parametrize("normally_closed", [False, True])
@pytest.mark.parametrize("closed_reads_on", [False, True])
@pytest.mark.parametrize("rests_on", [False, True])
def test_a_contact_must_rest_as_its_tag_says(normally_closed, closed_reads_on, rests_on):
    loop = Contact(OWN, normally_closed, closed_reads_on)
    played = check(changes(3, 4, rest=rests_on), loop=loop, answers=NOT_OPERATED)
    is_closed, facts = rests_on == closed_reads_on, played.verdict.facts
    assert (played.verdict.spot, facts.at_rest, facts.closed_at_rest) == (OWN, rests_on, is_closed)
    if is_closed == normally_closed:
        assert played.proofs == ({"wire", "return", "sense"}, set())
        assert not played.questions and not played.verdict.missed
    else:
        assert played.faults == ["inverted"]
        assert played.questions == [Question.DOES_PROCESS_OPERATE_IT]


def test_the_process_may_be_operating_it():
    played = check(loop=NC, answers={Question.DOES_PROCESS_OPERATE_IT: Said.PROCESS_OPERATES_IT})
    assert played.faults == [None] and played.verdict.facts.operated_at_rest
    assert check(said={Said.PROCESS_OPERATES_IT}).faults == ["inverted"]
    assert check(loop=NC, is_attended=False).faults == ["inverted"]


@pytest.mark.parametrize("loop", [Contact(OWN, None, True), Contact(OWN, True, None)])
def test_a_sense_that_is_not_known_is_not_proved(loop):
    played = check(loop=loop, answers={Question.DOES_CLOSED_READ_ON: Said.SENSE_NOT_KNOWN})
    assert played.proofs == ({"wire", "return"}, {"sense"})
    assert bool(played.questions) == bool(loop.normally_closed)


def test_one_change_passes_only_if_the_user_accepts_it():
    played = check(changes(3), until=8)
    assert not played.faults and played.judgement.hint is Hint.STAYS_CHANGED
    assert played.give_up() is None
    accepted = {"said": {Said.ONE_CHANGE_IS_ENOUGH}}
    assert check(changes(3), **accepted).proofs == ({"wire", "sense"}, {"return"})
    assert check(changes(3), down={"B": (2, 3.5)}, **accepted).verdict.missed == ("B",)
    shorted = check(changes(3), {FAR: changes(3)}, **accepted)
    assert not shorted.faults and shorted.judgement.about == (FAR,)


@pytest.mark.parametrize(
    ("times", "rises", "fault"),
    [
        ((3, 3.5, 4, 4.5), None, None),
        ((3, 3.5, 4, 4.5, 5, 5.5), None, "chatter"),
        ((3.01, 3.06, 3.11, 4), None, "chatter"),
        ((3, 4), (3, 3.002, 3.004, 4.001), None),
        ((3, 4), (3, 3.4, 3.7), "chatter"),
        ((3, 4), (3,) * 12, "chatter"),
        ((3.5, 5), [3.01 + n / 20 for n in range(10)], "chatter"),
        ([n / 4 for n in range(200)], None, "chatter"),
        ([3 + n / 4 for n in range(200)], None, "chatter"),
    ],
)
def test_chatter_fails_but_bounce_and_a_second_press_do_not(times, rises, fault):
    assert check(changes(*times), rises=rises).faults == [fault]


def test_stopping_keeps_chatter_and_a_short():
    assert check(changes(3, 3.2, 3.4, 3.6, 3.8), until=4).give_up().fault == "chatter"
    found = check(others={FAR: PRESS}, until=4.4).give_up()
    assert (found.fault, found.others) == ("also", (FAR,))
    assert check(until=4.4).give_up() is None
    assert check(until=0.5).give_up() is None


def test_a_short_never_passes():
    chance = random.Random(1)
    for _ in range(40):
        start, rest = chance.uniform(2, 4), chance.random() < 0.5
        times = [start + 6 * n + held for n in range(2) for held in (0, chance.uniform(1.5, 3))]
        wire, other = changes(*times, rest=rest), chance.choice([NEAR, FAR])
        loop, every_s = NC if rest else NO, chance.choice([0.1, 0.2, 0.5, 1])
        played = check(wire, {other: wire}, loop, b_every_s=every_s)
        assert (played.verdict.fault, played.verdict.others) == ("also", (other,))


@pytest.mark.parametrize("times", [(3.2, 3.4, 3.9, 6.5), (3, 5.5, 5.9, 6.03)])
def test_a_short_is_found_though_the_other_module_saw_only_one_of_two_presses(times):
    wire = changes(*times)
    assert check(wire, {FAR: wire}, b_every_s=0.5).faults == ["also"]


def test_the_verdict_waits_for_a_slow_module_that_began_with_the_contact():
    wire = changes(2.5, 4.2)
    assert check(wire, {FAR: wire}, b_every_s=2).faults == ["also"]


@pytest.mark.parametrize("other", [changes(1.5), changes(3), changes(2, 4), changes(3, 3.3)])
def test_an_input_that_does_not_move_with_it_both_ways_is_no_short(other):
    assert check(others={FAR: other}).faults == [None]


def test_a_restless_input_must_follow_twice():
    twice = changes(3, 4, 6, 7)
    assert check(twice, {FAR: PRESS}, restless={FAR}).faults == [None]
    played = check(twice, {FAR: twice}, restless={FAR})
    assert played.faults == ["also"] and played.evidence.now > 7


def test_an_input_that_moves_against_it_may_be_its_partner():
    others = {FAR: changes(3, 4, rest=True)}
    played = check(others=others, answers={Question.ARE_THEY_A_PAIR: Said.NOT_A_PAIR})
    assert played.questions == [Question.ARE_THEY_A_PAIR] and not played.proofs[1]
    assert check(others=others, is_attended=False).proofs[1] == {"position"}


def test_another_input_in_its_place_is_a_suspicion_until_the_user_confirms_it():
    played = check(changes(), {FAR: PRESS}, until=6)
    assert not played.faults and played.judgement.suspicion.others == (FAR,)
    assert played.give_up().fault == "instead"
    for options in ({"done": [6]}, {"is_attended": False}):
        found = check(changes(), {FAR: PRESS}, **options).verdict
        assert (found.fault, found.others) == ("instead", (FAR,))
    assert not check(changes(), {FAR: changes(3)}, is_attended=False).faults
    assert not check(changes(), {FAR: PRESS}, is_attended=False, restless={FAR}).faults


def test_no_response_needs_the_word_of_the_user():
    assert check(changes()).judgement.hint is Hint.NOTHING_MOVED
    assert check(changes(), done=[5]).faults == ["no-response"]


def test_a_contact_starts_again_after_an_interruption():
    played = check(changes(3, 5, 8, 9), down={"A": (3.5, 4)}, until=7)
    assert not played.faults and Hint.INTERRUPTED in played.hints
    assert played.play().faults == [None]


def test_every_other_module_must_be_read_while_it_is_held():
    played = check(changes(2.5, 3, 7, 9), b_every_s=2, until=6)
    assert not played.faults and {Hint.HOLD_IT, Hint.TOO_SHORT} <= played.hints
    assert played.judgement.about[0].module == "B"
    assert played.play().faults == [None] and not played.verdict.missed
    assert check(changes(3, 10), b_every_s=30).verdict.missed == ("B",)


def test_a_press_that_only_the_counter_saw_is_asked_for_again():
    played = check(changes(), rises=[3], until=5)
    assert not played.faults and played.judgement.hint is Hint.TOO_SHORT


def test_a_long_bounce_that_slow_reads_take_for_two_presses_is_chatter():
    twice = changes(3, 3.3, 3.6, 5)
    assert check(twice, rises=[3, 3.6]).faults == [None]
    assert check(twice, rises=[3, 3.12, 3.24, 3.36, 3.48, 3.6]).faults == ["chatter"]


def test_two_presses_with_more_counts_than_that_are_asked_for_again():
    played = check(changes(3, 3.3, 3.6, 5, 8, 9), rises=[3, 3.3, 3.6, 3.65, 8, 8.002], until=7)
    assert not played.faults and played.judgement.hint is Hint.ONLY_ONCE
    assert played.play().faults == [None]


def test_a_contact_that_was_operated_early_is_not_taken_to_rest_so():
    assert check(changes(0.5, 3, 6, 7)).proofs == ({"wire", "return", "sense"}, set())


def test_a_partner_may_be_seen_a_little_before_or_after_it():
    others = {NEAR: changes(2.85, 4.15, rest=True)}
    assert check(others=others, until=6).questions == [Question.ARE_THEY_A_PAIR]


def test_an_input_that_goes_on_changing_while_it_is_held_is_no_short():
    assert check(changes(3, 5), {NEAR: changes(3, 3.6, 4.2, 5)}).faults == [None]
    held = check(changes(3), {NEAR: changes(3, 3.5)}, until=7)
    assert held.judgement.hint is Hint.CHANGED_TOGETHER
