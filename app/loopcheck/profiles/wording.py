"""Values in the user's language, for the window and the report."""

from loopcheck.i18n import N_, _
from loopcheck.profiles import codec
from loopcheck.profiles.schema import Group, Value

#: The choices of the shipped profiles that are words. Their names stay as they are in files.
_CHOICES = {
    "server": N_("Server"),
    "client": N_("Client"),
    "none": N_("No parity"),
    "odd": N_("Odd"),
    "even": N_("Even"),
    "transparent": N_("Transparent"),
    "virtual-port": N_("Virtual serial port"),
    "modbus": "Modbus",
    "tcp-server": N_("TCP server"),
    "tcp-client": N_("TCP client"),
    "udp-server": N_("UDP server"),
    "udp-client": N_("UDP client"),
    "serial": N_("Serial port"),
    "level": N_("Level"),
    "pulse": N_("Pulse"),
    "follow": N_("Follows an input"),
    "inverse-follow": N_("Follows an input, inverted"),
    "normal": N_("Normal"),
    "flip-on-edge": N_("Flips at each edge"),
    "off": N_("Off"),
    "running": N_("Running"),
    "expired": N_("Expired"),
    "4-20mA burn-out": N_("4-20mA with burn-out"),
    "other variant": N_("Another variant"),
    "flip": N_("Flips at each pulse"),
}


def choice_text(name: str) -> str:
    return _(_CHOICES[name]) if name in _CHOICES else name


def value_text(group: Group, value: Value | None, *, unit: bool = True) -> str:
    if isinstance(value, str) and group.type == "enum":
        return choice_text(value)
    return codec.show(group, value, unit=unit)
