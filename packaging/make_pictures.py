"""Takes the pictures in docs/pictures from the real window. With no desktop, use xvfb-run."""

import asyncio
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QApplication

from loopcheck.checks.view import Action
from loopcheck.i18n import LANGUAGES, language
from loopcheck.modules.endpoint import State
from loopcheck.simulator.plant import Transmitter
from loopcheck.site.points import points_of
from loopcheck.ui.application import Application
from loopcheck.ui.loop import Loop
from loopcheck.ui.site.point_table import Shown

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
    walk, guide, demo = workspace.walk, workspace.guide, workspace.demo
    points = {point.name: point for point in points_of(workspace.job)}
    assert demo
    walk.start([points[name] for name in ("HS-215", "ZS-212", "PT-101", "LT-102", "FT-103")])
    for name in ("HS-215", "ZS-212"):
        await until(lambda: (view := guide.view()) and view.ask and view.name == name)  # noqa: B023
        [(_words, operate)] = demo.controls(points[name])
        operate()
    await until(lambda: (view := guide.view()) and view.allows(Action.CROSSED))
    view = guide.view()
    assert view
    guide.act(view.id, Action.CROSSED)
    transmitter = demo.field_device(points["PT-101"])
    assert isinstance(transmitter, Transmitter)
    for signal in (4, 12):
        await until(lambda: (view := guide.view()) and view.ask and view.ask.value == signal)  # noqa: B023
        transmitter.apply(signal)
    await asyncio.sleep(2)
    await take("loop-check")
    walk.stop()
    window.show_page("points")
    window.site_view.points.table.shown.choose(Shown.TAGGED)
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
