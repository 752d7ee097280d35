"""Makers' words for types, tables, access, byte orders and scales."""

import re
from typing import NamedTuple

from loopcheck.errors import InputError
from loopcheck.profiles.codec import plain
from loopcheck.profiles.schema import Table
from loopcheck.sheets.roles import heading_key
from loopcheck.sheets.values import Notation, read_number


def _words(**spellings: str) -> dict[str, str]:
    return {word: name for name, words in spellings.items() for word in words.split()}


#: For a type with no width in its name, the row's length gives the width.
_TYPES = _words(
    uint16="word uword ushort unsignedshort uint16t bitfield16 enum16 bitmap16 无符号短整型 字",
    int16="short sword signedshort int16t sunssf 短整型 有符号短整型",
    uint32="dword udword udint ulong unsignedlong uint32t acc32 bitfield32 enum32"
    " 无符号长整型 双字",
    int32="dint sdword long signedlong int32t 长整型 有符号长整型",
    uint64="qword uqword ulint lword acc64",
    int64="lint sqword longlong",
    uint8="byte u8 ui8 uint8 uint8t usint uchar unsignedchar 字节",
    int8="s8 i8 int8 sint8 int8t sbyte signedchar",
    float16="half halffloat 半精度浮点 半精度浮点数",
    float32="single ieee754 ieee754float floatieee754 单精度浮点 单精度浮点数",
    float64="double lreal 双精度浮点 双精度浮点数",
    float="float real floatingpoint gleitkomma 浮点 浮点数 浮点型",
    uint="uint unsigned unsignedint unsignedinteger enum bitmap bitfield bitmask 无符号 无符号整型"
    " 无符号整数",
    int="int integer signed signedint signedinteger 整型 整数 有符号 有符号整型 有符号整数",
    bool="bool boolean bit coil binary digital 布尔 布尔型 位 开关量",
    text="string str ascii text char utf8 字符串",
    bcd="bcd",
)
_FAMILIES = _words(
    uint="u ui uint unsigned unsignedint unsignedinteger un 无符号 无符号整型 无符号整数",
    int="s i si int sint signed integer signedint signedinteger"
    " 有符号 有符号整型 有符号整数 整型 整数",
    float="f fp float real floatingpoint 浮点 浮点数",
    bcd="bcd",
)
_FAMILIES |= {"intu": "uint", "ints": "int"}
_ORDERS = _words(
    ABCD="abcd abcdefgh 1234 big bigendian be bebe msw mswfirst highwordfirst highfirst hilo"
    " 大端 高字在前 高位在前",
    CDAB="cdab ghefcdab 3412 bele wordswap wordswapped swapword swappedwords lsw lswfirst"
    " lowwordfirst lohi 低字在前",
    BADC="badc badcfehg 2143 lebe byteswap byteswapped swapbyte",
    DCBA="dcba hgfedcba 4321 lele",
)
_ACCESS = _words(
    r="r ro read readonly rd l lesen 只读 读 可读",
    rw="rw wr readwrite readandwrite ls lesenschreiben 读写 可读写 可读可写",
    w="w wo write writeonly schreiben 只写 写",
)
_YES_NO = _words(rw="true yes y ja 1 x 是", r="false no n nein 0 否")
_TABLES: dict[Table, str] = {
    "holding": r"holding|halteregister|保持|^hr$|^4x+$",
    "input": r"inputreg|eingangsregister|输入寄存器|^input$|^ir$|^3x+$",
    "coil": r"coil|线圈|^0x+$",
    "discrete": r"discrete(?!out)|inputstatus|离散|^1x+$",
}
READS: dict[int, Table] = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
#: Function 16 is often written in hex, as 10.
_WRITES: dict[int, Table] = {5: "coil", 15: "coil", 6: "holding", 16: "holding", 10: "holding"}
_FACTOR = r"\d[\d.,]*(?:e-?\d+)?"


class Kind(NamedTuple):
    """What a type cell says. The name may still lack its width."""

    name: str
    order: str | None = None
    #: The length of a text, if the cell gives it.
    characters: int | None = None


def read_type(text: str) -> Kind | None:
    key, order = heading_key(text), None
    if found := re.fullmatch("(.+?)(abcd|cdab|badc|dcba)", key):
        key, order = found[1], found[2].upper()
    if key in _TYPES:
        return Kind(_TYPES[key], order)
    if found := re.fullmatch(r"(?:string|str|ascii|char)(\d{1,3})", key):
        return Kind("text", order, int(found[1]))
    found = re.fullmatch(r"(\D*)(16|32|64)(?:bits?|位)?(\D*)", key)
    family = _FAMILIES.get(found[1] + found[3]) if found else None
    return Kind(family + found[2], order) if found and family else None


def read_order(text: str) -> str | None:
    """The order that a cell names, if clear. Makers use "little-endian" for CDAB and DCBA."""
    return _ORDERS.get(heading_key(text))


def read_access(text: str, heading: str) -> str | None:
    key = heading_key(text)
    if key in _YES_NO and re.fullmatch("write?able|可写|schreibbar", heading_key(heading)):
        return _YES_NO[key]
    return _ACCESS.get(key)


def tables_named(text: str) -> list[Table]:
    return [table for table, words in _TABLES.items() if re.search(words, heading_key(text))]


def read_tables(text: str, heading: str) -> tuple[list[Table], str | None]:
    """The tables that a cell allows, and the access that its function codes show."""
    if named := tables_named(text):
        return named, None
    text = plain(text)
    # A bare 3 may be function 3 (holding) or prefix 3 (input), so a word must say "function".
    if not re.search(r"f[uc]n?[ck]?t|\bfc|功能码|命令", f"{plain(heading)} {text}"):
        return [], None
    parts = re.findall("[0-9a-z]+", re.sub("fc", " ", text))
    if not all(re.fullmatch(r"0x[0-9a-f]{1,2}|[0-9a-f]{1,2}h|0f|\d{1,2}", p) for p in parts):
        return [], None
    codes = [int(p) if p.isdigit() else int(p.removesuffix("h"), 16) for p in parts]
    reads = [table for code, table in READS.items() if code in codes]
    writes = [table for code, table in _WRITES.items() if code in codes]
    if not writes:
        return reads, None
    return (reads, "rw") if reads else (writes, "w")


def stated_factor(text: str, notation: Notation) -> float | None:
    """The factor of a cell that says what to do, such as ×0.1, /10 or 10^-2."""
    text = plain(text).replace(" ", "")
    if found := re.fullmatch(r"[x×*]?10\^\(?([+-]?\d)\)?", text):
        return float(f"1e{found[1]}")
    text = re.sub(r"^scale\((.*)\)$", r"*\1", text)
    found = re.fullmatch(rf"(?:v|x|1|raw|value)?([x×*/÷])({_FACTOR})", text)
    if not found or not (number := read_number(found[2], notation)):
        return None
    return 1 / number if found[1] in "/÷" else number


def split_unit(text: str, notation: Notation) -> tuple[float, str]:
    """Split a unit such as `0.1 V` into its factor and the unit itself."""
    if found := re.fullmatch(r"1/(10+)\s*(.*)|([^\d/]+?)\s*/\s*(10+)", text):
        return 1 / int(found[1] or found[4]), found[2] or found[3] or ""
    if found := re.fullmatch(rf"[x×*]?\s*({_FACTOR})\s*([^\d/.,\s~–-]\D*)?", text):
        return read_number(found[1], notation) or 1, found[2] or ""
    if re.match(r"\d(?!/[a-z])", text) or re.search(r"[x×*]\s*\d", text):
        raise InputError(text)  # V×10 may mean to multiply or to divide
    return 1, text
