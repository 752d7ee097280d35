"""What tests of every layer share."""

import asyncio
import socket

from loopcheck import clock
from loopcheck.profiles.catalogue import build_profile, shipped_profiles
from loopcheck.simulator.models import make_device

PROFILES = {profile.model: profile for profile in shipped_profiles()}


def device(model, serial=1, **options):
    """A simulated module that keeps a list of the writes it has carried out."""
    made = make_device(PROFILES[model], serial, **options)
    made.writes = []
    return made


def unmarked(model):
    """An LW module whose firmware has no serial number."""
    made = device(model)
    made.memory.missing.add(("holding", 2))
    return made


def own_model(fleet, groups, model="X", **keys):
    """A simulated module of a user's profile, which the fleet then knows."""
    profile = build_profile({"format": 1, "model": model, "groups": groups, **keys}, "")
    fleet.catalogue.add(profile)
    made = make_device(profile)
    made.writes = []
    return made


def stranger(blocks, nameplate=()):
    """A simulated device that no profile knows. A block is a table, an address and a count."""
    groups = {}
    for table, address, count in blocks:
        kind = "bool" if table in ("coil", "discrete") else "uint16"
        keys = {"table": table, "address": address, "count": count, "type": kind}
        groups[f"{table}_{address}"] = keys
    made = make_device(build_profile({"format": 3, "model": "X", "groups": groups}, ""))
    made.identification = dict(enumerate(nameplate))
    return made


async def until(condition, timeout=15):
    deadline = clock.now() + timeout
    while not (result := condition()):
        assert clock.now() < deadline, "the condition never came true"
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
