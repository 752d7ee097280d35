"""A saved diagnostics file as a simulated module."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from loopcheck import documents
from loopcheck.documents import Strict
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.modules.raw import numbers_in
from loopcheck.profiles.schema import BIT_TABLES, Table, Word
from loopcheck.simulator.replay import Recorded, Replayed

_TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}


class _Part(Strict):
    """A part of a diagnostics file. Unknown keys are ignored, as the file is never written back."""

    model_config = ConfigDict(extra="ignore")


class _Read(_Part):
    table: Table
    address: Word
    count: int = Field(ge=1, le=2000)
    file: Word = 0
    words: str = Field("", pattern=r"^(([0-9A-Fa-f]{4}|----)( |$))*$", max_length=10_000)
    exception: int | None = Field(None, ge=1, le=255)


class _Identity(_Part):
    unit: int = Field(ge=0, le=255)
    model: str | None = None


class _Frame(_Part):
    kind: str
    data: Annotated[str, Field(alias="bytes", pattern=r"^([0-9A-Fa-f]{2}( |$))*$")]


class Diagnostics(documents.Document):
    model_config = ConfigDict(extra="ignore")

    format: Literal["loopcheck-diagnostics"] = "loopcheck-diagnostics"
    version: Literal[1, 2] = 2
    target: str = ""
    identity: _Identity | None = None
    registers: list[_Read] = Field(max_length=5000)
    traffic: list[_Frame] = Field([], max_length=5000)


def load_replay(path: Path) -> Replayed:
    report = documents.load(Diagnostics, path)
    reads = []
    for index, read in enumerate(report.registers):
        numbers = [None if word == "----" else int(word, 16) for word in read.words.split()]
        if len(numbers) not in (0, read.count):
            problem = f"registers.{index}.words: {_('has a value of the wrong form.')}"
            raise InputError(f"{_('{file} is damaged:').format(file=path.name)} {problem}")
        table = f"file{read.file}" if read.table == "file" else read.table
        reads.append(Recorded(table, read.address, read.count, numbers, read.exception))
    identity = report.identity or _Identity(unit=1)
    if not report.target.startswith("rtu"):  # only a transaction id ties a reply to its request
        reads += reversed(list(_reads_in(report.traffic, identity.unit)))
    if not any(read.numbers for read in reads):
        raise InputError(_("{file} holds no answer of the module.").format(file=path.name))
    device = Replayed((identity.model or "?")[:40], reads)
    device.unit = identity.unit
    return device


def _reads_in(traffic: list[_Frame], unit: int) -> Iterator[Recorded]:
    """The answered reads among the last frames of a Modbus TCP link."""
    asked: dict[bytes, bytes] = {}
    for entry in traffic:
        frame = bytes.fromhex(entry.data)
        if len(frame) < 9 or frame[6] != unit or frame[7] not in _TABLES:
            continue
        if entry.kind == "sent" and len(frame) == 12:
            asked[frame[:2]] = frame
        elif entry.kind == "reply" and (request := asked.pop(frame[:2], None)):
            table, data = _TABLES[request[7]], frame[9:]
            address, count = struct.unpack(">HH", request[8:])
            size = (count + 7) // 8 if table in BIT_TABLES else 2 * count
            if frame[7] != request[7] or len(data) != size:
                continue
            yield Recorded(table, address, count, numbers_in(table, data, count))
