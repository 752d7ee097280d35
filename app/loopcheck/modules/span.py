"""A run of addresses that one request can cover."""

from dataclasses import dataclass

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles.planning import MAX_FILE_WORDS, MAX_REGISTERS
from loopcheck.profiles.schema import Table


@dataclass(frozen=True)
class Span:
    table: Table
    address: int
    count: int
    file: int = 0

    def __post_init__(self) -> None:
        most = MAX_FILE_WORDS if self.table == "file" else MAX_REGISTERS
        if not 1 <= self.count <= most or not 0 <= self.address <= 0x10000 - self.count:
            message = _("A request covers 1 to {count} addresses, between 0 and 65535.")
            raise InputError(message.format(count=most))
        if not 0 <= self.file <= 0xFFFF:
            raise InputError(_("A file number is from 0 to 65535."))
