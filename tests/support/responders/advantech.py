"""A module that answers Advantech's search, as an ADAM-6060 was seen to."""

from tests.support.responders.responder import Responder

_HEAD = bytes.fromhex("4D 41 44 41 00 00 00 83 01 00")


class AdvantechResponder(Responder):
    udp_port = 5048
    product = "ADAM6060 Digital I/O Module"

    def answer(self, request: bytes) -> list[bytes]:
        if not request.startswith(_HEAD + b"\x50"):
            return []
        reply = (_HEAD + b"\x60\x60\x00" + self.mac).ljust(52, b"\0") + b"\x80\x20"
        return [reply.ljust(104, b"\0") + self.product.encode() + bytes(2)]
