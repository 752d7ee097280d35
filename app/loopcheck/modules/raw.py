"""Reading and writing registers by address, with the guards of points; and describing frames."""

import asyncio
from collections.abc import Iterator, Sequence

from loopcheck import clock
from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import N_, _, language
from loopcheck.link import requests
from loopcheck.link.errors import exception_text
from loopcheck.link.requests import Request
from loopcheck.link.traffic import Entry
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import Module
from loopcheck.modules.outcomes import outcome_unknown
from loopcheck.modules.span import Span
from loopcheck.modules.writer import READ_BACK_PAUSES_S, Click, await_acknowledgement
from loopcheck.profiles import codec
from loopcheck.profiles.planning import guard_of
from loopcheck.profiles.schema import BIT_TABLES, Point, Profile, Table

TABLE_NAMES: dict[Table, str] = {
    "holding": N_("Holding registers"),
    "input": N_("Input registers"),
    "coil": N_("Coils"),
    "discrete": N_("Discrete inputs"),
    "file": N_("File records"),
}
_PREFIXES: dict[str, Table] = {"0": "coil", "1": "discrete", "3": "input", "4": "holding"}
_MAX_WRITE = 123


def parse_reference(given: str) -> tuple[Table, int]:
    """The table and wire address of a reference such as 40001 or 400001."""
    text = codec.plain(given)
    shaped = text.isascii() and text.isdigit() and len(text) in (5, 6) and text[0] in _PREFIXES
    if not shaped or not 1 <= int(text[1:]) <= 0x10000:
        message = _("“{value}” is not a reference such as 40001, 30001, 10001 or 00001.")
        raise InputError(message.format(value=given))
    return _PREFIXES[text[0]], int(text[1:]) - 1


def points_in(profile: Profile, span: Span | Request) -> list[Point]:
    found = []
    for point in profile.points.values():
        area = point.area
        places = [(table, area.record + point.start) for table in (area.table, point.group.table)]
        if point.group.write_address is not None:
            places.append(point.write_place)
        if area.file == span.file and any(
            table == span.table
            and span.address - point.group.size < start < span.address + span.count
            for table, start in places
        ):
            found.append(point)
    return found


async def read_raw(module: Module, span: Span) -> list[int | None]:
    """Read one number for each address. Give None for a password, or a counter that would clear."""
    await module.verify()
    points = points_in(module.profile, span)
    hidden = [point for point in points if point.group.secret]
    if flags := {p: flag for p in points if (flag := guard_of(module.profile, p))}:
        await module.refresh(tuple(dict.fromkeys(flags.values())))
        hidden += [p for p, flag in flags.items() if module.values.get(flag.name) is not False]
    skipped = {p.area.record + at for p in hidden for at in range(p.start, p.end)}
    numbers: dict[int, int] = {}
    addresses = range(span.address, span.address + span.count)
    for start, count in _stretches([at for at in addresses if at not in skipped]):
        data = await module.read_once(requests.read(span.table, start, count, file=span.file))
        numbers.update(enumerate(numbers_in(span.table, data, count), start))
    return [numbers.get(at) for at in addresses]


def numbers_in(table: str, data: bytes, count: int) -> list[int]:
    """Unpack the data of a read's reply into one number for each bit or register."""
    if table in BIT_TABLES:
        return [data[at // 8] >> at % 8 & 1 for at in range(count)]
    return [int.from_bytes(data[2 * at : 2 * at + 2]) for at in range(count)]


def _stretches(addresses: list[int]) -> Iterator[tuple[int, int]]:
    start = 0
    for index in range(1, len(addresses) + 1):
        if index == len(addresses) or addresses[index] != addresses[index - 1] + 1:
            yield addresses[start], index - start
            start = index


async def write_raw(module: Module, span: Span, numbers: Sequence[int]) -> None:
    """Write once and read back. Any address may move a machine, so outputs must be enabled."""
    permit = module.gate.permit()
    module.gate.check(permit, None)
    click = Click.now(module) if module.state is State.LIVE else None
    if span.table in ("input", "discrete"):
        raise InputError(_("This table cannot be written."))
    largest = 1 if span.table == "coil" else 0xFFFF
    if len(numbers) != span.count or not all(0 <= number <= largest for number in numbers):
        message = _("Give one number from 0 to {largest} for each address.")
        raise InputError(message.format(largest=largest))
    if span.count > _MAX_WRITE:
        raise InputError(_("A write covers at most {count} addresses.").format(count=_MAX_WRITE))
    data = b"".join(number.to_bytes(2) for number in numbers)
    if span.table == "coil":
        request = requests.write_coils(span.address, [bool(number) for number in numbers])
    elif span.table == "file":
        request = requests.write_file(span.file, span.address, data)
    else:
        request = requests.write_registers(span.address, data)
    # No poll meanwhile: the address may be one that decides what a poll can safely ask.
    async with module.writing, module.polling:
        await module.verify()
        points = points_in(module.profile, span)
        if any(point.group.secret for point in points):
            raise InputError(_("Change the password in the settings dialog."))
        outputs = tuple(point for point in points if point.group.is_switched)
        await module.refresh(outputs)
        old = await _try_read(module, span)
        pending = module.send_write(request, permit, None, click.require_prompt if click else None)
        for point in outputs:
            module.gate.note_switching(point, module.value(point.name))
        lost = await await_acknowledgement(module, request, pending)
        problem = str(lost or "")
        if lost and not lost.changed_nothing:
            problem = f"{outcome_unknown(lost)} {problem}"
            module.link.close(str(lost))
        if any(point.name == "unit_id" for point in points):
            module.gate.close(_("The unit id has changed."))
        wanted, actual = _spelled(numbers), await _try_read(module, span)
        for pause_s in READ_BACK_PAUSES_S:
            if actual != wanted and "?" not in actual and not lost:
                await asyncio.sleep(pause_s)
                actual = await _try_read(module, span)
        module.written_at.update((point.name, clock.now()) for point in points)
    if not problem and "?" in actual:
        problem = outcome_unknown(None)
    elif not problem and actual != wanted:
        message = _("{wanted} was written, but the module reads {actual}.")
        problem = message.format(wanted=wanted, actual=actual)
    place = _place(span)
    text = f"{place}: {old} → {wanted}  {problem}".strip()
    module.log("write", text, ok=not problem, point=place, old=old, new=wanted, read_back=actual)
    if problem:
        raise ModuleError(problem)


async def _try_read(module: Module, span: Span) -> str:
    try:
        return _spelled(await read_raw(module, span))
    except ModuleError:
        return "?"


def _spelled(numbers: Sequence[int | None]) -> str:
    return " ".join("?" if number is None else str(number) for number in numbers)


def _place(span: Span | Request) -> str:
    last = f"-{span.address + span.count - 1}" if span.count > 1 else ""
    table = f"file {span.file}," if span.table == "file" else span.table
    return f"{table} {span.address}{last}"


def request_in_words(profile: Profile, request: Request) -> str:
    """Describe a request, as in "read current.1-8".

    Point names are English, so other languages get the labels.
    """
    channels: dict[str, list[int]] = {}
    for point in points_in(profile, request):
        group = point.group
        name = group.name if language() == "en" else str(group.label or group.name)
        channels.setdefault(name, []).extend([point.channel or 0] * bool(group.count))
    dot = "." if language() == "en" else " "
    names = [
        name + (f"{dot}{own[0]}" if own else "") + (f"-{own[-1]}" if own[1:] else "")
        for name, own in channels.items()
    ]
    template = _("write {points}") if request.is_write else _("read {points}")
    return template.format(points=", ".join(names) or _place(request))


def exception_in(entry: Entry, *, rtu: bool) -> int | None:
    """Return the exception code, if the entry is an exception reply."""
    pdu = entry[2][1 if rtu else 7 :]
    return pdu[1] if entry[1] == "reply" and len(pdu) > 1 and pdu[0] & 0x80 else None


def entry_in_words(entry: Entry, about: str, *, rtu: bool) -> str:
    """Describe a traffic entry. `about` is the description of its request."""
    _time, kind, data, _unit, _request, detail = entry
    if kind == "note":
        return str(detail)
    if kind == "skipped":
        text = data.decode("latin-1").strip()
        readable = len(text) > 2 and text.isascii() and text.isprintable()
        return _("skipped") + (f": {text}" if readable else "")
    if (code := exception_in(entry, rtu=rtu)) is not None:
        return exception_text(code)
    return about if kind == "sent" else _("reply to {request}").format(request=about)
