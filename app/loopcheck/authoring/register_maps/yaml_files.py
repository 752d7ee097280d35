"""YAML as Home Assistant reads it, within limits. It runs no code and opens no secrets."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from loopcheck.errors import InputError
from loopcheck.files import read_text
from loopcheck.i18n import _

#: Limits for a file together with the files that it includes.
MAX_BYTES = 500_000
MAX_VALUES = 100_000
MAX_FILES = 100
MAX_DEPTH = 30
_LONGEST_NUMBER = 100


@dataclass(frozen=True)
class Tagged:
    """A value that stands for another, such as `!secret slave` or `!include meter.yaml`."""

    tag: str
    text: str
    #: The folder of the file that it is in. None for pasted text.
    folder: Path | None

    def __str__(self) -> str:
        return f"{self.tag} {self.text}"


class Unavailable(InputError):
    """A tagged value cannot be loaded. The rest of the file is still good."""


class _Loader(yaml.SafeLoader):
    def __init__(self, text: str, name: str, folder: Path | None, files: "YamlFiles") -> None:
        super().__init__(text)
        self.folder, self._file, self._files = folder, name, files
        self._depth = 0
        #: How many values each finished node stands for, with its aliases expanded.
        self._sizes: dict[int, int] = {}

    def compose_node(self, parent: Any, index: Any) -> Any:
        files, before = self._files, self._files.values
        is_alias = self.check_event(yaml.AliasEvent)
        self._depth += 1
        if self._depth > MAX_DEPTH:
            message = _("{file} is nested more than {limit} deep.")
            raise InputError(message.format(file=self._file, limit=MAX_DEPTH))
        node: Any = super().compose_node(parent, index)
        self._depth -= 1
        # An alias of a node that is not finished lies inside it, and would never end.
        files.values += self._sizes.get(id(node), MAX_VALUES) if is_alias else 1
        if files.values > MAX_VALUES:
            message = _("{file} has more than {limit} values, with its aliases expanded.")
            raise InputError(message.format(file=self._file, limit=MAX_VALUES))
        if not is_alias:
            self._sizes[id(node)] = files.values - before
            self._look_at(node)
        return node

    def _look_at(self, node: yaml.Node) -> None:
        if isinstance(node, yaml.ScalarNode):
            is_long = len(node.value) > _LONGEST_NUMBER and node.tag.endswith((":int", ":float"))
            if is_long or node.tag.endswith((":timestamp", ":value")):
                node.tag = self.DEFAULT_SCALAR_TAG
        elif isinstance(node, yaml.MappingNode):
            seen = set()
            for key, _value in node.value:
                if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                    if key.value in seen:
                        self._files.repeated.append(
                            (self._file, key.start_mark.line + 1, key.value)
                        )
                    seen.add(key.value)


def _tagged(loader: _Loader, suffix: str, node: yaml.Node) -> Tagged:
    text = node.value if isinstance(node, yaml.ScalarNode) else ""
    return Tagged(f"!{suffix}", text, loader.folder)


_Loader.add_multi_constructor("!", _tagged)


class YamlFiles:
    """One configuration. Only files in its own folder, or below it, are included."""

    def __init__(self, folder: Path | None) -> None:
        self._root = folder and Path(os.path.realpath(folder))
        self._bytes = self._files = self.values = 0
        #: Keys that come twice, so that the first is lost: the file, the line and the key.
        self.repeated: list[tuple[str, int, str]] = []

    def load(self, text: str, name: str, folder: Path | None = None) -> object:
        self._bytes += len(text.encode(errors="replace"))
        if self._bytes > MAX_BYTES:
            message = _("{file} is larger than the limit of {limit} kB.")
            raise InputError(message.format(file=name, limit=MAX_BYTES // 1000))
        try:
            return _Loader(text.rstrip("\x1a"), name, folder or self._root, self).get_single_data()
        except (yaml.YAMLError, ValueError, LookupError, OverflowError, RecursionError) as error:
            # The error's own text quotes the line, which may hold a password.
            mark = getattr(error, "problem_mark", None)
            cause = getattr(error, "problem", None) or getattr(error, "reason", None) or error
            where = f"{name}:{mark.line + 1}" if mark else name
            message = _("{file} is not valid YAML: {cause}")
            raise InputError(message.format(file=where, cause=str(cause)[:200])) from None

    def resolve(self, value: object) -> object:
        """The value itself, or what it includes."""
        while isinstance(value, Tagged):
            value = self._include(value)
        return value

    def _include(self, value: Tagged) -> object:
        if not value.tag.startswith("!include"):
            raise Unavailable(_("{value} is not looked up.").format(value=value))
        path = self._inside(value, value.text)
        if value.tag == "!include":
            return self._read(path)
        if not os.path.isdir(path):  # noqa: PTH112 (it raises for no name at all)
            raise Unavailable(_("{value} is not there.").format(value=value))
        found = sorted(p for p in path.rglob("[!.]*.yaml") if p.name != "secrets.yaml")
        parts = {str(one): self._read(self._inside(value, one)) for one in found}
        if value.tag == "!include_dir_merge_list":
            return [item for part in parts.values() if isinstance(part, list) for item in part]
        if value.tag == "!include_dir_merge_named":
            return {k: v for p in parts.values() if isinstance(p, dict) for k, v in p.items()}
        return list(parts.values()) if value.tag == "!include_dir_list" else parts

    def _inside(self, value: Tagged, name: str | Path) -> Path:
        if value.folder and self._root and "\0" not in str(name):
            # Check the text first: on Windows, resolving a network path would connect to it.
            path = Path(os.path.normpath(value.folder / name))
            if path.is_relative_to(self._root):
                path = Path(os.path.realpath(path))
                if path.is_relative_to(self._root) and path.name.lower() != "secrets.yaml":
                    return path
        message = _("{value} is not opened: only files in the configuration's folder are.")
        raise Unavailable(message.format(value=value))

    def _read(self, path: Path) -> object:
        self._files += 1
        if self._files > MAX_FILES:
            raise InputError(_("More than {limit} files are included.").format(limit=MAX_FILES))
        if not os.path.isfile(path):  # noqa: PTH113
            raise Unavailable(_("{value} is not there.").format(value=path.name))
        return self.load(read_text(path, MAX_BYTES), path.name, path.parent)
