"""The far end of the wires: what an installer's hands do there."""

import asyncio

from tests.support import until


async def polls(module, count):
    seen = []
    module.watchers.append(seen.append)
    await until(lambda: len(seen) >= count)
    module.watchers.remove(seen.append)


def change(*ends):
    for device, number in ends:
        device.set_input(number, not device.contacts[number].closed)


async def press(*ends, hold_s=1.0):
    """Change the contacts at these (device, number) ends, hold them, and let them go back."""
    change(*ends)
    await asyncio.sleep(hold_s)
    change(*ends)


async def apply(workspace, ends, *levels):
    """Hold each signal at these ends until the check has moved on."""
    walk, trial = workspace.walk, workspace.walk.trial
    for level in levels:
        ask = trial.evidence.ask
        for device, number in ends:
            device.set_signal(number, level)
        await until(
            lambda ask=ask: walk.trial is not trial or walk.trouble or trial.evidence.ask != ask, 30
        )


async def ready(workspace):
    """Wait until the present point may be operated, and return the view."""

    def view_if_ready():
        view = workspace.guide.view()
        return view and view.ask and view.ask.task != "rest" and view

    return await until(view_if_ready)


async def choose(workspace, action, text=""):
    """Wait until the view offers an action, and take it."""
    view = await until(
        lambda: (view := workspace.guide.view()) and view.allows(action) and view, 30
    )
    workspace.guide.act(view.id, action, text)


async def told(workspace, words, timeout=15):
    """Wait until the view says this, and return the view."""

    def view_that_says_it():
        view = workspace.guide.view()
        return (
            view and words in f"{view.instruction.text} {view.detail.text} {view.warning}" and view
        )

    return await until(view_that_says_it, timeout)
