"""Operating the field devices of a practice by lines of text, and saying how they stand."""

import re
import unicodedata
from collections.abc import Callable
from functools import partial

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles import codec
from loopcheck.profiles.signals import rescale
from loopcheck.sheets.values import unit_key
from loopcheck.simulator.plant import FieldDevice, PulseMeter, Switch, Transmitter, Valve
from loopcheck.site.points import SitePoint, points_of
from loopcheck.site.scaling import engineering
from loopcheck.validation import suggestion
from loopcheck.workspace.field_controls import HOLD_S, simulated_analog
from loopcheck.workspace.practice import Practice

_AMOUNT = re.compile(r"([-+]?[0-9]*[.,]?[0-9]+)\s*(.*)")
#: How far beyond its span a transmitter can be set, in spans.
_BEYOND = 1.0


def _actions(device: FieldDevice | None) -> dict[str, Callable[[], object]]:
    match device:
        case Switch():
            # `on` and `off` say what the input is to read.
            on_at_rest = device.normally_closed != device.net.ends[0].inverts
            return {
                "on": partial(_hold, device, not on_at_rest),
                "off": partial(_hold, device, on_at_rest),
                "press": partial(device.press, HOLD_S),
            }
        case Valve():
            return {"open": partial(device.move, True), "close": partial(device.move, False)}
        case PulseMeter():
            return {"start": partial(device.run, True), "stop": partial(device.run, False)}
        case Transmitter():
            return {"break": device.disconnect}
    return {}


def _hold(switch: Switch, is_operated: bool) -> None:
    switch.operate(is_operated)
    switch.net.settle()  # the window's Simulator bar may have set the input meanwhile


def _key(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


class Operator:
    def __init__(self, practice: Practice) -> None:
        self._practice = practice
        self._named: dict[str, list[SitePoint]] = {}
        for point in points_of(practice.job):
            for name in {_key(point.name), _key(point.where)}:
                self._named.setdefault(name, []).append(point)

    def carry_out(self, line: str) -> str:
        """Do what a line such as `PT-101 12 mA` says. A tag alone asks how it stands."""
        words = line.split()
        for count in range(len(words), 0, -1):  # a name may have spaces in it
            name, action = " ".join(words[:count]), " ".join(words[count:])
            if found := self._named.get(_key(name)):
                break
        else:
            tag = words[0] if words else ""
            hint = suggestion(tag, (one.name for one in self._practice.tagged_points()))
            raise InputError(_("No channel of the site has the tag {tag}.").format(tag=tag) + hint)
        if len(found) > 1:
            message = _("{tag} is on several channels: {places}.")
            raise InputError(message.format(tag=name, places=", ".join(p.where for p in found)))
        if action:
            self.operate(found[0], action)
        return f"{found[0].name}: {action or self.state_of(found[0])}"

    def operate(self, point: SitePoint, action: str) -> None:
        device = self._practice.field_device(point)
        if not point.channel.terminal.is_input:
            message = _("{tag} is an output. Write to its module, as a PLC does.")
            raise InputError(message.format(tag=point.name))
        if not device:
            message = _("{tag} has no simulated field device, because its range is not known.")
            raise InputError(message.format(tag=point.name))
        if act := _actions(device).get(_key(action)):
            act()
        elif isinstance(device, Transmitter):
            device.apply(self._signal(point, device, action))
        else:
            raise self._refusal(point)

    def _refusal(self, point: SitePoint) -> InputError:
        message = _("{tag} takes: {actions}.")
        return InputError(message.format(tag=point.name, actions=", ".join(self.actions(point))))

    def _scales(self, point: SitePoint, device: Transmitter) -> dict[str, tuple[float, float]]:
        """The units in which a transmitter can be set, each with the ends of its span."""
        simulation = self._practice.behind(point.module)
        assert simulation
        scales = {simulated_analog(point, simulation[1]).unit: device.span}
        if point.tag.ends and point.tag.unit:
            scales.setdefault(point.tag.unit, point.tag.ends)
        scales.setdefault("%", (0, 100))
        return {unit: ends for unit, ends in scales.items() if ends[0] != ends[1]}

    def _signal(self, point: SitePoint, device: Transmitter, text: str) -> float:
        """The signal for a number with its unit."""
        if not (amount := _AMOUNT.fullmatch(_key(text))):
            raise self._refusal(point)
        for unit, ends in self._scales(point, device).items():
            if unit_key(_key(unit)) == unit_key(amount[2]):
                share = rescale(codec.parse_number(amount[1]), ends, (0, 1))
                if not -_BEYOND <= share <= 1 + _BEYOND:
                    message = _("{value} is far outside the range of {tag}.")
                    raise InputError(message.format(value=text, tag=point.name))
                return rescale(share, (0, 1), device.span)
        raise self._refusal(point)

    def actions(self, point: SitePoint) -> list[str]:
        """What can follow a tag on a line. For a transmitter, the middle of its span is shown."""
        device = self._practice.field_device(point)
        scales = self._scales(point, device) if isinstance(device, Transmitter) else {}
        examples = [f"{sum(ends) / 2:g} {unit}".strip() for unit, ends in scales.items()]
        return [*examples, *_actions(device)]

    def state_of(self, point: SitePoint) -> str:
        """What the simulated module has on this channel now."""
        simulation = self._practice.behind(point.module)
        if not simulation or point.channel.name not in simulation[1].profile.channels:
            return ""
        device, own = simulation[1], point.channel.point
        device.advance()
        if not point.channel.signal:
            return codec.show(own.group, device.memory[own.name])
        analog = simulated_analog(point, device)
        if analog.trusted is None:
            return analog.why_none
        value, unit = engineering(analog, point.tag)
        if value is None or unit == analog.unit:
            return analog.text(analog.trusted)
        return f"{analog.text(analog.trusted)} = {value:z.2f} {unit}".strip()
