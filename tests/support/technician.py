"""A person in the field, who does what the walk's view asks: neither at once, nor perfectly.

They know what they have in their hands, and nothing of how it is wired or judged.
"""

import asyncio
from contextlib import suppress

from loopcheck import clock
from loopcheck.simulator.plant import PulseMeter, Switch, Transmitter, Valve

#: They give up on a point after this long.
PATIENCE_S = 600


class Technician:
    """`screen` has `view()`, and `act(view_id, action)`, as a `Guide` has."""

    def __init__(self, screen, randomness, *, is_careful=False):
        self._screen, self._random, self._is_careful = screen, randomness, is_careful
        #: When they last did something to a device.
        self.acted_at = 0.0
        #: Whether they have done anything that was not asked for at this point.
        self.has_strayed = False
        #: The last reason that was on screen.
        self.reason = ""

    def _sometimes(self, share):
        does = not self._is_careful and self._random.random() < share
        self.has_strayed |= does
        return does

    async def _wait(self, least_s, most_s):
        await asyncio.sleep(self._random.uniform(least_s, most_s))

    def _do(self, action, *arguments):
        action(*arguments)
        self.acted_at = clock.now()

    def _answer(self, *actions):
        """Press the first of these that the screen offers."""
        view = self._screen.view()
        offered = {choice.action: choice for choice in view.answers + view.others} if view else {}
        for action in actions:
            if choice := offered.get(action):
                self._screen.act(view.id, choice.action, choice.value)
                return True
        return False

    async def start_early(self, device):
        """Now and then, begin before anything is asked."""
        if isinstance(device, Switch) and self._sometimes(0.12):
            await self._wait(0, 1.5)
            self._do(device.press, self._random.uniform(0.3, 2))
        elif isinstance(device, Transmitter) and self._sometimes(0.2):
            await self._wait(0, 1.5)
            self._do(device.apply, device.span[0])

    async def check(self, device, is_over, **knowledge):
        """Work on one loop until `is_over()`. `knowledge` is what they can see for themselves."""
        self._knows, self.has_strayed = knowledge, False
        self._has_connected, self._operations = False, 0
        await self.start_early(device)
        if self._sometimes(0.15):
            await self._wait(5, 25)  # they are still on their way
        with suppress(TimeoutError):
            async with asyncio.timeout(PATIENCE_S):
                await self._follow_screen(device, is_over)

    async def drive(self, feedback, is_over):
        """Drive a relay, see its machine start, and say so."""
        for action in ("enable", "drive"):
            await self._wait(2.5, 4)
            self._answer(action)
        with suppress(TimeoutError):
            async with asyncio.timeout(60):
                while not feedback.is_operated:
                    await asyncio.sleep(0.25)
                await self._wait(0.8, 3)
                self._answer("pass")
                while not is_over() and self._screen.view():
                    await asyncio.sleep(0.25)

    async def _follow_screen(self, device, is_over):
        done = None
        while not is_over() and (view := self._screen.view()):
            self.reason = view.detail.text
            if view.question:
                await self._wait(1, 4)
                self._answer_question(device, view.question.name)
                done = None
            elif view.ask and view.ask != done:
                await self._wait(0.4, 2)
                if not is_over() and (now := self._screen.view()) and now.ask == view.ask:
                    done = view.ask
                    await self._carry_out(device, view)
            elif done and await self._when_stuck(device, view):
                done = None
            else:
                await asyncio.sleep(0.25)

    def _answer_question(self, device, question):
        knows = self._knows
        if question == "DID_YOU_OPERATE_IT":
            self._answer("yes" if self._operations else "no")
        elif question == "DOES_CLOSED_READ_ON":
            self._answer("no" if knows.get("module_inverts") else "yes")
        elif question == "DOES_PROCESS_OPERATE_IT":
            self._answer("yes" if knows.get("process_operates_it") else "no")
        elif question == "ARE_THEY_A_PAIR":
            self._answer(knows.get("pairs_as", "no") if isinstance(device, Valve) else "no")
        elif question == "IS_COUNT_RIGHT":
            counted = self._screen.view().instruction.text
            self._answer("yes" if f" {device.pulses} " in counted else "no")
        else:
            self._answer("no")

    async def _carry_out(self, device, view):
        task = view.ask.task
        if isinstance(device, Valve):
            await self._stroke(device, view)
        elif isinstance(device, PulseMeter):
            self._do(device.run, task != "rest")
        elif task == "operate":
            await self._operate(device, view)
        elif task == "apply":
            await self._apply(device, view.ask.value)
        elif task == "sweep" and not self._has_connected:
            await self._sweep(device)
        elif task == "break":
            self._do(device.disconnect)

    async def _stroke(self, valve, view):
        if view.ask.task in ("open", "close"):
            if valve.is_open == (view.ask.task == "open"):
                self._answer("done")
            else:
                self._do(valve.move, view.ask.task == "open")
                await asyncio.sleep(valve.travel_s)
                self.acted_at = clock.now()
        elif view.ask.task == "operate":  # the screen takes it for a plain contact
            for _way in range(2):
                self._do(valve.move, not valve.is_open)
                await asyncio.sleep(valve.travel_s + self._random.uniform(1, 2))

    async def _operate(self, switch, view):
        self._operations += 1
        rests_operated = bool(self._knows.get("process_operates_it"))
        if rests_operated:
            self._answer("process_operates_it")
        if self._knows.get("stays_on"):
            self._do(switch.operate, True)
            return
        if self._sometimes(0.08):  # a tap, before the real thing
            self._do(switch.operate, not rests_operated)
            await self._wait(0.15, 0.4)
            self._do(switch.operate, rests_operated)
            await self._wait(0.2, 0.5)
        hold_s = view.hold_s * self._random.uniform(0.8, 1.5)
        if self._operations == 1 and self._sometimes(0.1):
            hold_s *= 0.3
        self._do(switch.operate, not rests_operated)
        await asyncio.sleep(self._knows.get("hold_s", hold_s))
        self._do(switch.operate, rests_operated)

    async def _apply(self, transmitter, signal):
        low, high = transmitter.span
        quarter = (high - low) / 4
        if not self._has_connected and self._sometimes(0.5):  # they wire in their source
            self._do(transmitter.disconnect)
            await self._wait(1, 4)
            if self._sometimes(0.1):  # it is still set for the last loop
                self._do(transmitter.apply, high)
                await self._wait(0.5, 2.5)
        elif self._has_connected and self._sometimes(0.05):  # a clip slips
            self._do(transmitter.disconnect)
            await self._wait(0.5, 2)
        if self._has_connected and abs(signal - self._applied) > abs(quarter) * 1.5:
            await self._step_through((signal + self._applied) / 2, transmitter)
        if not transmitter.ramp and self._sometimes(0.2):
            way = self._random.choice((-1, 1))
            self._do(transmitter.apply, signal + way * quarter * self._random.uniform(0.04, 0.24))
            await self._wait(0.3, self._random.choice((2, 2, 6)))
        self._do(transmitter.apply, signal)
        self._has_connected, self._applied = True, signal

    async def _step_through(self, signal, transmitter):
        if self._sometimes(0.3):
            self._do(transmitter.apply, signal)
            await self._wait(0.3, self._random.choice((3, 3, 8)))

    async def _sweep(self, transmitter):
        """With no word on when to go on, they wait for each point's sound."""
        low, high = transmitter.span
        for signal in (low, (low + high) / 2, high, low):
            if not (view := self._screen.view()) or view.has_failed:
                return
            await self._apply(transmitter, signal)
            while (now := self._screen.view()) and now.ask == view.ask and not now.has_failed:
                if clock.now() - self.acted_at > 20 + 6 * transmitter.damping_s + 200 * bool(
                    transmitter.ramp
                ):
                    break
                await asyncio.sleep(0.25)
            await self._wait(0.4, 2)

    async def _when_stuck(self, device, view):
        """They have done what was asked, and nothing happens. Return whether to do it again."""
        waited_s = clock.now() - self.acted_at
        offered = {choice.action for choice in view.answers}
        if "one_change" in offered and self._knows.get("stays_on"):
            self._answer("one_change")
        elif "crossed" in offered and waited_s > 2:
            if self._operations < 2 and isinstance(device, Switch):
                return True
            self._answer("crossed")
        elif "done" in offered and waited_s > (25 if isinstance(device, Transmitter) else 8):
            if self._operations < 2 and isinstance(device, Switch):
                return True
            self._answer("done")
            self.acted_at = clock.now()
        return False
