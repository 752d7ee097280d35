"""The port that phones connect to. It serves the page's files, and one WebSocket for each page."""

import asyncio
import errno
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from ipaddress import IPv4Address

from websockets.asyncio.server import Server, ServerConnection, serve
from websockets.datastructures import Headers
from websockets.http11 import Request, Response

from loopcheck.checks.view import Sound
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.paths import RESOURCES
from loopcheck.phone import content, limits
from loopcheck.phone.access import Access, Phone, is_from_own_page, key_and_file
from loopcheck.phone.door import Door, LimitedConnection
from loopcheck.phone.page import Page
from loopcheck.phone.requests import reply_to
from loopcheck.tasks import spawn
from loopcheck.workspace.workspace import Workspace

DEFAULT_PORT = 8642
_LOOK_EVERY_S = 0.04
_CLOSING_S = 1.0
_SOCKET = "socket"
#: By the last part of the address: the file, and its type.
_FILES = {
    "": ("index.html", "text/html"),
    "page.css": ("page.css", "text/css"),
    "page.js": ("page.js", "text/javascript"),
}


def parse_address(text: str) -> tuple[str, int]:
    """Read ADDRESS:PORT. Port 0 stands for any free port."""
    host, _colon, port = text.strip().rpartition(":")
    with suppress(ValueError):
        if 0 <= int(port) <= 65535:
            return str(IPv4Address(host)), int(port)
    message = _("“{text}” is not ADDRESS:PORT. Give an IPv4 address of this PC, and a port.")
    raise InputError(message.format(text=text))


class PhoneServer:
    """Shows the walk of the open site. It is started once, and each one has a key of its own."""

    def __init__(self, workspace: Workspace, *, may_pick: bool = True) -> None:
        self._workspace, self._walk, self._may_pick = workspace, workspace.walk, may_pick
        self._access = Access()
        self._pages: set[Page] = set()
        self._sounds: list[Sound] = []
        self._door = Door()
        self._server: Server | None = None
        self._showing: asyncio.Task[None] | None = None
        self.address, self.port = "", 0

    @property
    def _host(self) -> str:
        return self.address if self.port == 80 else f"{self.address}:{self.port}"

    @property
    def link(self) -> str:
        return f"http://{self._host}/{self._access.key}/"

    @property
    def phones(self) -> list[Phone]:
        return list(self._access.phones.values())

    @property
    def summary(self) -> str:
        count = sum(bool(phone.open_pages) for phone in self.phones)
        return _("Phones on port {port}: {count}").format(port=self.port, count=count)

    async def start(self, address: str, port: int) -> None:
        if IPv4Address(address).is_unspecified:
            raise InputError(_("Give the address of one adapter. The page is not served on all."))
        try:
            self._server = await serve(
                self._run_page,
                address,
                port,
                process_request=self._answer,
                create_connection=partial(LimitedConnection, self._door),  # type: ignore[arg-type]
                server_header=None,
                compression=None,
                open_timeout=limits.PATIENCE_S,
                close_timeout=_CLOSING_S,
                ping_interval=None,  # a page confirms each state instead
                max_size=limits.MESSAGE_BYTES,
            )
        except OSError as error:
            raise InputError(_why_not_served(error, address, port)) from None
        if not self._server.sockets:  # some Pythons pass over an address that is not this PC's
            raise InputError(_("This PC has no address {address}.").format(address=address))
        self.address, self.port = self._server.sockets[0].getsockname()
        self._walk.listeners.append(self._sounds.append)
        self._showing = asyncio.ensure_future(self._keep_showing())
        self._showing.add_done_callback(self._on_showing_ended)
        self._workspace.phone_front = self

    async def close(self) -> None:
        """Close the port. The pages get the last state first, so that they show the verdict."""
        server, self._server = self._server, None
        if not (server and self._showing):
            return
        self._workspace.phone_front = None
        self._showing.cancel()
        self._walk.listeners.remove(self._sounds.append)
        server.close(close_connections=False)
        closing = [asyncio.ensure_future(page.wait_closed()) for page in server.connections]
        for page in self._pages:
            page.end()
        try:
            self._show()
            if closing:
                await asyncio.wait(closing, timeout=_CLOSING_S)
        finally:
            self._door.abort_all()
        await server.wait_closed()

    def drop(self, phone: Phone) -> None:
        self._access.drop(phone.address)
        for page in [page for page in self._pages if page.address == phone.address]:
            page.end()
            self._pages.remove(page)

    def _answer(self, connection: ServerConnection, request: Request) -> Response | None:
        """Answer a request for a file. None lets the connection become a page's WebSocket."""
        key, file = key_and_file(request)
        if not self._access.accepts(connection.remote_address[0], key):
            return self._response(HTTPStatus.NOT_FOUND)
        if not is_from_own_page(request, self._host, needs_origin=file == _SOCKET):
            return self._response(HTTPStatus.FORBIDDEN)
        if file == _SOCKET:
            is_full = len(self._pages) >= limits.MOST_PAGES
            return self._response(HTTPStatus.SERVICE_UNAVAILABLE) if is_full else None
        if file not in _FILES or not request.path.startswith(f"/{key}/"):
            return self._response(HTTPStatus.NOT_FOUND)
        name, kind = _FILES[file]
        return self._response(HTTPStatus.OK, (RESOURCES / "phone" / name).read_bytes(), kind)

    def _response(
        self, status: HTTPStatus, body: bytes = b"", kind: str = "text/plain"
    ) -> Response:
        policy = (
            "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; "
            f"connect-src ws://{self._host}; frame-ancestors 'none'; form-action 'none'"
        )
        headers = {
            "Content-Type": f"{kind}; charset=utf-8",
            "Content-Length": str(len(body)),
            "Connection": "close",
            "Cache-Control": "no-store",
            "Content-Security-Policy": policy,
            "Cross-Origin-Resource-Policy": "same-origin",
            "Referrer-Policy": "no-referrer",
            "X-Content-Type-Options": "nosniff",
        }
        return Response(status.value, status.phrase, Headers(headers), body)

    async def _run_page(self, connection: ServerConnection) -> None:
        address, request = connection.remote_address[0], connection.request
        assert request
        is_accepted = self._access.accepts(address, key_and_file(request)[0])
        if not (self._server and is_accepted) or len(self._pages) >= limits.MOST_PAGES:
            return  # that has changed during the handshake
        phone = self._access.admit(address, request)
        page = Page(connection, address, self._reply_to)
        self._show()  # the sounds until now are not for this page
        self._pages.add(page)
        phone.open_pages += 1
        try:
            self._show()
            await page.run()
        finally:
            phone.open_pages -= 1
            self._pages.discard(page)

    def _reply_to(self, message: str | bytes) -> content.Data:
        return reply_to(self._workspace, message, may_pick=self._may_pick)

    async def _keep_showing(self) -> None:
        while True:
            self._show()
            await asyncio.sleep(_LOOK_EVERY_S)

    def _on_showing_ended(self, task: asyncio.Task[None]) -> None:
        """After a fault of ours, the pages must not go on showing an old view as a live one."""
        if not task.cancelled():
            spawn(self.close(), self._workspace.fail)
            task.result()

    def _show(self) -> None:
        workspace, made = self._workspace, list(self._sounds)
        self._sounds.clear()
        if not self._pages:
            return
        view = workspace.guide.view()
        state = content.state(workspace, view, may_pick=self._may_pick)
        sounds: list[content.Data] = [
            {"kind": sound, "words": content.spoken(workspace, view, sound)} for sound in made
        ]
        for page in self._pages:
            page.show(state, sounds)


def _why_not_served(error: OSError, address: str, port: int) -> str:
    # With no number, asyncio has found no address to bind to.
    if error.errno in (errno.EADDRNOTAVAIL, None):
        return _("This PC has no address {address}.").format(address=address)
    message = _("Port {port} is in use, or this PC does not allow it. Choose another port.")
    return message.format(port=port)
