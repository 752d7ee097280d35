import asyncio
import errno
import sys
from ipaddress import IPv4Address, IPv4Interface
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loopcheck.errors import InputError
from loopcheck.link import network
from loopcheck.link.errors import NotSent
from loopcheck.link.options import LinkOptions
from loopcheck.modules.endpoint import State
from loopcheck.modules.search import (
    advice_when_none_found,
    default_range,
    parse_ranges,
    scan_units,
    search,
)
from tests.support import device, until

QUICK = LinkOptions(timeout_s=0.15)


def test_ranges():
    ranges = ["127.0.0.9", "127.0.0.8/30", "127.0.0.10 – 11", "１２７.0.0.255~127.0.1.0"]
    assert parse_ranges(ranges) == [*(f"127.0.0.{n}" for n in (9, 10, 11, 255)), "127.0.1.0"]
    assert len(parse_ranges(["127.1.0.0/16"])) == 65534


@pytest.mark.parametrize(
    "ranges",
    [["127.0.0.0/15"], ["0.0.0.0/0"], ["127.1.0.0/16", "127.2.0.0/24"], ["127.0.0.9-1"], ["::1"]],
)
def test_ranges_that_are_refused(ranges):
    with pytest.raises(InputError):
        parse_ranges(ranges)


@given(st.lists(st.sampled_from(["127.0.0.", "1", "25", *"-/. ²x"]), max_size=7).map("".join))
def test_any_range_is_refused_or_lists_addresses_once(text):
    try:
        hosts = parse_ranges([text, text])
    except InputError:
        return
    assert hosts and len(set(map(IPv4Address, hosts))) == len(hosts)


def test_several_adapters_each_have_their_own_subnet(fleet, monkeypatch):
    def adapter(name, *addresses):
        ips = [
            SimpleNamespace(nice_name="Ethernet", ip=ip, network_prefix=prefix)
            for ip, prefix in addresses
        ]
        return SimpleNamespace(nice_name=name, ips=ips)

    found = [
        adapter("lo", ("127.0.0.1", 8)),
        adapter("Wi-Fi", ("192.0.2.7", 24), (("fe80::1", 0, 2), 64)),
        adapter("VPN", ("198.51.100.9", 8)),
    ]
    monkeypatch.setattr("ifaddr.get_adapters", lambda: found)
    assert [(each.name, default_range(each)) for each in network.adapters()] == [
        ("Wi-Fi", "192.0.2.0/24"),
        ("VPN", "198.51.100.0/24"),
        ("lo", "127.0.0.0/24"),
    ]


def test_advice_names_the_factory_subnets_that_this_pc_lacks(fleet):
    wired = network.Adapter("wired", IPv4Interface("192.168.1.5/24"))
    advice = advice_when_none_found(fleet.catalogue, [wired])
    assert "192.168.2.0/24  ART" in advice and "192.168.1.0" not in advice


@pytest.mark.skipif(sys.platform == "darwin", reason="has only one loopback address")
async def test_search_lists_modules_and_unknown_devices_from_identity_reads(fleet, serve):
    unknown = device("NA8D4")
    unknown.memory.missing.add(("holding", 11))
    stations = [await serve("N7282P", host="127.0.77.1")]
    port = stations[0].port
    for last, model in enumerate(["ME31-XAAX0440", unknown, "TA7104C"], 2):
        stations.append(await serve(model, host=f"127.0.77.{last}", port=port))
    stations[3].unplugged = True
    found, steps = [], []
    hosts = parse_ranges(["127.0.77.0/27"])
    await search(fleet, hosts, port, found.append, lambda: steps.append(1), timeout_s=0.3)
    assert {each.target.host: (each.identity.model, each.identity.mac) for each in found} == {
        "127.0.77.1": ("N7282P", None),
        "127.0.77.2": ("ME31-XAAX0440", "02:00:00:00:00:65"),
        "127.0.77.3": (None, None),
    }
    assert len(steps) == 30
    assert [pdu.hex() for _unit, pdu in stations[0].requests] == ["03000b0005", "0300020004"]
    await until(lambda: not any(station.wires for station in stations))


async def test_search_never_disturbs_a_connected_module(fleet, pair):
    station, module = await pair("N7282P")
    station.conditions.one_connection = True
    fleet.connect(module)
    await until(lambda: module.state is State.LIVE)
    found = []
    await search(fleet, [station.host], station.port, found.append)
    assert [each.identity for each in found] == [module.identity]
    assert station.connections == 1 and module.link.is_open


async def test_a_cancelled_search_leaves_no_connection(fleet, serve):
    station = await serve("NA8D4")
    station.unplugged = True
    task = asyncio.ensure_future(search(fleet, [station.host], station.port, print, timeout_s=60))
    await until(lambda: station.wires)
    task.cancel()
    await until(lambda: not station.wires)
    assert task.cancelled()


@pytest.mark.parametrize("rtu", [False, True], ids=["tcp", "rtu"])
async def test_unit_scan_beside_a_live_module(fleet, serve, rtu):
    station = await serve(device("N7282P", 1), device("TA7104C", 1), device("NA8D4", 3), rtu=rtu)
    station.devices[1].unit, station.devices[2].unit = 2, 7
    module = fleet.add(station.target, unit=7)
    fleet.connect(module)
    await until(lambda: module.state is State.LIVE)
    station.requests.clear()
    found = []
    await scan_units(fleet, module.link, range(1, 8), QUICK, found.append)
    assert {each.unit: each.model for each in found} == {1: "N7282P", 2: "TA7104C", 7: "NA8D4"}
    units = [unit for unit, _pdu in station.requests]
    assert 7 in units[units.index(3) : units.index(6)]
    assert station.connections == 1 and module.state is State.LIVE


async def test_a_module_that_answers_every_unit_is_listed_once(fleet, serve):
    station = await serve("NA8D4")
    station.device.answers = lambda unit: True
    found, link = [], fleet.link_to(station.target)
    await scan_units(fleet, link, range(1, 5), QUICK, found.append)
    assert [each.unit for each in found] == [1]
    station.stop()
    with pytest.raises(NotSent):
        await scan_units(fleet, link, range(1, 5), QUICK, found.append)


async def test_a_search_with_no_route_lets_everything_else_run(fleet, monkeypatch):
    async def no_route(*_arguments):
        dials.append(turns)
        raise OSError(errno.ENETUNREACH, "Network is unreachable")

    async def count_turns():
        nonlocal turns
        while True:
            turns += 1
            await asyncio.sleep(0)

    turns, dials = 0, []
    monkeypatch.setattr(asyncio.get_running_loop(), "create_connection", no_route)
    counter = asyncio.ensure_future(count_turns())
    await search(fleet, parse_ranges(["127.1.0.0/22"]), 502, pytest.fail)
    counter.cancel()
    assert len(dials) == 2 * 1022 and max(map(dials.count, dials)) <= 2
