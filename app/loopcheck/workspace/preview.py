"""Reading a module as if it were another model, without changing its entry."""

from loopcheck import paths
from loopcheck.modules import channels
from loopcheck.modules.events import EventLog
from loopcheck.modules.module import Module


async def preview(module: Module, model: str) -> tuple[dict[str, str], str]:
    """Each channel's value in words, and a remark if the module does not fit. It only reads."""
    trial = Module(
        module.link,
        module.catalogue,
        EventLog(paths.log_folder()),
        [],
        unit=module.unit,
        model=model,
        options=module.options,
    )
    await trial.verify()
    samples = await channels.read(trial, trial.require_profile().channels)
    texts = {
        name: channels.text_of(trial, channel, samples[name]) or samples[name].reason
        for name, channel in trial.profile.channels.items()
    }
    return texts, trial.remark
