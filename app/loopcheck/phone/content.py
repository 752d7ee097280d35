"""What a phone's page is told, as plain data in the laptop's language."""

import re
from collections.abc import Iterator
from itertools import islice

from loopcheck import i18n
from loopcheck.checks import viewing, wording
from loopcheck.checks.view import Choice, Line, Sound, View
from loopcheck.i18n import _
from loopcheck.phone import limits
from loopcheck.sheets.values import name_key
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
        "soundOff": _("Sound: off"),
        "soundTones": _("Sound: tones"),
        "soundSpeech": _("Sound: speech"),
        "pick": _("Pick a point"),
        "search": _("Tag, box or cable"),
        "nothingFound": _("No point was found."),
        "moreFound": _("There are more. Type more of the name."),
        "note": _("Note"),
        "noteFor": _("Note for {tag}"),
        "noteMoved": _("The check has moved on. This note would now go to {tag}."),
        "addNote": _("Add the note"),
        "noteAdded": _("The note was added to {tag}."),
        "close": _("Close"),
        "noteCharacters": limits.NOTE_CHARACTERS,
    }


def state(workspace: Workspace, view: View | None, *, may_pick: bool) -> Data:
    if not view:
        return _at_rest(workspace, may_pick=may_pick)
    return {
        "id": view.id,
        "view": _shown(view),
        "last": view.last,
        "noteFor": _note_for(workspace),
        "mayPick": may_pick,
    }


def _at_rest(workspace: Workspace, *, may_pick: bool) -> Data:
    ending = workspace.guide.ending()
    may_go_on = may_pick and ending.id is not None
    advice = _("No check is running on the laptop.")
    if may_go_on:
        advice = _("That was the last point. You can pick another, or one to check again.")
    return {
        "id": ending.id,
        "view": None,
        "last": ending.last,
        "remarks": ending.remarks,
        "totals": ending.totals,
        "advice": advice,
        "noteFor": _note_for(workspace) if may_go_on else "",
        "mayPick": may_go_on,
    }


def _note_for(workspace: Workspace) -> str:
    point = workspace.guide.point_for_note
    return point.name if point else ""


def _shown(view: View) -> Data:
    def offered(choices: tuple[Choice, ...]) -> list[Data]:
        return [one._asdict() for one in choices if view.is_for_phone(one.action)]

    withheld = [one.label for one in view.answers if not view.is_for_phone(one.action)]
    instruction, on_laptop = view.instruction, ""
    if withheld and view.is_output:
        instruction = Line(_("Drive and judge this output on the laptop."), instruction.tone)
        on_laptop = _("Next point leaves it untested, and puts it back if it is driven.")
    elif withheld:
        on_laptop = _("Only on the laptop: {choices}").format(choices=" / ".join(withheld))
    return {
        "name": view.name,
        "description": view.description,
        "where": view.where,
        "value": view.value,
        "signal": view.signal,
        "instruction": instruction,
        "detail": view.detail,
        "warning": view.warning,
        "steps": view.steps,
        "plot": vars(view.plot) if view.plot else None,
        "answers": offered(view.answers),
        "others": offered(view.others),
        "onLaptop": on_laptop,
        "tone": view.tone,
        "coming": view.coming,
    }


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
    result = f"{viewing.last_name(workspace.walk)}: {wording.headline(last[1])}."
    if view:
        return f"{result} {_('Next: {points}').format(points=view.name)}"
    return f"{result} {workspace.guide.ending().totals.text}".strip()


def found(workspace: Workspace, words: str) -> Data:
    """The points whose tag, junction box or cable has these words. With none, those to do."""
    most = limits.MOST_FOUND
    if letters := [re.escape(one) for one in name_key(words) if one.isalnum()]:
        # Dashes and spaces do not count, so JB2 finds JB-2.
        wanted = re.compile(r"[\W_]*".join(letters), re.IGNORECASE)
        points = _matching(workspace.job, wanted, most + 1)
    else:
        points = list(islice(_to_do(workspace), most + 1))
    return {"points": [_entry(point) for point in points[:most]], "hasMore": len(points) > most}


def _to_do(workspace: Workspace) -> Iterator[SitePoint]:
    """The walk's next points, and then the other tagged points whose last attempt was no pass."""
    job, walk = workspace.job, workspace.walk
    yield from walk.coming
    listed = {point.place for point in walk.coming}
    for module in job.in_order():
        record = job.record_of(module)
        for name, channel in module.profile.channels.items():
            tag = record.tags.get(name)
            if tag and not tag.spare and (module, name) not in listed:
                # Working out which attempt counts would hold up the polls of a large site.
                attempts = record.attempts(name)
                if not attempts or attempts[-1].result != "pass":
                    yield SitePoint(module, record, channel)


def _matching(job: Job, wanted: re.Pattern[str], most: int) -> list[SitePoint]:
    """Exact matches come first, so that ZS-1 is not lost among ZS-10 to ZS-199."""
    exact: list[SitePoint] = []
    partial: list[SitePoint] = []
    for module in job.fleet.modules:
        record, channels = job.record_of(module), module.profile.channels
        for name, tag in record.tags.items():
            texts = tag.tag, tag.junction_box, tag.cable
            if any(map(wanted.search, texts)) and name in channels and not tag.spare:
                matches = exact if any(map(wanted.fullmatch, texts)) else partial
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
