"""A profile made from the description table of an LW module (holding registers 16 on)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from loopcheck.errors import ModuleError
from loopcheck.i18n import _
from loopcheck.profiles.schema import FORMAT, Profile
from loopcheck.validation import dumped

TABLE_START = 16
#: The table's head gives the first I/O address, the number of registers and the number of entries.
HEAD_WORDS = 3
ENTRY_WORDS = 4
#: The entries start at 19 and must end before the I/O registers, which start at 100.
MAX_ENTRIES = 20

READABLE, WRITABLE, CONFIGURATION, LEVEL_DI, PULSE_DI = 1, 2, 4, 8, 16


@dataclass(frozen=True)
class _Entry:
    count: int
    is_coil: bool
    attributes: int
    is_float: bool

    @property
    def width(self) -> int:
        """How many registers one channel takes."""
        return 2 if self.is_float else 1

    @property
    def type(self) -> str:
        if self.is_float:
            return "float32"
        return "bool" if self.is_coil else "uint16"


def describe(model: str, registers: Sequence[int], family: Profile) -> dict[str, Any]:
    """The content of a profile file. `family` supplies the registers that all its models share."""
    base, total, entry_count = registers[:HEAD_WORDS]
    entries = _entries(registers[HEAD_WORDS : HEAD_WORDS + ENTRY_WORDS * entry_count])
    counts_registers = _counts_registers(entries, total)
    groups = {
        name: dumped(group, exclude_defaults=True, exclude={"name"})
        for name, group in family.groups.items()
        if group.role == "identity" or name == "unit_id"
    }
    address = base
    for entry in entries:
        channels = entry.count // entry.width if counts_registers else entry.count
        if channels:
            name, group = _group(entry, address, channels)
            groups[f"{name}_{address}" if name in groups else name] = group
        address += channels * entry.width
    return {
        "format": FORMAT,
        "model": model,
        "maker": family.maker,
        "summary": {"en": "From the module's own description", "zh": "根据模块自身的描述表生成"},
        "describes_itself": "lw",
        "recognise": {"values": [model]},
        "groups": groups,
    }


def _entries(words: Sequence[int]) -> list[_Entry]:
    rows = [words[at : at + ENTRY_WORDS] for at in range(0, len(words), ENTRY_WORDS)]
    # Every entry is readable, which tells whether the manual's "bit 1" is 0x01 or 0x02.
    for shift in (0, 1):
        entries = [
            _Entry(count, table == 1, attributes >> shift, number_type != 0)
            for count, table, attributes, number_type in rows
            if table in (0, 1) and (attributes >> shift) & READABLE
        ]
        if len(entries) == len(rows):
            return entries
    raise ModuleError(_("The module's description table has entries that make no sense."))


def _counts_registers(entries: list[_Entry], total: int) -> bool:
    """Whether the entries count registers, and not channels. The stated total decides."""
    as_registers = sum(entry.count for entry in entries)
    as_channels = sum(entry.count * entry.width for entry in entries)
    if as_registers == total and all(entry.count % entry.width == 0 for entry in entries):
        return True
    if as_channels == total:
        return False
    message = _(
        "The module's description table does not add up: it states {total} registers, "
        "but its entries make {first} or {second}."
    )
    raise ModuleError(message.format(total=total, first=as_registers, second=as_channels))


def _group(entry: _Entry, address: int, channels: int) -> tuple[str, dict[str, Any]]:
    writable = bool(entry.attributes & WRITABLE)
    setting = bool(entry.attributes & CONFIGURATION)
    group: dict[str, Any] = {
        "table": "coil" if entry.is_coil else "holding",
        "address": address,
        "count": channels,
        "type": entry.type,
        "access": "rw" if writable else "r",
        "role": "setting" if setting else "live",
    }
    if entry.attributes & (LEVEL_DI | PULSE_DI) and not entry.is_float and not setting:
        if entry.attributes & LEVEL_DI:
            name, kind, label = "di", "input", {"en": "Input", "zh": "DI 电平输入"}
        else:
            name, kind, label = "di_pulse", "pulse", {"en": "Pulse", "zh": "DI 脉冲输入"}
        return name, {"label": label, **group, "type": "bool", "kind": kind}
    if entry.is_coil and writable and not setting:
        return "do", {"label": {"en": "Output", "zh": "DO 输出"}, **group, "kind": "relay"}
    if writable:
        group["moves_outputs"] = True  # one entry may cover anything, a factory reset included
    if entry.is_float and not setting:
        group["decimals"] = 3
    if entry.is_float:
        name, en, zh = "float", "Floats", "模拟量"
    elif entry.is_coil:
        name, en, zh = "coil", "Coils", "线圈"
    else:
        name, en, zh = "register", "Registers", "数值量"
    label = {"en": f"{en} from {address}", "zh": f"{zh}（起始地址 {address}）"}
    return f"{name}_{address}", {"label": label, **group}
