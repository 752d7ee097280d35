"""The port: who is let in, its limits, and its end."""

import asyncio
import sys
from contextlib import suppress
from urllib.parse import urljoin

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from loopcheck import clock
from loopcheck.errors import InputError
from loopcheck.phone.server import PhoneServer, parse_address
from loopcheck.site.job import Job
from tests.support import until
from tests.support.phone import Handset, fetch, open_socket

several_addresses = pytest.mark.skipif(sys.platform == "darwin", reason="it has only 127.0.0.1")


async def refusal_of(link, source="127.0.0.1", **options):
    with pytest.raises(InvalidStatus) as refusal:
        await open_socket(link, source, **options)
    return refusal.value.response.status_code


async def hold_connection(server, source="127.0.0.1"):
    """A task that ends when the server closes this silent connection."""
    reader, writer = await asyncio.open_connection("127.0.0.1", server.port, local_addr=(source, 0))

    async def wait():
        with suppress(ConnectionError):
            await reader.read()
        writer.close()

    return asyncio.ensure_future(wait())


async def test_without_the_key_nothing_is_told(server):
    wrong = urljoin(server.link, f"/{'0' * 32}/")
    links = [
        wrong,
        f"{wrong}page.js",
        urljoin(wrong, "/"),
        urljoin(wrong, "/%C3%A9/"),
        server.link[:-2],
    ]
    links.append(f"{server.link}../translations/zh_CN.po")
    [(status, response)] = {await fetch(link) for link in links}
    assert status == 404 and response.endswith("\r\n\r\n") and "Server:" not in response
    assert await refusal_of(wrong) == 404 and not server.phones
    for file in ("", "page.js", "page.css"):
        assert (await fetch(server.link + file))[0] == 200


async def test_requests_of_other_web_pages_are_refused(server):
    for origin in ("http://127.0.0.1:1", "null", None):
        assert await refusal_of(server.link, origin=origin) == 403
    for headers in (
        {"Origin": "http://127.0.0.1:1"},
        {"Host": f"localhost:{server.port}"},
        {"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Dest": "script"},
    ):
        assert (await fetch(server.link, **headers))[0] == 403
    assert "frame-ancestors 'none'" in (await fetch(server.link))[1]


@several_addresses
async def test_it_serves_one_address_and_ends_with_the_site(workspace, server, phone):
    with pytest.raises(ConnectionError):
        await asyncio.open_connection("127.0.0.2", server.port)
    await workspace.switch_to(Job(workspace.catalogue))
    await phone.listening
    assert phone.socket.close_code == 4000 and not workspace.phone_front
    with pytest.raises(ConnectionError):
        await fetch(server.link)
    again = PhoneServer(workspace)
    await again.start("127.0.0.1", server.port)
    assert (await fetch(server.link))[0] == 404 and (await fetch(again.link))[0] == 200


@several_addresses
async def test_a_dropped_phone_cannot_come_back_and_the_others_can(server, phone):
    link, agent = server.link, "Mozilla/5.0 (Linux; Android 14)"
    other = await Handset.join(link, "127.0.0.2", user_agent_header=agent)
    assert (server.phones[1].address, server.phones[1].system) == ("127.0.0.2", "Android")
    server.drop(server.phones[1])
    await other.listening
    assert other.socket.close_code == 4000 and server.link != link
    assert await refusal_of(link, "127.0.0.2") == await refusal_of(link, "127.0.0.3") == 404
    await phone.socket.close()
    await until(lambda: not server.phones[0].open_pages)
    await Handset.join(link)
    assert server.summary.endswith(": 1")


async def test_a_stalled_phone_gets_one_state_and_holds_up_nobody(add, begin, server, phone):
    module = await add("N7282P", DI1="ZS-1")
    await begin(module, "DI1")
    stalled = await open_socket(server.link)
    began = clock.now()
    module.device.set_input(1, True)
    await until(lambda: phone.view["value"][0] == "On")
    assert clock.now() - began < 0.5
    await stalled.recv()
    await stalled.wait_closed()
    assert [message async for message in _rest_of(stalled)] == []
    assert not phone.listening.done()


async def _rest_of(socket):
    with suppress(ConnectionClosed):
        async for message in socket:
            yield message


async def test_the_ninth_page_is_refused(server):
    for _page in range(8):
        await Handset.join(server.link)
    assert await refusal_of(server.link) == 503


@several_addresses
async def test_connections_are_limited_and_silent_ones_are_closed(server):
    held = []
    for source, room in (("127.0.0.2", 16), ("127.0.0.3", 16), ("127.0.0.4", 16), ("127.0.0.5", 0)):
        tried = [await hold_connection(server, source) for _one in range(17)]
        await asyncio.sleep(0.3)
        assert sum(not one.done() for one in tried) == room
        held += tried
    await until(lambda: all(one.done() for one in held))
    assert (await fetch(server.link))[0] == 200


async def test_new_connections_are_limited_in_rate(server, monkeypatch):
    one_moment = clock.now()
    statuses = []
    with monkeypatch.context() as stopped:  # undone while this test's loop still runs
        stopped.setattr(clock, "source", lambda: one_moment)
        for _request in range(60):
            with suppress(ConnectionError):
                statuses.append((await fetch(server.link))[0])
    assert statuses.count(200) == 50


async def test_a_large_request_is_cut_off(server):
    status = None
    with suppress(ConnectionError):
        status, _response = await fetch(server.link, **{f"X{n}": "x" * 4000 for n in range(20)})
    assert status is None


@pytest.mark.parametrize("messages", [["x" * 4097], ["{}"] * 25], ids=["large", "many"])
async def test_a_page_that_sends_too_much_is_closed(phone, messages):
    with suppress(ConnectionClosed):
        for message in messages:
            await phone.socket.send(message)
    await until(phone.listening.done)


async def test_an_address_that_cannot_be_served_is_explained(workspace, server):
    for text in ("8642", "127.0.0.1", ":8642", "127.0.0.1:70000", "laptop:80", "127.0.0.1:x"):
        with pytest.raises(InputError, match="is not ADDRESS:PORT"):
            parse_address(text)
    with pytest.raises(InputError, match="one adapter"):
        await PhoneServer(workspace).start("0.0.0.0", 0)
    with pytest.raises(InputError, match=f"Port {server.port} is in use"):
        await PhoneServer(workspace).start("127.0.0.1", server.port)
    assert workspace.phone_front is server
