"""From a sample to the phone's page, during a loop check: `phone SECONDS PORT...` prints JSON."""

import asyncio
import sys
import time
from bisect import bisect_right

from loopcheck import clock
from loopcheck.phone.server import PhoneServer
from loopcheck.site.points import point_at
from tests.benchmarks.large_site import write_site
from tests.benchmarks.measuring import HOST, is_dead, percentile, run_under_qt, until_live
from tests.support.browser import phone_browser
from tests.support.phone import open_socket

#: Notes each new signal with the time at which the frame that shows it has been drawn.
WATCH_THE_PAGE = """
drawn = [];
new MutationObserver(() => {
  const text = part("signal").textContent;
  requestAnimationFrame(() => setTimeout(() => drawn.push([text, Date.now() / 1000])));
}).observe(part("signal"), { childList: true });
"""


def note_samples(guide, point):
    """For each signal that a view shows: when the replies came that it was read from."""
    times, make_view = {}, guide.view

    def view():
        made = make_view()
        times.setdefault(made.signal, []).append(point.sample().time + time.time() - clock.now())
        return made

    guide.view = view
    return times


async def keep_stalling(link):
    """A second phone, which connects again and again and never confirms anything."""
    while True:
        await (await open_socket(link)).wait_closed()


async def measure(app):
    from loopcheck.ui.application import Application

    seconds, ports = float(sys.argv[1]), sys.argv[2:]
    application = Application(app)
    workspace, window = application.workspace, application.window
    await workspace.begin(write_site(ports), demo=False)
    live = [module for index, module in enumerate(workspace.fleet.modules) if not is_dead(index)]
    window.refresh()
    window.module_commands.connect_all()
    await until_live(live)
    server = PhoneServer(workspace)
    await server.start(HOST, 0)
    window.show_page("check")
    point = point_at(workspace.job, (live[0], "AI1"))
    async with phone_browser() as browser:
        await browser.open(server.link)
        workspace.walk.start([point])
        sampled = note_samples(workspace.guide, point)
        stalling = asyncio.ensure_future(keep_stalling(server.link))
        await asyncio.sleep(4)
        await browser.value(WATCH_THE_PAGE)
        await asyncio.sleep(seconds)
        drawn = await browser.value("drawn")
    assert not stalling.done() and not workspace.walk.trouble
    # The server's readings come round again only after about a second.
    delays = [
        1000 * (at - sampled[text][bisect_right(sampled[text], at) - 1]) for text, at in drawn
    ]
    return {
        "median_ms": percentile(delays, 0.5),
        "slowest_ms": percentile(delays, 0.99),
        "shown_hz": len(drawn) / seconds,
    }


run_under_qt(measure)
