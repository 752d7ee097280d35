"""A site that is known only from its I/O list."""

import random
import socket
from contextlib import ExitStack, suppress

from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import Tag


def pump_site():
    analog = {
        "AI1": Tag(
            tag="PT-101", description="Pressure", min=0, max=10, unit="bar", signal="4-20mA"
        ),
        "AI2": Tag(tag="LT-102", description="Level", min=0, max=4, unit="m", signal="20-4mA"),
        "DI1": Tag(tag="LSL-103", description="Dry run", contact="NC"),
    }
    digital = {
        "DI1": Tag(tag="ZSO-201", loop="XV-201"),
        "DI2": Tag(tag="ZSC-201", loop="XV-201"),
        "DI3": Tag(tag="XA-202", description="Pump fault", loop="P-202"),
        "DI4": Tag(tag="XS-202", description="Pump running", loop="P-202"),
        "DI5": Tag(tag="FQ-205", signal="Pulse"),
        "DO1": Tag(tag="XY-201", loop="XV-201"),
        "DO2": Tag(tag="XY-202", loop="P-202"),
    }
    return Site(
        modules=[
            SiteModule(name="RIO-1", model="NA8D4", target="127.0.0.1:1502", tags=analog),
            SiteModule(name="RIO-2", model="N7282P", tags=digital),
            SiteModule(name="RIO-3", tags={"DI1": Tag(tag="HS-301")}),
        ]
    )


def free_ports(count):
    """The first of so many free ports in a row."""
    while True:
        first = random.randrange(10000, 15000)
        with suppress(OSError), ExitStack() as held:
            for port in range(first, first + count):
                held.enter_context(socket.create_server(("127.0.0.1", port)))
            return first
