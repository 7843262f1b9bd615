"""The listening socket, and the bound on connections that have not logged on."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import NoReturn

STRANGERS_MAX = 256
"""Connections that are not logged on. The oldest makes room, so idle ones lock nobody out."""
LOGON_WAIT_S = 10

_RETRY_S = 0.1

Serve = Callable[[asyncio.StreamReader, asyncio.StreamWriter], Awaitable[None]]

log = logging.getLogger(__name__)


class Port:
    """Not `asyncio.start_server`, which tells of a connection only after its TLS handshake."""

    def __init__(self, host: str, port: int, context: ssl.SSLContext | None, serve: Serve) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._socket = socket.create_server((host, port), family=family, backlog=STRANGERS_MAX)
        self._socket.setblocking(False)
        self._context, self._serve = context, serve
        self._tasks: set[asyncio.Task[None]] = set()
        self._strangers: dict[asyncio.Task[None], None] = {}
        self._accepting = asyncio.create_task(self._keep_accepting())

    def welcome(self) -> None:
        """The caller's connection has logged on."""
        if task := asyncio.current_task():
            del self._strangers[task]

    async def close(self, patience_s: float) -> None:
        """Those that have logged on get this long to end by themselves."""
        for task in self._accepting, *self._strangers:
            task.cancel()
        await asyncio.wait([self._accepting])
        self._socket.close()
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=patience_s)
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _keep_accepting(self) -> NoReturn:
        while True:
            try:
                accepted, _ = await asyncio.get_running_loop().sock_accept(self._socket)
            except OSError as error:  # Such as too many open files.
                log.warning("could not accept a FIX connection: %s", error)
                await asyncio.sleep(_RETRY_S)
                continue
            self._tasks.add(task := asyncio.create_task(self._connect(accepted)))
            self._strangers[task] = None
            task.add_done_callback(self._forget)
            if len(self._strangers) > STRANGERS_MAX:
                del self._strangers[oldest := next(iter(self._strangers))]
                oldest.cancel()
            await asyncio.sleep(0)

    def _forget(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        self._strangers.pop(task, None)

    async def _connect(self, accepted: socket.socket) -> None:
        loop, reader = asyncio.get_running_loop(), asyncio.StreamReader()
        with suppress(OSError):  # It hung up, or its handshake failed.
            accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            transport, protocol = await loop.connect_accepted_socket(
                lambda: asyncio.StreamReaderProtocol(reader),
                accepted,
                ssl=self._context,
                ssl_handshake_timeout=LOGON_WAIT_S if self._context else None,
            )
            try:
                await self._serve(reader, asyncio.StreamWriter(transport, protocol, reader, loop))
            except Exception:
                log.exception("a FIX connection failed")
            finally:
                transport.abort()
