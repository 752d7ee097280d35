"""The arithmetic of a two-point calibration, and when a reading is good enough for it."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from statistics import fmean, pstdev

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles.analog import Analog, nearest_preset
from loopcheck.profiles.calibrated import calibration_points, method_of
from loopcheck.profiles.schema import Profile, Value

SAMPLES = 15
#: Half of 0.1% of 16 mA: the most that readings may scatter or drift.
STEADY_MA = 0.008
#: No working input has a larger error. A larger one means a wrong reference or a wrong terminal.
PLAUSIBLE_MA = 1.5
MIN_SPREAD_MA = 8.0
_MODEL_FIT_MA = 0.03


@dataclass(frozen=True)
class Reading:
    """The average of steady samples at one reference current."""

    reference_ma: float
    loop_ma: float
    #: The module's own reading, after its gain and offset.
    value: float
    raw: float

    def undoing(self, gain: float, offset: float) -> "Reading":
        """A copy whose `loop_ma` is the current that this gain and offset turn into `value`."""
        return replace(self, loop_ma=(self.value - offset) / gain)


class Averager:
    """The latest samples of one channel. An invalid sample starts it afresh."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, float, float]] = deque(maxlen=SAMPLES)

    def add(self, analog: Analog | None) -> None:
        if analog is None or analog.signal is None:
            self._samples.clear()
        else:
            self._samples.append((analog.signal, analog.value or 0.0, analog.raw or 0.0))

    def clear(self) -> None:
        self._samples.clear()

    @property
    def problem(self) -> str:
        """Why there is no steady reading yet, or nothing."""
        if not self._samples:
            return _("There is no valid reading.")
        if len(self._samples) < SAMPLES:
            return _("Collecting readings…")
        currents = [sample[0] for sample in self._samples]
        half = len(currents) // 2
        drift = abs(fmean(currents[:half]) - fmean(currents[half:]))
        if (unrest := max(pstdev(currents), 2 * drift)) > STEADY_MA:
            return _("The reading is not steady: it moves by {amount} mA.").format(
                amount=f"{unrest:.3f}"
            )
        return ""

    def reading(self, reference_ma: float) -> Reading:
        if problem := self.problem:
            raise InputError(problem)
        return Reading(reference_ma, *map(fmean, zip(*self._samples, strict=True)))


def intended_line(profile: Profile, gain: float, offset: float) -> tuple[float, float]:
    """The gain and offset of the preset near these values.

    If no preset is near, the values are a deliberate scaling and are returned unchanged.
    """
    preset = profile.presets.get(nearest_preset(profile, gain, offset) or "")
    return (preset.gain, preset.offset) if preset else (gain, offset)


def check_reading(reading: Reading) -> None:
    if not abs(reading.loop_ma - reading.reference_ma) <= PLAUSIBLE_MA:
        message = _(
            "The channel reads {measured} mA where {reference} mA should flow. That is too far "
            "off to calibrate: check the source, the terminal and the reference."
        )
        values = {"measured": f"{reading.loop_ma:.3f}", "reference": f"{reading.reference_ma:g}"}
        raise InputError(message.format(**values))


def check_adc_model(reading: Reading, cal_low: float, cal_high: float) -> None:
    """Raise unless `cal_low` and `cal_high` are the ADC readings at 4 and 20 mA.

    The manual does not say what these registers hold, so this tests our assumption.
    """
    span = cal_high - cal_low
    if span <= 0 or abs(4 + 16 * (reading.raw - cal_low) / span - reading.loop_ma) > _MODEL_FIT_MA:
        raise InputError(
            _(
                "On this module the calibration values are not its ADC readings at 4 and 20 mA, "
                "so the wizard cannot work them out. They can only be entered directly."
            )
        )


def solve(
    profile: Profile,
    channel: int,
    old: Mapping[str, Value],
    low: Reading,
    high: Reading,
    line: tuple[float, float] | None = None,
) -> dict[str, Value]:
    """The new calibration values, from readings taken with the old ones in place.

    `line` is the gain and offset that a perfect input would have, if the old ones do not tell.
    """
    if high.reference_ma - low.reference_ma < MIN_SPREAD_MA:
        message = _("The high reference must be at least {spread} mA above the low one.")
        raise InputError(message.format(spread=f"{MIN_SPREAD_MA:g}"))
    names = calibration_points(profile.channels[f"AI{channel}"])
    first, second = (float(old[name]) for name in names)
    if method_of(profile) == "gain":  # judge the input, however wrong its gain and offset are
        low, high = low.undoing(first, second), high.undoing(first, second)
    check_reading(low)
    check_reading(high)
    spread = high.reference_ma - low.reference_ma
    if abs((high.loop_ma - low.loop_ma) / spread - 1) > 0.09:
        raise InputError(_("The two readings are too far off to calibrate. Check the source."))
    if method_of(profile) == "adc":
        check_adc_model(low, first, second)
        check_adc_model(high, first, second)
        per_ma = (high.raw - low.raw) / spread
        new = [low.raw + (current - low.reference_ma) * per_ma for current in (4, 20)]
    else:
        # Correct the present gain and offset so that the input reads as intended.
        gain, offset = line or intended_line(profile, first, second)
        scale = gain * spread / (high.value - low.value)
        new = [first * scale, gain * low.reference_ma + offset - scale * (low.value - second)]
    return dict(zip(names, new, strict=True))
