"""Home Assistant's Modbus entities as points, with the defaults and meanings that it gives them."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress

from loopcheck.authoring.register_maps.result import PLAIN_NUMBERS, RegisterMap, order_keys, unknown
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles.loading import Data
from loopcheck.profiles.schema import BIT_TABLES, registers_of

_REGISTERS = {"holding": "holding", "input": "input"}
_TABLES = _REGISTERS | {"coil": "coil", "discrete_input": "discrete"}
_WRITTEN = {"holding": "holding", "holdings": "holding", "coil": "coil", "coils": "coil"}
_FUNCTIONS = {"holding": 6, "holdings": 16, "coil": 5, "coils": 15}
_SWAPS = {"none": "ABCD", "byte": "BADC", "word": "CDAB", "word_byte": "DCBA"}
_LETTERS = {"h": "int16", "i": "int32", "l": "int32", "q": "int64", "f": "float32", "d": "float64"}
_LETTERS |= {letter.upper(): f"u{name}" for letter, name in _LETTERS.items() if "int" in name}
_LETTERS["e"] = "float16"
#: These say nothing about a register.
_NEEDLESS = {"name", "slave", "device_address", "unique_id", "scan_interval", "device_class"}
_NEEDLESS |= {"state_class", "lazy_error_count"}


def text_of(value: object) -> str:
    """A value as text. A list or a mapping is not written out, as aliases can make it huge."""
    return "…" if isinstance(value, list | dict | set | tuple) else str(value)[:400]


class Entity:
    """Keeps track of the keys that were used, so that the others can be listed."""

    def __init__(self, result: RegisterMap, place: str, keys: Data) -> None:
        self.result, self.place, self.keys = result, place, keys
        self.name = text_of(keys.get("name", ""))
        #: The Modbus functions that it is written with.
        self.functions: set[int] = set()
        self._used = set(_NEEDLESS)

    def get(self, key: str, default: object = None) -> object:
        self._used.add(key)
        return self.keys.get(key, default)

    def number(self, key: str, default: float | None = None) -> float:
        if (value := self.get(key, default)) is None:
            raise InputError(f"{key} {_('is missing.')}")
        with suppress(ValueError):
            if math.isfinite(number := float(text_of(value))):
                return number
        raise unknown(key, text_of(value))

    def whole(self, key: str, default: int | None = None) -> int:
        number = self.number(key, default)
        if number < 0 or number != int(number):
            raise unknown(key, number)
        return int(number)

    def choice(self, key: str, choices: Mapping[str, str], default: str) -> str:
        if (text := text_of(self.get(key, default))) not in choices:
            raise unknown(key, text)
        return choices[text]

    def channels(self) -> Data:
        """The keys for the entity's channels: its own, and the extra ones that follow it."""
        more = self.whole("slave_count", 0) or self.whole("virtual_count", 0)
        return {"count": more + 1, "first_channel": 0} if more else {}

    def add(self, suffix: str = "", **keys: object) -> None:
        self.result.add(self.place, f"{self.name} {suffix}", **keys)

    def list_the_rest(self) -> None:
        if rest := [key[:40] for key in self.keys if key not in self._used]:
            reason = _("It comes in without: {keys}.").format(keys=", ".join(rest[:20]))
            self.result.omit(self.place, self.name, reason)


def _value(entity: Entity) -> Data:
    """Where a sensor's value is, and its type."""
    kind, address = text_of(entity.get("data_type", "int16")), entity.whole("address")
    order, count = entity.choice("swap", _SWAPS, "none"), entity.whole("count", 0)
    if entity.get("reverse_order") is True:  # an earlier spelling
        order = "CDAB"
    if kind in ("int", "uint", "float"):  # also earlier spellings
        kind += str(16 * (count or 1))
    if kind == "custom":
        structure = text_of(entity.get("structure"))
        found = re.fullmatch(r"[>!]1?([a-zA-Z])", structure)
        if not found or found[1] not in _LETTERS:
            raise unknown("structure", structure)
        kind = _LETTERS[found[1]]
    keys: Data = {"table": entity.choice("input_type", _REGISTERS, "holding"), "address": address}
    if kind == "string":
        if order in ("CDAB", "DCBA"):
            raise unknown("swap", text_of(entity.get("swap")))
        return keys | {"type": "text", "length": count or None, **order_keys("text", order)}
    if kind not in PLAIN_NUMBERS:
        raise unknown("data_type", kind)
    if count not in (0, registers_of(kind)):
        raise unknown("count", count)
    keys |= {"type": kind, **order_keys(kind, order)}
    keys |= {"scale": entity.number("scale", 1), "scale_offset": entity.number("offset", 0)}
    if entity.get("precision") is not None:
        keys["decimals"] = min(entity.whole("precision"), 6)
    return keys


def _sensor(entity: Entity) -> None:
    keys = _value(entity) | entity.channels()
    if (given := entity.get("nan_value")) is not None:
        text = text_of(given).lower()
        if not re.fullmatch("-?(0x)?[0-9a-f]{1,20}", text):
            raise unknown("nan_value", text)
        code = int(text, 10 if re.fullmatch("-?[0-9]+", text) else 16)
        # Home Assistant accepts the code with either sign.
        keys["no_data"] = [abs(code)] if keys["type"].startswith("uint") else sorted({code, -code})
    entity.add(**keys, unit=text_of(entity.get("unit_of_measurement") or "")[:16])


def _binary_sensor(entity: Entity) -> None:
    table, keys = entity.choice("input_type", _TABLES, "coil"), entity.channels()
    if table not in BIT_TABLES:  # the lowest bit of each register
        keys |= {"bit": 0, "stride": 1 if keys else None}
    entity.add(table=table, address=entity.whole("address"), type="bool", **keys)


def _states(table: str, on: int, off: int) -> Data:
    if table not in BIT_TABLES:
        return {"type": "bool", "on_value": on, "off_value": off}
    if on and not off:
        return {"type": "bool"}
    return {"type": "bool", "on_value": min(on, 1), "off_value": min(off, 1)}


def _switch(entity: Entity) -> None:
    table, address = entity.choice("write_type", _WRITTEN, "holding"), entity.whole("address")
    entity.functions.add(_FUNCTIONS[text_of(entity.get("write_type", "holding"))])
    on, off = entity.whole("command_on", 1), entity.whole("command_off", 0)
    command = _states(table, on, off)
    if "verify" not in entity.keys:
        entity.result.note(_("A switch with no verify: is read back at its own address."))
    if not isinstance(given := entity.get("verify") or {}, dict):
        raise unknown("verify", text_of(given))
    # A state may be a list. One of several values has no place in a point that is on or off.
    given = {k: v[0] if isinstance(v, list) and len(v) == 1 else v for k, v in given.items()}
    verify = Entity(entity.result, entity.place, given)
    read_from = verify.choice("input_type", _TABLES | _WRITTEN, table)
    place: Data = {"table": read_from, "address": verify.whole("address", address)}
    state: Data = {"type": "bool" if read_from in BIT_TABLES else "uint16"}
    if not any(isinstance(given.get(key), list) for key in ("state_on", "state_off")):
        state = _states(read_from, verify.whole("state_on", on), verify.whole("state_off", off))
    if state == command and (read_from in BIT_TABLES) == (table in BIT_TABLES):
        elsewhere = (read_from, place["address"]) != (table, address)
        entity.add(**place, **command, access="rw", write_address=address if elsewhere else None)
        return
    entity.add(table=table, address=address, **command, access="w")
    entity.add("state", **place, **state)
    reason = _("Its state is not read as it is written, so it comes in as two points.")
    entity.result.omit(entity.place, entity.name, reason)


def _climate(entity: Entity) -> None:
    keys = _value(entity)
    keys["unit"] = "°F" if text_of(entity.get("temperature_unit")).endswith("F") else "°C"

    def scaled(which: str) -> Data:
        scale = entity.number(f"{which}_temp_scale", keys.get("scale", 1))
        offset = entity.number(f"{which}_temp_offset", keys.get("scale_offset", 0))
        return keys | {"scale": scale, "scale_offset": offset}

    entity.add("temperature", **scaled("current"))
    target = scaled("target") | {"table": "holding", "access": "rw"}
    target |= {"address": entity.whole("target_temp_register")}
    target |= {"min": entity.number("min_temp", 5), "max": entity.number("max_temp", 35)}
    entity.add("target", **target)
    if entity.get("target_temp_write_registers") is True:
        entity.functions.add(16)


def _cover(entity: Entity) -> None:
    table = entity.choice("input_type", {"holding": "holding", "coil": "coil"}, "holding")
    address = entity.whole("address")
    opened, closed = entity.whole("state_open", 1), entity.whole("state_closed", 0)
    if "status_register" not in entity.keys and table == "coil":
        entity.add(table=table, address=address, **_states(table, opened, closed), access="rw")
        return
    if "status_register" in entity.keys:
        table = entity.choice("status_register_type", _REGISTERS, "holding")
        address = entity.whole("status_register")
    choices = {
        entity.whole("state_opening", 2): "opening",
        entity.whole("state_closing", 3): "closing",
    }
    choices |= {opened: "open", closed: "closed"}
    entity.add(
        table=table, address=address, type="enum", choices={str(k): v for k, v in choices.items()}
    )
    entity.result.omit(entity.place, entity.name, _("It comes in read-only."))


#: How each list of a hub is read.
KINDS: dict[str, Callable[[Entity], None]] = {
    "sensors": _sensor,
    "binary_sensors": _binary_sensor,
    "switches": _switch,
    "lights": _switch,
    "fans": _switch,
    "climates": _climate,
    "covers": _cover,
}
