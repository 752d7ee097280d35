"""The import-map command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from loopcheck.cli.access import AsJson, Yes
from loopcheck.cli.output import confirm, print_json, print_table, warn
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles.schema import Order

if TYPE_CHECKING:
    from loopcheck.authoring.register_maps.result import Question, RegisterMap
    from loopcheck.authoring.register_maps.sources import Source

_SHOWN = ("name", "table", "address", "type", "order", "scale", "unit", "access")


def import_map(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    model: Annotated[str, typer.Option(metavar="NAME", help="The name of the new model.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: into the profile folder.")
    ] = None,
    addresses: Annotated[
        Literal["from-0", "from-1", "40001", "40000"] | None,
        typer.Option(help="How a table counts: as sent, from 1, or this is holding register 0."),
    ] = None,
    digits: Annotated[
        Literal["decimal", "hex"] | None, typer.Option(help="How a table spells bare addresses.")
    ] = None,
    table: Annotated[
        Literal["holding", "input", "coil", "discrete"] | None,
        typer.Option(help="For the rows that do not say."),
    ] = None,
    kind: Annotated[
        Literal["uint16", "int16", "uint32", "int32", "float32"] | None,
        typer.Option("--type", help="For the rows that do not say."),
    ] = None,
    order: Annotated[Order | None, typer.Option(help="For the rows that do not say.")] = None,
    scale: Annotated[
        Literal["multiply", "divide", "power", "decimals", "none"] | None,
        typer.Option(help="What a table's scale column does."),
    ] = None,
    remarks: Annotated[
        Literal["multiply", "divide", "none"] | None,
        typer.Option(help="What a remark such as x10 does."),
    ] = None,
    device: Annotated[
        str | None, typer.Option(metavar="NAME:UNIT", help="One of the file's several devices.")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=HEADING", help="Give a column a role. ROLE= uses none."),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="ROWS", help="Only these rows: addresses as A-B, or a name with *."),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="For a file that is not Unicode, GBK or Windows-1252.")
    ] = None,
    as_json: AsJson = False,
    yes: Yes = False,
) -> None:
    """Make a profile from a register table, modpoll's CSV or Home Assistant's YAML."""
    from loopcheck.authoring.drafts import store
    from loopcheck.authoring.drafts.draft import Draft
    from loopcheck.authoring.register_maps.sources import open_map

    source = open_map(file, encoding)
    given = {"addresses": addresses, "digits": digits, "table": table, "type": kind}
    more = {"order": order, "scale": scale, "remarks": remarks, "device": device}
    answers = {key: answer for key, answer in (given | more).items() if answer}
    _choose_columns(source, column or [])
    result = source.read(answers)
    _require_usable(source, result, answers)
    if only:
        result.choose(only)
    if note := result.polling_note(writable=True):
        result.note(note)
        warn(note)
    draft = Draft()
    draft.model = model
    draft.add(result.groups(writable=True), result.profile_keys)
    profile, text = store.finished(draft)
    path = out or store.file_for(draft)
    if path.resolve() == file.resolve():
        raise InputError(_("It was left as it is. Save under another name."))
    if question := store.what_is_replaced(draft, path):
        confirm(question, yes)
    store.write_profile(path, text)
    points = [{key: getattr(group, key) for key in _SHOWN} for group in profile.groups.values()]
    if as_json:
        omitted = [omission._asdict() for omission in result.omissions]
        report = {"model": profile.model, "file": str(path), "points": points}
        print_json(report | {"not_carried_over": omitted, "notes": result.notes})
    else:
        print_table(_SHOWN, (list(point.values()) for point in points))
    warn(_("Saved as {file}.").format(file=path))


def _choose_columns(source: "Source", choices: list[str]) -> None:
    from loopcheck.authoring.register_maps.addresses import split_address
    from loopcheck.sheets.memory import recall
    from loopcheck.sheets.table import as_options, choose_columns

    if not source.tables:
        return
    recall(source.tables)
    choose_columns(source.tables, choices)
    tables = [table for table in source.tables if table.included]
    for table in tables:
        for line in table.describe():
            warn(f"{table.title}: {line}" if len(tables) > 1 else line)
    if questions := [as_options(table, one) for table in tables for one in table.questions]:
        raise InputError("\n".join(questions))
    for table in tables:
        if "address" not in table.chosen:
            message = _("No column has the role “{role}”.").format(role=_("Address"))
            titles = [one.title for one in table.free_columns if one.mostly(split_address)]
            options = [f'--column "address={title}"' for title in titles or ["HEADING"]]
            raise InputError("\n  ".join([message, *options]))


def _require_usable(source: "Source", result: "RegisterMap", answers: dict[str, str]) -> None:
    """Say what was assumed and what is left out. Raise if the map cannot become a profile."""
    if result.open_questions:
        raise InputError("\n".join(map(_as_options, result.open_questions)))
    if source.reader and (unused := [key for key in answers if key != "device"]):
        message = _("--{option} is for a maker's table. This format says it itself.")
        raise InputError(message.format(option=unused[0]))
    for note in result.notes:
        warn(note)
    if result.omissions:
        warn("\n  ".join([_("Not carried over:"), *map(str, result.omissions)]))
    if not result.entries:
        raise InputError(_("There are no rows to import."))


def _as_options(question: "Question") -> str:
    lines = [question.text]
    for value, words in question.answers.items():
        option = f'--{question.key} "{value}"' if " " in value else f"--{question.key} {value}"
        lines.append(option if words == value else f"{option}   {words}")
    return "\n  ".join(lines)
