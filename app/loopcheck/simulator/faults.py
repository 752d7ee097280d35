"""What real modules, gateways and networks do wrong."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from loopcheck.i18n import N_


class Fault(Enum):
    """Something that happens to one request."""

    LATE = N_("Late reply")
    LATE_JOINED = N_("Late reply, joined to the next")
    TRICKLE = N_("Reply a byte at a time")
    DUPLICATE = N_("Reply sent twice")
    WRONG_UNIT = N_("Wrong unit id")
    WRONG_TRANSACTION = N_("Wrong transaction id")
    WRONG_FUNCTION = N_("Wrong function")
    WRONG_LENGTH = N_("Wrong length")
    WRONG_BYTE_COUNT = N_("Wrong byte count")
    PAD_BYTE = N_("Pad byte")
    LONG_HEADER = N_("Header promises too much")
    HEARTBEAT = N_("Heartbeat bytes")
    NO_REGISTER = N_("Exception 2")
    WORKING = N_("Exception 5")
    BUSY = N_("Exception 6")
    NO_PATH = N_("Exception 10")
    NO_TARGET = N_("Exception 11")
    LOST_REPLY = N_("Lost reply")
    IGNORED_WRITE = N_("Write acknowledged but ignored")
    HANG_UP = N_("Connection closed")
    #: A transparent gateway copies every reply to every client. Our reply follows 30 ms later.
    OTHER_REPLY = N_("Another master's reply first")
    #: On the RS485 line itself, the other master's request is heard too.
    OTHER_EXCHANGE = N_("Another master's request and reply first")


class Manner(Enum):
    """What a module does with a request for a register or function that it lacks."""

    REFUSES = auto()
    IGNORES = auto()
    HANGS_UP = auto()


class OddException(Enum):
    """How a module's exceptions break the standard."""

    NO_CODE = auto()
    NO_TOP_BIT = auto()
    TRANSACTION_0 = auto()


#: What ser2net sends first in Telnet mode, and to a second client.
TELNET_OFFERS = bytes.fromhex("ff fb 03 ff fd 03 ff fb 01 ff fe 01 ff fd 00 ff fb 00")
PORT_IN_USE = b"Port already in use\r\n"

EXCEPTION_CODES = {
    Fault.NO_REGISTER: 2,
    Fault.WORKING: 5,
    Fault.BUSY: 6,
    Fault.NO_PATH: 10,
    Fault.NO_TARGET: 11,
}


class _Injected(NamedTuple):
    fault: Fault
    only_on_write: bool


@dataclass
class Conditions:
    """How a simulated module behaves on the wire. All is well by default."""

    #: Chooses the fault for each request from its PDU, once the injected faults are used up.
    chooser: Callable[[bytes], Fault | None] | None = None
    late_s: float = 1.5
    one_connection: bool = False
    #: What a client is told when `one_connection` turns it away.
    refusal: bytes = b""
    #: After so many replies, a connection is closed, or with `goes_mute` is no longer answered.
    replies_per_connection: int | None = None
    goes_mute: bool = False
    idle_close_s: float | None = None
    #: How long requests are ignored after connecting, and after each reply.
    deaf_at_first_s: float = 0.0
    deaf_after_reply_s: float = 0.0
    #: Sent first on each connection.
    greeting: bytes = b""
    #: Each reply comes a second time, so much later, as a datagram can.
    copy_after_s: float | None = None
    #: The adapter hands back what is sent.
    echo: bool = False
    #: Every Nth request is preceded by the reply to a PLC's request. 0 means never.
    other_master_every: int = 0
    #: The PLC's request. By default it has the same function and size as ours.
    other_request: bytes | None = None
    #: On RS485 the first module answers unit 0, against the standard.
    answers_broadcast: bool = False
    #: A gateway answers exception 11 for a unit that is not there.
    gateway: bool = False
    #: A gateway lets its first module answer to every unit id.
    answers_any_unit: bool = False
    odd_exception: OddException | None = None
    swaps_crc: bool = False
    #: The port offers Telnet options, doubles each FF that it sends, and takes FF as a command.
    telnet: bool = False
    on_unknown: Manner = Manner.REFUSES
    #: Longer reads of registers count as unknown, with exception 3.
    largest_read: int = 125
    #: If set, a read of coils must ask for exactly this many.
    coils_at_once: int | None = None
    #: A write is acknowledged at once, and carried out after this delay.
    write_delay_s: float = 0.0
    #: The speed of an RS485 line behind a gateway, and how long a module takes to begin its reply.
    baud: int | None = None
    turnaround_s: float = 0.0
    #: A gateway answers reads from a cache that is this far behind the writes.
    cache_s: float = 0.0
    _requests: int = 0
    _injected: list[_Injected] = field(default_factory=list)

    def inject(self, fault: Fault, times: int = 1, *, on_write: bool = False) -> None:
        """Let the fault hit the next requests, or the next writes."""
        self._injected += [_Injected(fault, on_write or fault is Fault.IGNORED_WRITE)] * times

    def fault_for(self, pdu: bytes, is_write: bool) -> Fault | None:
        for entry in self._injected:
            if is_write or not entry.only_on_write:
                self._injected.remove(entry)
                return entry.fault
        self._requests += 1
        if self.other_master_every and not self._requests % self.other_master_every:
            return Fault.OTHER_REPLY
        return self.chooser(pdu) if self.chooser else None

    def line_delay_s(self, request: bytes, reply: bytes) -> float:
        """The time from a request's PDU to the end of its reply's frame."""
        # Eleven bits a byte. The request's frame has three bytes more, and a pause follows it.
        bits = 11 * (len(request) + len(reply) + 7)
        return self.turnaround_s + (bits / self.baud if self.baud else 0)

    def refuses(self, pdu: bytes) -> bool:
        """Whether a read is of a size that this module does not take."""
        count = int.from_bytes(pdu[3:5])
        if pdu[0] == 1:
            return self.coils_at_once not in (None, count)
        return pdu[0] in (3, 4) and count > self.largest_read


def spoil_pdu(fault: Fault | None, pdu: bytes) -> bytes:
    is_data = pdu[0] <= 4
    match fault:
        case Fault.WRONG_FUNCTION:
            return bytes([4 if pdu[0] == 3 else 3]) + pdu[1:]
        case Fault.WRONG_LENGTH:
            if is_data:
                pdu = bytes([pdu[0], pdu[1] + 2]) + pdu[2:]
            return pdu + b"\x12\x34"
        case Fault.WRONG_BYTE_COUNT if is_data:
            return bytes([pdu[0], int(str(pdu[1] % 100), 16) or 1]) + pdu[2:]  # decimal as hex
        case Fault.PAD_BYTE:
            return pdu + b"\0"
    return pdu


def spoil_frame(fault: Fault | None, frame: bytes, rtu: bool) -> bytes:
    match fault:
        case Fault.LONG_HEADER:
            return frame[:-3] if rtu else frame[:5] + bytes([min(frame[5] + 17, 255)]) + frame[6:]
        case Fault.HEARTBEAT:
            return b"\xff" + frame + b"\xff"
        case Fault.DUPLICATE:
            return frame + frame
    return frame
