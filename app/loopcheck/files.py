"""Reading and writing users' files: size limits, encodings, atomic saves, safe names."""

import codecs
import os
import re
import shutil
from contextlib import suppress
from pathlib import Path

from loopcheck.errors import InputError
from loopcheck.i18n import _

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        message = _("Cannot read {file}: {cause}.")
        raise InputError(message.format(file=path, cause=error.strerror or error)) from error
    if len(data) > limit:
        message = _("{file} is larger than the limit of {limit} kB.")
        raise InputError(message.format(file=path.name, limit=limit // 1000))
    return data


def unicode_encoding(data: bytes) -> str:
    """The Unicode encoding that the data marks or betrays, else UTF-8."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + 2:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def read_text(path: Path, limit: int) -> str:
    """Read a file that an editor may have saved as UTF-8, UTF-16, GBK or Windows-1252."""
    data = read_bytes(path, limit)
    encoding = unicode_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            message = _("{file} is not valid {encoding} text; it may be cut short.")
            raise InputError(message.format(file=path.name, encoding=encoding.upper())) from error
        text = decode_legacy(data, path.name)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decode_legacy(data: bytes, name: str) -> str:
    """Decode text that is not Unicode: GBK as Chinese Windows saves it, or Windows-1252.

    Everyday Chinese has both bytes of a character above 0xA0. Western text that happens to be
    valid GBK pairs an accent or a degree sign with a plain letter instead.
    """
    with suppress(UnicodeDecodeError):
        text = data.decode("gb18030")
        wide = [char.encode("gb18030") for char in text if not char.isascii()]
        if 2 * sum(min(pair) > 0xA0 for pair in wide) > len(wide):
            return text
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError as error:
        message = _("{file} is not text in a known encoding. Save it as UTF-8.")
        raise InputError(message.format(file=name)) from error


def write_atomic(path: Path, data: bytes) -> None:
    """Replace a file whole or not at all, and have it on the disk before returning."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".loopcheck-{os.urandom(6).hex()}.tmp"
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise write_failure(path, error) from error
    with suppress(OSError):  # Windows cannot open a folder, and needs no flush of it
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def make_folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(path, error) from error
    return path


def write_failure(path: Path, error: OSError) -> InputError:
    message = _("Cannot write {file}: {cause}.")
    return InputError(message.format(file=path, cause=error.strerror or error))


def safe_name(text: str) -> str:
    """Text from a user or a module as one file name that every system takes."""
    name = re.sub(r'[\x00-\x1f\x7f<>:"/\\|?*]', "_", text)[:60].strip(" .") or "_"
    return f"_{name}" if _WINDOWS_DEVICE.match(name) else name


def safe_cell(text: str) -> str:
    """Text for a CSV cell, marked so that a spreadsheet does not run it as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
