"""A scale or a byte order that a maker's table gives only in words."""

import pytest

from tests.authoring.test_register_maps import asked, groups, read, reasons


def table(remark, kind="u16", heading="Remarks"):
    return f"Address\tFC\tName\tType\t{heading}\n0\t3\tA\t{kind}\t{remark}"


@pytest.mark.parametrize(
    ("remark", "scale"),
    [
        ("实际值的10倍", 0.1),
        ("温度，寄存器值为实际值的１００倍。", 0.01),
        ("实际值=寄存器值/10", 0.1),
        ("单位：0.1V", 0.1),
        ("Actual value x 10", 0.1),
        ("Phase A (divide by 100)", 0.01),
        ("actual = raw * 10", 10),
        ("×0,1", 0.1),
    ],
)
def test_a_clear_scale_is_taken(remark, scale):
    result = read(table(remark))
    assert groups(result)["a"].scale == scale and not result.omissions
    assert "Scales are taken from the remarks" in result.notes[-1]


@pytest.mark.parametrize("remark", ["value x10", "×10", "放大10倍", "multiplied by 10"])
def test_a_factor_with_no_direction_is_asked_about(remark):
    assert asked(read(table(remark))) == ["remarks"]
    for answer, scale in (("multiply", 10), ("divide", 0.1), ("none", 1)):
        result = read(table(remark), remarks=answer)
        assert groups(result)["a"].scale == scale
        assert (remark in reasons(result)) == (answer == "none")


@pytest.mark.parametrize(
    "remark",
    [
        *("(raw-400)/10", "x0.1, offset -40", "253 = 25.3 C", "一位小数", "实际值的十倍", "x1,000"),
        *("If mode is 2, divide by 10", "tenths of a degree", "resolution 0.1", "低字节在前"),
    ],
)
def test_any_other_remark_on_the_value_is_listed(remark):
    result = read(table(remark))
    assert groups(result)["a"].scale == 1 and remark in reasons(result)


@pytest.mark.parametrize(
    "remark", ["0: off, 1: on", "0x10 resets", "Max 100", "Power factor", "1-247", "9600/19200"]
)
def test_an_ordinary_remark_changes_nothing(remark):
    result = read(table(remark))
    assert groups(result)["a"].scale == 1 and not result.omissions


@pytest.mark.parametrize(
    ("remark", "order"),
    [
        ("低字在前", "CDAB"),
        ("低字在前，高字在后", "CDAB"),
        ("Energy, low word first", "CDAB"),
        ("高字在前，低字在后", "ABCD"),
        ("Byte order DCBA", "DCBA"),
    ],
)
def test_a_clear_order_is_taken(remark, order):
    for text in (table(remark, "u32"), f"{table('', 'u32')}\nNote: {remark}"):
        result = read(text)
        assert groups(result)["a"].order == order and not result.omissions
        assert "No byte order" not in " ".join(result.notes)


@pytest.mark.parametrize(
    "remark",
    [
        "little endian",
        "低位在前",
        "low byte first",
        "not word swapped",
        "ABCD or CDAB",
        "默认低字在前",
    ],
)
def test_an_unclear_order_is_asked_about(remark):
    assert asked(read(table(remark, "u32"))) == ["order"]
    assert groups(read(table(remark, "u32"), order="DCBA"))["a"].order == "DCBA"


def test_the_order_of_one_row_is_not_assumed_for_the_next():
    text = table("低字在前，实际值的10倍", "u32") + "\n2\t3\tB\tu32\t"
    assert asked(read(text)) == ["order"]
    second = groups(read(text + "同上"))["b"]
    assert (second.order, second.scale) == ("CDAB", 0.1)


def test_a_column_comes_before_a_remark():
    text = table("0.1\tABCD\t{}", "u32", "Scale\tByte order\tRemarks")
    for remark, listed in (("value x10", 0), ("实际值的100倍", 1), ("low word first", 1)):
        result = read(text.format(remark))
        group = groups(result)["a"]
        assert (group.scale, group.order, len(result.omissions)) == (0.1, "ABCD", listed)


def test_remarks_outside_the_description_are_not_missed():
    beside = read(table("Volts\t实际值的10倍", heading="Description\tRemarks"))
    assert groups(beside)["a"].scale == 0.1
    assert "实际值的10倍" in reasons(read(table("实际值的10倍", heading="Other")))
    assert "Row 3" in reasons(read(table("") + "\nAll temperatures are x10"))
