"""A page's connection, which a test can cut or make lose frames."""

import asyncio
import json
import re


class Wire:
    """Stands between a page and its socket. A frame passes if its filter gives something true."""

    def __init__(self):
        self.to_page = self.to_console = lambda frame: True
        self.calls = []

    async def tap(self, page):
        await page.route_web_socket(re.compile("/socket"), self._connect)

    def _connect(self, socket):
        self._socket, self.server = socket, socket.connect_to_server()
        self.server.on_message(lambda text: self.to_page(json.loads(text)) and socket.send(text))
        socket.on_message(self._send)

    def _send(self, text):
        self.calls.append(frame := json.loads(text))
        if self.to_console(frame):
            self.server.send(text)

    def sent(self, call):
        return [it for it in self.calls if it["call"] == call]

    def lose_answers_to(self, call, nth=0):
        self.to_page = lambda it: it.get("id") not in [c["id"] for c in self.sent(call)[nth:]]

    async def drop(self):
        self.to_page = lambda frame: True
        await asyncio.gather(self.server.close(), self._socket.close())
