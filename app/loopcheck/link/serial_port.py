"""A local serial port as a connection's transport."""

import asyncio

from pymodbus.transport.serialtransport import SerialTransport

from loopcheck.i18n import _
from loopcheck.link.errors import NotSent
from loopcheck.link.target import Target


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
    port._poll_wait_time = 0.002  # qasync would round the default 0.5 ms down to a busy loop
    port.setup()


class _SerialPort(SerialTransport):
    async def polling_task(self) -> None:
        # Windows polls the port, and pymodbus lets the error of a pulled adapter escape.
        try:
            await super().polling_task()  # type: ignore[no-untyped-call]
        except OSError as error:
            self.close(error)
        except AttributeError:  # it also polls once more after a failed write has closed the port
            pass
