"""The export command."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from loopcheck import documents
from loopcheck.cli.access import AsJson, Yes, open_catalogue
from loopcheck.cli.output import print_json, warn
from loopcheck.site.record import Site


class Program(StrEnum):
    HOME_ASSISTANT = "home-assistant"


def export(
    site: Annotated[Path, typer.Argument(metavar="SITE")],
    to: Annotated[Program, typer.Option(help="The program that will read the file.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")],
    writable: Annotated[
        bool, typer.Option("--writable", help="Let that program switch the relays.")
    ] = False,
    as_json: AsJson = False,
    yes: Yes = False,
) -> None:
    """Write a site's channels as another program's configuration."""
    from loopcheck.handover.home_assistant import export_home_assistant

    loaded = documents.load(Site, site)
    documents.protect(out)
    for text in export_home_assistant(loaded, open_catalogue(), out, writable=writable):
        warn(text)
    if as_json:
        print_json({"file": str(out)})
