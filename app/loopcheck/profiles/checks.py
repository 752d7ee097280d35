"""The checks that find senseless or unsafe content in a well-formed profile."""

import re
from collections.abc import Collection, Iterator, Mapping

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles import codec
from loopcheck.profiles.planning import MAX_FILE_WORDS
from loopcheck.profiles.schema import BIT_TABLES, SWAPPABLE, Area, Group, Point, Profile
from loopcheck.profiles.signals import Signal
from loopcheck.profiles.terminal import Terminal
from loopcheck.validation import suggestion

MAX_POINTS = 10_000

#: For each problem, the key that it is about and its message.
Problems = Iterator[tuple[str, str]]

#: Keys that name another group, and the types that this group may have.
_REFERENCES = {
    "order_from": ("enum",),
    "clears_on_read": ("bool",),
    "enabled_by": ("bool",),
    "cleared_by": ("bool",),
    "reset_by": ("bool",),
    "overruled_by": ("enum",),
    "pulsed_by": ("bool", "enum", "uint16"),
    "unlocked_by": ("bool",),
    "swaps_with": ("ipv4",),
}
_NUMBER = tuple(codec.NUMBERS)
#: Group names that have a fixed meaning in the program, and the types that each may have.
_KNOWN_NAMES = {
    **dict.fromkeys(("unit_id", "port", "watchdog_timeout_ms", "watchdog_feed"), ("uint16",)),
    **dict.fromkeys(("ip", "netmask", "gateway"), ("ipv4",)),
}
_KINDS = {"counter": ("uint16", "uint32", "uint64")}
#: A signal's keys that name a group, and the types that this group may have.
_SIGNAL_GROUPS = {
    **dict.fromkeys(("group", "value", "value_min", "value_max", "raw"), _NUMBER),
    **dict.fromkeys(("gain", "offset", "cal_low", "cal_high"), _NUMBER),
    **dict.fromkeys(("open_flag", "enabled_by", "negative_allowed_by"), ("bool",)),
    "range_from": ("enum",),
    "status": ("uint16", "uint32"),
}


def problems_of(groups: Mapping[str, Group], names: Collection[str]) -> Iterator[str]:
    """Every problem of the well-formed groups. `names` also lists the ill-formed ones."""
    if sum(group.count or 1 for group in groups.values()) > MAX_POINTS:
        yield "groups: " + _("A profile has at most {count} points.").format(count=MAX_POINTS)
        return
    for group in groups.values():
        for key, text in _group_problems(group, groups, names):
            yield f"groups.{group.name}.{key}: {text}"
    if len({group.order_from for group in groups.values()} - {None}) > 1:
        yield "groups: " + _("Every order_from must name the same group.")
    yield from _overlaps(groups)


def _group_problems(group: Group, groups: Mapping[str, Group], names: Collection[str]) -> Problems:
    if not group.planned:
        yield from _place(group)
        yield from _writing(group)
        yield from _keys_of_other_tables(group)
    elif group.role != "device" or group.address is not None:
        yield "table", _("is missing.")
    yield from _type(group)
    if 1e-12 <= abs(group.scale) <= 1e12:
        yield from _encoding(group)
        yield from _values(group)
    else:
        yield "scale", _("has a value of the wrong form.")
    yield from _references(group, groups, names)


def _place(group: Group) -> Problems:
    if group.address is None:
        yield "address", _("is missing.")
    last = group.points[-1]
    if last.end > (MAX_FILE_WORDS if group.table == "file" else 0x10000):
        yield "address", _("The group runs past the end of its table.")
    if group.stride and group.stride < group.size:
        yield "stride", _("The channels would overlap.")
    if group.bit is not None and (group.table in BIT_TABLES or (last.bit or 0) + group.bits > 16):
        yield "bit", _("The bits must lie within one register.")
    if group.bits > 1 and (group.bit is None or group.type == "bool"):
        yield "bits", _("A bit-field needs its first bit, and the type uint16 or enum.")


def _writing(group: Group) -> Problems:
    if group.write_address is not None:
        _table, last_address = group.points[-1].write_place
        if group.table == "file":
            yield "write_address", _("This does not apply to file records.")
        elif last_address + group.size > 0x10000:
            yield "write_address", _("The group runs past the end of its table.")
    elif group.writable and group.table in ("discrete", "input"):
        yield "access", _("This table cannot be written.")


def _keys_of_other_tables(group: Group) -> Problems:
    if group.also_holding and group.table != "coil":
        yield "also_holding", _("This applies to coils only.")
    if group.clears_on_read and group.table == "file":
        yield "clears_on_read", _("This does not apply to file records.")


def _type(group: Group) -> Problems:
    allowed: tuple[str, ...] | None = _KNOWN_NAMES.get(group.name)
    if group.bits > 1 and not group.kind:
        allowed = ("uint16", "enum")
    elif group.kind or group.table in BIT_TABLES or group.bit is not None:
        allowed = _KINDS.get(group.kind or "", ("bool",))
    if allowed and group.type not in allowed:
        yield "type", _("must be {expected}.").format(expected=", ".join(allowed))


def _encoding(group: Group) -> Problems:
    if group.is_scaled and (group.type not in _NUMBER or group.name in _KNOWN_NAMES):
        yield "scale", _("This value cannot be scaled.")
    if group.swap_bytes and (group.type not in SWAPPABLE or group.bits > 1):
        yield "swap_bytes", _("This applies to uint16, int16, float16 and text only.")
    on_value = 1 if group.on_value is None else group.on_value
    is_bit = group.table in BIT_TABLES or group.bit is not None
    if on_value == group.off_value or (is_bit and max(on_value, group.off_value) > 1):
        yield "on_value", _("On and off must differ, and for a bit be 0 and 1.")
    if group.bit is not None and max(group.choices, default=0) >> group.bits:
        yield "choices", _("A code does not fit the bit-field.")


def _missing_key(group: Group) -> str | None:
    if group.name == "watchdog_feed":
        return None if group.default else "default"
    if group.type == "enum" and not group.choices:
        return "choices"
    if group.type == "text" and not group.length:
        return "length"
    return None


def _values(group: Group) -> Problems:
    if missing := _missing_key(group):
        yield missing, _("is missing.")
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


def _references(group: Group, groups: Mapping[str, Group], names: Collection[str]) -> Problems:
    for key, types in _REFERENCES.items():
        name = getattr(group, key)
        if name and name not in names:
            yield key, _("There is no group {name}.").format(name=name) + suggestion(name, names)
        elif other := groups.get(name):
            fits = other.type in types and _can_serve(other, key, group)
            if not fits:
                yield key, _("The group {name} cannot serve for this.").format(name=name)


def _can_serve(other: Group, key: str, group: Group) -> bool:
    """Whether `group` may name `other` in this key."""
    if other is group or not _same_channels(group, other):
        return False
    if not other.readable and key != "reset_by":
        return False
    if key == "order_from":
        names_orders = set(other.choices.values()) <= set(codec.ORDERS)
        return names_orders and not other.count and other.table != "file"
    if key == "swaps_with":
        are_single = not (group.count or other.count)
        in_one_record = other.table == "file" and other.points[0].area == group.points[0].area
        is_address = group.type == "ipv4" and group.readable
        return are_single and in_one_record and is_address and not other.swaps_with
    if key in ("cleared_by", "reset_by", "unlocked_by"):
        return other.writable
    if key == "clears_on_read":
        return not other.clears_on_read
    return True


def _same_channels(group: Group, other: Group) -> bool:
    """Whether `other` has a point for each channel of `group`, or one for all."""
    own = (group.count, group.first_channel)
    return other.count is None or (other.count, other.first_channel) == own


def signal_problems(profile: Profile) -> Iterator[str]:
    taken: set[tuple[str, int | None]] = set()
    for name, signal in profile.signals.items():
        problems = [*_signal_groups(profile, signal), *_signal(profile, signal), *_ranges(signal)]
        if not problems:
            own = {(signal.terminal, p.channel) for p in profile.groups[signal.group].points}
            if own & taken:
                problems.append(("group", _("Another signal has these channels too.")))
            taken |= own
        yield from (f"signals.{name}.{key}: {text}" for key, text in problems)


def _signal_groups(profile: Profile, signal: Signal) -> Problems:
    lead = profile.groups.get(signal.group)
    for key, types in _SIGNAL_GROUPS.items():
        if (name := getattr(signal, key)) is None:
            continue
        if not (group := profile.groups.get(name)):
            hint = suggestion(name, profile.groups)
            yield key, _("There is no group {name}.").format(name=name) + hint
            continue
        fits = group.type in types and not group.planned and _same_channels(lead or group, group)
        if not fits or (key == "group" and not (group.count and group.role == "live")):
            yield key, _("The group {name} cannot serve for this.").format(name=name)


def _signal(profile: Profile, signal: Signal) -> Problems:
    chooser = profile.groups.get(signal.range_from or "")
    for name in (*(chooser.choices.values() if chooser else ()), signal.assumed_range):
        if name is not None and name not in signal.ranges:
            yield "ranges", _("There is no range {name}.").format(name=name)
    if signal.assumed_range and signal.terminal == Terminal.AO:
        yield "assumed_range", _("The range of an output is never assumed.")
    if any(not 0 <= bit < 32 for bit in signal.status_bits):
        yield "status_bits", _("has a value of the wrong form.")


def _ranges(signal: Signal) -> Problems:
    for name, own in signal.ranges.items():
        if own.low is None or own.high is None:
            has_bad_ends = own.low is not None or own.high is not None or bool(own.counts)
        else:
            has_bad_ends = own.low >= own.high
        if has_bad_ends:
            yield f"ranges.{name}", _("It needs a low end, and a high end above it.")
        elif not own.scale or (own.counts and own.counts[0] == own.counts[1]):
            yield f"ranges.{name}", _("has a value of the wrong form.")


def _bits_of(point: Point) -> set[int]:
    return set(range(16) if point.bit is None else range(point.bit, point.bit + point.group.bits))


def _clash(point: Point, other: Point) -> bool:
    """Whether two points must not share a register."""
    groups = point.group, other.group
    if point.group is other.group:
        return False
    if {group.access for group in groups} == {"r", "w"}:
        return False  # some flags are read at the address at which a command clears them
    share_bits = not _bits_of(point).isdisjoint(_bits_of(other))
    return any(group.is_delicate or (group.writable and share_bits) for group in groups)


def _overlaps(groups: Mapping[str, Group]) -> Iterator[str]:
    """Report groups that share a register if either is writable, secret or cleared by a read."""
    # Of the points at one address that would clash alike, the first stands for all.
    owners: dict[tuple[Area, int], dict[object, Point]] = {}
    clashes: dict[str, str] = {}
    for group in groups.values():
        if group.planned or group.address is None:
            continue
        for point in group.points:
            for address in range(point.start, point.end):
                there = owners.setdefault((point.area, address), {})
                for other in there.values():
                    if _clash(point, other):
                        clashes.setdefault(group.name, other.name)
                there.setdefault((group.access, group.is_delicate, point.bit, group.bits), point)
    for name, other_name in clashes.items():
        yield f"groups.{name}.address: " + _("It overlaps {name}.").format(name=other_name)
