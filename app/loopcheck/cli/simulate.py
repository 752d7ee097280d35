"""simulate."""

import asyncio
import random
import zlib
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from loopcheck.cli.access import AsJson, NeedlessYes, open_catalogue
from loopcheck.cli.output import print_records, warn
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link import open_files
from loopcheck.link.target import LISTEN_PORT, parse_address

if TYPE_CHECKING:
    from loopcheck.simulator.device import Device
    from loopcheck.simulator.station import Station

MAX_MODULES = 1000


def _replayed(path: Path) -> "Device":
    from loopcheck.workspace.replay import load_replay

    return load_replay(path)


def _require_one_source(
    models: list[str] | None, replay: Path | None, site: Path | None, out: Path | None, moving: bool
) -> None:
    if sum(map(bool, (models, replay, site))) != 1:
        raise InputError(_("Give either MODEL or --replay DIAGNOSTICS or --site SITE."))
    if out and not site:
        raise InputError(_("--out needs --site."))
    if replay and moving:
        raise InputError(_("A replay holds the values of one moment, so they cannot move."))


def _require_room(total: int, first_port: int) -> None:
    if total > MAX_MODULES or first_port + total > 65536:
        message = _("At most {count} modules can be simulated, on ports up to 65535.")
        raise InputError(message.format(count=MAX_MODULES))


def _serial_at(host: str, port: int) -> int:
    """The same address gives the same serial number, so a restart serves the same module."""
    return zlib.crc32(f"{host}:{port}".encode()) if port else random.getrandbits(32)


def _run_site(site: Path, host: str, port: int, out: Path | None, as_json: bool) -> None:
    from loopcheck.cli.practice import simulate_site

    with suppress(KeyboardInterrupt):
        asyncio.run(simulate_site(site, host, port, out, as_json))


def simulate(
    models: Annotated[list[str] | None, typer.Argument(metavar="MODEL...")] = None,
    replay: Annotated[
        Path | None,
        typer.Option(metavar="DIAGNOSTICS", help="Serve a saved diagnostics file, not a model."),
    ] = None,
    site: Annotated[
        Path | None,
        typer.Option("--site", metavar="SITE", help="Serve a site's modules and field devices."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --site: write the simulated site's I/O list."),
    ] = None,
    host: Annotated[str, typer.Option(help="The address to serve on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The first port; 0 for any.")] = 5020,
    count: Annotated[int, typer.Option(min=1, help="How many of each model.")] = 1,
    dial: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Dial in there, and serve no port.")
    ] = None,
    unit: Annotated[
        int | None, typer.Option(min=0, max=255, help="The unit id. Default: 1, or the file's.")
    ] = None,
    rtu: Annotated[bool, typer.Option("--rtu", help="Speak RTU, as a gateway does.")] = False,
    udp: Annotated[bool, typer.Option("--udp", help="Use UDP, and not TCP.")] = False,
    moving: Annotated[bool, typer.Option("--moving", help="Moving, imperfect signals.")] = False,
    as_json: AsJson = False,
    yes: NeedlessYes = False,
) -> None:
    """Run simulated modules on consecutive ports, until Ctrl+C."""
    from loopcheck.simulator.demo import animate
    from loopcheck.simulator.models import make_device
    from loopcheck.simulator.station import Station

    _require_one_source(models, replay, site, out, moving)
    if site:
        if count != 1 or unit is not None or any((dial, rtu, udp, moving)):
            message = _("The site says what its modules are, so --site does not take {options}.")
            options = "--count, --dial, --unit, --rtu, --udp, --moving"
            raise InputError(message.format(options=options))
        _run_site(site, parse_address(host, port)[0], port, out, as_json)
        return
    open_files.allow_many()
    catalogue = open_catalogue()
    total = len(models or [replay]) * count
    _require_room(total, port)
    profiles = [catalogue.get(model) for model in models or () for _copy in range(count)]
    host = parse_address(host, port)[0]
    server = parse_address(dial, LISTEN_PORT) if dial else None
    stations = []
    for index in range(total):
        own_port = port + index if port else 0
        serial = random.getrandbits(32) if dial else _serial_at(host, own_port)
        device = _replayed(replay) if replay else make_device(profiles[index], serial)
        if unit is not None or not replay:
            device.unit = 1 if unit is None else unit
        if moving:
            animate(device)
        served_port = 0 if server and udp else own_port  # a UDP client sends from any port
        stations.append(Station(device, host=host, port=served_port, dial=server, rtu=rtu, udp=udp))

    with suppress(KeyboardInterrupt):
        asyncio.run(_serve(stations, dial, as_json))


async def _serve(stations: list["Station"], dial: str | None, as_json: bool) -> None:
    try:
        for station in stations:
            await station.start()
        rows = [
            {
                "model": None if s.device.profile.model == "?" else s.device.profile.model,
                "target": dial or str(s.target),
                "unit": s.device.unit,
            }
            for s in stations
        ]
        print_records(rows, as_json)
        warn(_("Simulating. Ctrl+C ends it."))
        await asyncio.Event().wait()
    finally:
        for station in stations:
            station.stop()
