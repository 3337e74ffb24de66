"""`pvpeak demo --web`: the real daemon and its live page, on the mock array."""

import asyncio
import tempfile
from collections.abc import Callable
from pathlib import Path

from controller.config import Config
from controller.config.outputs import WebSettings
from controller.daemon.process.logs import logging_to_stderr
from controller.daemon.process.signals import handling_signals
from controller.daemon.service import running
from pvpeak.shipped import shipped
from pvpeak.simulation.demo.terminal import demo_config

SCAN_INTERVAL_S = 45.0  # so that the page soon has curves to show


def serve_demo(tell: Callable[[str], None]) -> None:
    """Until Ctrl-C. The history goes to a temporary folder, and the page to a free port of this machine."""
    config = demo_config(str(shipped("config/scenarios/afternoon.toml")))
    with tempfile.TemporaryDirectory(prefix="pvpeak-demo-") as folder, logging_to_stderr():
        changes = {
            "web": WebSettings(listen="127.0.0.1:0"),
            "hotspot": config.hotspot.model_copy(update={"interval": SCAN_INTERVAL_S}),
        }
        config = config.model_copy(update=changes)
        config._path = Path(folder) / "demo.toml"
        asyncio.run(_serve(config, tell))


async def _serve(config: Config, tell: Callable[[str], None]) -> None:
    async with running(config) as service:
        with handling_signals(service.stop):
            if not service.page_address:
                raise OSError("cannot listen on 127.0.0.1, so there is no page to show")
            tell(f"The live page is at {service.page_address}")
            tell("A shadow falls after 15 s. Cloud, a moving shadow and a hotspot follow. Ctrl-C stops.")
            await service.ended.wait()
