"""Converting profiles of format 1 as they load. In that format, some group names have a meaning."""

from typing import Any

from loopcheck.profiles.signals import UNKNOWN_RANGE, range_named

#: The keys of a signal, which in format 1 were the names of its groups.
_BY_NAME = ("value", "value_min", "value_max", "gain", "offset", "cal_low", "cal_high")


def as_format_2(data: dict[str, Any]) -> dict[str, Any]:
    """Convert a profile to format 2. Malformed parts stay, so that the checks report their keys."""
    data = {**data, "format": 2}
    if isinstance(data.get("describes_itself"), bool):
        data["describes_itself"] = "lw" if data["describes_itself"] else None
    if not isinstance(given := data.get("groups"), dict):
        return data
    groups = {name: dict(group) for name, group in given.items() if isinstance(group, dict)}
    data["groups"] = given | groups
    for name, group in groups.items():
        if group.get("kind") == "relay":
            group.setdefault("changeover", True)
        if "bit" in group:
            group.pop("stride", None)  # it had no effect there
        if name in ("current", "current_ua") and "count" in group and "kind" not in group:
            group.setdefault("terminal", "AI")
    lead = next((name for name in ("current", "current_ua") if name in groups), "")
    if lead and groups[lead].get("count") and groups[lead].get("role", "live") == "live":
        data["signals"] = {"AI": _current_inputs(lead, groups, data.get("presets"))}
    return data


def _current_inputs(lead: str, groups: dict[str, Any], presets: object) -> dict[str, Any]:
    def fits(name: str) -> bool:
        return name in groups and groups[name].get("count") in (None, groups[lead]["count"])

    signal: dict[str, Any] = {"group": lead} | {key: key for key in _BY_NAME if fits(key)}
    signal["raw"] = next(filter(fits, ("adc", "current_ua")), None)
    names = [*presets] if isinstance(presets, dict) and "gain" in signal else []
    chooser = groups["signal_range"] if fits("signal_range") else {}
    if chooser.get("type") == "enum" and isinstance(choices := chooser.get("choices"), dict):
        signal["range_from"] = "signal_range"
        names += choices.values()
    in_ma = {"unit": "mA", "scale": 1.0 if lead == "current" else 0.001}
    signal["ranges"] = {UNKNOWN_RANGE: in_ma}
    for name in map(str, names):
        spelled = range_named(name)
        if not spelled:
            signal["ranges"][name] = in_ma
        elif spelled.unit == "mA":
            signal["ranges"][name] = in_ma | {"low": spelled.low, "high": spelled.high}
        else:
            signal["ranges"][name] = {}  # what a current register then holds is not known
    return signal
