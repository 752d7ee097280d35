"""What tests of every layer share."""

import asyncio
import socket
import time

from loopcheck.profiles.catalogue import shipped_profiles
from loopcheck.simulator.models import make_device

PROFILES = {profile.model: profile for profile in shipped_profiles()}


def device(model, serial=1, **options):
    """A simulated module that keeps a list of the writes it has carried out."""
    made = make_device(PROFILES[model], serial, **options)
    made.writes = []
    return made


async def until(condition, timeout=15):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        await asyncio.sleep(0.005)
    return result


def free_port():
    with socket.socket() as sock:
        sock.bind(("127.0.0.1", 0))
        return sock.getsockname()[1]


class Clock:
    """Time that passes only when a test says so."""

    def __init__(self):
        self.now = 1000.0

    def __call__(self):
        return self.now
