"""Finding the unit that answers on a link, and who it is."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

from loopcheck.i18n import _
from loopcheck.link.connection import Priority
from loopcheck.link.errors import BadReply, Closed, LinkError, NoReply, OtherMaster, Refused
from loopcheck.link.link import Link
from loopcheck.link.options import LinkOptions
from loopcheck.modules.identity import Finding
from loopcheck.modules.probing import HANG_UPS, Prober
from loopcheck.modules.recognition import Recogniser
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.profiles.schema import Profile

#: Tried in turn when no unit id is given.
UNITS = (1, 0, 255)
#: Many modules answer to these besides their own id, and on RS485 all obey a write to unit 0.
GENERAL_UNITS = (0, 255)
#: How many times a read is tried when its reply may have been another master's.
DISPUTE_TRIES = 3
_MAX_CONNECTIONS = 40


@dataclass(frozen=True)
class Identifier:
    """Finds out who answers on a link. A finding holds only for the connection that is open."""

    link: Link
    catalogue: Catalogue
    options: LinkOptions
    #: The model that the user named.
    chosen: Profile | None = None
    #: The model that the module reported earlier.
    expected: Profile | None = None
    priority: Priority = Priority.PROBE
    asks_nameplate: bool = True

    async def first_of(
        self, units: Iterable[int] = UNITS, taken: Collection[int] = (), *, thorough: bool = True
    ) -> Finding:
        """Identify the first of these units that answers, under the id that it reports.

        `taken` are the ids of other modules. `thorough` also finds a device that ignores the
        first question, at the price of more timeouts where there is none.
        """
        tried = [unit for unit in units if unit not in taken] or list(units)
        errors: list[LinkError] = []
        for unit in tried:
            try:
                finding = await self._under_own_id(unit, taken)
            except (NoReply, BadReply, Refused) as error:
                errors.append(error)
                continue
            if finding.identity.unit in GENERAL_UNITS and errors and errors[0].is_silence:
                return await self._rather(tried[0], finding, taken)
            return finding
        if thorough and not self.expected and errors[0].is_silence:
            with suppress(NoReply, BadReply, Refused):
                return (await self._ask(tried[0], persist=True))[0]
        raise self._cause(tried, errors)

    async def unit(self, unit: int, *, thorough: bool = True) -> Finding:
        """Identify the module that answers to exactly this id."""
        try:
            return (await self._ask(unit))[0]
        except (NoReply, Refused) as error:
            if thorough and not self.expected and error.is_silence:
                with suppress(NoReply, BadReply, Refused):
                    return (await self._ask(unit, persist=True))[0]
            raise self._cause([unit], [error]) from None

    def _cause(self, units: list[int], errors: list[LinkError]) -> LinkError:
        """Of the errors of these units, the one that tells the most."""
        if errors[0].is_silence and (too_slow := self.link.bus.too_slow(units[0], self.options)):
            return too_slow
        if len(units) > 1 and all(isinstance(error, NoReply) for error in errors):
            return NoReply(self._none_answers(units))
        return next((error for error in errors if not isinstance(error, NoReply)), errors[0])

    async def _rather(self, unit: int, general: Finding, taken: Collection[int]) -> Finding:
        """Ask a silent unit again before settling for a general id.

        Its request may only have been lost, and a gateway may broadcast a write to unit 0.
        """
        connection = self.link.connection
        with suppress(NoReply, BadReply, Refused):
            return await self._under_own_id(unit, taken)
        if self.link.connection is connection:
            return general
        return (await self._ask(general.identity.unit))[0]

    async def _under_own_id(self, unit: int, taken: Collection[int]) -> Finding:
        finding, own = await self._ask(unit, wants_unit=unit in GENERAL_UNITS)
        if own is None or own in (*GENERAL_UNITS, *taken) or own > 255:
            return finding
        with suppress(NoReply, BadReply, Refused):
            there = await replace(self, priority=Priority.PROBE).unit(own, thorough=False)
            if there.identity.is_same(finding.identity):
                return there
        return (await self._ask(unit))[0]

    async def _ask(
        self, unit: int, *, persist: bool = False, wants_unit: bool = False
    ) -> tuple[Finding, int | None]:
        """Identify a unit. Start again after a hang-up: all answers must come on one connection."""
        link, disputes = self.link, 0
        closed: Closed | None = None
        self._forget_hang_ups()
        for connections in range(1, _MAX_CONNECTIONS + 1):
            connection = await link.open(self.options.timeout_s)
            prober = Prober(
                connection, unit, self.options, self.priority, link.hang_ups, persist=persist
            )
            recogniser = Recogniser(prober, self.catalogue, asks_nameplate=self.asks_nameplate)
            try:
                finding = await self._recognise(recogniser)
                if not prober.heard:
                    break
                profile = finding.profile if wants_unit else None
                own = await recogniser.reported_unit(profile) if profile else None
                await connection.await_second_reply(unit, self.options)
            except NoReply:
                if await link.close_if_mute(connection):
                    continue
                raise
            except Closed as error:
                closed = error
                gone = self.expected and not prober.heard and connections >= HANG_UPS
                if gone or link.target.dials_in:
                    raise
                continue
            if await link.close_if_mute(connection):
                continue
            if not prober.disputed:
                return finding, own
            if (disputes := disputes + 1) == DISPUTE_TRIES:
                raise OtherMaster
        link.hang_ups.clear()
        raise closed or NoReply(self._none_answers([unit]))

    def _forget_hang_ups(self) -> None:
        if not self.link.target.dials_in:  # a module that dials in reconnects only after we return
            self.link.hang_ups.clear()

    async def _recognise(self, recogniser: Recogniser) -> Finding:
        if self.chosen:
            return await recogniser.confirm(self.chosen)
        if self.expected:
            return await recogniser.expect(self.expected)
        return await recogniser.discover()

    def _none_answers(self, units: list[int]) -> str:
        kind = self.link.target.kind
        if kind.is_udp:
            message = _("None of the units {units} answers.")
        else:
            message = _("Connected, but none of the units {units} answers.")
        if self.link.connection and (kind.is_rtu or kind.is_udp):
            advice = self.link.connection.advice_on_silence
        else:
            advice = _(
                "Give the module's unit id and model, "
                "or try RTU over TCP if it is behind a gateway."
            )
        return f"{message.format(units=', '.join(map(str, units)))} {advice}"
