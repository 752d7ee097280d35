"""A simulated module's end of one connection."""

import asyncio
import re
from collections import deque
from collections.abc import Callable
from typing import Protocol, cast

from pymodbus.framer import FramerRTU, FramerSocket

from loopcheck import clock
from loopcheck.simulator import answers, cache
from loopcheck.simulator.device import Device
from loopcheck.simulator.faults import (
    EXCEPTION_CODES,
    TELNET_OFFERS,
    Conditions,
    Fault,
    Manner,
    OddException,
    spoil_frame,
    spoil_pdu,
)

_LONGEST_FRAME = 260
#: The delay between another master's reply and ours.
_BEHIND_OTHER_S = 0.03
#: After a pause this long, an RTU module drops the bytes of an incomplete frame.
_RTU_PAUSE_S = 0.05


class Served(Protocol):
    """What a wire needs of its station."""

    devices: list[Device]
    conditions: Conditions
    rtu: bool
    unplugged: bool
    wires: set["Wire"]
    connections: int
    requests: list[tuple[int, bytes]] | None


class Wire(asyncio.Protocol):
    def __init__(self, station: Served) -> None:
        self._station, self._conditions = station, station.conditions
        self._framer = (FramerRTU if station.rtu else FramerSocket)(answers.SERVER_CODEC)
        self._loop = asyncio.get_running_loop()
        self.closed = asyncio.Event()
        self._transport: asyncio.Transport | None = None
        self._buffer = self._held_back = b""
        self._trickling = b""
        self._received_at = 0.0
        self._replies = 0
        #: Replies that wait until another master's reply has passed.
        self._waiting: deque[Callable[[], None]] = deque()
        self._deaf_until = clock.now() + self._conditions.deaf_at_first_s
        self._idle: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        if self._conditions.one_connection and self._station.wires:
            self._write(self._conditions.refusal)
            self.close()
            return
        self._station.wires.add(self)
        self._station.connections += 1
        if self._conditions.telnet:
            self._transport.write(TELNET_OFFERS)
        self._write(self._conditions.greeting)
        self._restart_idle_timer()

    def connection_lost(self, exc: Exception | None) -> None:
        self.close()

    def close(self) -> None:
        self._station.wires.discard(self)
        if self._idle:
            self._idle.cancel()
        if self._transport and not self.closed.is_set():
            self._transport.abort()
        self.closed.set()

    def data_received(self, data: bytes) -> None:
        if self._station.unplugged or self._is_used_up:
            return
        if self._conditions.telnet:
            data = re.sub(rb"\xff(\xff)|\xff.", rb"\1", data, flags=re.DOTALL)
        self._restart_idle_timer()
        if self._conditions.echo:
            self._write(data)
        if self._station.rtu and clock.now() - self._received_at > _RTU_PAUSE_S:
            self._buffer = b""
        self._received_at = clock.now()
        self._buffer += data
        while self._buffer and not self.closed.is_set():
            if not self._station.rtu and any(self._buffer[2:4]):  # no Modbus TCP
                self._buffer = b""
                return
            # pymodbus takes a ninth byte after an eight-byte frame as part of it.
            whole = (
                len(self._buffer) if self._station.rtu else 6 + int.from_bytes(self._buffer[4:6])
            )
            used, unit, transaction, pdu = self._framer.decode(self._buffer[: max(whole, 8)])
            if not used:
                if len(self._buffer) > _LONGEST_FRAME:
                    self.close()
                return
            self._buffer = self._buffer[used:]
            if pdu and clock.now() >= self._deaf_until:
                self._serve(unit, transaction, pdu)

    def _serve(self, unit: int, transaction: int, request: bytes) -> None:
        station, conditions = self._station, self._conditions
        if station.requests is not None:
            station.requests.append((unit, request))
        device = self._addressee(unit, request)
        if not device:
            if conditions.gateway:
                self._write(self._framer.encode(answers.exception(request, 11), unit, transaction))
            return
        is_write = request[0] in answers.WRITES
        fault = conditions.fault_for(request, is_write)
        if fault in EXCEPTION_CODES:
            reply = answers.exception(request, EXCEPTION_CODES[fault])
        elif fault is Fault.IGNORED_WRITE and is_write:
            reply = answers.acknowledgement(request)
        else:
            reply = self._answer(device, request)
            if reply[0] & 0x80 and conditions.on_unknown is not Manner.REFUSES:
                hangs_up = conditions.on_unknown is Manner.HANGS_UP
                fault = Fault.HANG_UP if hangs_up else Fault.LOST_REPLY
            if fault in (Fault.OTHER_REPLY, Fault.OTHER_EXCHANGE):
                self._let_other_master_in(device, unit, request, reply, fault)
            reply = spoil_pdu(fault, reply)
        frame = spoil_frame(fault, self._frame(fault, reply, unit, transaction), station.rtu)
        self._deaf_until = clock.now() + self._conditions.deaf_after_reply_s
        if delay_s := conditions.line_delay_s(request, frame):
            self._later(delay_s, lambda: self._deliver(fault, frame))
        else:
            self._in_turn(lambda: self._deliver(fault, frame))
        self._replies += 1
        if self._is_used_up and not conditions.goes_mute:
            self._in_turn(self.close)

    @property
    def _is_used_up(self) -> bool:
        limit = self._conditions.replies_per_connection
        return limit is not None and self._replies >= limit

    def _frame(self, fault: Fault | None, reply: bytes, unit: int, transaction: int) -> bytes:
        if fault is Fault.WRONG_UNIT:
            unit ^= 0x40
        if fault is Fault.WRONG_TRANSACTION:
            transaction = 0
        if reply[0] & 0x80:
            match self._conditions.odd_exception:
                case OddException.NO_CODE:
                    reply = reply[:1]
                case OddException.NO_TOP_BIT:
                    reply = bytes([reply[0] & 0x7F]) + reply[1:]
                case OddException.TRANSACTION_0:
                    transaction = 0
        frame = self._framer.encode(reply, unit, transaction)
        if self._station.rtu and self._conditions.swaps_crc:
            return frame[:-2] + bytes(reversed(frame[-2:]))
        return frame

    def _addressee(self, unit: int, request: bytes) -> Device | None:
        """The module that answers. On RS485, the others carry out a write to unit 0 silently."""
        devices = self._station.devices
        if self._conditions.answers_any_unit:
            return devices[0]
        if unit or not self._station.rtu:
            return next((device for device in devices if device.answers(unit)), None)
        answering = devices[0] if self._conditions.answers_broadcast else None
        if request[0] in answers.WRITES:
            for device in devices:
                if device is not answering:
                    answers.answer(device, request)
        return answering

    def _answer(self, device: Device, request: bytes) -> bytes:
        if self._conditions.refuses(request):
            return answers.exception(request, 3)
        if self._conditions.cache_s:
            return cache.answer(device, request, self._conditions.cache_s)
        if request[0] in answers.WRITES and (delay_s := self._conditions.write_delay_s):
            self._loop.call_later(delay_s, answers.answer, device, request)
            return answers.acknowledgement(request)
        return answers.answer(device, request)

    def _let_other_master_in(
        self, device: Device, unit: int, ours: bytes, our_reply: bytes, fault: Fault
    ) -> None:
        if request := self._conditions.other_request:
            reply = answers.answer(device, request)
        elif our_reply[0] <= 4:
            request = ours[:1] + bytes([ours[1] ^ 0x40]) + ours[2:]
            reply = our_reply[:2] + bytes(byte ^ 0xF0 for byte in our_reply[2:])
        else:
            return
        heard = [request, reply] if fault is Fault.OTHER_EXCHANGE else [reply]
        frames = b"".join(self._framer.encode(pdu, unit, 0xFFFF) for pdu in heard)

        def pass_on() -> None:
            self._write(frames)
            self._waiting.appendleft(lambda: None)
            self._later(_BEHIND_OTHER_S, self._take_turns)

        self._in_turn(pass_on)

    def _in_turn(self, action: Callable[[], None]) -> None:
        if self._waiting:
            self._waiting.append(action)
        else:
            action()

    def _take_turns(self) -> None:
        waiting, self._waiting = self._waiting, deque()
        for action in waiting:
            self._in_turn(action)

    def _deliver(self, fault: Fault | None, frame: bytes) -> None:
        if fault is Fault.HANG_UP:
            self.close()
        elif fault is Fault.LATE:
            self._later(self._conditions.late_s, lambda: self._write(frame))
        elif fault is Fault.LATE_JOINED:
            self._held_back += frame
        elif fault is Fault.TRICKLE and not self._trickling:
            self._trickling = frame
            self._trickle()
        elif fault is not Fault.LOST_REPLY:
            self._write(self._held_back + frame)
            self._held_back = b""
            if (delay_s := self._conditions.copy_after_s) is not None:
                self._later(delay_s, lambda: self._write(frame))

    def _trickle(self) -> None:
        if self._transport:
            self._transport.write(self._trickling[:1])
        self._trickling = self._trickling[1:]
        if self._trickling:
            self._later(0, self._trickle)

    def _later(self, delay_s: float, action: Callable[[], None]) -> None:
        def act_if_open() -> None:
            if not self.closed.is_set():
                action()

        self._loop.call_later(delay_s, act_if_open)

    def _write(self, data: bytes) -> None:
        if self._conditions.telnet:
            data = data.replace(b"\xff", b"\xff\xff")
        if self._trickling:
            self._trickling += data  # TCP keeps the order
        elif data and self._transport and not self._station.unplugged:
            self._transport.write(data)

    def _restart_idle_timer(self) -> None:
        if self._idle:
            self._idle.cancel()
        if (seconds := self._conditions.idle_close_s) is not None:
            self._idle = self._loop.call_later(seconds, self.close)
