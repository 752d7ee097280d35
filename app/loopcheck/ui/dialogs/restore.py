"""Comparing modules with a backup, and writing the differences to one or many."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence

from PySide6.QtWidgets import QCheckBox, QTreeWidgetItem, QWidget

from loopcheck.commissioning.backup import Backup, Restore, carry_out, check_together, plan_restore
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.profiles.wording import value_text
from loopcheck.ui.desk import Desk
from loopcheck.ui.dialogs.base import Dialog, begin, progress_bar
from loopcheck.ui.prompts import confirm
from loopcheck.ui.widgets import Table, button, is_ticked, joined, label, row, set_cells, tick

_AT_ONCE = 8


class RestoreDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        desk: Desk,
        backup: Backup,
        chosen: Sequence[Module],
        source: Module | None = None,
    ) -> None:
        super().__init__(parent, _("Copy settings") if source else _("Restore a backup"), 980, 560)
        self._desk, self._backup = desk, backup
        self._plans: dict[Module, Restore] = {}
        headings = [_("Module and setting"), _("Now"), _("New"), _("Note")]
        self._tree = Table(_("Modules"), headings, [310, 90, 90])
        self._tree.setRootIsDecorated(True)
        self._items: dict[Module, QTreeWidgetItem] = {}
        for module in desk.fleet.modules:
            if module is not source and module.model in (backup.model, None):
                where = module.address, module.identity and module.identity.mark
                self._items[module] = self._tree.add([f"{module.title}  ({joined(', ', where)})"])
                tick(self._items[module], module in chosen)
        self._everything = QCheckBox(
            _("Also give other modules its addresses, unit id and calibration")
        )
        self._everything.toggled.connect(self._forget)
        self._tree.itemChanged.connect(self._on_change)
        self._progress = progress_bar()
        self._compare = button(_("Compare"), lambda: self.run(self._compare_all()))
        self._write = button(
            _("Write the differences"), lambda: self.run(self._write_all()), main=True
        )
        self._stop = button(_("Stop"), self.cancel)
        text = _("Settings of the {model} {serial}, read {time}. No relay is switched.")
        time = f"{backup.time.astimezone():%Y-%m-%d %H:%M}"
        self.lay_out(
            label(
                text.format(
                    model=backup.model,
                    serial=(source and source.name) or backup.serial or "",
                    time=time,
                ),
                wrap=True,
            ),
            self._tree,
            row(button(_("Tick all"), self._tick_all), self._everything, None),
            self._progress,
            buttons=(self._stop, self._compare, self._write),
        )
        if not self._items:
            self.notice.say(
                _("There is no {model} in the module list to write to.").format(model=backup.model),
                "warn",
            )
        elif self._ticked():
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
        self._everything.setEnabled(not self.busy)
        self._stop.setEnabled(self.busy)

    async def _for_each(
        self, modules: list[Module], work: Callable[[Module], Awaitable[None]]
    ) -> None:
        step, gate, fleet = (
            begin(self._progress, len(modules)),
            asyncio.Semaphore(_AT_ONCE),
            self._desk.fleet,
        )

        async def one(module: Module) -> None:
            async with gate:
                try:
                    await work(module)
                finally:
                    if len(fleet.on_link(module.link)) == 1:
                        fleet.release(module.link)
            step()

        await asyncio.gather(*map(one, modules))

    async def _compare_all(self) -> None:
        modules, plans = self._ticked(), {}
        self._forget()
        for item in self._items.values():
            item.takeChildren()
            item.setText(3, "")

        async def compare(module: Module) -> None:
            everything = self._everything.isChecked()
            try:
                plan = await plan_restore(
                    self._desk.fleet, module, self._backup, everything=everything
                )
            except InputError as error:
                plan = Restore(module, error=str(error))
            plans[module] = plan
            count = _("Differences to write: {count}").format(count=len(plan.to_write))
            self._show(plan, count if plan.differences else _("No differences."), "text")

        await self._for_each(modules, compare)
        check_together(list(plans.values()))
        self._plans = {module: plans[module] for module in modules}

    def _show(self, plan: Restore, summary: str, shade: str) -> None:
        item = self._items[plan.module]
        set_cells(
            item, [item.text(0), "", "", plan.error or summary], "bad" if plan.error else shade
        )
        item.takeChildren()
        outcomes = {outcome.point: outcome for outcome in plan.outcomes}
        for difference in plan.differences:
            group, note = difference.point.group, difference.remark
            shade = "muted" if difference.held_back else "warn" if note else "text"
            now = difference.old
            if outcome := outcomes.get(difference.point):
                now = now if outcome.actual is None else outcome.actual
                note = outcome.remark or _("Written and read back.")
                shade = "good" if outcome.ok else "bad"
            values = (value_text(group, value) for value in (now, difference.new))
            set_cells(QTreeWidgetItem(item), [difference.point.label, *values, note], shade)
        item.setExpanded(len(self._ticked()) <= 3 or bool(plan.error) or plan.moves_outputs)

    async def _write_all(self) -> None:
        plans = self._plans
        if moving := [module.title for module, plan in plans.items() if plan.moves_outputs]:
            question = _("Some of these settings start outputs moving. They are written last.")
            if not await confirm(self, question, ", ".join(moving), _("Write")):
                return
        self._forget()
        for module, plan in plans.items():
            self._items[module].setText(3, plan.error or _("Not finished: compare again."))

        async def restore(module: Module) -> None:
            plan = plans[module]
            await carry_out(plan)
            self._show(
                plan, _("Settings written: {count}").format(count=len(plan.outcomes)), "good"
            )

        await self._for_each(list(plans), restore)
        failed = sum(bool(plan.error) for plan in plans.values())
        text = _("Modules done: {done}. Failed: {failed}.")
        self.notice.say(
            text.format(done=len(plans) - failed, failed=failed), "bad" if failed else "good"
        )
