"""The demo's cabinet of simulated modules, and their moving signals."""

from dataclasses import dataclass

from loopcheck.i18n import N_, _
from loopcheck.profiles.analog import LIVE_ZERO
from loopcheck.profiles.catalogue import shipped_models
from loopcheck.profiles.schema import Profile
from loopcheck.simulator.device import Device, Loop
from loopcheck.simulator.models import make_device
from loopcheck.simulator.station import Station

_CABINET = (
    ("NA8D4", N_("Pump room")),
    ("N7282P", N_("Doors")),
    ("TA7104C", N_("Tank 2")),
    ("DAM-E3024", N_("Conveyor")),
    ("ME31-XAAX0440", N_("Boiler")),
    ("WAGO-750", N_("Air handler")),
    ("EXAMPLE-IO", N_("Example")),
)
_FIRST_SERIAL = 240_001


@dataclass(frozen=True)
class Exhibit:
    name: str
    station: Station
    area: str = ""


def animate(device: Device) -> None:
    """Make the signals move, and give each channel an error of its own to calibrate away."""
    for channel in device.loops:
        analog = device.analog(f"AI{channel}")
        low, high = LIVE_ZERO if analog.unit == "mA" else analog.span or (0, 64)
        step = (high - low) / 16  # 1 mA on a 4-20 mA loop
        device.loops[channel] = Loop(
            level=low + step * (2 + (channel * 5 + device.serial) % 11),
            swing=1.5 * step * (channel % 2),
            period_s=8 + 3 * channel,
            gain_error=(0.002, 0.02, -0.004, 0.006)[(channel - 1) % 4],
            offset=0.004 * step * (channel % 3),
            noise=0.001 * step,
        )
    for channel, hertz in {1: 0.25, 6: 2}.items():
        if channel in device.contacts:
            device.set_frequency(channel, hertz)
    if 4 in device.contacts:
        device.set_input(4, True)


def build_cabinet(dial: tuple[str, int]) -> list[Exhibit]:
    """A few models, a unit behind a serial port, an RS485 line, and a module that dials in."""
    models = [model for model, _name in _CABINET] + ["TA7104C", "N7282P"]
    devices = [make_device(_shipped(m), _FIRST_SERIAL + n) for n, m in enumerate(models)]
    for device in devices:
        animate(device)
    *served, behind, caller = devices
    pump_room, doors, tank, conveyor = served[:4]
    for channel in pump_room.loops:
        pump_room.set_if_present({f"gain.{channel}": 1.25, f"offset.{channel}": -5})
    pump_room.set_signal(8, 0)
    tank.set_if_present({"value_max.1": 500, "value_max.2": 10})
    for channel in conveyor.contacts:
        enables = ("latch_enable", "count_enable", "count_rising")
        conveyor.set_if_present({f"{name}.{channel}": True for name in enables})
    behind.unit = 5

    areas = [_("Pump house")] * 3 + [_("Workshop")] * (len(_CABINET) - 3)
    exhibits = [
        Exhibit(_(name), Station(device, *([behind] if device is doors else [])), area)
        for (_model, name), device, area in zip(_CABINET, served, areas, strict=True)
    ]
    dialler = Station(caller, dial=dial)
    dialler.conditions.greeting = f"ID:{caller.serial}".encode()
    on_rs485 = make_device(_shipped("N7282P"), _FIRST_SERIAL + len(models))
    animate(on_rs485)
    line = Exhibit(_("RS485 line"), Station(on_rs485, rtu=True), _("Yard"))
    return [*exhibits, line, Exhibit(_("Remote gate"), dialler, _("Yard"))]


def bus_neighbour() -> Device:
    """A second unit for the RS485 line, of the same model as the first."""
    device = make_device(_shipped("N7282P"), _FIRST_SERIAL + 100)
    device.unit = 2
    return device


def _shipped(name: str) -> Profile:
    return next(model.profile for model in shipped_models() if model.name == name)
