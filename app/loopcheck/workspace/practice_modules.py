"""A simulated module for a record of a site: the same model, set up in the same way."""

import zlib
from collections.abc import Iterator

from loopcheck.modules.described.wago import parse_layout
from loopcheck.modules.described.wago_rail import bits_of
from loopcheck.modules.described.wago_terminals import shipped_terminals
from loopcheck.profiles.analog import nearest_preset
from loopcheck.profiles.schema import Channel, Profile, Value
from loopcheck.profiles.terminal import Terminal
from loopcheck.simulator.device import Device
from loopcheck.simulator.models import make_device
from loopcheck.simulator.wago import Coupler
from loopcheck.site.record import SiteModule
from loopcheck.site.tags import NO_TAG, Tag

_Settings = Iterator[tuple[str, Value]]


def device_for(record: SiteModule, profile: Profile) -> Device:
    """It has the settings that the site knows. Where it knows none, it is set as the tags ask.

    It has neither the real module's serial number, nor its network settings or calibration.
    """
    serial = zlib.crc32(f"practice {record.id}".encode())
    device: Device
    if profile.describes_itself == "wago":
        device = _coupler(profile, serial, record.layout)
    else:
        device = make_device(profile, serial)
    device.unit = 1 if record.unit is None else record.unit
    profile = device.profile
    wanted: dict[str, Value] = {}
    for name, tag in record.tags.items():
        if channel := profile.channels.get(name):
            wanted.update(_asked_by_tag(profile, channel, tag))
    wanted.update(_known(profile, record.settings | record.changed))
    _set_up(device, wanted)
    for name, channel in profile.channels.items():
        if channel.signal and channel.signal.is_told_by_user:
            told, tag = record.ranges.get(name), record.tags.get(name, NO_TAG)
            chosen = told if told in channel.signal.ranges else _range_for(channel, tag)
            first = next(iter(channel.signal.ranges))
            device.jumpers[name] = chosen or channel.signal.assumed_range or first
    device.power_up()
    return device


def _coupler(profile: Profile, serial: int, layout: str | None) -> Coupler:
    if layout is None:
        return Coupler(profile, serial)
    rail, stated = parse_layout(layout)
    known = bits_of(rail, shipped_terminals())
    inputs, outputs = (max(stated[one] - known[one], 0) // 16 for one in (Terminal.AI, Terminal.AO))
    return Coupler(profile, serial, rail=rail, other_words=(inputs, outputs))


def _range_for(channel: Channel, tag: Tag) -> str | None:
    """The narrowest of a channel's ranges that covers its tag's signal."""
    wired = tag.transmitter
    if not (channel.signal and wired and wired.ends):
        return None
    low, high = wired.ends
    widths = {
        name: own.ends[1] - own.ends[0]
        for name, own in channel.signal.ranges.items()
        if own.unit == wired.unit and own.ends and own.ends[0] <= low and high <= own.ends[1]
    }
    return min(widths, key=widths.__getitem__, default=None)


def _asked_by_tag(profile: Profile, channel: Channel, tag: Tag) -> _Settings:
    by_group: dict[str | None, Value] = {}
    if tag.is_pulse and channel.terminal.is_input:
        counters = (group for group in profile.groups.values() if group.kind == "counter")
        by_group |= {group.enabled_by: True for group in counters}
    if signal := channel.signal:
        if name := _range_for(channel, tag):
            by_group[signal.range_from] = name
            if preset := profile.presets.get(name):
                by_group |= {signal.gain: preset.gain, signal.offset: preset.offset}
        if ends := tag.ends_by_signal:
            by_group |= {signal.value_min: ends[0], signal.value_max: ends[1]}
    for group, value in by_group.items():
        if point := profile.sibling(group, channel.number):
            yield point.name, value


def _known(profile: Profile, settings: dict[str, Value]) -> _Settings:
    for point in profile.with_role("setting"):
        if point.name in settings:
            yield point.name, settings[point.name]
    # Of a gain and an offset, only the preset applies. The rest corrects the real input's error.
    for channel in profile.channels.values():
        if not (signal := channel.signal):
            continue
        gain, offset = (
            profile.sibling(one, channel.number) for one in (signal.gain, signal.offset)
        )
        if not (gain and offset):
            continue
        match settings.get(gain.name), settings.get(offset.name):
            case (int() | float()) as own_gain, (int() | float()) as own_offset:
                if name := nearest_preset(profile, own_gain, own_offset):
                    yield gain.name, profile.presets[name].gain
                    yield offset.name, profile.presets[name].offset


def _set_up(device: Device, wanted: dict[str, Value]) -> None:
    """A new byte order comes first, and the numbers that are stored in it keep their values."""
    ordered = [point for point in device.profile.stored_points if point.group.order_from]
    numbers = {point.name: device.memory[point.name] for point in ordered}
    orders = {point.group.order_from for point in ordered}
    device.set_if_present({name: value for name, value in wanted.items() if name in orders})
    device.set_if_present(numbers | wanted)
