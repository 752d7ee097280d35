"""A module that answers with what a real one once answered, and with nothing else."""

from collections.abc import Sequence
from typing import NamedTuple

from loopcheck.profiles.schema import FORMAT, Profile
from loopcheck.simulator.device import Device
from loopcheck.simulator.memory import Reject


class Recorded(NamedTuple):
    """One read. A file's table is such as `file2`."""

    table: str
    address: int
    count_asked: int
    #: None for an address that was left unread.
    numbers: Sequence[int | None] = ()
    #: The code that it was refused with.
    exception: int | None = None


class Replayed(Device):
    """Of two reads of one address, the earlier in `reads` counts. It refuses every write."""

    def __init__(self, model: str, reads: Sequence[Recorded]) -> None:
        super().__init__(Profile(format=FORMAT, model=model, groups={}, functions=[1, 2, 3, 4, 20]))
        self._starting: dict[tuple[str, int], list[Recorded]] = {}
        self._cells: dict[tuple[str, int], int] = {}
        for read in reads:
            self._starting.setdefault((read.table, read.address), []).append(read)
            for address, number in enumerate(read.numbers, read.address):
                if number is not None:
                    self._cells.setdefault((read.table, address), number)

    def read(self, table: str, address: int, count: int) -> list[int]:
        # On some devices each address is an object of its own length, so its own read comes first.
        own = self._starting.get((table, address), [])
        pieced = [self._cells.get((table, at)) for at in range(address, address + count)]
        for numbers in (*(read.numbers[:count] for read in own), pieced):
            if len(known := [number for number in numbers if number is not None]) == count:
                return known
        codes = (read.exception for read in own if read.count_asked == count)
        raise Reject(next(filter(None, codes), 2))
