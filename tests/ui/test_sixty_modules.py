"""A plant of sixty modules with one loop of each kind, from the window to the report."""

import asyncio
import random

import pytest
from openpyxl import load_workbook

from loopcheck.checks import wording
from loopcheck.ui import sounds
from tests.support import until
from tests.support.bench import Bench, work_on
from tests.support.loops import KINDS
from tests.support.technician import Technician

MIX = ("N7282P", "NA8D4", "ADAM-6060", "N7282P", "ADAM-6256", "Waveshare-Relay-8CH")


class Buttons:
    """The technician's screen: the window's view, and its real buttons."""

    def __init__(self, ui):
        self._ui = ui

    def view(self):
        return self._ui.workspace.guide.view()

    def act(self, _view_id, action, _value=""):
        self._ui.window.refresh()
        page = self._ui.window.site_view.check
        (page.stage.answers.buttons | page.others.buttons)[action].click()


@pytest.mark.timeout(400)
async def test_the_report_names_exactly_the_faulty_loops(launch, tmp_path, monkeypatch):
    monkeypatch.setattr(sounds, "play", lambda _sound: None)
    # Skipped time costs what the reads cost, so sixty modules are read as slowly as a thousand.
    monkeypatch.setattr("loopcheck.checks.watch.WATCH_INTERVAL_S", 0.7)
    monkeypatch.setattr("loopcheck.workspace.connections.IDLE_INTERVAL_S", 30)
    monkeypatch.setattr("loopcheck.workspace.workspace.KEEP_EVERY_S", 300)
    monkeypatch.setattr("loopcheck.ui.window.REFRESH_MS", 10_000)
    ui = await launch()
    bench = Bench(ui.workspace, random.Random(60))
    for number in range(57):
        await bench.add_line(MIX[number % len(MIX)])
    await bench.add_line(*["N7282P"] * 3, baud=9600, turnaround_s=0.01)
    cases = [make(bench) for make in KINDS.values()]
    bench.spare_the_simulator()
    await bench.connect()
    await ui.menu("Overview")
    await ui.menu("Loop check")
    technician = Technician(Buttons(ui), bench.random, is_careful=True)
    for case in cases:
        await ui.type("Find", "")
        ui.window.site_view.check.go_to(*bench.places[case.tags[0]])
        ui.window.refresh()
        await ui.click("Start")
        await work_on(bench, case, technician)
        await asyncio.sleep(0.2)
        ui.window.refresh()
        if ui.workspace.walk.trial:
            await ui.click("Stop")
        await until(lambda: not ui.workspace.walk.trial)
        ui.window.refresh()

    await ui.click("Report")
    await ui.click("Save as XLSX…")
    await ui.pick(tmp_path / "report.xlsx")
    await ui.told("Saved as")
    bench.close()
    rows = list(load_workbook(tmp_path / "report.xlsx")["Open points"].iter_rows(values_only=True))
    findings = {text: fault for fault, text in wording.FAULTS.items()}
    named = {
        word: findings[row[3]]
        for row in rows
        if row[3] in findings
        for word in " ".join(map(str, row[:3])).split()
        if word in bench.places
    }
    for case in cases:
        faults = {named.pop(tag) for tag in case.tags if tag in named}
        if case.faults:
            assert faults and faults <= set(case.faults), case
        else:
            assert not faults and all(bench.point(tag).check.result == "pass" for tag in case.tags)
    assert not named
