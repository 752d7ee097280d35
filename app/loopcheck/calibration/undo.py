"""Old calibration values, kept on disk from before the first write until the calibration ends."""

from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import AwareDatetime, Field

from loopcheck import documents, paths
from loopcheck.documents import Document
from loopcheck.errors import InputError, LoopcheckError, ModuleError
from loopcheck.files import has_content, make_folder, safe_name, when_free, write_failure
from loopcheck.i18n import _
from loopcheck.modules.gate import Permit
from loopcheck.modules.module import Module
from loopcheck.modules.writer import write_or_raise
from loopcheck.profiles.schema import Value
from loopcheck.site.attempts import now


class Undo(Document):
    format: Literal["loopcheck-calibration-undo"] = "loopcheck-calibration-undo"
    version: Literal[1] = 1
    time: AwareDatetime = Field(default_factory=now)
    values: dict[str, Value]


def _folder() -> Path:
    return paths.home() / "calibration-undo"


def _path(module: Module) -> Path:
    identity = module.identity
    who = (identity and identity.mark) or f"{module.address}-{module.unit}"
    return _folder() / f"{safe_name(f'{module.model}-{who}')}.json"


def any_pending() -> bool:
    return any(_folder().glob("*.json"))


def pending(module: Module) -> Undo | None:
    """The values from before a calibration that never came to an end."""
    path = _path(module)
    return documents.load(Undo, path) if has_content(path) else None


def save(module: Module, values: dict[str, Value]) -> None:
    """Save old values on the disk. If a point has a saved value already, that older one stays."""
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
        when_free(path, lambda: path.unlink(missing_ok=True))
    except OSError as error:
        raise write_failure(path, error) from error


async def restore(module: Module, names: list[str] | None = None) -> None:
    """Write the old values back. They stay on the disk unless that succeeds."""
    if undo := pending(module):
        values = {n: value for n, value in undo.values.items() if names is None or n in names}
        await write_or_raise(module, values)
        forget(module, names)


async def write_or_roll_back(module: Module, new: dict[str, Value]) -> None:
    """Write calibration values. The old ones stay on the disk until `forget`.

    One new value with one old value is worse than either pair. So if a write does not hold, all
    the old values are put back before this raises.
    """
    permit = module.gate.permit()
    save(module, await module.read_all_or_raise(new))
    try:
        await write_or_raise(module, new, permit)
    except LoopcheckError as error:
        raise ModuleError(f"{error} {await roll_back(module, list(new), permit)}") from error


async def roll_back(module: Module, names: list[str], permit: Permit) -> str:
    """Put the old values back on the module that the permit is for, and say how that went."""
    try:
        module.gate.check(permit, {})
        await restore(module, names)
    except LoopcheckError:
        return _("The old calibration is kept on this PC and offered at the next connection.")
    return _("The old calibration is back in place.")
