"""Search and re-addressing over a virtual cable, with real ARP and silent addresses.

Both ends of the cable are made inside namespaces, so this machine's own network is untouched.
"""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from uuid import uuid4

import pytest

from tests.cli.running import LOOPCHECK, finished, next_line, started

SUBNET = "10.213.0.0/24"
CABINET_MAC = "02:00:00:AA:BB:CC"


def ip(line):
    subprocess.run(["ip", *line.split()], check=True)


class Network:
    def __init__(self):
        self.pc, self.cabinet = (f"loopcheck-{uuid4().hex[:8]}" for _end in range(2))
        self.env = os.environ | {"LOOPCHECK_TEST_SUBNET": SUBNET}

    def address(self, verb, host):
        ip(f"-n {self.cabinet} address {verb} {host}/32 dev wire")

    def modules(self, *given):
        for module in given:
            self.address("add", module.partition("=")[2])
        script = (sys.executable, Path(__file__).with_name("cabinet.py"), *given)
        inside = ("ip", "netns", "exec", self.cabinet)
        return started(*inside, *script, stdin=subprocess.PIPE, env=self.env)

    async def loopcheck(self, *arguments):
        inside = ("ip", "netns", "exec", self.pc)
        return await finished(*inside, *LOOPCHECK, *arguments, "--json", env=self.env)


@pytest.fixture
def network(require):
    require(sys.platform == "linux" and shutil.which("ip"), "Linux with iproute2")
    if os.geteuid():
        pytest.skip("needs root, to make network namespaces")
    made = Network()
    with ExitStack() as cleanup:
        for name in (made.pc, made.cabinet):
            added = subprocess.run(["ip", "netns", "add", name], capture_output=True, text=True)
            require(added.returncode == 0, f"the right to make network namespaces: {added.stderr}")
            cleanup.callback(ip, f"netns delete {name}")
        peer = f"peer name wire address {CABINET_MAC} netns {made.cabinet}"
        ip(f"-n {made.pc} link add wire type veth {peer}")
        for name in (made.pc, made.cabinet):
            ip(f"-n {name} link set lo up")
            ip(f"-n {name} link set wire up")
        ip(f"-n {made.pc} address add 10.213.0.1/24 dev wire")
        ip(f"-n {made.cabinet} route add {SUBNET} dev wire")
        yield made


async def test_a_search_finds_modules_among_silent_addresses(network):
    async with network.modules("NA8D4=10.213.0.20", "DAM-E3024=10.213.0.254") as cabinet:
        await next_line(cabinet)
        found = (await network.loopcheck("scan", SUBNET, "--timeout", 1.5)).json
    assert [(one["host"], one["port"], one["model"], one["mac"]) for one in found] == [
        ("10.213.0.20", 502, "NA8D4", CABINET_MAC),  # from ARP
        ("10.213.0.254", 502, "DAM-E3024", "02:00:00:00:00:02"),  # from the module
    ]


async def test_a_silent_subnet_gets_advice(network):
    result = await network.loopcheck("scan", SUBNET)
    assert result.json == []
    assert "where new modules start" in result.err and "ip address add" in result.err


@pytest.mark.parametrize("model", ["DAM-E3024", "ME31-XAAX0440"])
async def test_a_module_moves_to_its_new_address_at_the_next_power_up(network, model):
    old, new = "10.213.0.80", "10.213.0.81"
    async with network.modules(f"{model}={old}") as cabinet:
        await next_line(cabinet)
        changed = await network.loopcheck("settings", old, f"ip={new}", "gateway=0.0.0.0", "--yes")
        assert changed.code == 0 and f"answer at {new}:502" in changed.err
        network.address("add", new)
        cabinet.stdin.write(b"\n")
        assert await next_line(cabinet) == new
        network.address("delete", old)
        [found] = (await network.loopcheck("scan", f"{old}-{new}")).json
    assert (found["host"], found["model"], found["mac"]) == (new, model, changed.json["mac"])
