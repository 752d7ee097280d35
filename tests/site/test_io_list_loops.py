"""What an I/O list says of a tag's loop, and the columns that only stay with the tag."""

import datetime

import pytest
from openpyxl import Workbook

from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.attempts import Check
from loopcheck.site.io_list import read_io_list
from loopcheck.site.io_list.applying import apply_plan
from loopcheck.site.io_list.planning import plan_import
from loopcheck.site.record import Site
from loopcheck.site.tags import MAX_KEPT_COLUMNS, Tag


@pytest.fixture
def read(tmp_path):
    def read(*lines):
        (tmp_path / "list.csv").write_text("\n".join(lines), "utf-8")
        return read_io_list(tmp_path / "list.csv", module="A")

    return read


@pytest.fixture
def tag_of(read):
    def tag_of(headings, cells, channel="AI1"):
        return read(f"Channel|Tag|{headings}", f"{channel}|T|{cells}").rows[0].tag

    return tag_of


@pytest.mark.parametrize(
    ("header", "closed", "position"),
    [
        (
            "Loop No.;Tag No.;Channel;Signal;Accuracy;Contact (NO/NC);Limit switch;JB No.;"
            "JB Terminal;Cable No.;P&ID",
            "N.C.",
            "Open",
        ),
        (
            "回路号;位号;通道;信号类型;精度;触点类型;限位开关;接线箱号;端子号;电缆编号;P&ID",
            "常闭",
            "开到位",
        ),
        (
            "Messkreis;BMK;Kanal;Signalart;Genauigkeit;Kontaktart;Endlage;Klemmenkasten;Klemme;"
            "Kabel-Nr.;P&ID",
            "Öffner",
            "AUF",
        ),
    ],
)
def test_the_loop_s_columns_in_three_languages(read, header, closed, position):
    listed = read(
        header,
        "L-1;LT-1;AI2;4…20 mA;±0,25 %;;;JB-4;X2:3/4;W-1;D-1",
        f"XV-2;ZSO-2;DI1;24 V DC;;{closed};{position};JB-5;7;W-2;-",
    )
    empty = {"module": "A", "description": "", "min": None, "max": None, "unit": ""}
    assert listed.as_json() == [
        empty
        | {"channel": "AI2", "tag": "LT-1", "signal": "4-20mA", "loop": "L-1", "tolerance": 0.25}
        | {"junction_box": "JB-4", "terminal": "X2:3/4", "cable": "W-1", "kept": {"P&ID": "D-1"}},
        empty
        | {"channel": "DI1", "tag": "ZSO-2", "signal": "24 V DC", "loop": "XV-2", "contact": "NC"}
        | {"position": "open", "junction_box": "JB-5", "terminal": "7", "cable": "W-2"},
    ]


@pytest.mark.parametrize(
    ("headings", "cells", "signal", "kept"),
    [
        ("Signal", "20-4 mA", "20-4mA", {}),
        ("Signal", "-10..10V", "±10V", {}),
        ("Signal", "HART", "HART", {}),
        ("Signal", "4~20mA两线制", "4-20mA", {"Signal": "4~20mA两线制"}),
        ("Signal|Output", "Analog|0-10V", "0-10V", {"Signal": "Analog", "Output": "0-10V"}),
        ("Salida", "4-20mA", "4-20mA", {}),
        ("Type", "AI 4-20mA", "4-20mA", {}),
        ("Range", "4-20mA = 0-6 m", "4-20mA", {}),
        ("Signal", "Pumpe läuft", "", {"Signal": "Pumpe läuft"}),
    ],
)
def test_signals(tag_of, headings, cells, signal, kept):
    tag = tag_of(headings, cells)
    assert (tag.signal, tag.kept) == (signal, kept)


@pytest.mark.parametrize(("heading", "cell"), [("Signal", "脉冲"), ("I/O type", "DI pulse")])
def test_a_pulse_input(tag_of, heading, cell):
    assert tag_of(heading, cell, "DI1").is_pulse


@pytest.mark.parametrize(
    ("heading", "cell", "tolerance"),
    [
        ("Tolerance", "1", 1),
        ("Accuracy", "+/-0.1% FS", 0.1),
        ("精度", "0.5级", 0.5),
        ("Tolerance (%)", "0.05", 0.05),
        ("Tolerance", "0.01", None),
        ("Tolerance (mA)", "0.1", None),
        ("Accuracy", "±0.5 °C", None),
        ("Accuracy", "1% of reading", None),
        ("Accuracy", "99%", None),
        ("Accuracy", "0%", None),
        ("精度", "2", None),
    ],
)
def test_a_tolerance_is_a_percentage_of_the_span_or_is_only_kept(tag_of, heading, cell, tolerance):
    tag = tag_of(heading, cell)
    assert (tag.tolerance, tag.kept) == (tolerance, {} if tolerance else {heading: cell})


@pytest.mark.parametrize(
    ("heading", "cell", "channel"),
    [
        ("Contact", "J. Smith", "DI1"),
        ("Contact", "NC", "DO1"),
        ("Position", "12", "DI1"),
        ("Fail position", "Closed", "DI1"),
    ],
)
def test_a_column_that_only_sounds_like_a_field_is_kept(tag_of, heading, cell, channel):
    assert tag_of(heading, cell, channel) == Tag(tag="T", kept={heading: cell})


def test_a_cell_that_is_not_understood_is_kept_with_a_note(read):
    listed = read("Channel,Tag,Contact", "DI1,T,NO", "DI2,U,NO/NC")
    assert listed.rows[1].tag == Tag(tag="U", kept={"Contact": "NO/NC"})
    assert "only kept as text. (Row 3: NO/NC)" in listed.notes.lines()[0]


def test_two_columns_of_one_heading_ask_nothing_and_lose_nothing(tag_of):
    tag = tag_of("Cable|Cable|Note|Note", "W-1|W-2|a|b")
    assert (tag.cable, tag.kept) == ("W-1", {"Cable": "W-2", "Note": "a", "Note (F)": "b"})


def test_a_loop_s_number_is_the_tag_where_there_is_no_other(read):
    assert read("Channel,Loop,Service", "AI1,LT-102,Level").rows[0].tag.tag == "LT-102"


def test_an_empty_channel_gets_no_tag_and_a_spare_keeps_its_terminal(read):
    listed = read(
        "No,Channel,Tag,Signal,Terminal", "1,DI1,,Dry contact,X1", "2,AI1,Spare,4-20mA,X2"
    )
    spare = Tag(spare=True, terminal="X2", kept={"No": "2"})
    assert [row.tag for row in listed.rows] == [Tag(), spare]


def test_dates_and_errors_outside_the_tag_and_its_range_stop_nothing(tmp_path):
    book = Workbook()
    book.active.append(["Module", "Channel", "Tag", "Terminal", "Checked", "Sum"])
    book.active.append(["A", "DI1", "T", *[datetime.date(2024, 3, 4)] * 2, "#REF!"])
    book.save(tmp_path / "list.xlsx")
    listed = read_io_list(tmp_path / "list.xlsx")
    assert listed.rows[0].tag == Tag(tag="T", kept={"Checked": "2024-03-04"})
    assert "“Terminal” that hold a date or an error are left out" in listed.notes.lines()[0]


def test_more_columns_than_a_tag_keeps(read):
    others = ",".join(f"Extra {number}" for number in range(MAX_KEPT_COLUMNS + 1))
    listed = read(f"Channel,Tag,{others}", "DI1,T" + ",x" * (MAX_KEPT_COLUMNS + 1))
    assert len(listed.rows[0].tag.kept) == MAX_KEPT_COLUMNS
    assert "at most 200 other columns" in listed.notes.lines()[0]


HEADER = "Channel,Tag,Signal,Tolerance,Contact,Cable,Drawing"
FIRST = HEADER, "AI1,T,4-20mA,1%,,W-1,D-1", "DI1,U,,,NC,W-2,D-1"


@pytest.fixture
def revise(read):
    """Import a list, check its channels, and import another. Returns the module."""

    def revise(first, second):
        site, catalogue = Site(), Catalogue()
        apply_plan(site, plan_import(site, read(*first), catalogue))
        [record] = site.modules
        for channel in record.tags:
            record.add_check(channel, Check(result="pass"))
        plan = plan_import(site, read(*second), catalogue)
        apply_plan(site, plan)
        voided = {change.channel for change in plan.changes if change.voids_result}
        assert voided == record.tags.keys() - record.checks.keys()
        return record

    return revise


@pytest.mark.parametrize(
    ("first", "second", "holding"),
    [
        (["Channel,Tag", "AI1,T", "DI1,U"], FIRST, ["AI1", "DI1"]),
        (FIRST, ["Channel,Tag", "AI1,T", "DI1,U"], ["AI1", "DI1"]),
        (FIRST, [HEADER, "AI1,T,,,,,", "DI1,U,,,,,"], ["AI1", "DI1"]),
        (FIRST, [HEADER, "AI1,T,HART,2%,,W-7,D-2", "DI1,U,NAMUR,,常闭,W-8,D-2"], ["AI1", "DI1"]),
        (FIRST, [HEADER, "AI1,T,20-4mA,1%,,W-1,D-1", "DI1,U,,,NO,W-2,D-1"], []),
        (FIRST, [HEADER, "AI1,T,4-20mA,0.2%,,W-1,D-1", FIRST[2]], ["DI1"]),
    ],
)
def test_only_a_change_that_bears_on_a_result_voids_it(revise, first, second, holding):
    assert [*revise(first, second).checks] == holding


def test_a_revised_list_replaces_only_the_columns_that_it_has(revise):
    record = revise(FIRST, ["Channel,Tag,Drawing,Maker", "AI1,T,,Acme", "DI1,U,,"])
    assert record.tags["AI1"] == Tag(
        tag="T", signal="4-20mA", tolerance=1, cable="W-1", kept={"Maker": "Acme"}
    )
    record = revise(FIRST, ["Channel,Tag,Maker", "AI1,T,Acme", "DI1,Other,"])
    assert record.tags["AI1"].kept == {"Maker": "Acme", "Drawing": "D-1"}
    assert record.tags["DI1"] == Tag(tag="Other")
