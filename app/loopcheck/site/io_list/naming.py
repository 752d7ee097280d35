"""Which module each row of a list is on, from its name, its rack and slot, or its address."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link.target import parse_target
from loopcheck.profiles.codec import plain
from loopcheck.sheets.values import excerpt, name_key
from loopcheck.site.io_list.channels import read_kind
from loopcheck.site.io_list.rows import ListedModule

# A card's type or order number: AI, 16DI, DI 8x24V, 1756-IF8, 6ES7 131, 750-459, SM 1231.
_CARD_TYPE = re.compile(
    r"\d{0,2} ?[ad][ioq]( ?\d{1,2} ?x.*| ?(4|8|16|32))?|\d{4}-[a-z]{2}\w*|6es7.*|75\d-\d{3,4}"
    r"|(sm|el|kl|lk) ?\d{3,4}\w?"
)


@dataclass(frozen=True)
class Where:
    """What a row says of its module."""

    name: str = ""
    address: str = ""
    port: str = ""
    unit_id: str = ""
    rack: str = ""
    slot: str = ""
    #: Whether the name is that of something which holds modules, such as a station.
    holder: bool = False

    @property
    def is_empty(self) -> bool:
        return not (self.name or self.address or self.unit_id or self.rack or self.slot)

    @property
    def host(self) -> str:
        """The address as listed, with the port if that has a column of its own."""
        apart = self.address and self.port and not re.search(r":\d+$|^rtu://", self.address)
        return f"{self.address}:{self.port}" if apart else self.address

    @property
    def position(self) -> str:
        """`2/5` for slot 5 of rack 2."""
        parts = [part for part in (self.rack, self.slot) if part]
        return "/".join(re.sub(r"^0+(?=\d+$)", "", part) for part in parts)

    def below(self, above: "Where") -> "Where":
        """Fill the empty cells from the row above, unless this row is on another module."""
        if self.is_empty:
            return above
        if self.address and above.address and self.address != above.address:
            return self
        here = replace(self, rack=self.rack or above.rack) if self.slot else self
        if self.name and name_key(self.name) != name_key(above.name):
            return here
        if not self.slot and self.rack in ("", above.rack):
            here = replace(here, rack=above.rack, slot=above.slot)
        if self.address and not above.address and not self.name:
            return here
        return replace(
            here,
            name=above.name,
            address=self.address or above.address,
            port=self.port or above.port,
            unit_id=self.unit_id or above.unit_id,
        )

    def unit(self) -> int | None:
        if not self.unit_id:
            return None
        if not re.fullmatch("[0-9]{1,3}", self.unit_id) or int(self.unit_id) > 255:
            message = _("“{value}” is not a unit id from 0 to 255.")
            raise InputError(message.format(value=excerpt(self.unit_id)))
        return int(self.unit_id)


def module_names(wheres: Sequence[Where]) -> dict[Where, str]:
    """A name for each module that tells it from the others. Empty where the rows give none."""
    distinct = list(dict.fromkeys(wheres))
    positions: dict[str, set[str]] = {}
    owners: dict[str, set[str]] = {}
    units: dict[str, set[str]] = {}
    hosts: dict[str, set[str]] = {}
    names: dict[str, set[str]] = {}
    for where in distinct:
        hosts.setdefault(name_key(where.name), set()).add(where.host)
        names.setdefault(where.host, set()).add(name_key(where.name))
        units.setdefault(where.host, set()).add(where.unit_id)
        if where.position:
            positions.setdefault(name_key(where.name), set()).add(where.position)
            owners.setdefault(where.position, set()).add(name_key(_owner(where)))
    shared_names = any(len(found) > 1 for name, found in positions.items() if name)
    shared_positions = any(len(found - {""}) > 1 for found in owners.values())

    def names_only_a_card(where: Where) -> bool:
        """A name such as "Tank AI" is the module's own if it has its address to itself."""
        is_alone = len(hosts[name_key(where.name)]) == len(names[where.host]) == 1
        is_own = is_alone and not _CARD_TYPE.fullmatch(plain(where.name))
        return _is_card_type(where.name) and not is_own

    def name_of(where: Where) -> str:
        if where.position and (
            shared_names or where.holder or not where.name or _is_card_type(where.name)
        ):
            prefixed = shared_positions or not (where.rack and where.slot)
            return "/".join(filter(None, (_owner(where) if prefixed else "", where.position)))
        if where.name and not (where.address and names_only_a_card(where)):
            return where.name
        if where.unit_id and (len(units[where.host]) > 1 or not where.address):
            return f"{where.host} #{where.unit_id}".strip()
        return where.host

    return {where: name_of(where) for where in distinct}


def _owner(where: Where) -> str:
    return where.name if where.name and not _is_card_type(where.name) else where.host


def _is_card_type(name: str) -> bool:
    text = plain(name)
    return bool(_CARD_TYPE.fullmatch(text) or (read_kind(text) and not re.search(r"\d", text)))


def add_details(module: ListedModule, where: Where, model: str, area: str) -> None:
    """Give a module what one of its rows says of it. Its rows must agree on how to reach it."""
    target, unit = where.host and str(parse_target(where.host)), where.unit()
    for first, second in ((module.target or None, target or None), (module.unit_id, unit)):
        if first is not None and second is not None and first != second:
            message = _("{module} has two addresses or unit ids, {first} and {second}.")
            raise InputError(
                message.format(module=excerpt(module.name), first=first, second=second)
            )
    module.target = module.target or target
    module.has_scheme = module.has_scheme or "://" in where.address
    module.unit_id = unit if module.unit_id is None else module.unit_id
    module.model = module.model or model
    module.area = module.area or area
