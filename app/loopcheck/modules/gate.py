"""The output gate: it checks every write to a module, and remembers the outputs left switched."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import N_, _
from loopcheck.modules.switched import SwitchedOutputs
from loopcheck.profiles.schema import Point, Value

LOCKED = N_("Outputs are locked. Enable them for this module first.")


class Locked(InputError):
    def __init__(self) -> None:
        super().__init__(_(LOCKED))


@dataclass(frozen=True)
class Permit:
    """The right to write. It ends when another module may have taken this module's place."""

    generation: int
    #: The gate is open for the holder, whatever the user's lock says.
    opens: bool = False
    #: Values that outputs may go back to while the gate is closed.
    put_back: Mapping[str, Value] = field(default_factory=dict)


class OutputGate:
    """Starts closed. Outputs can be written only while it is open; other settings at any time."""

    def __init__(self, log: Callable[[str], None]) -> None:
        self.switched = SwitchedOutputs()
        #: Why the gate has closed itself. Empty once it is opened again.
        self.closed_because = ""
        self._open = False
        self._generation = 0
        self._log = log

    @property
    def is_open(self) -> bool:
        return self._open

    def open(self) -> None:
        self._open, self.closed_because = True, ""
        self._log(_("Outputs enabled."))

    def close(self, because: str = "") -> None:
        if self._open:
            self._open, self.closed_because = False, because
            self._log(f"{_('Outputs locked.')} {because}".strip())

    def cancel_permits(self, because: str) -> None:
        """Close, and stop every write under way: another module may answer from now on."""
        self.close(because)
        self._generation += 1

    def start_over(self, because: str) -> None:
        """Cancel all permits, and forget the switched outputs: they were another module's."""
        self.cancel_permits(because)
        self.switched.clear()

    def permit(self) -> Permit:
        """Give a permit that moves outputs only while the user has them enabled."""
        return Permit(self._generation)

    def open_for_own_writes(self) -> Permit:
        """Give a permit that passes a closed gate.

        It is for a caller that has its user's consent already: a command, a script, a restore.
        """
        return Permit(self._generation, opens=True)

    def permit_to_put_back(self, names: Iterable[str]) -> Permit:
        back = {name: self.switched[name] for name in names if name in self.switched}
        return Permit(self._generation, put_back=back)

    def require_open(self) -> None:
        if not self._open:
            raise Locked

    def honours(self, permit: Permit) -> bool:
        return permit.generation == self._generation

    def check(self, permit: Permit, changes: Mapping[Point, Value] | None) -> None:
        """Raise unless these changes may be written. None stands for a write to any register."""
        if not self.honours(permit):
            raise ModuleError(_("A different module may answer now. Start again."))
        moves = changes is None or any(
            point.group.is_output and permit.put_back.get(point.name) != value
            for point, value in changes.items()
        )
        if moves and not permit.opens:
            self.require_open()
