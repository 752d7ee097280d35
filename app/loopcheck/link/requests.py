"""Requests, encoded once by pymodbus, each with the shape of the reply that fits it.

pymodbus is imported at the first request: the window should not wait for it to open.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from loopcheck.i18n import _
from loopcheck.link.errors import NO_CODE, BadReply, Refused, is_exception_code, misfit

if TYPE_CHECKING:
    from pymodbus.pdu import ModbusPDU


@dataclass(frozen=True, slots=True)
class Request:
    table: str
    address: int
    count: int
    pdu: bytes
    #: A fitting reply is these bytes, then `data_size` bytes of data.
    reply_head: bytes
    data_size: int = 0
    file: int = 0
    #: Holds a password: neither it nor its reply may be kept or shown.
    secret: bool = False
    #: The reply has any length, and `data_size` is only the most that it can hold.
    any_length: bool = False

    @property
    def is_write(self) -> bool:
        return not self.data_size

    @property
    def reply_size(self) -> int:
        return len(self.reply_head) + self.data_size

    def fits(self, reply: bytes) -> bool:
        """Whether a PDU could be the answer to this request."""
        try:
            self.data_of(reply)
        except (BadReply, Refused) as error:
            return isinstance(error, Refused)  # a refusal is an answer too
        return True

    def refusal_in(self, reply: bytes) -> Refused | None:
        """The exception in a PDU. Some devices leave out its code, or the function's top bit."""
        function = self.pdu[0]
        if reply[0] == function | 0x80:
            if len(reply) == 1:
                return Refused(NO_CODE, is_malformed=True)
            if len(reply) in (2, 3):
                return Refused(reply[1])
        elif reply[0] == function and len(reply) == 2 and is_exception_code(reply[1]):
            return Refused(reply[1], is_malformed=True)
        return None

    def data_of(self, reply: bytes) -> tuple[bytes, str]:
        """The data in a reply's PDU, and a warning if it was usable but malformed."""
        head = len(self.reply_head)
        surplus = len(reply) - head - self.data_size
        if (not surplus or self.any_length) and reply.startswith(self.reply_head):
            return reply[head:], ""
        function = self.pdu[0]
        if refusal := self.refusal_in(reply):
            raise refusal
        if reply[0] != function:
            raise BadReply(misfit(_("function"), function, reply[0]))
        if surplus not in (0, 1):
            raise BadReply(misfit(_("length"), self.reply_size + 1, len(reply) + 1))
        if self.is_write and not reply.startswith(self.reply_head):
            sides = (self.reply_head, reply[:head])
            sent, echoed = ("••••" if self.secret else side.hex(" ") for side in sides)
            raise BadReply(misfit(_("echo"), sent, echoed))
        if surplus and not reply.startswith(self.reply_head):
            raise BadReply(misfit(_("byte count"), self.reply_head[1], reply[1]))
        if surplus:
            warning = _("The module adds a pad byte to its replies. Their data is used.")
        else:
            warning = _("The module's replies state a wrong byte count. Their data is used.")
        return reply[head : head + self.data_size], warning


def _encode(message: "ModbusPDU") -> bytes:
    return bytes([message.function_code]) + message.x_encode()


def read(table: str, address: int, count: int, *, file: int = 0, secret: bool = False) -> Request:
    """Build a read of bits or registers. In the table `file`, `address` is the record number."""
    from pymodbus.pdu import bit_message as bits
    from pymodbus.pdu import file_message as files
    from pymodbus.pdu import register_message as registers

    size = (count + 7) // 8 if table in ("coil", "discrete") else 2 * count
    if table == "file":
        record = files.FileRecord(file, address, record_length=size)  # in bytes, for pymodbus
        pdu = _encode(files.ReadFileRecordRequest([record]))
        head = bytes([pdu[0], size + 2, size + 1, 6])
    else:
        kinds: dict[str, type[ModbusPDU]] = {
            "coil": bits.ReadCoilsRequest,
            "discrete": bits.ReadDiscreteInputsRequest,
            "holding": registers.ReadHoldingRegistersRequest,
            "input": registers.ReadInputRegistersRequest,
        }
        pdu = _encode(kinds[table](address=address, count=count))
        head = bytes([pdu[0], size])
    return Request(table, address, count, pdu, head, size, file, secret)


def read_identification() -> Request:
    """Build function 43's read of the basic objects: vendor, product code and revision."""
    from pymodbus.pdu.mei_message import ReadDeviceInformationRequest

    pdu = _encode(ReadDeviceInformationRequest())
    return Request("identification", 0, 0, pdu, pdu[:2], data_size=251, any_length=True)


def write_coils(address: int, states: Sequence[bool], *, single: bool = True) -> Request:
    """Build a write of coils. `single` allows function 5, which writes one coil."""
    from pymodbus.pdu import bit_message as bits

    many = len(states) > 1 or not single
    kind = bits.WriteMultipleCoilsRequest if many else bits.WriteSingleCoilRequest
    pdu = _encode(kind(address=address, bits=list(states)))
    return Request("coil", address, len(states), pdu, pdu[:5])


def write_registers(
    address: int, data: bytes, *, single: bool = True, secret: bool = False
) -> Request:
    from pymodbus.pdu import register_message as registers

    words = struct.unpack(f">{len(data) // 2}H", data)
    many = len(words) > 1 or not single
    kind = registers.WriteMultipleRegistersRequest if many else registers.WriteSingleRegisterRequest
    pdu = _encode(kind(address=address, registers=list(words)))
    return Request("holding", address, len(words), pdu, pdu[:5], secret=secret)


def write_file(file: int, record: int, data: bytes, *, secret: bool = False) -> Request:
    from pymodbus.pdu import file_message as files

    pdu = _encode(files.WriteFileRecordRequest([files.FileRecord(file, record, data)]))
    return Request("file", record, len(data) // 2, pdu, pdu, file=file, secret=secret)
