"""Old calibration values, on the disk from before the first write until the outcome is settled."""

from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import AwareDatetime, Field

from loopcheck import paths
from loopcheck.commissioning import documents
from loopcheck.commissioning.documents import Document
from loopcheck.commissioning.site import now
from loopcheck.errors import InputError
from loopcheck.files import has_content, make_folder, safe_name, write_failure
from loopcheck.modules.module import Module
from loopcheck.modules.writer import write_or_raise
from loopcheck.profiles.schema import Value


class Undo(Document):
    format: Literal["loopcheck-calibration-undo"] = "loopcheck-calibration-undo"
    version: Literal[1] = 1
    time: AwareDatetime = Field(default_factory=now)
    values: dict[str, Value]


def _path(module: Module) -> Path:
    identity = module.identity
    who = (identity and identity.mark) or f"{module.address}-{module.unit}"
    return paths.home() / "calibration-undo" / f"{safe_name(f'{module.model}-{who}')}.json"


def pending(module: Module) -> Undo | None:
    """The values from before a calibration that never came to an end."""
    path = _path(module)
    return documents.load(Undo, path) if has_content(path) else None


def keep(module: Module, values: dict[str, Value]) -> None:
    """Of two values for one point, the older is the one to go back to."""
    earlier = pending(module)
    path = _path(module)
    make_folder(path.parent)
    Undo(values=values | (earlier.values if earlier else {})).save(path)


def forget(module: Module, names: list[str] | None = None) -> None:
    """Drop these points' old values, or all."""
    left = {}
    with suppress(InputError):
        if names is not None and (undo := pending(module)):
            left = {name: value for name, value in undo.values.items() if name not in names}
    path = _path(module)
    if left:
        Undo(values=left).save(path)
        return
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise write_failure(path, error) from error


async def restore(module: Module, names: list[str] | None = None) -> None:
    """Write the old values back. They stay on the disk unless that succeeds."""
    if undo := pending(module):
        values = {n: value for n, value in undo.values.items() if names is None or n in names}
        await write_or_raise(module, values)
        forget(module, names)
