"""A site as the `modbus:` section of Home Assistant's configuration."""

import math
import re
from pathlib import Path
from typing import Any, TypeAlias

import yaml

from loopcheck.files import write_atomic
from loopcheck.handover.point_access import Access, ModuleAccess
from loopcheck.i18n import _
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import Target, parse_target
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.profiles.schema import BIT_TABLES, Channel, Point, Profile
from loopcheck.sheets.sheet import refusal
from loopcheck.site.io_list.rows import Notes
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import NO_TAG

_Keys: TypeAlias = dict[str, Any]

#: Home Assistant's words for our schemes, tables and byte orders.
_HUB_TYPES = {"tcp": "tcp", "rtu+tcp": "rtuovertcp", "udp": "udp", "rtu": "serial"}
_INPUT_TYPES = {
    "coil": "coil",
    "discrete": "discrete_input",
    "holding": "holding",
    "input": "input",
}
_SWAPS = {"CDAB": "word", "BADC": "byte", "DCBA": "word_byte"}
_DATA_TYPES = ("int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64")
_DEFAULT_TIMEOUT_S = 3
_WRITE_ONE_COIL = 5


class _LeftOut(Exception):
    """Home Assistant cannot read this. The text says why."""


def export_home_assistant(
    site: Site, catalogue: Catalogue, path: Path, *, writable: bool = False
) -> list[str]:
    """Write every channel that is not spare, and return what was left out.

    With `writable`, relays become switches. Otherwise nothing in the file can write.
    """
    configuration = _Configuration(writable)
    for module in site.modules:
        configuration.add_module(module, module.profile(catalogue))
    for one in site.unplaced:
        configuration.leave_out(_("The tag is not on a channel yet."), one.tag.tag or one.place)
    left_out = configuration.left_out.lines()
    if not configuration.hubs:
        raise refusal(_("The site has no channel that Home Assistant could read."), left_out)
    remarks = [_("Written by Loopcheck. Use it as a package of Home Assistant."), *left_out]
    text = "".join(f"# {_one_line(remark)}\n" for remark in remarks)
    hubs = list(configuration.hubs.values())
    text += yaml.safe_dump({"modbus": hubs}, allow_unicode=True, sort_keys=False, width=1000)
    write_atomic(path, text.encode())
    return left_out


class _Configuration:
    def __init__(self, writable: bool) -> None:
        self._writable = writable
        #: By address. Home Assistant takes each address once, so units behind it share a hub.
        self.hubs: dict[str, _Keys] = {}
        self.left_out = Notes()
        self._names: set[str] = set()

    def leave_out(self, reason: str, subject: str) -> None:
        self.left_out.add(_("Left out: {reason}").format(reason=reason), subject)

    def add_module(self, module: SiteModule, profile: Profile | None) -> None:
        if not module.target:
            self.leave_out(_("The module has no address."), module.title)
        elif parse_target(module.target).kind.scheme not in _HUB_TYPES:
            self.leave_out(_("Home Assistant has no such kind of connection."), module.title)
        elif not profile or not profile.channels:
            self.leave_out(_("The module's channels are not known yet."), module.title)
        else:
            access = ModuleAccess(module, profile)
            for channel in profile.channels.values():
                try:
                    self._add_channel(module, profile, access, channel)
                except _LeftOut as reason:
                    self.leave_out(str(reason), f"{module.title} {channel.name}")

    def _add_channel(
        self, module: SiteModule, profile: Profile, accesses: ModuleAccess, channel: Channel
    ) -> None:
        tag = module.tags.get(channel.name, NO_TAG)
        if tag.spare:
            return
        access = accesses.of_channel(channel)
        if tag.is_pulse and (counters := accesses.counters_of(channel)):
            # Where rising and falling edges are counted too, `count` is the channel's own counter.
            counter = next((one for one in counters if one.group.name == "count"), counters[0])
            access = accesses.of_point(counter)
        point = access.point
        if accesses.is_cleared_by_reading(point) is not False:
            raise _LeftOut(_("Reading its counter may clear it."))
        if point.group.table not in _INPUT_TYPES or not point.group.readable:
            raise _LeftOut(_("Home Assistant cannot read a value of this form."))
        if point.group.type != "bool":
            platform, keys = "sensors", _sensor(access)
        elif self._writable and point.group.is_switched and point.group.table == "coil":
            platform, keys = "switches", _switch(point, profile)
        else:
            platform, keys = "binary_sensors", _binary_sensor(point)
        entity = {
            "name": self._new_name(
                f"{tag.tag} {tag.description}", f"{module.title} {channel.name}"
            ),
            "unique_id": f"loopcheck_{module.id}_{channel.name}",
            "slave": 1 if module.unit is None else module.unit,
        }
        self._hub_of(module).setdefault(platform, []).append(entity | keys)

    def _hub_of(self, module: SiteModule) -> _Keys:
        if module.target not in self.hubs:
            self.hubs[module.target] = _hub(parse_target(module.target), module.options)
        return self.hubs[module.target]

    def _new_name(self, wanted: str, place: str) -> str:
        """Home Assistant drops an entity that has the name of an earlier one."""
        name = first = _one_line(wanted) or _one_line(place)
        number = 1
        while name in self._names:
            number += 1
            name = f"{first} ({number})"
        self._names.add(name)
        return name


def _hub(target: Target, options: LinkOptions) -> _Keys:
    name = re.sub(r"\W+", "_", f"loopcheck {target}")
    hub: _Keys = {"name": name, "type": _HUB_TYPES[target.kind.scheme]}
    if target.kind.is_serial:
        hub |= {"port": target.host, "method": "rtu", "baudrate": target.baud, "bytesize": 8}
        hub |= {"parity": target.parity, "stopbits": target.stop_bits}
    else:
        hub |= {"host": target.host, "port": target.port}
    if options.timeout_s > _DEFAULT_TIMEOUT_S:
        hub["timeout"] = math.ceil(options.timeout_s)
    if options.connect_delay_s:
        hub["delay"] = math.ceil(options.connect_delay_s)
    if options.gap_s:
        hub["message_wait_milliseconds"] = math.ceil(options.gap_s * 1000)
    return hub


def _place(point: Point) -> _Keys:
    return {"address": point.start, "input_type": _INPUT_TYPES[point.group.table or ""]}


def _binary_sensor(point: Point) -> _Keys:
    """Of a register, Home Assistant takes the lowest bit."""
    group = point.group
    is_lowest_bit = not (point.bit or group.off_value or group.swap_bytes)
    if group.table not in BIT_TABLES and not (is_lowest_bit and group.on_value in (None, 1)):
        raise _LeftOut(_("Home Assistant cannot read a value of this form."))
    return _place(point)


def _switch(point: Point, profile: Profile) -> _Keys:
    _table, address = point.write_place
    write_type = "coil" if _WRITE_ONE_COIL in profile.functions else "coils"
    return {"address": address, "write_type": write_type, "verify": _place(point)}


def _sensor(access: Access) -> _Keys:
    """The engineering value, or the signal where the tag does not give one."""
    point, group = access.point, access.point.group
    if group.type not in _DATA_TYPES or point.bit is not None or group.swap_bytes:
        raise _LeftOut(_("Home Assistant cannot read a value of this form."))
    if not (scaling := access.to_value or access.to_signal):
        raise _LeftOut(access.notes[0])
    if access.byte_order is None:
        raise _LeftOut(_("The module's byte order has not been read yet. Connect it once."))
    keys = _place(point) | {"data_type": group.type}
    if access.byte_order in _SWAPS:
        keys["swap"] = _SWAPS[access.byte_order]
    # As many decimals as show one step of the register. A float's step is taken as 0.001.
    step = abs(scaling.scale) * (0.001 if group.type.startswith("float") else 1)
    precision = max(0, math.ceil(-math.log10(step)))
    keys |= {"scale": scaling.scale, "offset": scaling.offset, "precision": precision}
    if group.no_data and isinstance(group.no_data[0], int):
        keys["nan_value"] = group.no_data[0]
    if scaling.unit:
        keys["unit_of_measurement"] = _one_line(scaling.unit)
    keys["state_class"] = "total_increasing" if group.kind == "counter" else "measurement"
    return keys


def _one_line(text: str) -> str:
    """A line break would end a comment, and YAML takes no control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
