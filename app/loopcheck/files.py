"""Reading and writing users' files: size limits, encodings, atomic saves, safe names."""

import codecs
import errno
import os
import re
import shutil
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple, TypeVar

from loopcheck.errors import InputError
from loopcheck.i18n import N_, _

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TWO_ACCENTS = re.compile(
    rb"(?<=[A-Za-z])[\xc0-\xff]{2}(?=[A-Za-z])|(?<=[a-z])[\xdf-\xff]{2}(?![\x80-\xff])"
)
# Leading apostrophes match too. Text that already starts with one then gets another from
# `safe_cell`, and `unmarked_cell` can restore it exactly.
_FORMULA = re.compile(r"['\s]*[=+\-@]")
_CAUSES: dict[int | None, str] = {
    errno.ENOENT: N_("No such file or directory"),
    errno.EACCES: N_("Permission denied"),
    errno.ENOSPC: N_("No space left on device"),
    errno.EROFS: N_("Read-only file system"),
    errno.EISDIR: N_("Is a directory"),
    errno.ENOTDIR: N_("Not a directory"),
}
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)

#: The pauses between tries at a file that another program has open, which blocks us only on
#: Windows. They are short because they stall polling.
HELD_PAUSES_S = (0.01, 0.02, 0.04, 0.08, 0.15, 0.2) if sys.platform == "win32" else ()
_T = TypeVar("_T")


def when_free(path: Path, action: Callable[[], _T]) -> _T:
    """Open, rename or delete a file, waiting briefly while another program has it open."""
    pauses = list(HELD_PAUSES_S)
    while True:
        try:
            return action()
        except PermissionError as error:
            if not HELD_PAUSES_S or not path.is_file():
                raise
            if not pauses:
                cause = _(
                    "Permission denied. It may be open in Excel, a virus scanner or a sync client"
                )
                raise PermissionError(cause) from error
        time.sleep(pauses.pop(0))


def read_bytes(path: Path, limit: int) -> bytes:
    with _reading(path) as file:
        size = os.fstat(file.fileno()).st_size
        if size > limit:
            raise too_large(path.name, limit)
        data = file.read(size + 1)
        if len(data) > size:  # a pipe, or a file that is growing
            data += file.read(limit - size)
    if len(data) > limit:
        raise too_large(path.name, limit)
    return data


def read_start(path: Path, size: int) -> bytes:
    with _reading(path) as file:
        return file.read(size)


@contextmanager
def _reading(path: Path) -> Iterator[BinaryIO]:
    try:
        with when_free(path, lambda: path.open("rb")) as file:
            yield file
    except OSError as error:
        message = _("Cannot read {file}: {cause}.")
        raise InputError(message.format(file=path, cause=cause_of(error))) from error


def too_large(file: str, limit: int) -> InputError:
    message = _("{file} is larger than the limit of {limit} kB.")
    return InputError(message.format(file=file, limit=limit // 1000))


class Stamp(NamedTuple):
    """What changes whenever a file is written."""

    written_ns: int
    size: int
    inode: int


def stamp_of(path: Path | None) -> Stamp | None:
    try:
        status = path.stat() if path else None
    except OSError:
        return None
    return Stamp(status.st_mtime_ns, status.st_size, status.st_ino) if status else None


def is_same_file(first: Path | None, second: Path | None) -> bool:
    return bool(first and second and real_name(first) == real_name(second))


def real_name(path: Path) -> str:
    return os.path.normcase(os.path.realpath(path))


def has_content(path: Path) -> bool:
    """Whether replacing a file could lose anything."""
    try:
        return path.is_file() and path.stat().st_size > 0
    except OSError:
        return False  # writing there fails too, and names the cause


def unicode_encoding(data: bytes) -> str:
    """The encoding that a byte-order mark or the pattern of zero bytes shows, else UTF-8."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + 2:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def read_text(path: Path, limit: int) -> str:
    return decode_text(read_bytes(path, limit), path.name)


def decode_text(data: bytes, name: str, encoding: str | None = None) -> str:
    """Decode a file that an editor may have saved as UTF-8, UTF-16, GBK or Windows-1252.

    The user can name any other in `encoding`. A byte-order mark overrules that choice.
    """
    marked = data.startswith(tuple(mark for mark, _encoding in _MARKS))
    used = encoding if encoding and not marked else unicode_encoding(data)
    try:
        text = data.decode(used)
    except UnicodeDecodeError as error:
        if encoding or used != "utf-8" or _mostly_utf8(data):
            message = _("Line {line} of {file} is not {encoding} text; it may be damaged or cut.")
            wide = used.startswith(("utf-16", "utf-32"))  # where other characters hold 0x0A too
            before = data[: error.start].decode(used if wide else "latin-1", "replace")
            line = before.count("\n") + 1
            shown = used.removesuffix("-sig").upper()
            raise InputError(message.format(line=line, file=name, encoding=shown)) from error
        text = decode_legacy(data, name)
    except (LookupError, ValueError):
        raise InputError(_("{name} is not a known encoding.").format(name=used)) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _mostly_utf8(data: bytes) -> bool:
    """Whether the data is UTF-8 with a few bad bytes. A code page would garble such text."""
    text = data.decode("utf-8", "replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return beyond_ascii > 4 * text.count("\ufffd")


def decode_legacy(data: bytes, name: str) -> str:
    """Decode text that is not Unicode: GBK as Chinese Windows saves it, or Windows-1252.

    Everyday Chinese has both bytes of a character above 0xA0. Western text that happens to be
    valid GBK pairs an accent or a degree sign with a plain letter instead, or has two accents
    inside a word. Four accents in a row are some other alphabet.
    """
    with suppress(UnicodeDecodeError):
        text = data.decode("gb18030")
        wide = [char.encode("gb18030") for char in text if not char.isascii()]
        chinese = sum(min(pair) > 0xA0 for pair in wide) - len(_TWO_ACCENTS.findall(data))
        if 2 * chinese > len(wide):
            return text
    with suppress(UnicodeDecodeError):
        if not re.search(rb"[\xc0-\xff]{4}", data):
            return data.decode("cp1252")
    message = _("{file} is not text in a known encoding. Save it as UTF-8.")
    raise InputError(message.format(file=name))


def write_atomic(path: Path, data: bytes) -> None:
    """Replace a file whole or not at all, and have it on the disk before returning."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".loopcheck-{os.urandom(6).hex()}.tmp"
    try:
        # A rename would replace even a read-only file or a device, so check for both.
        if target.exists() and not target.is_file():
            raise OSError(_("it is a folder or a device, not a file"))
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        when_free(draft, lambda: draft.replace(target))
    except OSError as error:
        with suppress(OSError):
            when_free(draft, draft.unlink)
        raise write_failure(path, error) from error
    with suppress(OSError):  # Windows cannot open a folder, and needs no flush of it
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def append(path: Path, data: bytes) -> None:
    """Add to the end of a file, and have it on the disk before returning."""
    try:
        with when_free(path, lambda: path.open("ab")) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise write_failure(path, error) from error


def make_folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(path, error) from error
    return path


def cause_of(error: OSError) -> str:
    """The cause of an error, translated if it is a common one. The system's text is English."""
    if error.errno in _CAUSES:
        return _(_CAUSES[error.errno])
    return error.strerror or str(error)


class CannotWrite(InputError):
    pass


def write_failure(path: Path, error: OSError) -> InputError:
    message = _("Cannot write {file}: {cause}.")
    return CannotWrite(message.format(file=path, cause=cause_of(error)))


def safe_name(text: str) -> str:
    """Turn text from a user or a module into a file name that is valid on every system."""
    name = re.sub(r'[\x00-\x1f\x7f\ud800-\udfff<>:"/\\|?*]', "_", text).strip(" .") or "_"
    if len(data := name.encode()) > 80:  # two names that differ only at the end stay different
        name = f"{data[:71].decode(errors='ignore')}~{zlib.crc32(data):08x}"
    return f"_{name}" if _WINDOWS_DEVICE.match(name) else name


def safe_cell(text: str) -> str:
    """Text for a CSV cell, marked so that a spreadsheet does not run it as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unmarked_cell(text: str) -> str:
    """The text that `safe_cell` was given."""
    return text.removeprefix("'") if _FORMULA.match(text) else text
