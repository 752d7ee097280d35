"""From a profile file to a checked profile: its family's parts, its defaults, its problems."""

import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from loopcheck import paths
from loopcheck.errors import InputError
from loopcheck.files import read_text
from loopcheck.i18n import _
from loopcheck.profiles.format_1 import as_format_2
from loopcheck.profiles.schema import FORMAT, Group, Profile
from loopcheck.profiles.signals import UNKNOWN_RANGE, Range, Signal
from loopcheck.profiles.terminal import Terminal
from loopcheck.validation import checked, explain, suggestion, trusted

MAX_BYTES = 2_000_000
MODELS = paths.RESOURCES / "models"

Data = dict[str, Any]


class ProfileError(InputError):
    def __init__(self, source: str, problems: list[str]) -> None:
        heading = _("The profile {file} cannot be used:").format(file=source)
        super().__init__("\n  ".join([heading, *problems]))
        #: Each problem begins with its key in the file.
        self.problems = problems


def _parse(text: str) -> Data:
    import tomllib  # the window opens before any profile is read

    return tomllib.loads(text)


@cache
def standard_settings() -> dict[str, Data]:
    return _parse((paths.RESOURCES / "device-settings.toml").read_text("utf-8"))


@cache
def _families() -> dict[str, Path]:
    return {path.stem: path for path in (MODELS / "families").glob("*.toml")}


@cache
def _family(name: str) -> Data:
    return _parse(_families()[name].read_text("utf-8"))


def read_profile(path: Path) -> Data:
    try:
        return _parse(read_text(path, MAX_BYTES))
    except (ValueError, RecursionError) as error:
        message = _("{file} is not valid TOML: {cause}")
        raise InputError(message.format(file=path.name, cause=error)) from None


def load_profile(path: Path) -> Profile:
    return build_profile(read_profile(path), path.name)


def expand(data: Data, problems: list[str]) -> Data:
    """A file's content with its families merged in, and its groups' channels counted."""
    if data.get("format") == 1:
        return as_format_2(data)
    data = with_families(data, problems)
    counts, first = data.pop("channels", {}), data.pop("first_channel", 1)
    if not isinstance(counts, dict) or not counts.keys() <= {*Terminal}:
        problems.append(f"channels: {_('has a value of the wrong form.')}")
    elif isinstance(groups := data.get("groups"), dict):
        data["groups"] = _counted(groups, counts, first)
        if isinstance(signals := data.get("signals"), dict):
            absent = groups.keys() - data["groups"].keys()
            data["signals"] = {
                name: signal
                for name, signal in signals.items()
                if not (isinstance(signal, dict) and str(signal.get("group")) in absent)
            }
    return data


def _counted(groups: Data, counts: Data, first_channel: object) -> Data:
    """Replace a count such as "AI" by the number of such channels that the model has."""
    counted = {}
    for name, group in groups.items():
        if isinstance(group, dict):
            if (terminal := group.get("count")) in tuple(Terminal):
                if not counts.get(terminal):
                    continue  # this model of the family has no such channels
                group = {"terminal": terminal, **group, "count": counts[terminal]}
            group = {"first_channel": first_channel, **group}
        counted[name] = group
    return counted


def with_families(data: Data, problems: list[str]) -> Data:
    merged: Data = {}
    names = data.get("include", [])
    for name in map(str, names if isinstance(names, list) else [names]):
        if name in _families():
            merged = _merge(merged, with_families(_family(name), problems))
        else:
            message = _("There is no family {name}.").format(name=name)
            problems.append(f"include: {message}{suggestion(name, _families())}")
    return _merge(merged, {key: value for key, value in data.items() if key != "include"})


def _merge(base: Data, own: Data) -> Data:
    """Merge `own` over `base`, key by key. Assumptions and cautions add up; other lists replace."""
    merged = dict(base)
    for key, value in own.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            value = _merge(base[key], value)
        elif key in ("assumptions", "cautions") and isinstance(value, list) and key in base:
            value = [*base[key], *value]
        merged[key] = value
    return merged


def _completed(data: Data, problems: list[str]) -> tuple[Data, Data]:
    """The content with its families and defaults filled in, and its groups."""
    data = expand(data, problems)
    raw_groups = _complete_groups(data.get("groups"), data.pop("planned", []), problems)
    if raw_groups:
        data["groups"] = raw_groups
    if isinstance(signals := data.get("signals"), dict):
        data["signals"] = {name: _complete_signal(name, one) for name, one in signals.items()}
    return data, raw_groups


def build_shipped(data: Data) -> Profile:
    """Build a shipped profile with no checks, which is much quicker.

    The tests make sure that `build_profile` gives the same result.
    """
    complete, _groups = _completed(data, [])
    profile: Profile = trusted(Profile, complete)
    _add_plain_signals(profile)
    return profile


def build_profile(data: Data, source: str) -> Profile:
    """A profile from its parsed file. The error lists every problem with its key."""
    from pydantic import ValidationError

    from loopcheck.profiles.checks import problems_of, signal_problems

    if isinstance(version := data.get("format"), int) and version > FORMAT:
        message = _("{file} was made by a newer Loopcheck (format {version}). Update Loopcheck.")
        raise InputError(message.format(file=source, version=version))
    problems: list[str] = []
    data, raw_groups = _completed(data, problems)
    profile = None
    groups: dict[str, Group] = {}
    try:
        profile = checked(Profile, data)
        groups = profile.groups
    except ValidationError as error:
        problems += explain(error, Profile)
        for name, raw in raw_groups.items():
            with suppress(ValidationError):
                groups[name] = checked(Group, raw)
    problems += problems_of(groups, raw_groups)
    if profile and not problems:
        problems += signal_problems(profile)
    if profile and profile.recognise and not problems:
        point = profile.points.get(profile.recognise.point)
        if not point or not point.group.readable or point.group.is_delicate:
            message = _("There is no group {name}.").format(name=profile.recognise.point)
            hint = suggestion(profile.recognise.point, profile.points)
            problems.append(f"recognise.point: {message}{hint}")
    if problems or not profile:
        raise ProfileError(source, problems)
    _add_plain_signals(profile)
    return profile


def problems_in(data: Data) -> list[str]:
    try:
        build_profile(data, "")
    except ProfileError as error:
        return error.problems
    return []


def _complete_groups(groups: object, planned: object, problems: list[str]) -> Data:
    """Give each group its name, and each device setting its standard label, type and limits."""
    standard = standard_settings()
    raw = dict(groups) if isinstance(groups, dict) else {}
    for name in map(str, planned if isinstance(planned, list) else [planned]):
        if name in standard:
            raw.setdefault(name, {})
        else:
            message = _("{name} is not a device setting.").format(name=name)
            problems.append(f"planned: {message}{suggestion(name, standard)}")
    for name, group in raw.items():
        if isinstance(group, dict):
            inherited: Data = {"label": name}
            if name in standard and group.get("role", "device") == "device":
                inherited = {"role": "device", "access": "rw", **standard[name]}
            raw[name] = {**inherited, **group, "name": name}
            if isinstance(choices := raw[name].get("choices"), dict):
                raw[name]["choices"] = {_code(code): text for code, text in choices.items()}
    return raw


def _code(key: object) -> object:
    """Turn a key such as "0x1F" into a number. TOML's keys are text, and manuals use hex."""
    return int(key, 16) if isinstance(key, str) and re.fullmatch("0x[0-9A-Fa-f]+", key) else key


def _complete_signal(name: str, signal: object) -> object:
    """Fill in a signal's defaults.

    Its `counts`, `scale`, `saturates` and `codes` apply to each range that has none of its own.
    """
    if not isinstance(signal, dict):
        return signal
    signal = {"terminal": name, **signal} if name in tuple(Terminal) else dict(signal)
    keys = ("counts", "scale", "saturates", "codes")
    shared = {key: signal.pop(key) for key in keys if key in signal}
    if isinstance(ranges := signal.get("ranges"), dict):
        signal["ranges"] = {name: _complete_range(own, shared) for name, own in ranges.items()}
    return signal


def _complete_range(own: object, shared: Data) -> object:
    if not own or not isinstance(own, dict):
        return own  # an empty range gives only raw counts
    complete = shared | own
    if isinstance(codes := complete.get("codes"), dict):
        complete["codes"] = {_code(code): condition for code, condition in codes.items()}
    return complete


def _add_plain_signals(profile: Profile) -> None:
    """Give analog terminals with no declared signal one that shows their first live group as is."""
    for terminal in (Terminal.AI, Terminal.AO):
        groups = [g for g in profile.groups.values() if g.terminal == terminal and g.role == "live"]
        group = next((group for group in groups if group.count), None)
        if group and all(signal.terminal != terminal for signal in profile.signals.values()):
            ranges = {UNKNOWN_RANGE: Range(unit=group.unit, low=group.min, high=group.max)}
            profile.signals[terminal] = Signal(terminal=terminal, group=group.name, ranges=ranges)
