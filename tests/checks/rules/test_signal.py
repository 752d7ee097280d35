import math
import random

import pytest

from loopcheck.checks.rules.dropouts import Dropouts
from loopcheck.checks.rules.evidence import Asking
from loopcheck.checks.rules.judgement import Ask, Hint
from loopcheck.checks.rules.settling import SignalTrack
from tests.support.player import FAR, Signal, levels

THREE = [(4, 4), (12, 12), (20, 20)]
ANY_ORDER = {"in_order": False}
SWEEP = levels(0.0, (2, 20.0), (8, 4.0), (14, 12.0))


def check(*wiring, until=60, **options):
    return Signal(*wiring, **options).play(until)


def reversed_wiring(current):
    return 24 - current if current > 1 else 0.0


@pytest.mark.parametrize(
    "options", [{}, {"lag_s": 1}, {"noise": 0.048}, {"rest": 4.0}, {"down": {"A": (3, 5)}}]
)
def test_a_healthy_loop_passes(options):
    played = check(**options)
    assert played.proofs == ({"wire", "accuracy", "direction"}, set())
    assert played.readings == THREE and not played.verdict.missed
    assert played.verdict.facts.at_rest == pytest.approx(options.get("rest", 0), abs=0.2)


@pytest.mark.parametrize(
    ("options", "asked"),
    [
        ({"tag": {"points": 5}}, [4, 8, 12, 16, 20]),
        ({"tag": {"span": (20, 4)}}, [20, 12, 4]),
        ({"tag": {"falls": True}}, [4, 12, 20, 12, 4]),
        ({"rest": 4.0}, [4, 12, 20, 4]),
    ],
)
def test_the_points_are_asked_for_in_order(options, asked):
    played = check(**options)
    assert played.faults == [None] and [ask.value for ask in played.asked] == asked


@pytest.mark.parametrize("options", [{}, {"tag": ANY_ORDER, "source": SWEEP}])
@pytest.mark.parametrize(
    ("error", "fault"), [(0.07, None), (-0.09, "tolerance"), (1, "tolerance"), (1.3, "far-off")]
)
def test_an_error_is_named_by_its_size(options, error, fault):
    played = check(lambda current: current + error * (current > 19), **options)
    assert played.faults == [fault]
    assert played.verdict.readings[-1].measured == pytest.approx(20 + error)


def test_a_damped_signal_does_not_pass_as_it_crosses_the_band():
    assert check(lambda current: current + 0.144, lag_s=1).faults == ["tolerance"]


def test_the_source_may_be_trimmed_and_may_step_through_other_levels():
    moves = (2, 4.3), (4.5, 4.0), (9, 8.0), (12, 12.0), (16, 16.0), (19, 20.3), (21.5, 20.0)
    for tag in ({}, ANY_ORDER):
        played = check(source=levels(0.0, *moves), tag=tag)
        assert played.faults == [None] and played.readings == THREE


def test_a_reading_that_is_being_trimmed_does_not_sound_its_step():
    source = levels(0.0, (2, 12.6), (4, 12.0))
    assert check(source=source, tag=ANY_ORDER, until=4.5).judgement.ask.step == 0
    assert check(source=source, tag=ANY_ORDER, until=9).judgement.ask.step == 1


def test_a_point_that_was_far_off_is_asked_for_once_more():
    played = check(source=levels(0.0, (2, 4.0), (5, 7.0), (14, 20.0), (18, 4.0), (22, 12.0)))
    assert played.faults == [None] and played.readings == THREE


@pytest.mark.parametrize("points", [3, 5])
def test_a_second_reading_does_not_hide_hysteresis(points):
    latest = [0.0]

    def low_on_the_way_up(current):
        if current != 12:
            latest[0] = current
        return 11.85 if current == 12 and latest[0] < 12 else current

    played = check(low_on_the_way_up, tag={"points": points}, until=120)
    assert played.faults == ["tolerance"]
    assert [ask.value for ask in played.asked[-3:]] == [20, 4, 12]


def test_a_reversed_loop_never_passes():
    chance = random.Random(2)
    for _ in range(6):
        options = {
            "rest": chance.choice([0.0, 12.0, 20.0]),
            "lag_s": chance.choice([0, 0.3]),
            "late_s": chance.uniform(0.2, 3),
            "tag": {"points": chance.choice([3, 5]), "falls": chance.random() < 0.3},
        }
        assert check(reversed_wiring, until=90, **options).faults == ["reversed"], options


@pytest.mark.parametrize("hold_s", [2, 4, 7])
def test_a_reversed_loop_that_is_swept_without_looking_never_passes(hold_s):
    moves = [(2 + n * hold_s, (4.0, 12.0, 20.0)[n % 3]) for n in range(12)]
    played = check(reversed_wiring, source=levels(0.0, *moves))
    assert (played.judgement.verdicts or [played.give_up()])[0].fault == "reversed"


def test_a_short_never_passes():
    chance = random.Random(3)
    for _ in range(8):
        share = chance.choice([1, 0.5, -1])
        played = check(
            shorted=lambda current, share=share: share * current,
            lag_s=chance.choice([0, 0.3]),
            b_every_s=chance.choice([0.2, 1, 3]),
            tag={"points": chance.choice([3, 5])},
        )
        assert (played.verdict.fault, played.verdict.others) == ("also", (FAR,))
    assert check(shorted=float, source=SWEEP, tag=ANY_ORDER).faults == ["also"]


@pytest.mark.parametrize("other", [lambda now: 4.0 + now, levels(5.0, (4, 15.0))])
def test_a_process_that_moves_meanwhile_is_no_short(other):
    assert check(others={FAR: other}).faults == [None]


@pytest.mark.parametrize("options", [{}, {"tag": ANY_ORDER, "source": SWEEP}])
def test_another_input_that_stands_at_the_points_is_named(options):
    found = check(lambda current: 0.0, shorted=float, **options).verdict
    assert (found.fault, found.others) == ("instead", (FAR,))


def test_an_input_that_does_not_move_fails_on_the_word_of_the_user():
    assert not check(lambda current: 4.0, until=15).faults
    assert check(lambda current: 9.0, done=[3, 8, 13]).faults == ["no-response"]
    assert check(lambda current: None, done=[3]).faults == ["no-response"]


def test_an_outage_is_not_taken_for_no_response():
    assert check(late_s=2, done=[3], down={"A": (2.5, 8)}).faults == [None]


def test_too_much_noise_is_named():
    played = check(noise=0.3, until=25)
    assert played.faults == ["noise"] and Hint.NOISY in played.hints


def test_a_module_that_was_not_watched_throughout_is_named():
    assert check(down={"B": (0, 5)}).verdict.missed == ("B",)
    assert check(b_every_s=100).verdict.missed == ("B",)


def test_stopping_keeps_a_bad_reading_and_no_good_one():
    for tag in ({}, ANY_ORDER):
        assert check(source=levels(0.0, (2, 4.2)), tag=tag, until=6).give_up().fault == "tolerance"
        assert check(source=levels(0.0, (2, 4.0)), tag=tag, until=6).give_up() is None


def test_points_in_any_order_do_not_prove_the_direction():
    played = check(source=SWEEP, tag=ANY_ORDER)
    assert played.proofs == ({"wire", "accuracy"}, {"direction"}) and played.readings == THREE
    assert not check(source=levels(4.0, (3, 12.0), (6, 20.0)), tag=ANY_ORDER, until=15).faults


def test_an_unlisted_signal_may_start_at_zero():
    source = levels(20.0, (2, 10.0), (5, 0.0), (8, 20.0))
    played = check(source=source, tag={**ANY_ORDER, "may_start_at_zero": True})
    assert played.faults == [None] and played.readings == [(0, 0), (10, 10), (20, 20)]


#: The three points, and then the loop is opened at 14 s.
TO_THE_BREAK = {
    "source": levels(0.0, (2, 4.0), (5, 12.0), (8, 20.0), (14, 0.0)),
    "tag": {"breaks": True},
}


@pytest.mark.parametrize("open_reads", [0.0, None, math.nan, math.inf])
def test_an_open_loop_that_reads_as_no_value_passes(open_reads):
    played = check(lambda current: current or open_reads, **TO_THE_BREAK)
    assert "break" in played.proofs[0] and played.evidence.now > 14.5


def test_an_open_loop_that_reads_as_a_value_fails():
    assert check(lambda current: current or 7.0, done=[15], **TO_THE_BREAK).faults == [
        "break-unseen"
    ]


def test_an_outage_neither_proves_nor_fails_the_broken_wire():
    played = check(down={"A": (11, 20)}, done=[15], until=19, **TO_THE_BREAK)
    assert not played.faults
    assert played.play(25).faults == [None]


def test_saying_that_the_loop_is_open_loses_no_reading():
    assert check(done=[13.5], **TO_THE_BREAK).readings == THREE


@pytest.mark.parametrize(
    ("source", "until", "hint"),
    [
        (levels(0.0), 3, Hint.NO_SIGNAL),
        (levels(0.0, (2, 4.0)), 2.5, Hint.SETTLING),
        (levels(0.0, (2, 4.3)), 4, Hint.OUT_OF_TOLERANCE),
        (levels(0.0, (2, 8.0)), 4, Hint.NOT_THE_POINT),
        (levels(4.0), 2.5, Hint.RESTS_AT_THE_POINT),
        (levels(9.0), 12, Hint.NOTHING_MOVED),
    ],
)
def test_the_screen_says_what_is_missing(source, until, hint):
    played = check(source=source, until=until)
    assert not played.faults and played.judgement.hint is hint


def test_a_crossed_loop_is_named_though_it_has_moved_or_had_no_signal_before():
    others = {FAR: levels(0.0, (6, 4.0), (10, 12.0))}
    played = check(
        lambda current: current or None,
        source=levels(9.0, (1, 0.0), (2, 15.0), (3, 0.0)),
        others=others,
    )
    assert played.faults == ["instead"]
    assert (played.asked[-1].why, played.asked[-1].about) == (Hint.ANOTHER_ANSWERED, (FAR,))


def test_a_tread_within_the_tolerance_does_not_pass_a_loop_that_ends_outside_it():
    source = levels(0.0, (2, 4.0), (5, 12.0), (8, 20.06), (10, 20.15))
    assert check(source=source).faults == ["tolerance"]


def test_a_pass_has_a_reading_of_each_point():
    assert not check(source=levels(4.0, (4, 12.0), (7, 20.0)), until=15).faults


def test_no_point_is_left_out_because_another_input_went_to_it():
    """The loop rests at 4 mA, so that point comes last. Just then another input goes to 4 mA."""
    source = levels(4.0, (4, 12.0), (7, 20.0), (40, 4.0))
    played = check(source=source, others={FAR: levels(9.0, (11, 4.0))}, until=39)
    assert not played.faults and played.asked[-1].value == 4
    assert Hint.ANOTHER_ANSWERED not in played.hints
    assert played.play(60).readings == THREE


def test_a_point_that_was_passed_over_twice_is_still_asked_for():
    played = check(source=levels(4.0, (4, 12.0), (7, 20.0)), until=12)
    evidence = played.evidence
    evidence.asks.append(Asking(evidence.now, Ask("apply", 20.0, 2, 0, Hint.ANOTHER_ANSWERED)))
    assert not played.play(30).faults and played.asked[-1].value == 4


def test_another_input_that_comes_back_from_a_dropout_has_not_answered():
    loose = levels(4.0, (3, 0.0), (3.3, 4.0))
    played = check(source=levels(0.0), others={FAR: loose}, until=9)
    assert [ask.value for ask in played.asked] == [4]


def test_a_source_that_is_trimmed_late_does_not_hide_the_error_of_a_marginal_loop():
    source = levels(0.0, (2, 4.0), (12, 12.0), (22, 19.9), (27, 20.0))
    played = check(lambda current: current + 0.006 * current, source=source)
    assert played.faults == ["tolerance"]


def test_a_steep_ramp_is_not_noise():
    track = SignalTrack(16, 0.08)
    for tenth in range(300):
        track.add(tenth / 10, 4 + 0.25 * (tenth // 5))
    assert track.noise > 0.12 and track.noisy_since == math.inf and not track.stand


def test_a_pass_tells_of_the_dropouts_that_it_has_seen():
    source = levels(0.0, (2, 4.0), (5, 12.0), (5.6, 0.0), (5.9, 12.0), (14, 20.0))
    played = check(source=source)
    assert played.faults == [None] and played.verdict.facts.dropouts == 1
    assert check().verdict.facts.dropouts == 0


def test_the_top_out_of_turn_begins_a_new_round():
    played = check(source=levels(0.0, (2, 4.0), (4, 20.0), (6, 4.0)), until=8)
    assert not played.faults and Hint.OUT_OF_TURN in played.hints
    assert (played.asked[-1].value, played.asked[-1].round) == (4, 1)


def test_stopping_keeps_a_crossed_wire_and_a_sweep_that_fell():
    assert check(
        others={FAR: levels(0.0, (2, 4.0))}, source=levels(0.0), until=3
    ).give_up().others == (FAR,)
    falling = levels(0.0, (2, 20.0), (4, 12.0), (6, 4.0))
    assert check(source=falling, until=8).give_up().fault == "reversed"


def test_too_much_noise_is_named_in_any_order_too():
    assert check(noise=0.3, source=levels(12.0), tag=ANY_ORDER).faults == ["noise"]


def test_the_points_of_a_small_span_are_not_rounded():
    assert [step.signal for step in Signal(tag={"span": (0, 1)}).loop.steps] == [0, 0.5, 1]


def test_the_treads_of_a_falling_signal_are_no_dropouts():
    dropouts = Dropouts()
    for tenth in range(60):  # the steps look like noise, so the distance that counts grows
        dropouts.add(tenth / 10, 20 - 2 * (tenth // 7), away=1.3 if tenth % 7 < 3 else 3)
    assert not dropouts.times
    for tenth, value in enumerate([4.0] * 20 + [0.0, None] + [4.0], 60):
        dropouts.add(tenth / 10, value, away=1.3)
    assert dropouts.times == [8.2]


@pytest.mark.parametrize("gone", [0.0, None])
@pytest.mark.parametrize("after_tenths", range(1, 9))
def test_a_signal_that_is_gone_just_after_a_step_is_noticed(gone, after_tenths):
    dropouts = Dropouts()
    values = [4.0] * 20 + [12.0] * after_tenths + [gone] * 3 + [12.0]
    for tenth, value in enumerate(values):
        assert not dropouts.was_gone
        dropouts.add(tenth / 10, value, away=1.3)
    assert dropouts.was_gone


@pytest.mark.parametrize(("before", "after", "is_noticed"), [(4, 12, True), (-5, 5, False)])
def test_a_gap_that_ends_at_another_level_is_noticed_but_not_counted(before, after, is_noticed):
    dropouts = Dropouts()
    for tenth, value in enumerate([before] * 20 + [0.0] * 3 + [after] * 20):
        dropouts.add(tenth / 10, value, away=1.3)
    assert (dropouts.was_gone, dropouts.times) == (is_noticed, [])
