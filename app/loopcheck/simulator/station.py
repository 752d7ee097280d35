"""A simulated module on the network, with its cable, its power and the units behind it."""

import asyncio
from contextlib import suppress

from loopcheck.errors import ModuleError
from loopcheck.link.kinds import LinkKind
from loopcheck.link.listener import listen_failure
from loopcheck.link.target import Target, is_loopback
from loopcheck.profiles.schema import Value
from loopcheck.simulator.device import Device
from loopcheck.simulator.faults import Conditions
from loopcheck.simulator.udp import UdpServer
from loopcheck.simulator.wire import Wire

REDIAL_S = 0.3


class Station:
    """Serves on `host` and `port` (0: any free one), or dials `dial` and is the slave there."""

    def __init__(
        self,
        *devices: Device,
        host: str = "127.0.0.1",
        port: int = 0,
        dial: tuple[str, int] | None = None,
        rtu: bool = False,
        udp: bool = False,
    ) -> None:
        #: The module itself, then the units behind its RS485 port.
        self.devices = list(devices)
        self.host, self.port, self.dial, self.rtu = host, port, dial, rtu
        self.udp = udp
        self.conditions = Conditions()
        self.unplugged = False
        self.wires: set[Wire] = set()
        self.connections = 0
        #: Set to a list to have each request kept, as (unit, PDU).
        self.requests: list[tuple[int, bytes]] | None = None
        self._server: asyncio.Server | UdpServer | None = None
        self._stopped: asyncio.Server | UdpServer | None = None
        self._dialler: asyncio.Task[None] | None = None
        self._applied: dict[str, Value] = {}

    @property
    def device(self) -> Device:
        return self.devices[0]

    @property
    def target(self) -> Target:
        kind = LinkKind.UDP if self.udp else LinkKind.TCP
        return Target(kind.with_rtu if self.rtu else kind, self.host, self.port)

    async def start(self) -> None:
        await self._go_online()
        self.device.set_address(self.host, self.port or 502)
        if self.dial:
            client: dict[str, Value] = {"server_host": self.dial[0], "server_port": self.dial[1]}
            self.device.set_if_present({"mode": "client", **client})
        self._applied = self.device.network_settings()

    def stop(self) -> None:
        if self._server:
            self._server.close()
        if self._dialler:
            self._dialler.cancel()
        self._stopped, self._server, self._dialler = self._server, None, None
        for wire in tuple(self.wires):
            wire.close()

    async def power_cycle(self) -> None:
        """Restart, with the network settings that have been written since."""
        self.stop()
        for device in self.devices:
            device.power_up()
        settings = self.device.network_settings()
        if settings != self._applied:
            if not self._apply(settings):
                return
            self._applied = settings
        await self._go_online()

    async def swap(self, device: Device) -> None:
        """Put a different module at this address."""
        self.stop()
        self.devices[0] = device
        await self.start()

    def _apply(self, settings: dict[str, Value]) -> bool:
        """Take on new network settings. Returns False if the module is now out of reach.

        A station on the loopback never moves to an address outside it.
        """
        if settings.get("mode") == "client":
            host, port = str(settings.get("server_host", "")), settings.get("server_port", 0)
        else:
            host = self.host if settings.get("dhcp") else str(settings.get("ip", self.host))
            port = settings.get("port", self.port)
        if is_loopback(self.host) and not is_loopback(host):
            return False
        if settings.get("mode") == "client":
            self.dial = host, int(port)
        else:
            self.host, self.port, self.dial = host, int(port), None
        return True

    async def dial_once(self) -> Wire:
        """Open one more connection to the server, whatever has become of the others."""
        assert self.dial
        loop = asyncio.get_running_loop()
        _transport, wire = await loop.create_connection(lambda: Wire(self), *self.dial)
        return wire

    async def _go_online(self) -> None:
        if self.dial and not self.udp:
            self._dialler = asyncio.ensure_future(self._keep_dialling())
            return
        try:
            self.port = await (self._serve_udp() if self.udp else self._serve_tcp())
        except OSError as error:
            message = listen_failure(error).format(host=self.host, port=self.port, cause=error)
            raise ModuleError(message) from error

    async def _serve_tcp(self) -> int:
        loop = asyncio.get_running_loop()
        self._server = await loop.create_server(lambda: Wire(self), self.host, self.port)
        port: int = self._server.sockets[0].getsockname()[1]
        return port

    async def _serve_udp(self) -> int:
        if isinstance(self._stopped, UdpServer):
            await self._stopped.port.wait_closed()
        host = self.host
        if self.dial and not is_loopback(self.dial[0]):
            host = "0.0.0.0"  # the system chooses the adapter, as it does for a TCP client
        self._server = server = UdpServer(self, host, self.port)
        if self.dial:
            self._dialler = asyncio.ensure_future(server.keep_calling(self.dial))
        return server.port.number

    async def _keep_dialling(self) -> None:
        while True:
            if not self.unplugged and not self.wires:
                with suppress(OSError):
                    await self.dial_once()
            await asyncio.sleep(REDIAL_S)
