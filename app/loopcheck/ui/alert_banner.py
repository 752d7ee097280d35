"""The most pressing alert about a module, with buttons for what can be done about it."""

from collections.abc import Callable
from functools import partial

from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.tasks import Work, spawn
from loopcheck.ui.prompts import confirm
from loopcheck.ui.widgets import Notice
from loopcheck.workspace.alerts import Kind, alerts_of
from loopcheck.workspace.outputs import put_back
from loopcheck.workspace.workspace import Workspace

Remedy = tuple[str, Callable[[], object]]


class AlertBanner(Notice):
    def __init__(self, workspace: Workspace, outcome: Notice) -> None:
        super().__init__()
        self._workspace, self._outcome = workspace, outcome

    def refresh(self, module: Module) -> None:
        if alert := next(alerts_of(self._workspace, module), None):
            self.say(alert.text, alert.tone, *self._remedies(alert.kind, module))
        else:
            self.clear()

    def _remedies(self, kind: Kind, module: Module) -> list[Remedy]:
        workspace, connections = self._workspace, self._workspace.connections
        connect = partial(connections.connect, module)
        edit = partial(self._edit_profile, module)
        settle = partial(workspace.settle_cut_calibration, module)
        remedies: dict[Kind, list[Remedy]] = {
            Kind.NOT_CONNECTED: [(_("Connect"), connect)],
            Kind.NO_ANSWER: [(_("Try now"), connect)],
            Kind.OTHER_MODULE: [
                (_("Accept this module"), self._doing(partial(self._accept, module)))
            ],
            Kind.LEFT_SWITCHED: [
                (_("Put them back"), self._doing(partial(put_back, workspace, [module]))),
                (_("They are meant to stay"), module.gate.switched.clear),
            ],
            Kind.TAKEN_OVER: [(_("OK"), module.gate.switched.taken_over.clear)],
            Kind.CALIBRATION_CUT: [
                (_("Restore the old calibration"), self._doing(partial(settle, restore=True))),
                (_("Keep the present values"), self._doing(partial(settle, restore=False))),
            ],
            Kind.NO_PROFILE: [
                (_("Choose the model…"), partial(self._pick_model, module)),
                (_("Make a profile…"), edit),
            ],
            Kind.DESCRIBED: [(_("Save as profile…"), edit)],
            Kind.REPLACEMENT: [
                (_("Take its settings…"), partial(self._offer_predecessor, module)),
                (_("Keep the new module's"), partial(workspace.forget_predecessor, module)),
            ],
            Kind.CHANGED_SETTINGS: [
                (_("Accept"), partial(workspace.accept_changed_settings, module))
            ],
        }
        if module in connections.following:
            stop = partial(connections.stop_following, module)
            remedies[Kind.RESTART_PENDING] = [(_("Stop watching"), stop)]
        return remedies.get(kind, [])

    def _offer_predecessor(self, module: Module) -> None:
        from loopcheck.ui.dialogs.restore import RestoreDialog
        from loopcheck.workspace.restoring import predecessor_of

        workspace = self._workspace
        about = _("The settings of the module that was here before. No relay is switched.")
        backups = {module: predecessor_of(workspace.job, module)}
        RestoreDialog(
            self,
            workspace,
            _("Replacement"),
            about,
            backups,
            [module],
            workspace.forget_predecessor,
        ).open()

    def _pick_model(self, module: Module) -> None:
        from loopcheck.ui.dialogs.model_picker import ModelPicker

        picker = ModelPicker(self, self._workspace.catalogue, module)
        picker.chosen.connect(module.choose_model)
        picker.accepted.connect(partial(self._workspace.connections.connect, module))
        picker.open()

    def _edit_profile(self, module: Module) -> None:
        from loopcheck.ui.dialogs.profile_editor import ProfileEditor

        ProfileEditor(self, self._workspace, module).open()

    def _doing(self, work: Callable[[], Work]) -> Callable[[], object]:
        def start() -> None:
            self._workspace.tell("")  # clear the message that led the user here
            spawn(work(), self._outcome.fail)

        return start

    async def _accept(self, module: Module) -> None:
        record = self._workspace.job.record_of(module)
        if record.tags or record.all_attempts or record.calibrations:
            detail = _("It takes over the name and the tags. Its channels count as untested.")
            if not await confirm(self, module.error, detail, _("Accept this module")):
                return
        self._workspace.accept_newcomer(module)
