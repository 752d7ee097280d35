"""A practice: a copy of a site whose modules and field devices are simulated on this PC.

The copy has the site's names and tags. It has none of its addresses, identities and results, and
can reach nothing but its own simulated modules.
"""

import asyncio
import random
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import _
from loopcheck.link import open_files
from loopcheck.link.target import is_loopback, parse_target
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.profiles.schema import Value
from loopcheck.simulator.device import Device
from loopcheck.simulator.plant import FieldDevice
from loopcheck.simulator.station import Station
from loopcheck.simulator.wago import Coupler
from loopcheck.site.job import Job, list_order
from loopcheck.site.points import SitePoint, points_of
from loopcheck.site.record import Site, SiteModule
from loopcheck.workspace.practice_field import Field
from loopcheck.workspace.practice_modules import device_for
from loopcheck.workspace.simulation import LOOPBACK, Simulation

FIRST_PORT = 5020
#: Where "any port" begins. This is below the ports that systems give to outgoing connections.
_ANY_PORT = (15000, 29000)
#: How many other ports are tried when one is taken.
_TRIES = 200
#: How often field devices look at their relays, which a pulse or a watchdog moves with no write.
_LOOK_EVERY_S = 0.2
_COPIED = ("name", "area", "listed_as", "closed_reads_on")


class _FixedStation(Station):
    """It stays at its address and dials nobody, whatever network settings are written to it."""

    def _apply(self, settings: dict[str, Value]) -> bool:
        return True


class _Planned(NamedTuple):
    original: SiteModule
    station: Station
    device: Device


class Practice(Simulation):
    def __init__(self, catalogue: Catalogue, site: Site) -> None:
        """The site is only read. Nothing is served before `start`."""
        super().__init__()
        self._catalogue, self._site = catalogue, site
        #: What could not be simulated, and what is not where it was asked to be.
        self.remarks: list[str] = []
        #: By the id of a record of the copy, the module's address in the real site.
        self.real_targets: dict[str, str] = {}
        self._planned = list(self._plan())
        self._looking: asyncio.Task[None] | None = None
        self.job: Job
        self.field: Field
        if not self._planned:
            nothing = _("The site has no module of a known model, so nothing can be simulated.")
            raise InputError("\n".join([nothing, *self.remarks[:10]]))

    @property
    def hint(self) -> str:
        return _("Simulated from the tags.")

    def _plan(self) -> Iterator[_Planned]:
        """Units that share a link in the site share one here, with the same framing."""
        shared: dict[str, Station] = {}
        records = self._site.modules
        for record in sorted(records, key=lambda r: list_order(r.area, r.name, r.target, r.unit)):
            if not (profile := self._catalogue.find(record.model or "")):
                message = _("{module} is left out: its model is not known.")
                self.remarks.append(message.format(module=record.title))
                continue
            device = device_for(record, profile)
            kind = parse_target(record.target).kind if record.target else None
            station = shared.get(record.target)
            if not station or any(one.unit == device.unit for one in station.devices):
                station = _FixedStation(
                    rtu=bool(kind and kind.is_rtu), udp=bool(kind and kind.is_udp)
                )
            if kind and not kind.dials_in:
                shared.setdefault(record.target, station)
            station.devices.append(device)
            if lacking := [name for name in record.tags if name not in device.profile.channels]:
                message = _("{module} has tags for channels that it lacks: {channels}.")
                self.remarks.append(
                    message.format(module=record.title, channels=", ".join(lacking))
                )
            yield _Planned(record, station, device)

    async def start(self, host: str = LOOPBACK, first_port: int = FIRST_PORT) -> None:
        """Serve the modules, and make `job`. With port 0, the ports are any free ones."""
        open_files.allow_many()
        try:
            await self._serve(host, first_port)
            self._make_job()
        except BaseException:
            self.stop()
            raise
        self._looking = asyncio.ensure_future(self._look_at_relays())

    async def _serve(self, host: str, first_port: int) -> None:
        hosts, reserved = _addresses_of(self._site)
        if host in hosts and not is_loopback(host):
            raise InputError(
                _("{host} is an address of the site. Choose another.").format(host=host)
            )
        start = first_port or random.randrange(*_ANY_PORT)
        ports = (port for port in range(start, 65536) if port not in reserved)
        stations = list(dict.fromkeys(one.station for one in self._planned))
        # Each has its port before any is served, so that one taken port moves no other module.
        own_ports = list(islice(ports, len(stations)))
        if len(own_ports) < len(stations):
            raise InputError(_("There are too few ports from {port} up.").format(port=start))
        for station, port in zip(stations, own_ports, strict=True):
            station.host, station.port = host, port
            await _start_on_a_free_port(station, ports)
            if first_port and station.port != port:
                message = _("Port {port} is taken, so {other} is used in its place.")
                self.remarks.append(message.format(port=port, other=station.port))

    def _make_job(self) -> None:
        texts = {key: getattr(self._site, key) for key in ("name", "customer", "engineer")}
        records = [_copy_of(one) for one in self._planned]
        self.job = job = Job(self._catalogue, Site(modules=records, **texts))
        job.fleet.only_targets = {one.station.target for one in self._planned}
        modules = {job.record_of(module).id: module for module in job.fleet.modules}
        for record, (original, station, device) in zip(records, self._planned, strict=True):
            self._simulated[modules[record.id]] = station, device
            self.real_targets[record.id] = original.target
        self.field = Field(job, {module: one for module, (_, one) in self._simulated.items()})

    async def _look_at_relays(self) -> None:
        followed = [one.device for one in self._planned if one.device.after_write]
        while followed:
            for device in followed:
                if device.drop_at or "watchdog_tripped" in device.profile.points:
                    device.advance()
                for follow in device.after_write:
                    follow()
            await asyncio.sleep(_LOOK_EVERY_S)

    def field_device(self, point: SitePoint) -> FieldDevice | None:
        return self.field.device_at(point)

    def tagged_points(self) -> list[SitePoint]:
        points = points_of(self.job)
        return [one for one in points if one.channel.name in one.record.tags and not one.tag.spare]

    def stop(self) -> None:
        if self._looking:
            self._looking.cancel()
        for one in self._planned:
            one.station.stop()


def _addresses_of(site: Site) -> tuple[set[str], set[int]]:
    """The hosts and the ports that a site uses, has used, or is planned to use.

    A practice keeps off these ports on every host, since any name or address may lead to this PC.
    """
    hosts, ports = set[str](), set[int]()
    for record in site.modules:
        if record.target:
            target = parse_target(record.target)
            hosts.add(target.host)
            ports.add(target.port)
        for settings in (record.settings, record.changed, record.planned, record.previous):
            hosts.add(str(settings.get("ip", "")))
            stored = (settings.get(name) for name in ("port", "server_port"))
            ports.update(port for port in stored if isinstance(port, int))
    return hosts, ports


async def _start_on_a_free_port(station: Station, spare_ports: Iterator[int]) -> None:
    failure: ModuleError | None = None
    for _try in range(_TRIES):
        try:
            await station.start()
        except ModuleError as error:
            failure = failure or error
            station.port = next(spare_ports, station.port)
        else:
            return
    assert failure
    raise failure


def _copy_of(planned: _Planned) -> SiteModule:
    """A new record, with only what is named here. No result or identity can come along."""
    original, station, device = planned
    settings = device.profile.with_role("setting", "calibration")
    return SiteModule(
        **{key: getattr(original, key) for key in _COPIED},
        tags=dict(original.tags),
        target=str(station.target),
        unit=device.unit,
        model=device.profile.model,
        layout=device.layout if isinstance(device, Coupler) else None,
        ranges=dict(device.jumpers),
        settings={one.name: device.memory[one.name] for one in settings if not one.group.planned},
        simulated=True,
    )
