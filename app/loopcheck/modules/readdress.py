"""Giving a module its address by broadcast: read, check, send once, and find it again."""

import asyncio
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from ipaddress import IPv4Address

from loopcheck import clock
from loopcheck.broadcast.discovery import Discovery, discover
from loopcheck.broadcast.protocol import Addressing, Login, Reply, SettingProtocol
from loopcheck.broadcast.udp import Port
from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import N_, _
from loopcheck.link import network
from loopcheck.modules.events import Event, EventLog
from loopcheck.modules.settings import SettingsError, address_problems
from loopcheck.profiles import codec
from loopcheck.profiles.schema import Value
from loopcheck.validation import suggestion

#: How long a module may take to restart and answer again.
WAIT_S = 20.0
NAMES = ("ip", "netmask", "gateway")
LABELS = {
    "ip": N_("IP address"),
    "netmask": N_("Subnet mask"),
    "gateway": N_("Gateway"),
    "dhcp": N_("DHCP"),
}


@dataclass(frozen=True)
class Plan:
    discovery: Discovery
    reply: Reply
    protocol: SettingProtocol
    login: Login
    old: Addressing
    new: Addressing
    #: A further warning to show before the user agrees.
    warning: str = ""

    @property
    def title(self) -> str:
        return f"{self.reply.name} ({self.reply.mac})" if self.reply.name else self.reply.mac

    @property
    def changes(self) -> dict[str, tuple[Value, Value]]:
        """The old and new value of each setting that differs."""
        old, new = asdict(self.old) | {"ip": self.reply.host}, asdict(self.new)
        if old["ip"] == new["ip"]:
            old["ip"] = self.old.ip  # its stored address may differ from the one in use
        return {name: (old[name], new[name]) for name in old if old[name] != new[name]}

    @property
    def details(self) -> str:
        """What the user has to agree to."""
        lines = []
        for name, pair in self.changes.items():
            old, new = (codec.bit_text(v, None) if isinstance(v, bool) else v for v in pair)
            lines.append(f"{_(LABELS[name])}: {old} → {new}")
        if not self.discovery.is_local(self.new.ip):
            message = _("{address} is outside the subnets of {adapter}: this PC will not reach it.")
            lines.append(message.format(address=self.new.ip, adapter=self.discovery.adapter.name))
        lines.append(_("The module restarts: its connections drop, and its outputs may change."))
        return "\n".join(filter(None, [*lines, self.warning]))


@dataclass(frozen=True)
class Outcome:
    ok: bool
    text: str
    #: The module's last reply and settings, if it was heard again.
    reply: Reply | None = None
    addressing: Addressing | None = None


def parse_mac(given: str) -> str:
    digits = re.sub(r"[:.\s-]", "", codec.plain(given))
    if not re.fullmatch("[0-9a-f]{12}", digits):
        message = _("“{text}” is not a MAC address such as 02:00:00:12:34:56.")
        raise InputError(message.format(text=given[:40]))
    return bytes.fromhex(digits).hex(":").upper()


def parse_addresses(given: Mapping[str, str]) -> dict[str, str]:
    """Check what can be checked without the module. Raises SettingsError."""
    values, problems = {}, {}
    for name, text in given.items():
        if name not in NAMES:
            message = _("{name} cannot be set by broadcast: only ip, netmask and gateway can.")
            problems[name] = message.format(name=name) + suggestion(name, NAMES)
            continue
        try:
            values[name] = str(IPv4Address(codec.plain(text)))
        except ValueError:
            message = _("{value} is not an IPv4 address.").format(value=text[:40])
            problems[name] = f"{_(LABELS[name])}: {message}"
    if problems := problems or dict(address_problems(values, on_loopback=False)):
        raise SettingsError(problems)
    return values


async def plan_address(
    adapter: network.Adapter, mac: str, given: Mapping[str, str], login: Login
) -> Plan:
    """Search, read the module, and check its new settings. What is not given stays as it is."""
    values = parse_addresses(given)
    discovery = await discover(adapter)
    if not discovery.is_complete:  # a module that the search missed may have the new address
        raise ModuleError("\n".join([*discovery.warnings, _("Nothing was written.")]))
    if not (reply := discovery.replies.get(mac)):
        message = _("{mac} does not answer on {adapter}.").format(mac=mac, adapter=adapter.name)
        raise ModuleError("\n".join([message, *discovery.warnings]))
    if not isinstance(protocol := reply.protocol, SettingProtocol):
        message = _("{maker} modules take their address only from their vendor's tool.")
        raise InputError(message.format(maker=protocol.title))
    protocol.encode_login(login)
    with Port(adapter, reply.udp_port) as port:
        old = (await protocol.read(port, mac, login)).addressing
    present = {"ip": reply.host, "netmask": old.netmask, "gateway": old.gateway}
    new = Addressing(**(present | values), dhcp=None if old.dhcp is None else False)
    plan = Plan(discovery, reply, protocol, login, old, new)
    if problems := dict(_problems(plan)):
        raise SettingsError(problems)
    return plan


def _problems(plan: Plan) -> Iterator[tuple[str, str]]:
    yield from address_problems(asdict(plan.new), on_loopback=False)
    users = {str(adapter.address.ip): _("this PC") for adapter in network.adapters()}
    users |= {one.host: one.mac for one in plan.discovery.replies.values() if one is not plan.reply}
    if user := users.get(plan.new.ip):
        message = _("{address} is already in use by {module}.")
        yield "ip", message.format(address=plan.new.ip, module=user)


async def readdress(plan: Plan, events: EventLog, wait_s: float = WAIT_S) -> Outcome:
    """Carry out a plan that the user has agreed to. If it raises ModuleError, nothing was sent."""
    protocol, mac = plan.protocol, plan.reply.mac
    with Port(plan.discovery.adapter, plan.reply.udp_port) as port:
        # The packet carries every setting, and one may have changed while the user was asked.
        fresh = await protocol.read(port, mac, plan.login)
        if fresh.addressing != plan.old:
            raise ModuleError(_("Its address was changed meanwhile. Nothing was written."))
        outcome = Outcome(False, _("The new address was sent, but the result was not checked."))
        sending = asyncio.ensure_future(protocol.write(port, mac, plan.login, fresh, plan.new))
        try:
            await asyncio.shield(sending)
            outcome = await _find_again(plan, port, wait_s)
        except ModuleError as error:
            outcome = Outcome(False, f"{error} {_('Search again to see what address it has.')}")
        finally:
            with suppress(ModuleError):
                await sending  # once begun, it is finished even if the caller is cancelled
            _record(plan, outcome, events)
    return outcome


async def _find_again(plan: Plan, port: Port, wait_s: float) -> Outcome:
    protocol, mac = plan.protocol, plan.reply.mac
    deadline = clock.now() + wait_s
    while True:
        heard = addressing = None
        async for reply in protocol.replies_from(port, mac):
            heard = reply
        if heard and heard.configuration:
            addressing = heard.configuration.addressing
        elif heard and heard.host == plan.new.ip:
            with suppress(ModuleError):
                addressing = (await protocol.read(port, mac, plan.login)).addressing
        if heard and heard.host == plan.new.ip and addressing == plan.new:
            text = _("{mac} now has the address {address}.").format(mac=mac, address=heard.host)
            return Outcome(True, text, heard, addressing)
        if clock.now() >= deadline:
            return Outcome(False, _failure(plan, heard, addressing), heard, addressing)


def _failure(plan: Plan, heard: Reply | None, addressing: Addressing | None) -> str:
    if not heard:
        message = _(
            "The new address was sent, but {mac} no longer answers. It may have taken it: "
            "search again in a moment."
        )
    elif heard.host == plan.new.ip:
        message = _("{mac} answers at {address}, but did not confirm all of its new settings.")
    elif addressing == plan.new:
        message = _(
            "{mac} has stored the new address, but still answers at {address}. "
            "Switch it off and on, or turn off DHCP with its vendor's tool."
        )
    else:
        message = _("{mac} did not take the new address: it answers at {address}.")
        if "password" in plan.protocol.login_fields and addressing == plan.old:
            message += " " + _("The password may be wrong.")
    return message.format(mac=plan.reply.mac, address=heard and heard.host)


def _record(plan: Plan, outcome: Outcome, events: EventLog) -> None:
    read_back = asdict(outcome.addressing) if outcome.addressing else {}
    for name, (old, new) in plan.changes.items():
        text = f"{name}: {old} → {new}"
        if not outcome.ok:
            text += f". {outcome.text}"
        event = Event(
            "write",
            plan.title,
            plan.reply.host,
            text,
            ok=outcome.ok,
            point=name,
            old=old,
            new=new,
            read_back=read_back.get(name),
        )
        events.add(event)
