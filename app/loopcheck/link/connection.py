"""The request loop on one open socket or serial port: one request at a time."""

import asyncio
import math
import socket
import struct
import sys
from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import NamedTuple, cast

from loopcheck import clock
from loopcheck.errors import InputError, LoopcheckError
from loopcheck.i18n import N_, _
from loopcheck.link import greetings
from loopcheck.link.bus import Bus, Disputed
from loopcheck.link.errors import BadReply, Closed, LinkError, NoReply, NotSent, Refused, Unusable
from loopcheck.link.options import LinkOptions
from loopcheck.link.requests import Request
from loopcheck.link.traffic import Traffic

#: After so many timeouts without a byte, the connection counts as dead.
MAX_SILENCES = 3
#: A peer that sends more than this in a second, unasked, is dropped.
MAX_NOISE_BYTES = 16_384
#: After each timeout, a silent unit is not polled for this many timeouts, so that the other units
#: on the link get their turn.
REST_FACTOR = 4
OTHER_MASTER = N_(
    "Another master, such as a PLC, uses this line: frames came that Loopcheck did not ask for. "
    "A value that could be one of its replies is left out."
)
_NO_LINGER = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


class Priority(IntEnum):
    #: Someone is waiting: goes ahead of everything queued.
    USER = auto()
    #: The input under test in a loop check, and then the others while its contact is held.
    TESTED = auto()
    SWEEP = auto()
    POLL = auto()
    #: Asks whether a unit exists, so silence says nothing about the connection.
    PROBE = auto()


class Question(NamedTuple):
    """A read that does no harm when it is repeated."""

    request: Request
    unit: int
    options: LinkOptions


@dataclass(slots=True)
class Exchange:
    request: Request
    unit: int
    options: LinkOptions
    priority: Priority
    future: asyncio.Future[bytes]
    disputed: Disputed | None
    check: Callable[[], None] | None
    queued_at: float
    sent_at: float = 0.0
    deadline: float = math.inf
    #: How often it has been sent. Only a read over UDP is sent more than once.
    tries: int = 0
    #: By try: the reply that was not used, since it may have belonged to another request.
    doubted: dict[int, bytes] | None = None


class Connection(asyncio.BufferedProtocol):
    """The asyncio protocol for a dialled, accepted or serial transport."""

    #: Whether it would end if another device took the address. If not, identities are checked anew.
    is_continuous = True

    def __init__(self, traffic: Traffic, bus: Bus, *, rtu: bool = False) -> None:
        self.traffic, self.bus = traffic, bus
        self._loop = asyncio.get_running_loop()
        #: Done once the connection has ended, with the reason.
        self.closed: asyncio.Future[str] = self._loop.create_future()
        self.set_framing(rtu=rtu)
        self._inbox = memoryview(bytearray(4096))
        self._transport: asyncio.Transport | None = None
        self._queue: deque[Exchange] = deque()
        self._current: Exchange | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._timer_at = math.inf
        self._opened_at = self._idle_since = self._rest_until = self._noise_since = 0.0
        self._line_used_at = 0.0
        self._silences = self._noise = 0
        self._missed: Counter[int] = Counter()
        self._answered_at: dict[int, float] = {}
        self._greeting = b""
        #: How many requests have been answered, refusals included.
        self.replies = 0
        #: The first read that was answered. A connection begins with identification.
        self.first_question: Question | None = None
        #: Whether the last request met silence, or the other end has hung up.
        self.was_left = False

    @property
    def is_open(self) -> bool:
        return not self.closed.done()

    def set_framing(self, *, rtu: bool) -> None:
        from loopcheck.link.framing import Framing, RtuFraming, TcpFraming  # it loads pymodbus

        self._rtu = rtu
        skip = self._skipped
        self._framing: Framing = RtuFraming(skip, self.bus) if rtu else TcpFraming(skip, self.bus)

    def has_ids(self, options: LinkOptions) -> bool:
        """Whether transaction ids tell which request a reply belongs to."""
        return not (self._rtu or options.relax_ids)

    async def await_second_reply(self, unit: int, options: LinkOptions) -> None:
        """Leave a unit alone for as long as its real reply could follow another master's."""
        if not self.has_ids(options):
            seconds = self.bus.second_reply_s(options)
            self.bus.leave_alone(unit, options, seconds)
            await asyncio.sleep(seconds)
            await asyncio.sleep(0.005)  # if this program was held up, the reply waits unread
            if not self.is_open:
                raise Closed(self.closed.result())

    def send(
        self,
        request: Request,
        unit: int,
        options: LinkOptions,
        priority: Priority = Priority.USER,
        disputed: Disputed | None = None,
        check: Callable[[], None] | None = None,
    ) -> "asyncio.Future[bytes]":
        """The reply's data, or a LinkError. Cancelling takes back a request that still waits.

        `disputed` is called later if the reply turns out to be perhaps another master's.
        `check` is called if the request has had to wait, and raises to keep it from being sent.
        """
        if self.closed.done():
            raise NotSent(self.closed.result())
        if not 0 <= unit <= 255:
            raise InputError(_("A unit id is a number from 0 to 255."))
        now, reply = clock.now(), self._loop.create_future()
        exchange = Exchange(request, unit, options, priority, reply, disputed, check, now)
        idle = self._transport and not self._current and not self._queue
        if idle and self._earliest(exchange) <= now:
            self._start(exchange, now)
        else:
            self._enqueue(exchange)
            self._send_next()
        return exchange.future

    def ask(self, question: Question) -> "asyncio.Future[bytes]":
        return self.send(question.request, question.unit, question.options, Priority.PROBE)

    def _enqueue(self, exchange: Exchange) -> None:
        if exchange.priority < Priority.POLL:
            earlier = [queued for queued in self._queue if queued.priority <= exchange.priority]
            self._queue.insert(len(earlier), exchange)
        else:
            self._queue.append(exchange)

    def close(self, reason: str = "", *, for_good: bool = False) -> None:
        """`for_good` says that a new connection would end in the same way."""
        if self.closed.done():
            return
        reason = reason or _("The connection was closed.")
        self.closed.set_result(reason)
        self.traffic.note(reason)
        if self._timer:
            self._timer.cancel()
        for exchange in filter(None, (self._current, *self._queue)):
            if exchange.future.done():
                continue
            if exchange is not self._current:
                exchange.future.set_exception(NotSent(reason))
            else:
                exchange.future.set_exception(Unusable(reason) if for_good else Closed(reason))
        if self._transport:
            self._abort(self._transport)
        if self._current:
            self._drain(self._current)  # a gateway passes the reply on to the next connection
        self._current = None
        self._queue.clear()
        del self._framing  # it refers back to us, which would keep both until a full collection

    def _abort(self, transport: asyncio.Transport) -> None:
        sock = transport.get_extra_info("socket")
        if sock and (self._current or self._silences):
            # Discard what the system has not delivered yet. Otherwise a write into a
            # pulled cable would reach the module whenever the cable is plugged in again.
            with suppress(OSError):
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)
        transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        if self.closed.done():
            self._transport.abort()
            return
        self._opened_at = clock.now()
        self.traffic.connections += 1
        self.traffic.note(_("Connected."))
        self._send_next()

    def connection_lost(self, exc: Exception | None) -> None:
        if self.is_open:
            self.was_left = True
        if self.bus.byte_s:
            message = _("The serial port has failed: {cause}. Unplug its adapter and plug it in.")
            self.close(message.format(cause=exc), for_good=True)
        elif refusal := greetings.refusal(self._greeting):
            self.close(refusal, for_good=True)
        elif self._greeting:
            self.close(_("The module closed the connection, or restarted."))
        else:
            self.close(
                _(
                    "The module closed the connection at once. It may accept only one, "
                    "and a PLC may hold it. If it hangs up on registers that it lacks, "
                    "choose its model."
                )
            )
        self._transport = None  # on Windows it refers back to us, even when closed

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._inbox

    def buffer_updated(self, nbytes: int) -> None:
        self.data_received(self._inbox[:nbytes].tobytes())

    def data_received(self, data: bytes) -> None:
        if self.closed.done():
            return
        self._silences = 0
        if not self.replies:
            self._note_greeting(data)
        if self.bus.byte_s:
            self._line_used_at = clock.now()
        framing = self._framing
        result: bytes | LinkError | None = None
        try:
            frame = framing.feed(data)
            if frame is not None and (exchange := self._current):
                result = self._accept(exchange, frame)
        except LinkError as error:
            # A device that is asked what it is may well say "no such register".
            is_probe = self._current and self._current.priority is Priority.PROBE
            if not (is_probe and isinstance(error, Refused)):
                self.traffic.errors += 1
            result = error
        if framing.strays:
            self._judge_strays(framing.strays)
        if result is not None and (exchange := self._current):
            asked_for = exchange.unit, exchange.request, exchange.options
            if self._rtu and self.bus.owed_reply_to_other(*asked_for) and exchange.disputed:
                exchange.disputed(exchange.request)
            self._finish(result)

    def _note_greeting(self, data: bytes) -> None:
        self._greeting = (self._greeting + data)[: greetings.SIZE]
        if warning := greetings.telnet_warning(self._greeting):
            self.traffic.warn_once(warning)

    def _judge_strays(self, strays: list[tuple[int, bytes]]) -> None:
        for unit, pdu in strays:
            known = self.bus.has_other_master
            if self.bus.judge_stray(unit, pdu) and not known:
                self.traffic.note(_(OTHER_MASTER))
        strays.clear()

    def _accept(self, exchange: Exchange, frame: bytes) -> bytes | None:
        """The data in a reply. None if the request is to go on waiting."""
        now, traffic = clock.now(), self.traffic
        traffic.round_trip_s = now - exchange.sent_at
        traffic.add("reply", frame, exchange.unit, exchange.request, traffic.round_trip_s)
        pdu = frame[self._framing.pdu]
        if not self.has_ids(exchange.options):
            asked = exchange.unit, exchange.request, exchange.options
            self.bus.note_reply(*asked, pdu, exchange.disputed, traffic.round_trip_s)
        if not self.replies and not exchange.request.is_write:
            self.first_question = Question(exchange.request, exchange.unit, exchange.options)
        self.replies += 1
        self.was_left = False
        try:
            data, warning = exchange.request.data_of(pdu)
        except Refused as error:
            if self._framing.lacks_id(frame):
                error.is_malformed = True
            raise
        self._answered_at[exchange.unit] = now
        if self._missed:
            del self._missed[exchange.unit]
        if warning:
            traffic.warn_once(warning)
        return data

    def _finish(self, result: bytes | LinkError) -> None:
        exchange, self._current = self._current, None
        if not exchange:
            return
        self._idle_since = clock.now()
        if isinstance(result, LinkError):
            self._account_for(exchange, result)
        if not exchange.future.done():
            if isinstance(result, LinkError):
                exchange.future.set_exception(result)
            else:
                exchange.future.set_result(result)
        if self._silences >= MAX_SILENCES:
            self.close(f"{_('Nothing answers on this link.')} {self.advice_on_silence}")
        elif self._queue:
            self._send_next()

    def _account_for(self, exchange: Exchange, error: LinkError) -> None:
        now, unit = self._idle_since, exchange.unit
        if isinstance(error, Refused):
            if not error.from_gateway:
                return
        else:
            self.traffic.note(str(error), unit)
            self._drain(exchange)
        if exchange.priority is not Priority.PROBE or self._missed[unit]:
            for waiting in self._queue:  # another module may answer to this unit id by now
                if waiting.unit == unit and waiting.request.is_write and not waiting.future.done():
                    waiting.future.set_exception(NotSent(str(error)))
            self._missed[unit] += 1
            self._answered_at.pop(unit, None)
            if self._missed[unit] > 1 and any(now - at < 30 for at in self._answered_at.values()):
                self._rest_until = now + REST_FACTOR * (now - exchange.sent_at)

    def _drain(self, exchange: Exchange) -> None:
        if not self.has_ids(exchange.options):
            self.bus.note_no_reply(exchange.unit, exchange.request, exchange.options)

    def _send_next(self) -> None:
        if self._current or not self._transport:
            return
        now, wake = clock.now(), math.inf
        for exchange in tuple(self._queue):
            if exchange.future.done():
                self._queue.remove(exchange)
            elif (at := self._earliest(exchange)) > now:
                wake = min(wake, at)
            else:
                self._queue.remove(exchange)
                try:
                    if exchange.check:
                        exchange.check()
                except LoopcheckError as error:
                    exchange.future.set_exception(NotSent(str(error)))
                else:
                    self._start(exchange, now)
                    return
        self._wake_at(wake)

    def _start(self, exchange: Exchange, now: float) -> None:
        assert self._transport
        request, unit, options = exchange.request, exchange.unit, exchange.options
        frame = self._framing.start(request, unit, options.relax_ids)
        self._current = exchange
        exchange.tries += 1
        self._transport.write(frame)
        on_the_wire_s = self.bus.byte_s * (len(frame) + request.reply_size)
        exchange.sent_at, exchange.deadline = now, now + options.timeout_s + on_the_wire_s
        self.traffic.requests += 1
        self.traffic.add("sent", frame, unit, request)
        if exchange.deadline < self._timer_at:
            self._wake_at(exchange.deadline)

    def _earliest(self, exchange: Exchange) -> float:
        options, unit = exchange.options, exchange.unit
        pause_s = options.gap_s + self.bus.frame_gap_s
        at = max(self._opened_at + options.connect_delay_s, self._idle_since + pause_s)
        if quiet := self.bus.quiet_until:
            at = max(at, quiet.get(unit, 0), quiet.get(None, 0))
        if self._missed and self._missed[unit] > 1 and exchange.priority is not Priority.USER:
            at = max(at, self._rest_until)
        if self._line_used_at:  # pause after any traffic, but on a busy line for one timeout only
            latest = max(at, exchange.queued_at) + options.timeout_s
            at = max(at, min(self._line_used_at + pause_s, latest))
        return at

    def _wake_at(self, when: float) -> None:
        # One timer serves all requests and is left running, which costs less than one for each.
        if when < self._timer_at and not self.closed.done():
            if self._timer:
                self._timer.cancel()
            self._timer_at = when
            self._timer = self._loop.call_later(max(0.001, when - clock.now()), self._on_timer)

    def _on_timer(self) -> None:
        self._timer, self._timer_at = None, math.inf
        exchange, now = self._current, clock.now()
        if not exchange:
            self._send_next()
        elif now < exchange.deadline:
            self._wake_at(exchange.deadline)
        elif now > exchange.deadline + 0.1:
            # This program was held up, so the reply may be waiting unread.
            exchange.deadline = now + 0.02
            self._wake_at(exchange.deadline)
        else:
            self._time_out(exchange)

    def _time_out(self, exchange: Exchange) -> None:
        self._finish(self._give_up(exchange))

    def _give_up(self, exchange: Exchange) -> LinkError:
        """Stop waiting for a reply, and return the error that names the cause."""
        framing, unit, options = self._framing, exchange.unit, exchange.options
        instead = framing.give_up()
        self._judge_strays(framing.strays)
        too_slow = self.bus.too_slow(unit, options, exchange.request)
        if instead:
            self.traffic.errors += 1
            if not isinstance(instead, Refused) and (cause := self._cause_in_greeting):
                return BadReply(cause)
            return too_slow or instead
        self.traffic.timeouts += 1
        self.was_left = True
        if exchange.priority is not Priority.PROBE:
            self._silences += 1
        message = _("Unit {unit} did not answer within {seconds} s.")
        message = message.format(unit=unit, seconds=f"{options.timeout_s:g}")
        return too_slow or NoReply(f"{message} {self.advice_on_silence}")

    @property
    def _cause_in_greeting(self) -> str:
        return greetings.refusal(self._greeting) or greetings.telnet_warning(self._greeting)

    @property
    def advice_on_silence(self) -> str:
        if cause := self._cause_in_greeting:
            return cause
        if self.bus.byte_s:
            return _("Check unit id, baud rate, parity, power, and that A and B are not swapped.")
        if self._rtu:
            return _(
                "Check the unit id, and the gateway's baud rate, parity and RS485 wires. "
                "The port may also speak Modbus TCP."
            )
        return _("Check cable, power and unit id.")

    def _skipped(self, data: bytes) -> None:
        self.traffic.add("skipped", data[:260])
        if (now := clock.now()) - self._noise_since > 1:
            self._noise_since, self._noise = now, 0
        self._noise += len(data)
        if self._noise > MAX_NOISE_BYTES:
            self.close(_("The other end floods the connection with data that is not Modbus."))
