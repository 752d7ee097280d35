"""A real Chromium at a phone's size, driven through its DevTools protocol."""

import asyncio
import base64
import json
import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import asynccontextmanager, suppress
from itertools import count
from pathlib import Path

from websockets.asyncio.client import connect

CHROMIUM = shutil.which("chromium")
WIDTH, HEIGHT = 360, 640
_PATIENCE_S = 30
_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--no-first-run",
    "--mute-audio",
    "--remote-debugging-port=0",
    # With these, it reaches nothing but the loopback.
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--disable-features=MediaRouter",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


class Browser:
    def __init__(self, socket):
        self._socket, self._ids, self._session = socket, count(1), {}
        #: What the page has thrown, and what the browser has refused it.
        self.errors = []

    async def call(self, method, **params):
        own_id = next(self._ids)
        request = {"id": own_id, "method": method, "params": params, **self._session}
        await self._socket.send(json.dumps(request))
        while (reply := json.loads(await self._socket.recv())).get("id") != own_id:
            entry = reply.get("params", {}).get("entry", {})
            is_refusal = entry.get("source") == "security"
            if is_refusal or reply.get("method") == "Runtime.exceptionThrown":
                self.errors.append(reply["params"])
        assert "error" not in reply, reply
        return reply["result"]

    async def make_phone(self):
        tab = await self.call("Target.createTarget", url="about:blank")
        self._session = await self.call("Target.attachToTarget", flatten=True, **tab)
        size = {"width": WIDTH, "height": HEIGHT, "deviceScaleFactor": 2, "mobile": True}
        await self.call("Emulation.setDeviceMetricsOverride", **size)
        await self.call("Emulation.setTouchEmulationEnabled", enabled=True)
        await self.call("Runtime.enable")
        await self.call("Log.enable")

    async def open(self, link):
        await self.call("Page.navigate", url=link)
        await self.until("document.querySelector('#banner')?.hidden")

    async def value(self, script):
        found = await self.call("Runtime.evaluate", expression=script, returnByValue=True)
        assert "exceptionDetails" not in found, found
        return found["result"].get("value")

    async def until(self, script):
        with suppress(TimeoutError):
            async with asyncio.timeout(_PATIENCE_S):
                while not (found := await self.value(script)):
                    await asyncio.sleep(0.02)
                return found
        raise AssertionError(f"Never true: {script}\n{await self.text()}\n{self.errors}")

    async def text(self):
        return await self.value("document.body.innerText")

    async def shows(self, words):
        await self.until(f"document.body.innerText.includes({json.dumps(words)})")

    async def tap(self, label):
        """Tap the button whose text begins so."""
        place = await self.until(
            f"""[...document.querySelectorAll("button:enabled")]
            .filter((one) => one.offsetParent && one.innerText.startsWith({json.dumps(label)}))
            .map((one) => one.getBoundingClientRect())
            .map((box) => ({{x: box.x + box.width / 2, y: box.y + box.height / 2}}))[0]"""
        )
        await self.call("Input.dispatchTouchEvent", type="touchStart", touchPoints=[place])
        await self.call("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])

    async def type(self, field, text):
        await self.until(f"document.getElementById('{field}').offsetParent !== null")
        await self.value(f"document.getElementById('{field}').focus()")
        await self.call("Input.insertText", text=text)

    async def save_picture(self, path):
        picture = await self.call("Page.captureScreenshot")
        Path(path).write_bytes(base64.b64decode(picture["data"]))


@asynccontextmanager
async def phone_browser():
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
        command = [CHROMIUM, *_FLAGS, *as_root, f"--user-data-dir={folder}"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, start_new_session=True, **quiet) as process:
            try:
                port, path = await _address_in(Path(folder) / "DevToolsActivePort")
                address = f"ws://127.0.0.1:{port}{path}"
                async with connect(address, proxy=None, max_size=None, max_queue=None) as socket:
                    browser = Browser(socket)
                    await browser.make_phone()
                    yield browser
            finally:
                os.killpg(process.pid, signal.SIGKILL)


async def _address_in(file):
    async with asyncio.timeout(_PATIENCE_S):
        while not (file.exists() and len(lines := file.read_text().split()) == 2):
            await asyncio.sleep(0.05)
    return lines
