"""Which cards a profile's Test and Configure panels are made of."""

from collections.abc import Iterable
from functools import partial

from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.modules.writer import write
from loopcheck.profiles.schema import Group, Point
from loopcheck.profiles.terminal import Terminal
from loopcheck.tasks import spawn
from loopcheck.tone import Tone
from loopcheck.ui.model_notes import model_notes
from loopcheck.ui.panels.analog import AnalogCard, explained_groups
from loopcheck.ui.panels.card import TERMINAL_TITLES, Card, Panel
from loopcheck.ui.panels.digital import WATCHDOG, ChannelCard, RelayCard, WatchdogCard
from loopcheck.ui.panels.editors import is_editable, report
from loopcheck.ui.prompts import confirm
from loopcheck.ui.widgets import button, label, row
from loopcheck.workspace.workspace import Workspace

#: The device settings that the Configure panel shows. The rest are in the settings dialog.
_AT_HAND = ("unit_id", "baud_rate")
_COLUMNS = 8


def _groups(module: Module, *roles: str) -> list[Group]:
    """The groups of these roles that no special card shows."""
    groups = module.profile.groups
    taken = WATCHDOG if "watchdog_feed" in groups else ()
    return [
        group
        for group in groups.values()
        if group.role in roles and group.readable and not group.secret and group.name not in taken
    ]


def _by_terminal(groups: Iterable[Group]) -> list[tuple[Terminal | None, list[Group]]]:
    """Divide the groups that have channels into tables, by terminal, that fit the window."""
    found: dict[tuple[Terminal | None, int | None], list[Group]] = {}
    for group in groups:
        if group.count:
            # Groups with no terminal share a table if they have as many channels.
            key = (group.terminal, None) if group.terminal else (None, group.count)
            found.setdefault(key, []).append(group)
    return [
        (terminal, own[start : start + _COLUMNS])
        for (terminal, _count), own in found.items()
        for start in range(0, len(own), _COLUMNS)
    ]


def _singles(groups: Iterable[Group]) -> list[Point]:
    return [group.points[0] for group in groups if not group.count]


def build_test_panel(workspace: Workspace, module: Module) -> Panel:
    groups = _groups(module, "live")
    panel = Panel(workspace, module)
    profile = module.profile
    if profile.channels_of(Terminal.AI):
        AnalogCard(panel, Terminal.AI)
    groups = [group for group in groups if group.name not in explained_groups(profile)]
    relays = [group for group in groups if group.kind == "relay" and group.count]
    rest = _by_terminal(group for group in groups if group not in relays)
    for terminal, own in rest:
        ChannelCard(panel, terminal, own)
    for group in relays:
        RelayCard(panel, group)
    if profile.channels_of(Terminal.AO):
        AnalogCard(panel, Terminal.AO)
    if singles := _singles(groups):
        Card(panel, _("Module") if profile.channels else _("Values")).add_values(singles)
    if "watchdog_feed" in module.profile.points:
        WatchdogCard(panel)  # below the outputs, since its warning comes and goes
    if notes := model_notes(profile):
        about = Card(panel, _("About the {model}").format(model=profile.model))
        about.box.addWidget(label(notes, Tone.MUTED, wrap=True))
    return panel


def build_configure_panel(workspace: Workspace, module: Module) -> Panel:
    groups = _groups(module, "setting", "calibration")
    groups += [group for group in _groups(module, "device") if group.name in _AT_HAND]
    footer = _("A yellow field is not written yet. Enter writes all of them, and Esc reverts one.")
    has_fields = any(is_editable(g) and g.type != "bool" and not g.choices for g in groups)
    panel = Panel(workspace, module, footer if has_fields else "")
    for terminal, own in _by_terminal(groups):
        title = _(TERMINAL_TITLES[terminal]) if terminal else _("Values")
        Card(panel, title).add_channel_table(own)
    commands = _commands(module)
    if not groups and not commands:
        Card(panel, _("This model has no settings that Loopcheck can read."))
    if commands or _singles(groups):
        card = Card(panel, _("Module"))
        card.add_values(_singles(groups))
        for point in commands:
            run = button(f"{point.label}…", partial(_run_command, card, point))
            card.box.addLayout(row(run, label(str(point.group.help or ""), Tone.MUTED), None))
    return panel


def _commands(module: Module) -> list[Point]:
    """List the commands that a user gives. Leave out those that only serve another write."""
    groups = module.profile.groups.values()
    serving = {"watchdog_feed", *(name for g in groups for name in (g.unlocked_by, g.reset_by))}
    return [
        point
        for group in groups
        if group.role == "command" and group.writable and group.name not in serving
        for point in group.points
    ]


def _run_command(card: Card, point: Point) -> None:
    module, group = card.module, point.group

    async def run() -> None:
        question = _("{command} on {module}?").format(command=point.label, module=module.title)
        if await confirm(card, question, str(group.help or ""), point.label):
            value = group.default if group.type != "bool" and group.default is not None else 1
            await report(write(module, {point.name: value}, click=True), card.notice)
            card.workspace.connections.connect(module)  # reads the settings again at once

    spawn(run(), card.notice.fail)
