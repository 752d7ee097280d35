"""A window in a process of its own, for a test to kill: `second_window SITE panel|check`.

It passes DI1 of the first module and switches on DO2, by its switch or by a loop check.
It prints a line once autosave has both.
"""

import asyncio
import sys
from pathlib import Path

from PySide6.QtWidgets import QApplication

from loopcheck.site.attempts import Check
from loopcheck.ui.application import Application
from loopcheck.ui.loop import Loop
from loopcheck.workspace import workspace as workspaces
from tests.support import until
from tests.support.driver import Driver


async def work(application):
    workspaces.KEEP_EVERY_S = 3600  # the switch must be stored at once
    ui, workspace = Driver(application), application.workspace
    await workspace.begin(Path(sys.argv[1]), demo=False)
    module = await ui.select(workspace.fleet.modules[0])
    workspace.connections.connect(module)
    await ui.live(module)
    record = workspace.job.update_record(module)
    record.add_check("DI1", Check(result="pass", by="Wang", serial=record.serial))
    await ui.click("Enable outputs")
    await ui.shows("do.2", "Off")
    if sys.argv[2] == "panel":
        await ui.click("do.2")
    else:
        await ui.check("DO2")
        await ui.click("Drive it")
    await until(lambda: module.value("do.2"))
    copy = workspace.autosave.recovery.path
    await until(lambda: copy.exists() and b'"switched": true' in copy.read_bytes())
    print("switched", flush=True)
    await asyncio.sleep(100)


app = QApplication([])
asyncio.set_event_loop(loop := Loop(app))
loop.run_until_complete(work(Application(app)))
