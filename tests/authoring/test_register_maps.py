"""Makers' tables, modpoll's CSV and Home Assistant's YAML, as the keys of groups."""

import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from loopcheck.authoring.register_maps.sources import open_map, pasted_map
from loopcheck.errors import InputError
from loopcheck.profiles import codec
from loopcheck.profiles.loading import build_profile


def read(text, **answers):
    return pasted_map(text).read(answers)


def groups(result):
    assert not result.open_questions
    data = {"format": 3, "model": "X", "groups": result.groups(writable=True)}
    return build_profile(data, "").groups


def places(result):
    return [(group.table, group.address) for group in groups(result).values()]


def value(group, words):
    return codec.decode(group, bytes.fromhex(words))


def asked(result):
    return [question.key for question in result.open_questions]


def reasons(result):
    return "\n".join(map(str, result.omissions))


@pytest.mark.parametrize(
    ("answer", "address"), [("40001", 2), ("40000", 3), ("from-0", 40003), ("from-1", 40002)]
)
def test_40001_is_asked_about(answer, address):
    text = "Name,Register,Type,Function\nVolts,40003,uint16,03"
    assert asked(read(text)) == ["addresses"] and not read(text).entries
    assert places(read(text, addresses=answer)) == [("holding", address)]


@pytest.mark.parametrize(
    ("headings", "rows", "expected"),
    [
        ("Register,Address (hex)", ["30007,00 06", "30017,00 10"], [("input", 6), ("input", 16)]),
        ("Address,Register", ["6,30007", "16,30017"], [("input", 6), ("input", 16)]),
        ("Register,Offset", ["40001,0", "40011,10"], [("holding", 0), ("holding", 10)]),
        ("Register,Address,FC", ["30,29,3", "32,31,3"], [("holding", 29), ("holding", 31)]),
        ("Address,FC", ["0,4", "10,03/06"], [("input", 0), ("holding", 10)]),
        ("Address,功能码", ["000AH,04H", "0x10,0x03"], [("input", 10), ("holding", 16)]),
        ("Address,Table", ["100A,input", "0F,4x"], [("input", 4106), ("holding", 15)]),
        ("Address (1-based),FC", ["1,3", "11,3"], [("holding", 0), ("holding", 10)]),
        ("PLC address", ["400101", "30001"], [("holding", 100), ("input", 0)]),
        ("PDU address,FC", ["40001,3"], [("holding", 40001)]),
    ],
)  # fmt: skip
def test_a_table_that_says_how_it_counts_is_not_asked(headings, rows, expected):
    lines = [f"P{n},{row},uint16" for n, row in enumerate(rows)]
    result = read("\n".join([f"Name,{headings},Type", *lines]))
    assert places(result) == expected
    assert {(group.scale, group.scale_offset) for group in groups(result).values()} == {(1, 0)}


@pytest.mark.parametrize(
    ("text", "question"),
    [
        ("Address,FC,Type\n1,3,u16\n2,3,u16", "addresses"),
        ("Address,FC,Type\n0x9C41,3,u16", "addresses"),
        ("Register,Offset,FC,Type\n40001,1,3,u16\n40002,2,3,u16", "addresses"),
        ("Start address,End address,FC,Type\n1,2,3,u32\n3,4,3,u32", "addresses"),
        ("Address,FC,Type\n0000,3,u16\n0010,3,u16", "digits"),
        ("Address,Type\n0,u16", "table"),
        ("Address,Register type,Type\n0,3,u16", "table"),
        ("Input registers (03)\nAddress,Type\n0,u16", "table"),
        ("Coil temperatures\nAddress,Type\n0,u16", "table"),
        ("Address,FC,Name\n0,3,Volts", "type"),
        ("Address,FC,Type,Scale factor\n0,3,u16,10", "scale"),
        ("Address,FC,Type,Gain\n0,3,u16,0.1", "scale"),
        ("Address,FC,Type,Byte order\n0,3,u32,little endian", "order"),
    ],
)
def test_what_a_table_leaves_open_is_asked(text, question):
    assert asked(read(text)) == [question]


def test_titles_name_the_table_of_their_own_section():
    text = "Input registers\nAddress,Name,Type\n0,A,u16\nHolding registers\n0,B,u16\nMore\n4,C,u16"
    assert asked(read(text)) == ["table"]
    assert places(read(text, table="input")) == [("input", 0), ("holding", 0), ("input", 4)]


@pytest.mark.parametrize(
    ("heading", "cell", "unit", "answer", "expected"),
    [
        ("Scale", "0.1", "V", None, 230.0),
        ("Scale", "/10", "V", None, 230.0),
        ("Scale", "×0.01", "V", None, 23.0),
        ("Multiplier", "10", "V", None, 23000),
        ("Divisor", "10", "V", None, 230.0),
        ("Scale", "", "0.1V", None, 230.0),
        ("Scale", "0.1", "0.1 V", None, 230.0),
        ("Gain", "100", "V", "divide", 23.0),
        ("Scale", "-1", "V", "power", 230.0),
        ("小数位", "1", "V", "decimals", 230.0),
    ],
)
def test_scales(heading, cell, unit, answer, expected):
    text = f"Address,FC,Type,{heading},Unit\n0,3,u16,{cell},{unit}"
    [group] = groups(read(text, **({"scale": answer} if answer else {}))).values()
    assert (value(group, "08FC"), group.unit) == (expected, "V")


def test_types_lengths_orders_and_bits():
    found = groups(
        read(
            "名称;地址;功能码;数据类型;长度;字节序;单位\n"
            "A;0;3;32-bit float;4;CDAB;1/min\nB;2;3;INT16U;2;;\nC;3;3;Signed;4;;\n"
            "D;5;3;ASCII;6;;\nE;8.3;3;bit;;;\n电压;9-12;3;double;;DCBA;"
        )
    )
    assert (value(found["a"], "0000 4366"), found["a"].unit) == (230, "1/min")
    assert (found["b"].type, value(found["c"], "FFFF FFFE")) == ("uint16", -2)
    assert (found["d"].length, found["e"].bit, found["e"].address) == (3, 3, 8)
    assert value(found["holding_9"], "0000 0000 0000 F03F") == 1


def test_rows_that_cannot_be_read_are_listed():
    result = read(
        "Name,Address,FC,Type,Words,Scale,Unit\nGood,0,3,u16,1,,\nHalf,1,3,float,1,,\n"
        "Long,2,3,u32,1,,\nLinked,4,3,u16,1,A_SF,\nReserved,5,3,u16,1,,\nFar,70000,3,u16,1,,\n"
        "Tenfold,6,3,u16,1,,V*10\nTwice,7,3,u16,1,0.1,0.01V\nDate,8,3,datetime,4,,"
    )
    assert list(groups(result)) == ["good"]
    assert [one.place for one in result.omissions] == [f"Row {n}" for n in range(3, 11)]


def test_every_writable_point_is_under_the_gate_whatever_its_name():
    text = "Name,Address,FC,Type,Access\nBaud rate,0,3,u16,R/W\nUnit ID,1,3,u16,R\nReset,2,6,u16,W"
    baud, unit, reset = groups(read(text)).values()
    assert (baud.is_output, reset.is_output, unit.writable) == (True, True, False)
    assert replace(baud, role="setting").is_output and not baud.harmless
    assert all("access" not in keys for keys in read(text).groups(writable=False).values())


def test_a_password_is_never_polled():
    [group] = groups(read("Name,Address,FC,Type\nUser password,0,3,u16")).values()
    assert group.secret


def test_a_workbook_with_a_sheet_for_each_table(tmp_path):
    book = Workbook()
    for name in ("Input registers", "Coils"):
        sheet = book.create_sheet(name)
        sheet.append(["Address", "Name", "Type"])
        sheet.append([0, name, "bool" if name == "Coils" else "int16"])
    book.save(tmp_path / "m.xlsx")
    assert places(open_map(tmp_path / "m.xlsx").read({})) == [("input", 0), ("coil", 0)]


MODPOLL = """# a comment, with a comma
device,meter,1,,
poll,holding_register,40000,20,{}
ref,word,40000,uint16,rw,V,0.1
ref,long,0x9C41,uint32,r
ref,alarm,40003:15,bool,r
ref,text,40004,string5,r
ref,half,40007,float8,r
ref,outside,40019,uint32,r
poll,coil,16,12,BE_BE
ref,first,16,bool8,rw
ref,second,17,bool8,rw
"""


@pytest.mark.parametrize(
    ("endian", "word", "long", "bit"),
    [
        ("BE_BE", "0102", "0102 0304", 15),
        ("BE_LE", "0102", "0304 0102", 15),
        ("LE_BE", "0201", "0201 0403", 7),
        ("LE_LE", "0201", "0403 0201", 7),
    ],
)
def test_modpoll(endian, word, long, bit):
    result = read(MODPOLL.format(endian))
    found = groups(result)
    assert (found["word"].address, value(found["word"], word)) == (40000, 25.8)
    assert codec.encode(found["word"], 25.8).hex() == word and found["word"].is_output
    assert (found["long"].address, value(found["long"], long)) == (40001, 0x01020304)
    assert (found["alarm"].bit, value(found["text"], "4142 4344 4500")) == (bit, "ABCDE")
    assert [(found[n].address, found[n].count) for n in ("first", "second")] == [(16, 8), (24, 4)]
    assert [one.name for one in result.omissions] == ["half", "outside"]


HOME_ASSISTANT = """
mqtt: !include not-ours.yaml
modbus:
  - name: hub
    host: !secret host
    sensors:
      - &volts {name: Volts, address: 40001, data_type: float32, swap: word, input_type: input}
      - {<<: *volts, name: Amps, address: 0x10, swap: word_byte, virtual_count: 2}
      - {name: Plain, address: 1, scale: 0.1, offset: -40, nan_value: "0x8000", min_value: 0}
      - {name: Swapped, address: 2, data_type: uint16, swap: byte}
      - {name: Packed, address: 3, data_type: custom, structure: ">2h", count: 2}
      - {name: Hidden, address: !secret where}
      - {name: Other, address: 9, slave: 2}
    binary_sensors:
      - {name: Door, address: 4}
      - {name: Flags, address: 20, input_type: holding, slave_count: 1}
    switches:
      - {name: Pump, address: 30, command_on: 85, command_off: 170, verify: }
      - name: Fan
        address: 5
        write_type: coils
        verify: {address: 7, input_type: discrete_input}
      - {name: Valve, address: 31, verify: {address: 32, state_on: 4}}
"""


def test_home_assistant():
    assert asked(read(HOME_ASSISTANT)) == ["device"]
    assert places(read(HOME_ASSISTANT, device="2")) == [("holding", 9)]
    result = read(HOME_ASSISTANT, device="hub:1")
    found = groups(result)
    assert (found["volts"].table, found["volts"].address) == ("input", 40001)
    assert value(found["volts"], "0000 4366") == value(found["amps"], "0000 6643") == 230
    assert [point.start for point in found["amps"].points] == [16, 18, 20]
    assert (value(found["plain"], "FFF6"), value(found["swapped"], "0100")) == (-41, 1)
    with pytest.raises(codec.Invalid):
        value(found["plain"], "8000")
    assert found["door"].table == "coil"
    assert [(point.start, point.bit) for point in found["flags"].points] == [(20, 0), (21, 0)]
    assert [codec.encode(found["pump"], on).hex() for on in (True, False)] == ["0055", "00aa"]
    fan = found["fan"].points[0]
    assert (fan.area.table, fan.start, fan.write_place) == ("discrete", 7, ("coil", 5))
    assert (found["valve"].access, value(found["valve_state"], "0004")) == ("w", True)
    assert all(found[name].is_output for name in ("pump", "fan", "valve"))
    assert 5 not in result.profile_keys["functions"]
    for words in ("min_value", ">2h", "!secret where", "hub, unit 2", "two points"):
        assert words in reasons(result)


def test_a_sensor_and_a_switch_on_one_register_make_a_usable_profile():
    result = read(
        "modbus:\n  sensors: [{name: Step, address: 1}]\n"
        "  binary_sensors: [{name: A, address: 2}]\n"
        "  switches: [{name: S, address: 1}, {name: B, address: 2, write_type: coil}]"
    )
    assert {name: g.access for name, g in groups(result).items()} == {
        "step": "r",
        "s": "r",
        "b": "rw",
    }
    assert len(result.omissions) == 2


def test_only_files_of_the_configuration_s_folder_are_included(tmp_path):
    folder = tmp_path / "config"
    (folder / "more").mkdir(parents=True)
    for path in (tmp_path / "out.yaml", folder / "secrets.yaml", folder / "more" / "a.yaml"):
        path.write_text(f"- {{name: {path.stem}, address: 7}}")
    (folder / "hubs.yaml").write_text(
        "- sensors: !include_dir_merge_list more\n  switches: !include ../out.yaml\n"
        "  lights: !include secrets.yaml\n  fans: !include gone.yaml"
    )
    (folder / "configuration.yaml").write_text("modbus: !include hubs.yaml")
    result = open_map(folder / "configuration.yaml").read({})
    assert (list(groups(result)), len(result.omissions)) == (["a"], 3)


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BOMB + "modbus: *a60", "aliases expanded"),
        ("modbus: &a [*a]", "aliases expanded"),
        ("modbus: " + "[" * 5000, "nested more than 30"),
        ("modbus:\n#" + "x" * 500_000, "limit of 500 kB"),
        ("modbus: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("modbus: !include c.yaml", "no modbus"),
        ("!include c.yaml", "More than 100 files"),
        ("modbus:\n\t- x", "c.yaml:2 is not valid YAML"),
    ],
    ids=range(8),
)
def test_yaml_past_its_limits_is_refused(tmp_path, text, words):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(InputError, match=words):
        open_map(tmp_path / "c.yaml")


CELLS = st.sampled_from(
    re.split(
        ",",
        ",0,1,-1,40001,0x10,1.5,1e400,999999999999999999999999,u16,float,string,bool,"
        "0-3,4.17,rw,w,coil,3,/0,0V,²,bool16,[1],{a: 1},null",
    )
)


@settings(max_examples=150)
@given(st.lists(CELLS, min_size=8, max_size=8))
def test_any_cells_give_a_usable_profile_or_a_message(c):
    answers = {"addresses": "from-0", "table": "holding", "type": "int16", "digits": "decimal"}
    for text in (
        "Address|Type|Length|Scale|Unit|Access|Bit|FC\n0|u16|1|1|V|r||3\n" + "|".join(c),
        f"device,d,1\npoll,coil,{c[0]},{c[1]},BE_BE\nref,a,{c[2]},{c[3]},{c[4]},{c[5]},{c[6]}",
        f"modbus:\n sensors:\n - address: {c[0]}\n   data_type: int16\n   scale: {c[1]}\n"
        f"   nan_value: {c[2]}\n   virtual_count: {c[3]}\n switches:\n - address: {c[4]}\n"
        f"   command_on: {c[5]}\n   verify: {c[6]}\n covers: {c[7]}",
    ):
        try:
            result = read(text, **answers, scale="divide")
        except InputError:
            continue
        assert not result.entries or groups(result)


@pytest.mark.parametrize("cell", ["40011.0", "40,011", "40.011", "40 011", "4x0011"])
def test_an_address_as_spreadsheets_and_makers_spell_it(cell):
    [group] = groups(read(f"Address\tType\n{cell}\tu16", addresses="40001")).values()
    assert (group.table, group.address, group.type) == ("holding", 10, "uint16")


HEAD = "Name,Address (0-based),Function,Type"


def test_words_in_the_scale_column_are_listed_and_the_points_stay():
    result = read(f"{HEAD},Multiplier\nFan,0,3,uint16,0-100%\nWay,1,3,uint16,0=off\nT,2,3,s16,0.1")
    assert [group.scale for group in groups(result).values()] == [1, 1, 0.1]
    assert "“0-100%” is not applied" in reasons(result) and "“0=off”" in reasons(result)


def test_a_byte_has_a_register_of_its_own():
    step, trim = groups(read(f"{HEAD}\nStep,1,4,u8\nTrim,2,4,s8")).values()
    assert (value(step, "00FB"), value(trim, "00FB"), value(trim, "FFFB")) == (251, -5, -5)


def test_a_title_column_gives_the_names():
    assert list(groups(read("Title,Register,FC,Type\nOutside,0,4,s16"))) == ["outside"]


def test_a_large_address_does_not_overrule_the_heading():
    result = read(f"{HEAD}\nVolts,5,3,uint16\nTarget,12010,3,int16")
    assert places(result) == [("holding", 5), ("holding", 12010)]


@pytest.mark.parametrize("name", ["X6", "Input X10", "Test unit L1 master", "Unit 2 temp"])
def test_the_name_of_a_terminal_or_a_unit_is_no_scale(name):
    result = read(f"{HEAD}\n{name},0,3,int16")
    assert [group.scale for group in groups(result).values()] == [1] and not result.omissions


@pytest.mark.parametrize(
    "text",
    [
        "device,d,1\npoll,holding_register,0,2,LE_BE\nref,Flow,0,float16,r",
        "device,d,1\npoll,holding_register,0.0,2.0,LE_BE\nref,Flow,1.0,float16,r",
        "modbus:\n  sensors: [{name: Flow, address: 0, data_type: float16, swap: byte}]",
    ],
)
def test_float16(text):
    assert value(groups(read(text))["flow"], "00C5") == -5


@pytest.mark.parametrize("table", ["discrete_input", "coil"])
def test_an_inverted_verify_on_a_bit_is_followed(table):
    verify = f"{{input_type: {table}, address: 0, state_on: 0, state_off: 1}}"
    found = groups(
        read(f"switches: [{{name: Fan, write_type: coil, address: 0, verify: {verify}}}]")
    )
    assert value(found["fan_state"], "0001") is False
    assert codec.encode(found["fan"], True) == b"\0\1"


def test_a_large_table_comes_in_whole_and_only_its_first_rows_are_polled():
    result = read("\n".join([HEAD, *(f"Value {n},{n},3,uint16" for n in range(600))]))
    profile = build_profile({"format": 3, "model": "X", "groups": result.groups(writable=True)}, "")
    assert (len(profile.points), len(profile.polled_points)) == (600, 100)
    result.choose(["550-551", "value 59?"])
    assert [group.role for group in groups(result).values()] == ["live"] * 12
    with pytest.raises(InputError, match="No row"):
        result.choose(["7"])
