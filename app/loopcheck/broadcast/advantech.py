"""Advantech's ADAM modules. Only the search is known, so their address cannot be set."""

import re
from ipaddress import IPv4Address

from loopcheck.broadcast.protocol import Protocol, Reply, mac_text
from loopcheck.link.kinds import LinkKind
from loopcheck.link.target import MODBUS_PORT, Target

_HEAD = bytes.fromhex("4D 41 44 41 00 00 00 83 01 00")
_MAC, _KIND, _BODY = slice(13, 19), slice(52, 54), slice(56, None)
_PRODUCT_REPLY = b"\x80\x20"


class Advantech(Protocol):
    key, title = "advantech", "Advantech"
    ports = (5048,)
    search = _HEAD + b"\x50" + bytes(42) + b"\x20" + bytes(6)

    def parse(self, data: bytes, sender: IPv4Address, udp_port: int) -> Reply | None:
        if not data.startswith(_HEAD + b"\x60") or data[_KIND] != _PRODUCT_REPLY:
            return None
        if not (mac := mac_text(data[_MAC])):
            return None
        # The product's text has no fixed place, and shorter texts come before it.
        texts = re.findall("[ -~]{4,}", data[_BODY].decode("latin-1"))
        product = max(texts, key=lambda text: ("ADAM" in text, len(text)), default="")
        number = re.search("ADAM-?([0-9]{4})", product)
        return Reply(
            self,
            udp_port,
            mac,
            str(sender),
            name=product.strip()[:64] or None,
            model=f"ADAM-{number[1]}" if number else None,
            target=Target(LinkKind.TCP, str(sender), MODBUS_PORT),
        )
