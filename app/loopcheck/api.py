"""The Python interface for scripts. docs/api.md shows it in use.

Unlike the window, it opens the output gate for its own writes and asks no questions.
"""

import logging
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager

from pydantic import ValidationError

from loopcheck.errors import InputError, LoopcheckError, ModuleError
from loopcheck.i18n import _
from loopcheck.link.kinds import LinkKind
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import LISTEN_PORT, Target, parse_target
from loopcheck.modules import channels
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.module import Module
from loopcheck.modules.reaching import reach
from loopcheck.modules.settings import check_write
from loopcheck.modules.writer import write
from loopcheck.profiles.schema import Value
from loopcheck.validation import checked, explain
from loopcheck.workspace.workspace import Workspace

__all__ = ["Device", "InputError", "LoopcheckError", "ModuleError", "connect", "listen"]


class Device:
    """A connected module. It reconnects by itself, and refuses to talk to a different one."""

    def __init__(self, fleet: Fleet, module: Module) -> None:
        assert module.identity
        self._fleet, self._module = fleet, module
        self._channel_problems: dict[str, str] = {}
        self.model = module.model
        self.version = module.identity.version
        self.serial = module.identity.serial

    @property
    def unit(self) -> int | None:
        return self._module.unit

    @property
    def problems(self) -> dict[str, str]:
        """Why each point or channel that last read as None has no value."""
        return self._module.values.reasons() | self._channel_problems

    @property
    def channels(self) -> list[str]:
        """The terminals' names, such as `AI0` and `DO3`."""
        return list(self._module.profile.channels)

    def set_range(self, channel: str, name: str) -> None:
        """Say which range a jumper or the maker's tool has set, where no register shows it."""
        channels.tell_range(self._module, channel, name)

    async def read(self, *names: str) -> dict[str, Value | None]:
        """The named channels, points and groups, or every point."""
        samples = await channels.read(self._module, names)
        for name in samples.keys() & self._module.profile.channels.keys():
            self._channel_problems.pop(name, None)
            if samples[name].value is None:
                self._channel_problems[name] = samples[name].reason
        return {name: sample.value for name, sample in samples.items()}

    async def write(self, values: Mapping[str, Value]) -> dict[str, Value | None]:
        """Write each value once and return what was read back. Raises if one did not hold."""
        if self._module.description:
            message = _("There is no profile for {model}.")
            raise InputError(message.format(model=self.model))
        await check_write(self._fleet, self._module, values)
        outcomes = await write(self._module, values, self._module.gate.open_for_own_writes())
        if failed := [str(outcome) for outcome in outcomes if not outcome.ok]:
            raise ModuleError("\n".join(failed))
        return channels.read_back(self._module, values, outcomes)


@asynccontextmanager
async def connect(
    target: str,
    *,
    unit: int | None = None,
    model: str | None = None,
    timeout_s: float = 1.0,
    wait_s: float | None = 60.0,
) -> AsyncIterator[Device]:
    """Connect to a target as the command line spells it. `wait_s` applies to `listen://`."""
    where = parse_target(target)
    if unit is not None and not 0 <= unit <= 255:
        raise InputError(
            _("{value} is outside {low} to {high}.").format(value=unit, low=0, high=255)
        )
    try:
        options = checked(LinkOptions, {"timeout_s": timeout_s})
    except ValidationError as error:
        raise InputError(*explain(error, LinkOptions)) from None
    workspace = Workspace()
    for problem in workspace.catalogue.problems:
        logging.getLogger(__name__).warning("%s", problem)
    try:
        fleet, listeners = workspace.fleet, workspace.connections.listeners
        module = await reach(
            fleet, listeners, where, wait_s, unit=unit, model=model, options=options
        )
        yield Device(fleet, module)
    finally:
        workspace.connections.close()


@asynccontextmanager
async def listen(
    port: int = LISTEN_PORT,
    address: str = "",
    *,
    unit: int | None = None,
    model: str | None = None,
    timeout_s: float = 1.0,
    wait_s: float | None = 60.0,
) -> AsyncIterator[Device]:
    """Wait for one module to dial in."""
    target = str(Target(LinkKind.LISTEN, address, port))
    async with connect(
        target, unit=unit, model=model, timeout_s=timeout_s, wait_s=wait_s
    ) as device:
        yield device
