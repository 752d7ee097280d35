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
from loopcheck.link.traffic import Entry
from loopcheck.modules.described import lw, wago
from loopcheck.modules.module import Module
from loopcheck.modules.raw import entry_in_words, read_raw, request_in_words
from loopcheck.modules.span import Span
from loopcheck.profiles.planning import plan_reads

_IDENTITY_KEYS = ("unit", "model", "version", "serial", "mac", "name", "layout")
_FILE_WORDS = 64
_LONGEST_READ = 120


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
    identity = asdict(module.identity) if module.identity else {}
    report["identity"] = {key: identity[key] for key in _IDENTITY_KEYS} if identity else None
    report["assumptions"] = profile.assumptions
    report["values"] = {
        name: module.value(name) for name in module.values if not profile.points[name].group.secret
    }
    report["problems"] = module.values.reasons()
    report["traffic"] = [_describe(module, entry) for entry in traffic]
    write_atomic(path, json.dumps(report, ensure_ascii=False, indent=2).encode() + b"\n")


def _describe(module: Module, entry: Entry) -> dict[str, str]:
    about = request_in_words(module.profile, entry.request) if entry.request else ""
    return {
        "time": datetime.fromtimestamp(entry.time).astimezone().isoformat("T", "milliseconds"),
        "kind": entry.kind,
        "bytes": entry.data.hex(" "),
        "text": entry_in_words(entry, about, rtu=module.link.target.is_rtu),
    }


async def _spans(module: Module) -> AsyncIterator[Span]:
    """Yield the spans to read. The user's own come first: the others may silence a device."""
    for span in tuple(module.browsed):
        yield span
    profile, spans = module.profile, _profile_spans(module)
    is_unknown = not profile.groups
    if profile.describes_itself == "lw" or is_unknown:
        spans = await _description_spans(module) + spans
    if profile.describes_itself == "wago":
        objects = dict.fromkeys((*wago.CONSTANTS, *wago.SIZES.values()), 1) | wago.TERMINAL_LISTS
        spans += [Span("holding", address, count) for address, count in objects.items()]
    if any(group.table == "file" for group in profile.groups.values()) or is_unknown:
        spans += [Span("file", 0, _FILE_WORDS, file) for file in range(3)]
    for span in spans:
        yield span


def _profile_spans(module: Module) -> list[Span]:
    profile, limits = module.profile, module.reader.limits
    readable = profile.with_role("identity", "device", "live", "setting", "calibration")
    # One register that the module lacks would spoil the whole request around it.
    blocks = plan_reads(profile, readable, limits.missing, limits.breaks)
    blocks += plan_reads(profile, limits.missing, set(profile.points.values()) - limits.missing)
    return [
        Span(block.area.table, start, min(block.end - start, _LONGEST_READ))
        for block in blocks
        if block.area.table != "file"
        for start in range(block.start, block.end, _LONGEST_READ)
    ]


async def _description_spans(module: Module) -> list[Span]:
    """Where an LW module names and describes itself."""
    first_entry = lw.TABLE_START + lw.HEAD_WORDS
    spans = [Span("holding", 0, first_entry)]
    try:
        [entries] = await read_raw(module, Span("holding", first_entry - 1, 1))
    except Refused:
        return spans
    if entries:
        spans.append(Span("holding", first_entry, lw.ENTRY_WORDS * min(entries, lw.MAX_ENTRIES)))
    return spans
