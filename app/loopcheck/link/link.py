"""A link: the one connection to an address, which is opened again whenever it is needed."""

import asyncio
import errno
import socket
import sys
from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial

from loopcheck.i18n import _
from loopcheck.link import redialling
from loopcheck.link.bus import Bus
from loopcheck.link.connection import OTHER_MASTER, Connection, Question
from loopcheck.link.datagrams import DatagramConnection, Dialled
from loopcheck.link.errors import NotSent
from loopcheck.link.redialling import Redialling
from loopcheck.link.requests import Request
from loopcheck.link.target import Target
from loopcheck.link.traffic import Traffic

#: Windows repeats a refused dial for 2 s before it reports the refusal.
MIN_DIAL_S = 3.0 if sys.platform == "win32" else 0.0
_UNREACHABLE = (errno.EHOSTUNREACH, errno.ENETUNREACH, errno.EHOSTDOWN, errno.ENETDOWN)
#: Windows's own codes: timed out, network unreachable, host unreachable, host down.
_UNREACHABLE_ON_WINDOWS = (121, 1231, 1232, 1256)
#: Windows's code for a datagram that met a closed port.
_CLOSED_ON_WINDOWS = 1234


class Link:
    """All units at an address share a link. A `listen` link cannot dial: it adopts connections."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.traffic = Traffic(str(target))
        self.bus = Bus(11 / target.baud if target.kind.is_serial else 0)
        self.connection: Connection | None = None
        #: For each identifying request, how many times in a row it has made the module hang up.
        self.hang_ups: Counter[Request] = Counter()
        #: Where the module last dialled in from.
        self.peer = ""
        #: Opens a new connection to a module that has called over UDP, and may not call again.
        self.call_back: Callable[[Link], Connection | None] | None = None
        #: Whether the device has been found to need a new connection for each request.
        self.redials = False
        #: The most replies that it has given on one connection.
        self._most_replies = 0
        self._dialling = asyncio.Lock()

    @property
    def is_open(self) -> bool:
        return bool(self.connection and self.connection.is_open)

    @property
    def host(self) -> str:
        """The module's host, whichever side opened the connection."""
        return self.peer or self.target.host

    @property
    def warnings(self) -> list[str]:
        if self.bus.has_other_master:
            return [_(OTHER_MASTER), *self.traffic.warnings]
        return list(self.traffic.warnings)

    async def open(self, timeout_s: float, *, needs_cause: bool = True) -> Connection:
        """The open connection, or a new one. Raises NotSent.

        `needs_cause` waits long enough to tell a closed port from a host that is not there.
        """
        async with self._dialling:
            if self.connection and self.connection.is_open:
                return self.connection
            if self.target.dials_in:
                return self._reach_caller()
            timeout_s = max(timeout_s, MIN_DIAL_S if needs_cause else 0)
            if (ended := self.connection) and (question := self._question_for_trial(ended)):
                await self._try_out(question, ended.replies, timeout_s)
            if not (self.connection and self.connection.is_open):
                self.connection = await self._connect(timeout_s)
            return self.connection

    def _reach_caller(self) -> Connection:
        if self.call_back and (connection := self.call_back(self)):
            self.connection = connection
            return connection
        message = _("Waiting for the module to dial in on port {port}.")
        raise NotSent(message.format(port=self.target.port))

    async def close_if_mute(self, connection: Connection) -> bool:
        """After a silence, close a young connection that has stopped answering. True if it has."""
        question = self._question_for_trial(connection)
        if not question or await redialling.answers_again(connection, question):
            return False
        connection.close(_("The connection no longer answers. A new one is tried."))
        return True

    def _question_for_trial(self, connection: Connection) -> Question | None:
        """The question to repeat, if the device may have left a connection after a few replies."""
        self._most_replies = max(self._most_replies, connection.replies)
        if self.redials or not (self.target.kind.dials_out and connection.is_continuous):
            return None
        is_suspect = self._most_replies == connection.replies <= redialling.FEW_REPLIES
        return connection.first_question if is_suspect and connection.was_left else None

    async def _try_out(self, question: Question, replies: int, timeout_s: float) -> None:
        self.connection = trial = await self._connect(timeout_s)
        if await redialling.ends_early(trial, question, replies):
            trial.close()
            self.redials = True
            warning = _(
                "The module stops answering on a connection after a few replies, "
                "so each request gets a new connection."
            )
            self.traffic.warn_once(warning)

    async def _connect(self, timeout_s: float) -> Connection:
        traffic, bus, rtu = self.traffic, self.bus, self.target.is_rtu
        if self.redials:
            return Redialling(traffic, bus, partial(_dial, self.target, timeout_s), rtu=rtu)
        if self.target.kind.is_udp:
            return await _open_udp(
                self.target, timeout_s, DatagramConnection(traffic, bus, rtu=rtu)
            )
        connection = Connection(traffic, bus, rtu=rtu)
        if self.target.kind.is_serial:
            from loopcheck.link.serial_port import open_port

            open_port(self.target, connection)
        else:
            await _dial(self.target, timeout_s, connection)
        return connection

    def adopt(self, connection: Connection, peer: str) -> None:
        """Take over an accepted connection and its traffic log, and close the old connection."""
        self.close(_("The module dialled in again."))
        if connection.traffic is not self.traffic:
            self.traffic.connections += 1
            self.traffic.take_over(connection.traffic)
            connection.traffic = self.traffic
        self.connection, self.bus, self.peer = connection, connection.bus, peer

    def close(self, reason: str = "") -> None:
        if self.connection:
            self.connection.close(reason)


async def _dial(target: Target, timeout_s: float, protocol: asyncio.BufferedProtocol) -> None:
    loop = asyncio.get_running_loop()
    async with _reaching(target, timeout_s):
        await loop.create_connection(lambda: protocol, target.host, target.port)


async def _open_udp(target: Target, timeout_s: float, connection: DatagramConnection) -> Connection:
    loop, address = asyncio.get_running_loop(), (target.host, target.port)

    def explain(error: Exception) -> str:
        return _datagram_failure(error).format(host=target.host, port=target.port, cause=error)

    protocol = Dialled(connection, explain)
    async with _reaching(target, timeout_s):
        await loop.create_datagram_endpoint(lambda: protocol, remote_addr=address)
    return connection


@asynccontextmanager
async def _reaching(target: Target, timeout_s: float) -> AsyncIterator[None]:
    """Limit the time for opening a socket, and turn its failure into NotSent."""
    try:
        async with asyncio.timeout(timeout_s):
            yield
    except OSError as error:
        message = _dial_failure(error)
        raise NotSent(message.format(host=target.host, port=target.port, cause=error)) from error


def _datagram_failure(error: Exception) -> str:
    if isinstance(error, ConnectionError) or getattr(error, "winerror", 0) == _CLOSED_ON_WINDOWS:
        return _("{host} does not listen on UDP port {port}. Check the port, and that it is UDP.")
    return _dial_failure(error)


def _dial_failure(error: Exception) -> str:
    if isinstance(error, ConnectionRefusedError | ConnectionResetError):
        return _(
            "{host} refused the connection on port {port}. Check the port. "
            "If the module accepts only one connection, a PLC may hold it."
        )
    if isinstance(error, socket.gaierror):
        return _("The name {host} is not known on this network.")
    if (
        isinstance(error, TimeoutError)
        or getattr(error, "errno", None) in _UNREACHABLE
        or getattr(error, "winerror", None) in _UNREACHABLE_ON_WINDOWS
    ):
        return _(
            "{host} cannot be reached. Check its cable and power, "
            "and that this PC has an address in the same subnet."
        )
    return _("Cannot connect to {host} on port {port}: {cause}")
