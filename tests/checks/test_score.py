"""A small part of the score: each kind of loop, checked by a technician who is not perfect."""

import pytest

from tests.support.bench import check_loop
from tests.support.loops import KINDS

#: These need no question answered and no word that a task is done.
UNATTENDED = (
    "a signal that jumps",
    "a signal in stairs",
    "an error, with damping",
    "a contact",
    "a contact that bounces",
    "shorted contacts",
    "crossed signals",
)


@pytest.mark.parametrize("kind", KINDS)
async def test_each_kind_of_loop_comes_out_right(kind):
    outcome = await check_loop(kind, seed=1)
    assert outcome.is_right, outcome


@pytest.mark.parametrize("kind", UNATTENDED)
async def test_so_it_does_in_any_order_with_nobody_to_ask(kind):
    outcome = await check_loop(kind, seed=2, in_order=False, is_attended=False)
    assert outcome.is_right, outcome
