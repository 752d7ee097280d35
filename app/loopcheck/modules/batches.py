"""Turning wanted values into write requests, reading first what must stay as it is."""

from collections.abc import Mapping
from ipaddress import IPv4Address

from loopcheck.errors import ModuleError
from loopcheck.i18n import _
from loopcheck.link import requests
from loopcheck.link.requests import Request
from loopcheck.modules.reader import Send, request_for
from loopcheck.profiles import codec
from loopcheck.profiles.decoding import mask_comes_second, unclear_mask
from loopcheck.profiles.schema import Order, Point, Profile, Value

Batch = dict[Point, Value]

_MAX_WRITE = 120
#: The module may answer differently once these settings change, so they are written last.
_LAST = {"unit_id": 1, "baud_rate": 2}


def split(profile: Profile, changes: Mapping[Point, Value]) -> list[Batch]:
    """Group changes into requests, keeping their order."""
    batches: list[Batch] = []
    for point in sorted(changes, key=lambda point: _LAST.get(point.name, 0)):
        if batch := _batch_to_join(profile, batches, point):
            batch[point] = changes[point]
        else:
            batches.append({point: changes[point]})
    return batches


def _batch_to_join(profile: Profile, batches: list[Batch], point: Point) -> Batch | None:
    if point.group.table == "file":  # all fields of a record are written together
        return next((batch for batch in batches if next(iter(batch)).area == point.area), None)
    if batches and _continues(profile, batches[-1], point):
        return batches[-1]
    return None


def _continues(profile: Profile, batch: Batch, point: Point) -> bool:
    first, last = next(iter(batch)), next(reversed(batch))
    if point.group is not last.group or point.end - first.start > _MAX_WRITE:
        return False
    writes_many = (15 if point.write_place[0] == "coil" else 16) in profile.functions
    if point.bit is not None:
        return point.start == last.start
    return point.start == last.end and writes_many


async def build(profile: Profile, batch: Batch, send: Send) -> Request:
    """Build the write request for a batch. Read first whatever the request depends on."""
    first = next(iter(batch))
    group = first.group
    table, address = first.write_place
    if table == "coil":
        states = [any(codec.encode(group, value)) for value in batch.values()]
        return requests.write_coils(address, states, single=5 in profile.functions)
    order = await _current_order(profile, batch, send)
    if group.table == "file":
        return await _file_request(profile, batch, send, order)
    if first.bit is None:
        data = b"".join(codec.encode(group, value, order) for value in batch.values())
    else:
        data = await send(request_for(first.area, first.start, first.end))
        for point, value in batch.items():
            data = point.with_field(data, codec.encode(group, value))
    single = 6 in profile.functions
    return requests.write_registers(address, data, single=single, secret=group.secret)


async def _current_order(profile: Profile, batch: Batch, send: Send) -> Order | None:
    for point in batch:
        if source := profile.points.get(point.group.order_from or ""):
            data = await send(request_for(source.area, source.start, source.end))
            if (order := codec.decode(source.group, data)) not in codec.ORDERS:
                message = _("The module's float order could not be told, so no float is written.")
                raise ModuleError(message)
            return order
    return None


async def _file_request(profile: Profile, batch: Batch, send: Send, order: Order | None) -> Request:
    """Rewrite a record whole, changing only the wanted fields."""
    area = next(iter(batch)).area
    fields = [point for point in profile.points.values() if point.area == area]
    secret = any(point.group.secret for point in fields)
    end = max(point.end for point in fields)
    record = bytearray(await send(request_for(area, 0, end, secret=secret)))
    places = {point: slice(2 * point.start, 2 * point.end) for point in fields}
    for mask in fields:
        if gateway := profile.points.get(mask.group.swaps_with or ""):
            first, second = (str(IPv4Address(bytes(record[places[p]]))) for p in (mask, gateway))
            if (swapped := mask_comes_second(first, second)) is None:
                raise ModuleError(unclear_mask(first, second))
            if swapped:
                places[mask], places[gateway] = places[gateway], places[mask]
    for point, value in batch.items():
        field = codec.encode(point.group, value, order if point.group.order_from else None)
        record[places[point]] = point.with_field(bytes(record[places[point]]), field)
    return requests.write_file(area.file, area.record, bytes(record), secret=secret)
