"""identify, read and write."""

from typing import Annotated

import typer

from loopcheck.cli.access import Access, AsJson, TargetText, assignments, with_access
from loopcheck.cli.output import confirm, print_json, print_table, warn
from loopcheck.i18n import _
from loopcheck.modules import channels, writer
from loopcheck.modules.module import Module
from loopcheck.modules.outcomes import Outcome
from loopcheck.modules.settings import Change, check_write, next_target, what_next
from loopcheck.profiles import codec
from loopcheck.profiles.decoding import Values


@with_access
async def identify(access: Access, target: TargetText, as_json: AsJson = False) -> None:
    """Ask a module for its model, version, serial number and unit id."""
    module = await access.reach(target)
    assert module.identity
    identity = module.identity
    if module.remark:
        warn(module.remark)
    found = {
        "model": identity.model,
        "version": identity.version,
        "serial": identity.serial,
        "unit": identity.unit,
        "vendor": identity.nameplate.vendor,
        "product": identity.nameplate.product,
    }
    if as_json:
        print_json(found)
    else:
        print_table(list(found), [list(found.values())])


@with_access
async def read(
    access: Access,
    target: TargetText,
    names: Annotated[list[str] | None, typer.Argument(metavar="[CHANNEL|POINT|GROUP...]")] = None,
    as_json: AsJson = False,
    clear_counters: Annotated[
        bool, typer.Option("--clear-counters", help="Also read counters that a read zeroes.")
    ] = False,
) -> None:
    """Read channels (AI1), points (current.1) or groups (di). Default: every point."""
    if (profile := access.profile) and profile.channels:
        for name in names or ():
            if not profile.channel_named(name):
                profile.find(name)
    module = await access.known(target)
    module.reader.set_consume_counters(clear_counters)
    samples = await channels.read(module, names or ())
    for name, sample in samples.items():
        if sample.reason:
            warn(f"{name}: {sample.reason}")
    _print_values(module, {name: sample.value for name, sample in samples.items()}, as_json)
    got_nothing = all(sample.value is None for sample in samples.values())
    if got_nothing and module.reader.limits.unanswered:
        raise typer.Exit(1)


@with_access
async def write(
    access: Access,
    target: TargetText,
    values: Annotated[list[str], typer.Argument(metavar="CHANNEL|POINT=VALUE...")],
    as_json: AsJson = False,
) -> None:
    """Write each value once and read it back. A group's name sets all its channels."""
    given, yes = assignments(values), access.yes
    if (profile := access.profile) and profile.channels:
        writer.validate(profile, {n: v for n, v in given.items() if not profile.channel_named(n)})
    module = await access.known(target)
    changes = await check_write(access.fleet, module, given)
    by_point = await channels.as_points(module, given)
    for point, value in writer.validate(module.profile, by_point).items():
        if point.group.confirm and value:
            confirm(f"{point.label}? {point.group.help or ''}".strip(), yes)
    if any(change.group.name not in ("unit_id", "baud_rate") for change in changes):
        confirm_changes(changes, yes)
    if module.description:
        confirm(_("This model has no profile, so what a write does is not known. Write?"), yes)
    outcomes = await writer.write(module, given, module.gate.open_for_own_writes())
    _print_values(module, channels.read_back(module, given, outcomes), as_json)
    conclude(module, outcomes, changes)


def confirm_changes(changes: list[Change], yes: bool) -> None:
    lines = [
        f"{c.group.name}: {codec.show(c.group, c.old)} → {codec.show(c.group, c.new)}"
        for c in changes
    ]
    confirm("\n".join([*lines, _("Change these device settings?")]), yes)


def conclude(module: Module, outcomes: list[Outcome], changes: list[Change]) -> None:
    for outcome in outcomes:
        if outcome.remark:
            warn(str(outcome))
    if not all(outcome.ok for outcome in outcomes):
        for caution in module.profile.cautions:  # one of them may name the cause
            warn(str(caution))
        raise typer.Exit(1)
    if advice := what_next(module, changes, next_target(module, module.values)):
        warn(advice)


def _print_values(module: Module, values: Values, as_json: bool) -> None:
    if as_json:
        print_json({"model": module.model, "values": values})
        return
    rows = []
    for name, value in values.items():
        channel = module.profile.channels.get(name)
        point = channel.point if channel else module.profile.points[name]
        text, meaning = codec.show(point.group, value), point.label
        if channel and channel.signal:
            analog = channels.analog_of(module, channel)
            text = analog.text(None if value is None else analog.signal)
            meaning = analog.range_name or ""
        if place := module.profile.places.get(channel.name if channel else point.channel_name):
            meaning = f"{meaning} [{place}]".strip()
        rows.append((name, text, meaning, point.reference))
    print_table([_("Point"), _("Value"), _("Meaning"), _("Address")], rows)
