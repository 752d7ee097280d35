"""A stored attempt in words, for the window, the commands and the report."""

from loopcheck.i18n import N_, _
from loopcheck.profiles.schema import Profile
from loopcheck.site.attempts import Check, CheckReading, Facts, Fault, Method, Proof, Result
from loopcheck.site.counting import Lapse
from loopcheck.site.points import SitePoint
from loopcheck.site.record import SiteModule
from loopcheck.tone import Tone

RESULTS: dict[Result | None, str] = {
    "pass": N_("Pass"),
    "fail": N_("Fail"),
    "skipped": N_("Skipped"),
    None: N_("Untested"),
}
LOOKS: dict[Result, tuple[str, Tone]] = {
    "pass": ("✓", Tone.GOOD),
    "fail": ("✗", Tone.BAD),
    "skipped": ("–", Tone.WARN),
}
FAULTS: dict[Fault, str] = {
    "instead": N_("Another point moved"),
    "crossed": N_("Crossed wires"),
    "also": N_("Short circuit"),
    "chatter": N_("Chatter"),
    "tolerance": N_("Out of tolerance"),
    "far-off": N_("Far off"),
    "range": N_("Range ≠ tag"),
    "reversed": N_("Reversed"),
    "inverted": N_("NO and NC mixed up"),
    "swapped": N_("Limit switches swapped"),
    "no-response": N_("No response"),
    "noise": N_("Too noisy"),
    "dropout": N_("Drops out"),
    "count": N_("Wrong count"),
    "break-unseen": N_("Broken wire not seen"),
}
_EXPLAINED: dict[Fault, str] = {
    "instead": N_("{others} changed instead."),
    "crossed": N_("Its wire ends at {others}."),
    "also": N_("{others} changed with it."),
    "chatter": N_("It changes more often than it was operated."),
    "tolerance": N_("{readings}: more than ±{tolerance} off."),
    "far-off": N_("{readings}: check the range, the source and the wiring."),
    "range": N_("The channel's range is not its tag's."),
    "reversed": N_("It falls when it should rise. {readings}"),
    "inverted": N_("It is closed when it should be open, and open when it should be closed."),
    "swapped": N_("It answers in the position of {others}, and that one in this one's."),
    "no-response": N_("The input did not follow the device. Check its wire and its supply."),
    "noise": N_(
        "It scatters by about ±{noise}, which is too much for a tolerance of ±{tolerance}."
    ),
    "dropout": N_("The signal keeps leaving its level for a moment. Look for a loose wire."),
    "count": N_("It counted {pulses} pulses, which the user says is wrong."),
    "break-unseen": N_("With the loop open, it still reads as a good value."),
}
_METHODS: dict[Method, str] = {
    "contact": N_("Contact operated, with the other inputs watched"),
    "signal": N_("Signal applied and measured"),
    "stroke": N_("Valve stroked to both positions"),
    "pulses": N_("Pulses given and counted"),
    "feedback": N_("Followed its output there and back"),
    "driven": N_("Output driven, and judged by the user"),
    "manual": N_("Set by hand"),
}
PROOFS: dict[Proof, str] = {
    "wire": N_("the wire"),
    "return": N_("that it goes back"),
    "sense": N_("NO or NC"),
    "direction": N_("the direction"),
    "accuracy": N_("the accuracy"),
    "position": N_("which limit switch is which"),
    "count": N_("the count"),
    "break": N_("that a broken wire shows"),
    "alone": N_("that no other input gets these short pulses"),
}
_LAPSES = {
    Lapse.OTHER_MODULE: N_("Its last result was for another module."),
    Lapse.OTHER_TAG: N_("Its tag has changed since its last result."),
    Lapse.READ_DIFFERENTLY: N_("Its model, profile or range has changed since its last result."),
    Lapse.SET_ASIDE: N_("Its last result no longer counts."),
}
_MOST_OTHERS = 6
_NO_FACTS = Facts.model_construct()


def headline(check: Check | None) -> str:
    if check and check.override:
        return _("Pass (override)")
    if check and check.fault:
        return _(FAULTS[check.fault])
    return _(RESULTS[check.result if check else None])


def _reading_text(reading: CheckReading, unit: str) -> str:
    message = _("{measured} at {reference} {unit}")
    if reading.falling:
        message = _("{measured} at {reference} {unit} falling")
    measured, reference = f"{reading.measured:z.3f}", f"{reading.reference:g}"
    return message.format(measured=measured, reference=reference, unit=unit)


def readings_text(check: Check, *, only_failed: bool = False) -> str:
    readings, unit, tolerance = check.measured
    return ", ".join(
        _reading_text(one, unit)
        for one in readings
        if not only_failed or abs(one.measured - one.reference) > (tolerance or 0)
    )


def hysteresis(check: Check) -> float | None:
    """The largest difference between the readings of one point on the way up and down."""
    rising = {one.reference: one.measured for one in check.readings if not one.falling}
    falling = [one for one in check.readings if one.falling and one.reference in rising]
    return max((abs(one.measured - rising[one.reference]) for one in falling), default=None)


def explanation(check: Check, others: str = "") -> str:
    """What went wrong, or which inputs moved when an output was driven.

    `others` takes the place of the stored names of the other points.
    """
    facts, (_readings, unit, tolerance) = check.facts or _NO_FACTS, check.measured
    if not others:
        more = "…" if len(check.others) > _MOST_OTHERS else ""
        others = ", ".join(map(str, check.others[:_MOST_OTHERS])) + more
    if not check.fault:
        is_drive = others and check.method == "driven"
        return _("Inputs that answered: {others}.").format(others=others) if is_drive else ""
    if check.fault == "range" and facts.ranges:
        message = _("The module's range is {range}, but the tag says {wanted}.")
        return message.format(range=facts.ranges[0], wanted=facts.ranges[1])
    if check.fault == "range" and check.note:  # an earlier release put the two ranges there
        return ""
    text = _(_EXPLAINED[check.fault]).format(
        others=others,
        readings=readings_text(check, only_failed=True),
        tolerance=f"{tolerance or 0:g} {unit}",
        noise=f"{2 * (facts.noise or 0):.3f} {unit}",
        pulses=facts.pulses,
    )
    if check.fault == "chatter" and facts.pulses:
        text += " " + _("Rises counted: {count}.").format(count=facts.pulses)
    return text.strip()


def _state_at_rest(check: Check, facts: Facts) -> list[str]:
    if facts.closed_at_rest is not None:
        closed, opened = _("Contact closed at rest."), _("Contact open at rest.")
        if check.method == "stroke":  # a valve may rest in either position
            closed, opened = _("Contact closed at the start."), _("Contact open at the start.")
        return [closed if facts.closed_at_rest else opened]
    if facts.at_rest is not None and not facts.span:
        return [_("On at rest.") if facts.at_rest else _("Off at rest.")]
    return []


def observations(check: Check) -> list[str]:
    """What an attempt has measured besides its readings."""
    facts = check.facts or _NO_FACTS
    found = _state_at_rest(check, facts)
    if facts.operated_at_rest:
        found.append(_("The process was operating it."))
    if facts.user_confirmed:
        found.append(_("It may also move by itself. The user said that it followed their hand."))
    if facts.dropouts:
        text = _("Short dropouts seen: {count}. If no test clip slipped, look for a loose wire.")
        found.append(text.format(count=facts.dropouts))
    if facts.opening_s is not None:
        found.append(_("The valve opens in {seconds} s.").format(seconds=f"{facts.opening_s:.1f}"))
    if facts.closing_s is not None:
        found.append(_("The valve closes in {seconds} s.").format(seconds=f"{facts.closing_s:.1f}"))
    if facts.pulses and not check.fault:
        found.append(_("Pulses counted: {count}.").format(count=facts.pulses))
    if "break" in facts.proved:
        found.append(_("A broken wire shows."))
    if (difference := hysteresis(check)) is not None:
        found.append(_("Hysteresis: {amount}.").format(amount=f"{difference:.3f} {check.unit}"))
    if check.method == "feedback" and check.others and not check.fault:
        found.append(_("It follows {output}.").format(output=check.others[0]))
    return found


def not_proved(check: Check, channel: str = "") -> list[Proof]:
    """What a pass has not proved. For one of an earlier release, what its method could not show."""
    if check.result != "pass":
        return []
    if check.facts:
        return check.facts.not_proved
    if check.method == "manual":
        return ["wire"]
    if check.measured[0]:
        return ["direction"]
    if check.method == "contact" or channel.startswith("DI"):
        return ["sense"]
    return ["accuracy"] if channel.startswith("AO") else []


def not_proved_text(check: Check, channel: str = "") -> str:
    return _(", |in a list").join(_(PROOFS[proof]) for proof in not_proved(check, channel))


def is_undriven_pass(check: Check, channel: str) -> bool:
    """Whether it is a pass for an output that was never driven."""
    return (check.result, check.method) == ("pass", "manual") and channel.startswith(("DO", "AO"))


def caveat(check: Check, channel: str = "", *, with_modules: bool = True) -> str:
    """What a pass has not proved, in words."""
    if check.result == "pass" and check.method == "manual":
        return _(_METHODS["manual"])
    parts = []
    if names := not_proved_text(check, channel):
        parts.append(_("Not proved: {proofs}.").format(proofs=names))
    if check.unwatched and with_modules:
        parts.append(_("(modules not watched: {count})").format(count=check.unwatched))
    return " ".join(parts)


def unwatched_text(check: Check) -> str:
    """The modules that a pass has not watched, by name."""
    if not (check.result == "pass" and check.unwatched and check.facts):
        return ""
    more = "…" if check.unwatched > len(check.facts.unwatched) else ""
    text = _("Not watched, so a short there was not seen: {modules}")
    return text.format(modules=", ".join(check.facts.unwatched) + more)


def notes(check: Check) -> str:
    """An attempt's notes. Each one that a phone has added says so."""
    from_phone = (_("{note} (from a phone)").format(note=note) for note in check.phone_notes)
    return "  ".join(filter(None, (check.note, *check.later_notes, *from_phone)))


def remarks(check: Check, channel: str = "") -> str:
    finding = explanation(check) or readings_text(check)
    parts = (finding, *observations(check), caveat(check, channel), notes(check))
    return "  ".join(filter(None, parts))


def why_untested(profile: Profile | None, record: SiteModule, channel: str) -> str:
    """Why a channel's last attempt does not count. Empty if it does, or if there is none."""
    if not (attempts := record.attempts(channel)):
        return ""
    lapse = record.lapse_of(channel, attempts[-1])
    if lapse is Lapse.OTHER_SETTINGS:
        settings = record.other_settings(channel, attempts[-1])
        names = [profile.label_of(name) if profile else name for name in settings]
        return _("Changed since its pass: {settings}.").format(settings=", ".join(names))
    return _(_LAPSES[lapse]) if lapse else ""


def remarks_on(point: SitePoint) -> str:
    """The remarks of a point's result, or why it has no result any more."""
    if check := point.check:
        return remarks(check, point.channel.name)
    return why_untested(point.module.profile, point.record, point.channel.name)


def method_text(check: Check, channel: str) -> str:
    method = _method(check, channel)
    return _("{method} (a phone was used)").format(method=method) if check.by_phone else method


def _method(check: Check, channel: str) -> str:
    if check.fault == "range":
        return _("Range compared with the tag")
    if check.method == "signal" and not check.facts:
        return _("Loopcheck 1.1: signal applied in any order, and read before it had to settle")
    if check.method == "contact" and not check.facts:
        return _("Loopcheck 1.1: contact operated, with no look at its counter or its rest")
    if check.method:
        return _(_METHODS[check.method])
    if check.measurements:
        return _("Loopcheck 1.0: measured, with no watch for crossed wires")
    if channel.startswith("DI") and check.result == "pass":
        return _("Loopcheck 1.0: seen on and off, or set by hand, with no watch for crossed wires")
    return _("Loopcheck 1.0: judged by the user")
