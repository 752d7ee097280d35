"""Operating a simulated field device by hand."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from loopcheck.checks.analog import transmitter_of
from loopcheck.checks.rules.loops import points_across
from loopcheck.checks.trial import Options, closed_reads_on
from loopcheck.i18n import _
from loopcheck.profiles.analog import Analog
from loopcheck.profiles.terminal import Terminal
from loopcheck.simulator.device import Device
from loopcheck.simulator.plant import End, FieldDevice, Net, PulseMeter, Switch, Transmitter, Valve
from loopcheck.site.points import SitePoint

HOLD_S = 1.0
_PULSE_HZ = 2.0

#: A button's words, and what it does.
Control: TypeAlias = tuple[str, Callable[[], object]]


def plain_device(point: SitePoint, device: Device) -> FieldDevice | None:
    """A healthy field device, as its tag describes it, on this input of a simulated module."""
    number, tag = point.channel.number, point.tag
    if point.channel.terminal is Terminal.DI and number in device.contacts:
        inverts = closed_reads_on(point) is False
        is_closed_now = device.contacts[number].closed != inverts
        normally_closed = tag.contact == "NC" if tag.contact or tag.tag else is_closed_now
        switch = Switch(Net(End(device, number, inverts)), normally_closed=normally_closed)
        return PulseMeter(switch, _PULSE_HZ) if tag.is_pulse else switch
    if point.channel.terminal is Terminal.AI and number in device.loops:
        loop = transmitter_of(point, simulated_analog(point, device), Options())
        return Transmitter([End(device, number)], loop.span) if loop else None
    return None


def simulated_analog(point: SitePoint, device: Device) -> Analog:
    """An analog channel as the simulated module has it, even if nobody is connected to it."""
    analog, wired = device.analog(point.channel.name), point.tag.transmitter
    return replace(analog, span=wired.ends) if wired and wired.unit == analog.unit else analog


def controls_of(point: SitePoint, device: FieldDevice) -> list[Control]:
    match device:
        case Switch():
            return [(_("Operate {tag}").format(tag=point.name), partial(device.press, HOLD_S))]
        case Valve():
            moves = ((_("Open it"), True), (_("Close it"), False))
            return [(text, partial(device.move, to_open)) for text, to_open in moves]
        case PulseMeter():
            runs = ((_("Start"), True), (_("Stop"), False))
            return [(text, partial(device.run, is_running)) for text, is_running in runs]
        case Transmitter():
            unit = device.ends[0].device.analog(point.channel.name).unit
            signals = points_across(device.span, 5)
            steps = [(f"{one:g} {unit}", partial(device.apply, one)) for one in signals]
            return [*steps, (_("Open the loop"), device.disconnect)]
