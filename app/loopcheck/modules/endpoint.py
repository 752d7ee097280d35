"""Who is expected at an address, and the check that this module really answers there."""

import asyncio
import math
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from functools import partial
from typing import Any

from loopcheck import clock
from loopcheck.errors import ModuleError
from loopcheck.i18n import N_, _
from loopcheck.link.connection import Connection, Priority
from loopcheck.link.errors import NotSent
from loopcheck.link.link import Link
from loopcheck.link.options import LinkOptions
from loopcheck.modules.events import Event, EventKind, EventLog
from loopcheck.modules.gate import OutputGate
from loopcheck.modules.identify import UNITS, Identifier
from loopcheck.modules.identity import Finding, Identity, profile_of
from loopcheck.modules.reader import Reader
from loopcheck.modules.samples import Samples
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.profiles.schema import Profile

#: How often a silent unit is asked every model's question, in case it ignores the first.
THOROUGH_EVERY_S = 30.0
#: Where no lasting connection vouches for a module, its identity is checked again this often.
IDENTITY_LASTS_S = 10.0
NO_PROFILE = Profile(format=2, model="?", groups={})


class State(Enum):
    OFF = N_("Not connected")
    CONNECTING = N_("Connecting")
    LIVE = N_("Connected")
    LOST = N_("No connection")
    REPLACED = N_("Different module")


class Replaced(ModuleError):
    """Another module answers at the address, and the user has not accepted it."""


_LIVE, _USER = State.LIVE, Priority.USER  # Python 3.11 looks up an enum's members slowly


class Endpoint:
    """One unit on one link, with its identity and state. `Module` adds reading and writing.

    `others` is the fleet's list of modules. `unit` is an id that the user gave.
    """

    def __init__(
        self,
        link: Link,
        catalogue: Catalogue,
        events: EventLog,
        others: Sequence["Endpoint"],
        *,
        unit: int | None = None,
        model: str | None = None,
        options: LinkOptions | None = None,
    ) -> None:
        self._link, self.catalogue, self.events, self._others = link, catalogue, events, others
        self._unit, self._unit_typed = unit, unit is not None
        #: The model that the user named, for a module that does not name itself.
        self.chosen = catalogue.get(model) if model else None
        self.options = options or LinkOptions()
        self.name = ""
        self.simulated = False
        #: By channel: the user's word on a range that a jumper or the maker's tool sets.
        self.told_ranges: dict[str, str] = {}
        self.gate = OutputGate(partial(self.log, "note"))
        #: Counts the silences, reconnections and disputed replies. Each may hide a change.
        self.interruptions = 0
        #: Written settings that take effect at the next power-up.
        self.restart_pending: set[str] = set()

        self.identity: Identity | None = None
        self.description: dict[str, Any] | None = None
        self.remark = ""
        self.reader = Reader(self.chosen or NO_PROFILE)
        self.state = State.OFF
        self.state_changes = 0
        self.error = ""
        #: Whether the module has told its model. If so, a device that tells none is another.
        self._names_itself = False
        #: Whether the module itself has told its serial number or MAC, and not only a search.
        self._proves_itself = False
        self._verified: Connection | None = None
        self._last_connection: Connection | None = None
        #: When the identity must be checked again. None while a connection vouches for it.
        self._check_due_at: float | None = None
        self._verifying = asyncio.Lock()
        self._lost_at = self._thorough_at = -math.inf

    @property
    def link(self) -> Link:
        return self._link

    @property
    def unit(self) -> int | None:
        """None until a unit has answered, unless the user gave one."""
        return self._unit

    @property
    def units_of_neighbours(self) -> set[int]:
        there = (other for other in self._others if other.link is self.link and other is not self)
        return {other.unit for other in there if other.unit is not None}

    @property
    def profile(self) -> Profile:
        return self.reader.profile

    @property
    def values(self) -> Samples:
        """The last known values, however old. Use `sample` for one that must be current."""
        return self.reader.samples

    @property
    def model(self) -> str | None:
        if self.profile is not NO_PROFILE:
            return self.profile.model
        return self.identity.model if self.identity else None

    @property
    def names_itself(self) -> bool:
        return self._names_itself

    @property
    def title(self) -> str:
        own_name = self.identity.name if self.identity else None
        return self.name or own_name or self.kind

    @property
    def kind(self) -> str:
        return self.model or (self.identity.kind if self.identity else _("Unknown device"))

    @property
    def address(self) -> str:
        target = self.link.target
        if target.dials_in:
            return self.link.peer or _("dials in on port {port}").format(port=target.port)
        return str(target)

    def set_state(self, state: State, error: str = "") -> None:
        changed = state is not self.state
        self.state, self.error = state, error
        if changed:
            self.state_changes += 1
        if state is not State.LIVE:
            self._lost_at = clock.now()
        if changed and state is not State.CONNECTING:
            self.log("link", error or _(state.value), ok=not error)
        if state is State.REPLACED:
            self.gate.cancel_permits(_("A different module answered."))
        elif state is State.OFF:
            self.gate.close()

    def log(self, kind: EventKind, text: str, **details: Any) -> None:
        address = f"{self.address} #{self.unit}" if self.unit is not None else self.address
        point = self.profile.points.get(details.get("point") or "")
        if point:
            details["label"] = point.label
        if point and point.channel_name in self.profile.channels:
            details["channel"] = point.channel_name
            details["tag"] = self.events.tag_of(self, point.channel_name)
        self.events.add(Event(kind, self.title, address, text, **details))

    def expect(self, identity: Identity) -> None:
        """Say who should answer, as a search or a site file knows it."""
        profile = profile_of(self.catalogue, identity.model, identity.layout)
        self.identity = identity
        self.set_unit(identity.unit)
        self.reader, self.description = Reader(profile or self.chosen or NO_PROFILE), None
        self._names_itself = bool(identity.version) and not (identity.serial or self.chosen)
        self.forget_identity()

    def set_options(self, options: LinkOptions) -> None:
        if options.timeout_s > self.options.timeout_s:
            self.reader.ask_again_for_unanswered()
        self.options = options

    def choose_model(self, model: str) -> None:
        self.chosen = self.catalogue.get(model)
        if self.model not in (None, self.chosen.model):
            self.gate.start_over(_("The model was changed."))
        if self.profile is NO_PROFILE:  # its channels are known before it has answered
            self.reader = Reader(self.chosen)
        if self.identity:
            self.identity = replace(self.identity, model=None)
        self._names_itself = False
        self.forget_identity()

    def use_profile(self, profile: Profile) -> None:
        """Take up a profile that has just been saved. Any point may now be another register."""
        if self.chosen or self.model != profile.model or not profile.recognise:
            self.choose_model(profile.model)
        self.reader, self.description = Reader(profile), None
        self.gate.start_over(_("The profile was changed."))
        self.forget_identity()

    def set_unit(self, unit: int | None, *, typed: bool = False, proven: bool = False) -> None:
        """Ask another unit id from now on. `proven` says that it is still this very module."""
        if self._unit not in (None, unit):
            self._moved(_("The unit id has changed."), proven)
        self._unit_typed = typed or (self._unit_typed and unit == self._unit)
        self._unit = unit

    def set_link(self, link: Link, *, proven: bool = False) -> None:
        self._link = link
        self._moved(_("The address has changed."), proven)

    def _moved(self, because: str, proven: bool) -> None:
        self._verified = None
        if proven:
            self.gate.close(because)
        elif self.identity and self.identity.serial:  # the next request checks it
            self.gate.cancel_permits(because)
        else:
            self.gate.start_over(because)

    def forget_identity(self) -> None:
        """Check who answers before the next request."""
        self._verified = None
        self.interruptions += 1
        if not self._proves_itself:
            self.gate.close(
                _("The connection was interrupted, and this module has no serial number to check.")
            )

    @property
    def _is_verified(self) -> bool:
        is_due = self._check_due_at is not None and clock.now() > self._check_due_at
        return self._is_on_verified_connection and not is_due

    @property
    def _is_on_verified_connection(self) -> bool:
        connection = self._verified
        return bool(connection and connection is self._link.connection and connection.is_open)

    def identifier(self, link: Link, priority: Priority = Priority.PROBE) -> Identifier:
        """Make the Identifier that looks for this module on a link."""
        model = self.identity.model if self.identity else None
        expected = None if self.chosen else self.catalogue.find(model or "")
        asks = self._needs_nameplate
        return Identifier(link, self.catalogue, self.options, self.chosen, expected, priority, asks)

    @property
    def _needs_nameplate(self) -> bool:
        """It is asked on connecting, and not at each check: some devices meet it with silence."""
        return not self.identity or self.state in (State.CONNECTING, State.LOST)

    async def verify(self, priority: Priority = Priority.USER, *, again: bool = False) -> None:
        """Make sure of an open connection on which the expected module has identified itself."""
        async with self._verifying:
            if self._is_verified and not again:
                return
            if self._verified and not self._is_on_verified_connection:
                self.forget_identity()
            link, unit = self.link, self.unit
            # A poll reports silence first, and asks every model's question only now and then.
            thorough = priority is _USER or (
                self.state is State.LOST and clock.now() > self._thorough_at + THOROUGH_EVERY_S
            )
            if thorough:
                self._thorough_at = clock.now()
            try:
                if unit is None or self._is_broadcast_by_chance:
                    units = UNITS if unit is None else (unit,)
                    finding = await self.identifier(link).first_of(
                        units, self.units_of_neighbours, thorough=thorough
                    )
                else:
                    finding = await self.identifier(link, priority).unit(unit, thorough=thorough)
                if (link, unit) != (self.link, self.unit):
                    raise NotSent(_("The address has changed."))
                self._check(finding)
            except ModuleError:
                self.forget_identity()
                raise
            self._adopt(finding)
            self._verified = link.connection
            self._check_due_at = clock.now() + IDENTITY_LASTS_S if self._needs_checks else None
            if link.connection is not self._last_connection and self.state in (_LIVE, State.LOST):
                self._note_restart()
            self._last_connection = link.connection

    @property
    def _needs_checks(self) -> bool:
        """Whether another module could answer unnoticed, and asking who it is would show that."""
        connection = self._verified
        if not connection or connection.is_continuous:
            return False
        return self._proves_itself or self._names_itself

    def _note_restart(self) -> None:
        """Take a reconnection for a restart, unless the module is still at its old IP address."""
        link = self.link
        at_old_address = link.target.kind.dials_module and self.values.get("ip") != link.host
        if not ("ip" in self.restart_pending and at_old_address):
            self.restart_pending.clear()

    @property
    def _is_broadcast_by_chance(self) -> bool:
        return self._unit == 0 and self._link.target.is_rtu and not self._unit_typed

    @property
    def write_warning(self) -> str:
        """What the user should know before writing, if anything."""
        if self._unit != 0 or self._unit_typed or self._link.target.is_rtu:
            return ""
        return _(
            "Unit 0 is used. A gateway may pass a write to unit 0 on to every module behind it. "
            "Give the module's own unit id, or type 0 to confirm it."
        )

    def identity_in(self, finding: Finding) -> Identity:
        """Return the identity in a finding that is to be compared with this module's."""
        return finding.said if finding.said and self._names_itself else finding.identity

    def _check(self, finding: Finding) -> None:
        found = self.identity_in(finding)
        if self.identity and self.identity.model and not self.identity.is_same(found):
            message = _("{found} now answers here, in place of {expected}.")
            text = message.format(found=found, expected=self.identity)
        elif self.chosen and found.model != self.chosen.model:
            if finding.profile:
                message = _("The module says that its model is {found}, not {model}.")
                text = message.format(found=found.model, model=self.chosen.model)
            else:
                text = finding.remark
        else:
            return
        self.set_state(State.REPLACED, text)
        raise Replaced(text)

    def _adopt(self, finding: Finding) -> None:
        identity, profile = finding.identity, finding.profile or NO_PROFILE
        self._proves_itself = bool(identity.mark)
        if self.identity and not identity.model and not self._needs_nameplate:
            identity = replace(identity, nameplate=self.identity.nameplate)
        if self.identity and not identity.mac:
            identity = replace(identity, mac=self.identity.mac)
        if self.identity and self.identity.version != identity.version:
            self.reader = Reader(self.profile)  # new firmware may have other registers
        same_description = self.description and self.description == finding.description
        if profile is not self.profile and not same_description:
            self.reader = Reader(profile)
        self.identity = identity
        self.set_unit(identity.unit, proven=True)
        self.description, self.remark = finding.description, finding.remark
        self._names_itself = bool(identity.model) and not finding.said

    def accept_newcomer(self) -> None:
        """Forget who was expected, and take whoever answers."""
        self.identity = self.chosen = self.description = None
        self.restart_pending.clear()
        self.told_ranges.clear()  # its jumpers may be set otherwise
        self.reader = Reader(NO_PROFILE)
        self.gate.start_over(_("A different module answered."))
        self.forget_identity()
        self.log("note", _("The different module was accepted."))
        self.set_state(State.CONNECTING)
