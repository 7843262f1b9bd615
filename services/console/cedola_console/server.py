"""The console's port: its files, its doors, and the two sockets of each page."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Coroutine
from importlib.resources import files
from typing import Any

from aiohttp import web

from cedola import v1
from cedola.client import NotAllowed, Unreachable
from cedola.deployment.settings import Settings
from cedola.errors import CedolaError
from cedola.runtime.pages import PAGE_HEADERS, page_files
from cedola_console.doors import Doors
from cedola_console.origins import Origins
from cedola_console.page import Page
from cedola_console.public import PublicData
from cedola_console.seats import Seat, Seats
from cedola_console.venue import Venue

PAGES_PER_SEAT_MAX = 8
SIGNED_OUT, TOO_MANY_PAGES = 4001, 4002
"""The codes with which a socket is closed for good."""

_BODY_BYTES_MAX = 4 << 10
_PING_S = 10.0

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


class Console:
    def __init__(self, settings: Settings) -> None:
        venue = Venue(settings)
        self.seats, self._origins = Seats(venue), Origins(settings)
        self._doors = Doors(settings, venue, self.seats, self._origins)
        self._public = PublicData(venue.addresses)
        self._files = page_files(files("cedola_console") / "pages")
        self._frame_bytes_max = settings.limits.message_bytes_max

    def application(self) -> web.Application:
        app = web.Application(middlewares=[_in_plain_words], client_max_size=_BODY_BYTES_MAX)
        app.add_routes(self._doors.routes())
        app.add_routes(web.get(path, self._file) for path in self._files)
        app.router.add_get("/health", _health)
        app.router.add_get("/socket", self._page_socket)
        app.router.add_get("/feed", self._feed_socket)
        app.router.add_get("/api/{name:prints|notices}", self._document)
        app.on_response_prepare.append(_protect)
        return app

    async def close(self) -> None:
        await self.seats.end_all()
        await self._public.close()

    async def _file(self, request: web.Request) -> web.Response:
        body, content_type = self._files[request.path]
        return web.Response(body=body, headers={"Content-Type": content_type})

    async def _document(self, request: web.Request) -> web.Response:
        if not self._doors.seats_of(request):
            raise web.HTTPUnauthorized(text="sign in first")
        return await self._public.document(request.match_info["name"], dict(request.query))

    async def _page_socket(self, request: web.Request) -> web.WebSocketResponse:
        return await self._hold(
            request, lambda socket, seat: Page(socket, seat, self.seats).serve()
        )

    async def _feed_socket(self, request: web.Request) -> web.WebSocketResponse:
        return await self._hold(request, self._relay_feed)

    async def _relay_feed(self, socket: web.WebSocketResponse, seat: Seat) -> None:
        """The desk's prices come from its sheet, and the back office is shown none."""
        shows_books = seat.caller.role not in (v1.ROLE_DEALER, v1.ROLE_BACK_OFFICE)
        await self._public.relay_feed(socket, shows_books)

    async def _hold(
        self,
        request: web.Request,
        serve: Callable[[web.WebSocketResponse, Seat], Coroutine[Any, Any, None]],
    ) -> web.WebSocketResponse:
        """For as long as the seat lasts. A page cannot read a refusal, only why it was closed."""
        self._origins.check(request)
        seat = self._doors.seats_of(request).get(request.query.get("as", ""))
        socket = web.WebSocketResponse(
            heartbeat=_PING_S, compress=False, max_msg_size=self._frame_bytes_max, timeout=1
        )
        await socket.prepare(request)
        if seat is None:
            await socket.close(code=SIGNED_OUT, message=b"expired")
            return socket
        if seat.sockets[request.path] >= PAGES_PER_SEAT_MAX:
            await socket.close(code=TOO_MANY_PAGES, message=b"too_many_pages")
            return socket
        seat.sockets[request.path] += 1
        serving = asyncio.create_task(serve(socket, seat))
        ending = asyncio.create_task(seat.ended.wait())
        try:
            await asyncio.wait([serving, ending], return_when=asyncio.FIRST_COMPLETED)
            if seat.ended.is_set():
                await socket.close(code=SIGNED_OUT, message=seat.end_cause.encode())
            else:
                serving.result()
        finally:
            seat.sockets[request.path] -= 1
            seat.watched_at = time.time()
            serving.cancel()
            ending.cancel()
        return socket


@web.middleware
async def _in_plain_words(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except NotAllowed as error:
        raise web.HTTPUnauthorized(text=str(error)) from None
    except Unreachable as error:
        raise web.HTTPServiceUnavailable(text=str(error)) from None
    except CedolaError as error:
        raise web.HTTPBadRequest(text=str(error)) from None


async def _health(request: web.Request) -> web.Response:
    return web.json_response({"service": "console"})


async def _protect(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(PAGE_HEADERS | {"Cache-Control": "no-store"})
    response.headers.pop("Server", None)
