"""The `modbus:` section of a Home Assistant configuration: its hubs, and the units on them."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from loopcheck.authoring.register_maps.entities import KINDS, Entity, text_of
from loopcheck.authoring.register_maps.result import RegisterMap
from loopcheck.authoring.register_maps.yaml_files import Unavailable, YamlFiles
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles.loading import Data

_ALL_FUNCTIONS = (1, 2, 3, 4, 5, 6, 15, 16)


class Listed(NamedTuple):
    kind: str
    place: str
    keys: Data


class Configuration:
    """A configuration. It is loaded once, and read again after each answer of the user."""

    def __init__(self, text: str, name: str, folder: Path | None) -> None:
        self._files, self._found = YamlFiles(folder), RegisterMap()
        self._devices: dict[str, list[Listed]] = {}
        hubs = list(self._hubs(self._files.load(text, name), name))
        names: set[str] = set()
        for number, hub in enumerate(hubs, 1):
            title = text_of(hub.get("name", "modbus_hub"))
            if title in names:
                title = f"{title} ({number})"
            names.add(title)
            self._list(hub, title)
        for file, line, key in self._files.repeated:
            reason = _("The key {name} appears twice.").format(name=key[:40])
            self._found.omit(f"{file}:{line}", "", f"{reason} {_('Only the last one counts.')}")
        if not self._devices:
            message = _("{file} has no modbus: section with entities in it.").format(file=name)
            raise InputError("\n  ".join([message, *map(str, self._found.omissions[:20])]))

    def _resolve(self, value: object, place: str) -> object:
        try:
            return self._files.resolve(value)
        except Unavailable as error:
            self._found.omit(place, "", str(error))
            return None

    def _mappings(self, value: object, place: str) -> Iterator[Data]:
        """The mappings in a value: one mapping, or a list, which may include other lists."""
        pending = [value]
        while pending:
            item = self._resolve(pending.pop(), place)
            if isinstance(item, list):
                pending += reversed(item)
            elif isinstance(item, dict):
                yield {str(key): own for key, own in item.items()}
            elif item is not None:
                self._found.omit(place, text_of(item), _("has a value of the wrong form."))

    def _hubs(self, root: object, name: str) -> Iterator[Data]:
        """The hubs in a whole configuration, a package, or the file that `modbus:` includes."""
        for top in self._mappings(root, name):
            if not KINDS.keys().isdisjoint(top):
                yield top
            sections = [top]
            for core in self._mappings(top.get("homeassistant"), "homeassistant"):
                for packages in self._mappings(core.get("packages"), "packages"):
                    sections += self._mappings(list(packages.values()), "packages")
            for section in sections:
                for key, value in section.items():
                    if key.partition(" ")[0] == "modbus":
                        yield from self._mappings(value, key)

    def _list(self, hub: Data, title: str) -> None:
        for kind, listed in hub.items():
            if kind not in KINDS:
                if isinstance(listed, list):
                    self._found.omit(title, kind, _("is not a known key."))
                continue
            for number, keys in enumerate(self._mappings(listed, f"{title}, {kind}"), 1):
                unit = text_of(keys.get("slave", keys.get("device_address", 1)))
                entry = Listed(kind, f"{kind} {number}", keys)
                self._devices.setdefault(f"{title}:{unit}", []).append(entry)

    def read(self, result: RegisterMap) -> None:
        result.omissions += self._found.omissions
        if not (chosen := result.choose_device(self._devices)):
            return
        result.note(_("In this format, the addresses are those that are sent: 40001 is 40001."))
        functions: set[int] = set()
        for kind, place, keys in self._devices[chosen]:
            entity = Entity(result, place, keys)
            with result.row(place, entity.name):
                KINDS[kind](entity)
                entity.list_the_rest()
                functions |= entity.functions
        # Some devices accept only function 15 or 16, even for one value.
        lacking = {one for one, many in ((5, 15), (6, 16)) if many in functions}
        if lacking:
            result.profile_keys["functions"] = [f for f in _ALL_FUNCTIONS if f not in lacking]
        if lacking & functions:
            result.note(_("Some entities are written with function 15 or 16, so now all are."))
