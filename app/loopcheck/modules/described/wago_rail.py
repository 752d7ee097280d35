"""Where the data of each terminal on a WAGO 750 rail lies, as far as that is certain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from loopcheck.modules.described.wago_terminals import TerminalType
from loopcheck.profiles.terminal import Terminal

_DIGITAL, _HAS_INPUTS, _HAS_OUTPUTS = 0x8000, 1, 2
#: The most bits, or words, that lie in one block of addresses.
_MOST_BITS, _MOST_WORDS = 512, 256

Types = Mapping[int, TerminalType]


class Slot(NamedTuple):
    """One terminal's inputs, or its outputs."""

    #: Counts the listed terminals from 1.
    position: int
    word: int
    #: Its first bit or word among those of its kind, and how many it has.
    start: int
    size: int


def is_digital(word: int) -> bool:
    return bool(word & _DIGITAL)


def is_mixed(word: int) -> bool:
    """Whether it is a digital terminal with bits in both directions."""
    return is_digital(word) and bool(word & _HAS_INPUTS and word & _HAS_OUTPUTS)


def size_of(word: int, terminal: Terminal, types: Types) -> int | None:
    """The bits or words of this kind that a terminal takes. None if that is not known."""
    if is_digital(word):
        has_them = word & (_HAS_INPUTS if terminal.is_input else _HAS_OUTPUTS)
        return (word >> 8) & 0x7F if has_them and not terminal.is_analog else 0
    if not terminal.is_analog:
        return 0
    return types[word].words(terminal) if word in types else None


def bits_of(words: Sequence[int], types: Types) -> dict[Terminal, int]:
    """How many bits of each kind these terminals take, as far as they are known."""
    sizes = {kind: sum(size_of(word, kind, types) or 0 for word in words) for kind in Terminal}
    return {kind: 16 * size if kind.is_analog else size for kind, size in sizes.items()}


@dataclass(frozen=True)
class Rail:
    #: One word for each terminal, as the coupler lists them.
    words: Sequence[int]
    #: How many bits of each kind the coupler says that they take.
    stated: Mapping[Terminal, int]
    types: Types

    @property
    def unknown(self) -> list[int]:
        return [word for word in self.words if not is_digital(word) and word not in self.types]

    def adds_up(self, *, analog: bool) -> bool:
        """Whether the analog, or the digital, terminals fit the sizes that the coupler states."""
        found = bits_of(self.words, self.types)
        most = 16 * _MOST_WORDS if analog else _MOST_BITS
        for kind in (kind for kind in Terminal if kind.is_analog == analog):
            rest = self.stated[kind] - found[kind]
            may_be_unknown_ones = analog and bool(self.unknown) and rest > 0 and not rest % 16
            if self.stated[kind] > most or (rest and not may_be_unknown_ones):
                return False
        return True

    def slots(self, terminal: Terminal) -> list[Slot]:
        """The terminals with data of this kind whose place is certain.

        Those before the first unknown terminal are counted from the start of the data, and those
        after the last one from its end.
        """
        if not self.adds_up(analog=terminal.is_analog):
            return []
        total = self.stated[terminal] // 16 if terminal.is_analog else self.stated[terminal]
        sizes = [size_of(word, terminal, self.types) for word in self.words]
        unexplained = total - sum(filter(None, sizes))
        slots, start = [], 0
        for index, (word, size) in enumerate(zip(self.words, sizes, strict=True)):
            if not size:
                continue
            if not unexplained or None not in sizes[:index]:
                slots.append(Slot(index + 1, word, start, size))
            elif None not in sizes[index:]:
                slots.append(Slot(index + 1, word, start + unexplained, size))
            start += size
        return slots
