"""The outputs that are ours: from when a write may have reached one, until it is seen to be back.

A read can lag behind a write by seconds, since some gateways answer from a cache. So a value that
was written and has not shown yet still counts. Once it has shown, any other value is someone
else's doing, and the output is theirs.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from loopcheck import clock
from loopcheck.i18n import _
from loopcheck.modules.samples import Sample
from loopcheck.profiles.schema import Value

#: No cache is taken to be further behind than this.
SHOWS_WITHIN_S = 6.0
_MOST_WRITTEN = 8


@dataclass(frozen=True)
class _Held:
    #: Where the output goes back to.
    before: Value
    #: The values that we have written, or may have. The latest comes last.
    written: tuple[Value, ...] = ()
    #: Infinity for a write of an earlier run, until the output has been read in this one.
    written_at: float = -math.inf
    #: Whether the latest write has been seen in a read, and whether the one before it had.
    has_shown: bool = False
    follows_shown: bool = True
    #: An earlier run has written it, or a write to a bare address, whose value is not in `written`.
    is_uncertain: bool = False

    @property
    def is_going_back(self) -> bool:
        return self.written[-1:] == (self.before,)


@dataclass
class SwitchedOutputs(Mapping[str, Value]):
    """By point name, the value that each of our outputs goes back to."""

    #: Called with the name of each output that someone else has changed while it was ours.
    on_taken_over: Callable[[str], None] = lambda name: None
    #: Those outputs, until we write them again.
    taken_over: set[str] = field(default_factory=set)
    _held: dict[str, _Held] = field(default_factory=dict)
    #: For the outputs that a check drives, what was remembered before.
    _set_aside: dict[str, _Held | None] = field(default_factory=dict)

    __eq__ = Mapping.__eq__

    def __getitem__(self, name: str) -> Value:
        return self._held[name].before

    def __iter__(self) -> Iterator[str]:
        return iter(self._held)

    def __len__(self) -> int:
        return len(self._held)

    @property
    def written(self) -> dict[str, list[Value]]:
        """What to store besides the values to go back to. A drive may write more at any moment."""
        known = (name for name, held in self._held.items() if held.written)
        return {name: [*self._held[name].written] for name in known if name not in self._set_aside}

    def clear(self) -> None:
        for collection in (self._held, self._set_aside, self.taken_over):
            collection.clear()

    def restore(self, befores: Mapping[str, Value], written: Mapping[str, list[Value]]) -> None:
        """Take up the outputs that an earlier run has left switched."""
        for name, before in befores.items():
            values = tuple(written.get(name, ()))
            self._held.setdefault(name, _Held(before, values, math.inf, is_uncertain=True))

    def has_shown(self, name: str) -> bool:
        return name in self._held and self._held[name].has_shown

    def is_going_back(self, name: str) -> bool:
        return name in self._held and self._held[name].is_going_back

    def was_written(self, name: str) -> bool:
        held = self._held.get(name)
        return bool(held and (held.written or held.is_uncertain))

    def present_value(self, name: str, read: Value) -> Value:
        """Where an output is: as it was read, unless a write of ours may not have shown yet."""
        held = self._held.get(name)
        if not held or not held.written or held.has_shown or held.is_uncertain:
            return read
        return held.written[-1] if clock.now() < held.written_at + SHOWS_WITHIN_S else read

    def begin_drive(self, name: str, before: Value) -> None:
        """From now on the output goes back to this value, whatever was remembered of it."""
        earlier = self._held.get(name)
        self._set_aside.setdefault(name, earlier)
        self.taken_over.discard(name)
        self._held[name] = _Held(before, has_shown=not earlier or earlier.has_shown)

    def end_drive(self, name: str) -> None:
        """The output is back, or someone else's. If we had left it switched before, it still is."""
        earlier = self._set_aside.pop(name, None)
        if name in self._held and not self.was_written(name):
            del self._held[name]
        if earlier and name not in self._held and name not in self.taken_over:
            self._held[name] = earlier

    def note_write(self, name: str, before: Value, wanted: Value) -> Callable[[], None]:
        """Note a write that is about to go out. Call what is returned if it has changed nothing."""
        earlier = self._held.get(name)
        held = earlier or _Held(before, has_shown=True)
        self.taken_over.discard(name)
        written = (*held.written, wanted)[-_MOST_WRITTEN:]
        self._held[name] = _Held(held.before, written, clock.now(), False, held.has_shown)

        def take_back() -> None:
            if earlier and name in self._held:
                self._held[name] = earlier
            else:
                self._held.pop(name, None)

        return take_back

    def note_bare_write(self, name: str, before: Value) -> None:
        """Note a write whose effect on the output is not known."""
        self.taken_over.discard(name)
        self._held[name] = _Held(self.get(name, before), (), clock.now(), is_uncertain=True)

    def note_moved_on(self, name: str) -> None:
        """Note that the latest write was carried out, though the output has moved on by itself."""
        if held := self._held.get(name):
            self._held[name] = replace(held, has_shown=True)

    def note_samples(
        self, sample_of: Callable[[str], Sample], moves_by_itself: Callable[[str], bool]
    ) -> None:
        """Forget the outputs that are back, and those that someone else has changed."""
        for name, held in tuple(self._held.items()):
            sample = sample_of(name)
            if not sample.is_good or sample.value is None or not self.was_written(name):
                continue
            if held.written_at == math.inf:
                held = self._held[name] = replace(held, written_at=sample.time - 1e-6)
            if sample.time <= held.written_at:
                continue
            if later := _after_sample(held, sample.value, sample.time):
                self._held[name] = later
                continue
            del self._held[name]
            is_ours = held.is_going_back or held.is_uncertain
            if not (is_ours and sample.value == held.before) and not moves_by_itself(name):
                self.taken_over.add(name)
                self.on_taken_over(name)


def taken_over_text(outputs: str) -> str:
    message = _(
        "Something else has changed {outputs} since Loopcheck wrote it: another master such as a "
        "PLC, or the module's own watchdog or restart. Loopcheck leaves it as it is. To test it, "
        "stop that master first."
    )
    return message.format(outputs=outputs)


def _after_sample(held: _Held, value: Value, time: float) -> _Held | None:
    """What is known of an output after a read. None if it is no longer ours."""
    has_caught_up = time > held.written_at + SHOWS_WITHIN_S
    if held.has_shown:
        return held if value == held.written[-1] else None
    if held.written[-1:] == (value,):
        # After several writes in quick succession, a cache may be showing an earlier one.
        if not (held.follows_shown or has_caught_up):
            return held
        return None if held.is_going_back else replace(held, has_shown=True)
    if value == held.before:
        # A write that is known counts until it is put back, however long it fails to show.
        return None if held.is_uncertain and has_caught_up else held
    if value in held.written:
        return held
    if held.is_uncertain and held.written:
        return None
    if held.is_going_back:
        return None if has_caught_up else held
    # The module has rounded or limited the value, or it is not known what was written.
    return replace(held, written=(*held.written, value), has_shown=True)
