"""Turning a block's reply into values. What is the same for every reply is prepared once."""

import math
import struct
from operator import itemgetter
from typing import Any

from loopcheck.i18n import _
from loopcheck.profiles import codec
from loopcheck.profiles.planning import Block
from loopcheck.profiles.schema import BIT_TABLES, Group, Order, Point, Profile, Value

Values = dict[str, Value | None]


class Decoder:
    """Decodes every point of one block.

    Numbers and flags that fill whole registers, the bulk of any poll, are unpacked by a single
    `struct` call. The rest go through the codec one by one.
    """

    def __init__(self, profile: Profile, block: Block) -> None:
        self._block = block
        self._bits = block.area.table in BIT_TABLES
        self.names = [point.name for point in block.points]
        self._blank: Values = dict.fromkeys(self.names)
        sources = {profile.points[n] for p in block.points if (n := p.group.order_from)}
        #: The point that gives the block's byte order. A profile has at most one.
        self.order_source = sources.pop() if sources else None
        self.order_inside = self.order_source in block.points

        self._packed: list[Point] = []
        self._others: list[Point] = []
        layout, end = ">", block.start
        for point in block.points:
            code = _letter(point.group)
            if code and point.bit is None and point.start >= end and not self._bits:
                layout += f"{2 * (point.start - end)}x{code}"
                end = point.end
                self._packed.append(point)
            else:
                self._others.append(point)
        self._unpack = struct.Struct(layout).unpack_from
        self._packed_names = [point.name for point in self._packed]
        self._flags = [(p.name, i) for i, p in enumerate(self._packed) if p.group.type == "bool"]
        self._shuffles = {order: self._shuffle(order) for order in codec.ORDERS}
        self._swaps = [
            (point.name, point.group.swaps_with) for point in block.points if point.group.swaps_with
        ]

    def _shuffle(self, order: Order) -> "itemgetter[tuple[int, ...]] | None":
        """A function that puts a reply's numbers in big-endian order. None if they are already."""
        indices = list(range(2 * (self._block.end - self._block.start)))
        for point in self._packed:
            at, size = 2 * (point.start - self._block.start), 2 * point.group.size
            own_order = order if point.group.order_from else point.group.order
            indices[at : at + size] = [at + i for i in codec.reorder(bytes(range(size)), own_order)]
        return None if indices == sorted(indices) else itemgetter(*indices)

    def decode(self, data: bytes, order: Value | None = None) -> tuple[Values, dict[str, str]]:
        """The block's values, and the reason for each value that is None.

        `order` is the byte order, for a block that could not include its register.
        """
        if self.order_inside and self.order_source:
            code = int.from_bytes(self._bytes_of(self.order_source, data))
            order = self.order_source.group.choices.get(code)
        known: Any = order or "ABCD"
        shuffle = self._shuffles[known]
        numbers = self._unpack(bytes(shuffle(data)) if shuffle else data)
        values = self._blank.copy()  # much faster than filling a new dictionary
        values.update(zip(self._packed_names, numbers))  # noqa: B905 (one layout gives both)
        for name, index in self._flags:
            values[name] = numbers[index] != 0

        problems: dict[str, str] = {}
        # A NaN or infinity shows in the sum. Only then is each number decoded separately.
        one_by_one = self._others if math.isfinite(sum(numbers)) else self._block.points
        for point in one_by_one:
            try:
                values[point.name] = codec.decode(
                    point.group,
                    self._bytes_of(point, data),
                    known if point.group.order_from else None,
                )
            except codec.Invalid as error:
                problems[point.name] = str(error)
        if self.order_source and order is None:
            reason = _("The module's float order could not be told, so its floats cannot be read.")
            problems |= {p.name: reason for p in self._block.points if p.group.order_from}
        if self._swaps:
            self._sort_masks_from_gateways(values, problems)
        if problems:
            values.update(dict.fromkeys(problems))
        return values, problems

    def _sort_masks_from_gateways(self, values: Values, problems: dict[str, str]) -> None:
        for mask, gateway in self._swaps:
            first, second = str(values[mask]), str(values[gateway])
            if (swapped := mask_comes_second(first, second)) is None:
                problems |= dict.fromkeys((mask, gateway), unclear_mask(first, second))
            elif swapped:
                values[mask], values[gateway] = second, first

    def _bytes_of(self, point: Point, data: bytes) -> bytes:
        at = point.start - self._block.start
        if self._bits:
            return (data[at // 8] >> at % 8 & 1).to_bytes(2)
        return point.field_of(data[2 * at : 2 * (point.end - self._block.start)])


def _letter(group: Group) -> str:
    """The `struct` letter of a value that needs nothing but unpacking."""
    if group.type == "bool":
        return "H" if group.on_value is None and not group.off_value else ""
    number = codec.NUMBERS.get(group.type)
    is_plain = not (group.is_scaled or group.no_data or group.swap_bytes)
    return number.letter if number and is_plain else ""


def mask_comes_second(mask_field: str, other_field: str) -> bool | None:
    """Whether the mask sits in the other field. None if both or neither hold a mask."""
    first, second = codec.is_netmask(mask_field), codec.is_netmask(other_field)
    return None if first == second else second


def unclear_mask(first: str, second: str) -> str:
    message = _(
        "It cannot be told which of {first} and {second} is the mask and which the gateway."
    )
    return message.format(first=first, second=second)
