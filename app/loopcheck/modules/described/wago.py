"""WAGO 750 couplers, whose channels follow from the terminals on their rail."""

import tomllib
from collections.abc import Awaitable, Callable, Sequence
from functools import cache, lru_cache
from typing import Any

from loopcheck.errors import ModuleError
from loopcheck.i18n import _
from loopcheck.profiles import loading
from loopcheck.profiles.schema import Profile
from loopcheck.profiles.terminal import Terminal

#: Reads one object, given its address and a count of words. Neighbouring addresses are separate
#: objects.
Read = Callable[[int, int], Awaitable[Sequence[int]]]

CONSTANTS = {0x2002: 0x1234, 0x2003: 0xAAAA, 0x2004: 0x5555}
ITEM_NUMBER = 0x2012
#: The registers that give how many bits the terminals of each kind take.
SIZES = {Terminal.AO: 0x1022, Terminal.AI: 0x1023, Terminal.DO: 0x1024, Terminal.DI: 0x1025}
#: The objects that list the terminals, with their lengths. The first begins with the coupler.
TERMINAL_LISTS = {0x2030: 65, 0x2031: 64, 0x2032: 64, 0x2033: 63}
#: The first address of the outputs, for both reads and writes. At address 0, a write drives an
#: output but a read gives an input.
OUTPUTS = 512
_DIGITAL, _HAS_INPUTS, _HAS_OUTPUTS = 0x8000, 1, 2
_FIRST_PFC = 8000
_MOST_WORDS = 256


class NotACoupler(ModuleError):
    def __init__(self, item: int) -> None:
        self.model = f"WAGO 750-{item}"
        message = _(
            "The {model} is a PFC controller. Its registers mean other things: not supported."
        )
        super().__init__(message.format(model=self.model))


@cache
def _analog_terminals() -> dict[int, dict[str, Any]]:
    kinds = tomllib.loads((loading.MODELS / "terminals" / "wago-750.toml").read_text("utf-8"))
    return {item: kind for kind in kinds["terminals"] for item in kind["items"]}


async def read_layout(read: Read) -> tuple[str, str]:
    """The terminals that can be used, as `profile_for` takes them, and a remark on any others."""
    await _require_coupler(read)
    terminals, remarks = await _read_terminals(read), []
    stated = {terminal: (await read(address, 1))[0] for terminal, address in SIZES.items()}
    found = sizes_of(terminals)
    analog_known = all(word & _DIGITAL or word in _analog_terminals() for word in terminals)
    if not analog_known or any(
        found[t] != stated[t] or found[t] > 16 * _MOST_WORDS for t in (Terminal.AI, Terminal.AO)
    ):
        items = ", ".join(dict.fromkeys(f"750-{w}" for w in terminals if not w & _DIGITAL))
        message = _(
            "The analog terminals ({items}) do not add up to known sizes, so they are left out."
        )
        remarks.append(message.format(items=items))
        terminals = [word for word in terminals if word & _DIGITAL]
    if any(found[t] != stated[t] or found[t] > OUTPUTS for t in (Terminal.DI, Terminal.DO)):
        remarks.append(_("The digital terminals do not add up, so they are left out."))
        terminals = [word for word in terminals if not word & _DIGITAL]
    return layout_of(terminals), " ".join(remarks)


async def _require_coupler(read: Read) -> None:
    [item] = await read(ITEM_NUMBER, 1)
    if item >= _FIRST_PFC:
        raise NotACoupler(item)
    for address, constant in CONSTANTS.items():
        if list(await read(address, 1)) != [constant]:
            raise ModuleError(_("Its test registers do not hold what a WAGO 750 coupler's do."))


async def _read_terminals(read: Read) -> list[int]:
    """One word for each terminal. The list begins with the coupler, and ends at the first 0."""
    words: list[int] = []
    for address, count in TERMINAL_LISTS.items():
        words += await read(address, count)
        if 0 in words[1:]:
            return words[1 : words.index(0, 1)]
    return words[1:]


def layout_of(terminals: Sequence[int]) -> str:
    return " ".join(f"0x{word:04X}" if word & _DIGITAL else str(word) for word in terminals)


def sizes_of(terminals: Sequence[int]) -> dict[str, int]:
    """How many bits of each kind these terminals take, as far as they are known."""
    sizes: dict[str, int] = dict.fromkeys(SIZES, 0)
    for word in terminals:
        if word & _DIGITAL:
            bits = (word >> 8) & 0x7F
            if word & _HAS_INPUTS:
                sizes[Terminal.DI] += bits
            if word & _HAS_OUTPUTS:
                sizes[Terminal.DO] += bits
        elif kind := _analog_terminals().get(word):
            sizes[kind["terminal"]] += 16 * kind["channels"]
    return sizes


@lru_cache(maxsize=256)
def profile_for(model: str, layout: str) -> Profile:
    """The shipped profile of the coupler, with the channels of these terminals."""
    terminals = [int(word, 0) for word in layout.split()]
    sizes = sizes_of(terminals)
    groups: dict[str, Any] = {}
    signals: dict[str, Any] = {}
    used = {Terminal.AI: 0, Terminal.AO: 0}
    for word in terminals:
        if kind := _analog_terminals().get(word):
            terminal, is_output = kind["terminal"], kind["terminal"] == Terminal.AO
            name = f"{terminal.lower()}_from_{used[terminal] + 1}"
            groups[name] = {
                "label": f"750-{word}",
                "table": "holding",
                "address": (OUTPUTS if is_output else 0) + used[terminal],
                "count": kind["channels"],
                "first_channel": used[terminal] + 1,
                "type": "int16",
                "terminal": terminal,
                "access": "rw" if is_output else "r",
            }
            signals[name] = {"terminal": terminal, "group": name, **kind["signal"]}
            used[terminal] += kind["channels"]
    data = {
        "format": 2,
        "model": model,
        "include": ["wago-750"],
        "channels": {Terminal.DI: sizes[Terminal.DI], Terminal.DO: sizes[Terminal.DO]},
        "groups": groups,
        "signals": signals,
    }
    return loading.build_profile(data, model)
