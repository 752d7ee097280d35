"""A simulated module's tables and files, addressed by point as well as by register."""

from typing import Any, cast

from loopcheck.profiles import codec
from loopcheck.profiles.schema import Order, Point, Profile, Value

FILES = 8
FILE_WORDS = 512


class Reject(Exception):
    """Answer with this Modbus exception code."""

    def __init__(self, code: int) -> None:
        super().__init__(code)
        self.code = code


class Memory:
    """The memory of the documented addresses. A bit that is coil and register is stored once."""

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.words: dict[tuple[str, int], int] = {}
        self.owners: dict[tuple[str, int], list[Point]] = {}
        self._mirrors: dict[tuple[str, int], tuple[str, int]] = {}
        #: Addresses that this firmware lacks, as (table, address).
        self.missing: set[tuple[str, int]] = set()
        #: Where a write goes, for points that are not written at the address they are read at.
        self._write_places: dict[tuple[str, int], tuple[str, int]] = {}
        self._cells = {name: _cells_of(point) for name, point in profile.points.items()}
        if any(point.area.table == "file" for point in profile.points.values()):
            files = {*range(FILES), *(group.file for group in profile.groups.values())}
            self.words = {(f"file{n}", at): 0 for n in files for at in range(FILE_WORDS)}
        for name, point in profile.points.items():
            for cell in self._cells[name]:
                self.words[cell] = 0
                self.owners.setdefault(cell, []).append(point)
                if point.group.also_holding:
                    self._mirrors["coil", cell[1]] = cell
                if point.group.write_address is not None:
                    table, start = point.write_place
                    self._write_places[table, start + cell[1] - point.start] = cell

    def __getitem__(self, name: str) -> Any:
        point = self.profile.points[name]
        return codec.decode(point.group, point.field_of(self._bytes(name)), self._order(point))

    def __setitem__(self, name: str, value: Value) -> None:
        point = self.profile.points[name]
        field = codec.encode(point.group, value, self._order(point))
        self.put(*self._cells[name][0], point.with_field(self._bytes(name), field))

    def _bytes(self, name: str) -> bytes:
        return b"".join([self.words[cell].to_bytes(2) for cell in self._cells[name]])

    def mirror(self, table: str, address: int, name: str) -> None:
        """Let a point also be reached at another address."""
        self._mirrors[table, address] = self._cells[name][0]

    def take_writes_at(self, table: str, address: int, name: str) -> None:
        self._write_places[table, address] = self._cells[name][0]

    def get(self, name: str, otherwise: Any = None) -> Any:
        return self[name] if name in self.profile.points else otherwise

    def put(self, table: str, address: int, data: bytes) -> None:
        for at in range(0, len(data), 2):
            self.words[table, address + at // 2] = int.from_bytes(data[at : at + 2])

    def cells(
        self, table: str, address: int, count: int, *, writing: bool = False
    ) -> list[tuple[str, int]]:
        """Where a request's addresses are stored. Exception 2 if any does not exist."""
        moved = self._mirrors | self._write_places if writing else self._mirrors
        cells = [moved.get((table, a), (table, a)) for a in range(address, address + count)]
        if not all(cell in self.words for cell in cells) or not self.missing.isdisjoint(cells):
            raise Reject(2)
        return cells

    def _order(self, point: Point) -> Order | None:
        return cast(Order, self[point.group.order_from]) if point.group.order_from else None


def _cells_of(point: Point) -> list[tuple[str, int]]:
    area = point.area
    table = f"file{area.file}" if area.table == "file" else area.table
    return [(table, area.record + at) for at in range(point.start, point.end)]
