"""What this PC knows about its own networks. Nothing here sends a packet."""

import re
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from pathlib import Path

from loopcheck.errors import InputError
from loopcheck.i18n import _

_NEIGHBOUR = re.compile(r"(\d+(?:\.\d+){3})\D.*?\b((?:[0-9a-f]{1,2}[:-]){5}[0-9a-f]{1,2})\b", re.I)


@dataclass(frozen=True)
class Adapter:
    name: str
    address: IPv4Interface
    #: Its name in Windows's network settings, such as Ethernet 2.
    alias: str = ""

    @property
    def device(self) -> str:
        """The name of the network device. Linux lists a second address of eth0 as eth0:1."""
        return self.name.partition(":")[0] if sys.platform == "linux" else self.name


def adapters() -> list[Adapter]:
    """One entry for each IPv4 address of this PC, the loopback last."""
    import ifaddr

    down = _adapters_that_are_down()
    found = [
        Adapter(
            adapter.nice_name,
            IPv4Interface((address.ip, address.network_prefix)),
            address.nice_name if sys.platform == "win32" else "",
        )
        for adapter in ifaddr.get_adapters()
        for address in adapter.ips
        if isinstance(address.ip, str) and address.nice_name not in down
    ]
    return sorted(found, key=lambda adapter: adapter.address.is_loopback)


def _adapters_that_are_down() -> set[str]:
    """Name the adapters that have no cable or are off. Windows gives even these a 169.254 IP."""
    if sys.platform == "win32":
        import psutil

        with suppress(OSError):
            return {alias for alias, state in psutil.net_if_stats().items() if not state.isup}
    return set()


def find_adapter(given: str) -> Adapter:
    """The adapter with this name or IP address."""
    own = adapters()
    for fold in (str, str.casefold):
        for adapter in own:
            names = (adapter.name, adapter.alias or adapter.name, str(adapter.address.ip))
            if fold(given.strip()) in map(fold, names):
                return adapter
    message = _("“{name}” is not an adapter with an IPv4 address. This PC has these:")
    lines = (f"  {adapter.address.ip}  {adapter.name}" for adapter in own)
    raise InputError("\n".join([message.format(name=given), *lines]))


def serial_ports() -> list[str]:
    from serial.tools import list_ports

    return sorted(port.device for port in list_ports.comports())


def neighbours() -> dict[str, str]:
    """The MAC address of each IP address that this PC has lately talked to. May block briefly."""
    try:
        if sys.platform == "linux":
            table = Path("/proc/net/arp").read_bytes()
        else:
            table = subprocess.run(
                ["arp", "-a" if sys.platform == "win32" else "-an"],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=3,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            ).stdout
    except (OSError, subprocess.SubprocessError):
        return {}
    return parse_neighbours(table.decode("latin-1"))


def parse_neighbours(table: str) -> dict[str, str]:
    found = {}
    for address, mac in _NEIGHBOUR.findall(table):
        octets = bytes(int(part, 16) for part in re.split("[:-]", mac))
        if any(octets):  # zeros stand for an address that did not answer
            found[address] = octets.hex(":").upper()
    return found


def how_to_reach(module: IPv4Address, system: str = sys.platform) -> str:
    """How to give this PC a second address, in the /24 of a module."""
    subnet = IPv4Network((module, 24), strict=False)
    own = subnet[249] if module == subnet[250] else subnet[250]
    if system == "win32":
        steps = _(
            "Run ncpa.cpl, open the wired adapter's Properties, then Internet Protocol Version 4. "
            "Choose a fixed address, or add one under Advanced: {address}, mask 255.255.255.0."
        )
    elif system == "darwin":
        steps = _("With your wired adapter in place of en0, run: {command}")
        return steps.format(command=f"sudo ifconfig en0 alias {own} 255.255.255.0")
    else:
        steps = _("With your wired adapter in place of eth0, run: {command}")
        return steps.format(command=f"sudo ip address add {own}/24 dev eth0")
    return steps.format(address=own)
