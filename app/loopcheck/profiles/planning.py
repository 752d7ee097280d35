"""Which requests read a set of points: as few as is safe. Pure functions."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import groupby

from loopcheck.profiles.schema import BIT_TABLES, Area, Point, Profile

MAX_REGISTERS = 125
MAX_FILE_WORDS = 120


@dataclass(frozen=True)
class Block:
    """One read request, with every point that it happens to cover."""

    area: Area
    start: int
    end: int
    points: tuple[Point, ...]
    secret: bool = False


def points_at(profile: Profile, area: Area, start: int, end: int) -> list[Point]:
    """Every point that a read of these addresses touches."""
    return [
        p for p in profile.points.values() if p.start < end and start < p.end and p.area == area
    ]


def guard_of(profile: Profile, point: Point) -> Point | None:
    """The flag that, when set, makes a read of this point destroy its value."""
    return profile.sibling(point.group.clears_on_read, point.channel)


def plan_reads(
    profile: Profile,
    wanted: Iterable[Point],
    avoid: Collection[Point] = (),
    breaks: Collection[tuple[Area, int]] = (),
) -> list[Block]:
    """Plan the requests that read `wanted`, leave out `avoid`, and cross none of the `breaks`.

    A block spans only registers that the profile documents as harmless to read. Points that a
    read may clear come after their flags and never share a block with them. A float shares its
    block with the register that gives its byte order wherever one request can reach both. Bits
    are read in the blocks that polling uses, since some modules give them only all at once.
    """
    needed = _with_dependencies(profile, wanted).difference(avoid)
    harmless = _harmless_points(profile).difference(avoid)
    bit_blocks = {(p.area, p.group.role) for p in needed if p.area.table in BIT_TABLES}
    chosen = needed | {point for point in harmless if (point.area, point.group.role) in bit_blocks}
    allowed = [point for point in profile.points.values() if point in chosen or point in harmless]
    allowed.sort(key=lambda point: (point.area, point.start, point.end))
    guards = {guard for point in chosen if (guard := guard_of(profile, point))}

    secrets = [point for point in profile.points.values() if point.group.secret]
    blocks: list[Block] = []
    for area, points in groupby(allowed, key=lambda point: point.area):
        for run in _runs(list(points), breaks):
            in_run = [point for point in run if point in chosen]
            for members in _cut(in_run, _longest_read(profile, area), guards):
                if not needed.isdisjoint(members):
                    blocks.append(_block(members, run, secrets))
    return sorted(blocks, key=lambda block: guards.isdisjoint(block.points))  # the flags first


def _with_dependencies(profile: Profile, wanted: Iterable[Point]) -> set[Point]:
    """The points, and those that are needed to read them safely and to decode them."""
    points = set(wanted)
    for point in tuple(points):
        group = point.group
        needs = (group.clears_on_read, group.order_from, group.swaps_with)
        points.update(filter(None, (profile.sibling(name, point.channel) for name in needs)))
    # The mask and gateway fields may be swapped, so the gateway is always read with the mask.
    names = {point.name for point in points}
    points.update(point for point in profile.points.values() if point.group.swaps_with in names)
    return points


def _harmless_points(profile: Profile) -> set[Point]:
    points = profile.points.values()
    return {point for point in points if point.group.readable and not point.group.is_delicate}


def _longest_read(profile: Profile, area: Area) -> int:
    if area.table == "file":
        return MAX_REGISTERS
    return profile.largest_bit_read if area.table in BIT_TABLES else profile.largest_read


def _block(members: list[Point], run: list[Point], secrets: list[Point]) -> Block:
    """The request that reads `members`, which are a part of `run`."""
    area = members[0].area
    # Always read from the record's start: the manuals do not give a record's size.
    start = 0 if area.table == "file" else members[0].start
    end = max(point.end for point in members)
    covered = tuple(point for point in run if start <= point.start and point.end <= end)
    secret = any(p.area == area and p.start < end and start < p.end for p in secrets)
    return Block(area, start, end, covered, secret)


def _runs(points: list[Point], breaks: Collection[tuple[Area, int]]) -> list[list[Point]]:
    """Split sorted points where undocumented registers or a break lie between them."""
    runs: list[list[Point]] = []
    end = -1
    for point in points:
        parted = point.start > end or (point.start == end and (point.area, end) in breaks)
        parted |= point.group.read_alone or bool(runs and runs[-1][-1].group.read_alone)
        if not runs or (parted and point.area.table != "file"):
            runs.append([])
        runs[-1].append(point)
        end = max(end, point.end)
    return runs


def _cut(points: list[Point], limit: int, guards: set[Point]) -> list[list[Point]]:
    """Split a run where a request would be too long, or would hold a flag and what it guards."""
    parts: list[list[Point]] = []
    has_guard = has_guarded = False
    for point in points:
        is_guard, is_guarded = point in guards, bool(point.group.clears_on_read)
        clash = (is_guard and has_guarded) or (is_guarded and has_guard)
        if not parts or clash or point.end - parts[-1][0].start > limit:
            parts.append([])
            has_guard = has_guarded = False
        parts[-1].append(point)
        has_guard, has_guarded = has_guard or is_guard, has_guarded or is_guarded
    return parts
