import math

import pytest

from loopcheck.checks.rules import output
from loopcheck.checks.rules.evidence import Asking, Edge, Evidence, Level, Neighbour, Watched
from loopcheck.checks.rules.judgement import Ask
from loopcheck.checks.rules.loops import Contact, Transmitter
from tests.support.player import FAR, NEAR, OWN, SECOND

NO = Contact(NEAR, False, True)


def moves(*times, rest=False):
    return Neighbour([Edge(at - 0.1, at, (n % 2 == 0) != rest) for n, at in enumerate(times)])


def feedback(neighbours, candidates=(NO,), driven_to=1.0, now=15, **more):
    """The relay is driven at 10 s, and put back at 12 s."""
    asks = [Asking(10, Ask("drive", driven_to))]
    evidence = Evidence(0, now, asks=asks, neighbours=neighbours, **more)
    return output.judge_feedback(OWN, candidates, evidence, 12)


@pytest.mark.parametrize(
    ("shown", "fault", "proved"),
    [
        ({4: 4.08, 12: 11.92, 20: 20}, None, ["wire", "accuracy"]),
        ({4: 4, 20: 20}, None, ["wire"]),
        ({4: 4, 12: 12.09, 20: 20}, "tolerance", []),
        ({4: 20, 20: 4}, "reversed", []),
        ({4: 20}, "far-off", []),
        ({4: 4, 20: 18.8}, "far-off", []),
    ],
)
def test_a_meter_is_judged_like_a_reading(shown, fault, proved):
    found = output.judge_meter(Transmitter(OWN, (4, 20), "mA", 0.5), shown)
    assert (found.spot, found.fault, found.facts.proved) == (OWN, fault, proved)
    assert {one.reference: one.measured for one in found.readings} == shown


@pytest.mark.parametrize("driven_to", [0.0, 1.0])
@pytest.mark.parametrize("rest", [False, True])
def test_an_no_feedback_is_closed_while_its_relay_is_on(driven_to, rest):
    found = feedback({NEAR: moves(10.2, 12.2, rest=rest)}, driven_to=driven_to)
    assert (found.spot, found.facts.closed_at_rest) == (NEAR, rest)
    if rest == driven_to:
        assert found.fault == "inverted"
    else:
        assert (found.fault, found.others) == (None, (OWN,))
        assert found.facts.proved == ["wire", "return", "sense"]


@pytest.mark.parametrize(
    "times", [(10.2,), (10.2, 11), (12.2, 13), (10.2, 14.9), (8, 9), (7, 8, 9, 10.2, 12.2)]
)
def test_a_feedback_must_follow_there_and_back(times):
    assert feedback({NEAR: moves(*times)}) is None


def test_a_feedback_must_be_clean_and_alone():
    both = {NEAR: moves(10.2, 12.2), FAR: moves(10.2, 12.2)}
    assert (feedback(both).fault, feedback(both).others) == ("also", (FAR,))
    assert feedback(both, [NO, Contact(FAR)]) is None
    assert feedback(both, [Contact(SECOND)]) is None
    assert feedback(both, restless={NEAR}) is None
    assert feedback({NEAR: moves(10.2, 10.4, 10.6, 10.8, 11, 12.2)}).fault == "chatter"


def test_a_pass_says_what_it_has_not_seen():
    found = feedback({NEAR: moves(10.2, 12.2)}, [Contact(NEAR)], watched={"B": Watched(0)})
    assert (found.missed, found.facts.not_proved) == (("B",), ["sense"])


def test_an_analog_input_is_no_feedback():
    assert feedback({NEAR: Neighbour(levels=[Level(-math.inf, 0), Level(11, 1)])}) is None
