"""Recognising a site's tag in a revised list, and keeping what the list does not say of it."""

from loopcheck.sheets.values import is_blank, name_key, unit_key
from loopcheck.site.io_list.rows import ListedTag
from loopcheck.site.tags import MAX_KEPT_COLUMNS, NO_TAG, Tag


def identity_of(tag: Tag) -> str:
    """The key by which a tag is recognised in a revised list. Empty for a spare."""
    if tag.spare:
        return ""
    return name_key(tag.description if is_blank(tag.tag) else tag.tag)


def revised_tag(listed: ListedTag, *earlier: Tag | None) -> Tag | None:
    """A row's tag, completed from the first of the `earlier` tags that is the same one."""
    same = (old for old in earlier if old and _is_same_tag(listed, old))
    old = next(same, None)
    tag = _completed(listed, old) if old else listed.tag.model_copy()
    return None if tag == NO_TAG else tag


def _is_same_tag(listed: ListedTag, old: Tag) -> bool:
    if old.spare != listed.tag.spare:
        return False
    return "tag" in listed.unknown or identity_of(old) == identity_of(listed.tag)


def _completed(listed: ListedTag, old: Tag) -> Tag:
    values = {name: getattr(old, name) for name in _fields_that_stay(listed, old)}
    kept = dict(listed.tag.kept)
    for heading, text in old.kept.items():
        if heading not in listed.headings and len(kept) < MAX_KEPT_COLUMNS:
            kept[heading] = text
    return listed.tag.model_copy(update={**values, "kept": kept})


def _fields_that_stay(listed: ListedTag, old: Tag) -> set[str]:
    new, stay = listed.tag, set(listed.unknown)
    if new.ends and new.ends != old.ends:
        stay.discard("unit")  # another range may be in another unit
    if new.unit and old.unit and unit_key(new.unit) != unit_key(old.unit):
        stay -= {"min", "max"}
    elif "min" in stay and not new.unit:
        stay.add("unit")
    if old.transmitter and not new.transmitter:
        stay.add("signal")  # such words as `Analog` or `HART` do not replace a range
    return stay
