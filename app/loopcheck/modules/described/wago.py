"""WAGO 750 couplers, whose channels follow from the terminals on their rail."""

from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from loopcheck.errors import ModuleError
from loopcheck.i18n import _
from loopcheck.modules.described.wago_rail import Rail, Slot, bits_of, is_digital, is_mixed
from loopcheck.modules.described.wago_terminals import known_terminals, own_file, shipped_terminals
from loopcheck.profiles import loading
from loopcheck.profiles.schema import FORMAT, Profile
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
#: A layout is the terminals' words. The stated sizes follow if the words alone do not give them.
LAYOUT_PATTERN = (
    r"^((0x[0-9A-F]{4}|[1-9][0-9]{0,4})( |$)){0,255}"
    r"(DI=[0-9]{1,5} AI=[0-9]{1,5} DO=[0-9]{1,5} AO=[0-9]{1,5})?$"
)
_FIRST_PFC = 8000


class NotACoupler(ModuleError):
    def __init__(self, item: int) -> None:
        self.model = f"WAGO 750-{item}"
        message = _(
            "The {model} is a PFC controller. Its registers mean other things: not supported."
        )
        super().__init__(message.format(model=self.model))


async def read_layout(read: Read) -> tuple[str, str]:
    """The rail as `profile_for` takes it, and a remark on what cannot be used or needs care."""
    await _require_coupler(read)
    words = await _read_terminals(read)
    stated = {terminal: (await read(address, 1))[0] for terminal, address in SIZES.items()}
    known = known_terminals(own_file())
    remarks = [known.problem, *_remarks(Rail(words, stated, known.by_item))]
    return layout_of(words, stated), "\n".join(filter(None, remarks))


def _remarks(rail: Rail) -> Iterator[str]:
    if not rail.adds_up(analog=True):
        message = _(
            "The analog terminals ({items}) do not add up to known sizes, so they are left out."
        )
        yield message.format(items=_items([word for word in rail.words if not is_digital(word)]))
    elif rail.unknown:
        message = _(
            "The sizes of {items} are not known, so they are left out, with any analog terminals "
            "between them. Write this into {file}, with the sizes from their manuals, and start "
            "Loopcheck again:"
        )
        entries = ", ".join(
            f"{{ items = [{item}], input_words = ?, output_words = ? }}"
            for item in dict.fromkeys(rail.unknown)
        )
        text = message.format(items=_items(rail.unknown), file=own_file())
        yield f"{text}\nformat = 1\nterminals = [{entries}]"
    if not rail.adds_up(analog=False):
        yield _("The digital terminals do not add up, so they are left out.")
    mixed = [
        f"{terminal}{slot.start + 1}-{slot.start + slot.size}"
        for terminal in (Terminal.DI, Terminal.DO)
        for slot in rail.slots(terminal)
        if is_mixed(slot.word)
    ]
    if mixed:
        message = _(
            "{channels} are on terminals with both inputs and outputs. Some of these bits may be "
            "diagnostic, acknowledge or unused bits, and no channels. To find a wire, go by the "
            "place on the rail that is shown beside each channel."
        )
        yield message.format(channels=", ".join(mixed))


def _items(words: Sequence[int]) -> str:
    return ", ".join(f"750-{word}" for word in dict.fromkeys(words))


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


def layout_of(words: Sequence[int], stated: Mapping[Terminal, int]) -> str:
    parts = [f"0x{word:04X}" if is_digital(word) else str(word) for word in words]
    if stated != bits_of(words, shipped_terminals()):
        parts += [f"{terminal}={stated[terminal]}" for terminal in Terminal]
    return " ".join(parts)


def parse_layout(layout: str) -> tuple[list[int], dict[Terminal, int]]:
    words = [int(part, 0) for part in layout.split() if "=" not in part]
    sizes = (part.split("=") for part in layout.split() if "=" in part)
    stated = {Terminal(name): int(bits) for name, bits in sizes}
    return words, stated or bits_of(words, shipped_terminals())


def may_be_same_rail(stored: str | None, found: str | None) -> bool:
    """Whether two layouts agree, as far as they are known.

    Of a rail that does not add up, sites of version 2 list only the terminals that could be used.
    """
    if stored is None or found is None or stored == found:
        return True
    if "=" in stored or "=" not in found:
        return False
    (old, _old_sizes), (words, _sizes) = parse_layout(stored), parse_layout(found)
    digital = [word for word in words if is_digital(word)]
    analog = [word for word in words if not is_digital(word)]
    return old in (digital, analog)


def profile_for(model: str, layout: str) -> Profile:
    """The shipped profile of the coupler, with the channels of these terminals."""
    return _build_profile(model, layout, own_file())


@lru_cache(maxsize=256)
def _build_profile(model: str, layout: str, own_terminals: Path) -> Profile:
    rail = Rail(*parse_layout(layout), known_terminals(own_terminals).by_item)
    groups: dict[str, Any] = {}
    signals: dict[str, Any] = {}
    places = {}
    for terminal in Terminal:
        for slot in rail.slots(terminal):
            if terminal.is_analog:
                if not (signal := rail.types[slot.word].signal):
                    continue
                name = f"{terminal.lower()}_from_{slot.start + 1}"
                groups[name] = _analog_group(terminal, slot)
                signals[name] = {**signal, "terminal": terminal, "group": name}
            for number in range(1, slot.size + 1):
                places[f"{terminal}{slot.start + number}"] = f"{slot.position}.{number}"
    counts = {
        terminal: sum(slot.size for slot in rail.slots(terminal))
        for terminal in (Terminal.DI, Terminal.DO)
    }
    data = {
        "format": FORMAT,
        "model": model,
        "include": ["wago-750"],
        "channels": counts,
        "groups": groups,
        "signals": signals,
        "places": places,
    }
    return loading.build_profile(data, model)


def _analog_group(terminal: Terminal, slot: Slot) -> dict[str, Any]:
    """A channel has the number of its word, which stays when a terminal before it becomes known."""
    return {
        "label": f"750-{slot.word}",
        "table": "holding",
        "address": slot.start if terminal.is_input else OUTPUTS + slot.start,
        "count": slot.size,
        "first_channel": slot.start + 1,
        "type": "int16",
        "terminal": terminal,
        "access": "r" if terminal.is_input else "rw",
    }
