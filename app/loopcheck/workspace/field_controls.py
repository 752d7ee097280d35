"""Operating a simulated field device by hand."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from loopcheck.checks.analog import transmitter_of
from loopcheck.checks.rules.loops import points_across
from loopcheck.checks.trial import Options
from loopcheck.i18n import _
from loopcheck.profiles.terminal import Terminal
from loopcheck.simulator.device import Device
from loopcheck.simulator.plant import End, FieldDevice, Net, PulseMeter, Switch, Transmitter, Valve
from loopcheck.site.points import SitePoint

_HOLD_S = 1.0

#: A button's words, and what it does.
Control: TypeAlias = tuple[str, Callable[[], object]]


def plain_device(point: SitePoint, device: Device) -> FieldDevice | None:
    """A healthy field device on this input of a simulated module."""
    end = End(device, point.channel.number)
    if point.channel.terminal is Terminal.DI and end.number in device.contacts:
        return Switch(Net(end), normally_closed=device.contacts[end.number].closed)
    if point.channel.terminal is Terminal.AI and end.number in device.loops:
        loop = transmitter_of(point, point.analog(), Options())
        return Transmitter([end], loop.span) if loop else None
    return None


def controls_of(point: SitePoint, device: FieldDevice) -> list[Control]:
    match device:
        case Switch():
            return [(_("Operate {tag}").format(tag=point.name), partial(device.press, _HOLD_S))]
        case Valve():
            moves = ((_("Open it"), True), (_("Close it"), False))
            return [(text, partial(device.move, to_open)) for text, to_open in moves]
        case PulseMeter():
            runs = ((_("Start"), True), (_("Stop"), False))
            return [(text, partial(device.run, is_running)) for text, is_running in runs]
        case Transmitter():
            unit, signals = point.analog().unit, points_across(device.span, 5)
            steps = [(f"{one:g} {unit}", partial(device.apply, one)) for one in signals]
            return [*steps, (_("Open the loop"), device.disconnect)]
