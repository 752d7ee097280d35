"""Takes the pictures in docs/pictures from the real window. With no desktop, use xvfb-run."""

import asyncio
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QApplication

from loopcheck.i18n import LANGUAGES, language
from loopcheck.modules.endpoint import State
from loopcheck.site.points import points_of
from loopcheck.ui.application import Application
from loopcheck.ui.loop import Loop

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "pictures"


async def until(condition: Callable[[], object]) -> None:
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.05)


async def shoot(app: QApplication) -> None:
    application = Application(app)
    window, workspace = application.window, application.workspace

    async def take(name: str) -> None:
        await asyncio.sleep(1)
        window.grab().save(str(FOLDER / f"{name}.{language()}.png"), quality=0)

    window.resize(1366, 700)
    await workspace.begin(None, demo=True)
    await until(lambda: all(module.state is State.LIVE for module in workspace.fleet.modules))
    await take("module")

    window.show_page("overview")
    window.show_page("check")
    walk, demo = workspace.walk, workspace.demo
    points = points_of(workspace.job, workspace.fleet.modules[1::-1])
    walk.start([point for point in points if point.tag.tag])
    for step in range(3):
        await until(lambda: walk.trial and walk.trial.is_ready)
        trial = walk.trial
        end = demo and trial and demo.field_end(trial.point)
        assert end
        for closed in (True, False):
            await asyncio.sleep(0.7)
            end[0].set_input(end[1], closed)
        await until(lambda: walk.trouble or walk.trial is not trial)  # noqa: B023
        if not step:
            await take("loop-check")
        walk.record_crossed()
    walk.stop()
    window.show_page("points")
    window.site_view.points.table.shown.choose("With a tag")
    await take("points")
    window.dismiss()
    await workspace.close()


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    if len(sys.argv) == 1:
        for code in LANGUAGES:
            subprocess.run([sys.executable, __file__, code], check=True)
        sys.exit()
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(LOOPCHECK_HOME=home, LOOPCHECK_LANGUAGE=sys.argv[1])
        qt = QApplication([])
        with Loop(qt) as loop:
            asyncio.set_event_loop(loop)
            loop.run_until_complete(shoot(qt))
