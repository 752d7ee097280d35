"""A smaller ICU data library for Qt on Linux.

Qt Core uses ICU only for sorting, letter case, legacy character sets and the names of time zones.
ICU is made to run with a subset of its data, whose format is that of its `ucmndata.h`.
"""

import re
import struct
import subprocess
from pathlib import Path

_UNUSED_ITEMS = re.compile(
    # Services that Qt never calls.
    rb"(brkitr|curr|lang|region|rbnf|translit|unit)/"
    rb"|(unames\.icu|.*\.(spp|cfu))$"
    # Formats, time zone names and special rules of sorting, in languages that Loopcheck lacks.
    rb"|(zone/|coll/)?(?!en|zh)[a-z]{2,3}(_[A-Z0-9]\w*)?\.res"
    # Legacy character sets, but for the Chinese ones. Unicode and Latin-1 need no data.
    rb"|(?!gb18030|windows-936).*\.cnv"
)
_SERVED_CALLS = re.compile(r"ucal_|ucol_|ucnv_|UCNV_|u_strTo(Lower|Upper)_")
_ALIGNMENT = 16


def write_subset(library: Path, target: Path) -> None:
    _check_calls(library.with_name("libQt6Core.so.6"))
    symbol = f"icudt{library.suffix[1:]}_dat"
    data, source, code = (target.with_name(f"icu.{suffix}") for suffix in ("dat", "s", "o"))
    subprocess.check_call(["objcopy", "-O", "binary", "-j", ".rodata", library, data])
    data.write_bytes(_subset(data.read_bytes()))
    source.write_text(
        f".section .rodata\n.balign {_ALIGNMENT}\n.globl {symbol}\n.type {symbol}, %object\n"
        f'{symbol}:\n.incbin "{data.name}"\n.size {symbol}, . - {symbol}\n'
    )
    subprocess.check_call(["as", "--noexecstack", "-o", code, source], cwd=target.parent)
    subprocess.check_call(["ld", "-shared", "-soname", library.name, "-o", target, code])


def _check_calls(qt_core: Path) -> None:
    imports = subprocess.check_output(["nm", "--dynamic", "--undefined-only", qt_core], text=True)
    calls = re.findall(r" (u\w+_\d+)$", imports, re.MULTILINE | re.IGNORECASE)
    if others := [call for call in calls if not _SERVED_CALLS.match(call)]:
        raise SystemExit(f"This Qt may need ICU data that {__file__} drops: it calls {others}.")


def _subset(package: bytes) -> bytes:
    """Return an ICU data package without the unused items.

    A package is a header, a count, pairs of offsets to a name and an item, and then the names and
    the items.
    """
    if package[12:16] != b"CmnD":
        raise SystemExit("Qt's ICU library does not hold its data in the known format.")
    (header_size,) = struct.unpack_from("=H", package)
    body = package[header_size:]
    (count,) = struct.unpack_from("=I", body)
    table = list(struct.iter_unpack("=II", body[4 : 4 + 8 * count]))
    ends = [start for _name, start in table[1:]] + [len(body)]
    items = {}
    for (name_at, start), end in zip(table, ends, strict=True):
        name = body[name_at : body.index(0, name_at) + 1]
        if not _UNUSED_ITEMS.match(name.partition(b"/")[2]):
            items[name] = body[start:end]

    subset = bytearray(struct.pack("=I", len(items)) + bytes(8 * len(items)))
    for index, name in enumerate(items):
        struct.pack_into("=I", subset, 4 + 8 * index, len(subset))
        subset += name
    for index, item in enumerate(items.values()):
        subset += bytes(-len(subset) % _ALIGNMENT)
        struct.pack_into("=I", subset, 8 + 8 * index, len(subset))
        subset += item
    return package[:header_size] + subset
