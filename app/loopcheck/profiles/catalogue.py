"""The known models: the shipped ones, then the user's, which replace those of the same name."""

from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

from loopcheck import paths
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles import loading
from loopcheck.profiles.loading import Data, build_profile, load_profile
from loopcheck.profiles.schema import Group, Label, Point, Profile
from loopcheck.validation import dumped, suggestion, trusted

__all__ = ["build_profile", "load_profile"]

#: No group's channel takes more registers than this, unless it is a text or has a stride.
_WIDEST = 4


class Model:
    """What lists and identification need of a model. Its profile is built when first wanted."""

    def __init__(self, data: Data, profile: Profile | None = None) -> None:
        #: The file's content, without its families.
        self.given = data
        self._data = loading.expand(data, [])
        self._profile = profile
        self.name: str = self._data["model"]
        self.maker: str = self._data.get("maker", "")
        self.describes_itself: str | None = self._data.get("describes_itself")
        recognise = self._data.get("recognise") or {}
        #: The values that this model's name register may hold.
        self.names: list[str | int] = recognise.get("values", [])
        point_name = recognise.get("point", "model_name")
        group = self._data["groups"][point_name.partition(".")[0]] if recognise else {}
        #: A key for the read that identifies this model. Models that use the same read share it.
        self.question = repr((point_name, _place_of(group))) if group else ""
        self.is_named_in_text = group.get("type") == "text"

    @classmethod
    def of(cls, profile: Profile) -> "Model":
        return cls(dumped(profile, exclude_none=True), profile)

    @property
    def profile(self) -> Profile:
        self._profile = self._profile or loading.build_shipped(self.given)
        return self._profile

    def has_built(self, profile: Profile) -> bool:
        return profile is self._profile

    @property
    def summary(self) -> str:
        return str(trusted(Label, self._data.get("summary", "")))

    @property
    def rtu_port(self) -> int | None:
        """The port on which a module with factory settings speaks RTU over TCP, if it does."""
        factory = self._data.get("factory") or {}
        return factory.get("port") if factory.get("framing") == "rtu" else None

    def points_near(self, probe: Point, *, only_delicate: bool = False) -> list[Point]:
        """This model's points that a read of `probe`, a point of another model, would touch."""
        start = 0 if probe.area.table == "file" else probe.start  # a record is read from its start
        if not any(
            _may_reach(group, probe)
            for name, group in self._data["groups"].items()
            if not only_delicate or name == "password" or _is_delicate(group)
        ):
            return []
        return [
            point
            for point in self.profile.points.values()
            if point.area == probe.area and point.start < probe.end and start < point.end
            if point.group.is_delicate or not only_delicate
        ]


def _place_of(group: Data) -> list[object]:
    keys = ("table", "file", "address", "type", "length", "pattern")
    return [group.get(key) or None for key in keys]


def _is_delicate(group: Data) -> bool:
    return bool(group.get("secret") or group.get("clears_on_read"))


def _may_reach(group: Data, probe: Point) -> bool:
    """Whether a read of `probe` may touch a group that is not checked yet. In doubt, True."""
    if group.get("table") == "file" or probe.area.table == "file":
        return group.get("table") == probe.area.table
    if (address := group.get("address")) is None:
        return False
    width = max(group.get("stride") or 0, group.get("length") or 0, _WIDEST)
    size = width * group["count"] if "count" in group else 120
    return bool(address < probe.end and probe.start < address + size)


class _OwnModels(NamedTuple):
    models: list[Model]
    problems: list[str]


class Catalogue:
    """All known models. The profile files are read when a model is first needed."""

    @cached_property
    def _own(self) -> _OwnModels:
        models, problems = [], []
        for path in own_files():
            try:
                models.append(Model.of(load_profile(path)))
            except InputError as error:
                problems.append(str(error))
        return _OwnModels(models, problems)

    @cached_property
    def models(self) -> dict[str, Model]:
        return {_key(model.name): model for model in (*shipped_models(), *self._own.models)}

    @property
    def problems(self) -> list[str]:
        """One message for each of the user's files that could not be used."""
        return self._own.problems

    def add(self, profile: Profile) -> None:
        self.models[_key(profile.model)] = Model.of(profile)

    def find(self, name: str) -> Profile | None:
        model = self.models.get(_key(name))
        return model.profile if model else None

    def get(self, name: str) -> Profile:
        if profile := self.find(name):
            return profile
        names = [model.name for model in self.models.values()]
        message = _("There is no profile for the model {model}. Known models: {known}.")
        known = ", ".join(sorted(names, key=str.casefold))
        raise InputError(message.format(model=name, known=known) + suggestion(name, names))


def own_files() -> list[Path]:
    return sorted(paths.profile_folder().glob("[!.]*.[tT][oO][mM][lL]"))


def _key(name: str) -> str:
    return name.strip().upper()


@cache
def shipped_models() -> tuple[Model, ...]:
    """The shipped models, in the order that identification tries them: self-describing first."""
    files = sorted(loading.MODELS.glob("*.toml"), key=lambda path: path.name.casefold())
    models = [Model(loading.read_profile(path)) for path in files]
    return tuple(sorted(models, key=lambda model: not model.describes_itself))


def shipped_profiles() -> list[Profile]:
    return [model.profile for model in shipped_models()]


def device_settings(profile: Profile) -> list[Group]:
    """A profile's device settings, in the order of the vendor's pages."""
    rank = {name: index for index, name in enumerate(loading.standard_settings())}
    groups = (g for g in profile.groups.values() if g.role == "device" and not g.count)
    return sorted(groups, key=lambda group: rank.get(group.name, len(rank)))
