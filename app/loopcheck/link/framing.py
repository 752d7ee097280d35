"""Finding the one awaited reply in a stream that may hold late replies, greetings and noise.

pymodbus builds the frames and checks them. It cannot search for them: its framers drop the
whole buffer after one stray byte.
"""

import random
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from loopcheck import clock
from loopcheck.i18n import N_, _
from loopcheck.link.bus import Bus
from loopcheck.link.errors import RAISE_TIMEOUT, BadReply, LinkError, misfit, other_unit
from loopcheck.link.requests import Request

_TCP = FramerSocket(DecodePDU(is_server=False))
_RTU = FramerRTU(DecodePDU(is_server=False))
#: Any transaction id, protocol 0, a possible length, any unit, a function or its exception.
_HEADER = re.compile(rb"..\0\0\0[\x02-\xff].[\x01-\x2b\x81-\xab]", re.DOTALL)
_HEADER_SIZE = 8
#: Where a Modbus TCP frame has its length (the low byte) and its unit id. The length counts the
#: bytes from the unit id on.
_LENGTH, _UNIT = 5, 6
_LONGEST_RTU_FRAME = 257
_MAX_OVERDUE = 64
_SWAPPED_CRC = N_(
    "The replies have the two bytes of their CRC swapped, so they are not used. "
    "The wires are fine. Look for a setting of the CRC's byte order in the device."
)


class Framing(ABC):
    """One connection's receive buffer. It awaits at most one reply at a time."""

    #: Where the PDU lies in a frame.
    pdu: slice

    def __init__(self, skip: Callable[[bytes], None], bus: Bus) -> None:
        #: The unit and PDU of each whole frame that was skipped, if no transaction id explains it.
        self.strays: list[tuple[int, bytes]] = []
        self._skip, self._bus = skip, bus
        self._buffer = b""
        self._request: Request | None = None
        self._unit = 0
        self._relax = False

    @abstractmethod
    def start(self, request: Request, unit: int, relax: bool) -> bytes:
        """Return the frame to send, and start waiting for its reply."""

    @abstractmethod
    def feed(self, data: bytes) -> bytes | None:
        """Take received bytes, and return the awaited frame once it is whole.

        Raises BadReply if the frame came from another unit.
        """

    @abstractmethod
    def give_up(self) -> LinkError | None:
        """Stop waiting. If something came in the reply's place, return the error that it means."""

    def resume(self, request: Request) -> None:
        """Wait on for this request's reply: the frame that was just returned is not used."""
        self._request = request

    def lacks_id(self, frame: bytes) -> bool:
        """Whether a reply was taken although it should have had another transaction id."""
        return False

    def _drop(self, count: int) -> None:
        if count > 0:
            self._skip(self._buffer[:count])
            self._buffer = self._buffer[count:]


class TcpFraming(Framing):
    pdu = slice(7, None)

    def __init__(self, skip: Callable[[bytes], None], bus: Bus) -> None:
        super().__init__(skip, bus)
        # A gateway may hand us the reply to a request from an earlier connection.
        self._id = self._last_id = random.randrange(1, 60000)
        #: By transaction id: the unit, request and time of the latest timeouts.
        self._overdue: dict[int, tuple[int, Request, float]] = {}
        self._expected = b""
        self._instead = ""

    def start(self, request: Request, unit: int, relax: bool) -> bytes:
        if relax and self._buffer:
            self._drop(len(self._buffer))
        self._request, self._unit, self._relax, self._instead = request, unit, relax, ""
        self._last_id, self._id = self._id, _TCP.next_transaction_id(self._id)
        frame = _TCP.encode(request.pdu, unit, self._id)
        self._expected = frame[:_LENGTH] + bytes((request.reply_size + 1, unit))
        return frame

    def feed(self, data: bytes) -> bytes | None:
        clean = self._request and not self._buffer and data.startswith(self._expected)
        if clean and len(data) == _UNIT + data[_LENGTH]:
            self._request = None
            return data
        self._buffer += data
        reply = None
        while header := _HEADER.search(self._buffer):
            self._drop(header.start())
            frame = self._buffer[: _UNIT + self._buffer[_LENGTH]]
            size, _unit, transaction, _pdu = _TCP.decode(frame)
            if not size:
                break
            if self._is_awaited(transaction, frame):
                reply, self._buffer, self._request = frame, self._buffer[size:], None
            else:
                self._instead = self._stray(transaction)
                if self._relax:
                    self.strays.append((frame[_UNIT], frame[self.pdu]))
                self._drop(size)
        else:
            # The last bytes may be the start of a header, if any reply is still to come.
            reply_may_come = self._request or self._overdue or self._relax
            self._drop(len(self._buffer) - (_HEADER_SIZE - 1 if reply_may_come else 0))
        if reply and reply[_UNIT] != self._unit and not self._relax:
            self._skip(reply)
            raise BadReply(other_unit(self._unit, reply[_UNIT]))
        if self._request and not self._instead:
            self._instead = self._describe_noise()
        return reply

    def _describe_noise(self) -> str:
        return _("Bytes came, but no Modbus TCP reply. It may be RTU over TCP.")

    def _is_awaited(self, transaction: int, frame: bytes) -> bool:
        if not self._request:
            return False
        if transaction == self._id:
            return True
        if self._relax:
            return transaction != self._last_id and transaction not in self._overdue
        # Some devices send exceptions under id 0. An exception gives no value, and so no wrong one.
        is_refusal = self._request.refusal_in(frame[self.pdu]) is not None
        return transaction == 0 and frame[_UNIT] == self._unit and is_refusal

    def lacks_id(self, frame: bytes) -> bool:
        return not self._relax and int.from_bytes(frame[:2]) != self._id

    def _stray(self, transaction: int) -> str:
        """Take note of a frame with another transaction id, and describe it."""
        text = misfit(_("transaction id"), self._id, transaction)
        if transaction in self._overdue:
            self._bus.note_late(*self._overdue[transaction])
            return f"{text} {_('It answers an earlier request.')} {_(RAISE_TIMEOUT)}"
        advice = _(
            "If it always does this, allow replies with wrong ids, "
            "in Name and connection or with --relax-ids."
        )
        return f"{text} {advice}"

    def give_up(self) -> LinkError | None:
        if self._request:
            self._overdue[self._id] = self._unit, self._request, clock.now()
            self._request = None
        if len(self._overdue) > _MAX_OVERDUE:
            del self._overdue[next(iter(self._overdue))]
        self._drop_incomplete()
        return BadReply(self._instead) if self._instead else None

    def _drop_incomplete(self) -> None:
        if _HEADER.match(self._buffer):
            message = _("The reply's header promises {promised} bytes, but only {count} came.")
            promised, count = self._buffer[_LENGTH], len(self._buffer) - _UNIT
            self._instead = message.format(promised=promised, count=count)
        self._drop(len(self._buffer))


class UdpFraming(TcpFraming):
    """Modbus TCP's frames, each in one datagram. A cut frame is never completed from the next."""

    def feed(self, data: bytes) -> bytes | None:
        try:
            return super().feed(data)
        finally:
            self._drop_incomplete()

    def _describe_noise(self) -> str:
        return _("Datagrams came, but no Modbus reply. It may be RTU over UDP.")


class RtuFraming(Framing):
    pdu = slice(1, -2)

    def __init__(self, skip: Callable[[bytes], None], bus: Bus) -> None:
        super().__init__(skip, bus)
        #: The frame just sent, while the adapter may still hand it back.
        self._echo = b""
        #: The end of the skipped bytes, which may be the start of a frame.
        self._skipped = b""

    def start(self, request: Request, unit: int, relax: bool) -> bytes:
        self._drop(len(self._buffer))
        self._request, self._unit, self._relax = request, unit, relax
        frame = _RTU.encode(request.pdu, unit, 0)
        # The reply to a write may be a copy of the request, just like an echo. Only the earlier
        # reads show whether the adapter echoes.
        self._echo = frame if self._bus.echoes or not request.is_write else b""
        return frame

    def feed(self, data: bytes) -> bytes | None:
        self._buffer += data
        if self._echo and self._echo in self._buffer:
            self._buffer = self._buffer.replace(self._echo, b"", 1)
            self._bus.echoes, self._echo = True, b""
        reply = self._take(self._request) if self._request else None
        self._drop(len(self._buffer) - (2 * _LONGEST_RTU_FRAME if self._request else 0))
        return reply

    def _take(self, request: Request) -> bytes | None:
        function, whole = request.pdu[0], request.reply_size + 3
        usual = range(10, whole + 1) if request.any_length else (whole, whole + 1)
        sizes = {function: usual, function | 0x80: (5, 4)}  # 4 if it has no code
        buffer = self._buffer
        for at in range(len(buffer) - 3):
            half_echoed = self._bus.echoes and self._echo.startswith(buffer[at:])
            if (buffer[at] == self._unit or self._relax) and not half_echoed:
                for size in sizes.get(buffer[at + 1], ()):
                    frame = buffer[at : at + size]
                    if len(frame) == size and _is_whole(frame) and request.fits(frame[self.pdu]):
                        self._drop(at)
                        self._buffer, self._request = self._buffer[size:], None
                        if self._echo:
                            self._bus.echoes, self._echo = False, b""
                        return frame
        return None

    def _drop(self, count: int) -> None:
        if count > 0:
            self._find_strays(self._buffer[:count])
            super()._drop(count)

    def _find_strays(self, data: bytes) -> None:
        seen, self._skipped = len(self._skipped), self._skipped + data
        at = end = 0
        while at < len(self._skipped) - 4:
            for size in _frame_sizes(self._skipped[at : at + 7]):
                frame = self._skipped[at : at + size]
                if len(frame) == size and at + size > seen and _is_whole(frame):
                    self.strays.append((frame[0], frame[self.pdu]))
                    at = end = at + size
                    break
            else:
                at += 1
        self._skipped = self._skipped[end:][-_LONGEST_RTU_FRAME:]

    def give_up(self) -> LinkError | None:
        request, self._request = self._request, None
        came, known = self._buffer, len(self.strays)
        self._drop(len(came))
        if not came or not request:
            return None
        if len(self.strays) == known:
            return self._explain_bytes(request, came)
        if self._bus.has_other_master or len(self.strays) > known + 1:
            message = _("Unit {unit} did not answer, but another master uses the line.")
            return BadReply(message.format(unit=self._unit))
        unit, pdu = self.strays.pop()  # the only frame on a quiet line is our own, faulty reply
        if unit != self._unit and not self._relax:
            return BadReply(other_unit(self._unit, unit))
        try:
            request.data_of(pdu)
        except LinkError as error:
            return BadReply(str(error))
        return None

    def _explain_bytes(self, request: Request, came: bytes) -> LinkError:
        """The error for bytes that hold no frame of a usual form."""
        for at in range(len(came) - 4):
            if came[at] != self._unit and not self._relax:
                continue
            # An exception without its top bit looks like the start of a reply, until the timeout.
            short = came[at : at + 5]
            if _is_whole(short) and (refusal := request.refusal_in(short[self.pdu])):
                return refusal
            for frame in (short, came[at : at + request.reply_size + 3]):
                if _has_swapped_crc(frame) and request.fits(frame[self.pdu]):
                    return BadReply(_(_SWAPPED_CRC))
        message = _("{count} bytes came, but no whole frame. Check baud rate, parity and wires.")
        return BadReply(message.format(count=len(came)))


def _has_swapped_crc(frame: bytes) -> bool:
    return _RTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:], "little"))


def _is_whole(frame: bytes) -> bool:
    return _RTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:]))


def _frame_sizes(start: bytes) -> Iterator[int]:
    """The sizes that an RTU frame with these first bytes can have, as a reply or as a request."""
    function = start[1]
    if 0x81 <= function <= 0xAB:
        yield 5
    if function in (1, 2, 3, 4, 20, 21, 23):
        yield 5 + start[2]
    if function in (1, 2, 3, 4, 5, 6, 15, 16):
        yield 8
    if function in (15, 16) and len(start) > 6:
        yield 9 + start[6]
