"""Comparing modules with a backup, and writing the differences to one or many."""

from collections.abc import Callable, Mapping, Sequence

from PySide6.QtWidgets import QCheckBox, QTreeWidgetItem, QWidget

from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.profiles.wording import value_text
from loopcheck.site.backup import Backup, Restore
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog, begin, progress_bar
from loopcheck.ui.prompts import confirm
from loopcheck.ui.widgets import Table, button, is_ticked, joined, label, row, set_cells, tick
from loopcheck.workspace import restoring
from loopcheck.workspace.workspace import Workspace


def restore_dialog(
    parent: QWidget,
    workspace: Workspace,
    backup: Backup,
    chosen: Sequence[Module],
    source: Module | None = None,
) -> "RestoreDialog":
    """Make the dialog that writes one backup, from a file or from `source`, to modules that fit."""
    modules = workspace.job.in_order()
    fitting = [m for m in modules if m is not source and m.model in (backup.model, None)]
    about = _("Settings of the {model} {serial}, read {time}. No relay is switched.").format(
        model=backup.model,
        serial=(source and source.name) or backup.serial or "",
        time=f"{backup.time.astimezone():%Y-%m-%d %H:%M}",
    )
    title = _("Copy settings") if source else _("Restore a backup")
    dialog = RestoreDialog(parent, workspace, title, about, dict.fromkeys(fitting, backup), chosen)
    dialog.everything.show()
    if not fitting:
        text = _("There is no {model} in the module list to write to.")
        dialog.notice.say(text.format(model=backup.model), Tone.WARN)
    return dialog


class RestoreDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        workspace: Workspace,
        title: str,
        about: str,
        backups: Mapping[Module, Backup],
        chosen: Sequence[Module],
        matches: Callable[[Module], None] = lambda module: None,
    ) -> None:
        """`matches` is called with each module that is found or made to match its backup."""
        super().__init__(parent, title, 980, 560)
        self._workspace, self._backups, self._matches = workspace, backups, matches
        self._plans: dict[Module, Restore] = {}
        headings = [_("Module and setting"), _("Now"), _("New"), _("Note")]
        self._tree = Table(_("Modules"), headings, [310, 90, 90])
        self._tree.setRootIsDecorated(True)
        self._items: dict[Module, QTreeWidgetItem] = {}
        for module in backups:
            where = module.address, module.identity and module.identity.mark
            self._items[module] = self._tree.add([f"{module.title}  ({joined(', ', where)})"])
            tick(self._items[module], module in chosen)
        self.everything = QCheckBox(
            _("Also give other modules its addresses, unit id and calibration")
        )
        self.everything.toggled.connect(self._forget)
        self._tree.itemChanged.connect(self._on_change)
        self._progress = progress_bar()
        self._compare = button(_("Compare"), lambda: self.run(self._compare_all()))
        self._write = button(
            _("Write the differences"), lambda: self.run(self._write_all()), main=True
        )
        self._stop = button(_("Stop"), self.cancel)
        self.lay_out(
            label(about, wrap=True),
            self._tree,
            row(button(_("Tick all"), self._tick_all), self.everything, None),
            self._progress,
            buttons=(self._stop, self._compare, self._write),
        )
        self.everything.hide()
        if self._ticked():
            self.run(self._compare_all())

    def _tick_all(self) -> None:
        for item in self._items.values():
            tick(item, True)

    def _ticked(self) -> list[Module]:
        return [m for m, item in self._items.items() if is_ticked(item)]

    def _on_change(self) -> None:
        if not self.busy:
            self.refresh()

    def _forget(self) -> None:
        self._plans = {}

    def refresh(self) -> None:
        ticked = self._ticked()
        # What is written is what was shown, for exactly the modules that are ticked.
        compared = list(self._plans) == ticked and any(p.to_write for p in self._plans.values())
        self._write.setEnabled(compared and not self.busy)
        self._compare.setEnabled(bool(ticked) and not self.busy)
        self.everything.setEnabled(not self.busy)
        self._stop.setEnabled(self.busy)

    async def _compare_all(self) -> None:
        modules = self._ticked()
        step = begin(self._progress, len(modules))
        self._forget()
        for item in self._items.values():
            item.takeChildren()
            item.setText(3, "")

        def compared(plan: Restore) -> None:
            step()
            count = _("Differences to write: {count}").format(count=len(plan.to_write))
            self._show(plan, count if plan.differences else _("No differences."), Tone.PLAIN)
            if not (plan.error or plan.to_write):
                self._matches(plan.module)

        fleet, everything = self._workspace.fleet, self.everything.isChecked()
        backups = {module: self._backups[module] for module in modules}
        plans = await restoring.compare_all(fleet, backups, compared, everything=everything)
        self._plans = {plan.module: plan for plan in plans}

    def _show(self, plan: Restore, summary: str, tone: Tone) -> None:
        item = self._items[plan.module]
        set_cells(
            item, [item.text(0), "", "", plan.error or summary], Tone.BAD if plan.error else tone
        )
        item.takeChildren()
        outcomes = {outcome.point: outcome for outcome in plan.outcomes}
        for difference in plan.differences:
            group, note = difference.point.group, difference.remark
            tone = Tone.WARN if note else Tone.PLAIN
            if difference.held_back:
                tone = Tone.MUTED
            now = difference.old
            if outcome := outcomes.get(difference.point):
                now = now if outcome.actual is None else outcome.actual
                note = outcome.remark or _("Written and read back.")
                tone = Tone.GOOD if outcome.ok else Tone.BAD
            values = (value_text(group, value) for value in (now, difference.new))
            set_cells(QTreeWidgetItem(item), [difference.point.label, *values, note], tone)
        is_short = len(self._ticked()) <= 3 or len(plan.differences) <= 4
        item.setExpanded(is_short or bool(plan.error) or plan.moves_outputs)

    async def _write_all(self) -> None:
        plans = self._plans
        if moving := [module.title for module, plan in plans.items() if plan.moves_outputs]:
            question = _("Some of these settings start outputs moving. They are written last.")
            if not await confirm(self, question, ", ".join(moving), _("Write")):
                return
        self._forget()
        for module, plan in plans.items():
            self._items[module].setText(3, plan.error or _("Not finished: compare again."))

        step = begin(self._progress, len(plans))

        def written(plan: Restore) -> None:
            step()
            self._show(
                plan, _("Settings written: {count}").format(count=len(plan.outcomes)), Tone.GOOD
            )
            if not plan.error:
                self._matches(plan.module)

        await restoring.write_all(self._workspace.fleet, list(plans.values()), written)
        failed = sum(bool(plan.error) for plan in plans.values())
        text = _("Modules done: {done}. Failed: {failed}.")
        self.notice.say(
            text.format(done=len(plans) - failed, failed=failed), Tone.BAD if failed else Tone.GOOD
        )
