"""Loop check > Show on a phone."""

import pytest
import segno

from tests.support import free_port, until
from tests.support.phone import Handset, fetch


async def test_a_phone_is_shown_the_walk_listed_and_dropped(demo):
    assert not demo.workspace.phone_front
    await demo.menu("Show on a phone…")
    await demo.type("Port", str(port := free_port()))
    await demo.click("Start")
    link = await until((await demo.find("Link")).text)
    assert link.startswith(f"http://127.0.0.1:{port}/")
    assert squares_of(await demo.find("QR code"), link) == [*segno.make_qr(link).matrix_iter()]
    phone = await Handset.join(link, user_agent_header="Mozilla/5.0 (iPhone)")
    await until(lambda: demo.rows("Phones"))
    await demo.close()

    await demo.menu("Overview")
    await demo.menu("Loop check")
    await demo.click("Start")
    await phone.choose("next")
    await demo.shows("Expected point", "ZS-213")

    await demo.menu("Show on a phone…")
    assert demo.rows("Phones")[0][1::2] == ["iPhone", "Connected"]
    demo.select_row("Phones", "127.0.0.1")
    await demo.click("Drop this phone")
    await phone.listening
    new_link = (await demo.find("Link")).text()
    assert ((await fetch(link))[0], (await fetch(new_link))[0]) == (404, 200)
    await demo.click("Stop")
    await until(lambda: not demo.top.busy)
    with pytest.raises(ConnectionError):
        await fetch(new_link)


def squares_of(widget, link):
    """Read the picture back, at the middle of each square."""
    image = widget.grab().toImage().scaled(widget.size())
    count = segno.make_qr(link).symbol_size()[0]
    size = image.width() // count
    first = (image.width() - size * count) // 2 + size // 2
    middles = range(first, first + size * count, size)
    return [tuple(int(image.pixelColor(x, y).red() < 128) for x in middles) for y in middles]
