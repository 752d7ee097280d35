"""The page in a real Chromium. With LOOPCHECK_TEST_PICTURES set to a folder, it saves pictures."""

import asyncio
import os
from pathlib import Path

import pytest

from loopcheck import i18n
from loopcheck.phone.page import Page
from loopcheck.site.tags import Tag
from tests.support import until
from tests.support.browser import CHROMIUM, phone_browser
from tests.support.field import press

pytestmark = pytest.mark.real_time

MARKUP = "<img src=x onerror=alert(1)>"
FITS = """[document.documentElement, document.querySelector("main")]
    .every((one) => one.scrollWidth <= one.clientWidth)
    && [...document.querySelectorAll("button")].filter((one) => one.offsetParent)
    .map((one) => one.getBoundingClientRect())
    .every((box) => box.height >= 48 && box.bottom <= innerHeight)"""
#: The second half of a double tap, which meets the next view however busy this machine is.
TAP_AGAIN_AT_THE_NEXT_POINT = """new MutationObserver((_changes, observer) => {
    observer.disconnect();
    document.querySelector("#others button:last-child").click();
    window.hasTappedAgain = true;
}).observe(document.querySelector("h1"), {childList: true})"""


@pytest.fixture
async def browser(require):
    require(CHROMIUM, "chromium")
    async with phone_browser() as made:
        yield made
        assert made.errors == []


async def look(browser, name):
    assert await browser.value(FITS)
    if folder := os.environ.get("LOOPCHECK_TEST_PICTURES"):
        await browser.save_picture(Path(folder) / f"{name}.png")


async def test_a_technician_works_through_the_page(workspace, add, begin, server, browser):
    level = Tag(tag="LT-102", description="Wet well level", min=0, max=6, unit="m")
    level = level.model_copy(update={"junction_box": "JB-04", "terminal": "X2:17", "cable": "W-9"})
    first = Tag(tag="ZS-1", description=MARKUP)
    module = await add("NA8D4", "RIO-01", DI1=first, DI2="ZS-2", DI3="ZS-3", AI2=level)
    point = await begin(module, "DI1", "DI2", "DI3", "DI4")
    await browser.open(server.link)
    await browser.shows(MARKUP)
    await browser.value("vibrations = []; navigator.vibrate = (times) => vibrations.push(times)")
    await browser.tap("Sound: off")
    await browser.shows("Sound: tones")
    await press((module.device, 1), hold_s=0.7)
    await browser.shows("✓ ZS-1")
    assert await browser.value("[vibrations.at(-1), audio.state]") == [[120, 80, 120], "running"]
    await look(browser, "passed")

    await browser.tap("Note")
    await browser.type("noteText", "盖板松动")
    await look(browser, "note")
    await browser.tap("Add the note")
    await until(lambda: point.check.phone_notes == ["盖板松动"])

    await browser.value(TAP_AGAIN_AT_THE_NEXT_POINT)
    await browser.tap("Next point")
    await browser.until("window.hasTappedAgain")
    await browser.tap("Pick a point")
    await browser.type("search", "jb-04")
    await browser.until("document.querySelectorAll('#found button').length === 1")
    assert workspace.guide.view().name == "ZS-3"
    await look(browser, "pick")
    await browser.tap("LT-102")
    await browser.shows("Step 1 of 3")
    await look(browser, "analog")
    assert await browser.value("document.images.length") == 0


async def test_a_valve_is_named_whole_and_the_page_goes_on_after_it(
    workspace, add, begin, server, browser
):
    opened, closed = (Tag(tag=f"{name}-10600", loop="XV-106") for name in ("ZSO", "ZSC"))
    module = await add("N7282P", DI1=opened, DI2=closed, DI3="ZS-3")
    module.device.set_input(2, True)
    await begin(module, "DI3", "DI1")
    await browser.open(server.link)
    await browser.tap("Next point")
    for task, is_open in (("Open the valve", True), ("Close the valve", False)):
        await browser.shows(task)
        await look(browser, "valve")
        module.device.set_input(1, is_open)
        module.device.set_input(2, not is_open)
    await browser.shows("✓ ZSO-10600 / ZSC-10600")
    await browser.shows("Left untested: 1.")
    await look(browser, "end")
    await browser.tap("Pick a point")
    await browser.tap("ZS-3")
    await browser.shows("Operate this contact")
    assert workspace.walk.trial.by_phone


async def test_a_page_that_hears_nothing_looks_dead_and_comes_back(
    add, begin, server, browser, monkeypatch
):
    i18n.set_language("zh_CN")
    module = await add("NA8D4", "泵房", DI1=Tag(tag="ZS-1", description="1 号门开"), DI2="ZS-2")
    await begin(module, "DI1", "DI2")
    await browser.open(server.link)
    await press((module.device, 2), hold_s=0.5)
    await browser.shows("只能在电脑上操作")
    await look(browser, "crossed")

    with monkeypatch.context() as out_of_range:  # nothing arrives, and nothing is closed
        out_of_range.setattr(Page, "_send_state", lambda _page: asyncio.sleep(60))
        await browser.shows("与电脑的连接已中断")
        assert await browser.value("DEAD_AFTER_MS") < 2000
        assert "重试" not in await browser.text()
        await look(browser, "dead")
    await browser.tap("接线交叉")
    await browser.shows("✗ ZS-1")

    await server.close()
    await browser.shows("电脑已结束此链接")
