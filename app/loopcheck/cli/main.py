"""The commands, and how their failures become messages and exit codes."""

import logging
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from loopcheck import __version__, paths
from loopcheck.cli import points
from loopcheck.cli.output import say, warn
from loopcheck.errors import LoopcheckError
from loopcheck.i18n import _, set_language, system_language
from loopcheck.logs import start_log

Command = Callable[..., None]
#: Scripts call these over and over, so they start without the other commands' imports.
_QUICK: tuple[Command, ...] = (points.identify, points.read, points.write)


def _all_commands() -> tuple[Command, ...]:
    from loopcheck.cli import (
        broadcast,
        explore,
        export,
        finding,
        import_map,
        io_list,
        records,
        simulate,
        site,
    )

    return (
        simulate.simulate,
        *_QUICK,
        finding.scan,
        explore.explore,
        finding.settings,
        broadcast.readdress,
        records.backup,
        records.restore,
        io_list.io_list,
        export.export,
        import_map.import_map,
        site.check,
        site.verify,
        records.report,
        records.record,
    )


def _show_version(asked: bool) -> None:
    if asked:
        say(f"loopcheck {__version__}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Find, address, test and calibrate Modbus TCP I/O modules.

    With no command, `loopcheck [--demo] [SITE]` opens the window.

    Exit codes: 0 done; 1 the module or link failed, or a write did not hold; 2 bad input, with
    nothing written.
    """


def _command_first(arguments: list[str], commands: Sequence[Command]) -> list[str]:
    """`--json read …` means `read --json …`."""
    names = {command.__name__.replace("_", "-") for command in commands}
    at = next((i for i, argument in enumerate(arguments) if argument in names), 0)
    if not at or not arguments[0].startswith("-") or "--version" in arguments:
        return arguments
    return [arguments[at], *arguments[:at], *arguments[at + 1 :]]


def run(arguments: list[str]) -> int:
    set_language(system_language())
    start_log()
    first = arguments[0] if arguments else None
    commands = [one for one in _QUICK if one.__name__ == first] or _all_commands()
    app = typer.Typer(
        callback=_overview,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for command in commands:
        app.command()(command)
    try:
        app(_command_first(arguments, commands), prog_name="loopcheck")
    except SystemExit as end:
        return end.code if isinstance(end.code, int) else 0
    except KeyboardInterrupt:
        return 130
    except LoopcheckError as error:
        warn(str(error))
        return error.exit_code
    except Exception as error:
        logging.getLogger(__name__).exception("Unexpected error")
        message = _("Unexpected error: {error}. The details are in {folder}.")
        warn(message.format(error=repr(error), folder=paths.log_folder()))
        return 1
    return 0
