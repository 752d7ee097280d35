"""A module that answers with what a real one once answered, and with nothing else."""

from collections.abc import Sequence
from typing import NamedTuple

from loopcheck.profiles.schema import FORMAT, Profile
from loopcheck.simulator.device import Device
from loopcheck.simulator.memory import Reject


class Recorded(NamedTuple):
    """One recorded read. For a file record, `table` is a name such as `file2`."""

    table: str
    address: int
    count_asked: int
    #: None for an address that was left unread.
    numbers: Sequence[int | None] = ()
    #: The exception code, if the module refused the read.
    exception: int | None = None


class Replayed(Device):
    """A module that answers from recorded reads, and refuses every write.

    If two reads cover one address, the earlier in `reads` is used.
    """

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
        # Prefer a recorded read that starts at this address: on some devices, each address is a
        # separate object with its own length.
        own = self._starting.get((table, address), [])
        pieced = [self._cells.get((table, at)) for at in range(address, address + count)]
        for numbers in (*(read.numbers[:count] for read in own), pieced):
            if len(known := [number for number in numbers if number is not None]) == count:
                return known
        for read in own:
            if read.count_asked == count and read.exception:
                raise Reject(read.exception)
        raise Reject(2)
