"""The far end of the wires: what an installer's hands do there."""

import asyncio

from tests.support import until


async def polls(module, count):
    seen = []
    module.watchers.append(seen.append)
    await until(lambda: len(seen) >= count)
    module.watchers.remove(seen.append)


async def press(modules, *ends):
    """Change the contacts at these (device, number) ends, until all `modules` have been read."""
    # Held: the change is seen, then every module is read, then the contact is seen again.
    for rounds in ((2, 2, 1), (2,)):
        for device, number in ends:
            device.set_input(number, not device.contacts[number].closed)
        for count in rounds:
            await asyncio.gather(*(polls(module, count) for module in modules))


async def apply(walk, ends, *levels):
    """Hold each signal at these ends until the check has taken it, or has ended."""
    trial = walk.trial
    for level in levels:
        steps = trial.steps
        for device, number in ends:
            device.set_signal(number, level)
        await until(lambda steps=steps: trial.steps > steps or trial.verdict)


async def ready(walk):
    """Wait until the present point may be operated."""
    trial = await until(lambda: walk.trial and walk.trial.is_ready and walk.trial)
    await polls(trial.point.module, 2)
    return trial
