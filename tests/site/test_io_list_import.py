"""Importing a list into a site: modules, numbering, and revised lists."""

import pytest

from loopcheck.errors import InputError
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.attempts import Check
from loopcheck.site.io_list import read_io_list
from loopcheck.site.io_list.applying import apply_plan
from loopcheck.site.io_list.numbering import evident_shift, renumbered
from loopcheck.site.io_list.planning import plan_import
from loopcheck.site.record import MAX_MODULES, Site, SiteModule
from loopcheck.site.tags import Tag

CATALOGUE = Catalogue()
HEADER = "Module,Channel,Tag,Description,Range"
ADDRESSED = "Module,IP address,Unit id,Model,Channel,Tag"


@pytest.fixture
def site():
    return Site(
        modules=[
            SiteModule(name="Pump room", target="127.0.0.2", model="NA8D4", serial="S1", unit=1),
            SiteModule(name="Tank", target="127.0.0.3", model="TA7104C", unit=1),
            SiteModule(target="127.0.0.3", model="TA7104C", unit=2),
        ]
    )


@pytest.fixture
def take(site, tmp_path):
    def take(*lines, **options):
        (tmp_path / "list.csv").write_text("\n".join(lines), "utf-8")
        plan = plan_import(site, read_io_list(tmp_path / "list.csv"), CATALOGUE, **options)
        apply_plan(site, plan)
        return plan

    return take


def tags(record):
    return {channel: tag.tag for channel, tag in record.tags.items()}


def notes(plan):
    return "\n".join(plan.notes.lines())


def test_a_coupler_takes_its_tags_before_its_terminals_are_known(site, take):
    take(ADDRESSED, "Rail,127.0.0.9,1,WAGO-750,DI1,ZS-1")
    assert tags(site.modules[-1]) == {"DI1": "ZS-1"} and not site.unplaced


@pytest.mark.parametrize("name", [" PUMP ROOM ", "127.0.0.2", "127.0.0.2:502", "s1"])
def test_a_module_is_found(site, take, name):
    take(HEADER, f"{name},AI1,T")
    assert (len(site.modules), tags(site.modules[0])) == (3, {"AI1": "T"})


def test_a_name_comes_before_a_serial_number(site, take):
    site.modules[1].name = "S1"
    take(HEADER, "S1,AI1,T")
    assert tags(site.modules[1]) == {"AI1": "T"}


@pytest.mark.parametrize(
    ("bad", "cause"),
    [("127.0.0.3,AI1,V", "fits 2 modules"), ("S1,AI1,V", "Row 4: .*in Row 2, under “Pump room”")],
)
def test_one_problem_stops_the_whole_import(site, take, bad, cause):
    before = site.to_bytes()
    with pytest.raises(InputError, match=cause):
        take(HEADER, "Pump room,AI1,T", "New,AI1,U", bad)
    assert site.to_bytes() == before


def test_rows_set_clear_and_make(site, take):
    site.modules[0].tags = {"AI1": Tag(tag="old"), "AI2": Tag(tag="no"), "AI3": Tag(tag="kept")}
    take(HEADER, "Pump room,AI1,T", "Pump room,AI2,", "New,AI1,U", "new,DO9,V")
    assert tags(site.modules[0]) == {"AI1": "T", "AI3": "kept"}
    assert [(m.name, m.target, [*m.tags]) for m in site.modules[3:]] == [
        ("New", "", ["AI1", "DO9"])
    ]


def test_a_full_site_takes_no_more_modules(site, take):
    site.modules = [SiteModule() for _index in range(MAX_MODULES - 1)]
    with pytest.raises(InputError, match="at most 2000 modules"):
        take(HEADER, "A,AI1,T", "B,AI1,U")


def test_addresses_make_and_match_modules(site, take):
    plan = take(
        ADDRESSED,
        "RIO-1,127.0.0.9,5,Maker na8d4,AI1,T",
        "RIO-2,127.0.0.3,2,TA7104C,AI1,U",
        "RIO-3,127.0.0.2,1,X-99,AI1,V",
    )
    assert [(m.name, m.target, m.unit, m.model, tags(m)) for m in site.modules] == [
        ("Pump room", "127.0.0.2:502", 1, "NA8D4", {"AI1": "V"}),
        ("Tank", "127.0.0.3:502", 1, "TA7104C", {}),
        ("RIO-2", "127.0.0.3:502", 2, "TA7104C", {"AI1": "U"}),
        ("RIO-1", "127.0.0.9:502", 5, "NA8D4", {"AI1": "T"}),
    ]
    assert "RIO-3 → Pump room" in notes(plan)
    assert "no profile are left out. (X-99)" in notes(plan)


def test_a_list_cannot_point_a_module_that_has_answered_elsewhere(site, take):
    plan = take(ADDRESSED, "Pump room,127.0.0.8,7,N7282P,DI1,T", "Tank,127.0.0.9,7,N7282P,DI1,U")
    assert [(m.target, m.unit, m.model) for m in site.modules[:2]] == [
        ("127.0.0.2:502", 1, "NA8D4"),
        ("127.0.0.9:502", 7, "N7282P"),
    ]
    assert "keep their address" in notes(plan)
    assert "keep their model" in notes(plan)


def test_cards_behind_one_address_do_not_become_one_module(site, take):
    take("IP,Rack,Slot,Channel,Tag", "127.0.0.2,1,1,DI1,T", "127.0.0.2,1,2,DI2,U")
    assert not site.modules[0].tags
    assert [(m.name, m.target) for m in site.modules[3:]] == [("1/1", ""), ("1/2", "")]


def test_a_name_that_holds_a_kind_of_channel_is_kept_unless_modules_share_it(site, take):
    rows = "Silo AI,127.0.0.7,AI1,T", "DI card,127.0.0.8,DI1,U", "DI card,127.0.0.9,DI1,V"
    take("Module,IP,Channel,Tag", *rows)
    assert [one.name for one in site.modules[3:]] == ["Silo AI", "127.0.0.8", "127.0.0.9"]


def test_rows_that_fit_no_channel_come_in_unplaced(site, take):
    lines = HEADER, "Tank,AI5,T", "Tank,AI6,Spare", "Boiler,%IW8,U,,0-6 m"
    take(*lines)
    assert [(one.module, one.place, one.tag.tag, one.tag.max) for one in site.unplaced] == [
        ("Tank", "AI5", "T", None),
        ("Boiler", "%IW8", "U", 6),
    ]
    assert take(*lines).summary() == "Unchanged: 2 · Unplaced: 2"
    assert (len(site.modules), len(site.unplaced)) == (3, 2)


def test_a_tag_that_the_user_placed_stays_there(site, take):
    site.modules[1].tags["AI2"] = Tag(tag="U")
    take(HEADER, "Boiler,%IW8,U,Level")
    assert (site.unplaced, site.modules[1].tags) == ([], {"AI2": Tag(tag="U", description="Level")})


def test_a_list_that_counts_from_0(site, take):
    lines = HEADER, "Pump room,DI0,T", "Pump room,AI1,U", "Tank,AI1,V"
    assert take(*lines).likely_shift == 1
    assert [one.place for one in site.unplaced] == ["DI0"]
    take(*lines, shift=1)
    assert [tags(m) for m in site.modules[:2]] == [{"DI1": "T", "AI2": "U"}, {"AI2": "V"}]
    assert not site.unplaced


def test_a_shift_that_only_the_user_knew_is_offered_again(take):
    lines = HEADER, "Pump room,DI1,T"
    assert take(*lines, shift=1).likely_shift == 0
    assert take(*lines).likely_shift == 1


class Model:
    def __init__(self, *channels):
        self.channels = dict.fromkeys(channels)


@pytest.mark.parametrize(
    ("first", "listed", "evident", "shift", "expected"),
    [
        (1, [0, 1], 1, 1, [1, 2]),
        (1, [1, 2], 0, 1, [2, 3]),
        (1, [1, 4], 0, 1, [1, 4]),
        (1, [1, 2], 0, -1, [1, 2]),
        (0, [0, 1], 0, 1, [0, 1]),
        (0, [0, 1], 0, -1, [0, 1]),
        (0, [1, 4], -1, -1, [0, 3]),
        (0, [1, 2], 0, -1, [0, 1]),
    ],
)
def test_numbering_follows_the_model_s_channels(first, listed, evident, shift, expected):
    model, channels = Model(*(f"AI{first + n}" for n in range(4))), [f"AI{n}" for n in listed]
    assert evident_shift(channels, model) == evident
    assert [*renumbered(channels, model, shift).values()] == [f"AI{n}" for n in expected]


def test_a_revised_list_keeps_the_results_that_still_hold(site, take):
    record = site.modules[0]
    take(HEADER, *(f"Pump room,AI{n},T{n},,0-10 m" for n in range(1, 7)))
    for n in range(1, 7):
        record.add_check(f"AI{n}", Check(result="pass", serial=record.serial))
    revised = [
        HEADER,
        "Pump room,AI1,T1,,0-10 m",
        "Pump room,AI2,T2,Reworded,0-10 m",
        "Pump room,AI3,T3,,0-16 m",
        "Pump room,AI4,Other,,0-10 m",
        "Pump room,AI7,T5,,0-10 m",
    ]
    plan = take(*revised)
    assert [(change.channel, change.kind) for change in plan.changes] == [
        *[("AI1", "same"), ("AI2", "changed"), ("AI3", "changed"), ("AI4", "changed")],
        *[("AI7", "added"), ("AI5", "moved"), ("AI6", "gone")],
    ]
    assert [*record.checks] == ["AI1", "AI2", "AI6"]
    assert sorted(record.tags) == ["AI1", "AI2", "AI3", "AI4", "AI6", "AI7"]
    take(*revised, remove_gone=True)
    assert ("AI6" in record.tags, [*record.checks]) == (False, ["AI1", "AI2"])


def test_a_list_of_one_module_says_nothing_of_the_others(site, take):
    take(HEADER, "Pump room,AI1,T", "Tank,AI1,U")
    take(HEADER, "Tank,AI1,U", remove_gone=True)
    assert tags(site.modules[0]) == {"AI1": "T"}


def test_what_a_list_does_not_say_is_kept_for_the_same_tag(site, take):
    take(HEADER, "Tank,AI1,T,Level,0-6 m", "Tank,AI2,U,Flow,0-9 t/h")
    take("Module,Channel,Tag", "Tank,AI1,T", "Tank,AI2,V")
    assert site.modules[1].tags == {
        "AI1": Tag(tag="T", description="Level", min=0, max=6, unit="m"),
        "AI2": Tag(tag="V"),
    }


@pytest.mark.parametrize(
    ("listed", "model", "note"),
    [
        ("E1242", "ioLogik-E1242", "(E1242 → ioLogik-E1242)"),
        ("Moxa e1242", "ioLogik-E1242", "(Moxa e1242 → ioLogik-E1242)"),
        ("6017", "ADAM-6017", "(6017 → ADAM-6017)"),
        ("Relay 16CH", "Waveshare-Relay-16CH", "one model that they fit"),
        ("Moxa ioLogik E1242", "ioLogik-E1242", ""),
        ("Waveshare-AI-8CH", "Waveshare-AI-8CH", ""),
        ("8CH-B", None, "fit several models"),
        ("ME31", None, "ME31-AXXX8000"),
        ("E124", None, "no profile"),
        ("Acme 6017", None, "no profile"),
        ("IO", None, "no profile"),
    ],
)
def test_a_short_name_must_fit_one_model(site, take, listed, model, note):
    plan = take(ADDRESSED, f"RIO-1,127.0.0.9,1,{listed},AI1,T")
    assert site.modules[-1].model == model
    assert note in notes(plan) if note else not notes(plan)


@pytest.mark.parametrize(
    ("address", "model", "target"),
    [
        ("127.0.0.9:4196", "Waveshare-Relay-16CH", "rtu+tcp://127.0.0.9:4196"),
        ("127.0.0.9:4196", "Relay 30CH", "rtu+tcp://127.0.0.9:4196"),
        ("127.0.0.9:502", "Waveshare-Relay-16CH", "127.0.0.9:502"),
        ("tcp://127.0.0.9:4196", "Waveshare-Relay-16CH", "127.0.0.9:4196"),
        ("127.0.0.9:4196", "NA8D4", "127.0.0.9:4196"),
    ],
)
def test_a_model_s_factory_port_brings_its_factory_framing(site, take, address, model, target):
    for _again in range(2):
        plan = take(ADDRESSED, f"RIO-1,{address},1,{model},DO1,T")
        assert [module.target for module in site.modules[3:]] == [target]
        assert ("RTU over TCP" in notes(plan)) == target.startswith("rtu")


def test_a_module_that_has_answered_in_modbus_tcp_on_its_factory_port_is_found(site, take):
    model = "Waveshare-Relay-16CH"
    site.modules = [SiteModule(target="127.0.0.9:4196", model=model, version="V1")]
    take(ADDRESSED, f"RIO-1,127.0.0.9:4196,,{model},DO1,T")
    assert [(m.target, tags(m)) for m in site.modules] == [("127.0.0.9:4196", {"DO1": "T"})]
