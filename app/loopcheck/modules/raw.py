"""Reading and writing registers by address, with the guards of points; and describing frames."""

import asyncio
from collections.abc import Sequence

from loopcheck import clock
from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import N_, _, language
from loopcheck.link import requests
from loopcheck.link.errors import LinkError, exception_text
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
#: Stands for a number that could not be read.
_UNREAD = "?"


def parse_reference(given: str) -> tuple[Table, int]:
    """The table and wire address of a reference such as 40001 or 400001."""
    text = codec.plain(given)
    shaped = text.isascii() and text.isdigit() and len(text) in (5, 6) and text[0] in _PREFIXES
    if not shaped or not 1 <= int(text[1:]) <= 0x10000:
        message = _("“{value}” is not a reference such as 40001, 30001, 10001 or 00001.")
        raise InputError(message.format(value=given))
    return _PREFIXES[text[0]], int(text[1:]) - 1


def points_in(profile: Profile, span: Span | Request) -> list[Point]:
    """The points that have an address in the span, for reading or for writing."""
    return [point for point in profile.points.values() if _overlaps(point, span)]


def _overlaps(point: Point, span: Span | Request) -> bool:
    area, group = point.area, point.group
    if area.file != span.file:
        return False
    address = area.record + point.start
    places = [(area.table, address), (group.table, address)]
    if group.write_address is not None:
        places.append(point.write_place)
    return any(
        table == span.table and span.address - group.size < start < span.address + span.count
        for table, start in places
    )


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
    for run in _stretches([at for at in addresses if at not in skipped]):
        request = requests.read(span.table, run.start, len(run), file=span.file)
        data = await module.read_once(request)
        numbers.update(zip(run, numbers_in(span.table, data, len(run)), strict=True))
    return [numbers.get(at) for at in addresses]


def numbers_in(table: str, data: bytes, count: int) -> list[int]:
    """Unpack the data of a read's reply into one number for each bit or register."""
    if table in BIT_TABLES:
        return [data[at // 8] >> at % 8 & 1 for at in range(count)]
    return [int.from_bytes(data[2 * at : 2 * at + 2]) for at in range(count)]


def _stretches(addresses: list[int]) -> list[range]:
    """Group rising addresses into runs with no gap."""
    runs: list[range] = []
    for address in addresses:
        if runs and runs[-1].stop == address:
            runs[-1] = range(runs[-1].start, address + 1)
        else:
            runs.append(range(address, address + 1))
    return runs


async def write_raw(module: Module, span: Span, numbers: Sequence[int]) -> None:
    """Write once and read back. Any address may move a machine, so outputs must be enabled."""
    permit = module.gate.permit()
    module.gate.check(permit, None)
    require_prompt = Click.now(module).require_prompt if module.state is State.LIVE else None
    request, wanted = _write_request(span, numbers), _spelled(numbers)
    # No poll meanwhile: the address may be one that decides what a poll can safely ask.
    async with module.writing, module.no_polls():
        await module.verify()
        points = points_in(module.profile, span)
        if any(point.group.secret for point in points):
            raise InputError(_("Change the password in the settings dialog."))
        outputs = tuple(point for point in points if point.group.is_switched)
        await module.refresh(outputs)
        old = await _try_read(module, span)
        pending = module.send_write(request, permit, None, require_prompt)
        for point in outputs:
            if (before := module.value(point.name)) is not None:
                module.gate.switched.note_bare_write(point.name, before)
        lost = await await_acknowledgement(module, request, pending)
        if lost and not lost.changed_nothing:
            module.link.close(str(lost))
        if any(point.name == "unit_id" for point in points):
            module.gate.close(_("The unit id has changed."))
        actual = await (_try_read(module, span) if lost else _read_back(module, span, wanted))
        module.written_at.update((point.name, clock.now()) for point in points)
    problem, place = _write_problem(lost, wanted, actual), _place(span)
    text = f"{place}: {old} → {wanted}  {problem}".strip()
    module.log("write", text, ok=not problem, point=place, old=old, new=wanted, read_back=actual)
    if problem:
        raise ModuleError(problem)


def _write_request(span: Span, numbers: Sequence[int]) -> Request:
    """Check the numbers, and build the request that writes them."""
    if span.table in ("input", "discrete"):
        raise InputError(_("This table cannot be written."))
    largest = 1 if span.table == "coil" else 0xFFFF
    if len(numbers) != span.count or not all(0 <= number <= largest for number in numbers):
        message = _("Give one number from 0 to {largest} for each address.")
        raise InputError(message.format(largest=largest))
    if span.count > _MAX_WRITE:
        raise InputError(_("A write covers at most {count} addresses.").format(count=_MAX_WRITE))
    if span.table == "coil":
        return requests.write_coils(span.address, [bool(number) for number in numbers])
    data = b"".join(number.to_bytes(2) for number in numbers)
    if span.table == "file":
        return requests.write_file(span.file, span.address, data)
    return requests.write_registers(span.address, data)


async def _read_back(module: Module, span: Span, wanted: str) -> str:
    """Read what was written. Read again for a moment, since some modules show it late."""
    actual = await _try_read(module, span)
    for pause_s in READ_BACK_PAUSES_S:
        if actual == wanted or _UNREAD in actual:
            break
        await asyncio.sleep(pause_s)
        actual = await _try_read(module, span)
    return actual


def _write_problem(lost: LinkError | None, wanted: str, actual: str) -> str:
    """What went wrong with a write, or nothing. `lost` came in place of its reply."""
    if lost:
        return str(lost) if lost.changed_nothing else f"{outcome_unknown(lost)} {lost}"
    if _UNREAD in actual:
        return outcome_unknown(None)
    if actual != wanted:
        message = _("{wanted} was written, but the module reads {actual}.")
        return message.format(wanted=wanted, actual=actual)
    return ""


async def _try_read(module: Module, span: Span) -> str:
    try:
        return _spelled(await read_raw(module, span))
    except ModuleError:
        return _UNREAD


def _spelled(numbers: Sequence[int | None]) -> str:
    return " ".join(_UNREAD if number is None else str(number) for number in numbers)


def _place(span: Span | Request) -> str:
    last = f"-{span.address + span.count - 1}" if span.count > 1 else ""
    table = f"file {span.file}," if span.table == "file" else span.table
    return f"{table} {span.address}{last}"


def request_in_words(profile: Profile, request: Request) -> str:
    """Describe a request, as in "read current.1-8".

    Point names are English, so other languages get the labels.
    """
    if request.table == "identification":
        return _("read the device's identification")
    in_english = language() == "en"
    channels: dict[str, list[int]] = {}
    for point in points_in(profile, request):
        group = point.group
        name = group.name if in_english else str(group.label or group.name)
        numbers = channels.setdefault(name, [])
        if group.count:
            numbers.append(point.channel or 0)
    separator = "." if in_english else " "
    names = [_with_channels(name, separator, numbers) for name, numbers in channels.items()]
    template = _("write {points}") if request.is_write else _("read {points}")
    return template.format(points=", ".join(names) or _place(request))


def _with_channels(name: str, separator: str, channels: list[int]) -> str:
    if not channels:
        return name
    if len(channels) == 1:
        return f"{name}{separator}{channels[0]}"
    return f"{name}{separator}{channels[0]}-{channels[-1]}"


def exception_in(entry: Entry, *, rtu: bool) -> int | None:
    """Return the exception code, if the entry is an exception reply."""
    header_size = 1 if rtu else 7
    pdu = entry.data[header_size:]
    is_exception = entry.kind == "reply" and len(pdu) > 1 and pdu[0] & 0x80
    return pdu[1] if is_exception else None


def entry_in_words(entry: Entry, about: str, *, rtu: bool) -> str:
    """Describe a traffic entry. `about` is the description of its request."""
    if entry.kind == "note":
        return str(entry.detail)
    if entry.kind == "skipped":
        text = entry.data.decode("latin-1").strip()
        readable = len(text) > 2 and text.isascii() and text.isprintable()
        return _("skipped") + (f": {text}" if readable else "")
    if (code := exception_in(entry, rtu=rtu)) is not None:
        return exception_text(code)
    return about if entry.kind == "sent" else _("reply to {request}").format(request=about)
