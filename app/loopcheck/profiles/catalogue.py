"""Loading profiles: the shipped ones, then the user's, which replace those of the same model."""

import tomllib
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from loopcheck import paths
from loopcheck.errors import InputError
from loopcheck.files import read_text
from loopcheck.i18n import _
from loopcheck.profiles.checks import problems_of
from loopcheck.profiles.schema import FORMAT, Group, Point, Profile
from loopcheck.validation import explain, suggestion

MAX_BYTES = 256_000


class Catalogue:
    """The profile files are read when one is first wanted."""

    @cached_property
    def _loaded(self) -> tuple[dict[str, Profile], list[str]]:
        profiles, problems = list(shipped_profiles()), []
        for path in sorted(paths.profile_folder().glob("[!.]*.[tT][oO][mM][lL]")):
            try:
                profiles.append(load_profile(path))
            except InputError as error:
                problems.append(str(error))
        return {profile.model.strip().upper(): profile for profile in profiles}, problems

    @property
    def profiles(self) -> dict[str, Profile]:
        return self._loaded[0]

    @property
    def problems(self) -> list[str]:
        """One message for each file that could not be used."""
        return self._loaded[1]

    @cached_property
    def delicate_points(self) -> list[tuple[Profile, list[Point]]]:
        """The models that have registers which a read can harm, with those points."""
        found = (
            (profile, [point for point in profile.points.values() if point.group.is_delicate])
            for profile in self.profiles.values()
        )
        return [(profile, points) for profile, points in found if points]

    def add(self, profile: Profile) -> None:
        vars(self).pop("delicate_points", None)
        self.profiles[profile.model.strip().upper()] = profile

    def find(self, model: str) -> Profile | None:
        return self.profiles.get(model.strip().upper())

    def get(self, model: str) -> Profile:
        if profile := self.find(model):
            return profile
        models = [profile.model for profile in self.profiles.values()]
        message = _("There is no profile for the model {model}. Known models: {known}.")
        known = ", ".join(models)
        raise InputError(message.format(model=model, known=known) + suggestion(model, models))


@cache
def shipped_profiles() -> tuple[Profile, ...]:
    """In the order in which modules are asked: the family that describes itself comes first."""
    profiles = map(load_profile, sorted((paths.RESOURCES / "models").glob("*.toml")))
    return tuple(sorted(profiles, key=lambda profile: not profile.describes_itself))


@cache
def _standard_settings() -> dict[str, dict[str, Any]]:
    return tomllib.loads((paths.RESOURCES / "device-settings.toml").read_text("utf-8"))


def load_profile(path: Path) -> Profile:
    try:
        data = tomllib.loads(read_text(path, MAX_BYTES))
    except (ValueError, RecursionError) as error:
        message = _("{file} is not valid TOML: {cause}")
        raise InputError(message.format(file=path.name, cause=error)) from None
    return build_profile(data, path.name)


def build_profile(data: dict[str, Any], source: str) -> Profile:
    """A profile from its parsed file. The error lists every problem with its key."""
    if isinstance(version := data.get("format"), int) and version > FORMAT:
        message = _("{file} was made by a newer Loopcheck (format {version}). Update Loopcheck.")
        raise InputError(message.format(file=source, version=version))
    problems: list[str] = []
    data = dict(data)
    raw_groups = _complete_groups(data.get("groups"), data.pop("planned", []), problems)
    if raw_groups:
        data["groups"] = raw_groups

    profile = None
    groups: dict[str, Group] = {}
    try:
        profile = Profile.model_validate(data)
        groups = profile.groups
    except ValidationError as error:
        problems += explain(error, Profile)
        for name, raw in raw_groups.items():
            with suppress(ValidationError):
                groups[name] = Group.model_validate(raw)
    problems += problems_of(groups, raw_groups)
    if profile and profile.recognise and not problems:
        point = profile.points.get(profile.recognise.point)
        if not point or not point.group.readable or point.group.is_delicate:
            message = _("There is no group {name}.").format(name=profile.recognise.point)
            hint = suggestion(profile.recognise.point, profile.points)
            problems.append(f"recognise.point: {message}{hint}")
    if problems or not profile:
        heading = _("The profile {file} cannot be used:").format(file=source)
        raise InputError("\n  ".join([heading, *problems]))
    return profile


def _complete_groups(groups: object, planned: object, problems: list[str]) -> dict[str, Any]:
    """Give each group its name, and each device setting its standard label, type and limits."""
    standard = _standard_settings()
    raw = dict(groups) if isinstance(groups, dict) else {}
    for name in map(str, planned if isinstance(planned, list) else [planned]):
        if name in standard:
            raw.setdefault(name, {})
        else:
            message = _("{name} is not a device setting.").format(name=name)
            problems.append(f"planned: {message}{suggestion(name, standard)}")
    for name, group in raw.items():
        if isinstance(group, dict):
            inherited: dict[str, Any] = {"label": name}
            if name in standard and group.get("role", "device") == "device":
                inherited = {"role": "device", "access": "rw", **standard[name]}
            raw[name] = {**inherited, **group, "name": name}
    return raw


def device_settings(profile: Profile) -> list[Group]:
    """A profile's device settings, in the order of the vendor's pages."""
    rank = {name: index for index, name in enumerate(_standard_settings())}
    groups = (g for g in profile.groups.values() if g.role == "device" and not g.count)
    return sorted(groups, key=lambda group: rank.get(group.name, len(rank)))
