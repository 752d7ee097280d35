"""Digital inputs with their counters and latches, relays, and the watchdog."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtWidgets import QCheckBox, QWidget

from loopcheck.i18n import _
from loopcheck.modules.endpoint import State
from loopcheck.modules.writer import clear
from loopcheck.profiles.schema import Group, Point
from loopcheck.profiles.terminal import Terminal
from loopcheck.tasks import spawn
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.panels.card import TERMINAL_TITLES, Card, Panel, channels_in, heading
from loopcheck.ui.panels.editors import report
from loopcheck.ui.panels.indicators import Readout, Switch
from loopcheck.ui.prompts import confirm
from loopcheck.ui.widgets import Notice, button, icon_button, label, row

WATCHDOG = (
    "watchdog_enable",
    "watchdog_timeout_ms",
    "watchdog_tripped",
    "watchdog_reset",
    "restarted",
)


def clearable(groups: Sequence[Group]) -> list[Point]:
    return [
        point
        for group in groups
        if group.kind in ("counter", "latch")
        and (group.writable or group.cleared_by or group.reset_by)
        for point in group.points
    ]


class ClearingCard(Card):
    def clear(self, points: Sequence[Point], question: str = "") -> None:
        async def run() -> None:
            detail = _("A PLC that reads them will see them drop to zero.")
            if not question or await confirm(self, question, detail, _("Clear")):
                await report(clear(self.module, points, click=True), self.notice)

        spawn(run(), self.notice.fail)


class ChannelCard(ClearingCard):
    """Any terminal's live groups, as tiles if they are only lamps and else as a table."""

    def __init__(self, panel: Panel, terminal: Terminal | None, groups: list[Group]) -> None:
        super().__init__(panel, _(TERMINAL_TITLES[terminal]) if terminal else _("Values"))
        if terminal and all(group.kind in ("input", "pulse") for group in groups):
            self._add_lamps(groups)
            return
        free = self.add_channel_table(groups)
        if points := clearable(groups):
            for line, (number, name) in enumerate(channels_in(groups).items(), 1):
                own = [point for point in points if point.channel == number]
                text = _("Clear the counters and latches of {channel}").format(channel=name)
                self.grid.addWidget(
                    icon_button("eraser", text, partial(self.clear, own)), line, free
                )
            question = _("Clear every counter and latch of this module?")
            self.title_row.addWidget(button(_("Clear all"), partial(self.clear, points, question)))
        if enabled := [point for group in groups if group.enabled_by for point in group.points]:
            self._hint = label(tone=Tone.MUTED)
            self.title_row.insertWidget(1, self._hint)
            self.refreshers.append(partial(self._show_disabled, enabled))
        if any(group.clears_on_read for group in groups):
            self._consume = QCheckBox(
                _("Also read and total the counters that clear on read. A PLC loses those counts.")
            )
            self._consume.setChecked(self.module.reader.consume_counters)
            self._consume.toggled.connect(lambda on: self.module.reader.set_consume_counters(on))
            self.title_row.insertWidget(2, self._consume)
            self.refreshers.append(self._show_consume)

    def _show_disabled(self, points: list[Point]) -> None:
        enables = (self.module.profile.sibling(p.group.enabled_by, p.channel) for p in points)
        off = {str(e.group.label) for e in enables if e and self.module.values.get(e.name) is False}
        text = _("To use what shows as disabled, switch on under Configure: {settings}")
        self._hint.setText(text.format(settings=", ".join(sorted(off))) if off else "")

    def _show_consume(self) -> None:
        reader = self.module.reader
        self._consume.setVisible(bool(reader.withheld) or reader.consume_counters)

    def _add_lamps(self, groups: list[Group]) -> None:
        for index, (number, name) in enumerate(channels_in(groups).items()):
            parts: list[QWidget] = []
            for group in groups:
                if point := self.module.profile.sibling(group.name, number):
                    if group.kind != "input":
                        parts.append(heading(group))
                    parts.append(self.cell(point))
            self.add_tile(name, index, parts[0], *parts[1:])


class RelayCard(Card):
    def __init__(self, panel: Panel, group: Group) -> None:
        super().__init__(panel, _(TERMINAL_TITLES[Terminal.DO]))
        if group.writable:
            self.show_lock(_("enabled: a click moves the relay"))
        for index, point in enumerate(group.points):
            details = []
            if group.changeover is not None:
                details.append(contacts := Readout(_("NO closed, NC open") + "  "))
                contacts.setObjectName(f"contacts.{point.channel}")
                self.refreshers.append(partial(self._show_contacts, point, contacts))
            self.add_tile(point.channel_name, index, self.cell(point), *details)

    def _show_contacts(self, point: Point, contacts: Readout) -> None:
        state = self.module.values.get(point.name)
        if point.group.changeover:
            text = _("NO closed, NC open") if state else _("NO open, NC closed")
        else:
            text = _("NO closed") if state else _("NO open")
        tone = Tone.MUTED if self.module.sample(point.name).is_good else Tone.STALE
        contacts.display("" if state is None else text, tone)


class WatchdogCard(ClearingCard):
    def __init__(self, panel: Panel) -> None:
        super().__init__(panel, _("Watchdog"))
        module = self.module
        points = [module.profile.points[name] for name in WATCHDOG if name in module.profile.points]
        flags = [point for point in points if point.group.kind == "latch"]
        self._feed = Switch(_("Feed it from this PC"))
        self._feed.setObjectName("watchdog_feed")
        self._feed.clicked.connect(lambda: spawn(self._toggle_feeding(), self.notice.fail))
        controls = row(label(self._feed.accessibleName(), Tone.MUTED), self._feed)
        for point in points:
            line = self.title_row if point in flags else controls
            line.addSpacing(18)
            line.addWidget(heading(point.group))
            line.addWidget(self.cell(point))
        if flags:
            self.title_row.addWidget(
                icon_button("eraser", _("Clear the flags"), partial(self.clear, flags))
            )
        controls.addStretch()
        self._warning = Notice()
        self.grid.addLayout(controls, 0, 0)
        self.grid.addWidget(self._warning, 1, 0)
        self.refreshers.append(self._show_feeding)

    async def _toggle_feeding(self) -> None:
        if not (poller := self.workspace.fleet.pollers.get(self.module)):
            return
        feeder = poller.feeder
        toggle = feeder.stop if feeder.is_on else feeder.start
        question = _(
            "Unless a PLC feeds it, the watchdog will send the relays to their safe values."
        )
        if not feeder.holds_watchdog or await confirm(self, question, "", _("Stop feeding")):
            toggle()
            self.notice.clear()

    def _show_feeding(self) -> None:
        module = self.module
        poller = self.workspace.fleet.pollers.get(module)
        feeding = bool(poller and poller.feeder.is_on)
        failing = bool(poller and poller.feeder.alarm)
        theme.set_tone(self._feed, Tone.BAD if failing else Tone.PLAIN)
        self._feed.display(
            feeding,
            module.state is State.LIVE and not failing,
            not (feeding or module.gate.is_open),
        )
        if module.values.get("watchdog_tripped"):
            text = _("The watchdog has tripped: the relays went to their safe values.")
        elif module.values.get("watchdog_enable") and not feeding:
            text = _(
                "Unless a PLC feeds it, the watchdog will send the relays to their safe values."
            )
        else:
            text = ""
        self._warning.say(text, Tone.WARN)
