"""A local serial port as a connection's transport."""

import asyncio

from pymodbus.transport.serialtransport import SerialTransport

from loopcheck import clock
from loopcheck.i18n import _
from loopcheck.link.errors import NotSent
from loopcheck.link.target import Target

#: qasync would round a shorter pause down to a busy loop.
_POLL_S = 0.002
#: A port that takes no byte for this long has failed.
_STUCK_S = 0.1


def open_port(target: Target, connection: asyncio.BaseProtocol) -> None:
    loop = asyncio.get_running_loop()
    try:
        port = _SerialPort(
            loop, connection, target.host, target.baud, 8, target.parity, target.stop_bits, 0
        )
    except Exception as error:  # pyserial also lets ValueError and termios.error through
        message = _(
            "Cannot open the serial port {port}: {cause}. Check that it is plugged in, "
            "that no other program has it open, and that you may use it."
        )
        raise NotSent(message.format(port=target.host, cause=error)) from error
    port.setup()


class _SerialPort(SerialTransport):
    _stuck_since: float | None = None

    def intern_write_ready(self) -> None:
        """Write what waits. Fail if the port takes no byte: the request must not leave late."""
        waiting = self._unsent
        super().intern_write_ready()
        if self._unsent < waiting or not waiting:
            self._stuck_since = None
        elif self._stuck_since is None:
            self._stuck_since = clock.now()
        elif clock.now() - self._stuck_since > _STUCK_S:
            self.close(OSError(_("it takes no bytes")))

    async def polling_task(self) -> None:
        # Windows polls the port. pymodbus's own loop never yields while a write returns 0, and
        # lets the error of a pulled adapter escape.
        try:
            while self.sync_serial:
                await asyncio.sleep(_POLL_S)
                if self.intern_write_buffer:
                    self.intern_write_ready()
                if self.sync_serial and self.sync_serial.in_waiting:
                    self.intern_read_ready()
        except OSError as error:
            self.close(error)

    @property
    def _unsent(self) -> int:
        return sum(map(len, self.intern_write_buffer))
