"""A profile made from the description table of an LW module (holding registers 16 on)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from loopcheck.errors import ModuleError
from loopcheck.i18n import _
from loopcheck.profiles.schema import FORMAT, Profile
from loopcheck.validation import dumped

TABLE_START = 16
#: The entries start at 19 and must end before the I/O registers, which start at 100.
MAX_ENTRIES = 20

_READABLE, _WRITABLE, _CONFIGURATION, _LEVEL_DI, _PULSE_DI = 1, 2, 4, 8, 16


@dataclass(frozen=True)
class _Entry:
    count: int
    is_coil: bool
    attributes: int
    is_float: bool


def describe(model: str, registers: Sequence[int], family: Profile) -> dict[str, Any]:
    """The content of a profile file. `family` supplies the registers that all its models share."""
    base, total, size = registers[:3]
    rows = [registers[at : at + 4] for at in range(3, 3 + 4 * size, 4)]
    # Every entry is readable, which tells whether the manual's "bit 1" is 0x01 or 0x02.
    shift = next((s for s in (0, 1) if all(row[2] >> s & _READABLE for row in rows)), None)
    if shift is None or any(row[1] > 1 for row in rows):
        raise ModuleError(_("The module's description table has entries that make no sense."))
    entries = [_Entry(row[0], row[1] == 1, row[2] >> shift, row[3] != 0) for row in rows]

    # An entry counts either registers or channels; the total decides.
    as_registers = sum(entry.count for entry in entries)
    as_channels = sum(entry.count * (2 if entry.is_float else 1) for entry in entries)
    whole_floats = all(entry.count % 2 == 0 for entry in entries if entry.is_float)
    counts_registers = as_registers == total and whole_floats
    if not counts_registers and as_channels != total:
        message = _(
            "The module's description table does not add up: it states {total} registers, "
            "but its entries make {first} or {second}."
        )
        raise ModuleError(message.format(total=total, first=as_registers, second=as_channels))

    groups = {
        name: dumped(group, exclude_defaults=True, exclude={"name"})
        for name, group in family.groups.items()
        if group.role == "identity" or name == "unit_id"
    }
    address = base
    for entry in entries:
        width = 2 if entry.is_float else 1
        channels = entry.count // width if counts_registers else entry.count
        if channels:
            name, group = _group(entry, address, channels)
            groups[f"{name}_{address}" if name in groups else name] = group
        address += channels * width
    return {
        "format": FORMAT,
        "model": model,
        "maker": family.maker,
        "summary": {"en": "From the module's own description", "zh": "根据模块自身的描述表生成"},
        "describes_itself": "lw",
        "recognise": {"values": [model]},
        "groups": groups,
    }


def _group(entry: _Entry, address: int, channels: int) -> tuple[str, dict[str, Any]]:
    writable = bool(entry.attributes & _WRITABLE)
    setting = bool(entry.attributes & _CONFIGURATION)
    group: dict[str, Any] = {
        "table": "coil" if entry.is_coil else "holding",
        "address": address,
        "count": channels,
        "type": "float32" if entry.is_float else "bool" if entry.is_coil else "uint16",
        "access": "rw" if writable else "r",
        "role": "setting" if setting else "live",
    }
    if entry.attributes & (_LEVEL_DI | _PULSE_DI) and not entry.is_float and not setting:
        level = bool(entry.attributes & _LEVEL_DI)
        en, zh = ("Input", "DI 电平输入") if level else ("Pulse", "DI 脉冲输入")
        group |= {"type": "bool", "kind": "input" if level else "pulse"}
        return "di" if level else "di_pulse", {"label": {"en": en, "zh": zh}, **group}
    if entry.is_coil and writable and not setting:
        return "do", {"label": {"en": "Output", "zh": "DO 输出"}, **group, "kind": "relay"}
    if writable:
        group["moves_outputs"] = True  # one entry may cover anything, a factory reset included
    if entry.is_float and not setting:
        group["decimals"] = 3
    name, en, zh = (
        ("coil", "Coils", "线圈") if entry.is_coil else ("register", "Registers", "数值量")
    )
    if entry.is_float:
        name, en, zh = "float", "Floats", "模拟量"
    label = {"en": f"{en} from {address}", "zh": f"{zh}（起始地址 {address}）"}
    return f"{name}_{address}", {"label": label, **group}
