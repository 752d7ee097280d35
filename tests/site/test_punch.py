"""Punch numbers, instruments and signers, when two copies of a site meet."""

from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from loopcheck.errors import InputError
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.attempts import Check, now
from loopcheck.site.instruments import Instrument, find_instrument, objections
from loopcheck.site.job import Job
from loopcheck.site.merging import Base, merge
from loopcheck.site.punch import PunchItem
from loopcheck.site.record import Site, SiteModule
from loopcheck.workspace import merge_wording

DUE = date(2030, 6, 30)
GOOD = Instrument(model="CAL-20", serial="4711", certificate="C-17", due=DUE, accuracy=0.1)
START = now()


def copy_of(site):
    return Site.model_validate_json(site.to_bytes())


def find(site, channel, minute=0):
    """Give a finding its number, as a report does."""
    item = PunchItem(number=site.highest_punch_number() + 1, time=START + timedelta(minutes=minute))
    site.modules[0].punch.setdefault(f"check {channel}", item)


def numbers(site):
    return {name: item.number for name, item in site.punch_items()}


@pytest.mark.parametrize("has_base", [False, True])
def test_the_later_of_two_items_with_one_number_gets_a_new_one_and_keeps_its_old(has_base):
    ours = Site(modules=[SiteModule(name="A")])
    theirs, base = copy_of(ours), Base.of(ours) if has_base else None
    find(ours, "DI1", minute=5)
    find(theirs, "DI2")
    merge(ours, copy_of(theirs), base)
    assert numbers(ours) == {"A check DI1": 2, "A check DI2": 1}
    assert ours.modules[0].punch["check DI1"].earlier_numbers == [1]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 2), st.sampled_from("ABCD+012")), max_size=14))
def test_copies_end_with_the_same_numbers_and_none_twice(steps):
    first = Site(modules=[SiteModule(name="A")])
    sites = [first, copy_of(first), copy_of(first)]
    for minute, (index, step) in enumerate(steps):
        site = sites[index]
        if step.isdigit():
            merge(site, copy_of(sites[int(step)]), None)
        elif step == "+":
            site.add_punch_item("", f"Item {minute}")
        else:
            find(site, step, minute)
        assert len(set(numbers(site).values())) == len(numbers(site))
    for other in sites[1:]:
        merge(first, copy_of(other), None)
    collected = numbers(first)
    assert sum(bool(item.text) for item in first.punch.values()) == [s for _, s in steps].count("+")
    for other in sites[1:]:
        merge(other, copy_of(first), None)
        assert numbers(other) == collected


def test_an_item_that_was_closed_or_opened_again_is_so_in_both_copies():
    ours = Site()
    ours.add_punch_item("PT-1", "Fit the label")
    theirs = copy_of(ours)
    [own], [other] = ours.punch.values(), theirs.punch.values()
    other.set_closed(True)
    assert merge(ours, copy_of(theirs), None).edits == 1 and own.closed
    own.set_closed(False)
    assert merge(ours, copy_of(theirs), None).is_empty and not own.closed


def test_two_windows_keep_each_others_instruments_items_and_signers(tmp_path):
    path = tmp_path / "site.loopcheck"
    Job(Catalogue(), Site(name="Works")).save(path)
    first, second = Job.open(Catalogue(), path), Job.open(Catalogue(), path)
    first.site.signers = "Contractor, Owner"
    for key, job in (("a", first), ("b", second)):
        job.site.instruments[key] = GOOD.model_copy(update={"serial": key})
        job.site.add_punch_item("", key)
        job.save(path)
    saved = Job.open(Catalogue(), path).site
    assert (set(saved.instruments), saved.signers) == ({"a", "b"}, "Contractor, Owner")
    assert sorted(numbers(saved).values()) == [1, 2]


def test_a_laptops_results_come_with_their_instrument_and_what_was_mistaken():
    ours = Site(modules=[SiteModule(name="A")])
    ours.modules[0].add_check("AI1", Check(result="fail", fault="also"))
    theirs = copy_of(ours)
    theirs.instruments["i"], theirs.signers = GOOD, "Owner"
    theirs.modules[0].attempts("AI1")[0].mistaken = True
    theirs.modules[0].add_check("AI1", Check(result="pass", instrument="i"))
    merge(ours, theirs, None)
    failed, passed = ours.modules[0].attempts("AI1")
    assert (failed.mistaken, ours.instruments[passed.instrument]) == (True, GOOD)
    assert ours.signers == "Owner"


def test_an_instrument_that_both_have_corrected_is_a_conflict():
    ours = Site(instruments={"i": GOOD})
    theirs, base = copy_of(ours), Base.of(ours)
    ours.instruments["i"] = GOOD.model_copy(update={"accuracy": 0.2})
    theirs.instruments["i"] = GOOD.model_copy(update={"accuracy": 0.3})
    [conflict] = merge(ours, theirs, base).conflicts
    assert merge_wording.cells(conflict, Catalogue())[2] == "CAL-20 4711, C-17, 2030-06-30, ±0.3%"


@pytest.mark.parametrize(
    ("instrument", "day", "tolerance", "expected"),
    [
        (GOOD, DUE, 0.3, []),
        (None, DUE, 0.3, ["no-instrument"]),
        (GOOD, date(2030, 7, 1), 0.3, ["expired"]),
        (GOOD, DUE, 0.29, ["too-coarse"]),
        (Instrument(model="CAL-20"), DUE, 0.3, ["no-certificate"]),
    ],
)
def test_objections_to_an_instrument(instrument, day, tolerance, expected):
    assert objections(instrument, day, tolerance) == expected


def test_an_instrument_is_found_by_any_of_its_names():
    other = GOOD.model_copy(update={"serial": "9", "certificate": "C-18"})
    instruments = {"old": GOOD.model_copy(update={"retired": True}), "a": GOOD, "b": other}
    assert [find_instrument(instruments, name) for name in ("4711", " c-18")] == ["a", "b"]
    for name, words in (("CAL-20", "several"), ("5", "It has: CAL-20 4711, CAL-20 9"), ("", "no")):
        with pytest.raises(InputError, match=words):
            find_instrument(instruments, name)
