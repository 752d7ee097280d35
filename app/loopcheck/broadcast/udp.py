"""Broadcasts that leave by one adapter only, and the datagrams that come back."""

import asyncio
import socket
import sys
from collections.abc import AsyncIterator
from contextlib import suppress
from ipaddress import IPv4Address
from pathlib import Path
from typing import Self

from loopcheck import clock
from loopcheck.errors import ModuleError
from loopcheck.i18n import _
from loopcheck.link.network import Adapter

EVERYONE = "255.255.255.255"
MAX_BYTES = 1500
#: Each socket gives at most this many datagrams a turn, so a flood cannot stall the window.
MAX_PER_TURN = 100
TURN_S = 0.01
_IP_BOUND_IF = 25  # macOS
_IP_UNICAST_IF = 50  # Linux


class Port:
    """One UDP port of the modules on an adapter's network.

    Some modules answer to the sender's port and some to their own port number, so there is a
    socket for each. The sockets are polled, which works alike on every system and event loop.
    """

    def __init__(self, adapter: Adapter, number: int) -> None:
        self.adapter, self.number = adapter, number
        try:
            self._sockets = [_open(adapter, 0)]
        except OSError as error:
            raise self._failure(error) from error
        with suppress(OSError):
            self._sockets.append(_open(adapter, number))
        #: Whether another program keeps this port to itself, so that replies may be missed.
        self.is_taken = len(self._sockets) == 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        for sock in self._sockets:
            sock.close()

    def send(self, data: bytes) -> None:
        try:
            self._sockets[0].sendto(data, (EVERYONE, self.number))
        except OSError as error:
            raise self._failure(error) from error

    async def receive(self, seconds: float) -> AsyncIterator[tuple[bytes, IPv4Address]]:
        """Yield each datagram and its sender until the time is up, our own broadcasts included."""
        deadline = clock.now() + seconds
        while clock.now() < deadline:
            await asyncio.sleep(TURN_S)
            for sock in self._sockets:
                for _count in range(MAX_PER_TURN):
                    try:
                        data, sender = sock.recvfrom(MAX_BYTES + 1)
                    except BlockingIOError:
                        break
                    except OSError:  # Windows reports oversized datagrams and closed ports here
                        continue
                    if len(data) <= MAX_BYTES:
                        yield data, IPv4Address(sender[0])

    def _failure(self, error: OSError) -> ModuleError:
        message = _("Cannot broadcast on {adapter}: {cause}. Check its cable.")
        return ModuleError(message.format(adapter=self.adapter.name, cause=error.strerror or error))


def _open(adapter: Adapter, port: int) -> socket.socket:
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        sock.setblocking(False)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        with suppress(OSError):
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)  # replies come at once
        if port:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        _bind(sock, adapter, port)
    except OSError:
        sock.close()
        raise
    return sock


def _bind(sock: socket.socket, adapter: Adapter, port: int) -> None:
    """Tie a socket to an adapter, in the way that lets it hear broadcasts on this system."""
    if sys.platform == "win32":
        sock.bind((str(adapter.address.ip), port))
    elif sys.platform == "darwin":
        sock.setsockopt(socket.IPPROTO_IP, _IP_BOUND_IF, socket.if_nametoindex(adapter.device))
        sock.bind(("", port))
    else:
        try:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, adapter.device.encode())
        except PermissionError:  # before Linux 5.7, that is for root only
            index = socket.if_nametoindex(adapter.device)
            sock.setsockopt(socket.IPPROTO_IP, _IP_UNICAST_IF, index.to_bytes(4))
        sock.bind(("", port))


def filter_warning(adapter: Adapter) -> str:
    """What to do if Linux's reverse path filter drops replies from other subnets; else nothing."""
    names = ("all", adapter.device)
    try:
        mode = max(int(Path(f"/proc/sys/net/ipv4/conf/{n}/rp_filter").read_text()) for n in names)
        routes = Path("/proc/net/route").read_text("latin-1").splitlines()
    except OSError:
        return ""
    # Mode 2 drops only senders that no route leads to.
    if mode == 0 or (mode == 2 and any(route.split()[1] == "00000000" for route in routes)):
        return ""
    command = "sudo sysctl " + " ".join(f"net/ipv4/conf/{name}/rp_filter=0" for name in names)
    message = _("This PC drops replies from other subnets. To hear them, run: {command}")
    return message.format(command=command)
