"""Failures of one request, classed by what the caller can do next."""

from loopcheck.errors import ModuleError
from loopcheck.i18n import N_, _

_EXCEPTIONS = {
    1: N_("function not supported"),
    2: N_("no such register"),
    3: N_("value not accepted"),
    4: N_("the module failed to carry it out"),
    5: N_("still working on an earlier request"),
    6: N_("the module is busy"),
    7: N_("the module declined"),
    8: N_("memory parity error in the module"),
    10: N_("the gateway has no path to this unit; check its serial settings"),
    11: N_("the unit behind the gateway did not answer; check its id, wiring and baud rate"),
}


class LinkError(ModuleError):
    """A request got no usable reply. Unless it is `NotSent`, the module may have acted on it."""

    @property
    def changed_nothing(self) -> bool:
        """Whether it is certain that the module did not act on the request."""
        return False

    @property
    def is_silence(self) -> bool:
        """Whether the module itself said nothing, or hung up."""
        return False


class NotSent(LinkError):
    """The request never left this PC."""

    changed_nothing = True


class NoReply(LinkError):
    """Nothing came within the timeout."""

    is_silence = True


class Closed(LinkError):
    """The connection ended while the request was under way."""

    is_silence = True


class BadReply(LinkError):
    """Bytes came, but no reply that fits the request."""


class OtherMaster(LinkError):
    """Two replies fit the request, and one of them is another master's."""

    def __init__(self) -> None:
        super().__init__(
            _(
                "Another master, such as a PLC, asks this unit too, and its replies cannot be told "
                "from ours. Stop it or unplug it for now."
            )
        )


class Refused(LinkError):
    """The module answered with a Modbus exception."""

    def __init__(self, code: int) -> None:
        super().__init__(_("The module answered {answer}.").format(answer=exception_text(code)))
        self.code = code

    @property
    def changed_nothing(self) -> bool:
        # Exception 5 means "started", and 11 that the gateway passed it on and heard nothing.
        return self.code not in (5, 11)

    @property
    def is_silence(self) -> bool:
        return self.code == 11

    @property
    def is_missing(self) -> bool:
        return self.code in (1, 2)

    @property
    def from_gateway(self) -> bool:
        return self.code in (10, 11)

    @property
    def is_passing(self) -> bool:
        return self.code in (5, 6, 10, 11)


def exception_text(code: int) -> str:
    meaning = _(_EXCEPTIONS.get(code, N_("not a standard code")))
    return _("exception {code}: {meaning}").format(code=code, meaning=meaning)


def misfit(field: str, expected: int | str, received: int | str) -> str:
    message = _("The reply does not fit the request: its {field} is {received}, not {expected}.")
    return message.format(field=field, expected=expected, received=received)
