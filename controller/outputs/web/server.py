"""Listens for browsers and Prometheus, in such a way that none of them can hold the daemon up."""

import asyncio
import os
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

import structlog
from aiohttp import web

from controller.config.outputs import WebSettings
from controller.history.recorder import History
from controller.outputs.web.access import is_loopback
from controller.outputs.web.routes import Routes
from controller.view import DaemonView

RETRY_S = 5.0
# Phones that walk out of range never say goodbye, and the instrument needs file descriptors too.
MAX_CONNECTIONS = 64

log = structlog.get_logger()


class _Listener:
    def __init__(self, settings: WebSettings, server: web.Server) -> None:
        self.address: str | None = None
        self._settings = settings
        self._server = server
        self._socket: asyncio.Server | None = None
        self._complained = False

    async def try_to_listen(self) -> None:
        settings = self._settings
        try:
            self._socket = await asyncio.get_running_loop().create_server(
                self._admit, settings.host, settings.port, backlog=MAX_CONNECTIONS // 2
            )
        except OSError as error:
            if not self._complained:
                code = error.errno or 0  # negative when a name does not resolve
                reason = os.strerror(code) if code > 0 else error.strerror or error
                message = f"The page cannot be served at {settings.listen}: {reason}. Trying again."
                log.error("web_failed", message=message)
            self._complained = True
            return
        host = settings.listen.rpartition(":")[0]
        self.address = f"http://{host}:{self._socket.sockets[0].getsockname()[1]}/"
        log.info("web_listening", message=f"The page is at {self.address}", url=self.address)
        if not settings.token and not is_loopback(settings.host):
            log.warning("web_read_only", message="The page takes no commands until [web] has a token.")

    async def keep_trying(self) -> None:
        while not self.address:
            await asyncio.sleep(RETRY_S)
            await self.try_to_listen()

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._drop(self._server.connections)

    def _admit(self) -> asyncio.Protocol:
        self._drop(self._server.connections[: 1 - MAX_CONNECTIONS])
        return self._server()

    @staticmethod
    def _drop(connections: list[web.RequestHandler]) -> None:
        for connection in connections:
            if connection.transport:
                connection.transport.abort()  # close() would wait for a stalled client to read


@asynccontextmanager
async def serve_web(settings: WebSettings, daemon: DaemonView, history: History) -> AsyncIterator[str | None]:
    """Yields the page's address, or None if it cannot be had yet."""
    routes = Routes(settings, daemon, history)
    runner = web.AppRunner(
        routes.application(), access_log=None, shutdown_timeout=1.0, keepalive_timeout=60.0
    )
    await runner.setup()
    assert runner.server
    listener = _Listener(settings, runner.server)
    async with AsyncExitStack() as undo:
        undo.push_async_callback(runner.cleanup)
        undo.callback(listener.close)
        daemon.subscribe(routes.metrics)
        undo.callback(daemon.unsubscribe, routes.metrics)
        await listener.try_to_listen()
        undo.callback(asyncio.create_task(listener.keep_trying()).cancel)
        yield listener.address
