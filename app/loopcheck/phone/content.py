"""What a phone's page is told, as plain data in the laptop's language."""

from itertools import islice

from loopcheck import i18n
from loopcheck.checks import wording
from loopcheck.checks.view import Choice, Line, Sound, View
from loopcheck.i18n import _
from loopcheck.phone import limits
from loopcheck.site.job import Job
from loopcheck.site.points import SitePoint
from loopcheck.workspace.workspace import Workspace

Data = dict[str, object]


def labels() -> Data:
    """The page's own words."""
    return {
        "language": i18n.language().replace("_", "-"),
        "lost": _("No connection to the laptop. Trying again…"),
        "ended": _("The laptop has ended this link."),
        "idle": _("No check is running on the laptop."),
        "soundOff": _("Sound: off"),
        "soundTones": _("Sound: tones"),
        "soundSpeech": _("Sound: speech"),
        "pick": _("Pick a point"),
        "search": _("Tag or junction box"),
        "nothingFound": _("No point was found."),
        "moreFound": _("There are more. Type more of the name."),
        "note": _("Note"),
        "noteFor": _("Note for {tag}"),
        "noteMoved": _("The check has moved on. This note would now go to {tag}."),
        "addNote": _("Add the note"),
        "noteAdded": _("The note was added."),
        "close": _("Close"),
        "noteCharacters": limits.NOTE_CHARACTERS,
    }


def state(workspace: Workspace, view: View | None, *, may_pick: bool) -> Data:
    if not view:
        return {"view": None, "last": _final_result(workspace)}
    noted = workspace.guide.point_for_note
    return {
        "view": _shown(view),
        "last": view.last,
        "noteFor": noted.name if noted else "",
        "mayPick": may_pick,
    }


def _shown(view: View) -> Data:
    def offered(choices: tuple[Choice, ...]) -> list[Data]:
        return [one._asdict() for one in choices if view.is_for_phone(one.action)]

    withheld = [one.label for one in view.answers if not view.is_for_phone(one.action)]
    on_laptop = _("Only on the laptop: {choices}").format(choices=" / ".join(withheld))
    return {
        "id": view.id,
        "name": view.name,
        "description": view.description,
        "where": view.where,
        "value": view.value,
        "signal": view.signal,
        "instruction": view.instruction,
        "detail": view.detail,
        "warning": view.warning,
        "steps": view.steps,
        "plot": vars(view.plot) if view.plot else None,
        "answers": offered(view.answers),
        "others": offered(view.others),
        "onLaptop": on_laptop if withheld else "",
        "tone": view.tone,
        "coming": view.coming,
    }


def _final_result(workspace: Workspace) -> Line:
    if not workspace.walk.last:
        return Line()
    point, check = workspace.walk.last
    mark, tone = wording.LOOKS[check.result]
    text = f"{mark} {point.name}  {wording.headline(check)}  {wording.remarks(check)}"
    return Line(text.strip(), tone)


def spoken(workspace: Workspace, view: View | None, sound: Sound) -> str:
    """The words that go with a sound."""
    last = workspace.walk.last
    if view and sound == "trouble":
        text = view.instruction.text if view.has_failed or view.question else view.detail.text
        return text.removeprefix("✗ ")
    if view and sound == "step":
        return view.instruction.text
    if not last or sound == "step":
        return ""
    result = f"{last[0].name}: {wording.headline(last[1])}."
    return f"{result} {_('Next: {points}').format(points=view.name)}" if view else result


def found(workspace: Workspace, words: str) -> Data:
    """The points whose tag or junction box has these words. With no words, the walk's next ones."""
    most = limits.MOST_FOUND
    if wanted := words.strip().casefold():
        points = _matching(workspace.job, wanted, most + 1)
    else:
        points = list(islice(workspace.walk.coming, most + 1))
    return {"points": [_entry(point) for point in points[:most]], "hasMore": len(points) > most}


def _matching(job: Job, wanted: str, most: int) -> list[SitePoint]:
    """Exact matches come first, so that ZS-1 is not lost among ZS-10 to ZS-199."""
    exact: list[SitePoint] = []
    partial: list[SitePoint] = []
    for module in job.fleet.modules:
        record, channels = job.record_of(module), module.profile.channels
        for name, tag in record.tags.items():
            own_name, box = tag.tag.casefold(), tag.junction_box.casefold()
            if (wanted in own_name or wanted in box) and name in channels and not tag.spare:
                matches = exact if wanted in (own_name, box) else partial
                if len(matches) < most:
                    matches.append(SitePoint(module, record, channels[name]))
    return [*exact, *partial][:most]


def _entry(point: SitePoint) -> Data:
    check = point.check
    return {
        "module": point.record.id,
        "channel": point.channel.name,
        "name": point.name,
        "about": " · ".join(filter(None, (point.tag.description, point.wiring))),
        "result": Line(*wording.LOOKS[check.result]) if check else Line(),
    }
