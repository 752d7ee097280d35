"""scan and settings."""

import pytest

from tests.support import device, free_port


async def test_scan(cli, serve):
    station = await serve(device("DAM-E3024", 5))
    scan = ("scan", "127.0.0.1", "--port", station.port, "--json")
    [found] = (await cli(*scan)).json
    assert found == {
        "host": "127.0.0.1",
        "port": station.port,
        "unit": 1,
        "model": "DAM-E3024",
        "version": "6.20",
        "mac": "02:00:00:00:00:05",
        "name": None,
        "serial": "DAME000005",
        "vendor": None,
        "product": None,
        "target": str(station.target),
    }
    assert (await cli(*scan, "--model", "dam-e3024")).json == [found]
    assert (await cli(*scan, "--model", "NA8D4")).json == []
    assert not station.device.writes


async def test_finding_nothing_is_no_failure(cli):
    result = await cli("scan", "127.0.0.1-3", "--port", free_port(), "--timeout", 0.2, "--json")
    assert result.json == []
    assert "No module answered" in result.err


@pytest.mark.parametrize("given", ["127.0.0.0/8", "127.0.0.9-127.0.0.1", "127.0.0"])
async def test_a_bad_range_is_refused(cli, given):
    result = await cli("scan", given)
    assert result.code == 2 and given in result.err


@pytest.mark.parametrize("model", ["DAM-E3024", "ME31-XAAX0440"])
async def test_settings_change_only_with_yes(cli, serve, model):
    station = await serve(model)
    before = (await cli("settings", station.target, "--json")).json
    assert before.keys() >= {"ip", "netmask", "gateway", "mac"}
    change = ("settings", station.target, "ip=127.0.0.9", "gateway=127.0.0.254", "--json")
    assert (await cli(*change)).code == 2
    assert not station.device.writes
    result = await cli(*change, "--yes")
    assert result.json == before | {"ip": "127.0.0.9", "gateway": "127.0.0.254"}
    assert station.device.memory["ip"] == "127.0.0.9"
    assert "off and on" in result.err


@pytest.mark.parametrize("command", ["settings", "write"])
@pytest.mark.parametrize(
    "bad", ["netmask=255.0.255.0", "gateway=127.9.9.9", "mac=02:00:00:00:00:09"]
)
async def test_settings_are_checked_as_a_whole(cli, serve, command, bad):
    station = await serve("DAM-E3024")
    station.device.memory["gateway"] = "0.0.0.0"
    result = await cli(command, station.target, "ip=127.0.0.9", bad, "--yes")
    assert (result.code, station.device.writes) == (2, [])


async def test_factory_network_settings(cli, serve):
    station = await serve("DAM-E3024")
    memory = station.device.memory
    memory["ip"], memory["factory_gateway"] = "127.0.0.9", "0.0.0.0"
    assert (await cli("settings", station.target, "--factory", "--yes")).code == 0
    assert memory["ip"] == "127.0.0.1"


async def test_an_lw_module_takes_its_unit_id_but_not_its_address(cli, serve):
    station = await serve("TA7104C")
    refused = await cli("settings", station.target, "unit_id=7", "ip=127.0.0.9", "--yes")
    assert (refused.code, station.device.writes) == (2, [])
    assert "vendor's tool" in refused.err
    found = (await cli("settings", station.target, "unit_id=7", "--yes", "--json")).json
    assert (found["unit_id"], found["ip"], station.device.unit) == (7, None, 7)


async def test_a_password_is_never_shown_or_stored(cli, serve, home):
    station = await serve("EXAMPLE-IO")
    asked = await cli("settings", station.target, "password=abc123")
    done = await cli("settings", station.target, "password=abc123", "--yes", "--json")
    assert done.code == 0 and station.device.memory["password"] == "abc123"
    logs = [path.read_text("utf-8") for path in (home / "logs").iterdir()]
    assert "abc123" not in "".join([asked.err, done.out, done.err, *logs])
