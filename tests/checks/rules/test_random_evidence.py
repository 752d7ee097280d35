"""No recording makes a rule raise, and a loop that never moves never passes."""

import math
import random

import pytest

from loopcheck.checks.rules import contact, pulses, stroke
from loopcheck.checks.rules.evidence import Said
from loopcheck.checks.rules.loops import Contact, Valve
from tests.support.player import FAR, NEAR, OWN, SECOND, Contacts, Signal, changes, levels

SEEDS = range(20)
CURRENTS = [0.0, 4.0, 4.0, 4.2, 8.0, 10.0, 12.0, 12.0, 16.0, 20.0, 20.0, 22.0]


def times(chance, most, until):
    return sorted(chance.uniform(0, until) for _ in range(chance.randint(0, most)))


def circumstances(chance, until):
    return {
        "down": {
            module: sorted(chance.sample(range(until), 2))
            for module in chance.choice(["", "", "A", "B"])
        },
        "done": times(chance, chance.choice([0, 4]), until),
        "b_every_s": chance.choice([0.2, 1, 5]),
        "is_attended": chance.random() < 0.7,
        "said": set(chance.sample(list(Said), chance.randint(0, 4))),
        "restless": set(chance.sample([NEAR, FAR], chance.randint(0, 1))),
    }


def play_and_give_up(player, until):
    for second in range(1, until):
        found = player.play(second).give_up()
        assert found is None or found.fault
    return player.faults


@pytest.mark.parametrize("rules", [contact, pulses, stroke])
def test_digital_inputs(rules):
    for seed in SEEDS:
        chance = random.Random(seed)
        own, second, near, far = (
            changes(*times(chance, chance.choice([3, 6, 30]), 16), rest=chance.random() < 0.5)
            for _ in range(4)
        )
        first, other = (
            Contact(spot, *chance.choices([None, False, True], k=2)) for spot in (OWN, SECOND)
        )
        is_dead = seed % 5 == 0
        loop, wires = first, {OWN: changes() if is_dead else own}
        if rules is stroke:
            loop, wires[SECOND] = Valve(first, other), second
        rises = None if is_dead or seed % 2 else times(chance, 10, 16)
        others = {NEAR: near, FAR: far}
        player = Contacts(rules, loop, wires, others, rises, **circumstances(chance, 16))
        faults = play_and_give_up(player, 20)
        assert not (is_dead and None in faults), seed


def test_analog_inputs():
    for seed in SEEDS:
        chance = random.Random(seed)
        own, far = (
            levels(4.0, *((at, chance.choice(CURRENTS)) for at in times(chance, 12, 30)))
            for _ in range(2)
        )
        odd = {22.0: chance.choice([None, math.nan, math.inf, -math.inf, 3e38])}
        tag = {key: chance.random() < 0.5 for key in ("in_order", "falls", "may_start_at_zero")}
        tag |= {"points": chance.choice([3, 5]), "breaks": tag["in_order"] and seed % 2 == 0}
        is_dead = seed % 5 == 0
        player = Signal(
            lambda current, odd=odd: odd.get(current, current),
            source=levels(4.0) if is_dead else chance.choice([own, None]),
            noise=chance.choice([0, 0, 0.02, 0.2]),
            others={FAR: far},
            tag=tag,
            **circumstances(chance, 30),
        )
        faults = play_and_give_up(player, 30)
        assert not (is_dead and None in faults), seed
        if None in faults:
            assert len({one.reference for one in player.verdict.readings}) == tag["points"], seed
