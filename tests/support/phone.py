"""What a phone's page sends and receives, without a browser."""

import asyncio
import json
from contextlib import suppress
from urllib.parse import urlsplit

from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed

from tests.support import until


def open_socket(link, source="127.0.0.1", **options):
    options = {"origin": f"http://{urlsplit(link).netloc}", "proxy": None} | options
    return connect(f"ws{link.removeprefix('http')}socket", local_addr=(source, 0), **options)


async def fetch(link, source="127.0.0.1", **headers):
    """The status of a GET, and the whole response."""
    parts = urlsplit(link)
    reader, writer = await asyncio.open_connection(
        parts.hostname, parts.port, local_addr=(source, 0)
    )
    headers = {"Host": parts.netloc} | headers
    lines = [f"{name.replace('_', '-')}: {value}" for name, value in headers.items()]
    writer.write("\r\n".join([f"GET {parts.path} HTTP/1.1", *lines, "", ""]).encode())
    try:
        response = (await reader.read()).decode()
    finally:
        writer.close()
    return int(response.split()[1]) if response else None, response


class Handset:
    def __init__(self, socket):
        self.socket, self.state, self.labels, self.sounds = socket, {}, {}, []
        self._replies = asyncio.Queue()
        self.listening = asyncio.ensure_future(self._listen())

    @classmethod
    async def join(cls, link, source="127.0.0.1", **options):
        made = cls(await open_socket(link, source, **options))
        await until(lambda: made.state)
        return made

    async def _listen(self):
        with suppress(ConnectionClosed):
            async for text in self.socket:
                message = json.loads(text)
                if "state" not in message:
                    self._replies.put_nowait(message)
                    continue
                self.state, self.labels = message["state"], message.get("labels", self.labels)
                self.sounds += message["sounds"]
                with suppress(ConnectionClosed):
                    await self.socket.send("seen")

    @property
    def view(self):
        return self.state["view"]

    @property
    def offered(self):
        view = self.view
        return [one["action"] for one in view["answers"] + view["others"]] if view else []

    async def ask(self, **request):
        await asyncio.sleep(0.15)  # no finger is faster
        return await self.send(json.dumps(request))

    async def send(self, text):
        await self.socket.send(text)
        return await self._replies.get()

    async def act(self, action, text=""):
        await asyncio.sleep(0.15)
        request = {"kind": "act", "view": self.state["id"], "action": action, "text": text}
        return await self.send(json.dumps(request))

    async def choose(self, action):
        await until(lambda: action in self.offered, 60)
        assert await self.act(action) == {"done": action}
