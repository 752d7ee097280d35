"""scan and settings."""

import asyncio
from ipaddress import IPv4Address
from typing import Annotated

import typer

from loopcheck.cli.access import (
    Access,
    AsJson,
    NeedlessYes,
    TargetText,
    Timeout,
    Unit,
    assignments,
    open_catalogue,
    with_access,
)
from loopcheck.cli.broadcast import scan_by_broadcast
from loopcheck.cli.output import print_json, print_records, print_table, progress_bar, warn
from loopcheck.cli.points import conclude, confirm_changes
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link import network
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import MODBUS_PORT, Target, parse_target
from loopcheck.modules import search
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.settings import plan_changes, read_factory_settings, read_settings
from loopcheck.profiles import codec
from loopcheck.profiles.schema import Value
from loopcheck.workspace.device_settings import apply_changes


def scan(
    ranges: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[RANGE...]",
            help="An address, A-B, CIDR or rtu://DEVICE. Default: this PC's subnet.",
        ),
    ] = None,
    port: Annotated[int, typer.Option(min=1, max=65535)] = MODBUS_PORT,
    unit: Unit = None,
    model: Annotated[str | None, typer.Option(help="List only this model.")] = None,
    timeout: Timeout = search.TIMEOUT_S,
    broadcast: Annotated[
        str | None,
        typer.Option(metavar="ADAPTER", help="Only send the makers' searches, on this adapter."),
    ] = None,
    as_json: AsJson = False,
    yes: NeedlessYes = False,
) -> None:
    """Search for modules. It only reads, and never a counter."""
    if broadcast is not None:
        if ranges or port != MODBUS_PORT or unit is not None:
            raise InputError(_("--broadcast takes no range, port or unit."))
        scan_by_broadcast(broadcast, model and open_catalogue().get(model).model, timeout, as_json)
        return

    ranges = ranges or [_own_subnet()]
    ports = [parse_target(text) for text in ranges if text.lower().startswith("rtu://")]
    hosts = search.parse_ranges(text for text in ranges if not text.lower().startswith("rtu://"))
    fleet = Fleet(open_catalogue())
    only = fleet.catalogue.get(model).model if model else None
    found, remarks = asyncio.run(_search(fleet, hosts, port, ports, unit, timeout))
    print_records([_as_record(one) for one in found if only in (None, one.identity.model)], as_json)
    for remark in remarks:
        warn(remark)
    if not found and not hosts:
        warn(_("Nothing answers at any usual baud rate. Check unit id, power and wires."))
    elif not found and not remarks:
        warn(search.advice_when_none_found(fleet.catalogue, network.adapters()))


def _own_subnet() -> str:
    outward = [adapter for adapter in network.adapters() if not adapter.address.is_loopback]
    if len(outward) != 1:  # one of them may be a VPN, or an office network
        lines = (f"  {search.default_range(adapter)}  {adapter.name}" for adapter in outward)
        raise InputError("\n".join([_("Give the range to search. This PC is in these:"), *lines]))
    subnet = search.default_range(outward[0])
    warn(_("Searching {ranges}").format(ranges=subnet))
    return subnet


async def _search(
    fleet: Fleet,
    hosts: list[str],
    port: int,
    serial_ports: list[Target],
    unit: int | None,
    timeout_s: float,
) -> tuple[list[search.Found], list[str]]:
    """The modules at these hosts and on these serial ports, and the search's remarks."""
    found: list[search.Found] = []
    total = len(hosts) + sum(len(search.serial_settings(one)) for one in serial_ports)
    with progress_bar(_("Search"), total) as step:
        remarks = await search.search(
            fleet, hosts, port, found.append, step, unit=unit, timeout_s=timeout_s
        )
        found.sort(key=lambda one: (IPv4Address(one.target.host), one.target.port))
        units, options = [1 if unit is None else unit], LinkOptions(timeout_s=timeout_s)
        for one in serial_ports:
            await search.scan_serial(fleet, one, units, options, found.append, step)
    return found, remarks


def _as_record(found: search.Found) -> dict[str, object]:
    identity = found.identity
    return {
        "host": found.target.host,
        "port": found.target.port or None,
        "unit": identity.unit,
        "model": identity.model,
        "version": identity.version,
        "mac": identity.mac,
        "name": identity.name,
        "serial": identity.serial,
        "target": str(found.target),
        "vendor": identity.nameplate.vendor,
        "product": identity.nameplate.product,
    }


@with_access
async def settings(
    access: Access,
    target: TargetText,
    values: Annotated[list[str] | None, typer.Argument(metavar="[NAME=VALUE...]")] = None,
    factory: Annotated[
        bool, typer.Option("--factory", help="Restore the factory network settings.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Show or change a module's address and other device settings."""
    given: dict[str, Value] = {**assignments(values or [])}
    module = await access.known(target)
    groups = module.profile.groups
    planned = [name for name, group in groups.items() if group.planned]
    if refused := [name for name in given if name in planned]:
        message = _("The {model} takes {name} only from its vendor's tool.")
        raise InputError(message.format(model=module.model, name=", ".join(refused)))
    if factory:
        given = await read_factory_settings(module) | given
    current = await read_settings(module)
    changes = plan_changes(access.fleet, module, current, given)
    outcomes = []
    if changes:
        confirm_changes(changes, access.yes)
        outcomes = await apply_changes(access.workspace, module, changes)
        current |= {outcome.point.name: outcome.actual for outcome in outcomes}
    if as_json:
        print_json(current)
    else:
        rows = [(n, codec.show(groups[n], value), groups[n].label) for n, value in current.items()]
        print_table([_("Setting"), _("Value"), _("Meaning")], rows)
    if planned:
        message = _("The {model} shows and takes these only through its vendor's tool: {names}.")
        warn(message.format(model=module.model, names=", ".join(planned)))
    for name in current.keys() & module.values.reasons().keys():
        warn(f"{name}: {module.sample(name).reason}")
    conclude(module, outcomes, changes)
