"""Device settings on the manuals' three pages: written where the model allows, else planned."""

from PySide6.QtWidgets import QGridLayout, QLabel, QScrollArea, QTabWidget, QWidget

from loopcheck.i18n import _
from loopcheck.modules import settings
from loopcheck.modules.module import Module
from loopcheck.modules.settings import Change, SettingsError
from loopcheck.profiles.catalogue import device_settings
from loopcheck.profiles.decoding import Values
from loopcheck.profiles.schema import Group, Value
from loopcheck.profiles.wording import value_text
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.dialogs import fields
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.dialogs.readdress import ReaddressDialog
from loopcheck.ui.dialogs.search import SearchDialog
from loopcheck.ui.dialogs.units import UnitScan
from loopcheck.ui.logs import link_counts
from loopcheck.ui.prompts import confirm
from loopcheck.ui.widgets import Notice, button, column, label
from loopcheck.workspace import broadcast
from loopcheck.workspace.device_settings import apply_changes
from loopcheck.workspace.workspace import Workspace


class SettingsDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace, module: Module) -> None:
        super().__init__(parent, _("Settings of {module}").format(module=module.title), 720, 560)
        self._workspace, self._module = workspace, module
        self._record = workspace.job.record_of(module)
        self._groups = {group.name: group for group in device_settings(module.profile)}
        self._fields: dict[str, fields.Field] = {}
        self._now: dict[str, QLabel] = {}
        self._current: Values = {}
        self._pages = QTabWidget()
        for page, title in (("main", _("Main")), ("serial", _("Serial port"))):
            if groups := [group for group in self._groups.values() if group.page == page]:
                self._pages.addTab(self._page(groups), title)
        self._link = label(wrap=True)
        self._units = UnitScan(self, workspace, module)
        status = QWidget()
        heading = label(_("Units behind the RS485 port"), bold=True)
        column(self._link, heading, self._units, on=status)
        self._pages.addTab(status, _("Status"))

        planned = Notice()
        self._undo = button(_("Previous values"), self._fill_previous, "rotate-ccw")
        factory = button(_("Factory network settings"), lambda: self.run(self._fill_factory()))
        self._apply = button(_("Apply…"), lambda: self.run(self._change()), main=True)
        address = button(_("Set address…"), self._set_address, "network")
        buttons = (self._undo, factory, address, None, self._apply)
        self.lay_out(planned, self._pages, buttons=buttons)
        address.setVisible(broadcast.may_be_readdressed(workspace, module))
        self._apply.setDefault(True)  # it asks before it writes
        factory.setVisible(settings.has_factory_settings(module.profile))
        if any(group.planned for group in self._groups.values()):
            text = _(
                "The {model} takes the settings marked “planned” only from its vendor's tool. "
                "Loopcheck checks them, keeps them in the site, and watches for the module at its "
                "planned address. Empty a field to drop it from the plan."
            )
            planned.say(text.format(model=module.model), Tone.WARN)
        self._show({})
        self.run(self._read())

    def _page(self, groups: list[Group]) -> QWidget:
        grid = QGridLayout()
        grid.setHorizontalSpacing(16)
        grid.setVerticalSpacing(4)
        grid.addWidget(label(_("Now"), Tone.MUTED), 0, 1)
        grid.addWidget(label(_("New"), Tone.MUTED), 0, 2)
        for line, group in enumerate(groups, 1):
            name = f"{group.label} ({group.unit})" if group.unit else str(group.label)
            self._now[group.name] = label()
            grid.addWidget(label(name), line, 0)
            grid.addWidget(self._now[group.name], line, 1)
            if group.planned and group.secret:  # a plan would store the password in the site
                grid.addWidget(label(_("Set it in the vendor's tool"), Tone.MUTED), line, 2)
            elif group.writable:
                field = self._fields[group.name] = fields.field_for(
                    group, name, may_be_empty=group.planned
                )
                field.setObjectName(group.name)
                grid.addWidget(field, line, 2)
                if group.planned:
                    grid.addWidget(label(_("planned"), Tone.WARN), line, 3)
                else:
                    note = _("after a restart") if group.needs_restart else ""
                    grid.addWidget(label(note, Tone.MUTED), line, 3)
        grid.setColumnMinimumWidth(1, 140)
        grid.setColumnStretch(2, 1)
        page, scroll = QWidget(), QScrollArea()
        column(grid, None, on=page)
        scroll.setFrameShape(QScrollArea.Shape.NoFrame)
        scroll.setWidgetResizable(True)
        scroll.setWidget(page)
        return scroll

    def refresh(self) -> None:
        module = self._module
        lines = [
            f"{_(module.state.value)}  {module.error}".strip(),
            _("{address}, unit {unit}").format(address=module.link.target, unit=module.unit),
            link_counts(module.link),
        ]
        self._link.setText("\n".join(lines))
        self._units.refresh()
        self._apply.setEnabled(not self.busy)
        self._undo.setEnabled(bool(self._record.previous) and not self.busy)

    async def _read(self) -> None:
        self._workspace.connections.connect(self._module)
        self._show(await settings.read_settings(self._module))

    def _show(self, read: Values) -> None:
        module = self._module
        self._current = read | self._record.planned
        seen: Values = {"mac": module.identity.mac if module.identity else None}
        if module.link.target.kind.dials_module or module.link.peer:
            seen["ip"] = module.link.host
            seen["mode"] = "client" if module.link.peer else "server"
        for name, group in self._groups.items():
            value = seen.get(name) if group.planned else read.get(name)
            self._now[name].setText(value_text(group, value))
            if field := self._fields.get(name):
                fields.put(field, group, self._current.get(name))
                field.setEnabled(group.planned or bool(read))

    def _set_address(self) -> None:
        """Open the Set address dialog, or the search if no broadcast has found the module yet."""
        workspace, discovery = self._workspace, self._workspace.last_broadcast
        if discovery and (reply := broadcast.reply_of(workspace, self._module)):
            dialog: Dialog = ReaddressDialog(self, workspace, discovery, reply)
        else:
            dialog = SearchDialog(self, workspace, self._module.link.host)
        dialog.open()

    def _fill(self, values: dict[str, Value]) -> None:
        for name, value in values.items():
            if field := self._fields.get(name):
                fields.put(field, self._groups[name], value)
        self.notice.say(_("The fields are filled in. Apply writes them."))

    def _fill_previous(self) -> None:
        self._fill(self._record.previous)

    async def _fill_factory(self) -> None:
        self._fill(await settings.read_factory_settings(self._module))

    def _checked_changes(self) -> tuple[list[Change], list[str]]:
        """What the user has changed, and the planned settings that were emptied."""
        given: dict[str, Value] = {}
        dropped = []
        for name, field in self._fields.items():
            group, text = self._groups[name], fields.get(field)
            theme.set_tone(field, Tone.PLAIN)
            if text != fields.text_for(group, self._current.get(name)):
                if group.planned and not text:
                    dropped.append(name)
                else:
                    given[name] = text
        current = self._current | dict.fromkeys(dropped)
        try:
            changes = settings.plan_changes(self._workspace.fleet, self._module, current, given)
        except SettingsError as error:
            for name in error.problems.keys() & self._fields.keys():
                theme.set_tone(self._fields[name], Tone.BAD)
            raise
        return changes, dropped

    async def _change(self) -> None:
        module = self._module
        changes, dropped = self._checked_changes()
        if not changes and not dropped:
            self.notice.say(_("Nothing has been changed."))
            return
        lines = [
            f"{c.group.label}:  {self._now[c.group.name].text()}"
            f"  →  {value_text(c.group, c.new)}"
            + (f"  ({_('planned')})" if c.group.planned else "")
            for c in changes
        ]
        question = _("Change these settings of {module}?").format(module=module.title)
        if changes and not await confirm(self, question, "\n".join(lines), _("Apply")):
            return
        outcomes = await apply_changes(self._workspace, module, changes, dropped)
        if failed := [f"{o.point.label}: {o.remark}" for o in outcomes if not o.ok]:
            self.notice.fail("\n".join(failed))
            return
        read = {n: v for n, v in self._current.items() if not self._groups[n].planned}
        self._show(read | {outcome.point.name: outcome.actual for outcome in outcomes})
        advice = settings.what_next(module, changes, settings.next_target(module, self._current))
        done = _("Written and read back.") if outcomes else _("The plan is kept in the site.")
        self.notice.say(f"{done} {advice}".strip(), Tone.GOOD)
