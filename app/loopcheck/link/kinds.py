"""The kinds of link. Other code asks a kind about itself, and does not compare it with a list."""

from enum import Enum, auto

from loopcheck.i18n import N_, _


class Carrier(Enum):
    """What moves the bytes."""

    TCP = auto()
    UDP = auto()
    SERIAL = auto()


class LinkKind(Enum):
    """A kind's scheme gives its facts: `rtu` names the framing, and `listen` who calls whom."""

    TCP = "tcp", Carrier.TCP, "Modbus TCP"
    RTU_OVER_TCP = "rtu+tcp", Carrier.TCP, N_("RTU over TCP")
    UDP = "udp", Carrier.UDP, N_("Modbus over UDP")
    RTU_OVER_UDP = "rtu+udp", Carrier.UDP, N_("RTU over UDP")
    SERIAL = "rtu", Carrier.SERIAL, N_("Serial port")
    # A listener takes callers over UDP too. Each connection knows how it came.
    LISTEN = "listen", Carrier.TCP, N_("The module dials in")
    RTU_LISTEN = "rtu+listen", Carrier.TCP, N_("The module dials in")

    def __init__(self, scheme: str, carrier: Carrier, title: str) -> None:
        #: What stands before :// in an address.
        self.scheme = scheme
        self.carrier = carrier
        self._title = title
        words = scheme.split("+")
        #: Whether its frames have a CRC and no transaction id.
        self.is_rtu = "rtu" in words
        #: Whether the module calls this PC.
        self.dials_in = "listen" in words
        #: Whether it is a serial port of this PC.
        self.is_serial = carrier is Carrier.SERIAL
        #: Whether it sends datagrams, so that opening it proves nothing about the other end.
        self.is_udp = carrier is Carrier.UDP
        #: Whether this PC calls a host on the network.
        self.dials_out = not (self.dials_in or self.is_serial)
        #: Whether the host that this PC calls can be the module itself. In RTU it is a gateway.
        self.dials_module = self.dials_out and not self.is_rtu

    @property
    def title(self) -> str:
        return _(self._title)

    @property
    def with_rtu(self) -> "LinkKind":
        """The kind that takes the same way, with RTU frames."""
        return next(
            kind
            for kind in LinkKind
            if kind.is_rtu and kind.carrier is self.carrier and kind.dials_in == self.dials_in
        )

    @staticmethod
    def over_tcp(*, rtu: bool) -> "LinkKind":
        return LinkKind.RTU_OVER_TCP if rtu else LinkKind.TCP

    @staticmethod
    def of_scheme(scheme: str) -> "LinkKind | None":
        """The kind that a scheme names. An address with no scheme is Modbus TCP."""
        wanted = scheme.lower() or LinkKind.TCP.scheme
        return next((kind for kind in LinkKind if kind.scheme == wanted), None)
