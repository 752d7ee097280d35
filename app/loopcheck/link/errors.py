"""Failures of one request, classed by what the caller can do next."""

from loopcheck.errors import ModuleError
from loopcheck.i18n import N_, _

RAISE_TIMEOUT = N_("Raise the timeout, in Name and connection or with --timeout.")
#: Stands for the code of an exception that came without one.
NO_CODE = 0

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


class TooSlow(NoReply):
    """Nothing came within the timeout, and a reply has lately come after it."""

    def __init__(self, unit: int, took_s: float, timeout_s: float) -> None:
        message = _("Unit {unit} answers only after {seconds} s, and the timeout is {timeout} s.")
        text = message.format(unit=unit, seconds=f"{took_s:.3g}", timeout=f"{timeout_s:g}")
        super().__init__(f"{text} {_(RAISE_TIMEOUT)}")


class Closed(LinkError):
    """The connection ended while the request was under way."""

    is_silence = True


class Unusable(LinkError):
    """The connection ended for a cause that has nothing to do with the request."""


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

    def __init__(self, code: int, *, is_malformed: bool = False) -> None:
        super().__init__(_("The module answered {answer}.").format(answer=exception_text(code)))
        self.code = code
        #: Whether it broke the standard. Its code is then a hint, and no more.
        self.is_malformed = is_malformed

    @property
    def changed_nothing(self) -> bool:
        # Exception 5 means "started", and 11 that the gateway passed it on and heard nothing.
        return self.code not in (5, 11) and not self.is_malformed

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
    if code == NO_CODE:
        return _("an exception with no code")
    meaning = _(_EXCEPTIONS.get(code, N_("not a standard code")))
    return _("exception {code}: {meaning}").format(code=code, meaning=meaning)


def is_exception_code(code: int) -> bool:
    return code in _EXCEPTIONS


def other_unit(expected: int, received: int) -> str:
    advice = _(
        "Give the right unit id, or allow replies with wrong ids: "
        "in Name and connection, or with --unit or --relax-ids."
    )
    return f"{misfit(_('unit id'), expected, received)} {advice}"


def misfit(field: str, expected: int | str, received: int | str) -> str:
    message = _("The reply does not fit the request: its {field} is {received}, not {expected}.")
    return message.format(field=field, expected=expected, received=received)
