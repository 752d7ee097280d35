"""The WAGO 750 terminals that take words: the shipped ones, and those that the user has told of."""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from loopcheck import paths
from loopcheck.errors import InputError
from loopcheck.files import has_content
from loopcheck.profiles import loading
from loopcheck.profiles.terminal import Terminal
from loopcheck.validation import Checked, Limits, checked, explain

_FILE = Path("terminals", "wago-750.toml")
_Words = Annotated[int, Limits(ge=0, le=64)]


@dataclass(kw_only=True)
class TerminalType(Checked):
    items: list[Annotated[int, Limits(ge=1, le=0x7FFF)]]
    input_words: _Words = 0
    output_words: _Words = 0
    #: A profile's signal, if each word is an analog channel. Without it the words are passed over.
    signal: dict[str, Any] = field(default_factory=dict)

    def words(self, terminal: Terminal) -> int:
        return self.input_words if terminal.is_input else self.output_words


@dataclass(kw_only=True)
class _TerminalFile(Checked):
    format: Literal[1]
    terminals: list[TerminalType]


class KnownTerminals(NamedTuple):
    by_item: dict[int, TerminalType]
    #: Why the user's file is not used, if it is not.
    problem: str = ""


def own_file() -> Path:
    return paths.profile_folder() / _FILE


@cache
def shipped_terminals() -> dict[int, TerminalType]:
    entries = loading.read_profile(loading.MODELS / _FILE)["terminals"]
    return _by_item([TerminalType(**entry) for entry in entries])


@cache
def known_terminals(own: Path) -> KnownTerminals:
    """The shipped terminals, and those in the user's file, which win. It is read once."""
    if not has_content(own):
        return KnownTerminals(shipped_terminals())
    try:
        return KnownTerminals(shipped_terminals() | _by_item(_read_own(own)))
    except InputError as error:
        return KnownTerminals(shipped_terminals(), str(error))


def _read_own(path: Path) -> list[TerminalType]:
    from pydantic import ValidationError

    try:
        types = checked(_TerminalFile, loading.read_profile(path)).terminals
    except ValidationError as error:
        raise loading.ProfileError(path.name, explain(error, _TerminalFile)) from None
    for kind in types:
        if kind.signal:
            groups = {"words": {"table": "input", "address": 0, "count": 1, "type": "int16"}}
            signals = {"AI" if kind.input_words else "AO": {**kind.signal, "group": "words"}}
            trial = {"format": 3, "model": "terminal", "groups": groups, "signals": signals}
            loading.build_profile(trial, path.name)
    return types


def _by_item(types: list[TerminalType]) -> dict[int, TerminalType]:
    return {item: kind for kind in types for item in kind.items}
