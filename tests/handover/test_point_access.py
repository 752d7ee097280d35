"""A client that knows only an export reads the right values from every shipped model."""

import asyncio
import csv
import struct

import pytest
import yaml

from loopcheck.errors import InputError
from loopcheck.handover.home_assistant import export_home_assistant
from loopcheck.handover.point_list import export_io_list
from loopcheck.modules import channels
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.job import Job
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import Tag, UnplacedTag
from tests.support import PROFILES

CATALOGUE = Catalogue()
FUNCTIONS = {"coil": 1, "discrete": 2, "discrete_input": 2, "holding": 3, "input": 4}
LETTERS = {"uint16": "H", "int16": "h", "uint32": "I", "int32": "i", "float32": "f"}


async def read_register(host, port, unit, table, address, data_type, order):
    """A Modbus client that shares nothing with Loopcheck's."""
    letter = LETTERS.get(data_type)
    count = struct.calcsize(letter) // 2 if letter else 1
    reader, writer = await asyncio.open_connection(host, port)
    writer.write(struct.pack(">HHHBBHH", 1, 0, 6, unit, FUNCTIONS[table], address, count))
    *_header, function, length = await reader.readexactly(9)
    assert function == FUNCTIONS[table]
    data = await reader.readexactly(length)
    writer.close()
    await writer.wait_closed()
    if not letter:
        return bool(data[-1] & 1)
    if order:
        data = bytes(data[order.index(place)] for place in "ABCD")
    return struct.unpack(">" + letter, data)[0]


async def read_by_list(row):
    host, port = row["Module address"].split(":")
    place = int(row["Unit id"]), row["Table"], int(row["Address (0-based)"])
    number = await read_register(host, int(port), *place, row["Type"], row["Byte order"])
    return number if row["Type"] == "bool" else number * float(row["Scale"]) + float(row["Offset"])


async def read_by_configuration(hub, entity):
    order = {"word": "CDAB", "byte": "BADC", "word_byte": "DCBA"}.get(entity.get("swap"))
    place = entity["slave"], entity["input_type"], entity["address"]
    number = await read_register(hub["host"], hub["port"], *place, entity.get("data_type"), order)
    if "data_type" not in entity:
        return number
    return round(number * entity["scale"] + entity["offset"], entity["precision"])


@pytest.fixture
def listed(tmp_path):
    def listed(site):
        export_io_list(site, CATALOGUE, tmp_path / "list.csv")
        with (tmp_path / "list.csv").open(encoding="utf-8-sig", newline="") as file:
            return {row["Channel"]: row for row in csv.DictReader(file)}

    return listed


@pytest.fixture
def configured(tmp_path):
    def configured(site, **options):
        left_out = export_home_assistant(site, CATALOGUE, tmp_path / "site.yaml", **options)
        text = (tmp_path / "site.yaml").read_text("utf-8")
        return yaml.safe_load(text)["modbus"], "\n".join(left_out)

    return configured


def choose_ranges(device, module):
    """Give the channels different ranges. Returns the range of each analog channel."""
    ranges = {}
    for channel in module.profile.channels.values():
        if not (signal := channel.signal):
            continue
        names = list(signal.ranges)
        name = names[channel.number % len(names)]
        if setting := module.profile.sibling(signal.range_from, channel.number):
            device.set_if_present({setting.name: name})
            name = device.memory[setting.name]
        elif signal.is_told_by_user:
            module.told_ranges[channel.name] = device.jumpers[channel.name] = name
        elif signal.gain:
            name = "4-20mA" if channel.number % 2 else "0-20mA"
            if name == "4-20mA":
                device.set_if_present(
                    {f"gain.{channel.number}": 1.25, f"offset.{channel.number}": -5}
                )
        ranges[channel.name] = signal.ranges[name]
    return ranges


def wire(channel, own):
    """A tag for an analog channel, a signal, and the value that the signal stands for."""
    if own.unit in ("°C", "°F") or not (own.ends or own.unit == "mA"):
        level = own.low + 0.3 * (own.high - own.low) if own.ends else 61.5
        return Tag(tag=channel.name, unit=own.unit), level, level
    low, high = own.ends or (4, 20)
    if own.unit == "mA" and low <= 4:
        low = 4  # also on an input that begins at 0 mA
    first, last = (high, low) if channel.number % 3 == 0 else (low, high)
    signal = f"{first:g}..{last:g}{own.unit}"
    tag = Tag(tag=channel.name, min=-50, max=150, unit="kPa", signal=signal)
    return tag, first + 0.3 * (last - first), 10


@pytest.mark.parametrize("model", PROFILES)
async def test_a_client_that_knows_only_the_export(pair, fleet, listed, configured, model):
    station, module = await pair(model)
    device, job = station.device, Job(CATALOGUE, fleet=fleet)
    record = job.record_of(module)
    if order := module.profile.points.get("float_order"):
        device.memory[order.name] = "CDAB"
        device.on_write(order, "ABCD")
    for number in device.loops:  # for a module that scales, and not as the tags will say
        device.set_if_present({f"value_min.{number}": 10, f"value_max.{number}": 90})
    for loop in device.loops.values():
        loop.noise = loop.gain_error = loop.offset = 0
    ranges, expected, raw_only = choose_ranges(device, module), {}, set()
    await module.read([])
    for name, channel in module.profile.channels.items():
        record.tags[name] = Tag(tag=name)
        if channel.signal and not ranges[name].unit:
            raw_only.add(name)
        elif channel.signal:
            record.tags[name], level, expected[name] = wire(channel, ranges[name])
            if channel.terminal is Terminal.AI:
                device.set_signal(channel.number, level)
            else:
                device.set_if_present(await channels.as_points(module, {name: level}))
        elif channel.point.group.kind == "counter":
            device.memory[channel.point.name] = expected[name] = 70_000
        else:
            expected[name] = channel.number % 3 == 1
            if channel.terminal is Terminal.DI:
                device.set_input(channel.number, expected[name])
            else:
                device.memory[channel.point.name] = expected[name]
    site = job.snapshot()
    rows, ([hub], left_out) = listed(site), configured(site)
    entities = {one["name"]: one for one in hub.get("sensors", []) + hub.get("binary_sensors", [])}

    assert expected and entities.keys() == expected.keys()
    for name, value in expected.items():
        assert await read_by_list(rows[name]) == pytest.approx(value, abs=0.06), rows[name]
        assert await read_by_configuration(hub, entities[name]) == pytest.approx(value, abs=0.06)
    for name in raw_only:
        assert (rows[name]["Scale"], rows[name]["Offset"]) == ("", "")
        assert "only raw counts" in rows[name]["Note"] and "only raw counts" in left_out
    assert {row["Model"] for row in rows.values()} == {model}


def site_of(model, tags=None, **fields):
    fields = {"name": "A", "target": "127.0.0.2", "unit": 1} | fields
    return Site(modules=[SiteModule(model=model, tags=tags or {}, **fields)])


LEVEL = Tag(tag="LT-1", min=0, max=6, unit="m")
ON_4_TO_20 = {"signal_range": "4-20mA"}
OWN_ENDS = {
    "signal_range.1": "4-20mA",
    "value_min.1": 0.0,
    "value_max.1": 6.0,
    "float_order": "ABCD",
}
BELOW_ZERO = OWN_ENDS | {"value_min.1": -6.0, "allow_negative.1": False}


def level(**changes):
    return LEVEL.model_copy(update=changes)


@pytest.mark.parametrize(
    ("model", "settings", "tag", "scale", "offset", "note"),
    [
        ("ME31-XAAX0440", ON_4_TO_20, LEVEL, "0.000375", "-1.5", ""),
        ("ME31-XAAX0440", ON_4_TO_20, level(signal="20-4mA"), "-0.000375", "7.5", ""),
        ("ME31-XAAX0440", {"signal_range": "0-20mA"}, LEVEL, "0.0003", "0", "module's 0-20mA"),
        ("TA7104C", OWN_ENDS, LEVEL, "1", "0", ""),
        ("TA7104C", BELOW_ZERO | {"allow_negative.1": True}, level(min=-6), "1", "0", ""),
        ("TA7104C", BELOW_ZERO, level(min=-6), "1", "0", "gives 0 below zero"),
        ("TA7104C", OWN_ENDS, level(max=12), "2", "0", "The module scales to 0 to 6"),
        ("TA7104C", OWN_ENDS | {"value_max.1": 0.0}, LEVEL, "", "", "ends that are not known"),
        ("ME31-XAAX0440", {}, LEVEL, "", "", "has not been read yet"),
        ("NA8D4", {}, LEVEL, "", "", "has not been read yet"),
        ("NA8D4", {"gain.1": 0.0, "offset.1": 0.0}, LEVEL, "", "", "not known"),
        (
            "ME31-XAAX0440",
            ON_4_TO_20,
            Tag(tag="T"),
            "",
            "",
            "For mA, Scale is 0.001 and Offset is 0",
        ),
        ("ME31-XAAX0440", ON_4_TO_20, level(signal="0-10V"), "", "", "the tag says 0-10V"),
        ("ADAM-6018+", {"signal_range.1": "K"}, level(unit="°F"), "", "", "the tag says °F"),
        ("ioLogik-E1260", {}, Tag(tag="T"), "", "", "Choose it on the Test tab"),
        (None, {}, LEVEL, "", "", "not known yet"),
    ],
)
def test_a_scaling_or_why_there_is_none(listed, model, settings, tag, scale, offset, note):
    row = listed(site_of(model, {"AI1": tag}, settings=settings))["AI1"]
    assert (row["Scale"], row["Offset"]) == (scale, offset)
    assert note in row["Note"] if note else not row["Note"]


def test_a_setting_that_someone_has_changed_counts(listed):
    changed = {"float_order": "DCBA", "value_max.1": 3.0}
    row = listed(site_of("TA7104C", {"AI1": LEVEL}, settings=OWN_ENDS, changed=changed))["AI1"]
    assert (row["Byte order"], row["Scale"]) == ("DCBA", "2")


def test_counters_that_clear_on_reading_are_marked_and_never_polled(listed, configured):
    tags = {f"DI{n}": Tag(tag=f"FQ-{n}", signal="Pulse") for n in (1, 2, 3)}
    site = site_of("N7282P", tags, settings={"clear_on_read.1": True, "clear_on_read.2": False})
    notes = {name: row["Note"] for name, row in listed(site).items()}
    assert notes["DI1"].count("clears on reading") == 3
    assert "clear" not in notes["DI2"] and "counted in count.2 (4" in notes["DI2"]
    assert "may be set to clear on reading" in notes["DI3"]
    [hub], left_out = configured(site)
    assert [(one["name"], one["state_class"]) for one in hub["sensors"]] == [
        ("FQ-2", "total_increasing")
    ]
    assert "may clear it. (A DI1; A DI3)" in left_out


def test_home_assistant_can_switch_only_when_asked_and_never_a_spare(configured):
    site = site_of("N7282P", {"DO1": Tag(tag="XY-1"), "DO2": Tag(spare=True)})
    [hub], _left_out = configured(site)
    assert hub.keys() == {"name", "type", "host", "port", "binary_sensors"}
    [hub], _left_out = configured(site, writable=True)
    assert hub["switches"] == [
        {
            "name": "XY-1",
            "unique_id": f"loopcheck_{site.modules[0].id}_DO1",
            "slave": 1,
            "address": 116,
            "write_type": "coil",
            "verify": {"address": 116, "input_type": "coil"},
        }
    ]


def test_each_address_is_one_hub(configured):
    targets = ["rtu+tcp://127.0.0.2:4196"] * 2 + ["rtu://COM3?baud=19200&parity=E", "listen://", ""]
    site = Site(unplaced=[UnplacedTag(tag=Tag(tag="LS-9"))])
    for unit, target in enumerate(targets, 1):
        site.modules += site_of("ME31-AXXX8000", target=target, unit=unit).modules
    (gateway, serial), left_out = configured(site)
    assert (gateway["type"], gateway["host"], gateway["port"]) == ("rtuovertcp", "127.0.0.2", 4196)
    assert {one["slave"] for one in gateway["binary_sensors"]} == {1, 2}
    assert serial.items() >= {"type": "serial", "port": "COM3", "baudrate": 19200}.items()
    names = [one["name"] for hub in (gateway, serial) for one in hub["binary_sensors"]]
    assert len(set(names)) == 24
    assert all(said in left_out for said in ("kind of connection", "no address", "LS-9"))


@pytest.mark.parametrize("text", ["!secret key", "a: [b", "on", "007", "x\nshell_command:\x00 y"])
def test_text_stays_text_in_the_configuration(tmp_path, text):
    site = site_of("N7282P", {"DI1": Tag(tag=text)})
    site.modules.append(SiteModule(name=text))
    export_home_assistant(site, CATALOGUE, tmp_path / "site.yaml")
    [(key, [hub])] = yaml.safe_load((tmp_path / "site.yaml").read_text("utf-8")).items()
    assert (key, hub["binary_sensors"][0]["name"].split()) == (
        "modbus",
        text.replace("\x00", "").split(),
    )


def test_a_site_with_nothing_to_read_writes_no_file(tmp_path):
    with pytest.raises(InputError, match=r"(?s)no channel that.*has not been read yet"):
        export_home_assistant(
            site_of("ME31-XAAX0440", {f"DO{n}": Tag(spare=True) for n in range(1, 5)}),
            CATALOGUE,
            tmp_path / "site.yaml",
        )
    assert not (tmp_path / "site.yaml").exists()
