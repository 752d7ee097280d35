"""Finding modules: by address on a network, and by unit id on a link. Reads only."""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from ipaddress import IPv4Address, IPv4Network
from itertools import product

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link import network
from loopcheck.link.errors import BadReply, LinkError, NoReply, NotSent, Refused
from loopcheck.link.kinds import LinkKind
from loopcheck.link.link import Link
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import Target
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.identify import Identifier
from loopcheck.modules.identity import Identity
from loopcheck.profiles import codec
from loopcheck.profiles.catalogue import Catalogue

MAX_ADDRESSES = 65_536
#: How many hosts are asked at once: enough for a whole /24.
CONCURRENCY = 256
#: What a scan of a serial port tries, the commonest first.
BAUD_RATES = (9600, 19200, 115200, 38400, 57600, 4800, 2400, 1200)
PARITIES = ("N", "E", "O")
TIMEOUT_S = 0.8


@dataclass(frozen=True)
class Found:
    target: Target
    identity: Identity


def parse_ranges(ranges: Iterable[str]) -> list[str]:
    """The addresses of single addresses, `A-B` ranges and CIDR blocks, each once."""
    numbers: dict[int, None] = {}
    for text in ranges:
        span = _parse_range(text)
        if len(span) <= MAX_ADDRESSES:
            numbers.update(dict.fromkeys(span))
        if max(len(span), len(numbers)) > MAX_ADDRESSES:
            message = _("{range} is too large: a search covers at most a /16 (65,536 addresses).")
            raise InputError(message.format(range=text))
    return [str(IPv4Address(number)) for number in numbers]


def _parse_range(given: str) -> range:
    text = codec.plain(given).replace(" ", "").replace("–", "-").replace("~", "-")
    with suppress(ValueError):
        if "/" in text:
            block = IPv4Network(text, strict=False)
            ends = 1 if block.prefixlen < 31 else 0  # leave out network and broadcast address
            return range(int(block[0]) + ends, int(block[-1]) + 1 - ends)
        first, dash, last = text.partition("-")
        if last.isdigit():
            last = f"{first.rpartition('.')[0]}.{last}"
        if not dash:
            last = first
        if span := range(int(IPv4Address(first)), int(IPv4Address(last)) + 1):
            return span
    message = _("“{range}” is not an address, a range such as A-B, or a block such as A/24.")
    raise InputError(message.format(range=given))


def default_range(adapter: network.Adapter) -> str:
    """Return an adapter's subnet, or the /24 around its address if the subnet is very large."""
    subnet = adapter.address.network
    if subnet.prefixlen < 22:
        subnet = IPv4Network((adapter.address.ip, 24), strict=False)
    return str(subnet)


async def search(
    fleet: Fleet,
    hosts: Sequence[str],
    port: int,
    found: Callable[[Found], None],
    progress: Callable[[], None] = lambda: None,
    *,
    unit: int | None = None,
    timeout_s: float = TIMEOUT_S,
) -> list[str]:
    """Ask each host who it is, telling `found` of each answer and `progress` of each host.

    A host is asked on `port`, and in RTU over TCP on the ports that known models have when new.
    Returns the modules' alarms, and a remark on each port that took the connection but behind
    which no module was found.
    """
    options = LinkOptions(timeout_s=timeout_s)
    remaining, turn = iter(hosts), asyncio.Lock()
    remarks: list[str] = []
    rtu_ports = {model.rtu_port for model in fleet.catalogue.models.values() if model.rtu_port}

    async def try_port(host: str, number: int) -> None:
        # With no route a dial fails at once, so the search would never let anything else run.
        async with turn:
            await asyncio.sleep(0)
        targets = [Target(LinkKind.TCP, host, number), Target(LinkKind.RTU_OVER_TCP, host, number)]
        if number in rtu_ports:
            targets.reverse()
        try:
            if module := await _first_to_answer(fleet, targets, options, unit):
                found(module)
                remarks.extend(f"{module.target}: {alarm}" for alarm in module.identity.alarms)
        except NotSent:
            pass  # nothing has this address and port
        except LinkError as error:
            remarks.append(f"{Target(LinkKind.TCP, host, number)}: {_explain(error)}")

    async def work() -> None:
        for host in remaining:
            await asyncio.gather(*(try_port(host, number) for number in {port, *rtu_ports}))
            progress()

    async with asyncio.TaskGroup() as tasks:
        for _worker in range(min(CONCURRENCY, len(hosts))):
            tasks.create_task(work())
    return sorted(remarks)


async def _first_to_answer(
    fleet: Fleet, targets: list[Target], options: LinkOptions, unit: int | None
) -> Found | None:
    """Ask one port in each of these protocols. If none gives a module, raise the first error."""
    errors: list[LinkError] = []
    for target in targets:
        try:
            identity = await ask(fleet, target, options, unit)
        except LinkError as error:
            errors.append(error)
            if isinstance(error, NoReply | BadReply):
                continue  # it may speak the other protocol
            break
        if not identity:
            return None
        if not identity.mac:
            macs = await asyncio.to_thread(network.neighbours)
            identity = replace(identity, mac=macs.get(target.host))
        return Found(target, identity)
    raise errors[0]


def _explain(error: LinkError) -> str:
    if isinstance(error, Refused) and error.from_gateway:
        return f"{_('A gateway answers, but no module behind it.')} {error}"
    if isinstance(error, NoReply):
        return _("It takes the connection, but no usual unit id answers, in Modbus TCP or RTU.")
    return str(error)


async def ask(
    fleet: Fleet, target: Target, options: LinkOptions, unit: int | None
) -> Identity | None:
    for module in fleet.pollers:
        there = module.link.target
        if (there.host, there.port) == (target.host, target.port):
            # The module may accept only one connection, and we already have it.
            return module.identity if there == target and module.link.is_open else None
    link = fleet.link_to(target)
    was_open = link.is_open
    identifier = Identifier(link, fleet.catalogue, options)
    try:
        await link.open(options.timeout_s, needs_cause=False)  # most addresses have no module
        finding = await (identifier.first_of() if unit is None else identifier.unit(unit))
        return finding.identity
    finally:
        if not was_open:
            fleet.release(link)


async def scan_units(
    fleet: Fleet,
    link: Link,
    units: Iterable[int],
    options: LinkOptions,
    found: Callable[[Identity], None],
    progress: Callable[[], None] = lambda: None,
) -> None:
    """Ask each unit id on a link. Raises NotSent if the link itself is down."""
    # Many Ethernet modules answer to every id. Each is listed once, under the first id.
    seen = {str(m.identity): m.unit for m in fleet.on_link(link) if m.identity}
    identifier = Identifier(link, fleet.catalogue, replace(options, relax_ids=False))
    try:
        for unit in units:
            await link.open(max(1.0, options.timeout_s))
            try:
                identity = (await identifier.unit(unit, thorough=False)).identity
            except NotSent:
                raise
            except LinkError:
                pass
            else:
                if not identity.mark or seen.setdefault(str(identity), unit) == unit:
                    found(identity)
            progress()
    finally:
        fleet.release(link)


async def scan_serial(
    fleet: Fleet,
    port: Target,
    units: Sequence[int],
    options: LinkOptions,
    found: Callable[[Found], None],
    progress: Callable[[], None] = lambda: None,
) -> None:
    """Ask each unit id at each baud rate and parity, the port's own first."""
    for module in fleet.pollers:
        if module.link.target.kind.is_serial and module.link.target.host == port.host:
            message = _("Disconnect {module} first: it uses this port.")
            raise InputError(message.format(module=module.title))
    remaining = list(units)
    for target in serial_settings(port):

        def note(identity: Identity, target: Target = target) -> None:
            remaining.remove(identity.unit)
            found(Found(target, identity))

        for _answered in range(len(units) - len(remaining)):
            progress()
        await scan_units(fleet, fleet.link_to(target), tuple(remaining), options, note, progress)
        await asyncio.sleep(0.05)  # the port is closed on a later turn of the loop


def serial_settings(port: Target) -> list[Target]:
    usual = (replace(port, baud=b, parity=p) for p, b in product(PARITIES, BAUD_RATES))
    return list(dict.fromkeys((port, *usual)))


def advice_when_none_found(catalogue: Catalogue, adapters: Sequence[network.Adapter]) -> str:
    """Advise after an empty search: give this PC an address in the subnets of new modules."""
    beyond: list[IPv4Address] = []
    makers: dict[IPv4Network, list[str]] = {}
    for profile in (model.profile for model in catalogue.models.values()):
        for address in profile.factory_addresses:
            if not any(address in adapter.address.network for adapter in adapters):
                subnet = IPv4Network((address, 24), strict=False)
                beyond.append(address)
                makers.setdefault(subnet, []).append(profile.maker or profile.model)
    lines = [_("No module answered. Check the cable, the module's power and the port.")]
    lines.append(_("A search by broadcast finds some makers' modules in any subnet."))
    if beyond:
        lines.append(_("This PC has no address in these subnets, where new modules start:"))
        for subnet, names in makers.items():
            lines.append(f"  {subnet}  {', '.join(dict.fromkeys(names))}")
        lines.append(_("Add an unused address in the one that you need. For the first:"))
        lines.append(network.how_to_reach(beyond[0]))
    return "\n".join(lines)
