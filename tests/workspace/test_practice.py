import asyncio
import socket
from functools import partial

import pytest

from loopcheck.errors import InputError
from loopcheck.link.target import parse_target
from loopcheck.modules.endpoint import State
from loopcheck.profiles.catalogue import Catalogue, shipped_models
from loopcheck.site.attempts import Check
from loopcheck.site.job import Job
from loopcheck.site.points import point_at, points_of
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import Tag
from loopcheck.workspace.merges import merge_results
from loopcheck.workspace.operating import Operator
from loopcheck.workspace.practice import Practice
from tests.support import until
from tests.support.field import ready
from tests.support.practice import free_ports, pump_site


@pytest.fixture
async def practise():
    running = []

    async def start(site, *where):
        running.append(practice := Practice(Catalogue(), site))
        await practice.start(*(where or ("127.0.0.1", 0)))
        return practice

    yield start
    for practice in running:
        practice.stop()


def ports_of(practice):
    return {module.name: module.link.target.port for module in practice.job.fleet.modules}


def device_of(practice, name):
    return next(practice.behind(m)[1] for m in practice.job.fleet.modules if m.name == name)


async def test_it_keeps_off_every_port_of_the_site(practise):
    first = free_ports(10)
    targets = ("127.0.0.1:{}", "listen://:{}", "udp://localhost:{}")
    records = [
        SiteModule(name=f"M{at}", model="NA8D4", target=target.format(first + at))
        for at, target in enumerate(targets)
    ]
    records[0].planned = {"port": first + 3}
    practice = await practise(Site(modules=records), "127.0.0.1", first)
    assert min(ports_of(practice).values()) == first + 4
    assert not any(module.link.target.dials_in for module in practice.job.fleet.modules)


async def test_it_refuses_a_host_of_the_site(practise, monkeypatch):
    monkeypatch.setattr("loopcheck.workspace.practice.is_loopback", lambda host: False)
    site = Site(modules=[SiteModule(model="NA8D4", target="127.0.0.1:1502")])
    with pytest.raises(InputError, match="address of the site"):
        await practise(site)


async def test_a_taken_port_moves_only_its_own_module(practise):
    first = free_ports(5)
    with socket.create_server(("127.0.0.1", first)):
        practice = await practise(pump_site(), "127.0.0.1", first)
    assert ports_of(practice) == {"RIO-1": first + 2, "RIO-2": first + 1}
    assert f"Port {first} is taken" in practice.remarks[-1]


async def test_written_network_settings_take_no_module_to_the_sites_address(practise):
    real = free_ports(1)
    practice = await practise(Site(modules=[SiteModule(model="ME31-XAAX0440")]))
    station, device = practice.behind(practice.job.fleet.modules[0])
    before = station.target
    device.set_if_present({"ip": "127.0.0.1", "port": real})
    assert device.network_settings()["port"] == real
    await station.power_cycle()
    assert (station.target, station.dial) == (before, None)


async def test_units_of_one_line_share_a_port_and_keep_their_framing(practise):
    line = "rtu://COM3?baud=9600&parity=N"
    records = [SiteModule(model="N7282P", target=line, unit=unit) for unit in (3, 4)]
    first, second = (await practise(Site(modules=records))).job.fleet.modules
    assert first.link is second.link and str(first.link.target).startswith("rtu+tcp://127.0.0.1:")
    assert (first.unit, second.unit) == (3, 4)


async def test_tags_are_operated_by_lines(practise):
    practice = await practise(pump_site())
    do = Operator(practice).carry_out
    memory = device_of(practice, "RIO-1").memory
    for line, current in (("pt-101 2.5 bar", 8), ("PT-101 100%", 20), ("RIO-1 AI1 ４ mA", 4)):
        do(line)
        assert do("PT-101").startswith(f"PT-101: {current}.000 mA")
        assert memory["current.1"] == pytest.approx(1.25 * current - 5)  # the 4-20 mA preset
    do("LT-102 1 m")
    assert do("LT-102") == "LT-102: 16.000 mA = 1.00 m"
    do("PT-101 break")
    assert do("PT-101") == "PT-101: Open loop"
    assert do("LSL-103") == "LSL-103: On"
    do("LSL-103 off")
    assert do("LSL-103") == "LSL-103: Off"
    do("FQ-205 start")
    await until(lambda: do("FQ-205") and device_of(practice, "RIO-2").memory["rise_count.5"] > 1)
    for line, words in (
        ("PT-101 5", "takes: 12 mA, 5 bar, 50 %, break"),
        ("PT-101 9999 mA", "far outside"),
        ("LSL-103 open", "takes: on, off, press"),
        ("XY-201 on", "is an output"),
        ("PT-110 on", "PT-101"),
    ):
        with pytest.raises(InputError, match=words):
            do(line)


async def test_relays_move_their_valve_and_their_feedback(practise):
    practice = await practise(pump_site())
    do, device = Operator(practice).carry_out, device_of(practice, "RIO-2")

    def on():
        return {tag for tag in ("ZSO-201", "ZSC-201", "XA-202", "XS-202") if "On" in do(tag)}

    await until(lambda: on() == {"ZSC-201"})
    device.write("coil", device.profile.points["do.1"].start, [1, 1])
    await until(lambda: on() == {"XS-202"})
    await until(lambda: on() == {"XS-202", "ZSO-201"})
    device.drop_at["do.2"] = device.now  # as at the end of a pulse, with nobody polling
    await asyncio.sleep(1)
    assert not device.contacts[4].closed


async def test_known_settings_come_along_but_not_the_calibration(practise):
    settings = {"float_order": "CDAB", "value_max.1": 500.0, "cal_low.1": 1.0}
    tags = {"AI1": Tag(tag="A", min=0, max=10), "AI2": Tag(tag="B", min=0, max=60)}
    record = SiteModule(name="T", model="TA7104C", settings=settings, tags=tags)
    memory = device_of(await practise(Site(modules=[record])), "T").memory
    assert (memory["float_order"], memory["value_max.1"], memory["value_max.2"]) == (
        "CDAB",
        500,
        60,
    )
    assert memory["current.3"] == pytest.approx(12, abs=0.01)


async def test_a_coupler_has_the_sites_terminals(practise):
    record = SiteModule(model="WAGO-750", layout="0x8201 454")
    [module] = (await practise(Site(modules=[record]))).job.fleet.modules
    await module.verify()
    assert sorted(module.profile.channels) == ["AI1", "AI2", "DI1", "DI2"]
    module.link.close()


async def test_every_shipped_model_answers_and_can_be_operated(workspace):
    records = [SiteModule(name=one.name, model=one.name) for one in shipped_models()]
    await workspace.switch_to(Job(workspace.catalogue, Site(modules=records)))
    await workspace.start_practice()
    assert len(workspace.fleet.modules) == len(records)
    await until(lambda: all(module.state is State.LIVE for module in workspace.fleet.modules))
    operator = Operator(workspace.practice)
    for point in points_of(workspace.job):
        for action in operator.actions(point):
            operator.operate(point, action)
        assert point.exists and operator.state_of(point)


async def test_a_practice_leaves_the_real_site_and_its_modules_alone(workspace, add, tmp_path):
    real = await add("NA8D4", "RIO-1", DI1=Tag(tag="LS-1", contact="NO"))
    job, path = workspace.job, tmp_path / "plant.loopcheck"
    job.update_record(real).add_check("DI1", Check(result="fail", method="manual"))
    workspace.save(path)
    saved = path.read_bytes()
    await workspace.start_practice()
    connections = real.station.connections
    [module] = workspace.fleet.modules
    await until(lambda: module.state is State.LIVE)
    point = point_at(workspace.job, (module, "DI1"))
    assert not point.record.attempts("DI1") and module.identity.serial != real.identity.serial
    workspace.job.update_record(module)
    workspace.walk.start([point], 0.3)
    await ready(workspace)
    Operator(workspace.practice).carry_out("LS-1 press")
    await until(lambda: point.check)
    assert (point.check.result, point.check.simulated) == ("pass", True)
    workspace.set_tag(module, "DI2", Tag(tag="LS-2"))

    for refused in (workspace.save, partial(merge_results, workspace)):
        with pytest.raises(InputError, match="End it first"):
            refused(path)
    with pytest.raises(InputError, match="End it first"):
        workspace.connections.add(real.link.target)
    with pytest.raises(InputError, match="End it first"):
        await workspace.connections.listen(parse_target(f"listen://127.0.0.1:{free_ports(1)}"))

    await workspace.end_practice()
    assert workspace.job is job and not job.unsaved and path.read_bytes() == saved
    assert real.station.connections == connections and real.state is State.OFF
    with pytest.raises(ConnectionRefusedError):
        await asyncio.open_connection("127.0.0.1", module.link.target.port)
    workspace.connections.connect(real)
    await until(lambda: real.state is State.LIVE)
