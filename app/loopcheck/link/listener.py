"""A port on which modules dial in. They stay the Modbus slaves; we stay the master."""

import asyncio
import errno
from collections.abc import Callable

from loopcheck.errors import ModuleError
from loopcheck.i18n import _
from loopcheck.link.connection import Connection
from loopcheck.link.link import Link
from loopcheck.link.target import Target


class _Accepted(Connection):
    def __init__(self, link: Link, accepted: Callable[[Link], None]) -> None:
        super().__init__(link.traffic, link.bus, rtu=link.target.is_rtu)
        self._arrival: tuple[Link, Callable[[Link], None]] | None = (link, accepted)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        if self._arrival:
            (link, accepted), self._arrival = self._arrival, None
            link.adopt(self, (transport.get_extra_info("peername") or ("?",))[0])
            accepted(link)


async def listen(target: Target, accepted: Callable[[Link], None]) -> asyncio.Server:
    """Start listening. Each caller is handed over as a new link with an open connection."""
    try:
        return await asyncio.get_running_loop().create_server(
            lambda: _Accepted(Link(target), accepted),
            target.host or "0.0.0.0",
            target.port,
            backlog=2048,
        )
    except OSError as error:
        message = listen_failure(error).format(host=target.host, port=target.port, cause=error)
        raise ModuleError(message) from error


def listen_failure(error: OSError) -> str:
    """Why a port could not be opened, with {host}, {port} and {cause} still to be filled in."""
    if error.errno == errno.EADDRINUSE:
        return _(
            "Port {port} is in use by another program, perhaps the vendor's tool. "
            "Close that program or choose another port."
        )
    if error.errno in (errno.EACCES, errno.EPERM, 10013):  # the last is Windows's
        return _("This account may not use port {port}. Choose another, above 1023.")
    if error.errno in (errno.EADDRNOTAVAIL, None):
        return _("{host} is not an address of this PC. Choose another adapter.")
    return _("Cannot listen on port {port}: {cause}")
