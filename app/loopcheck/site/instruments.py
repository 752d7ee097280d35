"""The reference instruments of a site, and whether one was fit for a check."""

from datetime import date
from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from loopcheck.documents import Strict
from loopcheck.errors import InputError
from loopcheck.i18n import _

MAX_TEXT = 100
MAX_ACCURACY = 20.0
#: A tolerance must be at least so many times the instrument's own error.
ACCURACY_RATIO = 3

Objection: TypeAlias = Literal["no-instrument", "expired", "too-coarse", "no-certificate"]


class Instrument(Strict):
    """An instrument under one certificate. With a new certificate, it is a new entry."""

    model: str = Field(max_length=MAX_TEXT)
    serial: str = Field("", max_length=MAX_TEXT)
    certificate: str = Field("", max_length=MAX_TEXT)
    #: The last day on which the certificate is valid.
    due: date | None = None
    #: Its largest error, in percent of the span that is tested with it.
    accuracy: Annotated[float, Field(gt=0, le=MAX_ACCURACY)] | None = None
    #: It is no longer offered. It stays in the site, because results may name it.
    retired: bool = False

    @property
    def title(self) -> str:
        return f"{self.model} {self.serial}".strip()


def objections(
    instrument: Instrument | None, used_on: date, tolerance_percent: float | None
) -> list[Objection]:
    """What an inspector would hold against a result that was got with this instrument."""
    if not instrument:
        return ["no-instrument"]
    found: list[Objection] = []
    due, accuracy = instrument.due, instrument.accuracy
    if due and used_on > due:
        found.append("expired")
    if accuracy and tolerance_percent and accuracy * ACCURACY_RATIO > tolerance_percent + 1e-9:
        found.append("too-coarse")
    if not (instrument.certificate and due and accuracy):
        found.append("no-certificate")
    return found


def objection_text(objection: Objection, instrument: Instrument | None) -> str:
    if not instrument:
        return _("It is not recorded what these were measured or calibrated with.")
    messages = {
        "expired": _("{instrument} was used after its certificate had ended on {due}."),
        "too-coarse": _("{instrument} has ±{accuracy}%, which is over 1/{ratio} of the tolerance."),
        "no-certificate": _("The certificate, due date or accuracy of {instrument} is missing."),
    }
    return messages[objection].format(
        instrument=instrument.title,
        due=instrument.due,
        accuracy=f"{instrument.accuracy or 0:g}",
        ratio=ACCURACY_RATIO,
    )


def in_service(instruments: dict[str, Instrument]) -> dict[str, Instrument]:
    return {key: one for key, one in instruments.items() if not one.retired}


def find_instrument(instruments: dict[str, Instrument], name: str) -> str:
    """The id of the instrument in service that has this serial number, model or certificate."""
    offered, wanted = in_service(instruments), name.strip().casefold()
    found = [
        key
        for key, one in offered.items()
        for names in [(one.serial, one.model, one.certificate, one.title)]
        if wanted and wanted in map(str.casefold, names)
    ]
    if len(found) == 1:
        return found[0]
    if found:
        message = _("{name} fits several instruments. Give the serial number or the certificate.")
        raise InputError(message.format(name=name))
    titles = ", ".join(one.title for one in offered.values()) or "—"
    message = _("The site has no instrument {name}. It has: {names}")
    advice = _("Add one in the window, on the Loop check tab under Instruments.")
    raise InputError(f"{message.format(name=name, names=titles)}\n{advice}")
