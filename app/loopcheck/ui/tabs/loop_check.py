"""The checklist of one module's channels."""

from functools import partial

from PySide6.QtWidgets import QAbstractItemView, QWidget

from loopcheck.commissioning.loop_check import REFERENCES_MA, progress
from loopcheck.commissioning.site import Result
from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import N_, _
from loopcheck.modules.channels import analog_of
from loopcheck.modules.module import Module
from loopcheck.modules.writer import require_live
from loopcheck.profiles import codec
from loopcheck.profiles.schema import Channel
from loopcheck.ui import theme
from loopcheck.ui.widgets import Notice, Table, button, column, label, line, named, number_in, row
from loopcheck.workspace.tasks import spawn
from loopcheck.workspace.workspace import Workspace

_RESULTS: dict[Result | None, tuple[str, str, str]] = {
    "pass": ("✓", N_("Pass"), "good"),
    "fail": ("✗", N_("Fail"), "bad"),
    "skipped": ("–", N_("Skipped"), "warn"),
    None: ("", N_("Untested"), "muted"),
}
_RESULT_COLUMN = 3


class LoopCheckTab(QWidget):
    def __init__(self, workspace: Workspace, module: Module) -> None:
        super().__init__()
        self._workspace, self._module, self._check = workspace, module, workspace.check_of(module)
        self._channels = list(module.profile.channels.values())
        self._switching = False
        self.notice, self._prompt = (
            Notice(closable=True, fallback=workspace.failures_of(module)),
            Notice(),
        )
        self._watch = button("", self._toggle_watching, main=True)
        self._summary = label(tone="muted")
        self._tolerance = line(_("Tolerance (mA)"), f"{self._check.tolerance_ma:g}", width=60)
        headings = [_("Channel"), _("Tag"), _("Now"), _("Result"), _("Time"), _("Seen"), _("Note")]
        self._table = Table(_("Loop check"), headings, [70, 250, 90, 100, 125, 220])
        self._table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self._table.currentItemChanged.connect(self._on_select)
        self._note = line(_("Note"))
        self._note.textChanged.connect(self._save_note)
        self._test = button("", self._start_test, "play")
        self._verdicts = [
            button(_("Pass"), partial(self._settle, "pass"), "check"),
            button(_("Fail"), partial(self._settle, "fail"), "x"),
            button(_("Skip"), partial(self._settle, "skipped")),
            button(_("Reset"), self._reset, "rotate-ccw"),
        ]
        top = row(self._watch, self._summary, None)
        if any(map(self._check.can_measure, self._channels)):
            top.addLayout(named(self._tolerance))
        actions = row(self._test, named(self._note), *self._verdicts)
        column(top, actions, self._prompt, self._table, self.notice, on=self).setContentsMargins(
            0, 8, 0, 0
        )
        self._watch.setVisible(any(c.point.group.kind == "input" for c in self._channels))
        self.refresh()
        self._table.setCurrentItem(self._table.items()[0])

    @property
    def _channel(self) -> Channel:
        return self._channels[max(0, self._table.currentIndex().row())]

    def _on_select(self) -> None:
        check = self._check.record.current_check(self._channel.name)
        self._note.setText(check.note if check else self._check.notes.get(self._channel.name, ""))

    def _save_note(self, text: str) -> None:
        if check := self._check.record.current_check(self._channel.name):
            check.note = text.strip()
        else:
            self._check.notes[self._channel.name] = text.strip()

    def _toggle_watching(self) -> None:
        if self._check.watching:
            self._check.stop()
        else:
            self._workspace.connections.connect(self._module)
            self._check.start()

    def _settle(self, result: Result, channel: Channel | None = None) -> None:
        self._check.settle((channel or self._channel).name, result)
        self._workspace.keep()
        self._put_back()
        if following := self._table.topLevelItem(self._table.currentIndex().row() + 1):
            self._table.setCurrentItem(following)

    def _reset(self) -> None:
        self._check.reset(self._channel.name)
        self._note.clear()

    def _start_test(self) -> None:
        self.notice.clear()
        if self._check.can_measure(self._channel):
            try:
                self._check.tolerance_ma = number_in(self._tolerance, 0.001, 1)
                self._check.measure(self._channel)
            except InputError as error:
                self.notice.fail(str(error))
        elif not self._switching:
            self._switching = True
            spawn(self._switch(self._channel), self.notice.fail)

    async def _switch(self, channel: Channel) -> None:
        try:
            require_live(self._module)
            await self._check.switch(channel, self._workspace.keep)
        except ModuleError:
            await self._workspace.end_relay_test(self._module)  # it may have moved all the same
            raise
        finally:
            self._switching = False

    def _put_back(self) -> None:
        if self._check.switched:
            spawn(self._workspace.end_relay_test(self._module), self.notice.fail)

    def _stop_measuring(self) -> None:
        self._check.measuring = None

    def refresh(self) -> None:
        check, channel = self._check, self._channel
        items = self._table.show_rows([self._cells(one) for one in self._channels])
        for one, item in zip(self._channels, items, strict=True):
            done = check.record.current_check(one.name)
            item.setForeground(
                _RESULT_COLUMN, theme.colour(_RESULTS[done.result if done else None][2])
            )
        done_count, failed, total = progress(self._module.profile, check.record)
        text = _("{done} of {total} channels checked, {failed} failed")
        self._summary.setText(text.format(done=done_count, total=total, failed=failed))
        self._watch.setText(
            _("Stop watching the inputs") if check.watching else _("Watch the inputs")
        )
        is_relay = channel.point.group.kind == "relay"
        action = _("Switch {channel}") if is_relay else _("Measure {channel}")
        self._test.setText(action.format(channel=channel.name))
        self._test.setVisible(is_relay or check.can_measure(channel))
        self._test.setEnabled(not check.switched and not self._switching)
        for verdict in self._verdicts:
            verdict.setEnabled(not check.switched)
        self._show_prompt()

    def _show_prompt(self) -> None:
        check = self._check
        if check.switched and not self._switching:
            channel = check.switched
            self._prompt.say(
                _(
                    "{channel} is switched. Did the right thing move? Any answer puts it back."
                ).format(channel=channel.name),
                "warn",
                (_("Yes: pass"), partial(self._settle, "pass", channel)),
                (_("No: fail"), partial(self._settle, "fail", channel)),
                (_("Cancel"), self._put_back),
            )
        elif check.measuring:
            text = _("Apply 4, 12 and 20 mA to {channel}, in any order. Hold each until the beep.")
            self._prompt.say(
                text.format(channel=check.measuring.name), "", (_("Cancel"), self._stop_measuring)
            )
        elif check.watching and not self._watch.isHidden():
            self._prompt.say(
                _("Close and open each contact. Seen both ways, an input passes with a beep.")
            )
        else:
            self._prompt.clear()

    def _cells(self, channel: Channel) -> list[object]:
        module, check, name = self._module, self._check, channel.name
        tag, done = check.record.tags.get(name), check.record.current_check(name)
        now = codec.show(channel.point.group, module.values.get(channel.point.name))
        if check.can_measure(channel):
            current = analog_of(module, channel).signal
            now = "—" if current is None else f"{current:z.3f} mA"
        measured = (
            {m.reference_ma: m.measured_ma for m in done.measurements}
            if done
            else check.measured.get(name, {})
        )
        seen = "   ".join(f"{r:g}: {measured[r]:.3f}" for r in REFERENCES_MA if r in measured)
        seen = seen or ", ".join(
            codec.bit_text(state, "input") for state in sorted(check.seen.get(name, ()))
        )
        mark, word, _shade = _RESULTS[done.result if done else None]
        word = N_("Spare") if check.record.is_unchecked_spare(name) else word
        return [
            name,
            tag and f"{tag.tag}  {tag.description}",
            now if module.sample(channel.point.name).is_good else "—",
            f"{mark} {_(word)}".strip(),
            done and f"{done.time.astimezone():%Y-%m-%d %H:%M}",
            seen,
            done and done.note,
        ]
