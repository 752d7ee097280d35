"""The explore command."""

import sys
from typing import Annotated, Literal

import typer

from loopcheck.cli.access import Access, AsJson, TargetText, with_access
from loopcheck.cli.output import confirm, print_records, progress_bar, warn
from loopcheck.i18n import _
from loopcheck.modules.explore import SLOW, TABLES, WARNING, Explorer, require_rising


@with_access
async def explore(
    access: Access,
    target: TargetText,
    table: Annotated[
        Literal["coil", "discrete", "holding", "input"] | None,
        typer.Option(help="Default: all four."),
    ] = None,
    first: Annotated[int, typer.Option("--from", min=0, max=0xFFFF, help="From 0, as sent.")] = 0,
    last: Annotated[int, typer.Option("--to", min=0, max=0xFFFF, help="The last one.")] = 0xFFFF,
    every_address: Annotated[
        bool, typer.Option("--every-address", help="Miss no short run in a large range. Slow.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Find the addresses that a device answers to, by reads alone."""
    require_rising(first, last)
    warn(_(WARNING))
    if sys.stdin and sys.stdin.isatty():
        confirm(_("Explore this device?"), access.yes)
    module = await access.reach(target)
    tables = (table,) if table else TABLES
    explorer = Explorer(module, tables, first, last, every_address=every_address)
    told_of_silence = False

    try:
        with progress_bar(_("Explore"), explorer.total) as advance:

            def step() -> None:
                nonlocal told_of_silence
                advance()
                if explorer.is_slow and not told_of_silence:
                    told_of_silence = True
                    warn(_(SLOW))

            await explorer.find(step)
    finally:  # also after Ctrl+C, or a failure of the link
        runs = [
            {"table": run.table, "address": run.addresses.start, "count": len(run.addresses)}
            for run in explorer.runs
        ]
        print_records(runs, as_json)
    if not runs:
        warn(_("No address in this range answers."))
    for note in explorer.notes:
        warn(note)
