"""What a page may ask for, and the reply to it. The guide says what a phone may do."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from loopcheck.checks.view import Action
from loopcheck.errors import InputError, LoopcheckError
from loopcheck.i18n import _
from loopcheck.phone import content, limits
from loopcheck.site.points import SitePoint, point_at
from loopcheck.workspace.workspace import Workspace


class _Act(BaseModel):
    kind: Literal["act"]
    view: int
    action: Action
    text: str = Field("", max_length=limits.NOTE_CHARACTERS)


class _Find(BaseModel):
    kind: Literal["find"]
    text: str = Field(max_length=limits.SEARCH_CHARACTERS)


class _Pick(BaseModel):
    kind: Literal["pick"]
    view: int
    module: str
    channel: str


_REQUEST: TypeAdapter[_Act | _Find | _Pick] = TypeAdapter(
    Annotated[_Act | _Find | _Pick, Field(discriminator="kind")]
)


def reply_to(workspace: Workspace, message: str | bytes, *, may_pick: bool) -> content.Data:
    try:
        request = _REQUEST.validate_json(message)
    except ValidationError:
        return {"refused": _("The laptop did not understand that. Load the page again.")}
    try:
        if isinstance(request, _Act):
            workspace.guide.act_from_phone(request.view, request.action, _one_line(request.text))
            return {"done": request.action}
        if not may_pick:
            raise InputError(_("That can be done only on the laptop."))
        if isinstance(request, _Find):
            return {"found": content.found(workspace, request.text)}
        workspace.guide.go_to_from_phone(request.view, _picked(workspace, request))
        return {"done": "pick"}
    except LoopcheckError as error:
        return {"refused": str(error)}


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _picked(workspace: Workspace, request: _Pick) -> SitePoint:
    job = workspace.job
    for module in job.fleet.modules:
        if job.record_of(module).id == request.module:
            if request.channel in module.profile.channels:
                return point_at(job, (module, request.channel))
            break
    raise InputError(_("No point was found."))
