"""The roles that the columns of a maker's register table can have."""

import re
from collections.abc import Mapping, Sequence

from loopcheck.authoring.register_maps import cells
from loopcheck.authoring.register_maps.addresses import agreement, split_address
from loopcheck.i18n import N_
from loopcheck.profiles.codec import plain
from loopcheck.sheets.headers import find_tables
from loopcheck.sheets.roles import Column, Role, Roles
from loopcheck.sheets.sheet import Sheet
from loopcheck.sheets.table import Table

_NOT_THE_START = re.compile(r"\b(end|last|stop|slave|device|unit|write)|结束|从站|从机|设备|byte")


def _is_address(column: Column) -> bool:
    return column.mostly(split_address) and not _NOT_THE_START.search(plain(column.heading))


def _is_words(column: Column) -> bool:
    return column.mostly(lambda text: not re.fullmatch(r"(0x[0-9A-Fa-f]+|[\d\W]+)", text))


def _is_type(column: Column) -> bool:
    return column.mostly(cells.read_type)


def _may_be_type(column: Column) -> bool:
    """Whether a column may hold types. A clear heading is enough, so unknown types get listed."""
    is_clear = re.search("data|daten|数据", plain(column.heading))
    return column.mostly(cells.read_type, 0.2) or bool(is_clear and not _is_table(column))


def _is_table(column: Column) -> bool:
    return column.mostly(lambda text: cells.read_tables(text, column.heading)[0])


def _is_access(column: Column) -> bool:
    return column.mostly(lambda text: cells.read_access(text, column.own_heading))


def _is_value_offset(column: Column) -> bool:
    """Whether the offsets apply to values. If each row has a different one, they are addresses."""
    counts_up = len(column.values) > 2 and len(set(column.values)) == len(column.values)
    return not (counts_up and column.mostly(split_address, 1))


ROLES = Roles(
    "register-map",
    [
        Role(
            "address",
            N_("Address"),
            "address, addr, register address, modbus address, start address, starting address,"
            " pdu address, protocol address, register, reg, modbus register, register number,"
            " register no, start register, plc address, reference, adresse, registeradresse,"
            " 寄存器地址, 地址, 起始地址, 协议地址, PLC地址, 寄存器; hex, dec, offset, start, 偏移",
            _is_address,
            mentions=r"addr|adress|\bregister\b(?! (count|size|len))|地址",
        ),
        Role("second_address", N_("Second address"), ""),
        Role(
            "type",
            N_("Data type"),
            "data type, type, format, data format, dtype, value type, datentyp, typ, 数据类型,"
            " 类型, 数据格式, 格式",
            _may_be_type,
            lambda column: _is_type(column) and not _is_table(column),
            mentions="type|format|类型",
        ),
        Role(
            "table",
            N_("Table or function"),
            "table, register type, reg type, function code, function, fc, func, object type, area,"
            " type, funktionscode, 功能码, 寄存器类型, 寄存器区, 类型",
            _is_table,
            _is_table,
        ),
        Role(
            "access",
            N_("Access"),
            "access, rw, read write, mode, writable, writeable, zugriff,"
            " 读写, 读写属性, 属性, 权限",
            _is_access,
            _is_access,
        ),
        Role(
            "name",
            N_("Name"),
            "name, register name, parameter, parameter name, point name, signal name, variable,"
            " variable name, label, title, point, signal, measurement, metric, bezeichnung,"
            " 名称, 参数名称,"
            " 参数, 寄存器名称, 信号名称, 测点名称, 变量名, 数据项; description, beschreibung,"
            " quantity, register, item, content, function, 描述, 内容, 说明, 含义",
            _is_words,
            mentions="name|parameter|名",
        ),
        Role(
            "length",
            N_("Length"),
            "length, size, words, registers, number of registers, no of registers, register count,"
            " count, quantity, qty, len, bytes, laenge, anzahl, 长度, 数据长度, 寄存器数量,"
            " 寄存器个数, 字节数, 字长",
            lambda column: column.mostly(lambda text: re.match(r"\d{1,3}(\D|$)", text)),
        ),
        Role(
            "scale",
            N_("Scale"),
            "scale, scale factor, scaling, scaling factor, multiplier, factor, gain, divisor,"
            " divider, resolution, ratio, coefficient, faktor, skalierung, aufloesung, 系数, 倍率,"
            " 比例, 增益, 分辨率, 缩放; sf, exponent, formula, transform, conversion, 精度, 表达式;"
            " decimals, decimal places, 小数位, 小数位数",
            mentions="scal|multipl|divi[sd]|缩放|系数",
        ),
        Role("offset", N_("Offset|value"), "value offset, offset, 偏移量", _is_value_offset),
        Role(
            "unit",
            N_("Unit"),
            "unit, units, uom, unit of measurement, engineering unit, einheit, 单位",
        ),
        Role(
            "order",
            N_("Byte order"),
            "byte order, word order, order, endian, endianness, swap, 字节序, 字节顺序, 字序",
            mentions="endian|swap",
        ),
        Role("bit", N_("Bit"), "bit, bit number, bit no, bit position, 位, 位号"),
        Role(
            "description",
            N_("Description"),
            "description, beschreibung, 描述, 说明; comment, comments, notes, note, remark,"
            " remarks, bemerkung, 备注",
        ),
    ],
    lambda named: "address" in named and len(named) > 1,
)


def guess_tables(sheets: Sequence[Sheet], headers: Mapping[str, int] | None = None) -> list[Table]:
    tables = find_tables(sheets, ROLES, headers)
    for table in tables:
        _pair_addresses(table)
        table.guess([name for name in ROLES.by_name if name not in table.chosen])
        _take_untitled_scale(table)
    return tables


def _take_untitled_scale(table: Table) -> None:
    """Give the role to a column with no heading that holds powers of ten, so that it is asked."""

    def is_power_of_ten(text: str) -> bool:
        return bool(re.fullmatch(r"10*([.,]0+)?|0[.,]0*10*", text))

    for column in table.free_columns:
        looks_like_it = column.mostly(is_power_of_ten) and set(column.values) != {"1"}
        if looks_like_it and not column.heading:
            table.chosen.setdefault("scale", column.index)


def _pair_addresses(table: Table) -> None:
    """Choose two address columns that agree, if any. Together they show how the table counts."""
    found = [column for _rank, column in ROLES.candidates("address", table.columns)][:4]
    agreed = [(other, how) for other in found[1:] if (how := agreement(table, found[0], other))]
    telling = [other for other, how in agreed if how.numbering]
    if partners := telling or [other for other, _how in agreed]:
        table.chosen |= {"address": found[0].index, "second_address": partners[0].index}
