"""The request loop over UDP, where a datagram may be lost, come twice, or come late."""

import asyncio
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, cast

from loopcheck import clock
from loopcheck.i18n import _
from loopcheck.link.bus import Bus
from loopcheck.link.connection import Connection, Exchange
from loopcheck.link.errors import Refused
from loopcheck.link.traffic import Traffic

#: How often a read is sent. A write is sent once.
READ_TRIES = 3
#: The same, while nothing at all has answered: most likely nothing is there.
FIRST_READ_TRIES = 2
#: The same, while its replies may be copies.
_TRIES_IN_DOUBT = 5
#: Without transaction ids, a doubled reply must have passed before the next request is sent.
RTU_PAUSE_S = 0.02


class DatagramConnection(Connection):
    """The requests to one address and port.

    An RTU reply has no transaction id. One that equals the reply to another recent request may be
    a copy of it, so it is used only if asking again gives the same: once, or twice on a line
    where copies have been seen.
    """

    is_continuous = False

    def __init__(self, traffic: Traffic, bus: Bus, *, rtu: bool) -> None:
        super().__init__(traffic, bus, rtu=rtu)
        #: The latest replies that were not used. Their copies are no sign of another master.
        self._unused: deque[bytes] = deque(maxlen=16)

    @property
    def peer(self) -> Any:
        """The address and port of a caller."""
        return self._transport.get_extra_info("peername") if self._transport else None

    def set_framing(self, *, rtu: bool) -> None:
        from loopcheck.link.framing import UdpFraming  # it loads pymodbus

        super().set_framing(rtu=rtu)
        if rtu:
            self.bus.frame_gap_s = RTU_PAUSE_S
        else:
            self._framing = UdpFraming(self._skipped, self.bus)

    @property
    def advice_on_silence(self) -> str:
        return self._cause_in_greeting or _(
            "Check the address, the UDP port and the unit id, and whether it speaks Modbus or RTU "
            "over UDP. A port that sends to a fixed address needs Listen."
        )

    def _accept(self, exchange: Exchange, frame: bytes) -> bytes | None:
        pdu = frame[self._framing.pdu]
        if self.has_ids(exchange.options) or not self._is_in_doubt(exchange, pdu):
            return super()._accept(exchange, frame)
        exchange.doubted = {**(exchange.doubted or {}), exchange.tries: pdu}
        self._unused.append(pdu)
        self._framing.resume(exchange.request)
        # If it is not ours, the true reply comes within the usual round trip.
        usual_end = clock.now() + self.bus.slow_round_trip_s + RTU_PAUSE_S
        exchange.deadline = min(exchange.deadline, usual_end)
        self._wake_at(exchange.deadline)
        self._skipped(frame)
        return None

    def _is_in_doubt(self, exchange: Exchange, pdu: bytes) -> bool:
        """Whether a reply may belong to another request."""
        request, bus = exchange.request, self.bus
        if request.is_write:
            return False  # it is never asked again, and the read-back decides
        doubted = exchange.doubted or {}
        earlier = [reply for number, reply in doubted.items() if number < exchange.tries]
        if earlier.count(pdu) >= (2 if bus.has_stray_replies else 1):
            return False
        if bus.answered_other_request(request, pdu):
            return True
        if not bus.has_stray_replies or pdu == bus.latest_replies(exchange.unit).get(request):
            return False
        # A new value may be the late reply to a request that took a copy for its own. That explains
        # one new value and its copy, but not a second new value.
        return not earlier or pdu in earlier

    def _judge_strays(self, strays: list[tuple[int, bytes]]) -> None:
        strays[:] = [
            (unit, pdu)
            for unit, pdu in strays
            if not self.bus.note_if_copy(unit, pdu) and pdu not in self._unused
        ]
        super()._judge_strays(strays)

    def _time_out(self, exchange: Exchange) -> None:
        if exchange.tries in (exchange.doubted or ()) and exchange.tries < _TRIES_IN_DOUBT:
            self._framing.give_up()
            self._send_again(exchange)
            return
        silences = self._silences
        error = self._give_up(exchange)
        tries = READ_TRIES if self.replies else FIRST_READ_TRIES
        if exchange.request.is_write or isinstance(error, Refused) or exchange.tries >= tries:
            self._finish(error)
            return
        self._silences = silences  # only a request that fails for good counts
        self._drain(exchange)
        self._send_again(exchange)

    def _send_again(self, exchange: Exchange) -> None:
        self._current, self._idle_since = None, clock.now()
        self._enqueue(exchange)
        self._send_next()


class Dialled(asyncio.DatagramProtocol):
    """Joins a connection to a UDP socket, which takes datagrams from one address and port only."""

    def __init__(self, connection: DatagramConnection, explain: Callable[[Exception], str]) -> None:
        self._connection, self._explain = connection, explain

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._connection.connection_made(_Sender(cast(asyncio.DatagramTransport, transport)))

    def datagram_received(self, data: bytes, addr: object) -> None:
        self._connection.data_received(data)

    def error_received(self, exc: Exception) -> None:
        # A send can fail at once, while the connection is still starting its request.
        close = partial(self._connection.close, self._explain(exc), for_good=True)
        asyncio.get_running_loop().call_soon(close)


class _Sender(asyncio.Transport):
    def __init__(self, transport: asyncio.DatagramTransport) -> None:
        super().__init__()
        self._transport = transport

    def write(self, data: bytes | bytearray | memoryview) -> None:
        self._transport.sendto(data)

    def abort(self) -> None:
        self._transport.abort()
