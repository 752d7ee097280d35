"""Searching one adapter's network with all the makers' broadcast protocols at once."""

import asyncio
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from ipaddress import IPv4Address

from loopcheck.broadcast.advantech import Advantech
from loopcheck.broadcast.protocol import Protocol, Reply, SettingProtocol
from loopcheck.broadcast.pusr import Pusr
from loopcheck.broadcast.pusr_old import OldPusr
from loopcheck.broadcast.udp import Port, filter_warning
from loopcheck.broadcast.zlan import Zlan
from loopcheck.i18n import _
from loopcheck.link import network

#: A module that answers in several protocols is listed with the first.
PROTOCOLS: tuple[Protocol, ...] = (Pusr(), OldPusr(), Zlan(), Advantech())
MAX_MODULES = 1000
ROUNDS = 2
ROUND_S = 0.8


@dataclass(frozen=True)
class Discovery:
    """What one search heard."""

    adapter: network.Adapter
    #: By MAC address, in the order of their IP addresses.
    replies: dict[str, Reply]
    warnings: tuple[str, ...] = ()
    #: False if more modules answered than are kept.
    is_complete: bool = True

    @cached_property
    def _users(self) -> Counter[str]:
        own = {str(adapter.address.ip) for adapter in network.adapters()}
        return Counter([*own, *(reply.host for reply in self.replies.values())])

    @cached_property
    def _subnets(self) -> list[network.Adapter]:
        return [one for one in network.adapters() if one.device == self.adapter.device]

    def is_local(self, host: str) -> bool:
        """Whether an address is in one of the adapter's subnets."""
        return any(IPv4Address(host) in one.address.network for one in self._subnets)

    def is_reachable(self, reply: Reply) -> bool:
        """Whether a connection to the reply's address leads to that module and no other."""
        return self.is_local(reply.host) and self._users[reply.host] == 1

    def advice(self, reply: Reply) -> str:
        """What keeps a module from being connected, and what to do about it."""
        if self.is_reachable(reply):
            if reply.is_server is False:
                return _("It is not a TCP server. Change its mode with its vendor's tool.")
            return ""
        if self._users[reply.host] > 1:
            cause = _("Its address is shared.")
        else:
            cause = _("In another subnet.")
        if isinstance(reply.protocol, SettingProtocol):
            return f"{cause} {_('Set its address.')}"
        step = _("Use its vendor's tool.")
        return f"{cause} {step}"


class _Heard:
    """The replies so far, one for each module."""

    def __init__(self) -> None:
        self.replies: dict[str, Reply] = {}
        self.is_complete = True

    async def listen(self, port: Port, seconds: float) -> None:
        async for data, sender in port.receive(seconds):
            for protocol in _protocols_on(port):
                if reply := protocol.parse(data, sender, port.number):
                    self._add(reply)

    def _add(self, reply: Reply) -> None:
        known = self.replies.get(reply.mac)
        if not known and len(self.replies) >= MAX_MODULES:
            self.is_complete = False
        elif not known or PROTOCOLS.index(reply.protocol) <= PROTOCOLS.index(known.protocol):
            self.replies[reply.mac] = reply


async def discover(adapter: network.Adapter, round_s: float = ROUND_S) -> Discovery:
    """Send the searches twice, since a datagram can be lost, and listen after each round."""
    heard = _Heard()
    with ExitStack() as stack:
        numbers = sorted({number for protocol in PROTOCOLS for number in protocol.ports})
        ports = [stack.enter_context(Port(adapter, number)) for number in numbers]
        for _round in range(ROUNDS):
            for port in ports:
                for protocol in _protocols_on(port):
                    port.send(protocol.search)
            await asyncio.gather(*(heard.listen(port, round_s) for port in ports))
    ordered = sorted(heard.replies.values(), key=lambda reply: (IPv4Address(reply.host), reply.mac))
    warnings = tuple(_warnings(adapter, ports, heard))
    return Discovery(adapter, {reply.mac: reply for reply in ordered}, warnings, heard.is_complete)


def _warnings(adapter: network.Adapter, ports: list[Port], heard: _Heard) -> Iterator[str]:
    taken = _("Another program has UDP port {port}, so some replies may be missed. Close it.")
    for port in ports:
        if port.is_taken:
            yield taken.format(port=port.number)
    if not heard.is_complete:
        message = _("More than {count} modules answered. The rest are left out.")
        yield message.format(count=MAX_MODULES)
    if not heard.replies:
        message = _(
            "No module answered the broadcast. Check the cable, the power and this PC's firewall. "
            "Only modules that speak {protocols} answer: search a range for the others."
        )
        titles = dict.fromkeys(protocol.title for protocol in PROTOCOLS)
        yield message.format(protocols=", ".join(titles))
    if warning := filter_warning(adapter):
        yield warning


def _protocols_on(port: Port) -> list[Protocol]:
    return [protocol for protocol in PROTOCOLS if port.number in protocol.ports]
