"""When a result counts."""

import pytest

from loopcheck.checks.wording import why_untested
from loopcheck.site.attempts import Change, Check
from loopcheck.site.counting import Lapse, result_holds
from loopcheck.site.record import SiteModule
from loopcheck.site.tags import Tag
from tests.support import PROFILES

RANGE = {"min": 0, "max": 10}


@pytest.mark.parametrize(
    ("old", "new", "holds"),
    [
        ({"tag": "PT-1"}, {"tag": "PT-1", "description": "Inlet", "cable": "W-1"}, True),
        ({"tag": "PT-1"}, {"tag": "pt-1"}, True),
        ({"tag": "PT-1"}, {"tag": "PT-2"}, False),
        ({"tag": "PT-1"}, None, False),
        ({"tag": "PT-1"}, {"tag": "PT-1", "spare": True}, False),
        (None, {"tag": "PT-1", **RANGE}, True),
        (RANGE, {"tag": "PT-1", **RANGE}, True),
        ({"tag": "PT-1"}, {"tag": "PT-1", "signal": "4-20mA", **RANGE}, True),
        ({"signal": "4-20mA"}, {"signal": "4~20 mA"}, True),
        ({"signal": "4-20mA"}, {"signal": "0-20mA"}, False),
        ({"signal": "4-20mA"}, {"signal": "20-4mA"}, False),
        ({"tolerance": 1}, {"tolerance": 2}, True),
        ({"tolerance": 1}, {"tolerance": 0.9}, False),
        ({"tolerance": 1}, {"tag": "PT-1"}, False),
        ({"tag": "ZS-1"}, {"tag": "ZS-1", "contact": "NC", "position": "open"}, True),
        ({"contact": "NO"}, {"contact": "NC"}, False),
        ({"position": "open"}, {"position": "closed"}, False),
        (RANGE, {"min": 0, "max": 16}, False),
        (RANGE, {**RANGE, "unit": "bar"}, True),
        ({**RANGE, "unit": "bar"}, {**RANGE, "unit": "Bar"}, True),
        ({**RANGE, "unit": "bar"}, {**RANGE, "unit": "kPa"}, False),
    ],
)
def test_which_edits_of_a_tag_end_a_result(old, new, holds):
    old, new = (keys and Tag(**keys) for keys in (old, new))
    assert result_holds(old, new) is holds
    record = SiteModule()
    record.set_tag("AI1", old)
    record.add_check("AI1", check := Check(result="pass"))
    record.set_tag("AI1", new)
    assert record.lapse_of("AI1", check) is (None if holds else Lapse.OTHER_TAG)


@pytest.mark.parametrize("checked_again", [False, True])
def test_a_result_from_before_the_tag_had_a_name_belongs_to_its_first_name(checked_again):
    record = SiteModule()
    record.add_check("DI1", Check(result="pass"))
    record.set_tag("DI1", Tag(tag="ZS-1"))
    if checked_again:
        record.add_check("DI1", Check(result="fail"))
    record.set_tag("DI1", Tag(tag="ZS-2"))
    assert not record.checks


@pytest.mark.parametrize(
    ("kind", "lapse", "words"),
    [
        ("tag", Lapse.OTHER_TAG, "Its tag has changed"),
        ("profile", Lapse.READ_DIFFERENTLY, "profile or range has changed"),
        ("replaced", Lapse.OTHER_MODULE, "for another module"),
    ],
)
def test_a_change_ends_the_earlier_results_of_its_channels_alone(kind, lapse, words):
    record = SiteModule()
    for channel in ("DI1", "DI2"):
        record.add_check(channel, Check(result="pass"))
    record.changes.append(Change(kind=kind, channels=["DI1"]))
    assert [*record.checks] == ["DI2"] and record.lapse_of("DI1", *record.attempts("DI1")) is lapse
    assert words in why_untested(PROFILES["N7282P"], record, "DI1")
    assert not why_untested(PROFILES["N7282P"], record, "DI2")
    record.add_check("DI1", Check(result="fail"))
    assert record.checks["DI1"].result == "fail"


A, B = {"mac": "A"}, {"mac": "B"}


@pytest.mark.parametrize(
    ("checked", "expected", "counts"),
    [
        ({"serial": "1"}, {"serial": "2"}, False),
        ({}, {"serial": "2"}, False),
        ({"serial": "1", **A}, {"serial": "1", **B}, True),
        (A, B, False),
        (A, {}, True),  # a MAC is not known on every network
        ({}, A, True),
    ],
)
def test_a_module_is_told_by_its_serial_number_or_else_its_mac(checked, expected, counts):
    record = SiteModule(**expected)
    record.add_check("DI1", Check(result="pass", **checked))
    assert bool(record.checks) is counts


@pytest.mark.parametrize(
    ("checked", "took_out", "was_known", "expected", "counts"),
    [
        (B, "A", False, B, True),  # two laptops have each seen the same replacement
        (A, "A", False, A, False),
        (B, None, False, B, False),
        (B, "A", False, {}, False),
        ({}, "A", False, {}, False),
        ({}, "A", True, {}, True),
        ({}, None, True, {}, True),
        ({}, "A", True, B, True),
        ({}, "A", True, A, False),  # the site still expects the module that was taken out
        (A, "A", True, A, True),  # it was put back
    ],
)
def test_a_replacement_and_a_result(checked, took_out, was_known, expected, counts):
    record, change = SiteModule(**expected), Change(kind="replaced", took_out=took_out)
    if was_known:
        record.changes.append(change)
    record.add_check("DI1", Check(result="pass", **checked))
    record.changes = [change]
    assert bool(record.checks) is counts


def test_a_model_or_range_that_becomes_known_changes_nothing():
    record = SiteModule()
    record.add_check("AI1", Check(result="pass"))
    record.model, record.ranges = "X", {"AI1": "4-20mA"}
    assert record.checks


def test_of_two_equal_results_the_measured_one_counts():
    attempts = [
        Check(result="pass", id="1", method="manual", setup={}),
        Check(result="pass", id="2", method="contact", setup={}),
    ]
    assert SiteModule(history={"DI1": attempts}).checks["DI1"].id == "2"


def test_attempts_of_an_earlier_release_get_ids_that_never_change():
    """Copies that different releases have converted must still merge."""
    twin = {"result": "fail", "time": "2030-01-02T03:04:05Z", "by": "Li"}
    record = SiteModule(history={"DI1": [twin, twin]}, checks={"DI1": {**twin, "result": "pass"}})
    first, second, third = record.attempts("DI1")
    assert [first.id, second.id, third.id] == ["9ee3698382e1", "6a93ea7d7ec4", "bff31b9bc593"]
    assert [(one.turn, one.follows) for one in (second, third)] == [
        (1, [first.id]),
        (2, [second.id]),
    ]
    assert record.checks["DI1"] is third and record.lapse_of("DI1", second) is Lapse.SET_ASIDE
