"""One guided two-point calibration of one channel, from the first reading to its record."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from enum import IntEnum

from loopcheck.calibration import undo as calibration_undo
from loopcheck.calibration.arithmetic import (
    Averager,
    Reading,
    check_adc_model,
    check_reading,
    intended_line,
    solve,
)
from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import _
from loopcheck.modules.channels import analog_of
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import POLL_INTERVAL_S, Module
from loopcheck.profiles.analog import LIVE_ZERO
from loopcheck.profiles.calibrated import calibration_points, method_of
from loopcheck.profiles.schema import Value
from loopcheck.site.attempts import Measurement
from loopcheck.site.record import Calibration
from loopcheck.site.tags import NO_TAG, Tag


class Step(IntEnum):
    """What a calibration needs next."""

    LOW = 0
    HIGH = 1
    WRITE = 2
    VERIFY = 3
    DECIDE = 4

    @property
    def suggested_ma(self) -> float | None:
        """The usual reference current. None for a step that takes no reading."""
        return {Step.LOW: 4, Step.HIGH: 20, Step.VERIFY: 12}.get(self)


class Wizard:
    """Call `advance` until the step is DECIDE, then `accept`; or `abandon` at any time.

    The module must be polled meanwhile. `close` ends the watching. `earlier` are the module's
    calibrations so far: without them, a scaling that is no preset would be corrected twice.
    """

    def __init__(
        self, module: Module, channel: int, earlier: Sequence[Calibration] = (), tag: Tag = NO_TAG
    ) -> None:
        self.module, self.channel, self.tag = module, channel, tag
        self.input = module.profile.channels[f"AI{channel}"]
        self.step = Step.LOW
        self.averager = Averager()
        self.old: dict[str, Value] = {}
        self.new: dict[str, Value] = {}
        self.found: list[Reading] = []
        self.record: Calibration | None = None
        self._written = False
        self._names = calibration_points(self.input)
        self._permit = module.gate.permit()
        self._earlier = earlier
        #: The gain and offset to aim at, on a model that has them.
        self._line: tuple[float, float] | None = None
        self._writing = asyncio.Lock()
        module.watchers.append(self._sample)
        module.poll_every("wizard", min(module.poll_interval_s, POLL_INTERVAL_S))

    def close(self) -> None:
        self.module.poll_every("wizard", None)
        with suppress(ValueError):
            self.module.watchers.remove(self._sample)

    def _sample(self, module: Module) -> None:
        live = module.state is State.LIVE
        self.averager.add(analog_of(module, self.input) if live else None)

    @property
    def touched(self) -> bool:
        """Whether the module may hold other values than the old ones."""
        undo = calibration_undo.pending(self.module) if self._written else None
        replaced = self._written and not self.module.gate.honours(self._permit)
        return replaced or bool(undo and undo.values.keys() & self._names)

    def _as_intended(self, reading: Reading) -> Reading:
        return reading.undoing(*self._line) if self._line else reading

    def _uncorrected(self) -> list[float]:
        """The old values as they were before Loopcheck's earlier calibrations changed them."""
        values = self.old
        for record in reversed(self._earlier):
            if record.new == values and record.old.keys() == values.keys():
                values = record.old
        return [float(values[name]) for name in self._names]

    async def _values_now(self) -> dict[str, Value]:
        values = await self.module.read_all_or_raise(self._names)
        self.module.gate.check(self._permit, {})
        return values

    async def _require(self, expected: dict[str, Value]) -> None:
        if await self._values_now() != expected:
            raise ModuleError(_("The channel's calibration was changed meanwhile. Start again."))

    async def advance(self, reference_ma: float) -> None:
        """Do the present step, and go to the next. If it raises, the step stays."""
        following = Step(self.step + 1)
        if self.step is Step.LOW:
            await self.take_low(reference_ma)
        elif self.step is Step.HIGH:
            await self.take_high(reference_ma)
        elif self.step is Step.WRITE:
            await self.write()
        else:
            await self.verify(reference_ma)
        self.step = following

    async def take_low(self, reference_ma: float) -> None:
        reading = self.averager.reading(reference_ma)
        self.old = await self._values_now()
        first, second = (float(value) for value in self.old.values())
        if method_of(self.module.profile) == "adc":
            check_adc_model(reading, first, second)
            check_reading(reading)
        elif not first:
            raise InputError(_("There is no valid reading."))
        else:
            check_reading(reading.undoing(first, second))
            self._line = intended_line(self.module.profile, *self._uncorrected())
        self.found, self.new = [self._as_intended(reading)], {}
        self.averager.clear()

    async def take_high(self, reference_ma: float) -> None:
        low, high = self.found[0], self._as_intended(self.averager.reading(reference_ma))
        await self._require(self.old)
        self.new = solve(self.module.profile, self.channel, self.old, low, high, self._line)
        self.found = [low, high]

    async def write(self) -> None:
        """Write the new values. If they do not hold, put the old ones back and raise."""
        async with self._writing:
            await self._require(self.old)
            self._written = True
            await calibration_undo.write_or_roll_back(self.module, self.new)
            self.new = {name: self.module.value(name) for name in self._names}
        self.averager.clear()

    async def verify(self, reference_ma: float) -> Calibration:
        reading = self._as_intended(self.averager.reading(reference_ma))
        check_reading(reading)
        await self._require(self.new)
        module = self.module
        self.record = Calibration(
            channel=f"AI{self.channel}",
            tag=self.tag.tag,
            span_ma=self.span_ma,
            tolerance_percent=self._tolerance_percent,
            as_found=[_measurement(found) for found in self.found],
            as_left=[_measurement(reading)],
            old=self.old,
            new=self.new,
            serial=module.identity.serial if module.identity else None,
            simulated=module.simulated,
        )
        return self.record

    @property
    def span_ma(self) -> float:
        """The span that errors are given on: that of the tag's signal, or else the input's."""
        signal = self.tag.transmitter
        if signal and signal.unit == "mA" and signal.ends:
            return signal.ends[1] - signal.ends[0]
        return self._input_span_ma

    @property
    def _tolerance_percent(self) -> float:
        """The maker's accuracy, which is stated on the input's span, on the span of the errors."""
        return round(self.module.profile.accuracy_percent * self._input_span_ma / self.span_ma, 6)

    @property
    def _input_span_ma(self) -> float:
        return 16 if analog_of(self.module, self.input).span == LIVE_ZERO else 20

    def accept(self) -> None:
        """Leave the new values in the module for good."""
        calibration_undo.forget(self.module, self._names)

    async def abandon(self) -> str:
        """Put the old values back if need be, and say how that went."""
        async with self._writing:  # a write that has begun would otherwise land afterwards
            if not self.touched:
                return ""
            return await calibration_undo.roll_back(self.module, self._names, self._permit)


def _measurement(reading: Reading) -> Measurement:
    return Measurement(reference_ma=reading.reference_ma, measured_ma=round(reading.loop_ma, 4))
