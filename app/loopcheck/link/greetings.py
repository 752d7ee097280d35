"""What a gateway's first bytes tell when they are not Modbus."""

import re

from loopcheck.i18n import _

#: Only so many of a connection's first bytes are looked at.
SIZE = 200

#: Two offers of Telnet options: FF, then WILL, WON'T, DO or DON'T, then the option.
_TELNET = re.compile(rb"(\xff[\xfb-\xfe].){2}", re.DOTALL)
_TELNET_OFFERS = re.compile(rb"^(\xff[\xfb-\xfe].)+", re.DOTALL)
_TEXT = re.compile(rb"[ -~\r\n]{8,}")


def telnet_warning(greeting: bytes) -> str:
    if not _TELNET.match(greeting):
        return ""
    return _(
        "This port speaks Telnet, which spoils every frame with a byte FF in it. "
        "Set the gateway's port to raw mode (in ser2net, take telnet out of its accepter)."
    )


def text_in(greeting: bytes) -> str:
    """The greeting as one line, if it is all text."""
    data = _TELNET_OFFERS.sub(b"", greeting)
    return " ".join(data.decode().split()) if _TEXT.fullmatch(data) else ""


def refusal(greeting: bytes) -> str:
    """Why a gateway turns us away, if it has said so in the words that ser2net uses."""
    text = text_in(greeting)
    if "already in use" in text.lower():
        message = _(
            "Another client holds this port: the gateway says “{text}”. "
            "Close the other program, or let the gateway take several clients."
        )
    elif "device open failure" in text.lower():
        message = _("The gateway cannot open its serial port: it says “{text}”.")
    else:
        return ""
    return message.format(text=text)
