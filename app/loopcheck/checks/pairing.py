"""Which tags belong together: a valve's two limit switches, and an output with its feedback."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from loopcheck.profiles.terminal import Terminal
from loopcheck.sheets.values import name_key
from loopcheck.site.job import Job
from loopcheck.site.points import SitePoint, points_of
from loopcheck.site.tags import Position, Tag

#: For each position: how its switch's tag is commonly spelt, and words for it in a description.
_SIGNS: dict[Position, tuple[re.Pattern[str], re.Pattern[str]]] = {
    "open": (
        re.compile(r"(?<![a-z])[zg][si][oh](?![a-z])|[-_.](open(ed)?|opn|ols)$"),
        re.compile(
            r"(?<!normally )\b(open(ed)?|offen|geöffnet|auf)\b|开到位|全开|已开|开限位|开位"
        ),
    ),
    "closed": (
        re.compile(r"(?<![a-z])[zg][si][cl](?![a-z])|[-_.](closed?|cls|cld)$"),
        re.compile(r"(?<!normally )\b(closed?|shut|geschlossen|zu)\b|关到位|全关|已关|关限位|关位"),
    ),
}
#: An input with these words is no limit switch, whatever else its description says.
_NO_SWITCH = re.compile(r"command|button|request|fail|fault|alarm|torque|命令|按钮|故障|报警|力矩")


def position_of(tag: Tag) -> Position | None:
    """The position in which a tag's limit switch is operated, as listed or as its words say."""
    if tag.position:
        return tag.position
    name, description = tag.tag.casefold(), tag.description.casefold()
    found = [position for position, (sign, _words) in _SIGNS.items() if sign.search(name)]
    if not found and not _NO_SWITCH.search(description):
        found = [
            position for position, (_sign, words) in _SIGNS.items() if words.search(description)
        ]
    return found[0] if len(found) == 1 else None


def _tagged_inputs(job: Job) -> Iterator[SitePoint]:
    for module in job.fleet.modules:
        record, channels = job.record_of(module), module.profile.channels
        for name, tag in record.tags.items():
            channel = channels.get(name)
            if channel and channel.terminal is Terminal.DI and not tag.spare:
                yield SitePoint(module, record, channel)


def inputs_of_loop(job: Job, loop: str) -> list[SitePoint]:
    if not loop:
        return []
    key = name_key(loop)
    return [one for one in _tagged_inputs(job) if one.tag.loop and name_key(one.tag.loop) == key]


def _switches(inputs: list[SitePoint]) -> tuple[SitePoint, SitePoint] | None:
    """The open and the closed switch among a loop's inputs, if there is one of each."""
    listed = [one for one in inputs if one.tag.position]
    candidates = listed if len(listed) > 1 else inputs
    opens, closeds = (
        [one for one in candidates if position_of(one.tag) == position] for position in _SIGNS
    )
    return (opens[0], closeds[0]) if len(opens) == len(closeds) == 1 else None


def valve_of(job: Job, point: SitePoint) -> tuple[SitePoint, SitePoint] | None:
    """The open and the closed switch of the valve to which this input belongs."""
    switches = _switches(inputs_of_loop(job, point.tag.loop)) if position_of(point.tag) else None
    return switches if switches and point.place in (one.place for one in switches) else None


def likely_partners(job: Job, point: SitePoint) -> list[SitePoint]:
    """The inputs that the site does not pair with this one, but whose tags suggest it."""
    position, number = position_of(point.tag), re.findall("[0-9]+", point.tag.tag)
    if not (position and number):
        return []
    return [
        one
        for one in _tagged_inputs(job)
        if number[-1] in one.tag.tag and re.findall("[0-9]+", one.tag.tag) == number
        if position_of(one.tag) not in (None, position)
    ]


def feedbacks_of(job: Job, output: SitePoint) -> list[SitePoint]:
    """The inputs that a drive of this output may check.

    Limit switches are not among them: a drive does not say which position the valve went to.
    """
    if output.channel.terminal is not Terminal.DO:
        return []
    return _feedbacks(inputs_of_loop(job, output.tag.loop))


def _feedbacks(inputs: list[SitePoint]) -> list[SitePoint]:
    switches = [one.place for one in _switches(inputs) or ()]
    return [one for one in inputs if one.place not in switches and not one.tag.is_pulse]


class PairedLoop(NamedTuple):
    relays: list[SitePoint]
    #: The open and the closed switch, if the loop is a valve.
    switches: tuple[SitePoint, SitePoint] | None
    feedbacks: list[SitePoint]


def paired_loops(job: Job) -> Iterator[PairedLoop]:
    """What `valve_of` and `feedbacks_of` say, for every loop of a site in one pass."""
    loops: dict[str, list[SitePoint]] = {}
    for point in points_of(job):
        if point.tag.loop and not point.tag.spare:
            loops.setdefault(name_key(point.tag.loop), []).append(point)
    for points in loops.values():
        inputs = [one for one in points if one.channel.terminal is Terminal.DI]
        relays = [one for one in points if one.channel.terminal is Terminal.DO]
        yield PairedLoop(relays, _switches(inputs), _feedbacks(inputs))


def with_outputs_first(points: list[SitePoint]) -> list[SitePoint]:
    """Bring each loop's relay ahead of its inputs, since its drive may check one of them too."""
    relays: dict[str, list[SitePoint]] = {}
    for point in points[1:]:
        if point.tag.loop and point.channel.terminal is Terminal.DO:
            relays.setdefault(name_key(point.tag.loop), []).append(point)
    ordered = {point.place: point for point in points[:1]}
    for point in points[1:]:
        may_be_feedback = point.channel.terminal is Terminal.DI and not position_of(point.tag)
        if may_be_feedback and point.tag.loop:
            ordered.update((one.place, one) for one in relays.pop(name_key(point.tag.loop), []))
        ordered.setdefault(point.place, point)
    return list(ordered.values())


def put_in_one_loop(first: SitePoint, second: SitePoint, first_is: Position | None = None) -> None:
    """Note that two tags belong together. For limit switches, `first_is` tells them apart."""
    loop = first.tag.loop or second.tag.loop or first.name
    second_is = {"open": "closed", "closed": "open"}.get(first_is or "")
    for point, position in ((first, first_is), (second, second_is)):
        fields = {"loop": loop, "position": position or point.tag.position, "spare": False}
        point.record.set_tag(point.channel.name, point.tag.model_copy(update=fields))
