"""A port on which modules dial in, over TCP or UDP. This PC stays the Modbus master."""

import asyncio
import errno
from collections.abc import Callable
from functools import partial

from loopcheck.errors import ModuleError
from loopcheck.i18n import _
from loopcheck.link.connection import Connection
from loopcheck.link.datagrams import DatagramConnection
from loopcheck.link.link import Link
from loopcheck.link.target import Target
from loopcheck.link.udp_port import Address, PeerTransport, UdpPort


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
        raise _failure(target, error) from error


class UdpListener:
    """Takes each address and port that sends to it as a caller. Raises ModuleError."""

    def __init__(self, target: Target, accepted: Callable[[Link], None]) -> None:
        self._target, self._accepted = target, accepted
        self._callers: dict[Address, DatagramConnection] = {}
        try:
            self._port = UdpPort(target.host or "0.0.0.0", target.port, self._received)
        except OSError as error:
            raise _failure(target, error) from error

    def close(self) -> None:
        self._port.close()

    def connect(self, link: Link, address: Address) -> DatagramConnection | None:
        """Open a link's connection to a caller, unless that address has one already."""
        if address in self._callers:
            return None
        connection = DatagramConnection(link.traffic, link.bus, rtu=link.target.is_rtu)
        self._callers[address] = connection
        forget = partial(self._callers.pop, address)
        connection.connection_made(PeerTransport(self._port, address, forget))
        return connection

    def _received(self, data: bytes, sender: Address) -> None:
        if connection := self._callers.get(sender):
            connection.data_received(data)
            return
        link = Link(self._target)
        if connection := self.connect(link, sender):
            host = sender[0]
            link.adopt(connection, host)
            connection.data_received(data)
            self._accepted(link)


def _failure(target: Target, error: OSError) -> ModuleError:
    message = listen_failure(error)
    return ModuleError(message.format(host=target.host, port=target.port, cause=error))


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
