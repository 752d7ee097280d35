import pytest

from loopcheck.checks.rules import pulses
from loopcheck.checks.rules.evidence import Said
from loopcheck.checks.rules.judgement import Hint, Question
from loopcheck.checks.rules.loops import Contact
from tests.support.player import FAR, OWN, Contacts, changes


def train(count, start=4):
    return [start + n / 2 for n in range(2 * count)]


def check(times, others=None, counts=False, until=16, **options):
    wires, rises = {OWN: changes(*times)}, times[::2] if counts else None
    return Contacts(pulses, Contact(OWN), wires, others, rises, **options).play(until)


def test_five_pulses_are_enough_and_prove_no_count_without_a_counter():
    played = check(train(5))
    assert played.proofs == ({"wire"}, {"count"})
    assert (played.verdict.facts.pulses, played.verdict.missed) == (5, ())
    assert not check(train(4)).faults


@pytest.mark.parametrize(
    ("said", "fault", "proved"),
    [
        (Said.COUNT_IS_RIGHT, None, ["wire", "count"]),
        (Said.COUNT_NOT_KNOWN, None, ["wire"]),
        (Said.COUNT_IS_WRONG, "count", []),
    ],
)
def test_the_user_judges_the_count(said, fault, proved):
    found = check(train(6), counts=True, answers={Question.IS_COUNT_RIGHT: said}).verdict
    assert (found.fault, found.facts.proved, found.facts.pulses) == (fault, proved, 6)


def test_the_question_shows_the_count():
    found = check(train(6), counts=True).judgement
    assert (found.question, found.pulses) == (Question.IS_COUNT_RIGHT, 6)


def test_it_must_be_still_before_and_stop_after():
    assert not check(train(7, start=0.2)).faults
    assert not check(train(20)).faults


def test_an_interrupted_count_starts_again():
    played = check(train(7), down={"A": (6, 6.3)})
    assert not played.faults and Hint.INTERRUPTED in played.hints


@pytest.mark.parametrize("down", [(6, 11.1), (3.5, 8.1)])
def test_no_count_is_made_of_the_pulses_after_an_outage(down):
    played = check(train(14), counts=True, down={"A": down}, until=22)
    assert not played.faults and not played.questions
    assert (played.asked[-1].task, played.judgement.hint) == ("pulse", Hint.INTERRUPTED)


def test_a_short_fails_but_a_meter_that_runs_by_itself_is_none():
    found = check(train(6), {FAR: changes(*train(6))}).verdict
    assert (found.fault, found.others) == ("also", (FAR,))
    assert check(train(6), {FAR: changes(*train(9, start=1))}).faults == [None]
    assert check(train(6), {FAR: changes(*train(20))}).faults == [None]


@pytest.mark.parametrize("length_s", [0.02, 0.06, 0.16])
def test_pulses_between_the_reads_do_not_rule_out_a_short(length_s):
    times = [4.06 + n * 0.6 + late_s for n in range(12) for late_s in (0, length_s)]
    played = check(times, {FAR: changes(*times)}, counts=True, is_attended=False)
    assert played.faults == ["also"] or "alone" in played.proofs[1]


def test_a_module_that_was_read_too_seldom_is_named():
    assert check(train(8), b_every_s=3).verdict.missed == ("B",)


def test_an_input_that_does_not_count_fails():
    others = {FAR: changes(*train(6))}
    assert check([], done=[6]).faults == ["no-response"]
    assert check([], others, done=[11]).faults == ["instead"]
    assert check([], others, is_attended=False).faults == ["instead"]
    assert check([], others).give_up().others == (FAR,)
    assert check(train(2), others).give_up() is None


def test_the_pulses_are_not_asked_to_stop_before_a_slow_module_has_seen_them():
    assert check(train(9), b_every_s=1, until=9).asked[-1].task == "pulse"
    assert check(train(9), until=9).asked[-1].task == "rest"
