"""One file that shows how a real module differs from its profile. Made from reads alone."""

import json
from collections.abc import AsyncIterator
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

from loopcheck import __version__
from loopcheck.errors import ModuleError
from loopcheck.files import write_atomic
from loopcheck.link.errors import Refused
from loopcheck.modules.described import lw, wago
from loopcheck.modules.module import Module
from loopcheck.modules.raw import entry_in_words, read_raw, request_in_words
from loopcheck.modules.span import Span
from loopcheck.profiles.planning import plan_reads

_FILE_WORDS = 64


async def save_diagnostics(module: Module, path: Path) -> None:
    link = module.link
    traffic = link.traffic.entries  # before our own reads replace these entries
    report: dict[str, Any] = {
        "format": "loopcheck-diagnostics",
        "version": 2,
        "program": __version__,
        "time": datetime.now().astimezone().isoformat("T", "seconds"),
        "target": str(link.target),
        "simulated": module.simulated,
        "warnings": link.warnings,
        "registers": [],
    }
    try:
        await module.verify()
        async for span in _spans(module):
            entry: dict[str, Any] = asdict(span)
            report["registers"].append(entry)
            try:
                words = await read_raw(module, span)
                entry["words"] = " ".join("----" if w is None else f"{w:04X}" for w in words)
            except Refused as error:
                entry["error"], entry["exception"] = str(error), error.code
    except ModuleError as error:
        report["error"] = str(error)  # the traffic of a silent module is worth having too
    profile = module.profile  # `verify` may only just have found the profile
    report["identity"] = asdict(module.identity) if module.identity else None
    report["assumptions"] = profile.assumptions
    report["values"] = {
        name: module.value(name) for name in module.values if not profile.points[name].group.secret
    }
    report["problems"] = module.values.reasons()
    report["traffic"] = [
        {
            "time": datetime.fromtimestamp(entry[0]).astimezone().isoformat("T", "milliseconds"),
            "kind": entry[1],
            "bytes": entry[2].hex(" "),
            "text": entry_in_words(
                entry,
                request_in_words(profile, entry[4]) if entry[4] else "",
                rtu=link.target.is_rtu,
            ),
        }
        for entry in traffic
    ]
    write_atomic(path, json.dumps(report, ensure_ascii=False, indent=2).encode() + b"\n")


async def _spans(module: Module) -> AsyncIterator[Span]:
    """Yield the spans to read. The user's own come first: the others may silence a device."""
    for span in tuple(module.browsed):
        yield span
    profile, limits = module.profile, module.reader.limits
    readable = profile.with_role("identity", "device", "live", "setting", "calibration")
    # One register that the module lacks would spoil the whole request around it.
    blocks = plan_reads(profile, readable, limits.missing, limits.breaks)
    blocks += plan_reads(profile, limits.missing, set(profile.points.values()) - limits.missing)
    spans = [
        Span(block.area.table, start, min(block.end - start, 120))
        for block in blocks
        if block.area.table != "file"
        for start in range(block.start, block.end, 120)
    ]
    if profile.describes_itself == "lw" or not profile.groups:
        spans.insert(0, Span("holding", 0, lw.TABLE_START + 3))
        try:
            [entries] = await read_raw(module, Span("holding", lw.TABLE_START + 2, 1))
        except Refused:
            entries = 0
        if entries:
            count = 4 * min(entries, lw.MAX_ENTRIES)
            spans.insert(1, Span("holding", lw.TABLE_START + 3, count))
    if profile.describes_itself == "wago":
        objects = dict.fromkeys((*wago.CONSTANTS, *wago.SIZES.values()), 1) | wago.TERMINAL_LISTS
        spans += [Span("holding", address, count) for address, count in objects.items()]
    if any(group.table == "file" for group in profile.groups.values()) or not profile.groups:
        spans += [Span("file", 0, _FILE_WORDS, file) for file in range(3)]
    for span in spans:
        yield span
