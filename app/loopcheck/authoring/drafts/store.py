"""Where a draft comes from, and the file that it goes to."""

import tomllib
from contextlib import suppress
from itertools import chain, count
from pathlib import Path

from loopcheck import documents, paths
from loopcheck.authoring.drafts.draft import Draft
from loopcheck.authoring.drafts.toml_text import rewritten
from loopcheck.errors import InputError
from loopcheck.files import has_content, make_folder, read_bytes, read_text, safe_name, write_atomic
from loopcheck.i18n import _
from loopcheck.profiles import loading
from loopcheck.profiles.catalogue import Model, own_files, shipped_models
from loopcheck.profiles.schema import Profile


def _own_file(model: str) -> Path | None:
    """The user's file for a model. If there are several, the last one is in use."""
    for path in reversed(own_files()):
        with suppress(InputError):
            named = str(loading.read_profile(path).get("model"))
            if named.strip().upper() == model.strip().upper():
                return path
    return None


def _shipped(model: str) -> Model | None:
    return next(
        (one for one in shipped_models() if one.name.upper() == model.strip().upper()), None
    )


def draft_of(model: str) -> Draft:
    """A draft from the user's own file, or else a copy of the shipped model."""
    if path := _own_file(model):
        loading.load_profile(path)  # it may have been edited by hand since the start
        return Draft.of_file(read_text(path, loading.MAX_BYTES), path)
    if not (shipped := _shipped(model)):
        raise InputError(_("There is no profile for {model}.").format(model=model))
    if shipped.describes_itself == "wago":
        raise InputError(_("A coupler's points follow from its terminals, and cannot be edited."))
    return Draft.of_shipped(shipped.given)


def file_for(draft: Draft) -> Path:
    """The draft's file in the profile folder. It is never the file of another model."""
    if path := _own_file(draft.model):
        return path
    name, folder = safe_name(draft.model.strip()), paths.profile_folder()
    stems = chain([name], (f"{name}-{number}" for number in count(2)))
    files = (folder / f"{stem}.toml" for stem in stems)
    return next(path for path in files if not has_content(path))


def what_is_replaced(draft: Draft, path: Path) -> str:
    """The question to ask before saving there, if there is one."""
    if has_content(path):
        if path != draft.path:
            return _("{file} exists. Replace it?").format(file=path)
        if read_text(path, loading.MAX_BYTES) != draft.text:
            return _("{file} has changed since it was opened. Replace it?").format(file=path)
    elif (shipped := _shipped(draft.model)) and path.parent == paths.profile_folder():
        return _("Use this profile in place of the shipped {model}?").format(model=shipped.name)
    return ""


def finished(draft: Draft) -> tuple[Profile, str]:
    """The profile and the text of its file, or an error if it cannot be saved yet."""
    model = draft.model.strip()
    if not model or len(model) > 40 or not model.isprintable():
        raise InputError(_("Give the model a name of 1 to 40 characters."))
    if not draft.rows:
        raise InputError(_("Add a point first."))
    problems = [f"{r.name}: {key}: {text}" for r in draft.rows for key, text in r.problems.items()]
    if problems := [*draft.problems, *problems]:
        heading = _("The profile {file} cannot be used:").format(file=model)
        raise InputError("\n  ".join([heading, *problems[:5]]))
    try:
        text = rewritten(draft.text, draft.data(), draft.renamed_rows)
    except InputError:
        if not draft.is_renamed:
            raise
        text = rewritten("", draft.data(), {})  # a copy need not look like the original
    size_on_windows = len(text.encode()) + text.count("\n")
    if size_on_windows > loading.MAX_BYTES:
        message = _("{file} is larger than the limit of {limit} kB.")
        raise InputError(message.format(file=model, limit=loading.MAX_BYTES // 1000))
    return loading.build_profile(tomllib.loads(text), model), text


def write_profile(path: Path, text: str) -> None:
    if path.parent == paths.profile_folder():
        make_folder(path.parent)
    documents.protect(path)
    if has_content(path) and b"\r\n" in read_bytes(path, documents.MAX_BYTES):
        text = text.replace("\n", "\r\n")
    write_atomic(path, text.encode())
