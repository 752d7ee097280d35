import asyncio
import math

import pytest

from loopcheck.calibration import undo as calibration_undo
from loopcheck.calibration.arithmetic import Averager
from loopcheck.calibration.wizard import Wizard
from loopcheck.errors import InputError, ModuleError
from loopcheck.modules.endpoint import State
from loopcheck.profiles.analog import Analog
from loopcheck.simulator.faults import Fault
from tests.support import device, until

BOTH = pytest.mark.parametrize("model", ["NA8D4", "TA7104C"])


class Bench:
    """A polled module whose channel 2 is 2% off, and a current source for it."""

    def __init__(self, station, module):
        self.station, self.module, self.device = station, module, station.device
        self.wizard = Wizard(module, 2)
        self.loop = self.device.loops[2]
        self.loop.gain_error, self.loop.offset, self.loop.noise = 0.02, 0.03, 0.002

    async def apply(self, milliamps):
        self.device.set_signal(2, milliamps)
        self.wizard.averager.clear()
        await until(lambda: not self.wizard.averager.problem)

    async def measure(self):
        await self.apply(4)
        await self.wizard.take_low(4)
        await self.apply(20)
        await self.wizard.take_high(20)

    async def calibrate(self):
        await self.measure()
        await self.wizard.write()
        await self.apply(12)
        record = await self.wizard.verify(12)
        self.wizard.accept()
        return record

    def reading_at(self, milliamps):
        self.loop.noise = 0
        self.device.set_signal(2, milliamps)
        self.device.advance()
        return self.device.memory["current.2"]

    @property
    def holds_old_values(self):
        old = self.wizard.old
        return {name: self.device.memory[name] for name in old} == pytest.approx(old, rel=1e-7)


@pytest.fixture
def bench(fleet, pair):
    async def make(model, settings=()):
        station, module = await pair(model, timeout_s=2)
        for name, value in dict(settings).items():
            station.device.memory[name] = value
        module.poll_interval_s = 0.002
        module.gate.close()
        fleet.connect(module)
        return Bench(station, module)

    return make


@pytest.mark.parametrize(
    ("start", "aim"),
    [
        ((1, 0), (1, 0)),
        ((1.25, -5), (1.25, -5)),
        ((1.22, -4.7), (1.25, -5)),
        ((1.09, 1.2), (1, 0)),
        ((6.25, -25), (6.25, -25)),
        ((0.5, 3), (0.5, 3)),
        ((1.11, 0), (1.11, 0)),
    ],
    ids=str,
)
async def test_any_gain_and_offset_end_within_a_thousandth(bench, start, aim):
    b = await bench("NA8D4", {"gain.2": start[0], "offset.2": start[1]})
    record = await b.calibrate()
    assert abs(record.error_as_found) > 1 and record.passed
    for current in (4, 9, 20):
        assert (b.reading_at(current) - aim[1]) / aim[0] == pytest.approx(current, abs=0.016)
    assert {address for _table, address, _words in b.device.writes} == {126, 142}
    assert calibration_undo.pending(b.module) is None


async def test_a_scaling_that_is_no_preset_is_not_corrected_twice(bench):
    b = await bench("NA8D4", {"gain.2": 5, "offset.2": 0})
    first = await b.calibrate()
    b.wizard.close()
    b.wizard = Wizard(b.module, 2, [first])
    second = await b.calibrate()
    assert abs(second.error_as_found) < 0.1
    assert b.reading_at(20) == pytest.approx(100, abs=0.1)


@pytest.mark.parametrize("order", ["ABCD", "DCBA"])
async def test_a_ta7104c_ends_within_a_thousandth_and_locked(bench, order):
    b = await bench("TA7104C")
    b.device.write("holding", 172, [["ABCD", "DCBA"].index(order)])
    record = await b.calibrate()
    assert record.error_as_found == pytest.approx(100 * 0.43 / 16, abs=0.05)
    assert record.passed and record.serial == b.module.identity.serial
    assert [b.reading_at(ma) for ma in (4, 20)] == pytest.approx([4, 20], abs=0.016)
    assert not b.device.memory["factory_unlock"]


@pytest.mark.parametrize(
    ("currents", "cause"),
    [
        ([4.0] * 14, "Collecting"),
        ([4.0, 4.05] * 10, "not steady"),
        ([4 + 0.001 * step for step in range(20)], "not steady"),
        ([4.0] * 20 + [None], "no valid reading"),
    ],
    ids=["few", "noisy", "drifting", "invalid"],
)
def test_only_a_steady_reading_counts(currents, cause):
    averager = Averager()
    for current in currents:
        averager.add(Analog(current, current, 0, None))
    with pytest.raises(InputError, match=cause):
        averager.reading(4)


@BOTH
async def test_an_invalid_or_unstable_channel_is_refused(bench, model):
    b = await bench(model)
    for noise, current, cause in ((0.2, 4, "not steady"), (0, math.nan, "no valid reading")):
        b.loop.noise, b.loop.level = noise, current
        await until(lambda: cause in b.wizard.averager.problem)  # noqa: B023
        with pytest.raises(InputError, match=cause):
            await b.wizard.take_low(4)


@BOTH
async def test_swapped_close_or_implausible_points_are_refused(bench, model):
    b = await bench(model)
    await b.apply(20)
    for reference in (4, math.nan):
        with pytest.raises(InputError, match="too far off to calibrate: check the source"):
            await b.wizard.take_low(reference)
    await b.apply(4)
    await b.wizard.take_low(4)
    for applied, claimed in ((4, 20), (8, 8), (17, 20)):
        await b.apply(applied)
        with pytest.raises(InputError):
            await b.wizard.take_high(claimed)
    assert not b.device.writes and not b.wizard.new


async def test_calibration_registers_that_are_no_adc_readings_are_refused(bench):
    b = await bench("TA7104C", {"cal_low.2": 4, "cal_high.2": 20})

    def convert(channel, current):
        b.device.set_if_present({f"current.{channel}": current, f"adc.{channel}": 5243})

    b.device.update_analog = convert
    await b.apply(4)
    with pytest.raises(InputError, match="entered directly"):
        await b.wizard.take_low(4)


async def test_another_masters_change_stops_the_write(bench):
    b = await bench("NA8D4")
    await b.measure()
    b.device.memory["gain.2"] = 1.25
    with pytest.raises(ModuleError, match="changed meanwhile"):
        await b.wizard.write()
    assert not b.device.writes


@BOTH
async def test_old_values_are_on_disk_before_the_first_write_and_cancel_restores(bench, model):
    b = await bench(model)
    await b.measure()
    on_disk = []
    b.station.conditions.chooser = lambda pdu: (
        on_disk.append(calibration_undo.pending(b.module)) if pdu[0] in (6, 16) else None
    )
    await b.wizard.write()
    assert on_disk[0].values == b.wizard.old and not b.holds_old_values
    assert "back in place" in await b.wizard.abandon()
    assert b.holds_old_values and calibration_undo.pending(b.module) is None


async def test_nothing_is_written_if_the_old_values_cannot_be_kept(bench, home):
    b = await bench("NA8D4")
    await b.measure()
    home.mkdir(exist_ok=True)
    (home / "calibration-undo").touch()
    with pytest.raises(InputError, match="Cannot write"):
        await b.wizard.write()
    assert not b.device.writes


async def test_cancelling_just_as_the_write_begins_restores(bench):
    b = await bench("NA8D4")
    await b.measure()
    await asyncio.gather(b.wizard.write(), b.wizard.abandon())
    assert b.holds_old_values and not b.wizard.touched


@pytest.mark.parametrize(("model", "second"), [("NA8D4", 142), ("TA7104C", 146)])
async def test_a_write_that_fails_halfway_restores(bench, model, second):
    b = await bench(model)
    await b.measure()
    faults = {bytes([16, 0, second]): Fault.IGNORED_WRITE}
    b.station.conditions.chooser = lambda pdu: faults.pop(pdu[:3], None)
    with pytest.raises(ModuleError, match="back in place"):
        await b.wizard.write()
    assert b.holds_old_values and calibration_undo.pending(b.module) is None


async def test_after_a_lost_link_the_old_values_wait_for_this_module(bench, pair):
    b = await bench("NA8D4")
    await b.measure()
    await b.wizard.write()
    b.station.stop()
    assert "kept on this PC" in await b.wizard.abandon()
    assert calibration_undo.pending((await pair("NA8D4"))[1]) is None
    await b.station.start()
    await calibration_undo.restore(b.module)
    assert b.holds_old_values and calibration_undo.pending(b.module) is None


async def test_a_replacement_never_gets_the_old_values(bench):
    b = await bench("NA8D4")
    await b.measure()
    await b.wizard.write()
    b.station.devices[0] = newcomer = device("NA8D4", 999)
    await b.station.power_cycle()
    await until(lambda: b.module.state is State.REPLACED)
    b.module.accept_newcomer()
    await b.module.verify()
    assert "kept on this PC" in await b.wizard.abandon()
    assert not newcomer.writes


async def test_the_journal_keeps_the_oldest_value_of_each_point(pair):
    _station, module = await pair("NA8D4")
    calibration_undo.save(module, {"gain.1": 1.0})
    calibration_undo.save(module, {"gain.1": 0.9, "gain.2": 1.25})
    assert calibration_undo.pending(module).values == {"gain.1": 1, "gain.2": 1.25}
    calibration_undo.forget(module, ["gain.2"])
    assert calibration_undo.pending(module).values == {"gain.1": 1}
