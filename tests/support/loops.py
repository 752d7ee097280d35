"""Every kind of loop that the field has, healthy or faulty, with varied figures.

Each function wires one loop into a `Bench` and returns a `Case`. The figures here are the field's,
and none comes from the rules.
"""

import asyncio
from dataclasses import dataclass, field

from loopcheck.simulator.plant import (
    Net,
    PulseMeter,
    Switch,
    Transmitter,
    Valve,
    follow_relay,
)
from loopcheck.site.tags import Tag

#: By name, the function that makes each kind.
KINDS = {}


@dataclass
class Case:
    #: The names of the tags that must get a result. The check begins with the first.
    tags: list[str]
    device: object
    #: The right names for its fault. None for a healthy loop.
    faults: tuple[str, ...] | None = None
    #: What the technician can see for themselves.
    knowledge: dict = field(default_factory=dict)
    #: The check's options.
    options: dict = field(default_factory=dict)
    #: Something that happens in the plant once the check has begun.
    meanwhile: object = None
    #: Its signal or contact changes at once, so the time to its verdict is measured.
    is_instant: bool = False


def kind(name):
    def register(make):
        KINDS[name] = make
        return make

    return register


def transmitter(bench, *, error=None, tag=None, noise=None, ends=None, **figures):
    """A transmitter on a free input. Its error is under half the tolerance unless given."""
    draw, tag = bench.random, dict(tag or {})
    tolerance = tag.get("tolerance", 0.5) / 100
    if error is None:
        error = draw.uniform(-0.49, 0.49) * tolerance
    zero = draw.choice((0, error, draw.uniform(0, 1) * error))
    at_top = error if zero != error or draw.random() < 0.7 else 0
    name, end = bench.place(
        "AI", Tag(**{"min": 0, "max": 6, "unit": "m", "signal": "4-20mA"} | tag)
    )
    span = (20.0, 4.0) if tag.get("signal") == "20-4mA" else (4.0, 20.0)
    figures.setdefault("damping_s", draw.choice((0, 0, 0.1, 0.3)))
    made = Transmitter(
        ends or [end],
        span,
        zero_error=zero,
        span_error=at_top - zero,
        noise=draw.choice((0, 0.0001, 0.0004)) if noise is None else noise,
        randomness=bench.new_random(),
        **figures,
    )
    made.rest_at(draw.choice((4, 4, 12, draw.uniform(4, 20), draw.uniform(4, 20))))
    return Case([name], made)


def too_large(bench, tolerance=0.5, most=6):
    """An error of 1.5 times the tolerance or more, often just that."""
    draw = bench.random
    return draw.choice((-1, 1)) * tolerance / 100 * draw.choice((1.5, draw.uniform(1.5, most)))


def faulty(case, *faults):
    case.faults = faults
    return case


def switch(bench, end=None, *, contact=None, wired=None, tag=None, **figures):
    draw = bench.random
    contact = draw.choice(("", "NO", "NC")) if contact is None else contact
    name, own = bench.place("DI", Tag(contact=contact, **(tag or {})))
    figures = {"bounces": draw.randint(0, 2), "bounce_s": draw.uniform(0.0003, 0.002)} | figures
    is_nc = (wired or contact or draw.choice(("NO", "NC"))) == "NC"
    made = Switch(Net(end or own), normally_closed=is_nc, **figures)
    return Case([name], made, knowledge={"module_inverts": own.inverts})


def valve(bench, *, travel_s=None, is_listed=True, wiring="right"):
    draw, number = bench.random, bench.number()
    contact = draw.choice(("", "NO", "NO", "NC")) if wiring != "short" else "NO"
    tags = [
        Tag(tag=f"{letters}-{number}", loop=f"XV-{number}" if is_listed else "", contact=contact)
        for letters in ("ZSO", "ZSC")
    ]
    (first, open_end), (second, closed_end) = bench.place_together("DI", tags)
    nets = [Net(open_end), Net(closed_end)]
    if wiring == "swapped":
        nets.reverse()
    elif wiring == "short":
        nets = [Net(open_end, closed_end)] * 2
    switches = [Switch(net, normally_closed=contact == "NC", bounces=1) for net in nets]
    if travel_s is None:
        travel_s = draw.choice((0.02, draw.uniform(1, 5), draw.uniform(5, 30)))
    made = Valve(*switches, travel_s, is_open=draw.random() < 0.3)
    names = [first, second] if draw.random() < 0.5 else [second, first]
    pairs_as = "pair_as_open" if names[0] == first else "pair_as_closed"
    return Case(names, made, knowledge={"module_inverts": open_end.inverts, "pairs_as": pairs_as})


@kind("a signal that jumps")
def _(bench):
    case = transmitter(bench, damping_s=0)
    case.is_instant = True
    return case


@kind("a damped transmitter")
def _(bench):
    draw = bench.random
    return transmitter(bench, damping_s=draw.choice((1, 2, 4, draw.uniform(0.5, 10))))


@kind("a source that ramps")
def _(bench):
    return transmitter(bench, ramp=bench.random.choice((0.008, bench.random.uniform(0.008, 0.1))))


def in_stairs(bench):
    draw = bench.random
    return {
        "update_s": draw.choice((draw.uniform(0.2, 2), draw.uniform(0.2, 5))),
        "damping_s": draw.choice((0, draw.uniform(0.2, 3))),
    }


@kind("a signal in stairs")
def _(bench):
    return transmitter(bench, **in_stairs(bench))


@kind("a noisy signal")
def _(bench):
    draw = bench.random
    return transmitter(bench, noise=draw.uniform(0.001, 0.003), damping_s=draw.choice((0, 0, 2)))


@kind("its own tolerance, or 20-4 mA")
def _(bench):
    draw = bench.random
    tags = [{"tolerance": draw.choice((0.2, 1, 2))}, {"signal": "20-4mA"}]
    return transmitter(bench, tag=draw.choice(tags))


@kind("five points, down again, and a broken wire")
def _(bench):
    case = transmitter(bench)
    case.options = {"analog_points": 5, "falls": True, "breaks": True}
    return case


@kind("a contact")
def _(bench):
    case = switch(bench)
    case.is_instant = True
    return case


@kind("a contact that the process operates")
def _(bench):
    case = switch(bench, contact=bench.random.choice(("NO", "NC")))
    case.device.operate(True)
    case.knowledge["process_operates_it"] = True
    return case


@kind("a valve")
def _(bench):
    return valve(bench)


@kind("a valve that the list does not pair")
def _(bench):
    return valve(bench, is_listed=False)


@kind("a contact, after a pump has stopped")
def _(bench):
    case, pump = switch(bench), switch(bench, contact="NO").device
    pump.operate(True)

    async def stop_pump():
        await asyncio.sleep(bench.random.uniform(0, 6))
        pump.operate(False)

    case.meanwhile = stop_pump
    return case


@kind("an input that stays on")
def _(bench):
    case = switch(bench, contact="NO")
    case.knowledge["stays_on"] = True
    return case


@kind("a relay with its feedback")
def _(bench):
    loop = f"P-{bench.number()}"
    case = switch(bench, contact="NO", tag={"loop": loop})
    name, (device, number, _inverts) = bench.place("DO", Tag(loop=loop))
    follow_relay(device, f"do.{number}", case.device.operate, bench.random.uniform(0.03, 2))
    case.tags.insert(0, name)
    case.knowledge["is_output"] = True
    return case


@kind("a pulse input")
def _(bench):
    case = switch(bench, contact="NO", tag={"signal": "Pulse"}, bounces=0)
    case.device = PulseMeter(case.device, bench.random.uniform(1, 8))
    return case


@kind("a contact on a slow line")
def _(bench):
    case = switch(bench)
    case.knowledge["hold_s"] = 4
    return case


@kind("a reversed loop")
def _(bench):
    case = transmitter(bench, is_reversed=True, damping_s=bench.random.choice((0, 0, 1, 3)))
    return faulty(case, "reversed")


@kind("NC wired as NO")
def _(bench):
    listed, wired = bench.random.choice((("NC", "NO"), ("NO", "NC")))
    return faulty(switch(bench, contact=listed, wired=wired), "inverted")


@kind("an error, with damping")
def _(bench):
    draw = bench.random
    damping_s = draw.choice((0, 1, 1, 4, draw.uniform(0.3, 10)))
    return faulty(transmitter(bench, error=too_large(bench), damping_s=damping_s), "tolerance")


@kind("an error, in stairs, on a ramp or in noise")
def _(bench):
    draw = bench.random
    ramp, noise = draw.uniform(0.008, 0.1), draw.uniform(0.001, 0.003)
    figures = draw.choice((in_stairs(bench), {"ramp": ramp}, {"noise": noise}))
    return faulty(transmitter(bench, error=too_large(bench), **figures), "tolerance")


@kind("an error beyond its own tolerance")
def _(bench):
    tolerance = bench.random.choice((0.2, 1))
    error = too_large(bench, tolerance, 3)
    return faulty(transmitter(bench, error=error, tag={"tolerance": tolerance}), "tolerance")


@kind("too much noise")
def _(bench):
    return faulty(transmitter(bench, noise=bench.random.uniform(0.012, 0.025)), "noise")


@kind("a loose signal wire")
def _(bench):
    draw, case = bench.random, transmitter(bench, damping_s=0)
    every_s, gap_s = draw.uniform(1, 3), draw.uniform(0.15, 0.5)

    async def work_loose():
        while True:
            await asyncio.sleep(every_s)
            was_connected, case.device.is_connected = case.device.is_connected, False
            await asyncio.sleep(gap_s)
            case.device.is_connected |= was_connected

    case.meanwhile = work_loose
    return faulty(case, "dropout")


@kind("a contact that bounces")
def _(bench):
    draw = bench.random
    bounce_s = draw.choice((0.06, draw.uniform(0.03, 0.12)))
    bounces = round(draw.uniform(0.5, 1) / (2 * bounce_s))
    case = switch(bench, bounces=bounces, bounce_s=bounce_s)
    case.knowledge["hold_s"] = draw.uniform(1.2, 2)
    return faulty(case, "chatter")


@kind("limit switches swapped")
def _(bench):
    case = valve(bench, wiring="swapped", is_listed=bench.random.random() < 0.8)
    return faulty(case, "swapped")


@kind("limit switches shorted")
def _(bench):
    return faulty(valve(bench, wiring="short", travel_s=bench.random.uniform(1, 10)), "also")


@kind("crossed contacts")
def _(bench):
    case, other = switch(bench, contact="NO"), switch(bench, contact="NO")
    own_net, other_net = case.device.net, other.device.net
    own_net.ends, other_net.ends = other_net.ends, own_net.ends
    return faulty(case, "crossed", "instead")


@kind("shorted contacts")
def _(bench):
    case = switch(bench, contact="NO")
    net = case.device.net
    net.ends.append(bench.place("DI", Tag(), like=net.ends[0])[1])
    net.settle()
    return faulty(case, "also")


@kind("a broken wire")
def _(bench):
    case = switch(bench, contact="NO")
    case.device.net.ends.clear()
    return faulty(case, "no-response")


@kind("crossed signals")
def _(bench):
    other = transmitter(bench)
    case = transmitter(bench, damping_s=bench.random.choice((0, 0, 2)))
    case.device.ends, other.device.ends = other.device.ends, case.device.ends
    for one in (case, other):
        one.device.rest_at(bench.random.uniform(4, 20))
    return faulty(case, "instead", "crossed")


@kind("shorted signals")
def _(bench):
    case = transmitter(bench)
    case.device.ends.append(bench.place("AI", Tag())[1])
    case.device.rest_at(bench.random.uniform(4, 20))
    return faulty(case, "also")


@kind("a wrong range")
def _(bench):
    return faulty(transmitter(bench, tag={"signal": "0-10V"}), "range")


def restless_plant(bench):
    """Inputs that move by themselves all the while, as in a plant that runs."""
    draw = bench.random
    if draw.random() < 0.5:
        device, number, _inverts = bench.place("DI", Tag())[1]
        device.set_frequency(number, draw.choice((2, 0.5, draw.uniform(0.02, 0.3))))
    if draw.random() < 0.5:
        device, number, _inverts = bench.place("AI", Tag())[1]
        loop = device.loops[number]
        loop.level, loop.swing, loop.period_s = 12, draw.uniform(1, 8), draw.uniform(5, 120)
