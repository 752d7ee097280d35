"""The base of every stored structure, and pydantic's findings in the user's language."""

import difflib
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError

from loopcheck.i18n import N_, _

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

_FINDINGS = {
    "missing": N_("is missing."),
    "extra_forbidden": N_("is not a known key."),
    "literal_error": N_("must be {expected}."),
    "greater_than_equal": N_("must be at least {ge}."),
    "greater_than": N_("must be above {gt}."),
    "less_than_equal": N_("must be at most {le}."),
    "string_too_long": N_("must have at most {max_length} characters."),
    "too_long": N_("must have at most {max_length} entries."),
    "int": N_("must be a whole number."),
    "float": N_("must be a number."),
    "finite": N_("must be a number."),
    "bool": N_("must be true or false."),
    "string_type": N_("must be text."),
}


class Strict(BaseModel):
    """Unknown keys are refused: ignoring one would lose it at the next save."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence with the likely spelling, led by a space, or nothing."""
    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word[:100].lower(), by_lower, n=1)
    return " " + _("Did you mean {name}?").format(name=by_lower[close[0]]) if close else ""


def explain(error: ValidationError, model: type[BaseModel]) -> list[str]:
    """One line for each problem: its key, what is wrong, and the likely spelling."""
    return list(dict.fromkeys(_explain(finding, model) for finding in error.errors()))


def _explain(finding: "ErrorDetails", model: type[BaseModel]) -> str:
    key = ".".join(str(part) for part in finding["loc"] if part != "[key]")
    kind, context = finding["type"], finding.get("ctx", {})
    if kind == "value_error":
        return f"{key}: {context['error']}" if key else str(context["error"])
    place, _dot, last = key.rpartition(".")
    if last in ("bool", "int", "float", "str") and kind != "extra_forbidden":
        return f"{place}: {_('has a value of the wrong form.')}"  # each type of a union complains
    template = _FINDINGS.get(kind) or _FINDINGS.get(kind.split("_")[0])
    text = _(template).format(**context) if template else _("has a value of the wrong form.")
    hint = ""
    if kind == "extra_forbidden":
        hint = suggestion(str(finding["loc"][-1]), _keys(model, finding["loc"][:-1]))
    elif kind == "literal_error":
        hint = suggestion(str(finding["input"]), context["expected"].split("'")[1::2])
    return f"{key}: {text}{hint}"


def _keys(annotation: object, place: tuple[int | str, ...]) -> Iterator[str]:
    """The keys that are allowed at one place of a structure."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if not place:
            yield from annotation.model_fields
        elif field := annotation.model_fields.get(str(place[0])):
            yield from _keys(field.annotation, place[1:])
    for argument in get_args(annotation):
        yield from _keys(argument, place[1:] if get_origin(annotation) in (list, dict) else place)
