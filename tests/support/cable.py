"""A virtual cable between two network namespaces: the test is the PC, a thread is the cabinet.

A namespace belongs to a thread, and passes to the threads and processes that it starts.
"""

import asyncio
import ctypes
import os
import shutil
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path
from uuid import uuid4

import pytest

from loopcheck.simulator.station import Station
from tests.support import device
from tests.support.machine import require

#: The PC is 10.213.0.1/24 on `wire`, and 10.213.1.1/24 on `office`, which leads nowhere.
SUBNET = "10.213.0.0/16"
FOREIGN = "10.213.7.200"


def ip(line):
    subprocess.run(["ip", *line.split()], check=True)


def join(namespace):
    if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), 0):
        raise OSError(ctypes.get_errno(), "setns")


def enter(name):
    with Path("/run/netns", name).open() as namespace:
        join(namespace)


def set_rp_filter(mode):
    """In the namespace of this thread. A new one starts with the machine's setting."""
    own = Path("/proc/thread-self/ns/net")
    assert any(
        own.samefile(Path("/run/netns", name))
        for name in os.environ["LOOPCHECK_TEST_NAMESPACES"].split()
    )
    for setting in Path("/proc/sys/net/ipv4/conf").glob("*/rp_filter"):
        setting.write_text(str(mode))


class Cable:
    def __init__(self):
        self.pc, self.cabinet = (f"loopcheck-{uuid4().hex[:8]}" for _end in range(2))
        self.responders = []
        self.loop = asyncio.new_event_loop()

    def run_cabinet(self):
        enter(self.cabinet)
        set_rp_filter(0)
        self.loop.run_forever()
        for responder in self.responders:
            responder.stop()
        self.loop.run_until_complete(asyncio.sleep(0))
        self.loop.close()

    def allow(self, *hosts):
        """Let the cabinet use these addresses."""
        for host in hosts:
            ip(f"-n {self.cabinet} address replace {host}/32 dev wire")

    def plug(self, kind, mac, host=FOREIGN, model=None, port=502, rtu=False, **options):
        """Start a module that answers broadcasts; with a model, it serves Modbus too."""
        self.allow(host)
        serial = len(self.responders) + 1
        station = model and Station(device(model, serial), port=port, rtu=rtu)
        responder = kind(mac, host, station, **options)
        self.responders.append(responder)
        asyncio.run_coroutine_threadsafe(responder.start(), self.loop).result(10)
        return responder


@contextmanager
def inside_namespace(monkeypatch):
    require(sys.platform == "linux" and shutil.which("ip"), "Linux with iproute2")
    if os.geteuid():
        pytest.skip("needs root, to make network namespaces")
    cable = Cable()
    with ExitStack() as cleanup:
        for name in (cable.pc, cable.cabinet):
            added = subprocess.run(["ip", "netns", "add", name], capture_output=True, text=True)
            require(added.returncode == 0, f"the right to make network namespaces: {added.stderr}")
            cleanup.callback(ip, f"netns delete {name}")
            ip(f"-n {name} link set lo up")
        ip(f"-n {cable.pc} link add wire type veth peer name wire netns {cable.cabinet}")
        ip(f"-n {cable.pc} link add office type veth peer name desk")
        for line in ("wire", "office", "desk"):
            ip(f"-n {cable.pc} link set {line} up")
        ip(f"-n {cable.cabinet} link set wire up")
        ip(f"-n {cable.pc} address add 10.213.0.1/24 dev wire")
        ip(f"-n {cable.pc} address add 10.213.1.1/24 dev office")
        ip(f"-n {cable.cabinet} route add 10.213.0.0/24 dev wire")
        monkeypatch.setenv("LOOPCHECK_TEST_SUBNET", SUBNET)
        monkeypatch.setenv("LOOPCHECK_TEST_NAMESPACES", f"{cable.pc} {cable.cabinet}")
        cleanup.callback(join, cleanup.enter_context(Path("/proc/thread-self/ns/net").open()))
        enter(cable.pc)
        set_rp_filter(0)
        thread = threading.Thread(target=cable.run_cabinet)
        thread.start()
        cleanup.callback(thread.join)
        cleanup.callback(cable.loop.call_soon_threadsafe, cable.loop.stop)
        yield cable
