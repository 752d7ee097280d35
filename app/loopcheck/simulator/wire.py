"""A simulated module's end of one connection."""

import asyncio
from collections.abc import Callable
from time import monotonic
from typing import TYPE_CHECKING, cast

from pymodbus.framer import FramerRTU, FramerSocket

from loopcheck.simulator import answers
from loopcheck.simulator.faults import EXCEPTION_CODES, Fault, spoil_frame, spoil_pdu

if TYPE_CHECKING:
    from loopcheck.simulator.station import Station

_LONGEST_FRAME = 260


class Wire(asyncio.Protocol):
    def __init__(self, station: "Station") -> None:
        self._station, self._conditions = station, station.conditions
        self._framer = (FramerRTU if station.rtu else FramerSocket)(answers.SERVER_CODEC)
        self._loop = asyncio.get_running_loop()
        self.closed = asyncio.Event()
        self._transport: asyncio.Transport | None = None
        self._buffer = self._held_back = b""
        self._trickling = b""
        self._deaf_until = monotonic() + self._conditions.deaf_at_first_s
        self._idle: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        if self._conditions.one_connection and self._station.wires:
            self.close()
            return
        self._station.wires.add(self)
        self._station.connections += 1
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
        if self._station.unplugged:
            return
        self._restart_idle_timer()
        self._buffer += data
        while self._buffer and not self.closed.is_set():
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
            if pdu and monotonic() >= self._deaf_until:
                self._serve(unit, transaction, pdu)

    def _serve(self, unit: int, transaction: int, request: bytes) -> None:
        station = self._station
        if station.requests is not None:
            station.requests.append((unit, request))
        device = next((device for device in station.devices if device.answers(unit)), None)
        if not device or (station.rtu and not unit):
            return
        is_write = request[0] in answers.WRITES
        fault = self._conditions.fault_for(request, is_write)
        if fault in EXCEPTION_CODES:
            reply = answers.exception(request, EXCEPTION_CODES[fault])
        elif fault is Fault.IGNORED_WRITE and is_write:
            reply = answers.acknowledgement(request)
        else:
            reply = spoil_pdu(fault, answers.answer(device, request))
        unit ^= 0x40 * (fault is Fault.WRONG_UNIT)
        transaction *= fault is not Fault.WRONG_TRANSACTION
        frame = spoil_frame(fault, self._framer.encode(reply, unit, transaction), station.rtu)
        self._deaf_until = monotonic() + self._conditions.deaf_after_reply_s
        self._deliver(fault, frame)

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

    def _trickle(self) -> None:
        if self._transport:
            self._transport.write(self._trickling[:1])
        self._trickling = self._trickling[1:]
        if self._trickling:
            self._later(0, self._trickle)

    def _later(self, delay_s: float, action: Callable[[], None]) -> None:
        self._loop.call_later(delay_s, lambda: None if self.closed.is_set() else action())

    def _write(self, data: bytes) -> None:
        if self._trickling:
            self._trickling += data  # TCP keeps the order
        elif data and self._transport and not self._station.unplugged:
            self._transport.write(data)

    def _restart_idle_timer(self) -> None:
        if self._idle:
            self._idle.cancel()
        if (seconds := self._conditions.idle_close_s) is not None:
            self._idle = self._loop.call_later(seconds, self.close)
