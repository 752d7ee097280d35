"""Device settings: reading them, checking changes as a whole, and what follows from a change."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from ipaddress import IPv4Address, IPv4Network

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link.kinds import LinkKind
from loopcheck.link.target import MODBUS_PORT, Target, is_host, is_loopback
from loopcheck.modules.channels import as_points
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.module import Module
from loopcheck.modules.writer import validate
from loopcheck.profiles import codec
from loopcheck.profiles.catalogue import device_settings
from loopcheck.profiles.decoding import Values
from loopcheck.profiles.schema import Group, Profile, Value
from loopcheck.validation import suggestion

#: The settings that change where a module is reached.
MOVING = {"ip", "port", "dhcp", "mode", "server_port"}
_ADDRESSING = ("ip", "netmask", "gateway")
_THIS_PC = "127.0.0.1"  # simulated modules share it, each on its own port
_NO_GATEWAY = "0.0.0.0"


@dataclass(frozen=True)
class Change:
    group: Group
    old: Value | None
    new: Value


class SettingsError(InputError):
    def __init__(self, problems: Mapping[str, str]) -> None:
        super().__init__("\n".join(problems.values()))
        #: By the name of the setting at fault.
        self.problems = dict(problems)


async def read_settings(module: Module) -> Values:
    """Read every device setting. Planned settings and passwords are None."""
    await module.verify()
    groups = device_settings(module.require_profile())
    names = [group.name for group in groups if group.readable and not group.secret]
    values = await module.read(names) if names else {}
    return {group.name: values.get(group.name) for group in groups}


def has_factory_settings(profile: Profile) -> bool:
    return all({name, f"factory_{name}"} <= profile.points.keys() for name in _ADDRESSING)


async def read_factory_settings(module: Module) -> dict[str, Value]:
    if not has_factory_settings(module.require_profile()):
        message = _("The {model} does not tell its factory network settings.")
        raise InputError(message.format(model=module.model))
    values = await module.read(f"factory_{name}" for name in _ADDRESSING)
    for name, value in values.items():
        if value is None:
            raise InputError(f"{name}: {module.sample(name).reason}")
    return {name.removeprefix("factory_"): str(value) for name, value in values.items()}


def plan_changes(
    fleet: Fleet, module: Module, current: Mapping[str, Value | None], given: Mapping[str, Value]
) -> list[Change]:
    """Check the settings together, and return those that change. Raises SettingsError."""
    groups = {group.name: group for group in device_settings(module.profile)}
    problems: dict[str, str] = {}
    changes: list[Change] = []
    for name, text in given.items():
        try:
            if name not in groups:
                message = _("{name} is not a device setting of the {model}.")
                hint = suggestion(name, groups)
                raise InputError(message.format(name=name, model=module.model) + hint)
            value = codec.parse(groups[name], text)
            if value != current.get(name):
                if not groups[name].writable:
                    raise InputError(_("{name} is read-only.").format(name=name))
                changes.append(Change(groups[name], current.get(name), value))
        except InputError as error:
            problems[name] = str(error)
    if not problems:
        changed = {change.group.name: change.new for change in changes}
        for name, text in _conflicts(fleet, module, {**current, **changed}, changed):
            problems.setdefault(name, text)
    if problems:
        raise SettingsError(problems)
    return changes


async def check_write(fleet: Fleet, module: Module, given: Mapping[str, Value]) -> list[Change]:
    """Validate a write of any points, and the device settings among them as a whole."""
    await module.verify()
    checked = validate(module.require_profile(), await as_points(module, given))
    own = {p.name: v for p, v in checked.items() if p.group.role == "device" and not p.group.count}
    return plan_changes(fleet, module, await read_settings(module), own) if own else []


def _conflicts(
    fleet: Fleet, module: Module, values: Mapping[str, Value | None], changed: Mapping[str, Value]
) -> Iterator[tuple[str, str]]:
    """Yield the name of each setting at fault, with the problem."""
    if changed.keys() & _ADDRESSING or changed.get("dhcp") is False:
        yield from address_problems(values, on_loopback=is_loopback(module.link.host))
    if changed.get("ip", _THIS_PC) != _THIS_PC:
        for other in fleet.modules:
            claimed = (other.link.host, other.values.get("ip"))
            if other.link is not module.link and changed["ip"] in claimed:
                message = _("{address} is already in use by {module}.")
                yield "ip", message.format(address=changed["ip"], module=other.title)
    if "unit_id" in changed and (problem := _unit_problem(fleet, module, changed["unit_id"])):
        yield "unit_id", problem
    if changed.keys() & {"mode", "server_host"}:
        host = str(values.get("server_host") or "")
        if (host or values.get("mode") == "client") and not is_host(host):
            yield "server_host", _("Client mode needs the server's IP address or host name.")


def _unit_problem(fleet: Fleet, module: Module, unit: Value) -> str:
    if module.link.target.is_rtu and not 1 <= int(unit) <= 247:
        return _("On an RS485 line the unit id must be from 1 to 247.")
    for other in fleet.on_link(module.link):
        if other is not module and other.unit == unit:
            message = _("Unit id {unit} is already in use by {module}.")
            return message.format(unit=unit, module=other.title)
    return ""


def address_problems(
    values: Mapping[str, Value | None], on_loopback: bool
) -> Iterator[tuple[str, str]]:
    ip, mask, gateway = (values.get(name) for name in _ADDRESSING)
    if ip is not None:
        address = IPv4Address(ip)
        odd = address.is_multicast or address.is_reserved or address.packed[0] == 0
        if odd or (address.is_loopback and not on_loopback):
            yield "ip", _("{address} cannot be a module's address.").format(address=ip)
    if mask is not None and not codec.is_netmask(str(mask)):
        yield "netmask", _("{mask} is not a subnet mask such as 255.255.255.0.").format(mask=mask)
    elif ip is not None and mask is not None:
        subnet = IPv4Network(f"{ip}/{mask}", strict=False)
        ends = (subnet.network_address, subnet.broadcast_address)
        if address in ends:
            message = _("{address} is the network or broadcast address of {subnet}.")
            yield "ip", message.format(address=ip, subnet=subnet)
        if gateway == ip:
            yield "gateway", _("The gateway cannot be the module itself.")
        elif gateway not in (None, _NO_GATEWAY):
            router = IPv4Address(str(gateway))
            if router not in subnet or router in ends:
                message = _(
                    "The gateway {gateway} is not a host in {subnet}. For none, use 0.0.0.0."
                )
                yield "gateway", message.format(gateway=gateway, subnet=subnet)


def next_target(module: Module, values: Mapping[str, Value | None]) -> Target | None:
    """Where a module with these settings will be reached. None if that cannot be known."""
    now = module.link.target
    if now.is_rtu:
        return now
    simulated = is_loopback(module.link.host)
    if values.get("mode") == "client":
        port = int(values.get("server_port") or 0)
        if now.dials_in and port in (0, now.port):
            return now
        return Target(LinkKind.LISTEN, "127.0.0.1" if simulated else "", port) if port else None
    if now.dials_in and values.get("mode") is None:
        return now
    if values.get("dhcp"):
        return None
    host = str(values.get("ip") or module.link.host)
    if simulated and not is_loopback(host):
        return None  # whatever has that address on the real network is not this module
    if now.dials_in:
        return Target(LinkKind.TCP, host, int(values.get("port") or MODBUS_PORT))
    return replace(now, host=host, port=int(values.get("port") or now.port))


def what_next(module: Module, changes: list[Change], target: Target | None) -> str:
    """What the user has to do or expect after these changes."""
    lines = []
    if planned := [str(change.group.label) for change in changes if change.group.planned]:
        message = _(
            "The {model} takes these only from its vendor's tool, so enter them there: {names}."
        )
        lines.append(message.format(model=module.model, names=", ".join(planned)))
    if any(change.group.needs_restart for change in changes):
        lines.append(_("Switch the module off and on for the new settings to take effect."))
    if any(change.group.name in MOVING for change in changes):
        if target is None:
            lines.append(_("It cannot be followed to its new address: search for it afterwards."))
        elif target.dials_in:
            lines.append(_("It will then dial in on port {port}.").format(port=target.port))
        else:
            lines.append(_("It will then answer at {address}.").format(address=target))
    return " ".join(lines)
