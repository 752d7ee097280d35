"""What became of a write, judged from its read-back."""

from dataclasses import dataclass
from enum import Enum, auto

from loopcheck.i18n import _
from loopcheck.link.errors import LinkError
from loopcheck.modules.module import Module
from loopcheck.profiles import codec
from loopcheck.profiles.schema import Point, Value
from loopcheck.profiles.wording import value_text

#: The most that a counter is believed to gain in a second.
_MAX_COUNT_RATE = 2000


class Status(Enum):
    #: Read back as written.
    HELD = auto()
    #: Acknowledged, and of a kind that moves by itself or cannot be read back.
    TAKEN = auto()
    DIFFERS = auto()
    UNKNOWN = auto()
    #: Refused by the module, or never sent: nothing changed.
    FAILED = auto()


@dataclass(frozen=True)
class Outcome:
    point: Point
    wanted: Value
    status: Status
    actual: Value | None = None
    remark: str = ""

    @property
    def ok(self) -> bool:
        return self.status in (Status.HELD, Status.TAKEN)

    def __str__(self) -> str:
        return f"{self.point.name}: {self.remark or _('Written and read back.')}"


def outcome_unknown(lost: LinkError | None) -> str:
    """Word an unknown outcome. `lost` is the error that came in place of the write's reply."""
    if lost:
        return _("Outcome unknown: the write was sent once and got no reply.")
    return _("Outcome unknown: the write was acknowledged but could not be read back.")


def judge(
    module: Module,
    point: Point,
    wanted: Value,
    old: Value | None,
    lost: LinkError | None,
    unseen_since: float,
) -> Outcome:
    """Compare a point's read-back with the value that was written.

    `unseen_since` is the time of the write, or of the read-back before this one.
    """
    group = point.group
    actual = module.value(point.name) if group.readable else None
    if actual == wanted:
        remark = _("The reply was lost, but the read-back shows that it held.") if lost else ""
        return Outcome(point, wanted, Status.HELD, None if group.secret else actual, remark)
    why = _why_not_seen(module, point, wanted, old, unseen_since)
    shown = {"wanted": codec.show(group, wanted), "actual": codec.show(group, actual)}
    if why and not lost:
        return Outcome(point, wanted, Status.TAKEN, actual, why.format(**shown))
    if why or actual is None:
        cause = lost or module.sample(point.name).reason
        return Outcome(point, wanted, Status.UNKNOWN, actual, f"{outcome_unknown(lost)} {cause}")
    remark = _("{wanted} was written, but the module reads {actual}.").format(**shown)
    if lost:
        remark = _(
            "{wanted} was sent once and got no reply, so it was probably lost: the module reads "
            "{actual}."
        ).format(**shown)
    mode = module.profile.sibling(group.overruled_by, point.channel)
    if mode and (setting := module.values.get(mode.name)) not in (None, mode.group.choices.get(0)):
        remark += f" {mode.label}: {value_text(mode.group, setting)}."
    elif group.is_switched and not lost:
        remark += " " + _(
            "A gateway may be answering from its cache, or another master such as a PLC may be "
            "writing this output. It counts as switched until it is put back."
        )
    return Outcome(point, wanted, Status.DIFFERS, None if group.secret else actual, remark)


def _why_not_seen(
    module: Module, point: Point, wanted: Value, old: Value | None, unseen_since: float
) -> str:
    """A harmless reason for the read-back not to show the written value, if there is one."""
    group = point.group
    if group.role == "command" and (group.confirm or not group.readable):
        return _("The command was acknowledged.")
    if not group.readable:
        return _("Acknowledged; it cannot be read back.")
    if point in module.reader.withheld:
        return _("Acknowledged, but not read back: a read would zero it.")
    was_read = module.value(point.name) is not None
    if was_read and _moves_by_itself(module, point, wanted, old, unseen_since):
        return _("Acknowledged; it has since moved on by itself to {actual}.")
    return ""


def _moves_by_itself(
    module: Module, point: Point, wanted: Value, old: Value | None, unseen_since: float
) -> bool:
    actual, unseen_s = module.value(point.name), module.sample(point.name).time - unseen_since
    if point.group.kind == "counter":
        wraps_at = 1 << (16 * point.group.size)
        gained: int = (actual - int(wanted)) % wraps_at
        return actual != old and gained <= 2 + _MAX_COUNT_RATE * unseen_s
    cause = module.profile.sibling(point.group.pulsed_by, point.channel)
    setting = module.values.get(cause.name) if cause else None
    if not cause or not setting:
        return False
    if cause.group.type == "uint16":  # a pulse time in ms, which must have had time to run out
        return bool(wanted) and int(setting) <= 2000 * unseen_s + 20
    return setting != cause.group.choices.get(0)
