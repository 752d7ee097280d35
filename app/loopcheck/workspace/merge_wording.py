"""A merge and its conflicts in words."""

from loopcheck.checks import wording
from loopcheck.i18n import N_, _
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.attempts import Check
from loopcheck.site.instruments import Instrument
from loopcheck.site.merging import Conflict, Merge, Subject
from loopcheck.site.tags import FIELDS, NO_TAG, Tag

_FIELD_NAMES = {
    "name": N_("Name"),
    "area": N_("Area"),
    "ranges": N_("Range|measuring"),
    "model": N_("Model"),
    "closed_reads_on": N_("A closed contact reads On"),
    "customer": N_("Customer"),
    "engineer": N_("Engineer"),
    "notes": N_("Notes"),
    "signers": N_("Signers"),
    "instruments": N_("Instrument"),
}
_LONGEST_LIST = 400


def summary(merge: Merge) -> str:
    text = _(
        "New results: {results}. New calibrations: {calibrations}. Other changes: {edits}. "
        "Conflicts: {conflicts}."
    )
    return text.format(
        results=merge.results,
        calibrations=merge.calibrations,
        edits=merge.edits + len(merge.added) + len(merge.removed),
        conflicts=len(merge.conflicts),
    )


def remarks(merge: Merge) -> list[str]:
    replaced = _(
        "In the other copy, these modules have been replaced, so their earlier results no longer "
        "count. Connect to each, and accept the new module if you are asked: {names}"
    )
    checked_before = _(
        "Some results were got on another module than this site expects. They are kept, but do "
        "not count. Connect to these modules, and check what is untested: {names}"
    )
    groups = (
        (_("These modules were added: {names}"), merge.added),
        (_("These modules were removed: {names}"), merge.removed),
        (replaced, merge.replaced),
        (checked_before, merge.checked_before),
    )
    named = [(text, [record.title for record in records]) for text, records in groups]
    ended = _("These passes no longer count, because the other copy has other settings: {names}")
    named.append((ended, _ended_passes(merge)))
    return [text.format(names=", ".join(names)[:_LONGEST_LIST]) for text, names in named if names]


def _ended_passes(merge: Merge) -> list[str]:
    names = (
        one.record.tags.get(one.channel, NO_TAG).tag or f"{one.record.title} {one.channel}"
        for one in merge.conflicts
        if one.record and one.subject is Subject.SETTING and one.uses_theirs
    )
    return list(dict.fromkeys(names))


def cells(conflict: Conflict, catalogue: Catalogue) -> list[str]:
    """What a conflict is about, our side, their side, and which of the two is in use."""
    record, names = conflict.record, []
    if record:
        names += [record.tags.get(conflict.channel, NO_TAG).tag, record.title, conflict.channel]
    if conflict.subject is Subject.ADDRESS:
        names.append(_("Address|network"))
    elif conflict.subject is Subject.SETTING:
        profile = record and record.profile(catalogue)
        label = profile.label_of(conflict.key) if profile else conflict.key
        names.append(label.removeprefix(f"{conflict.channel} "))
    elif conflict.key in _FIELD_NAMES:
        names.append(_(_FIELD_NAMES[conflict.key]))
    return [
        "  ".join(filter(None, names)),
        _side(conflict.ours, conflict.theirs),
        _side(conflict.theirs, conflict.ours),
        _("The other copy") if conflict.uses_theirs else _("This site"),
    ]


def _side(value: object, other: object) -> str:
    if isinstance(value, Check):
        time = f"{value.time.astimezone():%m-%d %H:%M}"
        return ", ".join(filter(None, (wording.headline(value), value.by, time, value.notes)))
    if isinstance(value, Tag):
        return _tag_differences(value, other if isinstance(other, Tag) else NO_TAG)
    if isinstance(value, Instrument):
        retired = _("Retired") if value.retired else ""
        accuracy = f"±{value.accuracy:g}%" if value.accuracy else ""
        facts = (value.title, value.certificate, str(value.due or ""), accuracy, retired)
        return ", ".join(filter(None, facts))
    if isinstance(value, dict):
        return " #".join(str(value[key]) for key in ("target", "unit") if value[key] is not None)
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    return "—" if value in (None, "") else str(value)


def _tag_differences(tag: Tag, other: Tag) -> str:
    """The fields in which a tag differs from the other."""
    parts = []
    for field in FIELDS:
        value = getattr(tag, field.name)
        if value != getattr(other, field.name):
            shown = f"{value:g}" if isinstance(value, float) else _side(value, None)
            parts.append(f"{_(field.label)}: {shown}")
    return ", ".join(parts) or ", ".join(f"{key}: {text}" for key, text in tag.kept.items())
