"""The public feed and its documents, passed on so that a page talks to one host only."""

import asyncio
from contextlib import suppress

import aiohttp
import orjson
from aiohttp import WSMsgType, web

from cedola.client import Addresses

_PATIENCE = aiohttp.ClientTimeout(total=None, connect=5, sock_read=30)


class _Names:
    """For a page that takes only the bonds' names and ticks from their books.

    A move of the curve changes thousands of books at once, and each would wake the browser.
    """

    def __init__(self) -> None:
        self._told: dict[str, tuple[str, str]] = {}

    def need(self, text: str) -> bool:
        frame = orjson.loads(text)
        if frame["type"] == "snapshot":
            self._told = {it["isin"]: (it["description"], it["tick"]) for it in frame["books"]}
        elif frame["type"] == "book":
            name = frame["description"], frame["tick"]
            if self._told.get(frame["isin"]) == name:
                return False
            self._told[frame["isin"]] = name
        return True


class PublicData:
    def __init__(self, addresses: Addresses) -> None:
        self._root = addresses.feed.replace("ws", "http", 1).removesuffix("/feed")
        tls = addresses.tls.context() if addresses.tls else True
        connector = aiohttp.TCPConnector(ssl=tls, limit=0)
        self._client = aiohttp.ClientSession(connector=connector, timeout=_PATIENCE)

    async def close(self) -> None:
        await self._client.close()

    async def document(self, name: str, query: dict[str, str]) -> web.Response:
        try:
            async with self._client.get(f"{self._root}/api/{name}", params=query) as reply:
                body, content_type = await reply.read(), reply.content_type
                return web.Response(status=reply.status, body=body, content_type=content_type)
        except (aiohttp.ClientError, TimeoutError):
            raise web.HTTPBadGateway(text="the market-data service does not answer") from None

    async def relay_feed(self, socket: web.WebSocketResponse, shows_books: bool) -> None:
        """A slow page slows its own reading, and the feed then leaves out books for it."""
        async with asyncio.TaskGroup() as tasks:
            copying = tasks.create_task(self._copy_feed(socket, shows_books))
            await socket.receive()  # A page says nothing here but goodbye.
            copying.cancel()

    async def _copy_feed(self, socket: web.WebSocketResponse, shows_books: bool) -> None:
        names = _Names()
        with suppress(aiohttp.ClientError, OSError):
            address = f"{self._root}/feed?heartbeat=true"
            async with self._client.ws_connect(address, max_msg_size=0) as feed:
                async for frame in feed:
                    if frame.type is WSMsgType.TEXT and (shows_books or names.need(frame.data)):
                        await socket.send_str(frame.data)
        await socket.close()
