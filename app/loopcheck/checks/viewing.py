"""Making the walk's view: the instruction, the reasons and the choices, in the user's words."""

from collections import Counter
from dataclasses import replace
from itertools import islice

from loopcheck.checks import pairing, prompts, wording
from loopcheck.checks.analog import SignalTrial
from loopcheck.checks.digital import ContactTrial, PulseTrial, StrokeTrial
from loopcheck.checks.driving import OutputTrial
from loopcheck.checks.results import thinned
from loopcheck.checks.rules.evidence import Said
from loopcheck.checks.rules.judgement import Hint, Question, Verdict
from loopcheck.checks.rules.loops import Spot, Transmitter
from loopcheck.checks.trial import Trial, closed_reads_on, spot_of
from loopcheck.checks.view import Action, Choice, Ending, Line, Plot, View
from loopcheck.checks.walk import Walk
from loopcheck.i18n import _
from loopcheck.modules.endpoint import State
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.attempts import Check
from loopcheck.site.points import SitePoint
from loopcheck.tone import Tone

_PLOT_POINTS = 160
_MOST_NAMED = 4
_CONTACT_PLOT_S, _SIGNAL_PLOT_S = 15.0, 30.0
_PERCENTS = (0, 25, 50, 75, 100)
#: These hints only say that all is going well.
_CALM = (Hint.SETTLING, Hint.HOLD_IT, Hint.TRAVELLING, Hint.COUNTING)


def view_of(walk: Walk, trial: Trial, view_id: int) -> View:
    point, found = trial.point, trial.judgement
    sample = point.sample()
    signal, value = point.texts(sample)
    if point.channel.terminal is Terminal.DI and sample.value is not None:
        signal, value = _contact_state(point, bool(sample.value)), signal
    value_tone = Tone.GOOD if sample.value is True else Tone.PLAIN
    if isinstance(trial, StrokeTrial):  # the value is that of one of its two switches
        signal = ": ".join(filter(None, (point.name, signal)))
    others = (one for one in walk.coming if spot_of(one) not in trial.own_spots)
    coming = ", ".join(one.name for one in islice(others, 3))
    view = View(
        id=view_id,
        name=" / ".join(one.name for one in trial.points),
        description=point.tag.description,
        where=_where(trial),
        value=Line(value or signal or "—", value_tone if sample.is_good else Tone.STALE),
        signal=signal if value else "",
        instruction=Line(_("Wait a moment…"), Tone.MUTED),
        detail=Line(trial.obstacle, Tone.WARN),
        warning=_unwatched_warning(walk, trial)
        or _instrument_warning(walk, trial)
        or _added_steps_warning(trial),
        steps=_steps(trial),
        plot=_plot(trial),
        answers=(),
        others=_ways_on(),
        tone=Tone.PLAIN,
        last=_last(walk),
        coming=_("Next: {points}").format(points=coming) if coming else _("This is the last."),
        hold_s=walk.watch.hold_s,
        is_output=isinstance(trial, OutputTrial),
    )
    if walk.trouble:
        return _with_failure(view, walk, trial)
    if point.module.state is not State.LIVE:
        state = Line(f"{point.module.title}: {_(point.module.state.value)}", Tone.BAD)
        view = replace(view, instruction=state, detail=Line(point.module.error))
        if isinstance(trial, OutputTrial) and trial.is_driven:
            return replace(view, warning=_("The output may still be driven."), tone=Tone.WARN)
        return view
    if isinstance(trial, OutputTrial):
        return _for_output(view, trial)
    if found.question:
        return _with_question(view, trial, found.question)
    return _with_task(view, walk, trial) if found.ask else view


def ending_of(walk: Walk, view_id: int | None) -> Ending:
    last, remarks = Line(), ""
    if walk.undecided:
        last = Line(_("{tag}: no new result").format(tag=walk.undecided.name), Tone.WARN)
    elif walk.last:
        check = walk.last[1]
        mark, tone = wording.LOOKS[check.result]
        last = Line(f"{mark} {last_name(walk)}: {wording.headline(check)}", tone)
        remarks = f"{_reminder(check)}  {wording.remarks(check)}".strip()
    return Ending(view_id, last, remarks, _totals(walk))


def _totals(walk: Walk) -> Line:
    if len(walk.entered) < 2:
        return Line()
    counts = Counter(check.result if check else None for check in walk.entered.values())
    text = _("The check has ended. Passed: {passed}. Failed: {failed}. Skipped: {skipped}.")
    text = text.format(passed=counts["pass"], failed=counts["fail"], skipped=counts["skipped"])
    if counts[None]:
        text += " " + _("Left untested: {count}.").format(count=counts[None])
    if counts["fail"]:
        return Line(text, Tone.BAD)
    return Line(text, Tone.GOOD if counts["pass"] == counts.total() else Tone.WARN)


def last_name(walk: Walk) -> str:
    """The name of the point with the most recent result. For a valve, both of its switches."""
    assert walk.last
    return " / ".join(point.name for point in walk.passed_together or [walk.last[0]])


def _ways_on(*, is_again_main: bool = False) -> tuple[Choice, ...]:
    """Every view begins its last row with these, so that none moves under the pointer."""
    again = Choice(Action.AGAIN, _("Again"), is_again_main)
    return again, Choice(Action.NEXT, _("Next point")), Choice(Action.STOP, _("Stop"))


def failure_of(walk: Walk, trial: Trial) -> Verdict | None:
    """The failure that is shown, whether it is entered or only suspected."""
    if walk.trouble:
        spot = spot_of(walk.trouble[0])
        return next((one for one in trial.judgement.verdicts if one.spot == spot), trial.give_up())
    return trial.judgement.suspicion


def partner_of(walk: Walk) -> SitePoint | None:
    """The one point that answered in place of the present one."""
    failure = failure_of(walk, walk.trial) if walk.trial else None
    if walk.trial and failure and failure.fault == "instead" and len(failure.others) == 1:
        return walk.trial.point_of(failure.others[0])
    return None


def without_sense(trial: Trial) -> SitePoint:
    """The point whose module the question about closed contacts concerns."""
    return next((one for one in trial.points if closed_reads_on(one) is None), trial.point)


def _contact_state(point: SitePoint, is_on: bool) -> str:
    if (sense := closed_reads_on(point)) is None:
        return ""
    return _("contact closed") if is_on == sense else _("contact open")


def _where(trial: Trial) -> str:
    if len(trial.points) == 1:
        return "" if trial.point.wiring == trial.point.name else trial.point.wiring
    return "    ".join(f"{point.name}: {point.wiring}" for point in trial.points)


def _names(trial: Trial, spots: tuple[Spot, ...], *, wired: bool = False) -> str:
    """These inputs by name. A spot with no channel stands for its module."""
    names = []
    for spot in spots[:_MOST_NAMED]:
        if not (point := trial.point_of(spot)):
            names.append(trial.module_title(spot.module))
        elif wired and point.tag.tag:
            names.append(f"{point.name} ({point.wiring})")
        else:
            names.append(point.name)
    return ", ".join(names) + ("…" if len(spots) > len(names) else "")


def _last(walk: Walk) -> Line:
    if not walk.last or walk.last == walk.trouble:
        return Line()
    check = walk.last[1]
    mark, tone = wording.LOOKS[check.result]
    words = (f"{mark} {last_name(walk)}", wording.headline(check), wording.caveat(check))
    return Line("  ".join(filter(None, (*words, _reminder(check)))), tone)


def _reminder(check: Check) -> str:
    was_opened = check.facts and "break" in check.facts.proved
    return _("Close its loop again.") if was_opened else ""


def _unwatched_warning(walk: Walk, trial: Trial) -> str:
    """What the attempt cannot see, because modules do not answer."""
    if isinstance(trial, OutputTrial) or len(trial.evidence.watched) == len(walk.job.fleet.modules):
        return ""
    down = trial.unwatched(among=[m for m in walk.job.fleet.modules if m.state is not State.LIVE])
    if suspects := walk.suspects(down):
        text = _("It cannot pass until {module} answers: the last attempt failed there.")
        return text.format(module=suspects[0].title)
    if not down:
        return ""
    names = ", ".join(module.title for module in down[:3]) + ("…" if len(down) > 3 else "")
    return _("Not connected, so a short there is not seen: {modules}").format(modules=names)


def _instrument_warning(walk: Walk, trial: Trial) -> str:
    """Said now, because the only remedy afterwards is to check the loop again."""
    is_real = isinstance(trial, SignalTrial) and not trial.point.module.simulated
    if is_real and walk.options.is_attended and not walk.options.instrument:
        return _("No instrument is chosen, so a pass will be an open point.")
    return ""


def _added_steps_warning(trial: Trial) -> str:
    if isinstance(trial, SignalTrial) and trial.has_added_steps:
        return _("This check also has the steps in which the loop failed before.")
    return ""


def _with_task(view: View, walk: Walk, trial: Trial) -> View:
    found, evidence = trial.judgement, trial.evidence
    assert found.ask
    instruction = prompts.instruction(trial, found.ask, view.hold_s)
    detail = Line(prompts.expectation(trial, found.ask))
    if found.hint:
        text = prompts.hint(trial, found.hint, _names(trial, found.about), view.hold_s)
        detail = Line(text, Tone.PLAIN if found.hint in _CALM else Tone.WARN)
    answers = []
    if found.suspicion:
        text = _(
            "{others} moved instead. Do it again. If it follows your hand, the wires are crossed."
        )
        others = _names(trial, found.suspicion.others, wired=True)
        detail = Line(text.format(others=others), Tone.BAD)
        answers += _for_others(walk)
    elif found.hint is Hint.STAYS_CHANGED:
        answers.append(Choice(Action.ONE_CHANGE, _("Accept one change")))
    elif label := prompts.done_label(found.ask, found.hint):
        answers.append(Choice(Action.DONE, label))
    is_listed = isinstance(trial, ContactTrial) and trial.point.tag.contact
    if is_listed and not found.suspicion and Said.PROCESS_OPERATES_IT not in evidence.said:
        answers.append(Choice(Action.PROCESS_OPERATES_IT, _("The process operates it now")))
    return replace(
        view,
        instruction=Line(instruction, Tone.ACCENT),
        detail=detail,
        answers=tuple(answers),
        ask=found.ask,
    )


def _for_others(walk: Walk) -> list[Choice]:
    """What can be said of the other inputs that a failure names."""
    choices = [Choice(Action.IGNORE_OTHERS, _("They move by themselves"))]
    if partner := partner_of(walk):
        crossed = Choice(Action.CROSSED, _("Crossed wires"), is_main=True)
        swap = _("Swap the two tags") if partner.tag.tag else _("Move the tag there")
        return [crossed, Choice(Action.SWAP, swap), *choices]
    return choices


def _with_failure(view: View, walk: Walk, trial: Trial) -> View:
    assert walk.trouble
    point, check = walk.trouble
    failure, answers = failure_of(walk, trial), []
    others = _names(trial, failure.others, wired=True) if failure else ""
    if check.fault in ("instead", "also") and failure and set(failure.others) - trial.own_spots:
        answers = _for_others(walk)
    elif check.fault == "chatter" and isinstance(trial, ContactTrial):
        answers = [Choice(Action.IS_PULSE, _("It is a pulse input"))]
    headline = wording.headline(check)
    if point.place != trial.point.place:
        headline = f"{point.name}: {headline}"
    return replace(
        view,
        instruction=Line(f"✗ {headline}", Tone.BAD),
        detail=Line(wording.explanation(check, others)),
        answers=tuple(answers),
        others=_ways_on(is_again_main=not any(one.is_main for one in answers)),
        tone=Tone.BAD,
        has_failed=True,
    )


def _with_question(view: View, trial: Trial, question: Question) -> View:
    names = _names(trial, trial.judgement.about)
    module = without_sense(trial).module.title
    text, detail, answers = prompts.question(trial, question, names, module)
    if question is Question.ARE_THEY_A_PAIR:
        position, name = pairing.position_of(trial.point.tag), trial.point.name
        as_open = _("Yes, {tag} is the open one").format(tag=name)
        as_closed = _("Yes, {tag} is the closed one").format(tag=name)
        answers = (
            Choice(Action.PAIR_AS_OPEN, as_open, position == "open"),
            Choice(Action.PAIR_AS_CLOSED, as_closed, position == "closed"),
            *answers,
        )
    return replace(
        view,
        instruction=Line(text, Tone.WARN),
        detail=Line(detail),
        answers=answers,
        question=question,
    )


def _for_output(view: View, trial: OutputTrial) -> View:
    point, answers = trial.point, list[Choice]()
    if trial.passed_at is not None:
        text = _("Waiting for {tag} to go back…")
        names = ", ".join(one.name for one in trial.feedbacks)
        return replace(view, instruction=Line(text.format(tag=names), Tone.MUTED))
    instruction, detail = (
        _("Make sure that the equipment may move, then drive it."),
        _what_a_drive_does(point),
    )
    drives = _drives(trial) if point.module.gate.is_open else []
    if not point.channel.point.group.writable:
        instruction, drives = _("Loopcheck does not write this output. Judge it yourself."), []
    elif not point.module.gate.is_open:
        answers = [Choice(Action.ENABLE, _("Enable outputs"))]
    elif trial.was_driven and trial.is_driven:
        instruction = _("Did the right thing move? Any answer puts it back.")
        answers, detail = _output_answers(trial), _answered(trial)
        if not trial.has_moved:
            instruction = _("It was there already. Drive it to another step.")
    elif trial.is_unseen:
        instruction = _("It is written, but does not show yet. Wait a few seconds.")
        text = _(
            "The equipment may have moved. A gateway may be answering from its cache, or a PLC "
            "may be writing this output. Going on puts it back."
        )
        detail = Line(text, Tone.WARN)
    if trial.is_taken_over:
        text = _(
            "Another master, such as a PLC, has changed this output. Loopcheck leaves it alone. "
            "Stop that master, and drive it again."
        )
        detail = Line(text, Tone.WARN)
    if not answers and not point.channel.signal and not trial.is_unseen:
        answers, drives = drives, []
    return replace(
        view,
        instruction=Line(instruction, Tone.ACCENT),
        detail=detail,
        answers=tuple(answers),
        others=(*view.others, *drives),
        tone=Tone.WARN if trial.is_driven else Tone.PLAIN,
        ask=trial.evidence.ask,
    )


def _what_a_drive_does(point: SitePoint) -> Line:
    if point.channel.signal or point.sample().value is not True:
        return Line()
    text = _("It is On now. A drive switches it off, and any answer switches it on again.")
    return Line(text, Tone.WARN)


def _drives(trial: OutputTrial) -> list[Choice]:
    """The ways to drive an output. The main one is the next step."""
    if not trial.point.channel.signal:
        return [Choice(Action.DRIVE, _("Drive it"), not trial.was_driven)]
    step = 100 // (trial.loop.points - 1) if trial.loop else 50
    later = (percent for percent in range(0, 101, step) if percent > (trial.percent or 0))
    following = 0 if trial.percent is None else next(later, None)
    return [Choice(Action.DRIVE, f"{one}%", one == following, str(one)) for one in _PERCENTS]


def _output_answers(trial: OutputTrial) -> list[Choice]:
    answers = []
    if loop := trial.loop:
        answers.append(Choice(Action.METER, _("The meter shows ({unit})").format(unit=loop.unit)))
    has_failed = bool(trial.verdict().fault)
    is_last_step = not loop or trial.percent == _PERCENTS[-1]
    if not trial.has_moved:
        return answers
    answers += [
        Choice(Action.PASS, _("Pass"), is_last_step and not has_failed),
        Choice(Action.FAIL, _("Fail"), is_last_step and has_failed),
    ]
    answered = trial.answered
    if len(answered) == 1 and not loop and not trial.feedbacks:
        [one] = answered
        is_plain = not pairing.position_of(one.tag) or not one.tag.loop
        if one.channel.terminal is Terminal.DI and is_plain:
            label = _("{tag} is its feedback").format(tag=one.name)
            answers.append(Choice(Action.IS_FEEDBACK, label))
    return answers


def _answered(trial: OutputTrial) -> Line:
    names = ", ".join(f"{one.name} ({one.texts(one.sample())[0]})" for one in trial.answered[:6])
    if not names:
        return Line(_("No input has answered.")) if trial.point.tag.loop else Line()
    text = _("Inputs that answered: {others}.").format(others=names)
    if len(trial.feedbacks) == 1:
        text += " " + _("Pass checks {tag} too.").format(tag=trial.feedbacks[0].name)
    return Line(text)


def _steps(trial: Trial) -> tuple[Line, ...]:
    if isinstance(trial, OutputTrial) and (loop := trial.loop):
        signals = sorted({*(step.signal for step in loop.steps), *trial.meter})
        return tuple(
            _reading(loop, signal, trial.meter[signal])
            if signal in trial.meter
            else Line(f"○ {signal:g} {loop.unit}", Tone.MUTED)
            for signal in signals
        )
    if isinstance(trial, StrokeTrial):
        return tuple(map(_state_of, trial.switches))
    if isinstance(trial, ContactTrial) and (suspicion := trial.judgement.suspicion):
        # The technician can see whether these follow their hand, or move by themselves.
        others = filter(None, map(trial.point_of, suspicion.others[:_MOST_NAMED]))
        return tuple(map(_state_of, (trial.point, *others)))
    if not (isinstance(trial, SignalTrial) and (loop := trial.loop)):
        return ()
    readings, lines = trial.readings, []
    for index, step in enumerate(loop.steps):
        arrow = "↓" if step.falling else ""
        if index in readings:
            lines.append(_reading(loop, step.signal, readings[index], arrow))
        else:
            lines.append(Line(f"○ {arrow}{step.signal:g} {loop.unit}", Tone.MUTED))
    return tuple(lines)


def _state_of(point: SitePoint) -> Line:
    sample = point.sample()
    return Line(f"{'●' if sample.value is True else '○'} {point.name}: {point.texts(sample)[0]}")


def _reading(loop: Transmitter, reference: float, measured: float, arrow: str = "") -> Line:
    mark, tone = wording.LOOKS[
        "pass" if abs(measured - reference) <= loop.tolerance + 1e-9 else "fail"
    ]
    return Line(f"{mark} {arrow}{reference:g} {loop.unit}: {measured:z.3f}", tone)


def _plot(trial: Trial) -> Plot | None:
    ask, now = trial.evidence.ask, trial.evidence.now
    if isinstance(trial, SignalTrial) and (loop := trial.loop):
        assert trial.evidence.signal
        seconds = max(_SIGNAL_PLOT_S, min(8 * trial.evidence.signal.lag_s, 4 * _SIGNAL_PLOT_S))
        low, high = min(loop.span) - loop.width / 10, max(loop.span) + loop.width / 10
        marks = tuple((one.signal, f"{one.signal:g}") for one in loop.steps if not one.falling)
        wanted = ask.value if ask and ask.task == "apply" else None
    elif isinstance(trial, ContactTrial | PulseTrial | StrokeTrial):
        seconds, low, high, wanted = _CONTACT_PLOT_S, -0.25, 1.25, None
        marks = (0.0, _("Off|contact")), (1.0, _("On|contact"))
    else:
        return None
    trace = trial.trace(spot_of(trial.point))
    latest = [(time - now, value) for time, value in trace[-1500:] if time >= now - seconds]
    if earlier := len(trace) - len(latest):
        latest.insert(0, (-seconds, trace[earlier - 1][1]))
    return Plot(tuple(thinned(latest, _PLOT_POINTS)), seconds, low, high, marks, wanted)
