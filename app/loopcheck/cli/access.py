"""The options that say how to reach a module, shared by every command that does."""

import asyncio
import inspect
import math
from collections.abc import Awaitable, Callable
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Annotated, Any

import typer

from loopcheck.cli.output import warn
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import Target, parse_target
from loopcheck.modules.channels import tell_range
from loopcheck.modules.dial_in import Listener
from loopcheck.modules.events import Event
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.module import Module
from loopcheck.modules.reaching import reach
from loopcheck.profiles.catalogue import Catalogue

if TYPE_CHECKING:
    from loopcheck.workspace.workspace import Workspace


def finite(number: float | None) -> float | None:
    if number is not None and not math.isfinite(number):
        raise typer.BadParameter(_("must be a number."))
    return number


def seconds(help: str, least: float = 0, most: float | None = None) -> Any:
    return typer.Option(min=least, max=most, metavar="S", callback=finite, help=help)


TARGET_HELP = (
    "HOST[:PORT], listen://[ADDRESS]:PORT, rtu+listen://[ADDRESS]:PORT, rtu+tcp://HOST:PORT, "
    "udp://HOST[:PORT], rtu+udp://HOST:PORT or rtu://DEVICE?baud=9600"
)
TargetText = Annotated[str, typer.Argument(metavar="TARGET", help=TARGET_HELP)]
TargetTexts = Annotated[list[str], typer.Argument(metavar="TARGET...", help=TARGET_HELP)]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")]
Yes = Annotated[bool, typer.Option("--yes", help="Do not ask first.")]
#: For commands that ask nothing, so that a script can pass --yes to them all.
NeedlessYes = Annotated[bool, typer.Option("--yes", hidden=True)]
Unit = Annotated[int | None, typer.Option(min=0, max=255, help="Unit id. Default: try 1, 0, 255.")]
Timeout = Annotated[float, seconds("Seconds to wait for each reply.", 0.001, 600)]


def open_catalogue() -> Catalogue:
    catalogue = Catalogue()
    for problem in catalogue.problems:
        warn(problem)
    return catalogue


def _print_warning(event: Event) -> None:
    if event.kind == "warning":
        warn(event.text)


class Access:
    """Reaches modules for a command. The parameters of its constructor are the shared options."""

    def __init__(
        self,
        unit: Unit = None,
        model: Annotated[str | None, typer.Option(help="For a module that does not say.")] = None,
        timeout: Timeout = 1.0,
        wait: Annotated[float, seconds("Seconds to wait for a module to dial in.")] = 60.0,
        connect_delay: Annotated[float, seconds("Pause after connecting.", most=60)] = 0.0,
        gap: Annotated[float, seconds("Pause between requests.", most=60)] = 0.0,
        relax_ids: Annotated[
            bool,
            typer.Option("--relax-ids", help="Use replies with a wrong unit or transaction id."),
        ] = False,
        ranges: Annotated[
            list[str] | None,
            typer.Option("--range", metavar="CHANNEL=RANGE", help="A range that a jumper sets."),
        ] = None,
        yes: Yes = False,
    ) -> None:
        self._ranges = assignments(ranges or [])
        self.fleet = Fleet(open_catalogue())
        self.fleet.events.watchers.append(_print_warning)
        self._listeners: list[Listener] = []
        self.unit, self.model, self.yes, self._wait_s = unit, model, yes, wait
        self.options = LinkOptions(
            timeout_s=timeout, connect_delay_s=connect_delay, gap_s=gap, relax_ids=relax_ids
        )
        self.profile = self.fleet.catalogue.get(model) if model else None

    @cached_property
    def workspace(self) -> "Workspace":
        """The workspace, made at first use: most commands need none, and it is slow to import."""
        from loopcheck.site.job import Job
        from loopcheck.workspace.workspace import Workspace

        catalogue = self.fleet.catalogue
        made = Workspace(catalogue, Job(catalogue, fleet=self.fleet))
        made.listeners.append(lambda text, _tone: warn(text))
        made.connections.listeners = self._listeners
        return made

    def close(self) -> None:
        if "workspace" in vars(self):
            self.workspace.connections.stop_following()
        for listener in self._listeners:
            listener.stop()
        self.fleet.close()

    async def reach(self, target: str | Target) -> Module:
        where = parse_target(target) if isinstance(target, str) else target
        if where.dials_in:
            warn(_("Waiting for the module to dial in on port {port}.").format(port=where.port))
        module = await reach(
            self.fleet,
            self._listeners,
            where,
            self._wait_s,
            unit=self.unit,
            model=self.model,
            options=self.options,
        )
        assert module.identity
        for alarm in module.identity.alarms:
            warn(alarm)
        return module

    async def known(self, target: str | Target) -> Module:
        """Reach a module, and raise unless its profile is known."""
        module = await self.reach(target)
        if not module.model:
            raise InputError(f"{module.remark} {_('Name it with --model.')}")
        module.require_profile()
        if module.remark:
            warn(module.remark)
        for channel, name in self._ranges.items():
            tell_range(module, channel, name)
        return module


def with_access(command: Callable[..., Awaitable[None]]) -> Callable[..., None]:
    """Make a command of a coroutine whose first parameter is an `Access`."""
    shared = inspect.signature(Access).parameters
    own = list(inspect.signature(command).parameters.values())[1:]

    async def run(given: dict[str, Any]) -> None:
        access = Access(**{name: given.pop(name) for name in shared})
        try:
            await command(access, **given)
        finally:
            for link in {module.link for module in access.fleet.modules}:
                for warning in link.warnings:
                    warn(warning)
            access.close()

    @wraps(command)
    def wrapper(**given: Any) -> None:
        asyncio.run(run(given))

    parameters = [*own, *shared.values()]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def assignments(texts: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        name = name.strip().lower()
        if not equals or not name:
            raise InputError(_("“{text}” is not of the form NAME=VALUE.").format(text=text))
        if found.setdefault(name, value) != value:
            raise InputError(_("{name} is given two values.").format(name=name))
    return found
