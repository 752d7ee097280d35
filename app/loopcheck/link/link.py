"""A link: the one connection to an address, made again whenever it is needed and gone."""

import asyncio
import errno
import socket

from loopcheck.i18n import _
from loopcheck.link.connection import Connection
from loopcheck.link.errors import NotSent
from loopcheck.link.target import Target
from loopcheck.link.traffic import Traffic


class Link:
    """Shared by every unit at its address. A `listen` link cannot dial: it is given connections."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.traffic = Traffic(str(target))
        self.connection: Connection | None = None
        #: Where the module last dialled in from.
        self.peer = ""
        self._dialling = asyncio.Lock()

    @property
    def is_open(self) -> bool:
        return bool(self.connection and self.connection.is_open)

    @property
    def host(self) -> str:
        """The other end, whoever dialled."""
        return self.peer or self.target.host

    async def open(self, timeout_s: float) -> Connection:
        """The open connection, or a new one. Raises NotSent."""
        async with self._dialling:
            if self.connection and self.connection.is_open:
                return self.connection
            if self.target.scheme == "listen":
                message = _("Waiting for the module to dial in on port {port}.")
                raise NotSent(message.format(port=self.target.port))
            serial = self.target.scheme == "rtu"
            byte_s = 11 / self.target.baud if serial else 0
            connection = Connection(self.traffic, rtu=self.target.is_rtu, byte_s=byte_s)
            if self.connection:
                connection.draining = self.connection.draining
            if serial:
                from loopcheck.link.serial_port import open_port

                open_port(self.target, connection)
            else:
                await self._dial(connection, timeout_s)
            self.connection = connection
            return connection

    def adopt(self, connection: Connection, peer: str) -> None:
        """Take over an accepted connection, with what has passed on it, and close the old one."""
        self.close(_("The module dialled in again."))
        if connection.traffic is not self.traffic:
            self.traffic.connections += 1
            self.traffic.entries.extend(connection.traffic.entries)
            self.traffic.total += len(connection.traffic.entries)
            connection.traffic = self.traffic
        self.connection, self.peer = connection, peer

    def close(self, reason: str = "") -> None:
        if self.connection:
            self.connection.close(reason)

    async def _dial(self, connection: Connection, timeout_s: float) -> None:
        host, port = self.target.host, self.target.port
        try:
            async with asyncio.timeout(timeout_s):
                await asyncio.get_running_loop().create_connection(lambda: connection, host, port)
        except OSError as error:
            raise NotSent(_dial_failure(error).format(host=host, port=port, cause=error)) from error


def _dial_failure(error: OSError) -> str:
    if isinstance(error, ConnectionRefusedError | ConnectionResetError):
        return _(
            "{host} refused the connection on port {port}. Check the port. "
            "If the module accepts only one connection, a PLC may hold it."
        )
    if isinstance(error, socket.gaierror):
        return _("The name {host} is not known on this network.")
    if isinstance(error, TimeoutError) or error.errno in (errno.EHOSTUNREACH, errno.ENETUNREACH):
        return _(
            "{host} cannot be reached. Check its cable and power, "
            "and that this PC has an address in the same subnet."
        )
    return _("Cannot connect to {host} on port {port}: {cause}")
