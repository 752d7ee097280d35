"""Takes docs/screenshot.png from the real window. With no desktop, run it under xvfb-run."""

import asyncio
import os
import tempfile
from pathlib import Path

from PySide6.QtWidgets import QApplication

from loopcheck.modules.module import State
from loopcheck.ui.application import Application
from loopcheck.ui.loop import Loop

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "screenshot.png"


async def shoot(app: QApplication) -> None:
    application = Application(app)
    window, workspace = application.window, application.workspace
    window.resize(1366, 650)
    await workspace.begin(None, demo=True)
    async with asyncio.timeout(20):
        while any(module.state is not State.LIVE for module in workspace.fleet.modules):
            await asyncio.sleep(0.1)
    await asyncio.sleep(2.5)  # until the first input has closed
    window.grab().save(str(PICTURE))
    window.dismiss()
    await workspace.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(LOOPCHECK_HOME=home, LOOPCHECK_LANGUAGE="en")
        qt = QApplication([])
        with Loop(qt) as loop:
            asyncio.set_event_loop(loop)
            loop.run_until_complete(shoot(qt))
