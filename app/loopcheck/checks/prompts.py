"""What the rules ask and hint at, in the technician's words."""

from loopcheck.checks.analog import SignalTrial
from loopcheck.checks.digital import PulseTrial, StrokeTrial
from loopcheck.checks.rules.evidence import Said
from loopcheck.checks.rules.judgement import Ask, Hint, Question
from loopcheck.checks.rules.settling import SLOWEST_S
from loopcheck.checks.trial import Trial
from loopcheck.checks.view import Action, Choice
from loopcheck.i18n import N_, _
from loopcheck.site.attempts import Task
from loopcheck.site.scaling import engineering

_TASKS: dict[Task, str] = {
    "rest": N_("Let go of it, and leave it still."),
    "operate": N_("Operate this contact, and let it go back."),
    "release": N_("Now let it go back."),
    "break": N_("Open the loop, as a broken wire would."),
    "open": N_("Open the valve."),
    "close": N_("Close the valve."),
    "pulse": N_("Let it give some pulses."),
}
_HINTS = {
    Hint.HAS_JUST_MOVED: N_("It has just moved, so its state at rest is not known yet."),
    Hint.HOLD_IT: N_("Hold it, while the other modules are read."),
    Hint.TOO_SHORT: N_("That was too short. Do it again, and hold it for {seconds} s."),
    Hint.ONLY_ONCE: N_("It changed several times. Do it again, and only once."),
    Hint.INTERRUPTED: N_("The connection was interrupted. Do it again."),
    Hint.CONFIRM: N_("{others} moved with it, perhaps by chance. Do it again."),
    Hint.STAYS_CHANGED: N_("If it cannot go back now, accept one change. The result will say so."),
    Hint.CHANGED_TOGETHER: N_("{others} changed with it. It must go back, to rule out a short."),
    Hint.NOTHING_MOVED: N_(
        "Nothing has moved yet. If it is done already, undo it and do it again."
    ),
    Hint.TRAVELLING: N_("Travelling…"),
    Hint.READS_SO_ALREADY: N_(
        "Its switches say that it is there already. If that is true, move it to its other "
        "position, and start the check again."
    ),
    Hint.COUNTING: N_("Pulses so far: {pulses}"),
    Hint.SETTLING: N_("Settling…"),
    Hint.STILL_MOVING: N_(
        "It is still moving. If it is damped by more than {slowest} s, lower the damping."
    ),
    Hint.NOISY: N_("It is too noisy to judge: about ±{noise}. Check the shield and the source."),
    Hint.NO_SIGNAL: N_("There is no signal: the loop is open."),
    Hint.RESTS_AT_THE_POINT: N_(
        "It has only been resting at {rest}, so that point counts once the signal comes back to it."
    ),
    Hint.NOT_THE_POINT: N_("It reads {level}, which is not what is asked for."),
    Hint.OUT_OF_TOLERANCE: N_(
        "It reads {level}, which is out of tolerance. Trim the source now if it is off."
    ),
    Hint.OUT_OF_TURN: N_("The points came out of turn. Apply each one only when it is asked for."),
    Hint.ANOTHER_ANSWERED: N_("{others} went to the previous test point, and this input did not."),
    Hint.ONCE_MORE: N_("This point has no good reading yet."),
    Hint.FROM_THE_START: N_("A middle point must be read again, and reached from this side."),
}
#: With these hints, the input may be dead or wrong, and only the technician can say that the task
#: is done.
_STUCK = (
    None,
    Hint.NOTHING_MOVED,
    Hint.TRAVELLING,
    Hint.READS_SO_ALREADY,
    Hint.NO_SIGNAL,
    Hint.RESTS_AT_THE_POINT,
    Hint.ANOTHER_ANSWERED,
    Hint.ONCE_MORE,
    Hint.FROM_THE_START,
    Hint.NOT_THE_POINT,
)
_DONE: dict[Task, str] = {
    "operate": N_("I did, and nothing moved"),
    "pulse": N_("I did, and nothing moved"),
    "apply": N_("It is applied"),
    "break": N_("The loop is open"),
    "open": N_("The valve is open"),
    "close": N_("The valve is closed"),
}


def instruction(trial: Trial, ask: Ask, hold_s: int) -> str:
    if isinstance(trial, SignalTrial) and ask.task in ("apply", "sweep"):
        return _apply(trial, ask)
    if isinstance(trial, PulseTrial) and ask.task == "rest":
        return _("Stop the pulses.")
    if ask.task == "operate" and hold_s > 1:
        text = _("Operate this contact, hold it for {seconds} s, and let it go back.")
        return text.format(seconds=hold_s)
    return _(_TASKS[ask.task])


def _apply(trial: SignalTrial, ask: Ask) -> str:
    loop = trial.loop
    assert loop
    if ask.task == "sweep":
        left = [step.signal for n, step in enumerate(loop.steps) if n not in trial.readings]
        if not left:
            return _("Hold it.")
        signals = ", ".join(f"{signal:g}" for signal in left)
        return _("Apply {signals} {unit}, in any order.").format(signals=signals, unit=loop.unit)
    signal = f"{ask.value:g} {loop.unit}"
    value, unit = engineering(trial.point.analog(), trial.point.tag, ask.value)
    if value is not None and unit != loop.unit:
        signal += (
            f" ({value:z.0f}%)" if unit == "%" else f" ({value:z.2f} {unit})".replace(" )", ")")
        )
    text = _("Step {step} of {count}: apply {signal}.")
    if ask.why in (Hint.ONCE_MORE, Hint.FROM_THE_START):
        text = _("Back to step {step} of {count}: apply {signal}.")
    return text.format(step=ask.step + 1, count=len(loop.steps) + loop.breaks, signal=signal)


def expectation(trial: Trial, ask: Ask) -> str:
    """What the tag says of a contact, while there is nothing else to tell."""
    if ask.task != "operate" or not (contact := trial.point.tag.contact):
        return ""
    if Said.PROCESS_OPERATES_IT in trial.evidence.said:
        return _("Listed as {contact}, and operated by the process now.").format(contact=contact)
    if contact == "NC":
        return _("Listed as NC: it must be closed while it is not operated.")
    return _("Listed as NO: it must be open while it is not operated.")


def hint(trial: Trial, what: Hint, others: str, hold_s: int) -> str:
    facts: dict[str, object] = {"others": others, "pulses": trial.judgement.pulses}
    facts |= {"seconds": hold_s, "slowest": f"{SLOWEST_S:g}"}
    if isinstance(trial, SignalTrial) and (track := trial.evidence.signal):
        analog = trial.point.analog()
        if what is Hint.NO_SIGNAL and not analog.health.has_value:
            return analog.why_none
        level = track.stand.level if track.stand else track.level
        facts |= {"level": analog.text(level), "rest": analog.text(track.first_level)}
        facts["noise"] = analog.text(2 * track.noise)
        if what is Hint.NOTHING_MOVED:
            text = _("It stays at {level}. If the signal is on already, take it off and on again.")
            return text.format(**facts)
    elif isinstance(trial, StrokeTrial) and what is Hint.TRAVELLING and trial.awaited:
        return _("Travelling… {tag} has not answered yet.").format(tag=trial.awaited.name)
    elif what is Hint.SETTLING:
        return _("Wait a moment…")
    return _(_HINTS[what]).format(**facts)


def done_label(ask: Ask, present_hint: Hint | None) -> str:
    """The words with which the user says that a task is done. Empty if that would not help."""
    return _(_DONE[ask.task]) if ask.task in _DONE and present_hint in _STUCK else ""


def question(
    trial: Trial, what: Question, others: str, module: str
) -> tuple[str, str, tuple[Choice, ...]]:
    """A question, what explains it, and its answers."""
    yes, no = Choice(Action.YES, _("Yes")), Choice(Action.NO, _("No"))
    not_known = Choice(Action.NOT_KNOWN, _("I do not know"))
    if what is Question.DID_YOU_OPERATE_IT:
        detail = _("This input has moved earlier too, perhaps by itself.")
        by_itself = Choice(Action.NO, _("No, it moved by itself"))
        return _("Did it follow your hand just now?"), detail, (yes, by_itself)
    if what is Question.DOES_CLOSED_READ_ON:
        text = _("Does {module} read On when a contact is closed?").format(module=module)
        detail = _("Bridge a free input to see. Until this is known, NO and NC are not proved.")
        return text, detail, (yes, no, not_known)
    if what is Question.DOES_PROCESS_OPERATE_IT:
        if trial.point.tag.contact == "NC":
            detail = _("It is listed as NC, but it was open at rest.")
        else:
            detail = _("It is listed as NO, but it was closed at rest.")
        wrong = Choice(Action.NO, _("No, it is the wrong way round"))
        return _("Was the process operating it before you did?"), detail, (yes, wrong)
    if what is Question.ARE_THEY_A_PAIR:
        text = _("Is {other} the other limit switch of this valve?").format(other=others)
        return text, _("It moved the opposite way. One stroke then checks both."), (no,)
    if what is Question.ARE_SWITCHES_NC:
        detail = _("Each one is closed in the other's position, and the tags do not say NO or NC.")
        swapped = Choice(Action.NO, _("No, they are swapped"))
        return _("Are both limit switches NC contacts?"), detail, (yes, swapped)
    text = _("It counted {pulses} pulses. Is that right?").format(pulses=trial.judgement.pulses)
    return text, _("Compare it with the device's own count."), (yes, no, not_known)
