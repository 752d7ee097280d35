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
    #: The last of `written` is only how far the module has come towards the one before it.
    on_its_way: bool = False
    #: A check drives it. It may write this value at any moment.
    is_driven: bool = False
    planned: Value | None = None
    #: We had switched it to `before` already, from this value. It is still ours once it is back.
    earlier: Value | None = None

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

    __eq__ = Mapping.__eq__

    def __getitem__(self, name: str) -> Value:
        return self._held[name].before

    def __iter__(self) -> Iterator[str]:
        return iter(self._held)

    def __len__(self) -> int:
        return len(self._held)

    @property
    def written(self) -> dict[str, list[Value]]:
        """The values that each output may have from us."""
        found = {}
        for name, held in self._held.items():
            values = [value for value in (*held.written, held.planned) if value is not None]
            if values and (held.written or not held.is_uncertain):
                found[name] = values
        return found

    @property
    def earlier(self) -> dict[str, Value]:
        return {name: held.earlier for name, held in self._held.items() if held.earlier is not None}

    def clear(self) -> None:
        self._held.clear()
        self.taken_over.clear()

    def restore(
        self,
        befores: Mapping[str, Value],
        written: Mapping[str, list[Value]],
        earlier: Mapping[str, Value],
    ) -> None:
        """Take up the outputs that an earlier run has left switched."""
        for name, before in befores.items():
            values = tuple(written.get(name, ()))
            held = _Held(before, values, math.inf, is_uncertain=True, earlier=earlier.get(name))
            self._held.setdefault(name, replace(held, follows_shown=len(values) < 2))

    def is_driven(self, name: str) -> bool:
        return name in self._held and self._held[name].is_driven

    def has_shown(self, name: str) -> bool:
        return name in self._held and self._held[name].has_shown

    def was_written(self, name: str) -> bool:
        held = self._held.get(name)
        return bool(held and (held.written or held.is_uncertain))

    def may_be_behind(self, name: str) -> bool:
        """Whether reads of an output may not show our latest write yet."""
        held = self._held.get(name)
        if not held or held.has_shown or not self.was_written(name):
            return False
        return clock.now() <= held.written_at + SHOWS_WITHIN_S

    def present_value(self, name: str, read: Value) -> Value:
        """Where an output is: as it was read, unless a write of ours may not have shown yet."""
        written = self._held[name].written if self.may_be_behind(name) else ()
        return written[-1] if written else read

    def is_foreign(self, name: str, value: Value) -> bool:
        """Whether a value of an output is neither one of ours nor the one that it had before."""
        held = self._held.get(name)
        return held is not None and value not in (held.before, *held.written)

    def plan_drive(self, name: str, present: Value, planned: Value) -> None:
        """A check is about to write. The output goes back to where its first write found it."""
        held = self._held.get(name)
        self.taken_over.discard(name)
        if held and held.is_driven:
            self._held[name] = replace(held, planned=planned)
            return
        earlier = None
        if held:
            earlier = held.before if held.earlier is None else held.earlier
        self._held[name] = _Held(
            present, has_shown=True, is_driven=True, planned=planned, earlier=earlier
        )

    def end_drive(self, name: str) -> None:
        if self.is_driven(name) and not self.was_written(name):
            self._note_back(name)
        elif held := self._held.get(name):
            self._held[name] = replace(held, is_driven=False, planned=None)

    def _note_back(self, name: str) -> None:
        held = self._held.pop(name)
        if held.earlier is not None and held.earlier != held.before:
            self._held[name] = _Held(held.earlier, (held.before,), clock.now(), has_shown=True)

    def note_write(self, name: str, before: Value, wanted: Value) -> Callable[[], None]:
        """Note a write that is about to go out. Call what is returned if it has changed nothing."""
        old = self._held.get(name)
        held = old or _Held(before, has_shown=True)
        self.taken_over.discard(name)
        written = (*held.written, wanted)[-_MOST_WRITTEN:]
        self._held[name] = replace(
            held,
            written=written,
            written_at=clock.now(),
            has_shown=False,
            follows_shown=held.has_shown,
            is_uncertain=False,
            on_its_way=False,
        )

        def take_back() -> None:
            if old and name in self._held:
                self._held[name] = old
            else:
                self._held.pop(name, None)

        return take_back

    def note_bare_write(self, name: str, before: Value) -> None:
        """Note a write whose effect on the output is not known."""
        self.taken_over.discard(name)
        held = self._held.get(name) or _Held(before)
        self._held[name] = _Held(
            held.before, (), clock.now(), is_uncertain=True, earlier=held.earlier
        )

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
            if sample.value == held.before and (held.is_going_back or held.is_uncertain):
                self._note_back(name)
                continue
            del self._held[name]
            if not moves_by_itself(name):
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
    if held.has_shown and value == held.written[-1]:
        return held
    if held.has_shown:
        is_ramping = held.on_its_way and _is_between(value, *held.written[-2:])
        return replace(held, written=(*held.written[:-1], value)) if is_ramping else None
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
    if held.written and not has_caught_up:
        return held  # a cache may be showing what another master wrote before we did
    if held.is_going_back or (held.is_uncertain and held.written):
        return None
    # The module has rounded or limited the value, or it is not known what was written.
    written = (*held.written, value)
    return replace(held, written=written, has_shown=True, on_its_way=bool(held.written))


def _is_between(value: Value, first: Value, second: Value) -> bool:
    if isinstance(value, str) or isinstance(first, str) or isinstance(second, str):
        return False
    return min(first, second) <= value <= max(first, second)
