"""Search and re-addressing by broadcast, over a virtual cable."""

import asyncio
import io
import json
import socket
import sys

import pytest

from loopcheck.broadcast import discovery, udp
from loopcheck.broadcast.protocol import Login
from loopcheck.cli import main
from loopcheck.errors import ModuleError
from loopcheck.link.network import find_adapter
from loopcheck.modules.events import EventLog
from loopcheck.modules.readdress import plan_address, readdress
from tests.cli.running import LOOPCHECK, Result, finished
from tests.support import until
from tests.support.cable import FOREIGN, ip, set_rp_filter
from tests.support.responders.advantech import AdvantechResponder
from tests.support.responders.pusr import OldPusrResponder, PusrResponder
from tests.support.responders.zlan import ZlanResponder

MAC, OTHER, NEW = "02:00:00:00:00:0A", "02:00:00:00:00:0B", "10.213.0.50"
MOVE = (f"ip={NEW}", "gateway=0.0.0.0")


@pytest.fixture
def cli(cable, capsys, monkeypatch):
    monkeypatch.setattr(main, "start_log", lambda: None)
    cable.allow(NEW)

    def run(*arguments):
        return Result(main.run([str(argument) for argument in arguments]), *capsys.readouterr())

    return run


def changes_sent(responder):
    """The packets that it heard and that are neither searches, reads nor replies."""
    return [
        packet
        for packet in responder.requests
        if packet[:3] in (b"ZL\x02", b"\xff\x56\x05") or packet[:6] == responder.mac
    ]


def logged(home):
    return [
        json.loads(line)
        for file in home.rglob("events-*.jsonl")
        for line in file.read_text("utf-8").splitlines()
    ]


async def planned(mac=MAC):
    given = {"ip": NEW, "gateway": "0.0.0.0"}
    return await plan_address(find_adapter("wire"), mac, given, Login())


async def test_a_search_lists_every_module_by_its_mac(cable):
    cable.plug(ZlanResponder, "02:00:00:00:00:01")
    cable.plug(ZlanResponder, "02:00:00:00:00:02")
    cable.plug(PusrResponder, "02:00:00:00:00:03", "10.213.0.7")
    cable.plug(OldPusrResponder, "02:00:00:00:00:03", "10.213.0.7")  # it speaks both forms
    cable.plug(PusrResponder, "02:00:00:00:00:04", "10.213.8.7", udp_port=1901)
    cable.plug(OldPusrResponder, "02:00:00:00:00:05", "10.213.0.8")
    cable.plug(AdvantechResponder, "02:00:00:00:00:06", "10.213.9.1")
    cable.plug(ZlanResponder, "02:00:00:00:00:07", "10.213.0.9")
    cable.plug(ZlanResponder, "02:00:00:00:00:08", "10.213.0.9")
    cable.plug(ZlanResponder, "02:00:00:00:00:09", "10.213.1.9")  # another adapter's subnet
    rows = (await finished(*LOOPCHECK, "scan", "--broadcast", "10.213.0.1", "--json")).json
    assert [(r["mac"][-1], r["host"], r["protocol"], r["reachable"]) for r in rows] == [
        ("3", "10.213.0.7", "pusr", True),
        ("5", "10.213.0.8", "pusr-old", True),
        ("7", "10.213.0.9", "zlan", False),
        ("8", "10.213.0.9", "zlan", False),
        ("9", "10.213.1.9", "zlan", False),
        ("1", FOREIGN, "zlan", False),
        ("2", FOREIGN, "zlan", False),
        ("4", "10.213.8.7", "pusr", False),
        ("6", "10.213.9.1", "advantech", False),
    ]
    assert [*rows[0]][:8] == ["host", "port", "unit", "model", "version", "mac", "name", "serial"]
    assert (rows[2]["port"], rows[2]["target"]) == (4196, "rtu+tcp://10.213.0.9:4196")
    assert (rows[-1]["model"], rows[-1]["can_readdress"]) == ("ADAM-6060", False)
    assert "vendor's tool" in rows[-1]["advice"]


@pytest.mark.parametrize("old_kernel", [False, True])
def test_nothing_leaves_by_another_adapter(cable, cli, monkeypatch, old_kernel):
    def setsockopt(self, level, option, value, real=socket.socket.setsockopt):
        if old_kernel and (level, option) == (socket.SOL_SOCKET, socket.SO_BINDTODEVICE):
            raise PermissionError
        real(self, level, option, value)

    monkeypatch.setattr(socket.socket, "setsockopt", setsockopt)
    module = cable.plug(ZlanResponder, MAC)
    ip(f"-n {cable.pc} route add default dev wire")
    result = cli("scan", "--broadcast", "office", "--json", "--timeout", 0.2)
    assert (result.json, module.requests) == ([], []) and "No module answered" in result.err
    ip(f"-n {cable.pc} route replace default dev office")
    assert MAC in cli("scan", "--broadcast", "wire").out


@pytest.mark.parametrize("mode", [1, 2])
def test_a_pc_that_drops_foreign_replies_says_so(cable, cli, mode):
    cable.plug(ZlanResponder, MAC)
    set_rp_filter(mode)
    result = cli("scan", "--broadcast", "wire", "--json", "--timeout", 0.2)
    assert result.json == [] and "net/ipv4/conf/wire/rp_filter=0" in result.err


def test_a_port_that_another_program_has_does_not_stop_the_search(cable, cli):
    cable.plug(ZlanResponder, MAC)
    with socket.socket(type=socket.SOCK_DGRAM) as tool:
        tool.bind(("", 1092))
        result = cli("scan", "--broadcast", "wire")
    assert MAC in result.out and "UDP port 1092" in result.err


def test_an_adapter_that_is_down_is_named(cable, cli):
    ip(f"-n {cable.pc} link set wire down")
    result = cli("scan", "--broadcast", "wire")
    assert result.code == 1 and "Cannot broadcast on wire" in result.err


class Babbler(ZlanResponder):
    """Once asked, it never stops: rubbish, and replies with ever new MAC addresses."""

    count = 0

    def datagram_received(self, data, addr):
        if self._transport.is_closing():
            return
        super().datagram_received(data, addr)
        asyncio.get_running_loop().call_later(0.005, self.datagram_received, data, addr)

    def answer(self, request):
        self.requests.clear()
        replies = [b"", b"ZL\x01", bytes(9000)]
        for self.count in range(self.count + 1, self.count + 21):  # noqa: B020
            replies.append(self.settings[:36] + self.count.to_bytes(4) + self.settings[40:])
        return replies


def test_endless_replies_are_cut_off_and_nothing_is_changed_among_them(cable, cli, monkeypatch):
    monkeypatch.setattr(discovery, "MAX_MODULES", 50)
    module = cable.plug(PusrResponder, MAC)
    cable.plug(Babbler, OTHER)
    result = cli("scan", "--broadcast", "wire", "--json")
    assert len(result.json) == 50 and "More than 50 modules" in result.err
    result = cli("readdress", "wire", MAC, *MOVE, "--yes")
    assert result.code == 1 and "More than 50" in result.err and not changes_sent(module)


def test_an_oversized_reply_is_dropped(cable, cli):
    cable.plug(AdvantechResponder, MAC).product = "x" * (udp.MAX_BYTES - 106)
    cable.plug(AdvantechResponder, OTHER).product = "x" * (udp.MAX_BYTES - 105)
    assert [row["mac"] for row in cli("scan", "--broadcast", "wire", "--json").json] == [MAC]


@pytest.mark.parametrize(
    ("kind", "options", "target"),
    [
        (ZlanResponder, {"port": 4196, "rtu": True}, f"rtu+tcp://{NEW}:4196"),
        (PusrResponder, {}, NEW),
        (PusrResponder, {"udp_port": 1901}, NEW),
        (OldPusrResponder, {"port": 20108, "rtu": True}, f"rtu+tcp://{NEW}:20108"),
    ],
)
def test_one_of_two_on_a_factory_address_is_moved(cable, cli, home, kind, options, target):
    module = cable.plug(kind, MAC, model="NA8D4", **options)
    twin = cable.plug(kind, OTHER, **{k: v for k, v in options.items() if k == "udp_port"})
    result = cli("readdress", "wire", MAC.lower().replace(":", "-"), *MOVE, "--yes", "--json")
    expected = {"ok": True, "mac": MAC, "ip": NEW, "netmask": "255.255.255.0", "gateway": "0.0.0.0"}
    assert result.json.items() >= expected.items()
    assert (len(changes_sent(module)), module.restarts, twin.restarts) == (1, 1, 0)
    assert cli("identify", target, "--json").json["model"] == "NA8D4"
    assert [(e["point"], e["old"], e["new"], e["read_back"], e["ok"]) for e in logged(home)] == [
        ("ip", FOREIGN, NEW, NEW, True),
        ("gateway", "10.213.7.1", "0.0.0.0", "0.0.0.0", True),
    ]


def test_the_same_settings_are_not_sent_again(cable, cli):
    module = cable.plug(ZlanResponder, MAC, NEW)
    assert cli("readdress", "wire", MAC, f"ip={NEW}").code == 0 and not changes_sent(module)


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ((MAC, *MOVE), 2, f"IP address: {FOREIGN} → {NEW}"),
        ((MAC, "ip=10.213.7.9"), 2, "outside the subnets of wire"),
        ((MAC, f"ip={NEW}", "--yes"), 2, "The gateway 10.213.7.1 is not a host in 10.213.0.0/24"),
        ((MAC, "ip=10.213.0.255", "gateway=0.0.0.0", "--yes"), 2, "broadcast address"),
        ((MAC, "ip=10.213.0.9", "gateway=0.0.0.0", "--yes"), 2, f"in use by {OTHER}"),
        ((MAC, "ip=10.213.0.1", "gateway=0.0.0.0", "--yes"), 2, "in use by this PC"),
        ((MAC, "ip=10.213.0", "--yes"), 2, "not an IPv4 address"),
        ((MAC, "netmask=255.0.255.0", "--yes"), 2, "not a subnet mask"),
        ((MAC, "gatway=0.0.0.0", "--yes"), 2, "Did you mean gateway?"),
        (("02:00:00", *MOVE, "--yes"), 2, "not a MAC address"),
        ((OTHER, *MOVE, "--yes"), 2, "only from their vendor's tool"),
        (("02:00:00:00:00:0C", *MOVE, "--yes"), 1, "does not answer on wire"),
    ],
)
def test_what_is_refused_sends_no_change(cable, cli, home, arguments, code, cause):
    module = cable.plug(ZlanResponder, MAC)
    cable.plug(AdvantechResponder, OTHER, "10.213.0.9")
    result = cli("readdress", "wire", *arguments)
    assert result.code == code and cause in result.err
    assert not changes_sent(module) and not logged(home)


def test_a_broadcast_needs_a_known_adapter_and_no_range(cli):
    result = cli("scan", "--broadcast", "eth9")
    assert result.code == 2 and "10.213.0.1  wire" in result.err
    assert cli("scan", "10.213.0.9", "--broadcast", "wire").code == 2


def test_a_changed_login_is_used_and_never_shown(cable, cli, home, monkeypatch, caplog):
    caplog.set_level("DEBUG")
    module = cable.plug(PusrResponder, MAC)
    module.settings[37:49] = b"site\0\0s3cr3t"
    command = ("readdress", "wire", MAC, *MOVE, "--yes", "--json", "--user", "site")
    monkeypatch.setenv("LOOPCHECK_PASSWORD", "wr0ng")
    refused = cli(*command)
    assert refused.code == 1 and "refused" in refused.err and not changes_sent(module)
    monkeypatch.setattr(sys, "stdin", io.StringIO("s3cr3t\n"))
    done = cli(*command, "--password", "-")
    assert done.json["ip"] == NEW and module.settings[37:49] == b"site\0\0s3cr3t"
    everything = f"{refused} {done} {logged(home)} {caplog.text}"
    assert "s3cr3t" not in everything and "wr0ng" not in everything


def test_a_change_that_is_ignored_is_reported_and_not_sent_again(cable, cli, home):
    module = cable.plug(OldPusrResponder, MAC)
    module.password = b"secret"
    result = cli("readdress", "wire", MAC, *MOVE, "--yes", "--wait", 2, "--json")
    assert result.code == 1 and f"answers at {FOREIGN}. The password may be wrong" in result.err
    assert json.loads(result.out)["ip"] == FOREIGN and len(changes_sent(module)) == 1
    assert (logged(home)[0]["ok"], logged(home)[0]["read_back"]) == (False, FOREIGN)


def test_a_module_that_stays_silent_is_not_said_to_have_moved(cable, cli):
    cable.plug(ZlanResponder, MAC).restart_s = 600
    result = cli("readdress", "wire", MAC, *MOVE, "--yes", "--wait", 0, "--json")
    assert result.code == 1 and "no longer answers" in result.err
    assert json.loads(result.out)["ip"] is None


async def test_what_changed_while_the_user_was_asked_is_not_overwritten(cable, home):
    cable.allow(NEW)
    module = cable.plug(ZlanResponder, MAC)
    plan = await planned()
    module.settings[14] = 99
    with pytest.raises(ModuleError, match="changed meanwhile"):
        await readdress(plan, EventLog(home))
    assert not changes_sent(module)
    module.settings[14], module.settings[100] = 1, 0xAB
    assert (await readdress(plan, EventLog(home))).ok and module.settings[100] == 0xAB


async def test_a_cancelled_change_is_finished_and_recorded(cable, home):
    class Taciturn(PusrResponder):
        def answer(self, request):
            return [answer for answer in super().answer(request) if len(answer) > 4]

    cable.allow(NEW)
    module, events = cable.plug(Taciturn, MAC), EventLog(home)
    task = asyncio.ensure_future(readdress(await planned(), events))
    await until(lambda: changes_sent(module))
    task.cancel()
    await asyncio.wait([task])
    assert task.cancelled() and module.restarts == 1
    assert "not checked" in events.recent[0].text
