"""Real Chromium, for the dashboard and the console."""

import os
import shutil
from contextlib import asynccontextmanager

from playwright.async_api import async_playwright, expect

from tests.programs import installed

expect.set_options(timeout=30_000)


@asynccontextmanager
async def chromium():
    """Its headless shell is the same engine, and opens a page in half the time."""
    program = os.environ.get("CHROMIUM") or shutil.which("chromium-headless-shell")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=program or installed("chromium"), args=["--no-proxy-server"]
        )
        yield browser
        await browser.close()


class Visitors:
    """A script error, a breach of the policy or an outside host fails the test when they leave."""

    def __init__(self, browser):
        self._browser, self._contexts, self._faults = browser, [], []
        # A server may go before its pages do, and refuses a handshake that is under way.
        self.expected = ["net::ERR_", "handshake: Unexpected response code: 503"]

    async def new_page(self, url, width=1500, height=900, also=None, **options):
        """In a browser of its own, which may talk only to the host of `url`, and `also`."""
        options = {"locale": "en-GB", "timezone_id": "America/New_York"} | options
        size, faults = {"width": width, "height": height}, self._faults
        self._contexts.append(context := await self._browser.new_context(viewport=size, **options))
        own = "/".join(url.split("/")[:3])
        origins = (own, f"blob:{own}", also or own)
        context.on("weberror", lambda it: faults.append(it.error))
        context.on("request", lambda it: it.url.startswith(origins) or faults.append(it.url))
        context.on("console", lambda it: it.type == "error" and self._note(it.text))
        return await context.new_page()

    def _note(self, error):
        if not any(it in error for it in self.expected):
            self._faults.append(error)

    async def leave(self):
        for context in self._contexts:
            await context.close()
        assert not self._faults, self._faults
