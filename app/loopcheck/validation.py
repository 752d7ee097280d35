"""Checking data from files with pydantic, and its findings in the user's language.

pydantic takes longer to load than a whole `loopcheck read`, so this imports it only when it checks.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import MISSING, fields, is_dataclass
from types import UnionType
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, TypeVar, Union, get_args, get_origin

from loopcheck.i18n import N_, _

if TYPE_CHECKING:
    from pydantic import GetCoreSchemaHandler, TypeAdapter, ValidationError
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
_SAME_FINDING = {"unexpected_keyword_argument": "extra_forbidden", "enum": "literal_error"}


class Limits:
    """Limits for a field, for use in `Annotated`. It takes the arguments of pydantic's `Field`."""

    def __init__(self, **limits: Any) -> None:
        self._limits = limits

    def __get_pydantic_core_schema__(self, kind: Any, handler: "GetCoreSchemaHandler") -> Any:
        from pydantic import Field

        return handler.generate_schema(Annotated[kind, Field(**self._limits)])


class Checked:
    """The base of dataclasses that `checked` can make. Their constructors check nothing."""

    __pydantic_config__: ClassVar[Any] = {"extra": "forbid", "allow_inf_nan": False}

    @classmethod
    def in_full(cls, data: object) -> object:
        """Expand any short form that a file may use."""
        return data

    @classmethod
    def __get_pydantic_core_schema__(cls, kind: Any, handler: "GetCoreSchemaHandler") -> Any:
        from pydantic_core import core_schema

        own: Any = dict(handler.resolve_ref_schema(handler(kind)))
        name = own.pop("ref", None)  # pydantic looks the schema up by this name later
        return core_schema.no_info_before_validator_function(cls.in_full, own, ref=name)


C = TypeVar("C", bound=Checked)


_adapters: "dict[type, TypeAdapter[Any]]" = {}


def _adapter(kind: type) -> "TypeAdapter[Any]":
    from pydantic import TypeAdapter

    return _adapters.get(kind) or _adapters.setdefault(kind, TypeAdapter(kind))


def checked(kind: type[C], data: object) -> C:
    """Build a `kind` from the data and check it. Raises pydantic's ValidationError."""
    made: C = _adapter(kind).validate_python(data)
    return made


def dumped(structure: Checked, **options: Any) -> dict[str, Any]:
    data: dict[str, Any] = _adapter(type(structure)).dump_python(structure, **options)
    return data


def default_of(kind: Any, key: str) -> object:
    field = kind.__dataclass_fields__[key]
    return field.default if field.default_factory is MISSING else field.default_factory()


def trusted(kind: Any, data: Any) -> Any:
    """Build the same result as `checked` with no checks, for data that is known to be right."""
    origin, parts = get_origin(kind), get_args(kind)
    is_optional = origin in (Union, UnionType) and parts[1:] == (type(None),)
    if origin is Annotated or is_optional:
        return None if data is None else trusted(parts[0], data)
    if origin is dict:
        return {trusted(parts[0], key): trusted(parts[1], one) for key, one in data.items()}
    if origin in (list, tuple):
        return origin(trusted(parts[0], one) for one in data)
    if origin:
        return data
    if issubclass(kind, Checked):
        known, given = kind.__dataclass_fields__, kind.in_full(data)
        return kind(**{key: trusted(known[key].type, one) for key, one in given.items()})
    return kind(data)


def suggestion(word: str, known: Iterable[str]) -> str:
    """The sentence " Did you mean ...?" with the closest known word, or "" if none is close."""
    import difflib

    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word[:100].lower(), by_lower, n=1)
    return " " + _("Did you mean {name}?").format(name=by_lower[close[0]]) if close else ""


def explain(error: "ValidationError", model: type) -> list[str]:
    """One line for each problem: its key, what is wrong, and the likely spelling."""
    return list(dict.fromkeys(_explain(finding, model) for finding in error.errors()))


def _explain(finding: "ErrorDetails", model: type) -> str:
    key = ".".join(str(part) for part in finding["loc"] if part != "[key]")
    kind, context = finding["type"], finding.get("ctx", {})
    kind = _SAME_FINDING.get(kind, kind)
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
        choices = re.findall("'([^']*)'", context["expected"])
        hint = suggestion(str(finding["input"]), choices)
    return f"{key}: {text}{hint}"


def _keys(annotation: object, place: tuple[int | str, ...]) -> Iterator[str]:
    """The keys that are allowed at one place of a structure."""
    if isinstance(annotation, type):
        known = {key: f.annotation for key, f in getattr(annotation, "model_fields", {}).items()}
        if is_dataclass(annotation):
            known |= {field.name: field.type for field in fields(annotation)}
        if place:
            yield from _keys(known.get(str(place[0])), place[1:])
        else:
            yield from known
    if get_origin(annotation) in (list, dict):
        place = place[1:]  # the index or key of the item
    for argument in get_args(annotation):
        yield from _keys(argument, place)
