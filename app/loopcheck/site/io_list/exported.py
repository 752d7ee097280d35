"""The columns of Loopcheck's own export, by which an import knows them again.

Programs rely on these headings, and both languages are read whatever the window's is. So the
Chinese ones are here, and not in the catalogue.
"""

from loopcheck.i18n import language
from loopcheck.sheets.roles import heading_key
from loopcheck.sheets.table import Table
from loopcheck.site.tags import FIELDS

#: The columns that every export starts with, and the keys that every row has in JSON.
FIRST = ("module", "channel", "tag", "description", "min", "max", "unit")
#: Where a PLC reads the channel.
REGISTER = ("point", "table", "register", "reference", "data_type", "byte_order")
_OTHER_FIELDS = tuple(field.name for field in FIELDS if field.name not in FIRST)
#: Every column in order. Released ones never move. The tags' kept columns follow the last.
COLUMNS = (
    *FIRST,
    "address",
    "unit_id",
    *REGISTER,
    *_OTHER_FIELDS,
    "model",
    "scale",
    "offset",
    "note",
)

_ENGLISH = {field.name: field.label for field in FIELDS} | {
    "module": "Module",
    "channel": "Channel",
    "address": "Module address",
    "unit_id": "Unit id",
    "point": "Point",
    "table": "Table",
    "register": "Address (0-based)",
    "reference": "PLC reference",
    "data_type": "Type",
    "byte_order": "Byte order",
    "model": "Model",
    "scale": "Scale",
    "offset": "Offset",
    "note": "Note",
}
_CHINESE = {
    "module": "模块",
    "channel": "通道",
    "tag": "位号",
    "description": "描述",
    "min": "量程下限",
    "max": "量程上限",
    "unit": "单位",
    "address": "连接地址",
    "unit_id": "模块地址",
    "point": "数据点",
    "table": "数据区",
    "register": "地址（从 0 起）",
    "reference": "PLC 地址",
    "data_type": "数据类型",
    "byte_order": "字节顺序",
    "signal": "信号",
    "contact": "触点",
    "loop": "回路",
    "position": "限位开关",
    "tolerance": "允差（%）",
    "junction_box": "接线箱",
    "terminal": "端子",
    "cable": "电缆",
    "spare": "备用",
    "model": "型号",
    "scale": "系数",
    "offset": "偏移",
    "note": "备注",
}
_BY_HEADING = {heading_key(words[name]): name for words in (_ENGLISH, _CHINESE) for name in COLUMNS}
_ENGLISH_MARK, _CHINESE_MARK = " (as listed)", "（原表）"


def heading(name: str) -> str:
    return _CHINESE[name] if language() == "zh_CN" else _ENGLISH[name]


def kept_heading(listed: str) -> str:
    """The heading of a kept column. It is marked if the export has such a heading itself."""
    if heading_key(listed) not in _BY_HEADING:
        return listed
    return listed + (_CHINESE_MARK if language() == "zh_CN" else _ENGLISH_MARK)


def listed_heading(exported: str) -> str:
    """The reverse of `kept_heading`."""
    listed = exported.removesuffix(_ENGLISH_MARK).removesuffix(_CHINESE_MARK)
    return listed if heading_key(listed) in _BY_HEADING else exported


def own_columns(table: Table) -> dict[str, int]:
    """If a table is an export of any release, the columns that Loopcheck wrote. Else nothing."""
    found: dict[str, int] = {}
    for column in table.columns:
        if name := _BY_HEADING.get(heading_key(column.heading)):
            found.setdefault(name, column.index)
    # The user may have deleted one or two of them.
    return found if len(found.keys() & REGISTER) >= len(REGISTER) - 2 else {}


def has_every_field(table: Table) -> bool:
    """Whether a table is an export with a column for each field of a tag. It needs no guessing."""
    return own_columns(table).keys() >= {*FIRST, *_OTHER_FIELDS}
