"""What a trend or a recording can follow: a module's live points, and what follows from them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

from loopcheck.commissioning.site import Tag
from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.profiles import codec
from loopcheck.profiles.analog import Health, analog_channels, read_analog
from loopcheck.profiles.schema import Value

NO_TAG = Tag()


@dataclass(frozen=True)
class Signal:
    #: A point's name, or `loop_current.N` or `scaled.N`.
    name: str
    label: str
    tag: str
    unit: str
    type: str
    read: Callable[[], Value | None] = field(compare=False)
    #: The range that it is scaled to, if it is.
    ends: tuple[float, float] | None = None

    @property
    def heading(self) -> str:
        """Not translated: programs read these too."""
        return " ".join(filter(None, (self.name, self.tag, self.unit and f"[{self.unit}]")))

    @property
    def is_number(self) -> bool:
        return self.type in codec.NUMBERS or self.type == "bool"


def range_agrees(values: Mapping[str, Value | None], channel: int | None, tag: Tag) -> bool:
    """Whether the module scales as the tag says. Only then does the tag's unit apply."""
    for end, wanted in (("value_min", tag.min), ("value_max", tag.max)):
        actual = values.get(f"{end}.{channel}")
        if wanted is None or actual is None or isinstance(actual, str):
            continue
        if not math.isclose(actual, wanted, rel_tol=1e-6):
            return False
    return True


def signals_of(module: Module, tags: Mapping[str, Tag]) -> list[Signal]:
    profile, signals = module.profile, []
    read: Callable[[], Value | None]
    for point in profile.with_role("live"):
        group = point.group
        tag = tags.get(f"{group.terminal}{point.channel}", NO_TAG)
        takes_unit = group.name == "value" and range_agrees(module.values, point.channel, tag)
        unit = group.unit or (tag.unit if takes_unit else "")
        read = partial(_point, module, point.name)
        signals.append(Signal(point.name, point.label, tag.tag, unit, group.type, read))
    for channel in analog_channels(profile):
        tag = tags.get(f"AI{channel}", NO_TAG)
        derived: list[tuple[str, str, str, tuple[float, float] | None]] = []
        if "gain" in profile.groups or "current" not in profile.groups:
            derived.append(("loop_current", _("Loop current"), "mA", None))
        if "value" not in profile.groups and tag.min is not None and tag.max is not None:
            derived.append(("scaled", _("Value|scaled"), tag.unit, (tag.min, tag.max)))
        for name, text, unit, ends in derived:
            read = partial(_derived, module, channel, ends)
            label = f"AI{channel} {text}"
            signals.append(Signal(f"{name}.{channel}", label, tag.tag, unit, "float32", read, ends))
    return signals


def _point(module: Module, name: str) -> Value | None:
    # A counter that each read clears holds only what came since the last poll.
    value: Value | None = module.reader.totals.get(name, module.value(name))
    return value


def _derived(module: Module, channel: int, ends: tuple[float, float] | None) -> float | None:
    analog = read_analog(module.profile, module.values, channel)
    number = analog.loop_ma
    if ends:
        number = None if analog.health is Health.OPEN else analog.scaled(*ends)
    return None if number is None else float(f"{number:.7g}")
