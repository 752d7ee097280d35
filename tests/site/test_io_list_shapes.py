"""I/O lists in the shapes that projects give them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loopcheck.errors import InputError
from loopcheck.site.io_list import read_io_list
from loopcheck.site.io_list.ranges import split_range
from loopcheck.site.tags import Tag


@pytest.fixture
def read(tmp_path):
    def read(*lines, **options):
        (tmp_path / "list.csv").write_text("\n".join(lines), "utf-8")
        return read_io_list(tmp_path / "list.csv", **options)

    return read


def ranges(listed):
    return [(row.tag.min, row.tag.max, row.tag.unit) for row in listed.rows]


def places(listed):
    return [(row.module, row.channel) for row in listed.rows]


def notes(listed):
    return "\n".join([*listed.loss_lines(), *listed.notes.lines()])


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("0-25 bar", (0, 25, "bar")),
        ("0 – 25bar", (0, 25, "bar")),
        ("-40~120℃", (-40, 120, "°C")),
        ("－４０～１２０ ℃", (-40, 120, "°C")),
        ("−40…+120 °C", (-40, 120, "°C")),
        ("-40 to -10 degC", (-40, -10, "degC")),
        ("-40 - -10", (-40, -10, "")),
        ("0..2.5 MPa", (0, 2.5, "MPa")),
        ("0...2,5 bar(g)", (0, 2.5, "bar(g)")),
        ("0 bis 1.250,5 m³/h", (0, 1250.5, "m³/h")),
        ("0至50 Nm3/h", (0, 50, "Nm3/h")),
        ("（0～1.6）MPa", (0, 1.6, "MPa")),
        ("0-600 (mmH2O)", (0, 600, "mmH2O")),
        ("0%-100%", (0, 100, "%")),
        ("0 °C to 80 °C", (0, 80, "°C")),
        ("100-0 %", (100, 0, "%")),
        ("±5 kPa", (-5, 5, "kPa")),
        ("+/-50 Pa", (-50, 50, "Pa")),
        ("0-3 000 1/min", (0, 3000, "1/min")),
        ("4-20mA = 0-6 m", (0, 6, "m")),
        ("0-6 m (4-20 mA)", (0, 6, "m")),
        ("0-400 V", (0, 400, "V")),
    ],
)
def test_a_range_in_one_cell(read, cell, expected):
    assert ranges(read("Module|Channel|Tag|Range", f"A|AI1|T|{cell}")) == [expected]


@pytest.mark.parametrize(
    "cell",
    [
        "TBD",
        "16",
        "4, 20",
        "10-Jan",
        "2024-01-10",
        "0--100",
        "0 kPa-1 MPa",
        "0-10-20",
        "4-20mA",
        "4-20",
    ],
)
def test_a_cell_that_is_no_range_is_left_out_with_a_word(read, cell):
    listed = read("Module|Channel|Tag|Range|Unit", "A|AI1|T|0-5|m", f"A|AI2|U|{cell}|bar")
    assert ranges(listed) == [(0, 5, "m"), (None, None, "bar")]
    assert f"left out. (Row 3: {cell})" in notes(listed)


@given(
    low=st.integers(-9999, 9999),
    high=st.integers(-9999, 9999),
    between=st.sampled_from([" - ", "~", "..", "...", " to ", "…", " bis "]),
    unit=st.sampled_from(["", "bar", " m3/h", " %", " t"]),
)
def test_the_signs_of_a_range_are_kept(low, high, between, unit):
    assert split_range(f"{low}{between}{high}{unit}") == (str(low), str(high), unit.strip())


@pytest.mark.parametrize(
    ("cells", "cause"), [("0-5 m|bar", "two units, “bar” and “m”"), ("0-1,250|m", "two ways")]
)
def test_a_range_that_reads_in_two_ways_is_refused(read, cells, cause):
    with pytest.raises(InputError, match=f"Row 2: .*{cause}"):
        read("Module|Channel|Tag|Range|Unit", f"A|AI1|T|{cells}")


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Low,High,Range,Unit", "2,8,0-10,m"),
        ("Min,Max,Range", "2,8,0-10 m"),
        ("Min,Max,Scale Lo,Scale Hi,UOM", "2,8,0,10,m"),
        ("Min (mA),Max (mA),Min (m),Max (m)", "4,20,0,10"),
        ("Raw Min,Raw Max,Min,Max,Units", "0,4000,0,10,m"),
        ("Range,Min,Max,Unit", "4-20mA,0,10,m"),
        ("Range,LRV,URV,Unit", ",0,10,m"),
        ("Range,LRV,URV,Unit", "0-10,0,10,m"),
        ("Range,,Unit", "0,10,m"),
        ("Min,Max", "0 m,10 m"),
        ("Unit,Range,Eng. Units", "U-200,0-10,m"),
        ("Alarm,,Range,,Unit\n,,,Low,High,Low,High,", "2,8,0,10,m"),
        ("报警下限,报警上限,量程范围", "2,8,0~10m"),
        ("Grenzwert min,Grenzwert max,MB Anfang,MB Ende,Einheit", "2,8,0,10,m"),
        ("Min,Max,Analog Range Low Scale,Analog Range High Scale,Analog Range EU", "2,8,0,10,m"),
        ("Scaling", "0-27648 = 0-10 m"),
        ("Signal,Etendue", "4-20 mA,0-10 m"),
    ],
)
def test_the_range_among_columns_that_resemble_it(read, headings, cells):
    assert ranges(read(f"Module,Channel,Tag,{headings}", f"A,AI1,T,{cells}")) == [(0, 10, "m")]


@pytest.mark.parametrize(
    "header",
    [
        "Module,Channel,Tag,LL,Low,High,HH",
        "Module,Channel,Tag,x,Low (alarm),High (alarm),y",
        ",,,,Alarm limits,,\nModule,Channel,Tag,x,Min,Max,y",
    ],
)
def test_alarm_limits_are_never_the_range(read, header):
    assert ranges(read(header, "A,AI1,T,1,2,8,9")) == [(None, None, "")]


def test_two_ranges_that_differ_are_a_question(read):
    lines = "Module,Channel,Tag,Instrument range,Calibrated range", "A,AI1,T,0-40,0-10"
    with pytest.raises(InputError, match=r'"range=Instrument range"\n.*"range=Calibrated range"'):
        read(*lines)
    assert ranges(read(*lines, columns=["range=calibrated range"])) == [(0, 10, "")]
    assert ranges(read(*lines, columns=["range="])) == [(None, None, "")]


def test_4_and_20_are_not_taken_without_a_word(read):
    header = "Module,Channel,Tag,Min,Max,Unit"
    with pytest.raises(InputError, match="look like the signal"):
        read(header, "A,AI1,T,4,20,bar")
    assert ranges(read(header, "A,AI1,T,4,20,mA")) == [(4, 20, "mA")]
    assert "may be the signal's" in notes(read(header, "A,AI1,T,4,20,bar", "A,AI2,U,0,6,bar"))


def test_a_bare_low_and_high_are_not_taken_without_a_word(read):
    assert "not alarm limits" in notes(read("Module,Channel,Tag,Low,High", "A,AI1,T,3,12"))


def test_a_byte_and_its_bit_are_no_channel(read):
    listed = read("Module,Type,Channel,Tag", "A,DI,4.0,T", "A,DI,4.1,U")
    assert places(listed) == [("A", None), ("A", None)]


def test_a_contact_has_no_range(read):
    listed = read("Module,Channel,Tag,Min,Max", "A,DI1,T,OFF,ON", "A,DO1,U,0,0")
    assert ranges(listed) == [(None, None, "")] * 2


@pytest.mark.parametrize(
    ("kind", "number", "channel"),
    [
        ("AI", "03", "AI3"),
        ("Digital Output", "CH0", "DO0"),
        ("DI 24VDC", "7", "DI7"),
        ("模拟量输出", "通道2", "AO2"),
        ("Digitaleingang", "1", "DI1"),
        ("AE", "1", "AI1"),
        ("DQ", "4", "DO4"),
        ("RTD", "2", "AI2"),
    ],
)
def test_a_type_beside_a_number(read, kind, number, channel):
    assert places(read("Module,Type,Channel,Tag", f"A,{kind},{number},T")) == [("A", channel)]


def test_an_empty_type_continues_only_while_the_numbers_rise(read):
    listed = read("Module,Type,Ch,Tag", "A,DI,1,T", ",,2,U", ",,1,V")
    assert places(listed) == [("A", "DI1"), ("A", "DI2"), ("A", None)]


def test_a_terminal_s_number_is_no_channel(read):
    assert places(read("Module,Type,Terminal,Tag", "A,DI,7,T")) == [("A", None)]
    assert places(read("Module,Terminal,Tag", "A,DI7,T")) == [("A", "DI7")]


@pytest.mark.parametrize(
    ("lines", "modules"),
    [
        (["Rack,Slot,Channel,Tag", "01,04,DI1,T", ",,DI2,U", ",5,DI1,V"], ["1/4", "1/4", "1/5"]),
        (["Module,Rack,Slot,Channel,Tag", "RIO-7,1,4,DI1,T"], ["RIO-7"]),
        (["Module,Rack,Slot,Channel,Tag", "1756-IB16,1,4,DI1,T"], ["1/4"]),
        (["Module,Rack,Slot,Channel,Tag", "X20,1,4,DI1,T", "X20,1,5,DI2,U"], ["1/4", "1/5"]),
        (["PLC,Rack,Slot,Channel,Tag", "P,1,4,DI1,T", "Q,1,4,DI2,U"], ["P/1/4", "Q/1/4"]),
        (["Module,Slot,Channel,Tag", "N,1,DI1,T", "N,2,DI1,U"], ["N/1", "N/2"]),
        (["Module,Channel,Tag", "DI,3_12_DI_0,T", "DI,R3-S13-DI0,U"], ["3/12", "3/13"]),
        (["Channel,Tag", "RIO-4/DI1,T", "Rio-5:DI1,U"], ["RIO-4", "Rio-5"]),
        (["Rack,Slot,Device,Channel,Tag", "1,4,Pump,DI1,T"], ["1/4"]),
        (["Device,Channel,Tag", "RIO-4,DI1,T"], ["RIO-4"]),
        (["Module,Channel,Tag", "N", ",DI1,T", "S", ",DI1,U"], ["N", "S"]),
        (["IP,Slave,Ch,Tag", "127.0.0.9,1,DI1,T", ",2,DI1,U"], ["127.0.0.9 #1", "127.0.0.9 #2"]),
    ],
)
def test_what_names_a_module(read, lines, modules):
    assert [row.module for row in read(*lines).rows] == modules


def test_a_list_with_no_module_needs_its_name(read):
    lines = "Device,Channel,Tag", "Flow meter,AI1,FT-1", "Level switch,DI1,LS-2"
    with pytest.raises(InputError, match="Give --module NAME"):
        read(*lines)
    assert places(read(*lines, module="Skid")) == [("Skid", "AI1"), ("Skid", "DI1")]


def test_a_title_leaves_the_next_empty_module_in_doubt(read):
    with pytest.raises(InputError, match="Row 4: The module's cell is empty"):
        read("Module,Channel,Tag", "A,DI1,T", "Tank farm", ",DI2,U")


def test_addresses_belong_to_their_own_module(read):
    listed = read(
        "Module,Address,Port,Unit,Model,Cabinet,Channel,Tag",
        "A,127.0.0.5,1502.0,3.0,NA8D4,MCC 1,DI1,T",
        ",,,,,,DI2,U",
        "B,,,,,,DI1,V",
    )
    assert [tuple(vars(module).values()) for module in listed.modules.values()] == [
        ("A", "127.0.0.5:1502", 3, "NA8D4", "MCC 1", False),
        ("B", "", None, "", "", False),
    ]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("A,127.0.0.6,1", "two addresses"),
        ("A,127.0.0.5,2", "two addresses or unit ids, 1 and 2"),
        ("B,127.0.0.300,1", "neither an IP address"),
        ("B,127.0.0.6,300", "not a unit id"),
    ],
)
def test_an_address_that_cannot_be_right(read, cells, cause):
    with pytest.raises(InputError, match=f"Row 3: .*{cause}"):
        read("Module,IP,Unit ID,Channel,Tag", "A,127.0.0.5,1,DI1,T", f"{cells},DI2,U")


def test_the_instruments_models_are_not_the_module_s(read):
    listed = read("Module,Channel,Tag,Model", "A,AI1,T,3051", "A,AI2,U,644")
    assert listed.modules["a"].model == ""
    listed = read("Module,Channel,Tag,Model,Hardware", "A,AI1,T,3051,NA8D4", "A,AI2,U,644,")
    assert listed.modules["a"].model == "NA8D4"


def test_rows_with_no_channel_keep_their_place(read):
    listed = read(
        "Tag,Address,Comment", "Start,I0.1,Button", "Valves", "Open,%Q4.0,", "Spare,I0.2,"
    )
    assert [(row["module"], row["channel"], row["place"]) for row in listed.as_json()] == [
        (None, None, "I0.1"),
        (None, None, "%Q4.0"),
    ]
    assert "Titles and notes are left out. (Row 3)" in notes(listed)


@pytest.mark.parametrize(
    ("cells", "spare"),
    [
        ("Spare,", True),
        ("SPARE_DI_07,", True),
        ("Reserve,", True),
        (",预留通道", True),
        ("/,(not used)", True),
        ("DI_07,spare", True),
        ("Spare pump,", False),
        ("P-1B,备用", False),
        (",备用泵运行", False),
    ],
)
def test_spares(read, cells, spare):
    assert read("Module,Channel,Tag,Description", f"A,DI1,{cells}").rows[0].tag.spare is spare


def test_unknown_headings_go_by_their_cells_and_by_the_user_s_word(read):
    told = []
    lines = (
        "Proyecto 7",
        "Equipo;Borne;Etiqueta;Texto;Hoja",
        "A;DI1;LS-10;Nivel;4",
        "A;DI2;LS-11;Alto;4",
    )
    listed = read(*lines, columns=["module=Equipo", "description=D"], tell=told.append)
    assert listed.as_json()[1] == {
        "module": "A",
        "channel": "DI2",
        "tag": "LS-11",
        "description": "Alto",
        "min": None,
        "max": None,
        "unit": "",
        "kept": {"Hoja": "4"},
    }
    assert told == [
        "Columns used: Equipo → Module, Borne → Channel, Etiqueta → Tag, Texto → Description",
        "Columns kept as they are: Hoja",
    ]


def test_headings_that_only_mention_their_role(read):
    listed = read("Cable tag,Remote module no.,CardChannel,Transmitter tag", "W1,A,DI1,door")
    assert [(row.module, row.channel, row.tag.tag) for row in listed.rows] == [("A", "DI1", "door")]


def test_a_list_with_no_header_loses_no_row(read):
    assert places(read("DI1,LS-10", "DI2,LS-11", module="A")) == [("A", "DI1"), ("A", "DI2")]


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ("colour=Tag", "The roles are: .*module"),
        ("tag", "not ROLE=HEADING"),
        ("tag=Tags", "“Tags”"),
    ],
)
def test_a_wrong_choice_of_column(read, choice, cause):
    with pytest.raises(InputError, match=cause):
        read("Module,Channel,Tag", "A,DI1,T", columns=[choice])


@pytest.mark.parametrize(
    "header",
    [
        "Name,Path,Data Type,Logical Address,Comment",
        "名称,路径,数据类型,逻辑地址,注释",
        "Name,Pfad,Datentyp,Logische Adresse,Kommentar",
    ],
)
@pytest.mark.parametrize("names", [("RunLamp", "Level"), ("4711", "4712"), ("DI_0", "AI_1")])
@pytest.mark.parametrize("comment", ["", "Tank 2"])
def test_a_plc_s_tag_table(read, header, names, comment):
    first, second = names
    listed = read(header, f"{first},Default,Bool,%I0.0,", f"{second},Default,Int,%IW64,{comment}")
    assert [(row.tag.tag, row.place, row.tag.description) for row in listed.rows] == [
        (first, "%I0.0", ""),
        (second, "%IW64", comment),
    ]
    assert not listed.loss_lines()


@pytest.mark.parametrize(
    ("lines", "tags"),
    [
        (["Name,Channel", "Run,DI1", "Spare,DI2", "Spare,DI3"], ["Run", "", ""]),
        (["Name,Channel,Tag", "Run,DI1,T"], ["T"]),
        (["Name,Channel,Item", "Run,DI1,LS-10"], ["LS-10"]),
        (["Name,Channel,Service", "Skid,DI1,Run", "Skid,DI2,Trip"], ["", ""]),
    ],
)
def test_name_is_the_tag_only_where_nothing_else_is(read, lines, tags):
    assert [row.tag.tag for row in read(*lines, module="A").rows] == tags


def test_a_second_table_beside_the_list(read):
    lines = "Module,Ch,Tag,,Module,Ch,Tag,Unit", "A,DI1,T,,B,AI4,U,m", "A,DI2,V,,,,,"
    listed = read(*lines)
    assert [(row.channel, row.tag) for row in listed.rows] == [
        ("DI1", Tag(tag="T")),
        ("DI2", Tag(tag="V")),
    ]
    assert listed.loss_lines() == ["A second table beside the list is not imported. (E–H)"]
    assert places(read(*lines, columns=["module=E", "channel=F", "tag=G"])) == [("B", "AI4")]


def test_an_empty_column_alone_makes_no_second_table(read):
    listed = read("Tag,Description,Type,,Module,Channel,PLC tag", "T,D,DI,,A,1,T_in")
    assert (places(listed), listed.loss_lines()) == ([("A", "DI1")], [])
