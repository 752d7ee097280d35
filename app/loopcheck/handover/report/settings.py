"""Stored values under their profile's labels. Secret values are never returned."""

from dataclasses import dataclass

from loopcheck.handover.report.results import ModuleResults
from loopcheck.handover.report.tables import Cell
from loopcheck.i18n import _
from loopcheck.profiles.codec import shorten
from loopcheck.profiles.schema import Group, Profile, Value
from loopcheck.profiles.wording import value_text
from loopcheck.site.record import Calibration


@dataclass(frozen=True)
class Setting:
    group: Group
    #: Empty for a setting of the whole module.
    channel: str
    value: Cell


@dataclass(frozen=True)
class Change:
    label: str
    old: Cell
    new: Cell
    unit: str


def settings_of(results: ModuleResults) -> list[Setting]:
    """The module's settings as last read, in the profile's order.

    A value that no profile describes is left out, because it may be a secret.
    """
    stored = results.module.settings | results.module.changed
    found = []
    for group in results.profile.groups.values() if results.profile else ():
        if not group.secret and group.role in ("setting", "calibration", "device"):
            for point in group.points:
                if point.name in stored:
                    value = _shown(group, stored[point.name])
                    found.append(Setting(group, point.channel_name, value))
    return found


def planned_of(results: ModuleResults) -> list[str]:
    """Each planned setting as a phrase. For a possible secret, only the name is given."""
    phrases = []
    for name, value in results.module.planned.items():
        group = _group(results.profile, name)
        if group and not group.secret:
            shown = with_unit(_shown(group, value), group.unit)
            phrases.append(_("{setting}: {value}").format(setting=label(group), value=shown))
        else:
            phrases.append(label(group) if group else name)
    return phrases


def changes_of(profile: Profile | None, run: Calibration) -> list[Change]:
    changes = []
    for name in run.old | run.new:
        group = _group(profile, name)
        if not (group and group.secret):
            old, new = _shown(group, run.old.get(name)), _shown(group, run.new.get(name))
            title, unit = (label(group), group.unit) if group else (name, "")
            changes.append(Change(title, old, new, unit))
    return changes


def label(group: Group) -> str:
    if group.page == "serial":  # "Enabled" says nothing away from its page of the dialog
        return _("{setting} (serial port)").format(setting=group.label)
    return str(group.label)


def with_unit(value: Cell, unit: str) -> str:
    return f"{value.text} {unit}".strip()


def _group(profile: Profile | None, point: str) -> Group | None:
    return profile.groups.get(point.partition(".")[0]) if profile else None


def _shown(group: Group | None, value: Value | None) -> Cell:
    if value is None:
        return Cell("—")
    if isinstance(value, bool | str):
        return Cell(value_text(group, value, unit=False) if group else str(value))
    if abs(value) > 1e38:  # beyond any register, so from a file edited by hand
        return Cell(str(value))
    if isinstance(value, float):
        value = shorten(value) if not group or group.type == "float32" else value
    return Cell(value_text(group, value, unit=False) if group else str(value), value=value)
