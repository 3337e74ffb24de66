"""Starts the outputs that the settings ask for, and loads no library for the others."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from importlib import import_module

from controller.config import Config
from controller.history.recorder import History
from controller.view import DaemonView


@asynccontextmanager
async def serve(config: Config, daemon: DaemonView, history: History) -> AsyncIterator[str | None]:
    """Yields the page's address, if it is being served.

    A busy port or an absent broker is logged and tried again; neither raises, nor holds the caller up.
    To apply new settings, leave and enter again.
    """
    async with AsyncExitStack() as outputs:
        address = None
        if config.web:
            await _load("controller.outputs.web.server")
            from controller.outputs.web.server import serve_web

            address = await outputs.enter_async_context(serve_web(config.web, daemon, history))
        if config.mqtt:
            await _load("controller.outputs.mqtt.publisher")
            from controller.outputs.mqtt.publisher import serve_mqtt

            await outputs.enter_async_context(serve_mqtt(config.mqtt, config.array, daemon))
        yield address


async def _load(module: str) -> None:
    # These imports take seconds on a Pi, and after a reload the control loop is already running.
    await asyncio.to_thread(import_module, module)
