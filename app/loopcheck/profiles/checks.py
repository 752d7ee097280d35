"""What makes a well-formed profile senseless or unsafe."""

import re
from collections.abc import Collection, Iterator, Mapping

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles import codec
from loopcheck.profiles.planning import MAX_FILE_WORDS
from loopcheck.profiles.schema import BIT_TABLES, Area, Group, Point
from loopcheck.validation import suggestion

MAX_POINTS = 2000

#: Keys that name another group, and the types that this group may have.
_REFERENCES = {
    "order_from": ("enum",),
    "clears_on_read": ("bool",),
    "enabled_by": ("bool",),
    "cleared_by": ("bool",),
    "pulsed_by": ("bool", "enum", "uint16"),
    "unlocked_by": ("bool",),
    "swaps_with": ("ipv4",),
}
_NUMBER = tuple(codec.NUMBERS)
#: Names that the program gives a meaning, and the types that it can work with.
_KNOWN_NAMES = {
    **dict.fromkeys(("current", "current_ua", "value", "value_min", "value_max", "adc"), _NUMBER),
    **dict.fromkeys(("gain", "offset", "cal_low", "cal_high"), _NUMBER),
    **dict.fromkeys(("unit_id", "port", "watchdog_timeout_ms", "watchdog_feed"), ("uint16",)),
    **dict.fromkeys(("ip", "netmask", "gateway"), ("ipv4",)),
}
_KINDS = {"counter": ("uint16", "uint32")}


def problems_of(groups: Mapping[str, Group], names: Collection[str]) -> Iterator[str]:
    """Every problem of the well-formed groups. `names` also lists the ill-formed ones."""
    if sum(group.count or 1 for group in groups.values()) > MAX_POINTS:
        yield "groups: " + _("A profile has at most {count} points.").format(count=MAX_POINTS)
        return
    for group in groups.values():
        for key, text in (*_place(group), *_values(group), *_references(group, groups, names)):
            yield f"groups.{group.name}.{key}: {text}"
    if len({group.order_from for group in groups.values()} - {None}) > 1:
        yield "groups: " + _("Every order_from must name the same group.")
    yield from _overlaps(groups)


def _place(group: Group) -> Iterator[tuple[str, str]]:
    if group.planned:
        if group.role != "device" or group.address is not None:
            yield "table", _("is missing.")
        return
    if group.address is None:
        yield "address", _("is missing.")
    last = group.points[-1]
    if last.end > (MAX_FILE_WORDS if group.table == "file" else 0x10000):
        yield "address", _("The group runs past the end of its table.")
    if group.stride and group.stride < group.size:
        yield "stride", _("The channels would overlap.")
    if group.bit is not None and (group.table in BIT_TABLES or (last.bit or 0) > 15):
        yield "bit", _("The bits must lie within one register.")
    if group.writable and group.table in ("discrete", "input"):
        yield "access", _("This table cannot be written.")
    if group.also_holding and group.table != "coil":
        yield "also_holding", _("This applies to coils only.")
    if group.clears_on_read and group.table == "file":
        yield "clears_on_read", _("This does not apply to file records.")


def _values(group: Group) -> Iterator[tuple[str, str]]:
    allowed = _KNOWN_NAMES.get(group.name)
    if group.kind or group.table in BIT_TABLES or group.bit is not None:
        allowed = _KINDS.get(group.kind or "", ("bool",))
    if allowed and group.type not in allowed:
        yield "type", _("must be {expected}.").format(expected=", ".join(allowed))
    needed = {"enum": "choices", "text": "length"}.get(group.type)
    if group.name == "watchdog_feed":
        needed = "default"
    if needed and not getattr(group, needed):
        yield needed, _("is missing.")
    elif group.default is not None:
        try:
            codec.parse(group, group.default)
        except InputError as error:
            yield "default", str(error)
    if group.min is not None and group.max is not None and group.min > group.max:
        yield "min", _("The minimum is above the maximum.")
    if len(set(map(codec.choice_key, group.choices.values()))) < len(group.choices):
        yield "choices", _("Two choices have the same name.")
    try:
        re.compile(group.pattern or "", re.ASCII)
    except (re.error, ValueError, OverflowError) as error:
        yield "pattern", str(error)


def _references(
    group: Group, groups: Mapping[str, Group], names: Collection[str]
) -> Iterator[tuple[str, str]]:
    for key, types in _REFERENCES.items():
        name = getattr(group, key)
        if name and name not in names:
            yield key, _("There is no group {name}.").format(name=name) + suggestion(name, names)
        elif other := groups.get(name):
            fits = other.type in types and other.readable and other is not group
            fits &= other.count is None or other.count == group.count
            if key == "order_from":
                fits &= not other.count and set(other.choices.values()) <= set(codec.ORDERS)
                fits &= other.table != "file"
            elif key == "swaps_with":
                fits &= group.type == "ipv4" and not group.count
                fits &= group.readable and not (other.count or other.swaps_with)
                fits &= other.table == "file" and other.points[0].area == group.points[0].area
            elif key in ("cleared_by", "unlocked_by"):
                fits &= other.writable
            elif key == "clears_on_read":
                fits &= not other.clears_on_read
            if not fits:
                yield key, _("The group {name} cannot serve for this.").format(name=name)


def _overlaps(groups: Mapping[str, Group]) -> Iterator[str]:
    """Two views of one register are harmless only while neither writes, clears or hides it."""
    owners: dict[tuple[Area, int], list[Point]] = {}
    clashes: dict[str, str] = {}
    for group in groups.values():
        for point in () if group.planned or group.address is None else group.points:
            for address in range(point.start, point.end):
                for other in owners.setdefault((point.area, address), []):
                    apart = None not in (point.bit, other.bit) and point.bit != other.bit
                    risky = any(
                        g.is_delicate or (g.writable and not apart) for g in (group, other.group)
                    )
                    if risky and other.group is not group:
                        clashes.setdefault(group.name, other.name)
                owners[point.area, address].append(point)
    for name, other_name in clashes.items():
        yield f"groups.{name}.address: " + _("It overlaps {name}.").format(name=other_name)
