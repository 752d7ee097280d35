"""A check in words, for the window and the report."""

from loopcheck.i18n import N_, _
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.attempts import Check, Fault, Method, Result

RESULTS: dict[Result | None, str] = {
    "pass": N_("Pass"),
    "fail": N_("Fail"),
    "skipped": N_("Skipped"),
    None: N_("Untested"),
}
FAULTS: dict[Fault, str] = {
    "instead": N_("Another point moved"),
    "crossed": N_("Crossed wires"),
    "also": N_("Short circuit"),
    "chatter": N_("Chatter"),
    "tolerance": N_("Out of tolerance"),
    "far-off": N_("Far off"),
    "range": N_("Range ≠ tag"),
}
_EXPLAINED: dict[Fault, str] = {
    "instead": N_("{others} changed instead."),
    "crossed": N_("Its wire ends at {others}."),
    "also": N_("{others} changed with it."),
    "chatter": N_("It keeps changing by itself."),
    "tolerance": N_("{readings}: more than ±{tolerance} off."),
    "far-off": N_("{readings}: check the range, the source and the wiring."),
    "range": N_("The channel's range is not its tag's."),
}
_METHODS: dict[Method, str] = {
    "contact": N_("Contact operated, with the site watched"),
    "signal": N_("Signal applied and measured"),
    "driven": N_("Output driven, and judged by the user"),
    "manual": N_("Set by hand"),
}
_MOST_OTHERS = 6


def headline(check: Check | None) -> str:
    if check and check.override:
        return _("Pass (override)")
    if check and check.fault:
        return _(FAULTS[check.fault])
    return _(RESULTS[check.result if check else None])


def readings_text(check: Check, *, only_failed: bool = False) -> str:
    readings, unit, tolerance = check.measured
    message = _("{measured} at {reference} {unit}")
    return ", ".join(
        message.format(measured=f"{one.measured:z.3f}", reference=f"{one.reference:g}", unit=unit)
        for one in readings
        if not only_failed or abs(one.measured - one.reference) > (tolerance or 0)
    )


def explanation(check: Check) -> str:
    """What went wrong, or which inputs moved when an output was driven."""
    others = ", ".join(map(str, check.others[:_MOST_OTHERS])) + "…" * (
        len(check.others) > _MOST_OTHERS
    )
    if not check.fault:
        return _("Inputs that answered: {others}.").format(others=others) if others else ""
    if check.fault == "range" and check.note:  # the note has the two ranges
        return ""
    _readings, unit, tolerance = check.measured
    return _(_EXPLAINED[check.fault]).format(
        others=others,
        readings=readings_text(check, only_failed=True),
        tolerance=f"{tolerance or 0:g} {unit}",
    )


def caveat(check: Check) -> str:
    """What a pass has not proved."""
    if check.result == "pass" and check.method == "manual":
        return _(_METHODS["manual"])
    return _("(modules not watched: {count})").format(count=check.unwatched) * bool(check.unwatched)


def remarks(check: Check) -> str:
    parts = (explanation(check) or readings_text(check), caveat(check), check.notes)
    return "  ".join(filter(None, parts))


def method_text(check: Check, channel: str) -> str:
    if check.fault == "range":
        text = _("Range compared with the tag")
    elif check.method:
        text = _(_METHODS[check.method])
    elif check.measurements:
        text = _("Loopcheck 1.0: measured, with no watch for crossed wires")
    elif channel.startswith(Terminal.DI) and check.result == "pass":
        text = _("Loopcheck 1.0: seen on and off, or set by hand, with no watch for crossed wires")
    else:
        text = _("Loopcheck 1.0: judged by the user")
    return f"{text} {caveat(check)}" if check.unwatched else text
